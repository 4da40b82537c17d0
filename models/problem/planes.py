"""Every plane against every point, without an n-by-n array."""

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.models.problem.search import Cloud


def highest(points: Floats, heights: Floats, slopes: Floats) -> tuple[Floats, Ints]:
    """For each row b of `slopes`, return the largest `heights[i] - b . points[i]`, and that i."""
    winner = Cloud(points, heights).highest(slopes)
    return heights[winner] - np.einsum("jp,jp->j", slopes, points[winner]), winner


def lowest_plane(intercepts: Floats, slopes: Floats, x: Floats) -> tuple[Floats, Ints]:
    """Return the lower envelope of the planes at each row of x, and the plane that attains it."""
    negated, plane = highest(slopes, -intercepts, x)
    return -negated, plane


def intercepts_of(x: Floats, f: Floats, beta: Floats) -> Floats:
    return f - np.einsum("jp,jp->j", beta, x)


def violations(x: Floats, f: Floats, beta: Floats) -> Floats:
    """Return how far each point of a concave fit lies above the plane that is lowest there."""
    j = lowest_plane(intercepts_of(x, f, beta), beta, x)[1]
    return np.maximum(f - f[j] - np.einsum("ip,ip->i", beta[j], x - x[j]), 0.0)


def worst_violation(
    x: Floats, f: Floats, beta: Floats, points: Floats | None = None, heights: Floats | None = None
) -> float:
    """Return how far any point of a concave fit, or any of `points`, lies above any plane."""
    points, heights = (x, f) if points is None or heights is None else (points, heights)
    i = highest(points, heights, beta)[1]
    return float(np.max(heights[i] - f - np.einsum("jp,jp->j", beta, points[i] - x), initial=0.0))
