"""The relaxation loop: solve a model, add the violated pairs to it, and solve again."""

from dataclasses import replace
from typing import Any

import numpy as np

from cnls.data.sample import Floats, Ints, Sample
from cnls.driver.method import Method
from cnls.driver.relaxation import starting_pairs, violated_pairs
from cnls.models.formulations.formulation import Reading
from cnls.models.problem.arrays import Problem, Solution
from cnls.models.problem.kinds import SlopePenalty, of_kind
from cnls.models.problem.planes import worst_violation
from cnls.models.spec import Spec
from cnls.proof.slopes import mended_slopes
from cnls.solvers.backends.base import Request, Verdict
from cnls.solvers.monitor import End, Monitor, Outcome

ROUGH_ROWS, ROUGH_ACCURACY = 300, 1e-5
SHARPENING = 1000
STOPS = {"maxTimeLimit": End.TIME_LIMIT, "userInterrupt": End.INTERRUPTED}


class RelaxationLoop:
    """The loop itself. A subclass says how its model is solved, read and extended."""

    def __init__(self, sample: Sample, spec: Spec, method: Method, monitor: Monitor) -> None:
        self.sample, self.spec, self.method, self.monitor = sample, spec, method, monitor
        self.reading: Reading | None = None
        self.slopes_are_free = method.formulation in ("original", "slack") and not of_kind(
            spec.terms(sample), SlopePenalty
        )
        self.mending_room = 0.0
        self.pairs = starting_pairs(method.relaxation, sample.x)
        self.accuracy = method.accuracy
        # While a large model still lacks many pairs, a rough answer is enough to find them.
        self.is_rough = sample.n >= ROUGH_ROWS and sample.m > 1 and method.relaxation != "none"

    def solve_model(self) -> Verdict:
        raise NotImplementedError

    def read(self) -> Reading:
        raise NotImplementedError

    def add_pairs(self, pairs: list[tuple[int, int]]) -> None:
        raise NotImplementedError

    def tighten(self, problem: Problem, violation: float, complete: bool) -> bool:
        """Change the model for another round, and say whether that was done."""
        return False

    def working_pairs(self) -> tuple[Ints, Ints]:
        return self.pairs

    def request(self) -> Request:
        accuracy = max(self.accuracy, ROUGH_ACCURACY) if self.is_rough else self.accuracy
        return replace(self.method.request(self.monitor.time_left), accuracy=accuracy)

    def sharpen(self) -> bool:
        """Ask the solver for more digits, once, and say whether that was done.

        Solvers stop on absolute errors, which can leave a small objective short of a certificate.
        """
        if self.accuracy < self.method.accuracy:
            return False
        self.accuracy /= SHARPENING
        return True

    def solve(self, problem: Problem) -> Outcome:
        status = "not started"
        try:
            end = self.monitor.limit_reached()
            while end is None:
                with self.monitor.timing("solve"):
                    verdict = self.solve_model()
                status = verdict.raw
                end = self._after_solve(problem, verdict)
        except KeyboardInterrupt:
            end = End.INTERRUPTED
        return Outcome(None if self.reading is None else self.solution(problem), end, status)

    def _after_solve(self, problem: Problem, verdict: Verdict) -> End | None:
        reading = self.read() if verdict.has_point else None
        if reading is None or not np.isfinite(np.column_stack((reading.f, reading.beta))).all():
            return self.monitor.limit_reached() or End.FAILED
        self.reading, self.solved_pairs = reading, self.pairs
        x, sign = self.sample.x, self.spec.sign
        f, beta = sign * reading.f, sign * reading.beta
        heights = f if reading.point_offsets is None else f - sign * reading.point_offsets
        with self.monitor.timing("scan"):
            violation = worst_violation(x, f, beta)
            threshold = 10 * self.method.accuracy
            new = violated_pairs(self.method.add, x, f, beta, heights, self.pairs, threshold)
            if self._mend(problem, np.unique(new[1])):
                new, violation = (
                    (new[0][:0], new[1][:0]),
                    worst_violation(x, f, sign * reading.beta),
                )
        solution = self.solution(problem)
        objective = problem.objective(solution.f, solution.beta, solution.delta)
        self.monitor.record(len(self.pairs[0]), 2 * objective, violation)
        if verdict.condition in STOPS:
            return STOPS[verdict.condition]
        complete, was_rough = not len(new[0]), self.is_rough
        self.is_rough &= len(new[0]) > self.sample.n / 2
        if complete and was_rough:
            return self.monitor.limit_reached()
        if not complete and (limit := self.monitor.limit_reached()):
            return limit
        if self.tighten(problem, violation, complete) and complete:
            return self.monitor.limit_reached()
        if complete:
            exact = violation <= self.method.accepted_error and verdict.condition == "optimal"
            return End.CONVERGED if exact else End.INEXACT
        with self.monitor.timing("build"):
            self.add_pairs(as_tuples(new))
        self.pairs = np.r_[self.pairs[0], new[0]], np.r_[self.pairs[1], new[1]]
        return None

    def _mend(self, problem: Problem, planes: Ints) -> bool:
        """Re-tilt the last few violated planes, if that alone satisfies their pairs.

        Slopes at the edge of the data are arbitrary, and chasing them would take more rounds.
        """
        few = 0 < len(planes) <= self.sample.n / 20
        if not (few and self.slopes_are_free and self.method.add == "auto"):
            return False
        assert self.reading is not None
        f = self.solution(problem).f
        beta = mended_slopes(problem, f, problem.site[planes], self.mending_room)
        if beta is not None:
            self.reading.beta[planes] = self.spec.sign * beta
        return beta is not None

    def solution(self, problem: Problem) -> Solution:
        """Return the last reading in the problem's terms: concave, and one plane for each site."""
        reading, sign, site = self.reading, self.spec.sign, problem.site
        assert reading is not None
        first = np.unique(site, return_index=True)[1]
        point, plane = (site[rows] for rows in self.solved_pairs)
        apart = point != plane
        return Solution(
            sign * reading.f[first],
            sign * reading.beta[first],
            reading.delta,
            point[apart],
            plane[apart],
            reading.multipliers[apart],
            _row_multipliers(problem, reading),
            reading.loss_slopes,
        )


def _row_multipliers(problem: Problem, reading: Reading) -> Floats:
    """Return each site's multipliers of the general plane rows."""
    rows = problem.rows.general
    by_row = np.zeros((len(reading.f), len(rows)))
    if reading.origin_multipliers is not None:
        by_row[:, rows.is_origin] = -reading.origin_multipliers[:, None]
    if reading.row_multipliers is not None:
        by_row[:, ~rows.is_origin] = reading.row_multipliers
    by_site = np.zeros((problem.size, len(rows)))
    np.add.at(by_site, problem.site, by_row)
    return by_site


def as_tuples(pairs: tuple[Ints, Ints]) -> list[tuple[int, int]]:
    return list(zip(pairs[0].tolist(), pairs[1].tolist(), strict=True))


def as_arrays(pairs: Any) -> tuple[Ints, Ints]:
    point, plane = np.array(list(pairs), np.int64).reshape(-1, 2).T
    return point, plane
