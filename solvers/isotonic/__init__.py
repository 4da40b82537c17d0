"""Exact solvers for isotonic regression. Each yields feasible points, and last the optimum."""

from collections.abc import Iterator

from cnls.models.problem.isotonic import IsotonicProblem, Point
from cnls.solvers.isotonic import chain, partition


def points(problem: IsotonicProblem) -> Iterator[Point]:
    order = problem.order
    if not order.group.any() and (order.x[1:] >= order.x[:-1]).all():
        return chain.points(problem)
    return partition.points(problem)
