"""A radial distance function, as arrays: the factors t that put every unit on one convex frontier.

t multiplies the `moved` columns, which are the inputs or the outputs, and the others are `held`.
A plane's variables are unit-free: the shares p of its own unit's moved columns, the weights q of
its held ones, and an intercept. With side = 1 for inputs and -1 for outputs, pair (i, h) is

    side * (t_i p_h . moved_i / moved_h - q_h . held_i / held_h - intercept_h) >= 0

where the shares add up to one, and q_h and the intercept to t_h. Linearised at a point and divided
by the factor on t_i, this is a pair of an ordinary problem in f = -side * t, with its own step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from cnls.data.sample import Floats, Ints, Sample
from cnls.models.problem.arrays import Problem, Solution
from cnls.models.problem.plane_rows import PlaneRows
from cnls.models.problem.search import blocks
from cnls.models.problem.ties import distinct_rows


@dataclass(frozen=True, eq=False, kw_only=True)
class RadialProblem(Problem):
    """The residual is -log t. The pairs are linearised at the `factors` and `shares`.

    Each row of `x` holds the terms in which a plane gives its own height.
    """

    moved: Floats
    held: Floats
    factors: Floats
    shares: Floats

    is_flat: ClassVar[bool] = False

    @classmethod
    def around(cls, base: Problem, sample: Sample, count: int, returns: str) -> "RadialProblem":
        """`base` has the loss, for a response of one. The sample's first `count` columns move."""
        sites, site = distinct_rows(sample.x)
        side, width = -base.spec.sign, sample.m + (returns != "constant")
        own, each = np.r_[np.zeros(count), np.ones(width - count)], np.eye(width)
        signs = -each[: sample.m]
        if returns in ("non-increasing", "non-decreasing"):
            signs = np.vstack((signs, each[-1] * (side if returns == "non-increasing" else -side)))
        sums = PlaneRows.of([1 - own, 0 * own], np.array([0, -1]), np.array([1, 0]), equal=True)
        fields: dict[str, Any] = vars(base) | {
            "x": np.tile(-side * own, (len(sites), 1)),
            "site": site,
        }
        fields["rows"] = PlaneRows.join((PlaneRows.of(signs), sums), width)
        return cls(
            **fields, moved=sites[:, :count], held=sites[:, count:],
            factors=np.ones(len(sites)), shares=np.full((len(sites), count), 1 / count),
        )  # fmt: skip

    @property
    def side(self) -> int:
        return -self.spec.sign

    @cached_property
    def places(self) -> Floats:
        logs = np.log(np.column_stack((self.moved, self.held)))
        size = logs[:, : self.moved.shape[1]].mean(axis=1, keepdims=True)
        return np.column_stack((logs - size, size))[:, : self.x.shape[1]]

    def parts(self, beta: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the planes' shares, weights and intercepts."""
        shares, weights, intercept = np.split(
            beta, np.cumsum([self.moved.shape[1], self.held.shape[1]]), axis=1
        )
        return shares, weights, intercept.sum(axis=1)

    def at(self, point: Solution) -> "RadialProblem":
        """Return the problem with its pairs linearised at a point."""
        shares = np.maximum(self.parts(point.beta)[0], 1e-300)
        shares /= shares.sum(axis=1, keepdims=True)
        return replace(self, factors=-self.side * point.f, shares=shares)

    def steps(self, point: Ints, plane: Ints) -> Floats:
        moved = self.moved[point] / self.moved[plane]
        size = np.einsum("rp,rp->r", self.shares[plane], moved)[:, None]
        held = np.column_stack((self.held[point] / self.held[plane], np.ones(len(point))))
        steps = np.column_stack((self.factors[point, None] * (moved / size - 1), 1 - held / size))
        return self.side * steps[:, : self.x.shape[1]]

    def violation_blocks(self, f: Floats, beta: Floats) -> Iterator[tuple[slice, Floats]]:
        shares, weights, intercept = self.parts(self.side * beta)
        prices = np.column_stack((shares / self.moved, -weights / self.held, -intercept))
        points = np.column_stack((self.factors[:, None] * self.moved, self.held, 1 + 0 * f))
        own = np.column_stack((shares.sum(axis=1), -f - weights.sum(axis=1) - intercept, 1 + 0 * f))
        heights, tangent = np.array([self.factors, 1 + 0 * f, f]), self.shares / self.moved
        for block in blocks(self.size, self.size):
            rise = (prices[block] @ points.T) / (tangent[block] @ self.moved.T)
            yield block, own[block] @ heights - rise

    def worst_violations(self, f: Floats, beta: Floats) -> Floats:
        return np.concatenate([each.max(axis=1) for _, each in self.violation_blocks(f, beta)])

    def on_envelope(self, point: Solution) -> Solution:
        """Move each site to the frontier that the point's planes make, which violates no pair."""
        shares, weights, intercept = self.parts(np.clip(point.beta, *self.limits))
        prices, others = shares / self.moved, weights / self.held
        t, plane = frontier_factors(self.side, prices, others, intercept, self.moved, self.held)
        beta = np.column_stack((prices[plane] * self.moved, others[plane] * self.held))
        beta = np.column_stack((beta, intercept[plane]))[:, : self.x.shape[1]]
        beta /= self.parts(beta)[0].sum(axis=1, keepdims=True)
        return replace(point, f=-self.side * t, beta=beta)


def frontier_factors(
    side: int, prices: Floats, others: Floats, intercepts: Floats, moved: Floats, held: Floats
) -> tuple[Floats, Ints]:
    """Return the factor that takes each unit to the frontier, and the plane that it meets there.

    Plane h is `prices[h] . moved = intercepts[h] + others[h] . held`.
    """
    factors, plane = np.empty(len(moved)), np.empty(len(moved), np.int64)
    for block in blocks(len(moved), len(prices)):
        reach = side * (intercepts + held[block] @ others.T) / (moved[block] @ prices.T)
        factors[block], plane[block] = side * reach.max(axis=1), reach.argmax(axis=1)
    return factors, plane
