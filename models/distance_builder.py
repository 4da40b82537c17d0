"""Distance functions as plain Pyomo models, in the user's units."""

from collections.abc import Iterable
from typing import Any

from cnls.models.distances import DISTANCE, DistanceModel, refusing_fit_options
from cnls.models.formulations.formulation import Pair, checked_pairs
from cnls.models.formulations.size import model_bytes
from cnls.models.problem.memory import require_memory
from cnls.parameters import described


@refusing_fit_options
@described(**DISTANCE)
def distance(
    X: Any,
    Y: Any,
    orientation: str = "directional",
    *,
    pairs: Iterable[Pair] | None = None,
    gx: Any = None,
    gy: Any = None,
    bads: Any = None,
    gb: Any = None,
    returns: str = "variable",
    loss: str = "squares",
    tau: float | None = None,
    z: Any = None,
    categories: Any = None,
    weights: Any = None,
) -> Any:
    """Return the problem of `cnls.distance`, for Pyomo's `SolverFactory`.

    Its objective is half the loss. A radial model needs a nonlinear solver.

    Examples
    --------
    >>> model = cnls.models.distance([1, 2, 3], [[1, 2], [2, 4], [3, 5]], gy=1)
    >>> len(model.PAIRS), len(model.gamma)
    (6, 6)
    """
    options = dict(locals())
    del options["pairs"]
    return pyomo_model(DistanceModel.from_arguments(**options), pairs)


def pyomo_model(model: DistanceModel, pairs: Iterable[Pair] | None = None) -> Any:
    from cnls.models.formulations import directional, radial

    netputs, sample = model.netputs, model.netputs.sample
    if pairs is None:
        require_memory(
            model_bytes("original", sample.n, 2 * sample.m, sample.n * (sample.n - 1)),
            f"The Pyomo model of {sample.n:,} units and all their pairs",
            "Take a sample of the rows. Fitting with the structured solver needs no such model.",
        )
    pairs = checked_pairs(pairs, sample.n)
    if model.direction is None:
        return radial.build(sample, netputs.inputs, model.orientation, model.spec, pairs)
    return directional.build(netputs, model.direction, model.spec, pairs)
