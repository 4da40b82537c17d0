"""A multiplicative error as a sequence of QPs: Gauss-Newton, damped when a step disappoints."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cnls.models.problem.arrays import Problem, Solution
from cnls.proof.certificate import certify
from cnls.proof.feasible import blend, plane_fit, repaired
from cnls.solvers.monitor import End, Outcome

MAX_STEPS = 100
LENGTHS = 0.5 ** np.arange(20)


def solve_in_steps(
    problem: Problem, solve: Callable[[Problem], Outcome], tolerance: float
) -> Outcome:
    """Descend to a local optimum, with `solve` for each linearised problem."""

    def objective(point: Solution, of: Problem = problem) -> float:
        positive = (problem.spec.sign * point.f > 0).all()
        return of.objective(point.f, point.beta, point.delta) if positive else np.inf

    current = plane_fit(problem)
    # The first step linearises at the data, which is nearer the answer than any plane.
    log_mean = problem.by_site(problem.weights * np.log(problem.y)) / problem.site_weights
    around, damping = problem.spec.sign * np.exp(log_mean), 0.0
    best, best_error, idle = current, np.inf, 0
    for step in range(MAX_STEPS):
        linear = problem.linearised(around)
        pull = damping * problem.site_weights / around**2
        outcome = solve(replace(linear, damping=pull, anchor=around) if damping else linear)
        if outcome.solution is None or outcome.end not in (End.CONVERGED, End.INEXACT):
            return replace(outcome, solution=current)
        target = repaired(problem, outcome.solution)
        error = certify(problem, target).worst if objective(target) < np.inf else np.inf
        idle = 0 if error < best_error / 2 else idle + 1
        if error < best_error:
            best, best_error = target, error
        if best_error <= tolerance / 100 or (best_error <= tolerance and idle):
            return replace(outcome, solution=best, end=End.CONVERGED)
        before = objective(current)
        promised = before - linear.objective(target.f, target.beta, target.delta)
        if step and abs(promised) > 1e-11 * before:
            delivered = (before - objective(target)) / abs(promised)
            if delivered < 0.25:
                damping = max(4 * damping, 0.01)
            elif delivered > 0.75:
                damping = damping / 4 if damping > 1e-3 else 0.0
        # The linearisation does not see that log f falls without limit near zero.
        steps = (blend(current, target, length) for length in LENGTHS)
        safe = (each for each in steps if (each.f / around).min() >= 0.1)
        # A step within rounding of the objective is still taken: its multipliers are the better.
        current = next((each for each in safe if objective(each) <= before * (1 + 1e-10)), current)
        around = current.f
    return replace(outcome, solution=best, end=End.STALLED)
