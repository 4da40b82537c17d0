"""A multiplicative error as a sequence of QPs: Gauss-Newton, damped when a step disappoints."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cnls.data.sample import Floats
from cnls.models.problem.arrays import Problem, Solution
from cnls.proof.certificate import certify
from cnls.proof.feasible import blend, interpolant, plane_fit, repaired
from cnls.proof.slopes import supporting_slopes
from cnls.solvers.monitor import End, Outcome

MAX_STEPS = 100
# The steps have stalled when this many in a row lower neither the objective nor the error.
PATIENCE = 10
# From this step on, slow progress is followed further in the same direction.
FIRST_LEAP = 4
LARGEST_EFFECT = 30
# In logs. When z and f cancel each other over a wider range, no QP has the digits to go on.
WIDEST_CANCELLATION = 20
LENGTHS = 0.5 ** np.arange(20)


def solve_in_steps(
    problem: Problem, solve: Callable[[Problem], Outcome], tolerance: float
) -> Outcome:
    """Descend to a local optimum, with `solve` for each linearised problem."""
    return _Descent(problem, solve).run(tolerance)


class _Descent:
    def __init__(self, problem: Problem, solve: Callable[[Problem], Outcome]) -> None:
        self.problem, self.solve = problem, solve
        self.current = self.best = plane_fit(problem)
        self.best_error, self.damping, self.stride = np.inf, 0.0, 1.0
        self.move = np.zeros(problem.size)
        self.path: list[Solution] = []

    def objective(self, point: Solution) -> float:
        positive = (self.problem.spec.sign * point.f > 0).all()
        return self.problem.objective(point.f, point.beta, point.delta) if positive else np.inf

    def run(self, tolerance: float) -> Outcome:
        problem, idle = self.problem, 0
        # The first step linearises at the data, which is nearer the answer than any plane.
        log_mean = problem.by_site(problem.weights * np.log(problem.y)) / problem.site_weights
        around = problem.spec.sign * np.exp(log_mean)
        for step in range(MAX_STEPS):
            before, last_error = self.objective(self.current), self.best_error
            if not self._step(around, is_first=step == 0):
                break
            halved = self.best_error < last_error / 2
            if self.best_error <= (tolerance / 100 if halved else tolerance):
                break
            gained = self.objective(self.current) < before * (1 - 1e-7)
            # A solve that falls short has used all its iterations, and the next is much the same.
            cost = 2 if self.outcome.end is End.INEXACT else 1
            idle = 0 if gained or self.best_error < 0.9 * last_error else idle + cost
            if idle >= PATIENCE or self._cancellation() > WIDEST_CANCELLATION:
                break
            self.path.append(self.current)
            if step >= FIRST_LEAP and not halved and not self._leap():
                break
            around = self.current.f
        if self.best_error <= tolerance:
            stopped = self.outcome.end is End.INTERRUPTED
            return replace(
                self.outcome, solution=self.best, end=End.INTERRUPTED if stopped else End.CONVERGED
            )
        stuck = idle >= PATIENCE and self._cancellation() < WIDEST_CANCELLATION / 2
        end = End.INEXACT if stuck else End.STALLED if self._solved else self.outcome.end
        return replace(self.outcome, solution=self.current, end=end)

    @property
    def _solved(self) -> bool:
        outcome = self.outcome
        return outcome.solution is not None and outcome.end in (End.CONVERGED, End.INEXACT)

    def _cancellation(self) -> float:
        """Return by how much the effect of z ranges wider than log y, which f must make up for."""
        effect, response = self.problem.z @ self.current.delta, np.log(self.problem.y)
        return float(np.ptp(effect) - np.ptp(response))

    def _target(self, around: Floats) -> Solution | None:
        """Return the optimum of the damped linearisation, and keep it if it is the best so far."""
        self.outcome = self.solve(self.problem.linearised(around, self.damping))
        if self.outcome.solution is None or not self._solved:
            return None
        target = repaired(self.problem, self.outcome.solution)
        if self.objective(target) < self.problem.objective_floor:
            self._consider(interpolant(self.problem, target.delta))
        self._consider(target)
        return target

    def _consider(self, point: Solution | None) -> None:
        if point is not None and self.objective(point) < np.inf:
            error = certify(self.problem, point).worst
            if error < self.best_error:
                self.best, self.best_error = point, error

    def _leap(self) -> bool:
        """f and z can trade off along a valley that is straight in log f. Jump along it."""
        now, then = self.current, self.path[-3]
        stretch = np.clip(self.stride * np.log(now.f / then.f), -3, 3)
        if (target := self._target(now.f * np.exp(stretch))) is None:
            return False
        self.current = min(now, target, key=self.objective)
        # The valley can end in a fit through every row, which no QP at that scale would find.
        further = now.delta + self.stride * (now.delta - then.delta)
        if np.abs(self.problem.z @ further).max() < LARGEST_EFFECT and self.problem.z.size:
            self._consider(interpolant(self.problem, further))
        self.stride = max(self.stride / 4, 1.0) if self.current is now else 2 * self.stride
        return True

    def _step(self, around: Floats, is_first: bool) -> bool:
        before = self.objective(self.current)
        if (target := self._target(around)) is None:
            return False
        linear = self.problem.linearised(around)
        promised = before - linear.objective(target.f, target.beta, target.delta)
        bent, last_move, self.move = None, self.move, target.f / around - 1
        # A promise to do worse shows that the current point owes as much to rounding.
        rounding = -promised if -1e-7 * before < promised < 0 else 0.0
        if rounding or abs(promised) <= 1e-9 * before:
            # The objective has too few digits to judge by, but steps that swing need damping.
            if self.move @ last_move < 0:
                self.damping = max(4 * self.damping, 0.01)
        elif not is_first:
            delivered = (before - self.objective(target)) / abs(promised)
            if delivered < 0.75 and (bent := self._bent(target)):
                delivered = max(delivered, (before - self.objective(bent)) / abs(promised))
            if delivered < 0.25:
                self.damping = max(4 * self.damping, 0.01)
            elif delivered > 0.75:
                self.damping = self.damping / 4 if self.damping > 1e-4 else 0.0
        # The linearisation does not see that log f falls without limit near zero.
        steps = (blend(self.current, target, length) for length in LENGTHS)
        safe = (each for each in steps if (each.f / around).min() >= 0.1)
        # A step within rounding of the objective is still taken: its multipliers are the better.
        most = before * (1 + 1e-10) + 2 * rounding
        better = (each for each in safe if self.objective(each) <= most)
        self.current = next(better, self.current)
        if bent and self.objective(bent) < self.objective(self.current):
            self.current = bent
        return True

    def _bent(self, target: Solution) -> Solution | None:
        """Return the same step taken in log f, where z trades off exactly, if f keeps its shape."""
        if not self.problem.z.size:
            return None
        now = self.current
        change = target.f / now.f - 1
        share = 1 / max(1.0, np.abs(change).max() / 2)
        f = now.f * np.exp(share * change)
        if (beta := supporting_slopes(self.problem, f)) is None:
            return None
        self._consider(bent := replace(blend(now, target, share), f=f, beta=beta))
        return bent
