"""Sites that are each below the next of their group, as with one input."""

import heapq
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.models.problem.isotonic import IsotonicProblem, Point, running_sums

MOST_REWEIGHTINGS = 100


def points(problem: IsotonicProblem) -> Iterator[Point]:
    f = _quantiles(problem) if problem.loss.degree == 1 else _pooled(problem)
    tied = (f[1:] == f[:-1]) & (np.diff(problem.order.group) == 0)
    level, lower = np.cumsum(np.r_[0, ~tied]), np.flatnonzero(tied)
    least, most = problem.pulls(f)
    if problem.loss.degree == 2:
        least = most = problem.balanced(least, level)
    # A pair carries what the sites before it can give, and those after it can take.
    given, taken = running_sums(most, level), -running_sums(least[::-1], level[::-1])[::-1]
    yield Point(f, lower, lower + 1, np.minimum(given[lower], taken[lower + 1]))


def _runs(group: Ints) -> list[slice]:
    """Return the groups that have more than one member. The others are fitted as they are."""
    edges = np.r_[0, np.flatnonzero(np.diff(group)) + 1, len(group)].tolist()
    return [slice(start, end) for start, end in pairwise(edges) if end - start > 1]


def _pooled(problem: IsotonicProblem) -> Floats:
    """Pool adjacent violators. An expectile is weighted anew until no row changes its side."""
    from scipy.optimize import isotonic_regression

    centre, weights, runs = np.median(problem.y), problem.weights, _runs(problem.order.group)
    for _ in range(MOST_REWEIGHTINGS):
        totals = problem.by_site(weights)
        means = problem.by_site(weights * (problem.y - centre)) / totals
        for run in runs:
            means[run] = isotonic_regression(means[run], weights=totals[run]).x
        f = centre + means
        weights, before = problem.side_weights(f), weights
        # A row on the fit has no side.
        if not np.any((weights != before) & ~np.isclose(problem.y, f[problem.site], 1e-15, 0)):
            break
    return f


def _quantiles(problem: IsotonicProblem) -> Floats:
    f = problem.y.copy()
    for run in _runs(problem.order.group[problem.site]):
        f[run] = _rising_quantiles(problem.y[run], problem.weights[run], problem.loss.sides[1])
    # A site's rows come from the highest y, so the order alone gives them one value.
    return f[np.searchsorted(problem.site, np.arange(problem.size))]


def _rising_quantiles(values: Floats, weights: Floats, below: float) -> Floats:
    """Dynamic programming. The heap holds the kinks of the least loss so far, as a function of
    the last value, with the change of slope at each. Its top is that function's minimum."""
    kinks: list[list[float]] = []
    tops = []
    for y, weight in zip(values.tolist(), weights.tolist(), strict=True):
        heapq.heappush(kinks, [-y, weight])
        rise = below * weight
        while len(kinks) > 1 and kinks[0][1] <= rise:
            rise -= heapq.heappop(kinks)[1]
        kinks[0][1] -= rise
        tops.append(-kinks[0][0])
    return np.minimum.accumulate(tops[::-1])[::-1]
