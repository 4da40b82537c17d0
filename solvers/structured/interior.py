"""The interior-point method. Violated pairs join between iterations, so there is one solve."""

from dataclasses import dataclass

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.models.problem.arrays import Problem, Solution
from cnls.solvers.monitor import End, Monitor, Outcome
from cnls.solvers.structured import kernels
from cnls.solvers.structured.iterate import Iterate, Move
from cnls.solvers.structured.newton import NewtonSystem, local_spacing
from cnls.solvers.structured.rows import Rows, nearest_pairs

MAX_ITERATIONS = 300
TO_BOUNDARY = 0.99


@dataclass(frozen=True)
class Tactics:
    """`overstep` is the share of rows that may be stepped past; see NewtonSystem for `softness`."""

    overstep: float
    softness: float


# Overstepping halves the iterations but has no guarantee. After a stall the method starts again,
# on the pairs found so far, with textbook steps in double precision.
ATTEMPTS = (Tactics(0.1, 1e-10), Tactics(0.0, 1e-12), Tactics(0.0, 1e-8))


class InteriorPoint:
    """Solves one problem to `target`, and remembers its best point."""

    def __init__(self, problem: Problem, target: float, threads: int, monitor: Monitor) -> None:
        self.problem, self.target, self.threads, self.monitor = problem, target, threads, monitor
        self.best: Solution | None = None
        self.best_error = np.inf

    def solve(self, pairs: tuple[Ints, Ints] | None) -> Outcome:
        end = End.INEXACT
        try:
            with self.monitor.timing("scan"):
                neighbours = nearest_pairs(self.problem.x, self.threads)
            self.spacing = local_spacing(self.problem, *neighbours)
            rows = Rows(self.problem, *(pairs or neighbours), self.threads)
            for tactics in ATTEMPTS:
                with np.errstate(all="ignore"):
                    end = self._attempt(Iterate(self.problem, rows), tactics)
                if end is not End.INEXACT:
                    break
        except KeyboardInterrupt:
            end = End.INTERRUPTED
        return Outcome(self.best, end, end.name.lower())

    def _attempt(self, iterate: Iterate, tactics: Tactics) -> End:
        system = NewtonSystem(iterate, self.spacing, tactics.softness, self.monitor)
        system.may_use_single &= tactics.overstep > 0
        records, idle = np.full(2, np.inf), 0
        for _ in range(MAX_ITERATIONS):
            error = self._assess(iterate)
            if error <= self.target:
                return End.CONVERGED
            if limit := self.monitor.limit_reached():
                return limit
            # While steep planes are still forming, the objective falls as fast as the gap does.
            measures = np.array([error, error * iterate.size])
            improved = measures < 0.8 * records
            records, idle = np.where(improved, measures, records), 0 if improved.any() else idle + 1
            patience = 3 if self._good_enough() else 20
            if idle >= patience or not np.isfinite(error) or not system.factorise():
                break
            with self.monitor.timing("step"):
                _step(iterate, system, tactics)
        return End.CONVERGED if self._good_enough() else End.INEXACT

    def _good_enough(self) -> bool:
        """Rounding can stop the method short of a target that is far inside the tolerance."""
        return self.best_error <= max(self.target, 1e-7)

    def _assess(self, iterate: Iterate) -> float:
        """Add violated pairs, log the iteration, and return its error."""
        with self.monitor.timing("scan"):
            point, plane, missing = iterate.rows.violated(iterate.f, iterate.beta, 1e-10)
            if len(point):
                iterate.add_pairs(point, plane)
        with self.monitor.timing("step"):
            iterate.measure()
            gap, violation, stationarity = iterate.errors()
        violation = max(violation, missing)
        # Near the floor the objective is all but zero, and the gap has few digits to give.
        floored = iterate.size < 1e3 * self.problem.objective_floor
        error = float(np.max([gap * (0.1 if floored else 1), violation / 10, stationarity / 10]))
        if error < self.best_error:
            self.best, self.best_error = iterate.solution(), error
        pairs = int(np.count_nonzero(iterate.rows.is_pair))
        self.monitor.record(pairs, 2 * iterate.objective, violation, gap)
        return error


def _step(iterate: Iterate, system: NewtonSystem, tactics: Tactics) -> None:
    """Take Mehrotra's predictor-corrector step, lengthened by Gondzio's correctors."""
    slack, multiplier, mu = iterate.slack, iterate.multiplier, iterate.mu
    product = slack * multiplier
    move = system.direction(-product, 0.0)
    if not len(slack):
        iterate.advance(move, 1.0, None)
        return
    primal, dual = _longest(-move.slack / slack), _longest(-move.multiplier / multiplier)
    predicted = (slack + primal * move.slack) @ (multiplier + dual * move.multiplier) / len(slack)
    target = mu * min(1.0, max(float(predicted / mu), 0.0) ** 3)
    move = system.direction(target - product - move.slack * move.multiplier, target)
    rate = _rate(iterate, move)
    # Correctors pay for themselves only where the factorisation is the larger cost.
    for _ in range(1 if iterate.problem.size < 1000 else 2 if iterate.problem.size < 2000 else 6):
        length = _longest(rate)
        if length > 0.9:
            break
        trial = min(1.0, 1.5 * length + 0.3)
        reached = (slack + trial * move.slack) * (multiplier + trial * move.multiplier)
        wanted = np.maximum(np.clip(reached, 0.1 * target, 10 * target) - reached, -10 * target)
        correction = system.direction(wanted, None)
        for weight in (1.0, 0.5):
            corrected = move.plus(correction, weight)
            if _longest(corrected_rate := _rate(iterate, corrected)) > 1.01 * length:
                move, rate = corrected, corrected_rate
                break
        else:
            break
    if not tactics.overstep or _longest(rate) > 0.9:
        iterate.advance(move, _longest(rate / TO_BOUNDARY), None)
        return
    rank = len(rate) - 1 - int(tactics.overstep * len(rate))
    length = _longest(np.partition(rate, rank)[rank : rank + 1] / TO_BOUNDARY)
    iterate.advance(move, length, 0.3 * max(target, (1 - length) * mu))


def _rate(iterate: Iterate, move: Move) -> Floats:
    return kernels.blocking_rate(iterate.slack, iterate.multiplier, move.slack, move.multiplier)


def _longest(rate: Floats) -> float:
    return 1 / float(rate.max(initial=1.0))
