"""A formulation in Pyomo under the relaxation loop."""

from dataclasses import replace

import numpy as np

from cnls.data.sample import Sample
from cnls.driver.loop import RelaxationLoop, as_arrays, as_tuples
from cnls.driver.method import Method
from cnls.models.formulations.formulation import Reading, get_formulation
from cnls.models.formulations.size import require_model_memory
from cnls.models.problem.arrays import Problem
from cnls.models.problem.kinds import Loss, SlopePenalty, of_kind
from cnls.models.spec import Spec
from cnls.proof.certificate import certify
from cnls.proof.feasible import repaired
from cnls.solvers.backends.base import Backend, Verdict
from cnls.solvers.backends.multipliers import solve_with_multipliers
from cnls.solvers.backends.passthrough import PassThrough
from cnls.solvers.monitor import Monitor, Outcome

FIRST_BIG_M, LAST_BIG_M = 1e3, 1e7


class PyomoRoute(RelaxationLoop):
    """Solves a formulation that we build, on standardised data."""

    def __init__(
        self, sample: Sample, spec: Spec, method: Method, backend: Backend, monitor: Monitor
    ) -> None:
        super().__init__(sample, spec, method, monitor)
        self.backend, self.formulation = backend, get_formulation(method.formulation)
        if isinstance(backend, PassThrough) and backend.linear_only and not _is_lp(sample, spec):
            raise backend.needs_linear_objective()
        self.nonlinear = backend.nonlinear
        # A QP solver gets a multiplicative model's rows anew at each linearisation.
        built = spec if self.nonlinear else replace(spec, error="additive")
        with monitor.timing("build"):
            self.model = self.formulation.model(
                sample, built, as_tuples(self.pairs), first_big_m(method.big_m, sample, FIRST_BIG_M)
            )
        self.pairs = as_arrays(self.model.PAIRS)
        if not self.formulation.penalised:
            from cnls.solvers.bridge.qp import remember_rows

            remember_rows(self.model)
        elif method.big_m == "auto":
            # The goal is then the exact fit, from which the penalty leaves f slightly apart.
            self.slopes_are_free, self.mending_room = True, method.accepted_error / 5

    def solve(self, problem: Problem) -> Outcome:
        if self.spec.multiplicative and not self.nonlinear:
            from cnls.models.formulations.regression import linearise_regression

            linearise_regression(self.model, problem)
        return super().solve(problem)

    def solve_model(self) -> Verdict:
        return solve_with_multipliers(self.backend, self.model, self.request())

    def read(self) -> Reading:
        self.big_m = self.model.M.value if self.formulation.penalised else None
        return self.formulation.read(self.model)

    def add_pairs(self, pairs: list[tuple[int, int]]) -> None:
        total = len(self.pairs[0]) + len(pairs)
        require_model_memory(self.formulation.name, self.sample.n, self.sample.m, total)
        self.formulation.add_pairs(self.model, pairs)

    def tighten(self, problem: Problem, violation: float, complete: bool) -> bool:
        """Raise M while the penalty lets pairs in the model be violated (Theorem 3)."""
        if self.big_m is None or self.method.big_m != "auto" or self.big_m >= LAST_BIG_M:
            return False
        assert self.reading is not None
        # The penalty allows a pair a violation of its multiplier over M^2.
        allowed = np.abs(self.reading.multipliers).max(initial=0) / self.big_m**2
        if allowed < self.method.accepted_error / 10 and not (
            complete and self._larger_m_may_help(problem, violation, allowed)
        ):
            return False
        self.model.M.set_value(10 * self.big_m)
        return True

    def _larger_m_may_help(self, problem: Problem, violation: float, allowed: float) -> bool:
        """A larger M often adds to the solver's own error: for that, more digits come first."""
        assert self.reading is not None
        tolerance, solution = self.method.accepted_error, self.solution(problem)
        exact = certify(problem, repaired(problem, solution))
        if allowed < tolerance / 1e4 or (violation <= tolerance and exact.passes(tolerance)):
            return False
        if self.accuracy < self.method.accuracy:
            return True
        penalised = certify(problem, solution, self.reading.penalty)
        return max(penalised.gap, penalised.stationarity) < max(violation, exact.worst) / 2


def _is_lp(sample: Sample, spec: Spec) -> bool:
    """A multiplicative error is no LP even when linearised: its steps are damped by squares."""
    terms = spec.terms(sample)
    linear_loss = all(each.degree == 1 for each in of_kind(terms, Loss))
    curved = any(each.curvature().any() for each in of_kind(terms, SlopePenalty))
    return linear_loss and not (curved or spec.multiplicative)


def first_big_m(choice: float | str, sample: Sample, automatic: float) -> float:
    """Return the M to build a model with, for a standardised sample."""
    if choice == "rule":
        from cnls.models.formulations.blocks import rule_of_thumb

        return rule_of_thumb(sample)
    return automatic if choice == "auto" else float(choice)
