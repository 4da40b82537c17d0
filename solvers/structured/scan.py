"""The search for violated pairs among all pairs. A plane looks only into the tiles it can cut."""

import numpy as np

from cnls.data.sample import Flags, Floats, Ints
from cnls.models.problem.tiles import tile_members
from cnls.solvers.structured.jit import compiled

TILE = 64
# A rough scan takes a tile's violations to be at most this share of their bound.
LIKELY_SHARE = 0.1


class Tiles:
    """The points in boxes. Those likely to stand high have boxes of their own."""

    def __init__(self, x: Floats, high: Flags, sites: slice) -> None:
        groups = (sites.start + np.flatnonzero(each[sites]) for each in (high, ~high))
        self.members = np.vstack([g[tile_members(x[g], TILE)] for g in groups if len(g)])
        self.points = np.ascontiguousarray(x[self.members].swapaxes(1, 2))
        low, high_end = self.points.min(axis=2).T, self.points.max(axis=2).T
        self.centre = np.ascontiguousarray((low + high_end) / 2)
        self.radius = np.ascontiguousarray((high_end - low) / 2)

    def bounds(self, heights: Floats, beta: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the tiles' heights, and for each the slopes and centre of a plane above them."""
        heights = heights[self.members]
        tilt = np.sort(beta[self.members[:, :: TILE // 7]], axis=1)[:, 4]
        level = (heights - np.einsum("tp,tpi->ti", tilt, self.points)).max(axis=1)
        tilt = np.ascontiguousarray(tilt.T)
        return heights, tilt, level + np.einsum("pt,pt->t", tilt, self.centre)


@compiled
def _distances(own: Floats, centre: Floats, radius: Floats, away: Floats) -> int:
    """Fill in the squared distance to each tile, and return the first of the nearest."""
    for t in range(len(away)):
        away[t] = 0.0
    for p in range(len(own)):
        value = own[p]
        for t in range(len(away)):
            away[t] += max(abs(centre[p, t] - value) - radius[p, t], 0.0) ** 2
    for t in range(len(away)):
        if away[t] == 0:
            return t
    return 0


@compiled
def violated(
    first: int, last: int, start: Ints, point: Ints, first_point: int, x: Floats, f: Floats,
    beta: Floats, members: Ints, points: Floats, centre: Floats, radius: Floats,
    heights: Floats, tilt: Floats, top: Floats, allowed: Floats, roughly: bool,
    chosen: Ints, worst: Floats,
) -> None:  # fmt: skip
    """For planes first:last, find the violated pairs that are not yet rows.

    `chosen` gets those with the largest violation per unit of distance, since they tilt the
    plane most, and `worst` the plane's largest violation. With `roughly`, that is the largest
    that the search for `chosen` comes across.
    """
    m, tiles, wanted = x.shape[1], len(top), chosen.shape[1]
    room, slack, square = np.zeros(tiles), np.zeros(TILE), np.zeros(TILE)
    scores, known, away = np.zeros(wanted), np.zeros(len(f), np.int64), np.zeros(tiles)
    for j in range(first, last):
        intercept, threshold = f[j], allowed[j]
        for p in range(m):
            intercept -= beta[j, p] * x[j, p]
        for t in range(tiles):
            room[t] = intercept - top[t]
        for p in range(m):
            slope = beta[j, p]
            for t in range(tiles):
                room[t] += slope * centre[p, t] - abs(slope - tilt[p, t]) * radius[p, t]
        known[first_point + j] = j + 1
        for r in range(start[j], start[j + 1]):
            known[point[r]] = j + 1
        for k in range(wanted):
            scores[k] = 0.0
        nearest = _distances(x[j], centre, radius, away) if roughly else 0
        for turn in range(tiles):
            t = nearest + turn - tiles * (nearest + turn >= tiles)
            likely = LIKELY_SHARE * room[t]
            if room[t] >= -threshold or likely**2 < scores[wanted - 1] * away[t]:
                continue
            for i in range(TILE):
                slack[i] = intercept - heights[t, i]
            for p in range(m):
                slope = beta[j, p]
                for i in range(TILE):
                    slack[i] += slope * points[t, p, i]
            count = 0
            for i in range(TILE):
                count += slack[i] < -threshold
            if count == 0:
                continue
            for i in range(TILE):
                square[i] = 1e-300
            for p in range(m):
                own = x[j, p]
                for i in range(TILE):
                    square[i] += (points[t, p, i] - own) ** 2
            count, least, deepest = 0, scores[wanted - 1], max(worst[j], threshold)
            for i in range(TILE):
                steep = (slack[i] < -threshold) & (slack[i] ** 2 > least * square[i])
                count += steep | (slack[i] < -deepest)
            for i in range(TILE if count else 0):
                if slack[i] < -threshold:
                    node = first_point + members[t, i]
                    if members[t, i] != j:
                        worst[j] = max(worst[j], -slack[i])
                    if slack[i] ** 2 > scores[wanted - 1] * square[i] and known[node] != j + 1:
                        known[node], score, k = j + 1, slack[i] ** 2 / square[i], wanted - 1
                        while k > 0 and scores[k - 1] < score:
                            scores[k], chosen[j, k] = scores[k - 1], chosen[j, k - 1]
                            k -= 1
                        scores[k], chosen[j, k] = score, members[t, i]
