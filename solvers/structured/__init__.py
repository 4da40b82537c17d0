"""The structured solver: it works on the problem's own arrays, with no modelling layer."""

from typing import Any

from cnls.data.sample import Ints
from cnls.models.problem.arrays import Problem
from cnls.models.problem.kinds import LinearPart, Loss, NormBound, PlaneTerm, SlopePenalty, Takes
from cnls.models.terms.weights import Weights
from cnls.solvers.monitor import Monitor, Outcome
from cnls.solvers.threads import one_thread

TAKES: Takes = (Loss, SlopePenalty, PlaneTerm, NormBound, LinearPart, Weights)


def bytes_needed(problem: Problem, pairs: int) -> float:
    """The vectors over the working rows, and the thinnest factor that still serves."""
    sites, m = problem.x.shape
    # Of many plane rows, a plane holds a few. The others are a dense table of slacks.
    held = min(every := len(problem.rows.inequalities), 12 + 4 * m)
    rows = pairs + sites * (held + (every - held) / 10)
    copies = 1 if problem.linearises is None else 3  # for the path of the last solve
    return rows * (220.0 + 24 * m) * copies + 8.0 * sites ** min(1.3 + 0.05 * m, 1.6)


def is_direct(problem: Problem) -> bool:
    """Tell whether the method for one input applies, which needs no compiled code."""
    if problem.x.shape[1] > 1 or len(problem.groups) > 1:
        return False
    from cnls.solvers.structured import univariate

    return univariate.applies(problem)


class Solver:
    """Solves an additive problem, or a series of linearisations, from the given pairs if any."""

    def __init__(
        self,
        target: float,
        threads: int | None,
        monitor: Monitor,
        pairs: tuple[Ints, Ints] | None = None,
    ) -> None:
        self.target, self.threads, self.monitor, self.pairs = target, threads, monitor, pairs
        self._interior: Any = None

    def sharpen(self) -> bool:
        """Ask for more digits from the next solve, and say whether that was done."""
        return self._interior is not None and self._interior.sharpen()

    def solve(self, problem: Problem) -> Outcome:
        if is_direct(problem):
            from cnls.solvers.structured import univariate

            with self.monitor.timing("step"):
                return univariate.solve(problem, self.monitor)
        from cnls.solvers.structured.interior import InteriorPoint

        with one_thread() as allowed:
            if self._interior is None:
                threads = self.threads or allowed
                self._interior = InteriorPoint(self.target, threads, self.monitor, self.pairs)
            return self._interior.solve(problem)
