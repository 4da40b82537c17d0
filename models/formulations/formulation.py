"""What the driver needs from a formulation, and the register of formulations."""

import importlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.errors import InputError, require_choice, require_number
from cnls.models.formulations.size import require_model_memory
from cnls.models.problem.kinds import Takes, not_taken
from cnls.models.spec import Spec
from cnls.models.terms.contextual import Contextual
from cnls.models.terms.error import Multiplicative
from cnls.models.terms.expectile import Expectile
from cnls.models.terms.quantile import Quantile
from cnls.models.terms.returns import ConstantReturns
from cnls.models.terms.ridge import Ridge
from cnls.models.terms.slope_bound import SlopeBound
from cnls.models.terms.weights import Weights

Pair = tuple[int, int]

# M of a model that is built but not solved here. It puts the SSR within about 1e-7 of exact.
DEFAULT_BIG_M = 1e4
# A formulation that declares nothing was written for these. Later terms never join them.
FIRST_TERMS: Takes = (
    ConstantReturns, Contextual, Expectile, Multiplicative, Quantile, Ridge, SlopeBound, Weights,
)  # fmt: skip


@dataclass
class Reading:
    """A solved model's answer, one row an observation, in the model's own units.

    Parameters
    ----------
    f
        The function's value at each observation.
    beta
        Each observation's slopes.
    multipliers
        Those of the pairs, in the order of `model.PAIRS`, for half the loss.
    delta
        The coefficients of the contextual variables.
    origin_multipliers
        Under constant returns, those of `f[i] - beta[i] . x[i] = 0`.
    loss_slopes
        Under the quantile loss, the objective's derivative in each residual.
    penalty
        In a penalised form, M^2 psi'V psi.
    point_offsets
        In a penalised form, how far the penalty sees each point below its f.
    row_multipliers
        By plane, those of the other rows of `spec.plane_rows(sample).general`.
    """

    f: Floats
    beta: Floats
    multipliers: Floats
    delta: Floats = field(default_factory=lambda: np.empty(0))
    origin_multipliers: Floats | None = None
    loss_slopes: Floats | None = None
    penalty: float = 0.0
    point_offsets: Floats | None = None
    row_multipliers: Floats | None = None


@dataclass(frozen=True)
class Formulation:
    """One way to state the problem. In pair (i, j), point i is compared with plane j.

    Parameters
    ----------
    name
        What `formulation=` calls it.
    build
        From (sample, spec) to a ConcreteModel with an empty set `PAIRS` and a `dual` suffix.
    add_pairs
        Extends (model, pairs), and `PAIRS`, by pairs that are new to it.
    read
        From the solved model to its Reading.
    penalised
        It has a mutable parameter `M`, and keeps every pair of the first observation.
    plain_only
        It states plain least squares alone.
    takes
        Unless `plain_only`, the classes of term that it states. Any other is refused.
    """

    name: str
    build: Callable[[Sample, Spec], Any]
    add_pairs: Callable[[Any, list[Pair]], None]
    read: Callable[[Any], Reading]
    penalised: bool = False
    plain_only: bool = False
    takes: Takes = FIRST_TERMS

    def require_support(self, sample: Sample, spec: Spec) -> None:
        """Raise an InputError that names the options that this formulation does not state.

        Parameters
        ----------
        sample
            The data.
        spec
            What is estimated.
        """
        if not spec.has_planes:
            raise InputError(
                f"The {self.name} formulation cannot take shape 'none'. Use cnls.models.isotonic."
            )
        if refused := not_taken(spec.terms(sample), () if self.plain_only else self.takes):
            reason = "is derived for plain least squares and " * self.plain_only
            raise InputError(
                f"The {self.name} formulation {reason}cannot take {', '.join(refused)}. "
                "Use formulation 'original' or 'slack'."
            )

    def model(self, sample: Sample, spec: Spec, pairs: Iterable[Pair], big_m: float) -> Any:
        """Build the model.

        Parameters
        ----------
        sample
            The data.
        spec
            What is estimated.
        pairs
            The (point, plane) row numbers to include.
        big_m
            M, if the formulation is penalised.
        """
        model = self.build(sample, spec)
        model._cnls = Provenance(self, sample, spec)
        if self.penalised:
            model.M.set_value(big_m)
            others = range(1, sample.n)
            pairs = [*((0, j) for j in others), *((i, 0) for i in others), *pairs]
        self.add_pairs(model, list(dict.fromkeys(pairs)))
        return model


@dataclass(frozen=True)
class Provenance:
    """What a model was built from. It travels with the model, and with its clones."""

    formulation: Formulation
    sample: Sample
    spec: Spec

    def __deepcopy__(self, memo: dict) -> "Provenance":
        return self


# The paper's formulations are named by module, so that Pyomo is imported only when one is used.
_FORMULATIONS: dict[str, Formulation | str] = {
    "original": "original",
    "slack": "slack",
    "penalized": "penalized",
    "dual-matrix": "dual_matrix",
    "dual": "dual",
}


def register_formulation(formulation: Formulation) -> None:
    """Make a formulation available by name to `cnls.fit` and `cnls.export`.

    Parameters
    ----------
    formulation
        The new formulation. Its name must not be that of a built-in one.
    """
    if isinstance(_FORMULATIONS.get(formulation.name), str):
        raise InputError(f"{formulation.name!r} is a built-in formulation: choose another name.")
    _FORMULATIONS[formulation.name] = formulation


def formulation_names() -> list[str]:
    return list(_FORMULATIONS)


def get_formulation(name: str) -> Formulation:
    require_choice("formulation", name, _FORMULATIONS)
    entry = _FORMULATIONS[name]
    if isinstance(entry, str):
        return importlib.import_module(f"cnls.models.formulations.{entry}").FORMULATION
    return entry


def checked_pairs(pairs: Iterable[Pair] | None, n: int) -> list[Pair]:
    """Return a caller's pairs as row numbers, or all n(n - 1) pairs for None."""
    if pairs is None:
        return [(i, j) for i in range(n) for j in range(n) if i != j]
    checked = []
    for pair in pairs:
        if np.shape(pair) != (2,) or not all(row in range(n) for row in np.array(pair).tolist()):
            raise InputError(f"Pair {pair!r} must be two row numbers from 0 to {n - 1}.")
        checked.append((int(pair[0]), int(pair[1])))
    return [(i, j) for i, j in checked if i != j]


def user_model(
    name: str, sample: Sample, spec: Spec, pairs: Iterable[Pair] | None, big_m: float
) -> Any:
    """Build a model in the user's units, after checking that it can be built."""
    formulation = get_formulation(name)
    formulation.require_support(sample, spec)
    if pairs is None:
        require_model_memory(name, sample.n, sample.m, sample.n * (sample.n - 1))
    big_m = require_number("big_m", big_m)
    return formulation.model(sample, spec, checked_pairs(pairs, sample.n), big_m)
