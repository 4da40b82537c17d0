"""Choosing the solver, and refusing what cannot work before anything is built."""

from collections.abc import Callable, Iterator

from cnls.data.sample import Sample
from cnls.driver.method import Method
from cnls.driver.relaxation import starting_count
from cnls.driver.routes.matrix_route import MatrixRoute
from cnls.driver.routes.pyomo_route import PyomoRoute
from cnls.driver.routes.route import Route
from cnls.driver.routes.structured_route import StructuredRoute
from cnls.driver.standardised import Standardised
from cnls.errors import InputError
from cnls.models.formulations.formulation import get_formulation
from cnls.models.formulations.size import require_model_memory
from cnls.models.problem.kinds import NormBound, not_taken, of_kind
from cnls.models.spec import Spec
from cnls.solvers import structured
from cnls.solvers.backends import get_backend
from cnls.solvers.features import Feature
from cnls.solvers.monitor import Monitor

# Up to this size, PIQP finishes before the compiled kernels would have loaded.
SMALL_ROWS, SMALL_SLOPES = 250, 1000
# Up to this size, a general solver is worth waiting for when the structured one fails.
FALLBACK_ROWS = 500


def open_routes(
    data: Standardised, method: Method, monitor: Monitor, least_objective: Callable[[], float]
) -> Iterator[tuple[Standardised, Method, Route]]:
    """Yield the attempts in order: the problem's form, the method with its solver, the route.

    The order follows from the problem and the method alone. `least_objective` tells what the
    attempts so far have reached.
    """
    first, *fallbacks = _solvers(data, method)
    if method.profile.solver == "auto" and first.solver == "structured" and _is_small(data):
        small = method.using("piqp")
        yield data, small, MatrixRoute(data.sample, data.spec, small, monitor)
    yield data, first, _open(data, first, monitor)
    if careful := data.more_careful():
        yield careful, first, _open(careful, first, monitor)
    # A penalised formulation's M is tied to the size of the objective.
    if method.formulation == "original":
        large = (careful or data).magnified(least_objective())
        yield large, first, _open(large, first, monitor)
    for each in fallbacks:
        yield careful or data, each, _open(careful or data, each, monitor)


def _solvers(data: Standardised, method: Method) -> list[Method]:
    if method.profile.solver != "auto":
        return [method]
    if method.profile.options or method.profile.executable:
        raise InputError("Options and an executable belong to one solver: name it, not 'auto'.")
    general = [method.using("piqp")] * (not data.problem.rows.ball) + [method.using("clarabel")]
    default = (method.formulation, method.relaxation, method.add) == ("original", "auto", "auto")
    if not default or not_taken(data.problem.terms, StructuredRoute.takes):
        return general
    return [method.using("structured"), *general * (data.sample.n <= FALLBACK_ROWS)]


def _is_small(data: Standardised) -> bool:
    n, m = data.sample.x.shape
    if n > SMALL_ROWS or n * m > SMALL_SLOPES or not_taken(data.problem.terms, MatrixRoute.takes):
        return False
    return not structured.is_direct(data.problem)


def _open(data: Standardised, method: Method, monitor: Monitor) -> Route:
    """Check the pairing, the solver and the memory, and only then build."""
    profile, (n, m) = method.profile, data.sample.x.shape
    if profile.solver == "structured":
        return StructuredRoute(data.problem, method, monitor)
    get_formulation(method.formulation).require_support(data.sample, data.spec)
    backend = get_backend(profile.solver, profile.executable)
    backend.check(method.request())
    if data.problem.rows.ball and Feature.QUADRATIC_ROWS not in backend.takes:
        keyword = of_kind(data.problem.terms, NormBound)[0].keyword
        cause = f"{keyword} is a quadratic constraint"
        raise Feature.QUADRATIC_ROWS.refusal(cause, f"solver {profile.solver!r}")
    require_model_memory(method.formulation, n, m, starting_count(method.relaxation, n, m))
    return PyomoRoute(data.sample, data.spec, method, backend, monitor)


def check_formulation(sample: Sample, spec: Spec, method: Method) -> None:
    if method.formulation == "original" and method.big_m == "auto":
        return  # it is checked if its model is built, and Pyomo need not be imported before
    formulation = get_formulation(method.formulation)
    formulation.require_support(sample, spec)
    if method.big_m != "auto" and not formulation.penalised:
        raise InputError(
            f"Formulation {method.formulation!r} has no M. Remove big_m, or use formulation "
            "'penalized', 'dual-matrix' or 'dual'."
        )
