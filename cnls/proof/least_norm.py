"""Goldfarb and Idnani's dual active-set method, for the slopes of many planes at once.

Each plane starts flat, and takes on its most violated constraint until none is left. The planes
run along the last axis of every array, which is the one that NumPy's loops are fast on.
"""

import numpy as np

from cnls.data.sample import Flags, Floats, Ints
from cnls.models.problem.plane_rows import PlaneRows
from cnls.models.problem.search import BLOCK_ENTRIES, Cloud

# The planes are taken in batches whose matrices have about this many entries in all.
BATCH_ENTRIES = 1 << 19


def smallest_slopes(
    cloud: Cloud, rows: PlaneRows, sites: Ints, tolerance: float, give_up: bool
) -> tuple[Floats, Flags]:
    """Return the least-norm slopes of a plane through each site that obeys `rows` and has no point
    above it, and whether there is one. With `give_up`, stop at the first site that has none."""
    m = cloud.points.shape[1]
    beta, found = np.zeros((len(sites), m)), np.zeros(len(sites), bool)
    size, obstacles = max(1, BATCH_ENTRIES // m**2), _Obstacles(cloud)
    for first in range(0, len(sites), size):
        planes = _Planes(obstacles, sites, np.arange(first, min(first + size, len(sites))))
        while len(planes.place):
            done = planes.choose_constraints(rows, tolerance)
            beta[planes.place[done]], found[planes.place[done]] = planes.b[:, done].T, True
            failed = ~done & (planes.stuck | (planes.taken >= 30 + 20 * m))
            if give_up and failed.any():
                return beta, found
            planes.keep(~(done | failed))
            planes.step()
    return beta, found


class _Obstacles:
    """Finds a point above a plane. Few points are corners of the hull, and those that stood above
    one plane are likely to stand above the next, so they are searched first."""

    def __init__(self, cloud: Cloud) -> None:
        self.points, self.heights, self.cloud = cloud.points, cloud.heights, cloud
        self.seen = np.zeros(len(cloud.points), bool)

    def above(self, slopes: Floats, ceilings: Floats) -> Ints:
        """Return for each plane a point above its ceiling, or else the highest point of all."""
        known = np.flatnonzero(self.seen)
        if 0 < len(known) < len(self.seen) / 3 and len(slopes) * len(self.seen) > BLOCK_ENTRIES:
            point = known[Cloud(self.points[known], self.heights[known]).highest(slopes)]
            reached = self.heights[point] - _dot(slopes.T, self.points.take(point, axis=0).T)
            clear = np.flatnonzero(~(reached > ceilings))
            point[clear] = self.cloud.highest(slopes[clear])
        else:
            point = self.cloud.highest(slopes)
        reached = self.heights[point] - _dot(slopes.T, self.points.take(point, axis=0).T)
        self.seen[point[reached > ceilings]] = True
        return point


class _Planes:
    """The planes that are still moving.

    normals, active, weight: the active constraints in any of m slots, with their multipliers.
    inverse: the dual basis of those normals.
    normal, violation, entering: the constraint that is being taken on, and its multiplier so far.
    free: no constraint is being taken on.
    """

    def __init__(self, obstacles: _Obstacles, sites: Ints, place: Ints) -> None:
        self.obstacles, self.place, cloud = obstacles, place, obstacles.cloud
        m, count = cloud.points.shape[1], len(place)
        self.own, self.height = cloud.points[sites[place]].T.copy(), cloud.heights[sites[place]]
        self.b, self.normal, self.weight = np.zeros((3, m, count))
        self.normals, self.inverse = np.zeros((2, m, m, count))
        self.violation, self.entering, self.taken = np.zeros((3, count))
        self.active = np.zeros((m, count), bool)
        self.free, self.stuck = np.ones(count, bool), np.zeros(count, bool)

    def keep(self, kept: Flags) -> None:
        if not kept.all():
            chosen = np.flatnonzero(kept)
            for name, values in vars(self).items():
                if isinstance(values, np.ndarray):
                    setattr(self, name, values.take(chosen, axis=-1))

    def choose_constraints(self, rows: PlaneRows, tolerance: float) -> Flags:
        """Give each free plane its most violated constraint. Return which planes violate none."""
        free, cloud = np.flatnonzero(self.free), self.obstacles.cloud
        b, own, height = self.b.take(free, axis=1), self.own.take(free, axis=1), self.height[free]
        intercept = height - _dot(b, own)
        allowed = tolerance + 1e-14 * np.abs(intercept)
        point = self.obstacles.above(b.T, intercept + 2 * allowed)
        normal = cloud.points.take(point, axis=0).T - own
        violation = cloud.heights[point] - height - _dot(b, normal)
        if len(rows):
            excess = rows.slopes @ b + rows.intercept[:, None] * intercept - rows.bound[:, None]
            worse = np.flatnonzero(excess.max(axis=0) > violation)
            row = excess[:, worse].argmax(axis=0)
            violation[worse] = excess[row, worse]
            normal[:, worse] = rows.intercept[row] * own[:, worse] - rows.slopes[row].T
        self.normal[:, free], self.violation[free] = normal, violation - 0.1 * tolerance
        self.entering[free] = 0.0
        self.taken += self.free
        done = np.zeros(len(self.free), bool)
        done[free] = np.isfinite(intercept) & (violation <= allowed)
        return done

    def step(self) -> None:
        """Move each plane until its new constraint holds, or an active one's multiplier is zero."""
        normal, normals, inverse = self.normal, self.normals, self.inverse
        share = _times(inverse, normal)
        share += _times(inverse, normal - _mix(share, normals))
        direction = normal - _mix(share, normals)
        norm = _dot(direction, direction)
        independent = (norm > 1e-22 * _dot(normal, normal)) & ~self.active.all(axis=0)
        full = np.where(independent, self.violation / norm, np.inf)
        ratios = np.where(self.active & (share > 0), self.weight / share, np.inf)
        length = np.minimum(full, ratios.min(axis=0))
        self.stuck = ~np.isfinite(length)
        self.free = (full <= length) & ~self.stuck
        self.weight -= length * share
        self.entering += length
        moved = np.where(independent, length, 0.0)
        self.b += moved * direction
        self.violation -= moved * norm

        # Either change of the active set is a rank-one change of the dual basis.
        add, drop = np.flatnonzero(self.free), np.flatnonzero(~self.free)
        slot, leaving = self.active[:, add].argmin(axis=0), ratios[:, drop].argmin(axis=0)
        share[slot, add] = -1.0
        direction /= norm
        gone = inverse[leaving, :, drop].T
        share[:, drop] = _times(inverse.take(drop, axis=2), gone)
        direction[:, drop] = gone / _dot(gone, gone)
        inverse -= share[:, None] * direction
        normals[slot, :, add] = normal[:, add].T
        self.weight[slot, add], self.active[slot, add] = self.entering[add], True
        inverse[leaving, :, drop] = normals[leaving, :, drop] = 0.0
        self.weight[leaving, drop], self.active[leaving, drop] = 0.0, False


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("pj,pj->j", first, second)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("kpj,pj->kj", matrices, vectors)


def _mix(shares: Floats, matrices: Floats) -> Floats:
    return np.einsum("kj,kpj->pj", shares, matrices)
