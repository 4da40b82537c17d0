"""The working rows, in the layout that the kernels read."""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from cnls.data.sample import Flags, Floats, Ints
from cnls.models.problem.arrays import Problem
from cnls.models.problem.plane_rows import PlaneRows
from cnls.models.problem.planes import intercepts_of
from cnls.models.problem.separation import steepest_pairs
from cnls.solvers.structured import scan
from cnls.solvers.structured.form import Form
from cnls.solvers.threads import in_parts

BALL, PAIR, LIMIT = -3, -2, -1
# Each scan adds up to this many pairs to a plane.
ADDED = 3
# With more rows than this that hold the intercept up, a plane gets each only once it breaks it.
FEW_FLOORS = 12
# Waking a thread pays from this many rows on, and sooner for the scan, which does more for each.
THREADED_ROWS, THREADED_SCAN = 120_000, 25_000


def waiting_rows(general: PlaneRows) -> Flags:
    """Mark the general rows that a plane starts without."""
    waiting = (general.intercept < 0) & ~general.equal
    if waiting.sum() <= FEW_FLOORS:
        return np.zeros(len(general), bool)
    waiting[waiting.argmax()] = False
    return waiting


class Rows:
    """The pairs in use, the slope limits and the plane rows, sorted by plane.

    `kind` is PAIR, LIMIT, BALL, or a row's number among the general plane rows. A ball's row is
    its tangent at the plane's present slopes.
    """

    def __init__(self, form: Form, point: Ints, plane: Ints, threads: int) -> None:
        self.problem = problem = form.problem
        self.x, self.threads, self.general = problem.x, threads, problem.rows.general
        self.nodes, self.first_point = form.nodes.size, form.first_point
        self.tiles = [scan.Tiles(problem.places, form.high, each) for each in problem.groups]
        size, m = problem.x.shape
        sites, parts = np.arange(size), [self._pairs(point, plane)]
        for sign, limits in zip((1, -1), problem.limits, strict=True):
            for p in np.flatnonzero(np.isfinite(limits)):
                # A far limit is scaled down, so that its slack starts near one like the others.
                scale = sign / max(1.0, abs(limits[p]))
                step = np.tile(scale * np.eye(m)[p], (size, 1))
                offset = np.full(size, -scale * limits[p])
                parts.append((sites, sites, step, offset, np.full(size, LIMIT)))
        self.ball = problem.rows.ball
        if self.ball:
            parts.append((sites, sites, np.zeros((size, m)), np.ones(size), np.full(size, BALL)))
        self.waiting = waiting_rows(self.general)
        for k in np.flatnonzero(~self.waiting):
            parts.append(self._plane_rows(sites, 0 * sites + k))
        self._store(parts)

    def __len__(self) -> int:
        return len(self.point)

    def carried_to(self, problem: Problem) -> "Rows":
        """Return the same rows in another problem on the same sites."""
        other = copy(self)
        other.problem = problem
        if not problem.is_flat and problem is not self.problem:
            other.step = self.step.copy()
            other.step[self.is_pair] = problem.steps(*self.pairs())
        return other

    def _pairs(self, point: Ints, plane: Ints) -> tuple[Any, ...]:
        step = self.problem.steps(point, plane)
        return (
            plane,
            point + self.first_point,
            step,
            np.zeros(len(point)),
            np.full(len(point), PAIR),
        )

    def _plane_rows(self, plane: Ints, kind: Ints) -> tuple[Any, ...]:
        rows = self.general[kind]
        step = rows.intercept[:, None] * self.x[plane] - rows.slopes
        # The kernels know f with a plus sign only, so a row that has a minus is turned round.
        step[rows.intercept > 0] *= -1
        return plane, np.where(rows.intercept, self.nodes, plane), step, rows.bound, kind

    def _store(self, parts: list[tuple[Any, ...]]) -> Ints:
        fields = [np.concatenate(each) for each in zip(*parts, strict=True)]
        order = np.argsort(fields[0], kind="stable")
        self.plane, self.point, self.step, self.offset, self.kind = (
            each.take(order, axis=0) for each in fields
        )
        self.start = np.searchsorted(self.plane, np.arange(len(self.x) + 1))
        self.is_pair = self.kind == PAIR
        self.of_ball = np.flatnonzero(self.kind == BALL) if self.ball else order[:0]
        self.plane_rows = own = np.flatnonzero(self.kind >= 0)
        self.equalities = own[self.general.equal[self.kind[own]]]
        self.turned = own[self.general.intercept[self.kind[own]] > 0]
        return order

    def add(self, point: Ints, plane: Ints) -> Ints:
        """Add pairs. Return the order that sorts any vector over the old rows, then the new."""
        old = self.plane, self.point, self.step, self.offset, self.kind
        return self._store([old, self._pairs(point, plane)])

    def add_plane_rows(self, plane: Ints, kind: Ints) -> Ints:
        """Add waiting rows, and return the order as `add` does."""
        old = self.plane, self.point, self.step, self.offset, self.kind
        return self._store([old, self._plane_rows(plane, kind)])

    def broken_plane_rows(self, f: Floats, beta: Floats) -> tuple[Ints, Ints, Floats]:
        """Return the planes that break a row that they lack, the worst such row, and its slack."""
        slack = self.general.slack(intercepts_of(self.x, f[: len(self.x)], beta), beta)
        slack[self.plane[self.plane_rows], self.kind[self.plane_rows]] = np.inf
        plane = np.flatnonzero(slack.min(axis=1) < -1e-10)
        kind = slack[plane].argmin(axis=1)
        return plane, kind, slack[plane, kind]

    def linearise_ball(self, beta: Floats) -> None:
        if self.ball:
            self.step[self.of_ball] = -self.ball.curvature * beta
            self.offset[self.of_ball] = 1 - self.ball.slack(beta)

    def pairs(self) -> tuple[Ints, Ints]:
        return self.point[self.is_pair] - self.first_point, self.plane[self.is_pair]

    def each_part(
        self, kernel: Callable[..., Any], *arguments: Any, least: int = THREADED_ROWS,
        planes: slice = slice(None),
    ) -> list[Any]:  # fmt: skip
        """Run `kernel(first, last, start, *arguments)` on runs of planes, one for each thread."""
        first, last, _ = planes.indices(len(self.x))
        low, count = self.start[first], self.start[last] - self.start[first]
        if self.threads == 1 or count < least:
            return [kernel(first, last, self.start, *arguments)]
        cuts = np.searchsorted(self.start, low + np.arange(1, self.threads) * count // self.threads)
        return in_parts(kernel, [first, *cuts.tolist(), last], self.start, *arguments)

    def violated(
        self, f: Floats, beta: Floats, allowed: Floats, roughly: bool
    ) -> tuple[Ints, Ints, Floats]:
        """Return the points and planes of the pairs to add, and each plane's worst violation.

        A plane is left alone if none is above what it is `allowed`.
        """
        if not self.problem.is_flat:
            return steepest_pairs(self.problem, f[:-1], beta, self.pairs(), allowed, ADDED)
        size, m = self.x.shape
        chosen, worst = np.full((size, min(m + 1, ADDED)), -1), np.zeros(size)
        for planes, tiles in zip(self.problem.groups, self.tiles, strict=True):
            bounds = tiles.bounds(f[self.first_point :], beta)
            self.each_part(
                scan.violated, self.point, self.first_point, self.x, f, beta,
                tiles.members, tiles.points, tiles.centre, tiles.radius, *bounds,
                allowed, roughly, chosen, worst, least=THREADED_SCAN, planes=planes,
            )  # fmt: skip
        plane, place = np.nonzero(chosen >= 0)
        return chosen[plane, place], plane, worst
