"""The structured solver: it works on the problem's own arrays, with no modelling layer."""

import sys

from cnls.data.sample import Ints
from cnls.models.problem.arrays import Problem
from cnls.models.problem.kinds import LinearPart, Loss, PlaneTerm, SlopePenalty, Takes
from cnls.models.terms.weights import Weights
from cnls.solvers.monitor import Monitor, Outcome
from cnls.solvers.threads import one_thread

TAKES: Takes = (Loss, SlopePenalty, PlaneTerm, LinearPart, Weights)


def bytes_needed(sites: int, m: int, pairs: int) -> float:
    """The dense system in f in both precisions, and the vectors over the working pairs."""
    return 12.0 * sites**2 + pairs * (260.0 + 32 * m)


def is_loaded() -> bool:
    """Tell whether this process has already paid for loading the compiled kernels."""
    return "cnls.solvers.structured.interior" in sys.modules


def is_direct(problem: Problem) -> bool:
    """Tell whether the method for one input applies, which needs no compiled code."""
    if problem.x.shape[1] > 1:
        return False
    from cnls.solvers.structured import univariate

    return univariate.applies(problem)


def solve(
    problem: Problem,
    target: float,
    threads: int | None,
    monitor: Monitor,
    pairs: tuple[Ints, Ints] | None = None,
) -> Outcome:
    """Solve an additive problem, starting from the given points and planes if there are any."""
    if is_direct(problem):
        from cnls.solvers.structured import univariate

        with monitor.timing("step"):
            return univariate.solve(problem, monitor)
    from cnls.solvers.structured.interior import InteriorPoint

    with one_thread() as allowed:
        return InteriorPoint(problem, target, threads or allowed, monitor).solve(pairs)
