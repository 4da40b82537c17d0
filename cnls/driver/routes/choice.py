"""Choosing the solver, and refusing what cannot work before anything is built."""

from collections.abc import Iterator
from typing import Protocol

from cnls.data.sample import Ints, Sample
from cnls.driver.method import Method
from cnls.driver.relaxation import starting_count, starting_pairs
from cnls.driver.routes.matrix_route import MatrixRoute
from cnls.driver.routes.pyomo_route import PyomoRoute
from cnls.driver.standardised import Standardised
from cnls.errors import InputError
from cnls.models.formulations.formulation import get_formulation
from cnls.models.problem.arrays import Problem
from cnls.models.problem.memory import require_memory, require_model_memory, structured_bytes
from cnls.models.spec import Spec
from cnls.solvers import structured
from cnls.solvers.backends import get_backend
from cnls.solvers.monitor import Monitor, Outcome

# Up to this size, PIQP finishes before the compiled kernels would have loaded.
SMALL_ROWS, SMALL_SLOPES = 250, 1000
KERNEL_LOAD_SECONDS = 1.0


class Route(Protocol):
    nonlinear: bool

    def solve(self, problem: Problem) -> Outcome: ...

    def sharpen(self) -> bool: ...


class StructuredRoute:
    """The structured solver. Each solve starts from the pairs that the last one ended with."""

    nonlinear = False

    def __init__(self, problem: Problem, method: Method, monitor: Monitor) -> None:
        self.method, self.monitor = method, monitor
        self.pairs: tuple[Ints, Ints] | None = None
        self._require_memory(problem)
        if method.relaxation != "auto" and not structured.is_direct(problem):
            self.pairs = starting_pairs(method.relaxation, problem.x)

    def _require_memory(self, problem: Problem) -> None:
        if structured.is_direct(problem):
            return
        size, m = problem.x.shape
        pairs = starting_count(self.method.relaxation, size, m) + size * min(size, 5 * m + 15)
        require_memory(
            structured_bytes(size, m, pairs),
            f"A fit of {size:,} distinct rows",
            "Round the inputs so that more rows are equal, or fit a sample of the rows.",
        )

    def solve(self, problem: Problem) -> Outcome:
        self._require_memory(problem)
        target = self.method.accuracy / 10
        outcome = structured.solve(problem, target, self.method.threads, self.monitor, self.pairs)
        if outcome.solution is not None:
            self.pairs = outcome.solution.point, outcome.solution.plane
        return outcome

    def sharpen(self) -> bool:
        return False  # it already stops on the certificate's own measures


def open_routes(
    data: Standardised, method: Method, monitor: Monitor
) -> Iterator[tuple[Method, Route]]:
    """Yield the method with a concrete solver, and its route; for `auto`, then a fallback."""
    if method.profile.solver != "auto":
        solvers = [method]
    elif method.profile.options or method.profile.executable:
        raise InputError("Options and an executable belong to one solver: name it, not 'auto'.")
    elif (method.formulation, method.relaxation, method.add) != ("original", "auto", "auto"):
        solvers = [method.using("piqp"), method.using("clarabel")]
    else:
        solvers = [method.using("structured")]
        if _cheaper_without_kernels(data):
            small = method.using("piqp")
            yield small, MatrixRoute(data.sample, data.spec, small, monitor)
    for each in solvers:
        yield each, _open(data, each, monitor)


def _cheaper_without_kernels(data: Standardised) -> bool:
    """A program that makes many small fits loads the kernels once PIQP has cost as much."""
    n, m = data.sample.x.shape
    if n > SMALL_ROWS or n * m > SMALL_SLOPES or data.spec.extensions(data.sample):
        return False
    ready = structured.is_loaded() or structured.is_direct(data.problem)
    return not ready and MatrixRoute.seconds_so_far < KERNEL_LOAD_SECONDS


def _open(data: Standardised, method: Method, monitor: Monitor) -> Route:
    """Check the pairing, the solver and the memory, and only then build."""
    profile, (n, m) = method.profile, data.sample.x.shape
    if profile.solver == "structured":
        _check_structured(method)
        return StructuredRoute(data.problem, method, monitor)
    backend = get_backend(profile.solver, profile.executable)
    backend.check(method.request())
    require_model_memory(method.formulation, n, m, starting_count(method.relaxation, n, m))
    return PyomoRoute(data.sample, data.spec, method, backend, monitor)


def check_formulation(sample: Sample, spec: Spec, method: Method) -> None:
    if method.formulation == "original" and method.big_m == "auto":
        return  # nothing to refuse, and no need to import Pyomo
    formulation = get_formulation(method.formulation)
    formulation.require_support(sample, spec)
    if method.big_m != "auto" and not formulation.penalised:
        raise InputError(
            f"Formulation {method.formulation!r} has no M. Remove big_m, or use formulation "
            "'penalized', 'dual-matrix' or 'dual'."
        )


def _check_structured(method: Method) -> None:
    if method.formulation != "original":
        raise InputError(
            f"The structured solver solves formulation 'original' only. For "
            f"{method.formulation!r}, use solver 'piqp'."
        )
    if method.add != "auto":
        raise InputError(
            "The structured solver adds pairs between its iterations and takes no adding rule. "
            f"For the rule {method.add!r}, use solver 'piqp'."
        )
    if method.profile.options or method.profile.executable:
        raise InputError(
            "The structured solver has no options or executable: it takes tolerance, time_limit "
            "and threads."
        )
