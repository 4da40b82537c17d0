"""The working rows, in the layout that the kernels read."""

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.models.problem.arrays import Problem
from cnls.solvers.structured import scan
from cnls.solvers.threads import split_over_threads


class Rows:
    """The pairs in use, the slope limits and the plane rows, sorted by plane and then point.

    `kind` is a row's number among the general plane rows, and -1 for any other.
    """

    def __init__(self, problem: Problem, point: Ints, plane: Ints, threads: int) -> None:
        self.x, self.threads = problem.x, threads
        self.columns = np.ascontiguousarray(problem.x.T)
        size, m = problem.x.shape
        sites = np.arange(size)
        pairs = np.arange(len(point))
        parts = [(plane, point, self.x[point] - self.x[plane], np.zeros(len(point)), 0 * pairs - 1)]
        for sign, limits in zip((1, -1), problem.limits, strict=True):
            for p in np.flatnonzero(np.isfinite(limits)):
                # A far limit is scaled down, so that its slack starts near one like the others.
                scale = sign / max(1.0, abs(limits[p]))
                step = np.tile(scale * np.eye(m)[p], (size, 1))
                parts.append((sites, sites, step, np.full(size, -scale * limits[p]), 0 * sites - 1))
        self.general = rows = problem.rows.general
        for k, step in enumerate(rows.steps(self.x).swapaxes(0, 1)):
            # The kernels know f with a plus sign only, so a row that has a minus is turned round.
            step = -step if rows.intercept[k] > 0 else step
            ends = np.full(size, size) if rows.intercept[k] else sites
            parts.append((sites, ends, step, np.full(size, rows.bound[k]), np.full(size, k)))
        plane, point, step, offset, kind = (
            np.concatenate(each) for each in zip(*parts, strict=True)
        )
        order = np.argsort(self._key(point, plane), kind="stable")
        self.plane, self.point, self.kind = plane[order], point[order], kind[order]
        self.step, self.offset = step[order], offset[order]
        self._index()

    def __len__(self) -> int:
        return len(self.point)

    def _key(self, point: Ints, plane: Ints) -> Ints:
        return plane * (len(self.x) + 1) + point

    def _index(self) -> None:
        self.start = np.searchsorted(self.plane, np.arange(len(self.x) + 1))
        self.plane_rows = own = np.flatnonzero(self.kind >= 0)
        self.equalities = own[self.general.equal[self.kind[own]]]
        self.turned = own[self.general.intercept[self.kind[own]] > 0]
        self.is_pair = (self.point != self.plane) & (self.point < len(self.x))

    def violated(self, f: Floats, beta: Floats, threshold: float) -> tuple[Ints, Ints, float]:
        """Return the points and planes of the pairs to add, and the worst missing violation."""
        size, m = self.x.shape
        chosen, worst = np.full((size, m + 1), -1), np.zeros(size)
        split_over_threads(
            scan.violated, size, self.threads,
            self.columns, f, beta, self.start, self.point, threshold, chosen, worst,
        )  # fmt: skip
        plane, place = np.nonzero(chosen >= 0)
        return chosen[plane, place], plane, float(worst.max())

    def add(self, point: Ints, plane: Ints) -> Ints:
        """Add pairs. Return the order that sorts any vector over the old rows, then the new."""
        point, plane = np.concatenate((self.point, point)), np.concatenate((self.plane, plane))
        old = len(self)
        step = np.concatenate((self.step, self.x[point[old:]] - self.x[plane[old:]]))
        offset = np.concatenate((self.offset, np.zeros(len(point) - old)))
        order = np.argsort(self._key(point, plane), kind="stable")
        self.plane, self.point = plane[order], point[order]
        self.kind = np.concatenate((self.kind, np.full(len(point) - old, -1)))[order]
        self.step, self.offset = step.take(order, axis=0), offset[order]
        self._index()
        return order


def nearest_pairs(x: Floats, threads: int) -> tuple[Ints, Ints]:
    """Return the points and planes that pair each site with its 2m + 2 nearest neighbours."""
    size, m = x.shape
    count = min(size - 1, 2 * m + 2)
    chosen = np.zeros((size, count), np.int64)
    if count:
        split_over_threads(scan.nearest, size, threads, np.ascontiguousarray(x.T), chosen)
    return chosen.ravel(), np.repeat(np.arange(size), count)
