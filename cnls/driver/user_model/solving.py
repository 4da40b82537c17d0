"""`cnls.solve`: the relaxation loop around the user's own model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cnls.driver.loop import RelaxationLoop, as_arrays, as_tuples
from cnls.driver.method import Method
from cnls.driver.progress import monitored
from cnls.driver.standardised import Standardised
from cnls.driver.user_model.scaled_copy import ScaledCopy
from cnls.driver.user_model.slopes import with_small_slopes
from cnls.driver.verdict import describe_run, earned_status, require_certified
from cnls.errors import InputError, NotCertifiedError
from cnls.models.formulations.formulation import Reading
from cnls.models.problem.planes import worst_violation
from cnls.proof.certificate import Certificate
from cnls.proof.kkt import breach, certify_model, is_linear
from cnls.results.result import Fit, Penalty
from cnls.solvers.backends import get_backend
from cnls.solvers.backends.base import Verdict
from cnls.solvers.bridge.qp import is_convex_quadratic, only_objective
from cnls.solvers.monitor import End, Monitor
from cnls.solvers.threads import one_thread


class UserModelLoop(RelaxationLoop):
    """Each round solves a scaled copy of the model. Only (1) leaves pairs out of the copy."""

    def __init__(self, model: Any, data: Standardised, method: Method, monitor: Monitor) -> None:
        super().__init__(data.sample, data.spec, method, monitor)
        self.model, self.data, self.formulation = model, data, model._cnls.formulation
        self.slopes_are_free = self.is_rough = False
        self.relaxed = self.formulation.name == "original"
        self.backend = get_backend(method.profile.solver, method.profile.executable)
        self.backend.check(method.request())
        if self.relaxed:
            self.add_pairs(as_tuples(self.pairs))
        else:
            self.pairs = as_arrays(model.PAIRS)

    def add_pairs(self, pairs: list[tuple[int, int]]) -> None:
        self.formulation.add_pairs(
            self.model, [each for each in pairs if each not in self.model.PAIRS]
        )

    def other_rows(self) -> list[Any]:
        """Return the active constraints that relaxation does not apply to."""
        lazy = self.model.afriat if self.relaxed else None
        components = self.model.component_objects(pyo.Constraint, active=True)
        return [
            row for each in components if each is not lazy for row in each.values() if row.active
        ]

    def solve_model(self) -> Verdict:
        pairs = as_tuples(self.pairs) if self.relaxed else []
        rows = self.other_rows() + [self.model.afriat[pair] for pair in pairs]
        self.copy = ScaledCopy(self.model, rows, self.data.scaling, self.data.objective_scale)
        if self.copy.contradiction:
            return Verdict(
                "infeasible", f"infeasible: the fixed values break {self.copy.contradiction}"
            )
        verdict = self.backend.solve(self.copy.model, self.request())
        if verdict.has_point:
            self.copy.load_back()
        return verdict

    def read(self) -> Reading:
        """Return the model's values, standardised; the certificate uses the copy's duals."""
        reading, scaling = self.formulation.read(self.model), self.data.scaling
        offsets = reading.point_offsets
        return Reading(
            f=(reading.f - scaling.y_centre + scaling.z_centre @ reading.delta) / scaling.y_scale,
            beta=reading.beta / scaling.slope_scale,
            multipliers=np.zeros(len(self.pairs[0])),
            delta=reading.delta * scaling.z_scale / scaling.residual_scale,
            penalty=reading.penalty / scaling.y_scale**2,
            point_offsets=None if offsets is None else offsets / scaling.y_scale,
        )


def solve_model(model: Any, method: Method) -> Fit:
    _check(model, method)
    source = model._cnls
    convex = is_linear(model) and is_convex_quadratic(only_objective(model))
    used = replace(method, formulation=source.formulation.name)
    if method.profile.solver == "auto":
        used = used.using("piqp" if convex else "ipopt")
    with monitored(method) as monitor, one_thread():
        data = Standardised(source.sample, source.spec, as_given=True)
        monitor.objective_scale = data.objective_scale
        loop = UserModelLoop(model, data, used, monitor)
        while True:
            outcome = loop.solve(data.problem)
            if loop.reading is None or outcome.end is End.FAILED:
                raise NotCertifiedError(
                    f"No answer: {used.profile.solver} ended with {outcome.solver_status} "
                    f"({outcome.end.value}). Check that the added constraints can all hold."
                )
            certificate = _certify(loop, local=not convex)
            status = earned_status(certificate, method.accepted_error) or outcome.end.value
            if status != "uncertified" or not loop.sharpen():
                break
        penalty = None
        if source.formulation.penalised:
            penalty = Penalty.of(data.sample.y, loop.reading, model.M.value)
            solved = replace(certificate, max_violation=0.0).passes(method.accepted_error)
            if solved and outcome.end is End.INEXACT:
                status = earned_status(certificate, np.inf) or status
        reading = with_small_slopes(loop)
        run = replace(describe_run(method, used, outcome, monitor, penalty), extended=True)
    result = Fit(
        source.sample, source.spec, reading.f, reading.beta, reading.delta, status, certificate, run
    )
    require_certified(result, outcome, used)
    return result


def _check(model: Any, method: Method) -> None:
    if not hasattr(model, "_cnls"):
        raise InputError("cnls.solve takes a model from cnls.models, such as cnls.models.original.")
    if method.profile.solver == "structured":
        raise InputError("The structured solver cannot see a model's constraints. Use 'piqp'.")
    if model._cnls.formulation.name == "original":
        for pair in model.PAIRS:
            if pair not in model.afriat or not model.afriat[pair].active:
                raise InputError(
                    f"afriat[{pair[0]},{pair[1]}] is switched off, but cnls.solve certifies the "
                    "shape over all pairs. Activate it, or solve with Pyomo's SolverFactory."
                )


def _certify(loop: UserModelLoop, local: bool) -> Certificate:
    problem, reading, sign = loop.data.problem, loop.reading, loop.spec.sign
    assert reading is not None
    solution = loop.solution(problem)
    loss = problem.objective(solution.f, solution.beta, solution.delta)
    size = max(min(loss, abs(pyo.value(loop.copy.model.objective))), problem.objective_floor)
    certificate = certify_model(loop.copy.model, size, local)
    violation = worst_violation(loop.sample.x, sign * reading.f, sign * reading.beta)
    if loop.relaxed:  # the user may have tightened a pair's row that stayed out of the copy
        rows = max(map(breach, loop.model.afriat.values()), default=0.0)
        violation = max(violation, rows / loop.data.scaling.y_scale)
    return replace(certificate, max_violation=max(certificate.max_violation, violation))
