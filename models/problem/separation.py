"""Finding violated pairs by visiting all of them, for a problem whose planes are not flat."""

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.models.problem.arrays import Problem


def steepest_pairs(
    problem: Problem, f: Floats, beta: Floats, known: tuple[Ints, Ints], allowed: Floats, count: int
) -> tuple[Ints, Ints, Floats]:
    """Return the points and planes of new pairs, and each plane's worst violation.

    A plane gets the `count` pairs with the largest violation per unit of distance.
    """
    places, worst, found = problem.places, np.zeros(problem.size), []
    norms = (places**2).sum(axis=1)
    for block, violations in problem.violation_blocks(f, beta):
        np.fill_diagonal(violations[:, block], 0)
        worst[block] = violations.max(axis=1)
        inside = (known[1] >= block.start) & (known[1] < block.stop)
        violations[known[1][inside] - block.start, known[0][inside]] = 0
        rows = np.flatnonzero(violations.max(axis=1) > allowed[block])
        planes, violations = rows + block.start, violations[rows]
        squares = norms[planes, None] + norms - 2 * places[planes] @ places.T
        scores = violations**2 / np.maximum(squares, 1e-12) * (violations > allowed[planes, None])
        for _ in range(count):
            best = np.arange(len(planes)), scores.argmax(axis=1)
            violated, scores[best] = scores[best] > 0, 0
            found.append((best[1][violated], planes[violated]))
    point, plane = map(np.concatenate, zip(*found, strict=True))
    return point, plane, worst
