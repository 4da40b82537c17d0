"""PIQP and Clarabel as ordinary Pyomo solvers: `SolverFactory("piqp").solve(model)`."""

from collections.abc import Mapping
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.opt import SolverFactory, SolverResults, SolverStatus, TerminationCondition

from cnls.solvers.backends import BACKENDS
from cnls.solvers.backends.base import MatrixBackend, Request


class PyomoSolver:
    """The parts of Pyomo's solver interface that a model's author calls."""

    name: str

    def __init__(self, options: Mapping[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**(options or {}))
        backend = BACKENDS[self.name]
        assert isinstance(backend, MatrixBackend)
        self._backend = backend

    def __enter__(self) -> "PyomoSolver":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def available(self, exception_flag: bool = False) -> bool:
        if exception_flag:
            self._backend.check(Request())
        return self._backend.version(Request()) is not None

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return False

    def version(self) -> tuple[int, ...]:
        parts = (self._backend.version(Request()) or "").split(".")
        return tuple(int(part) for part in parts if part.isdigit())

    def solve(
        self,
        model: Any,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
        **_: Any,
    ) -> SolverResults:
        """Solve a convex QP. Only an optimal point is loaded, or offered in the results."""
        from cnls.solvers.bridge.qp import PyomoProgram

        request = Request({**self.options, **(options or {})}, 1e-8, timelimit, verbose=tee)
        self._backend.check(request)
        program = PyomoProgram.of(model, self._backend.takes)
        verdict, x, duals = self._backend.solve_matrices(program, request)
        results = SolverResults()
        results.solver.name, results.solver.message = self.name, verdict.raw
        results.solver.termination_condition = TerminationCondition[verdict.condition]
        solved = verdict.condition == "optimal"
        results.solver.status = SolverStatus.ok if solved else SolverStatus.warning
        if not solved:
            return results
        objective = program.sense * float(
            x @ (program.P @ x) / 2 + program.c @ x + program.constant
        )
        results.problem.lower_bound = results.problem.upper_bound = objective
        if load_solutions:
            program.load(model, x, duals)
        else:
            solution = results.solution.add()
            solution._cuid = False
            for variable, number in zip(program.variables, x.tolist(), strict=True):
                solution.variable[variable.name] = {"Value": number}
            for row, dual in zip(
                program.constraints, (program.sense * duals).tolist(), strict=True
            ):
                solution.constraint[row.name] = {"Dual": dual}
        return results


def register() -> None:
    """Register the adapters, unless Pyomo has gained solvers of the same names."""
    for name in ("piqp", "clarabel"):
        if name not in SolverFactory:
            adapter = type(f"{name.capitalize()}Solver", (PyomoSolver,), {"name": name})
            SolverFactory.register(name, doc=f"{name} for convex QPs, from cnls")(adapter)
