"""Compiled passes over all pairs, in memory linear in the number of sites."""

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.solvers.structured.jit import compiled


@compiled
def _keep_if_lower(scores: Floats, chosen: Ints, score: float, point: int) -> None:
    place = len(scores) - 1
    if score < scores[place]:
        while place > 0 and scores[place - 1] > score:
            scores[place], chosen[place] = scores[place - 1], chosen[place - 1]
            place -= 1
        scores[place], chosen[place] = score, point


@compiled
def nearest(first: int, last: int, columns: Floats, chosen: Ints) -> None:
    """Fill rows first:last of `chosen` with each site's nearest other sites."""
    m, size = columns.shape
    distance, scores = np.empty(size), np.empty(chosen.shape[1])
    for j in range(first, last):
        for i in range(size):
            distance[i] = 0.0
        for p in range(m):
            own, column = columns[p, j], columns[p]
            for i in range(size):
                distance[i] += (column[i] - own) ** 2
        for t in range(len(scores)):
            scores[t] = 1e300
        # Sites are sorted, so going outward from j meets the near ones first.
        for i in range(j + 1, size):
            if distance[i] < scores[-1]:
                _keep_if_lower(scores, chosen[j], distance[i], i)
        for i in range(j - 1, -1, -1):
            if distance[i] < scores[-1]:
                _keep_if_lower(scores, chosen[j], distance[i], i)


@compiled
def violated(
    first: int, last: int, columns: Floats, f: Floats, beta: Floats, start: Ints, point: Ints,
    threshold: float, chosen: Ints, worst: Floats,
) -> None:  # fmt: skip
    """For planes first:last, find the violated pairs that are not yet rows.

    `chosen` gets those with the largest violation per unit of distance, since they tilt the
    plane most, and `worst` the plane's largest violation.
    """
    m, size = columns.shape
    slack, scores = np.empty(size + 1), np.empty(chosen.shape[1])
    for j in range(first, last):
        intercept = f[j]
        for p in range(m):
            intercept -= beta[j, p] * columns[p, j]
        for i in range(size):
            slack[i] = intercept - f[i]
        for p in range(m):
            slope, column = beta[j, p], columns[p]
            for i in range(size):
                slack[i] += slope * column[i]
        slack[j] = 0.0
        for r in range(start[j], start[j + 1]):
            slack[point[r]] = 0.0
        count = 0
        for i in range(size):
            count += slack[i] < -threshold
        if count == 0:
            continue
        for t in range(len(scores)):
            scores[t] = 0.0
        for i in range(size):
            if slack[i] < -threshold:
                worst[j] = max(worst[j], -slack[i])
                distance = 1e-300
                for p in range(m):
                    distance += (columns[p, i] - columns[p, j]) ** 2
                if slack[i] ** 2 > -scores[-1] * distance:
                    _keep_if_lower(scores, chosen[j], -(slack[i] ** 2) / distance, i)
