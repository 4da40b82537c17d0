"""The interior-point method. Violated pairs join between iterations, so there is one solve."""

from collections.abc import Iterator

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.models.problem.arrays import Problem, Solution
from cnls.solvers.monitor import End, Monitor, Outcome
from cnls.solvers.structured.form import Form, planes_can_rise
from cnls.solvers.structured.iterate import Iterate
from cnls.solvers.structured.linear.reduced import ReducedSystem
from cnls.solvers.structured.newton import NewtonSystem
from cnls.solvers.structured.rows import Rows
from cnls.solvers.structured.step import Tactics, step
from cnls.solvers.structured.untied import tied_again, untied

MAX_ITERATIONS = 300
# Overstepping halves the iterations but has no guarantee. After a stall the method starts again,
# on the pairs found so far, with textbook steps in the tied form.
QUICK = Tactics(0.015, 1e-10)
CAUTIOUS = (Tactics(0.0, 1e-12), Tactics(0.0, 1e-8))
# From this many sites on, the split form is the faster.
SPLIT_SITES = 300
# Past a few hundred sites, the digits beyond this target take many iterations and change nothing.
LARGE_TARGET = 1e-8
# In the split form, a violated pair joins once lifting its plane would cost this many times mu.
WORTH_A_ROW = 2.0
# A linearisation is solved to the first share of the change that it brings, and resumes the last
# one's path where the gap is the second.
STEP_ACCURACY, WIDE_ENOUGH = 1e-4, 0.3
SHARPENING = 30.0
# From this size and error on, the scan finds pairs to add without measuring the worst violation.
ROUGH_SITES, ROUGH_ERROR = 20_000, 0.03


class InteriorPoint:
    """Solves a problem to `target`, or a series of linearisations, each from the last's path."""

    def __init__(
        self, target: float, threads: int, monitor: Monitor, pairs: tuple[Ints, Ints] | None
    ) -> None:
        self.final_target, self.threads, self.monitor, self.pairs = target, threads, monitor, pairs
        self.path: list[Iterate] = []
        self.reduced, self.sharpening, self.is_untied = ReducedSystem(monitor), 1.0, False

    def sharpen(self) -> bool:
        """Ask for more digits from the next solve, once, and say whether that was done."""
        if self.sharpening > 1 or self.target <= 1e-10:
            return False
        self.sharpening = SHARPENING
        return True

    def solve(self, problem: Problem) -> Outcome:
        self.is_large = problem.size >= SPLIT_SITES
        self.target = max(self.final_target, LARGE_TARGET * self.is_large) / self.sharpening
        self.given, end = problem, End.INEXACT
        self.best: Solution | None = None
        self.best_error = np.inf
        try:
            with np.errstate(all="ignore"):
                for iterate, tactics in self._starts():
                    end = self._attempt(iterate, tactics)
                    if end is not End.INEXACT:
                        break
                    last = self._solution(iterate, 0.0)
                    self.pairs = last.point, last.plane
        except KeyboardInterrupt:
            end = End.INTERRUPTED
        return Outcome(self.best, end, end.name.lower())

    def _starts(self) -> Iterator[tuple[Iterate, Tactics]]:
        given = self.given
        if self.path:
            self.problem = untied(given) if self.is_untied else given
            yield self._resumed(), QUICK
        elif given.linearises is not None:
            self.target = max(self.target, STEP_ACCURACY)
        # With ties, the least loss of a site would depend on delta, and the split would be wrong.
        needs_untying = bool(given.z.size) and given.size < len(given.y)
        can_untie = len(given.y) <= 2 * given.size and self.pairs is None
        is_plain = given.is_flat and len(given.groups) == 1 and not given.penalties
        can_split = is_plain and (can_untie or not needs_untying)
        # On a line, a bound on the slope makes the split form several times the slower.
        is_bounded_line = given.x.shape[1] == 1 and given.rows.bound.any()
        split = self.is_large and can_split and not is_bounded_line and planes_can_rise(given)
        yield self._fresh(split, split and needs_untying), QUICK
        for tactics in CAUTIOUS:
            yield self._fresh(split=False, untie=False), tactics

    def _fresh(self, split: bool, untie: bool) -> Iterate:
        self.path, self.is_untied = [], untie
        self.problem = untied(self.given) if untie else self.given
        with self.monitor.timing("scan"):
            form = Form(self.problem, split, self.threads)
            point, plane = self.pairs or form.neighbours
            return Iterate(form, Rows(form, point, plane, self.threads))

    def _solution(self, iterate: Iterate, lift: Floats | float) -> Solution:
        solution = iterate.solution(lift)
        return tied_again(self.given, solution) if self.is_untied else solution

    def _resumed(self) -> Iterate:
        """Return the last point of the path whose gap is wide enough to take in the new forces."""
        last = self.path[-1].carried_to(self.problem)
        last.measure()
        change = last.cost_of_forces()
        if self.problem.linearises is not None:
            self.target = max(self.target, STEP_ACCURACY * min(change / last.size, 1))
        while len(self.path) > 1 and self.path[-1].complementarity < WIDE_ENOUGH * change:
            self.path.pop()
        return self.path.pop().carried_to(self.problem)

    def _attempt(self, iterate: Iterate, tactics: Tactics) -> End:
        system = NewtonSystem(iterate, tactics.softness, self.reduced)
        records, idle = np.full(3, np.inf), 0
        for _ in range(MAX_ITERATIONS):
            error = self._assess(iterate)
            self._remember(iterate, is_last=error <= self.target)
            if error <= self.target:
                return End.CONVERGED
            if limit := self.monitor.limit_reached():
                return limit
            # While steep planes are still forming, the objective falls as fast as the gap does.
            # And a few planes can keep the error up while all the others settle.
            least_mu = 0.2 * self.target * iterate.size / max(len(iterate.slack), 1)
            measures = np.array([error, error * iterate.size, max(iterate.mu, least_mu)])
            improved = measures < 0.8 * records
            records, idle = np.where(improved, measures, records), 0 if improved.any() else idle + 1
            patience = 3 if self._good_enough() else 20
            if idle >= patience or not np.isfinite(error) or not system.factorise():
                break
            system.is_closing = iterate.mu < 30 * least_mu
            with self.monitor.timing("step"):
                step(iterate, system, tactics, least_mu * self.is_large)
        return End.CONVERGED if self._good_enough() else End.INEXACT

    def _remember(self, iterate: Iterate, is_last: bool) -> None:
        passed = not self.path or iterate.complementarity < self.path[-1].complementarity / 4
        if is_last or (passed and self.problem.linearises is not None):
            self.path.append(iterate.carried_to(self.problem))

    def _good_enough(self) -> bool:
        """Rounding can stop the method short of a target that is far inside the tolerance."""
        return self.best_error <= max(self.target, 1e-7)

    def _assess(self, iterate: Iterate) -> float:
        """Add violated pairs, log the iteration, and return its error."""
        with self.monitor.timing("scan"):
            lifts = iterate.form.can_lift
            allowed = self._allowed(iterate) if lifts else np.full(self.problem.size, 1e-10)
            if iterate.beta.any():
                is_early = self.best_error > max(ROUGH_ERROR, 100 * self.target)
                roughly = is_early and self.problem.size >= ROUGH_SITES
                point, plane, worst = iterate.rows.violated(
                    iterate.f, iterate.beta, allowed, roughly
                )
                if len(point):
                    iterate.add_pairs(point, plane)
            else:  # at the start the planes are flat, and what they violate is no guide
                highest = iterate.f[iterate.form.first_point : -1].max()
                worst = np.maximum(highest - iterate.f[: len(allowed)], 0.0)
            if iterate.rows.waiting.any():
                iterate.add_broken_plane_rows()
        with self.monitor.timing("step"):
            iterate.measure()
            gap, violation, stationarity = iterate.errors()
            violation, lift = max(violation, worst.max()), np.zeros(len(worst))
            if lifts:
                lift, cost, breach = iterate.lifts(np.maximum(worst, allowed))
                gap += cost / iterate.size
        # Near the floor the objective is all but zero, and the gap has few digits to give.
        floored = iterate.size < 1e3 * self.problem.objective_floor
        errors = [gap * (0.1 if floored else 1), (breach if lifts else violation) / 10]
        error = float(np.max([*errors, stationarity / (10 if self.target < 1e-7 else 2)]))
        if error < self.best_error:
            self.best, self.best_error = self._solution(iterate, lift), error
        rows = iterate.rows
        self.monitor.record(
            int(np.count_nonzero(rows.is_pair)), 2 * iterate.objective, violation, gap
        )
        return error

    def _allowed(self, iterate: Iterate) -> Floats:
        """Return the violation that each plane can make up for by a lift that costs little."""
        cost, load = WORTH_A_ROW * iterate.mu, iterate.plane_loads()
        weight = iterate.problem.site_weights
        return 2 * cost / (load + np.sqrt(load**2 + 2 * weight * cost))
