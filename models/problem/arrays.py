"""The problem as the structured solver and the certificate see it: concave, on distinct inputs."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cnls.data.sample import Floats, Ints, Sample
from cnls.models.spec import Spec

# Input values closer than this share of their column's spread are ties.
TIE_RESOLUTION = 1e-7
# A gap is relative to the objective, or if that is less, to the loss of residuals of this share of
# the response's own deviations.
RESIDUAL_FLOOR = 1e-3


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the loss of `y - gain * f[site] - z @ delta` over concave f.

    A site is a distinct row of inputs, and has one plane. A convex fit has gain -1. Pair
    (point i, plane j) is `f[i] - f[j] - beta[j] . (x[i] - x[j]) <= 0`. The objective is half of
    the loss plus the ridge penalty.
    """

    x: Floats
    site: Ints
    y: Floats
    gain: Floats
    z: Floats
    weights: Floats
    spec: Spec
    # A pull of f toward `anchor`, which keeps a linearised multiplicative step short.
    damping: Floats | None = None
    anchor: Floats | None = None
    linearises: "Problem | None" = None

    @classmethod
    def of(cls, sample: Sample, spec: Spec) -> "Problem":
        """Merge the equal rows of a standardised sample."""
        x, site = distinct_rows(sample.x)
        gain = np.full(sample.n, float(spec.sign))
        return cls(x, site, sample.y, gain, sample.z, sample.weights, spec)

    @property
    def size(self) -> int:
        return len(self.x)

    @property
    def through_origin(self) -> bool:
        return self.spec.returns == "constant"

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """The lower and upper limits of the concave function's slopes."""
        lower, upper = self.spec.slope_limits(self.x.shape[1])
        return (lower, upper) if self.spec.sign > 0 else (-upper, -lower)

    @cached_property
    def site_weights(self) -> Floats:
        return self.by_site(self.weights)

    @cached_property
    def ridge(self) -> Floats:
        """The objective's second derivative in each slope."""
        return np.outer(self.site_weights, self.spec.for_each_input("ridge", self.x.shape[1]))

    @cached_property
    def nearest_gap(self) -> Floats:
        """For each site and input, the distance to the nearest other value of that input."""
        gaps = np.ones_like(self.x)
        for column, values in enumerate(self.x.T):
            levels, level = np.unique(values, return_inverse=True)
            steps = np.r_[1.0, np.diff(levels), 1.0]
            gaps[:, column] = np.minimum(steps[:-1], steps[1:])[level]
        return gaps

    @cached_property
    def objective_floor(self) -> float:
        if self.linearises is not None:
            return self.linearises.objective_floor
        response = np.log(self.y) if self.spec.multiplicative else self.y
        deviations = response - np.average(response, weights=self.weights)
        if np.ptp(response) <= 1e-12:
            deviations = np.ones(len(response))
        return float(self.weights @ self.spec.losses(RESIDUAL_FLOOR * deviations)) / 2

    def by_site(self, values: Floats) -> Floats:
        """Sum the observations' values within each site."""
        return np.bincount(self.site, values, self.size).astype(float, copy=False)

    def residuals(self, f: Floats, delta: Floats) -> Floats:
        trend = self.gain * f[self.site]
        if self.spec.multiplicative:
            return np.log(self.y) - np.log(np.maximum(trend, 1e-300)) - self.z @ delta
        return self.y - trend - self.z @ delta

    def objective(self, f: Floats, beta: Floats, delta: Floats) -> float:
        total = self.weights @ self.spec.losses(self.residuals(f, delta))
        if self.damping is not None and self.anchor is not None:
            total += self.damping @ (f - self.anchor) ** 2
        return float(total + (self.ridge * beta**2).sum()) / 2

    def linearised(self, f: Floats) -> "Problem":
        """Return the additive problem that matches this multiplicative one to first order at f."""
        level = np.maximum(self.gain * f[self.site], 1e-12)
        return replace(
            self,
            y=np.log(self.y / level) + 1,
            gain=self.gain / level,
            spec=replace(self.spec, error="additive"),
            linearises=self,
        )


@dataclass(eq=False)
class Solution:
    """A solver's point and multipliers, in the terms of a Problem."""

    f: Floats
    beta: Floats
    delta: Floats
    point: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    plane: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    multipliers: Floats = field(default_factory=lambda: np.empty(0))
    origin_multipliers: Floats | None = None  # of f[j] - beta[j] . x[j] = 0
    loss_slopes: Floats | None = None  # the quantile objective's subgradient in each residual


def distinct_rows(x: Floats) -> tuple[Floats, Ints]:
    """Return the distinct rows in sorted order, and the place of each row among them."""
    order = np.lexsort(x.T[::-1])
    ordered = x[order]
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    place = np.empty(len(x), np.int64)
    place[order] = np.cumsum(is_new) - 1
    return np.ascontiguousarray(ordered[is_new]), place


def snap_near_ties(x: Floats) -> Floats:
    """Give one value to each tight, isolated cluster of values in a column.

    Telling them apart would take slopes of 1e7 and more that fit nothing but rounding. Crowded
    values that are not isolated, as at the short end of a heavy-tailed column, are left alone.
    """
    snapped = x.copy()
    for column, values in enumerate(x.T):
        levels, level = np.unique(values, return_inverse=True)
        low, high = np.quantile(values, [0.05, 0.95], method="nearest")
        steps = np.diff(levels)
        breaks = np.flatnonzero(steps > max(TIE_RESOLUTION * (high - low), 1e-15))
        first, last = np.r_[0, breaks + 1], np.r_[breaks, len(levels) - 1]
        around = np.r_[np.inf, steps[breaks], np.inf]
        isolated = levels[last] - levels[first] <= 0.1 * np.minimum(around[:-1], around[1:])
        cluster = np.repeat(np.arange(len(first)), last - first + 1)
        snapped[:, column] = np.where(isolated[cluster], levels[first][cluster], levels)[level]
    return snapped
