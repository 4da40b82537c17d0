"""Goldfarb and Idnani's dual active-set method, for the slopes of many planes at once.

Each plane starts flat, and takes on its most violated constraint until none is left. The planes
run along the last axis of every array, which is the one that NumPy's loops are fast on.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np

from cnls.data.sample import Flags, Floats, Ints
from cnls.models.problem.plane_rows import PlaneRows
from cnls.models.problem.search import Cloud

# The planes are taken in batches whose matrices have about this many entries in all.
BATCH_ENTRIES = 1 << 20
# From this many pairs on, the points that have often stood above a plane are searched first.
MANY_PAIRS, OFTEN = 4e6, 3


@dataclass(frozen=True, eq=False)
class Budget:
    """The slopes b at site j must keep `prices . |b - zero| <= amounts[j]`."""

    prices: Floats
    zero: Floats
    amounts: Floats


def smallest_slopes(
    cloud: Cloud, rows: PlaneRows, sites: Ints, tolerance: float, give_up: bool,
    budget: Budget | None = None,
) -> tuple[Floats, Flags]:  # fmt: skip
    """Return the least-norm slopes of a plane through each site that obeys `rows` and has no point
    above it, and whether there is one. With `give_up`, stop at the first site that has none."""
    m = cloud.points.shape[1]
    beta, found = np.zeros((len(sites), m)), np.zeros(len(sites), bool)
    hits, size = np.zeros(len(cloud.points), np.int64), max(1, BATCH_ENTRIES // m**2)
    for first in range(0, len(sites), size):
        planes = _Planes(cloud, sites, np.arange(first, min(first + size, len(sites))))
        while len(planes.place):
            done, point = planes.choose_constraints(cloud, rows, tolerance, budget)
            beta[planes.place[done]], found[planes.place[done]] = planes.b[:, done].T, True
            if give_up and (planes.failed & ~done).any():
                return beta, found
            planes = planes[~(done | planes.failed)]
            planes.step()
            # Few points are corners of the hull, and they stand above one plane after another.
            hits += np.bincount(point, minlength=len(hits))
            seen = hits >= OFTEN
            if len(planes.place) * len(seen) > MANY_PAIRS and 0 < seen.mean() < 0.5:
                planes = _clear_of(
                    Cloud(cloud.points[seen], cloud.heights[seen]), planes, rows, tolerance
                )
    return beta, found


def _clear_of(cloud: Cloud, planes: "_Planes", rows: PlaneRows, tolerance: float) -> "_Planes":
    """Move the planes until nearly all have none of these points above them."""
    resting, few = [], len(planes.place) // 8
    while len(planes.place) > few:
        stop = planes.choose_constraints(cloud, rows, tolerance)[0] | planes.failed
        resting.append(planes[stop])
        planes = planes[~stop]
        planes.step()
    return planes.joined(resting)


class _Planes:
    """The planes that are still moving.

    normals, active, weight: the active constraints in any of m slots, with their multipliers.
    inverse: the dual basis of those normals.
    normal, violation, entering: the constraint that is being taken on, and its multiplier so far.
    free: no constraint is being taken on.
    """

    def __init__(self, cloud: Cloud, sites: Ints, place: Ints) -> None:
        m, count = cloud.points.shape[1], len(place)
        self.place, self.site = place, sites[place]
        self.own, self.height = cloud.points[sites[place]].T.copy(), cloud.heights[sites[place]]
        self.b, self.normal, self.weight = np.zeros((3, m, count))
        self.normals, self.inverse = np.zeros((2, m, m, count))
        self.violation, self.entering, self.taken = np.zeros((3, count))
        self.active = np.zeros((m, count), bool)
        self.free, self.stuck = np.ones(count, bool), np.zeros(count, bool)

    def __getitem__(self, kept: Flags) -> "_Planes":
        part, chosen = copy(self), np.flatnonzero(kept)
        vars(part).update({name: each.take(chosen, axis=-1) for name, each in vars(self).items()})
        return part

    def joined(self, others: list["_Planes"]) -> "_Planes":
        whole = copy(self)
        for name in vars(self):
            vars(whole)[name] = np.concatenate([vars(each)[name] for each in (self, *others)], -1)
        return whole

    @property
    def failed(self) -> Flags:
        return self.stuck | (self.taken >= 30 + 20 * len(self.b))

    def choose_constraints(
        self, cloud: Cloud, rows: PlaneRows, tolerance: float, budget: Budget | None = None
    ) -> tuple[Flags, Ints]:
        """Give each free plane its most violated constraint. Return which planes violate none,
        and the points that are above the others."""
        free = np.flatnonzero(self.free)
        b, own, height = self.b.take(free, axis=1), self.own.take(free, axis=1), self.height[free]
        intercept = height - _dot(b, own)
        allowed = tolerance + 1e-14 * np.abs(intercept)
        point = cloud.highest(b.T)
        normal = cloud.points.take(point, axis=0).T - own
        violation = cloud.heights[point] - height - _dot(b, normal)
        above = point[violation > allowed]
        if len(rows):
            excess = rows.slopes @ b + rows.intercept[:, None] * intercept - rows.bound[:, None]
            worse = np.flatnonzero(excess.max(axis=0) > violation)
            row = excess[:, worse].argmax(axis=0)
            violation[worse] = excess[row, worse]
            normal[:, worse] = rows.intercept[row] * own[:, worse] - rows.slopes[row].T
        if budget is not None:
            away = b - budget.zero[:, None]
            excess = budget.prices @ np.abs(away) - budget.amounts[self.site[free]]
            worse = np.flatnonzero(excess > violation)
            violation[worse] = excess[worse]
            normal[:, worse] = -budget.prices[:, None] * np.sign(away[:, worse])
        self.normal[:, free], self.violation[free] = normal, violation - 0.1 * tolerance
        self.entering[free] = 0.0
        done = np.zeros(len(self.free), bool)
        done[free] = np.isfinite(intercept) & (violation <= allowed)
        return done, above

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
        self.taken += self.free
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
