"""From checked data to a certified fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from cnls.certificate import Certificate, certify
from cnls.data.sample import Sample
from cnls.errors import Interrupted, NotCertifiedError, unknown
from cnls.feasible import best_effort, interpolant, repaired, with_unique_slopes
from cnls.method import KEYWORDS, Method
from cnls.models.formulation import checked_inputs
from cnls.models.problem import Problem, Solution
from cnls.models.spec import Spec
from cnls.multiplicative import solve_in_steps
from cnls.progress import monitored
from cnls.pyomo_route import PyomoRoute
from cnls.result import Fit, Penalty, Run
from cnls.routes import Route, check_formulation, open_routes
from cnls.solvers.monitor import End, Monitor, Outcome
from cnls.solvers.threads import one_thread
from cnls.standardised import Standardised

STOPPED = (End.TIME_LIMIT, End.ROUND_LIMIT, End.INTERRUPTED)
CAUSES = {
    End.TIME_LIMIT: "The time limit was reached. Raise time_limit.",
    End.ROUND_LIMIT: "The limit on rounds was reached. Raise max_rounds.",
    End.INTERRUPTED: "The solve was interrupted.",
    End.INEXACT: "Every violated pair is already in the model, so {solver} is too inexact "
    "({status}). {instead}",
    End.CONVERGED: "{solver} ended with {status}, but the certificate does not bear that out. "
    "{instead}",
    End.FAILED: "{solver} failed ({status}). {instead}",
}


def fit(X: Any, y: Any, **options: Any) -> Fit:
    """Fit a concave or convex function of X to y, and certify that it is the optimum.

    X is an array or DataFrame with one row an observation. With pandas input, the results carry
    its index and column names. docs/reference.md describes every keyword.

    What is estimated:
        shape="concave", monotone="increasing", returns="variable", error="additive",
        loss="squares", tau=None, z=None, weights=None, ridge=0, slope_bound=None, log_y=False
    How:
        formulation="original", solver="auto", relaxation="auto", add="auto", big_m="auto",
        tolerance=1e-6, time_limit=None, max_rounds=None, threads=None, progress=None,
        verbose=False

    Raises InputError for bad input, and NotCertifiedError, whose `fit` is the best feasible fit
    found, when no certified answer is reached.
    """
    method = Method.take_from(options)
    return fit_sample(*checked_inputs(X, y, options, KEYWORDS), method)


def solve(model: Any, **options: Any) -> Fit:
    """Solve a model from `cnls.models` with whatever was added to it, and certify that model.

    It takes the keywords of `fit` that say how, except `formulation` and `big_m`, which the model
    has settled. The model's variables hold the answer afterwards.
    """
    from cnls.extended.solving import solve_model

    known = [name for name in KEYWORDS if name not in ("formulation", "big_m")]
    for name in options:
        if name not in known:
            raise unknown("option", name, known)
    return solve_model(model, Method(**options))


def fit_sample(sample: Sample, spec: Spec, method: Method) -> Fit:
    """Fit a sample that `check_sample` has passed."""
    return fit_and_route(sample, spec, method)[0]


def fit_and_route(sample: Sample, spec: Spec, method: Method) -> tuple[Fit, Route]:
    check_formulation(sample, spec, method)
    with monitored(method) as monitor, one_thread():
        data = Standardised(sample, spec)
        data.require_identified_z()
        monitor.objective_scale = data.objective_scale
        for choice, route in open_routes(data, method, monitor):
            while True:
                if spec.multiplicative and not route.nonlinear:
                    outcome = solve_in_steps(data.problem, route.solve, method.accepted_error)
                else:
                    outcome = route.solve(data.problem)
                with monitor.timing("certify"):
                    solution, certificate, status = _judge(data.problem, route, outcome, choice)
                if status != "uncertified" or not route.sharpen():
                    break
            if status in ("optimal", "approximate") or outcome.end in STOPPED:
                break
        run = describe_run(method, choice, outcome, monitor, _penalty(data, route))
        result = to_fit(data, solution, certificate, status, run, method)
    require_certified(result, outcome, choice)
    return result, route


def _judge(
    problem: Problem, route: Route, outcome: Outcome, method: Method
) -> tuple[Solution, Certificate, str]:
    """Return the answer to report, its certificate, and the status that the certificate earns."""
    raw, tolerance = outcome.solution, method.accepted_error
    if raw is not None:
        if method.big_m != "auto" and (plain := certify(problem, raw)).max_violation > tolerance:
            # The user asked for problem (4) at this M, so report its answer, violations and all.
            assert isinstance(route, PyomoRoute) and route.reading is not None
            penalised = certify(problem, raw, route.reading.penalty)
            solved = max(penalised.gap, penalised.stationarity) <= tolerance
            if solved and outcome.end in (End.CONVERGED, End.INEXACT):
                return with_unique_slopes(problem, raw), plain, "approximate"
        answer = repaired(problem, raw)
        if problem.objective(answer.f, answer.beta, answer.delta) < problem.objective_floor:
            answer = _closer_to_data(problem, answer)
        answer = with_unique_slopes(problem, answer)
        certificate = certify(problem, answer)
        if status := earned_status(certificate, tolerance):
            return answer, certificate, status
    answer = with_unique_slopes(problem, best_effort(problem, raw))
    certificate = certify(problem, answer)
    return answer, certificate, earned_status(certificate, tolerance) or outcome.end.value


def _closer_to_data(problem: Problem, answer: Solution) -> Solution:
    """Interior points approach noise-free data slowly; the data itself may be the answer."""
    options = [answer] if (exact := interpolant(problem)) is None else [exact, answer]
    return min(options, key=lambda each: problem.objective(each.f, each.beta, each.delta))


def earned_status(certificate: Certificate, tolerance: float) -> str | None:
    if not certificate.passes(tolerance):
        return None
    return "optimal" if certificate.passes() else "approximate"


def _penalty(data: Standardised, route: Route) -> Penalty | None:
    if not isinstance(route, PyomoRoute) or route.reading is None or route.big_m is None:
        return None
    return Penalty.of(data.sample.y, route.reading, route.big_m)


def describe_run(
    asked: Method, used: Method, outcome: Outcome, monitor: Monitor, penalty: Penalty | None
) -> Run:
    return Run(
        formulation=used.formulation,
        solver=used.profile.solver,
        solver_status=outcome.solver_status,
        rounds=tuple(monitor.rounds),
        seconds=monitor.elapsed,
        timings=dict(monitor.timings),
        penalty=penalty,
        settings=asked.settings(),
    )


def to_fit(
    data: Standardised, solution: Solution, certificate: Certificate, status: str, run: Run,
    method: Method,
) -> Fit:  # fmt: skip
    """Return the solution on the user's own rows and in the user's units."""
    f, beta, violation = data.on_all_rows(solution)
    if violation > certificate.max_violation:
        certificate = replace(certificate, max_violation=violation)
        if status == "optimal":
            status = earned_status(certificate, method.accepted_error) or End.INEXACT.value
    sign = data.spec.sign
    f, beta, delta = data.scaling.restore(sign * f, sign * beta + 0.0, np.array(solution.delta))
    return Fit(data.user_sample, data.user_spec, f, beta, delta, status, certificate, run)


def require_certified(result: Fit, outcome: Outcome, method: Method) -> None:
    """Raise the error that carries a fit that is neither optimal nor approximate."""
    if result.status in ("optimal", "approximate"):
        if outcome.end is End.INTERRUPTED:
            raise Interrupted("The solve was interrupted just as it finished.", result)
        return
    solver = method.profile.solver
    other = "clarabel" if solver == "structured" else "structured"
    instead = f"Try solver {other!r}."
    if result._run.extended:
        instead = f"Try solver {'clarabel' if solver == 'piqp' else 'piqp'!r}."
    elif method.formulation != "original":
        instead = "Try formulation 'original' with solver 'piqp' or 'structured'."
    cause = CAUSES[outcome.end].format(solver=solver, status=outcome.solver_status, instead=instead)
    message = (
        f"No certified answer. {cause} The best fit found has objective "
        f"{result.objective:.8g} and is not optimal."
    )
    raise (Interrupted if outcome.end is End.INTERRUPTED else NotCertifiedError)(message, result)
