"""The problem as the structured solver and the certificate see it: concave, on distinct inputs."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from cnls.data.sample import Floats, Ints, Sample
from cnls.models.problem.kinds import Loss, SlopePenalty, Term, dummies_of, of_kind
from cnls.models.problem.plane_rows import PlaneRows
from cnls.models.problem.planes import violations
from cnls.models.problem.ties import distinct_rows
from cnls.models.problem.wild import WILD_DEVIATION, tame, tame_weights, typical_deviation

if TYPE_CHECKING:
    from cnls.models.spec import Spec

# A gap is relative to the objective, or if that is less, to the loss of residuals of this share of
# the response's own deviations.
RESIDUAL_FLOOR = 1e-3


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the loss of `y - gain * f[site] - z @ delta` over concave f.

    A site is a distinct row of inputs, and has one plane. A convex fit has gain -1. Pair
    (point i, plane j) is `f[i] - f[j] - beta[j] . (x[i] - x[j]) <= 0`. The objective is half of
    the loss plus the penalties. `rounding` is the size, in standardised units, up to
    which a difference between columns is no data, and `deviation` is the
    response's typical deviation, or infinite if it is constant. If the terms have dummies, `z` is
    sparse and ends with them.
    """

    x: Floats
    site: Ints
    y: Floats
    gain: Floats
    z: Any
    weights: Floats
    spec: "Spec"
    terms: tuple[Term, ...]
    rows: PlaneRows
    rounding: float = 0.0
    deviation: float = np.inf
    # A pull of f toward `anchor`, which keeps a linearised multiplicative step short.
    damping: Floats | None = None
    anchor: Floats | None = None
    linearises: "Problem | None" = None

    # Whether a pair's step is the difference of two rows of x, as the fast searches assume.
    is_flat: ClassVar[bool] = True

    @classmethod
    def of(cls, sample: Sample, spec: "Spec", **resolution: Any) -> "Problem":
        """Merge the equal rows of a standardised sample."""
        x, site = distinct_rows(sample.x)
        resolution.setdefault("deviation", response_deviation(sample, spec))
        return replace(cls.of_rows(sample, spec), x=x, site=site, **resolution)

    @classmethod
    def of_rows(cls, sample: Sample, spec: "Spec") -> "Problem":
        """Give every row a site of its own."""
        x, site = sample.x, np.arange(sample.n)
        gain = np.full(sample.n, float(spec.sign))
        terms, rows = spec.terms(sample), spec.plane_rows(sample).mirrored(spec.sign)
        z = sample.z
        if (dummies := dummies_of(terms)) is not None:
            import scipy.sparse as sp

            z = sp.hstack((sp.csr_array(z), dummies), format="csr")
        return cls(x, site, sample.y, gain, z, sample.weights, spec, terms, rows)

    @property
    def size(self) -> int:
        return len(self.x)

    @property
    def places(self) -> Floats:
        """Where the sites lie, for finding neighbours: one column for each slope."""
        return self.x

    @property
    def groups(self) -> list[slice]:
        """The runs of sites within which every plane must lie above every point."""
        return [slice(0, self.size)]

    @property
    def links(self) -> tuple[Ints, Ints]:
        """The points and planes of the pairs between groups."""
        return np.empty(0, np.int64), np.empty(0, np.int64)

    def worst_violations(self, f: Floats, beta: Floats) -> Floats:
        """Return each plane's worst violation over all of its pairs."""
        return violations(self.x, f, beta)

    def steps(self, point: Ints, plane: Ints) -> Floats:
        """Return the factor on each slope in each pair."""
        return self.x.take(point, axis=0) - self.x.take(plane, axis=0)

    def violation_blocks(self, f: Floats, beta: Floats) -> Iterator[tuple[slice, Floats]]:
        """Yield runs of planes with their violation at every point, for a route that needs it."""
        raise NotImplementedError

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """The lower and upper limits of the concave function's slopes."""
        return self.rows.limits

    @cached_property
    def loss(self) -> Loss:
        return of_kind(self.terms, Loss)[0]

    @cached_property
    def penalties(self) -> list[SlopePenalty]:
        return of_kind(self.terms, SlopePenalty)

    @cached_property
    def site_weights(self) -> Floats:
        return self.by_site(self.weights)

    @cached_property
    def slope_curvature(self) -> Floats:
        """The objective's second derivative in each input's slope, for a weight of one."""
        return sum((each.curvature() for each in self.penalties), np.zeros(self.x.shape[1]))

    @cached_property
    def slope_kinks(self) -> Floats:
        """The objective's factor on the size of each input's slope, for a weight of one."""
        return sum((each.kinks() for each in self.penalties), np.zeros(self.x.shape[1]))

    @cached_property
    def open_kinks(self) -> Floats:
        """Those of the slopes that may have either sign. The others' kinks are linear."""
        return self.slope_kinks * (self.rows.signs == 0)

    def slope_gradient(self, beta: Floats) -> Floats:
        """Return the objective's derivative in each slope, for a weight of one, without the open
        kinks."""
        return self.quadratic_gradient(beta) + self.slope_kinks * self.rows.signs

    def quadratic_gradient(self, beta: Floats) -> Floats:
        sign = self.spec.sign
        return sum((sign * each.gradient(sign * beta) for each in self.penalties), 0 * beta)

    @cached_property
    def nearest_gap(self) -> Floats:
        """For each site and input, the distance to the nearest other value of that input."""
        gaps = np.ones_like(self.x)
        for column, values in enumerate(self.places.T):
            levels, level = np.unique(values, return_inverse=True)
            steps = np.r_[1.0, np.diff(levels), 1.0]
            gaps[:, column] = np.minimum(steps[:-1], steps[1:])[level]
        return gaps

    @cached_property
    def tame_weights(self) -> Floats:
        return tame_weights(self.weights)

    @property
    def _response(self) -> Floats:
        original = self.linearises or self
        return np.log(original.y) if original.spec.multiplicative else original.y

    @cached_property
    def objective_floor(self) -> float:
        deviations = np.ones(len(self.y))
        if np.ptp(self._response) > 1e-12:
            response = tame(self._response, self.deviation)
            deviations = response - np.average(response, weights=self.tame_weights)
        return float(self.tame_weights @ self.loss.sizes(RESIDUAL_FLOOR * deviations)) / 2

    def _largest_tame(self, residuals: Floats) -> float:
        """Return the size past which a residual is wild."""
        sizes, reach = np.abs(residuals), WILD_DEVIATION * self.deviation
        if reach >= max(1.0, sizes.max()):
            return reach
        return max(reach, WILD_DEVIATION * float(np.median(sizes)))

    def objective_size(self, f: Floats, beta: Floats, delta: Floats) -> float:
        """Return what a gap is relative to: the objective with its wild rows tamed, or its floor.

        One row that dwarfs the others would otherwise hide any error in their fit.
        """
        residuals = self.residuals(f, delta)
        reach = self._largest_tame(residuals)
        tamed = self._total(np.clip(residuals, -reach, reach), beta, self.tame_weights)
        return max(tamed, self.objective_floor)

    def resolution(self, f: Floats, delta: Floats) -> float:
        """Return the unit of errors in y: its deviation, 1, unless wild rows inflate that."""
        if self.spec.multiplicative:
            return float(self.resolutions(f, delta).min())
        if self.linearises is not None:
            return 1.0
        return min(1.0, self._largest_tame(self.residuals(f, delta)))

    def resolutions(self, f: Floats, delta: Floats) -> Floats:
        """Return that unit at each site. In logs, an error counts against the site's own level."""
        if self.spec.multiplicative:
            return np.clip(WILD_DEVIATION * np.abs(f), 1e-300, 1.0)
        return np.full(len(f), self.resolution(f, delta))

    @cached_property
    def dummies(self) -> Any:
        """The columns of z that are dummies, or None."""
        return None if isinstance(self.z, np.ndarray) else self.z[:, self.context.shape[1] :]

    @cached_property
    def context(self) -> Floats:
        """The other columns of z."""
        if isinstance(self.z, np.ndarray):
            return self.z
        return self.z[:, : self.terms[0].sample.z.shape[1]].toarray()

    def beyond_dummies(self, columns: Floats, root: Floats) -> Floats:
        """Return what is left of columns after regression on the dummies, each row times `root`."""
        if self.dummies is None:
            return columns
        shares = self.dummies.T @ (root[:, None] * columns) / (root**2 @ self.dummies)[:, None]
        return columns - root[:, None] * (self.dummies @ shares)

    @cached_property
    def sparse_z(self) -> Any:
        import scipy.sparse as sp

        return sp.csr_array(self.z)

    @cached_property
    def _quick_z(self) -> Any:
        if self.dummies is not None:
            return self.z
        many_zeros = self.z.size > 20_000 and np.count_nonzero(self.z) < self.z.size / 10
        return self.sparse_z if many_zeros else self.z

    def z_effect(self, delta: Floats) -> Floats:
        return self._quick_z @ delta

    def z_forces(self, loss_slopes: Floats) -> Floats:
        return self._quick_z.T @ loss_slopes

    def by_site(self, values: Floats) -> Floats:
        """Sum the observations' values within each site."""
        return np.bincount(self.site, values, self.size).astype(float, copy=False)

    def residuals(self, f: Floats, delta: Floats) -> Floats:
        trend = self.gain * f[self.site]
        if self.spec.multiplicative:
            return np.log(self.y) - np.log(np.maximum(trend, 1e-300)) - self.z_effect(delta)
        return self.y - trend - self.z_effect(delta)

    def objective(self, f: Floats, beta: Floats, delta: Floats) -> float:
        total = self._total(self.residuals(f, delta), beta, self.weights)
        if self.damping is not None and self.anchor is not None:
            total += float(self.damping @ (f - self.anchor) ** 2) / 2
        return total

    def _total(self, residuals: Floats, beta: Floats, weights: Floats) -> float:
        costs = self.loss.values(residuals)
        if self.penalties:
            costs = costs + self.penalty_values(beta)[self.site]
        return float(weights @ costs) / 2

    def penalty_values(self, beta: Floats) -> Floats:
        each = (penalty.values(self.spec.sign * beta) for penalty in self.penalties)
        return sum(each, np.zeros(len(beta)))

    def linearised(self, f: Floats, damping: float = 0.0) -> "Problem":
        """Return the additive problem that matches this multiplicative one to first order at f.

        `damping` is the weight of a pull toward f, on the relative size of a move.
        """
        level = np.maximum(self.gain * f[self.site], 1e-100)
        return replace(
            self,
            y=np.log(self.y / level) + 1,
            gain=self.gain / level,
            spec=replace(self.spec, error="additive"),
            damping=damping * self.site_weights / f**2 if damping else None,
            anchor=f if damping else None,
            linearises=self,
        )


def response_deviation(sample: Sample, spec: "Spec") -> float:
    return typical_deviation(np.log(sample.y) if spec.multiplicative else sample.y)


@dataclass(eq=False)
class Solution:
    """A solver's point and multipliers, in the terms of a Problem."""

    f: Floats
    beta: Floats
    delta: Floats
    point: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    plane: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    multipliers: Floats = field(default_factory=lambda: np.empty(0))
    row_multipliers: Floats | None = None  # by plane, of each row of `rows.general`
    loss_slopes: Floats | None = None  # the objective's subgradient in each residual
