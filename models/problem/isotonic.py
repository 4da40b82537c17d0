"""Isotonic regression as arrays: min loss(y - f), with f_a <= f_b whenever site a is below b.

A site is a distinct row of inputs. As everywhere, multipliers are those of half the loss.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cnls.data.sample import Floats, Ints, Sample
from cnls.models.problem.kinds import Loss, of_kind
from cnls.models.problem.order import Order
from cnls.models.problem.wild import tame_weights

if TYPE_CHECKING:
    from cnls.models.spec import Spec


class Point(NamedTuple):
    """A value for each site, and multipliers for some pairs of sites."""

    f: Floats
    lower: Ints
    upper: Ints
    multipliers: Floats

    @classmethod
    def without_multipliers(cls, f: Floats) -> "Point":
        return cls(f, np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True, eq=False)
class IsotonicProblem:
    """`rows` are the sample's rows of positive weight, by site and then from the highest y.
    `site`, `y` and `weights` follow them. Under a multiplicative error, y and f are logarithms."""

    order: Order
    rows: Ints
    site: Ints
    y: Floats
    weights: Floats
    weight_scale: float
    loss: Loss

    @classmethod
    def of(cls, sample: Sample, spec: "Spec") -> "IsotonicProblem":
        rows = np.flatnonzero(sample.weights)
        order, site = Order.of(sample.x[rows], spec.directions(sample.m)).distinct()
        by_site = np.lexsort((-sample.y[rows], site))
        rows, scale = rows[by_site], float(tame_weights(sample.weights[rows]).mean())
        y = np.log(sample.y[rows]) if spec.multiplicative else sample.y[rows]
        loss = of_kind(spec.terms(sample), Loss)[0]
        return cls(order, rows, site[by_site], y, sample.weights[rows] / scale, scale, loss)

    @property
    def size(self) -> int:
        return len(self.order)

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """The lower and the upper site of each covering pair."""
        return self.order.covering_pairs()

    def by_site(self, values: Floats) -> Floats:
        return np.bincount(self.site, values, self.size).astype(float)

    def objective(self, f: Floats) -> float:
        return float(self.weights @ self.loss.values(self.y - f[self.site]))

    def side_weights(self, f: Floats) -> Floats:
        """Return each row's weight, times the loss's factor on its side of f."""
        return self.weights * np.where(self.y > f[self.site], *self.loss.sides)

    def pulls(self, f: Floats) -> tuple[Floats, Floats]:
        """Return the least and the most by which each site's rows pull its value up: minus the
        subgradient of half their loss. They differ only where a quantile fit meets a row."""
        residuals = self.y - f[self.site]
        if (slopes := self.loss.slopes(residuals)) is not None:
            return (self.by_site(self.weights * slopes),) * 2
        above, below = self.loss.sides
        least = self.by_site(self.weights * np.where(residuals > 0, above, -below)) / 2
        return least, least + self.by_site(self.weights * (residuals == 0)) / 2

    def balanced(self, pull: Floats, block: Ints) -> Floats:
        """Return pulls that sum to zero in each block, as they would but for rounding."""
        weights = self.by_site(self.weights)
        totals = np.bincount(block, weights)[block]
        return pull - np.bincount(block, pull)[block] * (weights / totals)


def running_sums(values: Floats, run: Ints) -> Floats:
    """Return cumulative sums within each run of one label. No run's size costs another digits."""
    sums, step = values.copy(), 1
    while step < len(run) and (same := run[step:] == run[:-step]).any():
        sums[step:] += sums[:-step] * same
        step *= 2
    return sums
