"""Any other solver that Pyomo knows."""

import logging
import math
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from cnls.errors import InputError
from cnls.solvers.backends.base import Backend, Request, Verdict
from cnls.solvers.backends.vendors import (
    FALLBACKS,
    LINEAR_ONLY,
    STALLED,
    UNDECIDED,
    VENDORS,
    Vendor,
    vendor_name,
)
from cnls.solvers.features import DISCRETE

# How Xpress and CPLEX refuse an option, without saying that it is one, or which.
UNKNOWN_OPTION = "control name|ParameterGroup"
NO_POINT = {"infeasible": "infeasible", "unbounded": "unbounded", UNDECIDED: "infeasible"}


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
    """One of Pyomo's solvers. It is kept between calls, so a persistent one keeps its model."""

    def __init__(self, name: str) -> None:
        self.name, self.vendor = name, VENDORS.get(vendor_name(name), Vendor())
        self.install = f"install {name} as its maker describes"
        if self.vendor.package:
            self.install = f"pip install {self.vendor.package}"
        self.takes, self.linear_only = self.vendor.takes, name in LINEAR_ONLY
        if self.takes >= DISCRETE and self.vendor.package:
            self.solves = "convex quadratic models, also with discrete choices"
        if self.linear_only:
            self.solves = "LPs, such as quantile models"
        self.solver: Any = None
        self.held: Any = None

    def _open(self, request: Request) -> Any:
        import pyomo.environ as pyo

        if request.executable:
            return pyo.SolverFactory(self.name, executable=request.executable)
        solver = pyo.SolverFactory(self.name)
        if self.name in FALLBACKS and not solver.available(exception_flag=False):
            return pyo.SolverFactory(FALLBACKS[self.name])
        return solver

    def version(self, request: Request) -> str | None:
        with quiet_pyomo():
            try:
                solver = self._open(request)
                if not solver.available(exception_flag=False):
                    return None
                version = solver.version() if hasattr(solver, "version") else None
            except subprocess.TimeoutExpired:  # Pyomo waits only a moment, even on a busy machine
                return "unknown"
            except Exception:  # each of Pyomo's interfaces has its own way to say "missing"
                return None
        return ".".join(map(str, version[:3])) if version else "unknown"

    def check_options(self, request: Request) -> None:
        """Only the solver knows its options."""

    def options(self, request: Request) -> dict[str, Any]:
        vendor, seconds = self.vendor, request.time_limit
        if seconds and vendor.whole_seconds:
            seconds = math.ceil(seconds)
        limits = ((vendor.time_limit, seconds), (vendor.threads, request.threads))
        return {
            **vendor.tolerances(request.accuracy),
            **dict.fromkeys(vendor.gaps, min(request.choice_gap, 1.0)),
            **{name: value for name, value in limits if name and value},
            **request.options,
        }

    def solve(self, model: Any, request: Request) -> Verdict:
        """Load whatever point the solver ends with. `model.dual` is empty if it gives no duals."""
        if self.linear_only and not _has_linear_objective(model):
            raise self.needs_linear_objective()
        started = time.perf_counter()
        first = self._attempt(model, request)
        left = request.time_limit and request.time_limit - (time.perf_counter() - started)
        if first.raw not in self.vendor.second_try or (left is not None and left <= 0):
            return first
        options = {**self.vendor.second_try[first.raw], **request.options}
        again = replace(request, options=options, time_limit=left)
        # On a solver of its own: the one that we keep might remember these options.
        second = PassThrough(self.name)._attempt(model, again)
        return second if second.has_point or first.raw == UNDECIDED else first

    def _attempt(self, model: Any, request: Request) -> Verdict:
        with quiet_pyomo():
            try:
                return self._solve_with_any_duals(model, request)
            except Exception as error:  # a licence, an option or the solver itself
                cause = " ".join(str(error).split()) or type(error).__name__
        if re.search(UNKNOWN_OPTION, cause):
            cause += f"; check the names of the options {', '.join(request.options)}"
        return Verdict("error", cause)

    def needs_linear_objective(self) -> InputError:
        return InputError(
            f"Solver {self.name!r} takes no quadratic objective. It fits the quantile loss, with "
            "an additive error and no ridge. For this model use solver 'highs' or 'piqp'."
        )

    def _solve_with_any_duals(self, model: Any, request: Request) -> Verdict:
        """Some interfaces fail, and lose the point, when asked for duals that do not exist."""
        if not _is_discrete(model):
            try:
                return self._run(model, request)
            except Exception as error:
                if not re.search(r"duals?\b|'(QC)?Pi'", str(error), re.IGNORECASE):
                    raise
        else:
            request = replace(request, options={**self.vendor.discrete, **request.options})
        with _without_duals(model):
            return self._run(model, request)

    def _run(self, model: Any, request: Request) -> Verdict:
        results = self._holding(model, request).solve(
            model, tee=request.verbose, options=self.options(request), load_solutions=False
        )
        raw = results.solver.termination_condition.name
        if raw in NO_POINT or not _load(model, results):
            return Verdict(NO_POINT.get(raw, "error"), raw)
        if raw in ("error", "other", "unknown"):  # each interface has its own word for a stall
            return Verdict("other", STALLED, _bound(model, results))
        return Verdict(raw, raw, _bound(model, results))

    def _holding(self, model: Any, request: Request) -> Any:
        """Return the solver, ready for the model as it stands now."""
        from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

        from cnls.solvers.backends.persistent import HeldModel

        if self.solver is None:
            self.solver = self._open(request)
            self.held = HeldModel(self.solver)
        # The appsi_* and *_v2 interfaces follow a model's changes by themselves.
        if isinstance(self.solver, PersistentSolver):
            self.held.update(model)
        if request.threads and vendor_name(self.name) == "highs":
            from cnls.solvers.backends.highs import reset_threads

            reset_threads()
        return self.solver


def _objective(model: Any) -> Any:
    from cnls.solvers.bridge.qp import only_objective

    return only_objective(model)


def _has_linear_objective(model: Any) -> bool:
    from pyomo.repn import generate_standard_repn

    return generate_standard_repn(_objective(model).expr, quadratic=False).is_linear()


def _is_discrete(model: Any) -> bool:
    import pyomo.environ as pyo

    integer = any(not (v.is_continuous() or v.fixed) for v in model.component_data_objects(pyo.Var))
    return integer or any(True for _ in model.component_data_objects(pyo.SOSConstraint, True))


@contextmanager
def _without_duals(model: Any) -> Iterator[None]:
    if (suffix := model.component("dual")) is None:
        yield
        return
    direction, suffix.direction = suffix.direction, suffix.LOCAL
    try:
        yield
    finally:
        suffix.direction = direction


def _load(model: Any, results: Any) -> bool:
    """Load the point, if there is one, whatever the solver thinks of it: the certificate judges."""
    from pyomo.opt import SolverStatus

    if not len(results.solution) or not results.solution(0).variable:
        return False
    if (suffix := model.component("dual")) is not None:
        suffix.clear()
    results.solver.status = SolverStatus.ok
    model.solutions.load_from(results)
    return True


def _bound(model: Any, results: Any) -> float | None:
    problem = results.problem
    bound = problem.lower_bound if _objective(model).is_minimizing() else problem.upper_bound
    return float(bound) if isinstance(bound, int | float) and math.isfinite(bound) else None
