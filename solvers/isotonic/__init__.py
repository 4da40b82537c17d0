"""Exact solvers for isotonic regression. Each yields feasible points, and last the optimum."""

from collections.abc import Iterator

from cnls.models.problem.isotonic import IsotonicProblem, Point
from cnls.solvers.isotonic import chain, partition


def points(problem: IsotonicProblem) -> Iterator[Point]:
    group, x = problem.order.group, problem.order.x
    if ((x[1:] >= x[:-1]).all(axis=1) | (group[1:] != group[:-1])).all():
        return chain.points(problem)
    return partition.points(problem)
