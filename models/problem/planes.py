"""Every plane against every point, without an n-by-n array."""

from collections.abc import Iterator

import numpy as np

from cnls.data.sample import Floats, Ints

BLOCK_ENTRIES = 1 << 17


def blocks(rows: int, columns: int) -> Iterator[slice]:
    """Cut `rows` into runs whose product with `columns` stays in the processor's cache."""
    step = max(1, BLOCK_ENTRIES // max(columns, 1))
    return (slice(first, min(first + step, rows)) for first in range(0, rows, step))


def highest(points: Floats, heights: Floats, slopes: Floats) -> tuple[Floats, Ints]:
    """For each row b of `slopes`, return the largest `heights[i] - b . points[i]`, and that i."""
    if points.shape[1] == 1 and len(points) * len(slopes) > 1e7:
        corners, edge_slopes = upper_hull(points[:, 0], heights)
        winner = corners[np.searchsorted(-edge_slopes, -slopes[:, 0])]
    else:
        winner = np.empty(len(slopes), np.int64)
        table = np.vstack((heights, -points.T))
        factors = np.column_stack((np.ones(len(slopes)), slopes))
        for block in blocks(len(slopes), len(points)):
            winner[block] = (factors[block] @ table).argmax(axis=1)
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


def upper_hull(x: Floats, heights: Floats) -> tuple[Ints, Floats]:
    """Return the corners of the upper hull of points in a plane, and its falling edge slopes."""
    order = np.lexsort((-heights, x))
    order = order[np.r_[True, np.diff(x[order]) > 0]]
    xs, ys = x[order].tolist(), heights[order].tolist()
    corners: list[int] = [0]
    slopes: list[float] = []
    for i in range(1, len(xs)):
        while True:
            slope = (ys[i] - ys[corners[-1]]) / (xs[i] - xs[corners[-1]])
            if not slopes or slope < slopes[-1]:
                break
            corners.pop()
            slopes.pop()
        corners.append(i)
        slopes.append(slope)
    return order[corners], np.array(slopes)
