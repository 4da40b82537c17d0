"""Lee et al.'s relaxation: which pairs to start with, and which to add."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.models.problem.arrays import Problem
from cnls.models.problem.planes import intercepts_of
from cnls.models.problem.search import blocks

STARTS = ("auto", "none", "afriat", "sweet-spot", "nearest")
RULES = ("auto", "one", "group", "all")
SWEET_SPOT_PERCENTILE = 3


def starting_count(start: str, n: int, m: int) -> int:
    """Return about how many pairs the start has, without building them."""
    each = {"none": n, "afriat": 2, "sweet-spot": 2 + n * SWEET_SPOT_PERCENTILE // 100}
    return n * min(n - 1, each.get(start, 3 * m + 3))


def first_pairs(start: str, problem: Problem) -> tuple[Ints, Ints]:
    """Return the starting pairs within each of a problem's groups, and those between groups."""
    within = [
        own.start + np.array(starting_pairs(start, problem.places[own])) for own in problem.groups
    ]
    point, plane = np.hstack([*within, problem.links])
    return point, plane


def starting_pairs(start: str, x: Floats) -> tuple[Ints, Ints]:
    """Return the points and planes of the first model, for standardised inputs."""
    n, m = x.shape
    if start == "none" or n == 1:
        point, plane = np.nonzero(~np.eye(n, dtype=bool))
        return point, plane
    keys = []
    if start in ("afriat", "sweet-spot") or m == 1:
        order = np.lexsort(x.T[::-1])
        keys += [order[:-1] * n + order[1:], order[1:] * n + order[:-1]]
    if start != "afriat":
        count = starting_count(start, n, m) // n
        for block, distances in _squared_distances(x):
            if start == "sweet-spot":
                radius = np.percentile(distances, SWEET_SPOT_PERCENTILE, axis=1, method="lower")
                plane, point = np.nonzero(distances <= radius[:, None])
            else:
                point = np.argpartition(distances, count - 1, axis=1)[:, :count].ravel()
                plane = np.arange(len(point)) // count
            keys.append(point * n + plane + block.start)
    return np.divmod(np.unique(np.concatenate(keys)), n)


def _squared_distances(x: Floats) -> Iterator[tuple[slice, Floats]]:
    """Yield blocks of rows with their distances to all rows; a row is far from itself."""
    for block in blocks(len(x), len(x)):
        distances: Any = sum((column[block, None] - column) ** 2 for column in x.T)
        np.fill_diagonal(distances[:, block], 1e300)
        yield block, distances


def violated_pairs(
    rule: str, x: Floats, f: Floats, beta: Floats, heights: Floats,
    working: tuple[Ints, Ints], threshold: float,
) -> tuple[Ints, Ints]:  # fmt: skip
    """Return the points and planes to add for a concave fit; none only if no pair is violated.

    Points stand at `heights`, which is f except in a penalised form.
    """
    n, m = x.shape
    intercepts = intercepts_of(x, f, beta)
    count = {"one": 1, "group": 1, "auto": min(m + 2, n), "all": n}[rule]
    found = []
    for block, distances in _squared_distances(x):
        violations = heights - intercepts[block, None] - beta[block] @ x.T
        np.fill_diagonal(violations[:, block], 0)
        inside = (working[1] >= block.start) & (working[1] < block.stop)
        violations[working[1][inside] - block.start, working[0][inside]] = 0
        violations[violations <= threshold] = 0
        # The default rule takes the pairs that tilt a plane most, which saves rounds.
        scores = violations / np.sqrt(distances + 1e-30) if rule == "auto" else violations
        points = np.argpartition(-scores, count - 1, axis=1)[:, :count]
        sizes = np.take_along_axis(violations, points, axis=1)
        plane, place = np.nonzero(sizes)
        found.append((points[plane, place], plane + block.start, sizes[plane, place]))
    point, plane, size = (np.concatenate(part) for part in zip(*found, strict=True))
    chosen = np.argsort(-size)[:1] if rule == "one" else slice(None)
    return point[chosen], plane[chosen]
