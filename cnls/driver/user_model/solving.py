"""`cnls.solve`: check the user's model, solve it, and certify what is returned."""

from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from cnls.driver.method import Method
from cnls.driver.progress import monitored
from cnls.driver.standardised import Standardised
from cnls.driver.user_model.judging import Answer, final_answer
from cnls.driver.user_model.rounds import UserModelLoop
from cnls.driver.verdict import CERTIFIED, describe_run, earned_status, require_certified
from cnls.errors import InputError, NotCertifiedError
from cnls.proof.kkt import is_linear
from cnls.proof.obstacles import obstacles
from cnls.results.result import Fit, Penalty
from cnls.solvers.bridge.qp import is_convex_quadratic, only_objective
from cnls.solvers.bridge.translatable import require_translatable
from cnls.solvers.monitor import End, Outcome
from cnls.solvers.threads import one_thread

NO_PAIR_LEFT = (End.CONVERGED, End.INEXACT)
# A breach of this many tolerances is the model's doing: more digits would not mend it.
BEYOND_ROUNDING = 1000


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
        outcome, answer, status = _solve(loop, local=not convex)
        reading, penalty = answer.reading, None
        if source.formulation.penalised:
            penalty = Penalty.of(data.sample.y, loop.standardised(reading), model.M.value)
        run = replace(describe_run(method, used, outcome, monitor, penalty), extended=True)
    values = (reading.f, reading.beta, reading.delta)
    result = Fit(source.sample, source.spec, *values, status, answer.certificate, run)
    causes = [] if status in CERTIFIED else obstacles(data.problem, data.sample)
    if status == End.INEXACT.value and not causes and answer.of_model.passes(method.accepted_error):
        _require_shape(result, answer, method.accepted_error)
    require_certified(result, outcome, used, causes)
    return result


def _solve(loop: UserModelLoop, local: bool) -> tuple[Outcome, Answer, str]:
    tolerance = loop.method.accepted_error
    while True:
        outcome = loop.solve(loop.data.problem)
        # A solver that fails when asked for more digits leaves its earlier answer in the model.
        if loop.reading is None or (outcome.end is End.FAILED and not loop.sharpenings):
            advice = ["Check that the added constraints can all hold."]
            advice += obstacles(loop.data.problem, loop.data.sample)
            raise NotCertifiedError(
                f"No answer: {loop.method.profile.solver} ended with {outcome.solver_status} "
                f"({outcome.end.value}). {' '.join(advice)}"
            )
        with loop.monitor.timing("certify"):
            answer = final_answer(loop, local)
        if status := earned_status(answer.certificate, tolerance):
            return outcome, answer, status
        if outcome.end not in NO_PAIR_LEFT:
            return outcome, answer, outcome.end.value
        if answer.solves_model(tolerance):  # a penalised form, at an M that lets pairs be broken
            return outcome, answer, "approximate"
        if answer.of_model.passes(tolerance) and answer.shape > BEYOND_ROUNDING * tolerance:
            return outcome, answer, End.INEXACT.value
        if not loop.sharpen():
            return outcome, answer, outcome.end.value


def _require_shape(result: Fit, answer: Answer, tolerance: float) -> None:
    if answer.shape > BEYOND_ROUNDING * tolerance:
        origin = " through the origin" if result.spec.returns == "constant" else ""
        raise NotCertifiedError(
            f"No certified answer. The model's optimum is not a {result.spec.shape} function"
            f"{origin}, so a change to the model has loosened the shape. Undo it, "
            "or solve with Pyomo's SolverFactory.",
            result,
        )


def _check(model: Any, method: Method) -> None:
    if not hasattr(model, "_cnls"):
        raise InputError("cnls.solve takes a model from cnls.models, such as cnls.models.original.")
    if method.profile.solver == "structured":
        raise InputError("The structured solver cannot see a model's constraints. Use 'piqp'.")
    require_translatable(model)
    if model.component("dual") is None:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    if model._cnls.formulation.name == "original" and (row := _switched_off(model)):
        raise InputError(
            f"{row} is switched off, but cnls.solve certifies the shape over all pairs. "
            "Activate it, or solve with Pyomo's SolverFactory."
        )


def _switched_off(model: Any) -> str | None:
    rows = model.component("afriat")
    if rows is None or not rows.active:
        return "afriat"
    off = (pair for pair in model.PAIRS if pair not in rows or not rows[pair].active)
    return next((f"afriat[{i},{j}]" for i, j in off), None)
