"""All the planes that support a fit at each row, and how far their slopes can go.

A supporting plane passes through the row's fitted value, has no weighted row's fitted value above
it, and obeys the plane rows. Each limit of its slopes is a small linear program. We solve its dual,
for the move away from the row's reported slopes: those are known to be feasible, whatever
rounding the fitted values hold.
"""

from typing import TYPE_CHECKING

import numpy as np

from cnls.data.sample import Floats, Ints, Sample
from cnls.errors import InputError
from cnls.models.problem.planes import intercepts_of
from cnls.models.problem.scaling import Scaling
from cnls.models.problem.search import Cloud
from cnls.models.problem.ties import distinct_rows, snap_near_ties
from cnls.results.mixes import best_mixes_from

if TYPE_CHECKING:
    from cnls.results.result import Fit

# A reported plane that breaks the shape by more than this, in deviations of y, supports nothing.
BROKEN = 2e-6


class Support:
    """The fit in standardised units, mirrored to be concave, with near-ties made ties."""

    def __init__(self, fit: "Fit") -> None:
        given, spec, weighted = fit.sample, fit.spec, np.flatnonzero(fit.sample.weights)
        if spec.plane_rows(given).ball:
            raise InputError(
                "The ranges of slopes take linear conditions only, so they cannot keep the "
                "lipschitz bound. For ranges, fit with slope_bound."
            )
        f, self.reported = np.asarray(fit.f), np.asarray(fit.beta)
        # The certificate's errors are relative to y's spread, but z can move f far from y's level.
        level, own = f[weighted].mean(), np.asarray(fit.fitted)[weighted].mean()
        y = given.y * (level / own) if spec.multiplicative else given.y + (level - own)
        sample = Sample(given.x, y, np.empty((fit.n, 0)), given.weights, given.x_names)
        scaling = Scaling.of(sample.take(weighted), spec, robust=True)
        self.limits, self.sign = spec.plane_rows(sample).limits, spec.sign
        self.slope_scale = scaling.slope_scale
        sample, spec = scaling.standardise(sample, spec)
        self.rows = spec.plane_rows(sample).mirrored(spec.sign).inequalities
        self.beta = spec.sign * self.reported / self.slope_scale
        self.x = sample.x.copy()
        self.x[weighted] = snap_near_ties(sample.x[weighted])
        self.heights = spec.sign * (f - scaling.y_centre) / scaling.y_scale
        self.heights += np.einsum("ip,ip->i", self.beta, self.x - sample.x)
        sites, site = distinct_rows(self.x[weighted])
        heights = np.empty(len(sites))
        heights[site] = self.heights[weighted]
        self.cloud, self.level_cloud = Cloud(sites, heights), Cloud(sites, np.zeros(len(sites)))
        self.broken = BROKEN * max(1.0, float(sample.y[weighted].std()))

    def ranges(self) -> tuple[Floats, Floats]:
        """Return each row's lowest and highest slopes, in the user's units."""
        m = self.x.shape[1]
        place = distinct_rows(self.x)[1]
        rows, directions = np.unique(place, return_index=True)[1], np.r_[-np.eye(m), np.eye(m)]
        moves = self.reach(np.repeat(rows, 2 * m), np.tile(directions, (len(rows), 1)))
        down, up = np.hsplit(moves.reshape(-1, 2 * m), 2)
        low, high = self.reported[rows] - down, self.reported[rows] + up
        # A limit that is reached is given exactly, and tied rows keep their own slopes inside.
        near, (lower, upper) = 1e-9 * self.slope_scale, self.limits
        low = np.where(low <= lower + near, lower, low)[place]
        high = np.where(high >= upper - near, upper, high)[place]
        return np.minimum(low, self.reported), np.maximum(high, self.reported)

    def reach(self, rows: Ints, directions: Floats) -> Floats:
        """Return how far `direction . slopes` can rise above its reported value, for each pair of
        a row and a direction. It is NaN where the row's own plane breaks the shape."""
        targets = self.sign * directions * self.slope_scale
        size = np.abs(targets).max(axis=1)
        distinct, place = np.unique(rows, return_inverse=True)
        sound = (_Constraints(self, distinct).breaches() <= self.broken)[place]
        values = best_mixes_from(_Constraints(self, rows[sound]), (-targets / size[:, None])[sound])
        reach = np.full(len(rows), np.nan)
        reach[sound] = np.where(np.isnan(values), np.inf, np.maximum(-values, 0.0))
        return reach * size


class _Constraints:
    """Each says `column . move >= gain` of the move in one row's slopes: a stock for the dual."""

    def __init__(self, support: Support, rows: Ints) -> None:
        self.support = support
        self.x, self.heights, self.beta = support.x[rows], support.heights[rows], support.beta[rows]
        self.slack = support.rows.slack(intercepts_of(self.x, self.heights, self.beta), self.beta)

    def breaches(self) -> Floats:
        above = self._of_sites(np.arange(len(self.x)), self.support.cloud.highest(self.beta))[1]
        return np.column_stack((above, -self.slack)).max(axis=1)

    def best(self, numbers: Ints, prices: Floats, gaining: bool) -> tuple[Floats, Floats]:
        support, rows, x = self.support, self.support.rows, self.x[numbers]
        cloud = support.cloud if gaining else support.level_cloud
        sites = cloud.highest(prices + gaining * self.beta[numbers])
        columns, gains = self._of_sites(numbers, sites)
        gains = np.minimum(gains, 0.0)
        if len(rows):
            slack = np.maximum(self.slack[numbers], 0.0)
            profits = prices @ rows.slopes.T - gaining * slack
            profits -= np.outer(np.einsum("jp,jp->j", prices, x), rows.intercept)
            to_beat = gaining * gains - np.einsum("jp,jp->j", prices, columns)
            beaten = np.flatnonzero(profits.max(axis=1) > to_beat)
            row = profits[beaten].argmax(axis=1)
            columns[beaten] = rows.intercept[row, None] * x[beaten] - rows.slopes[row]
            gains[beaten] = -slack[beaten, row]
        return columns, gains

    def whole(self, number: int) -> tuple[Floats, Floats]:
        sites = np.arange(len(self.support.cloud.points))
        columns, gains = self._of_sites(np.full(len(sites), number), sites)
        steps = self.support.rows.steps(self.x[[number]])[0]
        return np.vstack((columns, steps)), np.minimum(np.r_[gains, -self.slack[number]], 0.0)

    def _of_sites(self, numbers: Ints, sites: Ints) -> tuple[Floats, Floats]:
        cloud = self.support.cloud
        columns = cloud.points[sites] - self.x[numbers]
        rise = np.einsum("jp,jp->j", self.beta[numbers], columns)
        return columns, cloud.heights[sites] - self.heights[numbers] - rise
