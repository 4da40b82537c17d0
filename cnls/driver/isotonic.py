"""The route of shape "none": from checked data to a certified isotonic fit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.driver.loop import SHARPENING
from cnls.driver.method import Method
from cnls.driver.progress import monitored
from cnls.driver.verdict import describe_run, earned_status, require_certified
from cnls.errors import InputError
from cnls.models.problem.isotonic import IsotonicProblem, Point
from cnls.models.problem.order import step_function
from cnls.models.spec import Spec
from cnls.proof.isotonic import certify_isotonic, unit_of
from cnls.results.isotonic import IsotonicFit
from cnls.solvers import isotonic
from cnls.solvers.backends import get_backend
from cnls.solvers.monitor import End, Monitor, Outcome
from cnls.solvers.threads import one_thread

TAKES = ("solver", "tolerance", "time_limit", "max_rounds", "threads")


def require_isotonic_method(method: Method) -> None:
    if refused := [name for name in method.settings() if name not in TAKES]:
        raise InputError(
            f"Shape 'none' has one formulation, which holds all the pairs that it needs. "
            f"Leave out {' and '.join(refused)}."
        )


def fit_isotonic(sample: Sample, spec: Spec, asked: Method) -> IsotonicFit:
    require_isotonic_method(asked)
    method = _with_solver(asked)
    with monitored(method) as monitor, one_thread():
        problem = IsotonicProblem.of(sample, spec)
        monitor.objective_scale = problem.weight_scale
        if method.profile.solver == "structured":
            attempts = _exactly(problem, monitor)
        else:
            attempts = _through_pyomo(problem, sample, spec, method, monitor)
        for point, outcome in attempts:
            with monitor.timing("certify"):
                certificate = certify_isotonic(problem, point)
            status = earned_status(certificate, method.accepted_error)
            if status or outcome.end is not End.CONVERGED:
                break
        run = replace(describe_run(asked, method, outcome, monitor, None), formulation="isotonic")
    f, no_slopes = _by_row(problem, point.f, sample, spec), np.empty((sample.n, 0))
    status = status or outcome.end.value
    result = IsotonicFit(sample, spec, f, no_slopes, np.empty(0), status, certificate, run)
    require_certified(result, outcome, method)
    return result


def _with_solver(method: Method) -> Method:
    profile = method.profile
    if profile.solver not in ("auto", "structured"):
        return method
    if isinstance(method.solver, str) or not (method.solver.options or method.solver.executable):
        return method.using("structured")
    raise InputError(
        "With shape 'none' the structured solver has no options or executable. Remove them from "
        "the profile, or name another solver."
    )


def _constant(problem: IsotonicProblem) -> Point:
    return Point.without_multipliers(np.full(problem.size, np.median(problem.y)))


def _exactly(problem: IsotonicProblem, monitor: Monitor) -> Iterator[tuple[Point, Outcome]]:
    point, end = _constant(problem), None
    try:
        with monitor.timing("solve"):
            for point in isotonic.points(problem):
                binding = int(np.count_nonzero(point.multipliers))
                monitor.record(binding, problem.objective(point.f), 0.0)
                if end := monitor.limit_reached():
                    break
    except KeyboardInterrupt:
        end = End.INTERRUPTED
    yield point, Outcome(None, end or End.CONVERGED, "stopped" if end else "solved")


def _through_pyomo(
    problem: IsotonicProblem, sample: Sample, spec: Spec, method: Method, monitor: Monitor
) -> Iterator[tuple[Point, Outcome]]:
    """Solve the formulation on a standardised y, and then once more for more digits."""
    from cnls.models.formulations.components import duals, values
    from cnls.models.formulations.isotonic import build
    from cnls.solvers.backends.multipliers import solve_with_multipliers
    from cnls.solvers.backends.passthrough import PassThrough

    backend = get_backend(method.profile.solver, method.profile.executable)
    backend.check(method.request())
    if isinstance(backend, PassThrough) and backend.linear_only and problem.loss.degree != 1:
        raise backend.needs_linear_objective()
    centre, unit, point = np.median(problem.y), unit_of(problem.y), _constant(problem)
    rows = replace(
        sample.take(problem.rows), y=(problem.y - centre) / unit, weights=problem.weights
    )
    try:
        with monitor.timing("build"):
            model = build(rows, replace(spec, error="additive"))
        lower, upper = problem.site[np.array(list(model.PAIRS), np.int64).reshape(-1, 2).T]
        for accuracy in (method.accuracy, method.accuracy / SHARPENING):
            request = replace(method.request(monitor.time_left), accuracy=accuracy)
            with monitor.timing("solve"):
                verdict = solve_with_multipliers(backend, model, request)
            end = End.CONVERGED if verdict.has_point else End.FAILED
            if verdict.has_point and np.isfinite(raw := centre + unit * values(model.f)).all():
                # The optimum lies within the range of y, so a constant y is met exactly.
                raw = np.clip(raw, problem.y.min(), problem.y.max())
                f = problem.order.highest_below(raw, problem.order)
                multipliers = -duals(model, model.monotonicity.values())
                point = Point(f, lower, upper, multipliers * unit ** (problem.loss.degree - 1))
                monitor.record(len(lower), problem.objective(f), np.max(f - raw) / unit)
            yield point, Outcome(None, monitor.limit_reached() or end, verdict.raw)
    except KeyboardInterrupt:
        yield point, Outcome(None, End.INTERRUPTED, "interrupted")


def _by_row(problem: IsotonicProblem, by_site: Floats, sample: Sample, spec: Spec) -> Floats:
    """A row of zero weight gets its prediction or, below the data, the lowest fitted value."""
    f, others = np.empty(sample.n), np.flatnonzero(sample.weights == 0)
    f[problem.rows] = by_site[problem.site]
    if len(others):
        fitted = sample.x[problem.rows], f[problem.rows], spec.directions(sample.m)
        f[others] = np.fmax(step_function(*fitted, sample.x[others]), by_site.min())
    return np.exp(f) if spec.multiplicative else f
