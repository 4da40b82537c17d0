"""Cutting points into small boxes, so that a pass over all pairs can rule out whole boxes."""

import numpy as np

from cnls.data.sample import Floats, Ints


def tile_members(points: Floats, size: int) -> Ints:
    """Return the row numbers of each tile of `size` near points. The last repeats one if short."""
    tiles, parts = [], [np.arange(len(points))]
    while parts:
        rows = parts.pop()
        if len(rows) <= size:
            tiles.append(np.concatenate((rows, np.full(size - len(rows), rows[0]))))
            continue
        own = points[rows]
        half = size * -(-len(rows) // (2 * size))
        order = np.argpartition(own[:, own.var(axis=0).argmax()], half)
        parts += [rows[order[half:]], rows[order[:half]]]
    return np.array(tiles)
