"""From checked data to a certified fit."""

from dataclasses import replace

import numpy as np

from cnls.data.sample import Sample
from cnls.driver.method import Method
from cnls.driver.multiplicative import solve_in_steps
from cnls.driver.progress import monitored
from cnls.driver.routes.choice import Route, check_formulation, open_routes
from cnls.driver.routes.pyomo_route import PyomoRoute
from cnls.driver.standardised import Standardised
from cnls.driver.verdict import describe_run, earned_status, require_certified
from cnls.models.problem.arrays import Problem, Solution
from cnls.models.spec import Spec
from cnls.proof.certificate import Certificate, certify
from cnls.proof.feasible import best_effort, interpolant, repaired, with_unique_slopes
from cnls.results.result import Fit, Penalty, Run
from cnls.solvers.monitor import End, Outcome
from cnls.solvers.threads import one_thread

STOPPED = (End.TIME_LIMIT, End.ROUND_LIMIT, End.INTERRUPTED)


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


def _penalty(data: Standardised, route: Route) -> Penalty | None:
    if not isinstance(route, PyomoRoute) or route.reading is None or route.big_m is None:
        return None
    return Penalty.of(data.sample.y, route.reading, route.big_m)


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
