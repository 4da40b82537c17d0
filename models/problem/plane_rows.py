"""Linear rows that hold in every plane."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cnls.data.sample import Flags, Floats
from cnls.models.problem.ball import Ball

PROJECTION_SWEEPS = 5
# In the search for the innermost slopes, the intercept moves this many times more easily.
FREE_INTERCEPT = 1e4


@dataclass(frozen=True, eq=False)
class PlaneRows:
    """Row k says `slopes[k] . beta + intercept[k] * alpha <= bound[k]`, or `==` where `equal`.

    All planes have the same rows, so a site may take another's plane and stay feasible.
    Their slopes also lie in the `ball`, if there is one. A selection of the rows has none.
    """

    slopes: Floats
    intercept: Floats
    bound: Floats
    equal: Flags
    ball: Ball | None = None

    @classmethod
    def of(
        cls, slopes: Any, intercept: Any = 0.0, bound: Any = 0.0, equal: Any = False
    ) -> "PlaneRows":
        """Build from a table of slopes; each other argument is one value, or one for each row."""
        ones = np.ones(len(slopes))
        return cls(np.asarray(slopes, float), intercept * ones, bound * ones, equal * ones > 0)

    @classmethod
    def join(cls, parts: Iterable["PlaneRows"], m: int) -> "PlaneRows":
        parts = (cls.of(np.empty((0, m))), *parts)
        tables = zip(*(each._fields() for each in parts), strict=True)
        slopes, intercept, bound, equal = map(np.concatenate, tables)
        return cls(slopes, intercept, bound, equal, next((p.ball for p in parts if p.ball), None))

    def _fields(self) -> tuple[Any, ...]:
        return self.slopes, self.intercept, self.bound, self.equal

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, chosen: Any) -> "PlaneRows":
        return PlaneRows(*(each[chosen] for each in self._fields()))

    def mirrored(self, sign: int) -> "PlaneRows":
        """Return the same rows for the planes of sign * f."""
        return replace(self, slopes=sign * self.slopes, intercept=sign * self.intercept)

    @cached_property
    def _is_limit(self) -> Flags:
        return (np.count_nonzero(self.slopes, axis=1) == 1) & (self.intercept == 0) & ~self.equal

    @cached_property
    def is_origin(self) -> Flags:
        return self.equal & ~self.slopes.any(axis=1) & (self.bound == 0)

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """The lower and upper limit of each slope, from the rows that hold one slope alone."""
        rows = self[self._is_limit]
        ends = rows.bound[:, None] / np.where(rows.slopes == 0, 1.0, rows.slopes) + 0.0
        return (
            np.where(rows.slopes < 0, ends, -np.inf).max(axis=0, initial=-np.inf),
            np.where(rows.slopes > 0, ends, np.inf).min(axis=0, initial=np.inf),
        )

    @cached_property
    def signs(self) -> Floats:
        """The sign that its limits give each slope, or 0 if they give none."""
        lower, upper = self.limits
        return np.where(lower >= 0, 1.0, np.where(upper <= 0, -1.0, 0.0))

    @cached_property
    def general(self) -> "PlaneRows":
        """The rows that are no limit, scaled so that the intercept, or else a slope, has size 1."""
        rows = self[~self._is_limit]
        size = np.where(rows.intercept, np.abs(rows.intercept), np.abs(rows.slopes).max(axis=1))
        return PlaneRows(
            rows.slopes / size[:, None], rows.intercept / size, rows.bound / size, rows.equal
        )

    @cached_property
    def inequalities(self) -> "PlaneRows":
        """Every row in scaled form, and an equality as two rows."""
        (lower, upper), general, m = self.limits, self.general, self.slopes.shape[1]
        ends = PlaneRows.of(np.vstack((-np.eye(m), np.eye(m))), bound=np.r_[-lower, upper])
        equal = general[general.equal]
        opposite = replace(equal.mirrored(-1), bound=-equal.bound)
        joined = PlaneRows.join((ends[np.isfinite(ends.bound)], general, opposite), m)
        return replace(joined, equal=np.zeros(len(joined), bool))

    def slack(self, alpha: Floats, beta: Floats) -> Floats:
        """Return each plane's room in each row."""
        return self.bound - beta @ self.slopes.T - np.outer(alpha, self.intercept)

    def steps(self, x: Floats) -> Floats:
        """Return, by plane and row, the slack's derivative in the slopes with f held at x."""
        return self.intercept[:, None] * x[:, None] - self.slopes

    def breaches(self, alpha: Floats, beta: Floats) -> Floats:
        """Return each plane's worst breach of a row."""
        return np.max(-self.inequalities.slack(alpha, beta), axis=1, initial=0.0)

    @cached_property
    def innermost(self) -> Floats:
        """The intercept and slopes of the plane that obeys the rows, nearest the ball's centre."""
        assert self.ball is not None
        rows, radii = self.inequalities, self.ball.radii
        if (rows.bound >= 0).all():
            return np.zeros(1 + len(radii))
        level = np.abs(rows.slopes[rows.intercept != 0] * radii).max(initial=0.0) or 1.0
        units = np.r_[FREE_INTERCEPT * level, radii]
        normals = np.column_stack((rows.intercept, rows.slopes)) * units
        size = np.abs(normals).max(axis=1)
        return units * _shortest_move(normals / size[:, None], rows.bound / size)

    def project(self, alpha: Floats, beta: Floats) -> tuple[Floats, Floats]:
        """Return nearby planes that obey the rows, and whose slopes are in the ball."""
        alpha, beta = self._onto_rows(alpha, beta)
        if self.ball is None:
            return alpha, beta
        # The way to a plane that obeys the rows breaks none of them.
        intercept, slopes = self.innermost[0], self.innermost[1:]
        back = 1 - self.ball.shares_inside(slopes, beta)
        alpha = alpha + back * (intercept - alpha) * self.intercept.any()
        return alpha, np.clip(beta + back[:, None] * (slopes - beta), *self.limits)

    def _onto_rows(self, alpha: Floats, beta: Floats) -> tuple[Floats, Floats]:
        """Project onto each row in turn."""
        alpha, beta, rows = alpha.copy(), np.clip(beta, *self.limits), self.general
        for _ in range(PROJECTION_SWEEPS):
            moved = 0.0
            for slopes, intercept, bound, equal in zip(*rows._fields(), strict=True):
                excess = beta @ slopes + intercept * alpha - bound
                length = np.where(equal | (excess > 0), excess, 0) / (
                    slopes @ slopes + intercept**2
                )
                alpha -= intercept * length
                beta -= np.outer(length, slopes)
                moved = max(moved, np.abs(length).max())
            beta = np.clip(beta, *self.limits)
            if moved <= 1e-15:
                return alpha, beta
        # Rows that meet at a narrow angle would take thousands of sweeps.
        every = self.inequalities
        normals, planes = np.column_stack((every.intercept, every.slopes)), np.c_[alpha, beta]
        rounding = 1e-15 * (1 + np.abs(planes) @ np.abs(normals.T))
        slack = every.slack(alpha, beta) + rounding
        for plane in np.flatnonzero((slack < -10 * rounding).any(axis=1)):
            planes[plane] += _shortest_move(normals, slack[plane])
        return planes[:, 0], np.clip(planes[:, 1:], *self.limits)


def _shortest_move(normals: Floats, slack: Floats) -> Floats:
    """Return the shortest move with `normals @ move <= slack`, or zero if none is found."""
    from scipy.optimize import nnls

    size = -slack.min()
    columns = -np.vstack((normals.T, slack / size))
    columns /= np.abs(columns).max(axis=0)
    target = np.eye(len(columns))[-1]
    try:
        left = columns @ nnls(columns, target)[0] - target
    except (RuntimeError, ValueError):
        return 0 * target[1:]
    return -size * left[:-1] / left[-1] if left[-1] < -1e-14 else 0 * target[1:]
