"""Any other solver that Pyomo knows."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cnls.errors import InputError
from cnls.solvers.backends.base import Backend, Request, Verdict

# The names of the time-limit and thread options, by Pyomo's name for the solver.
_GUROBI, _CPLEX = ("TimeLimit", "Threads"), ("timelimit", "threads")
_MOSEK = ("dparam.optimizer_max_time", "iparam.num_threads")
LIMIT_OPTIONS = {
    "gurobi": _GUROBI,
    "gurobi_direct": _GUROBI,
    "cplex": _CPLEX,
    "cplex_direct": _CPLEX,
    "mosek": _MOSEK,
    "mosek_direct": _MOSEK,
}
LINEAR_ONLY = ("glpk", "cbc", "appsi_cbc", "appsi_highs")


@contextmanager
def quiet_pyomo() -> Iterator[None]:
    """Pyomo logs a warning for each missing solver and inexact answer; we report those."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


class PassThrough(Backend):
    def __init__(self, name: str) -> None:
        self.name = name
        self.install = f"install {name} and its licence as its vendor describes"

    def _solver(self, request: Request) -> Any:
        import pyomo.environ as pyo

        arguments = {"executable": request.executable} if request.executable else {}
        return pyo.SolverFactory(self.name, **arguments)

    def version(self, request: Request) -> str | None:
        with quiet_pyomo():
            try:
                solver = self._solver(request)
                if not solver.available(exception_flag=False):
                    return None
                version = solver.version() if hasattr(solver, "version") else None
            except Exception:  # each of Pyomo's interfaces has its own way to say "missing"
                return None
        return ".".join(map(str, version[:3])) if version else "unknown"

    def check(self, request: Request) -> None:
        if self.name in LINEAR_ONLY:
            raise InputError(f"Solver {self.name!r} takes no quadratic objective. Use 'piqp'.")
        super().check(request)

    def check_options(self, request: Request) -> None:
        """Only the solver knows its options."""

    def options(self, request: Request) -> dict[str, Any]:
        limits = zip(
            LIMIT_OPTIONS.get(self.name, ()), (request.time_limit, request.threads), strict=False
        )
        return {**{name: value for name, value in limits if value}, **request.options}

    def solve(self, model: Any, request: Request) -> Verdict:
        with quiet_pyomo():
            try:
                results = self._solver(request).solve(
                    model, tee=request.verbose, options=self.options(request), load_solutions=False
                )
                condition = results.solver.termination_condition.name
                verdict = Verdict(condition, condition)
                if not verdict.has_point:
                    return verdict
                if not len(results.solution):
                    return Verdict("error", condition)
                model.solutions.load_from(results)
            except Exception as error:  # a licence, an option or the solver itself
                return Verdict("error", " ".join(str(error).split()))
        return verdict
