"""The best mix of columns that reaches each of many targets: small linear programs, all at once.

A revised simplex method runs on all the targets together. Each answer is checked against the
optimality conditions, and the rare target that fails them goes to SciPy's solver.
"""

from typing import Protocol

import numpy as np

from cnls.data.sample import Flags, Floats, Ints
from cnls.errors import NotCertifiedError
from cnls.models.problem.search import Cloud

TOLERANCE = 1e-9
# A target that is missed by less than this may still be within SciPy's own tolerance.
CLEARLY_MISSED = 1e-6
SMALLEST_PIVOT = 1e-9
BATCH_ENTRIES = 1 << 19
INFEASIBLE = 2


class Stock(Protocol):
    """The columns that each target may mix, with their gains. Targets go by their numbers."""

    def best(self, numbers: Ints, prices: Floats, gaining: bool) -> tuple[Floats, Floats]:
        """Return each target's column of the largest `gain - prices . column`, and its gain.
        Unless `gaining`, the choice ignores the gains."""

    def whole(self, number: int) -> tuple[Floats, Floats]:
        """Return all the columns and gains of one target."""


class _SharedStock:
    def __init__(self, columns: Floats, gains: Floats) -> None:
        self.columns, self.gains = columns, gains
        self.clouds = Cloud(columns, np.zeros(len(gains))), Cloud(columns, gains)

    def best(self, numbers: Ints, prices: Floats, gaining: bool) -> tuple[Floats, Floats]:
        chosen = self.clouds[gaining].highest(prices)
        return self.columns[chosen], self.gains[chosen]

    def whole(self, number: int) -> tuple[Floats, Floats]:
        return self.columns, self.gains


def best_mixes(columns: Floats, gains: Floats, targets: Floats) -> Floats:
    """Return for each target the largest `mix @ gains` with `mix @ columns == target` and
    `mix >= 0`, or NaN where there is no such mix."""
    return best_mixes_from(_SharedStock(columns, gains), targets)


def best_mixes_from(stock: Stock, targets: Floats) -> Floats:
    """Do the same where each target has columns of its own."""
    values, size = np.empty(len(targets)), max(1, BATCH_ENTRIES // targets.shape[1] ** 2)
    for first in range(0, len(targets), size):
        numbers = np.arange(first, min(first + size, len(targets)))
        with np.errstate(all="ignore"):  # what overflows is not proved
            values[numbers], proved = _solve(stock, numbers, targets[numbers])
        for row in numbers[~proved].tolist():
            values[row] = _solve_one(*stock.whole(row), targets[row], row)
    return values


def _solve(stock: Stock, numbers: Ints, targets: Floats) -> tuple[Floats, Flags]:
    """Return the values, and which of them are proved."""
    simplex, size = _Simplex(stock, numbers, targets), np.maximum(np.abs(targets).max(axis=1), 1.0)
    prices, settled = simplex.climb(np.arange(len(targets)), reached=False)
    missed = -np.einsum("jp,jp->j", prices, targets)
    outside = settled & (missed > CLEARLY_MISSED * size)
    inside = np.flatnonzero(settled & (missed <= TOLERANCE * size))
    prices, settled = simplex.climb(inside, reached=True)
    # The prices bound the value from above, and the mix from below.
    mix = np.where(simplex.artificial, 0.0, np.maximum(simplex.mix, 0.0))
    values = np.einsum("jk,jk->j", mix, simplex.gains)
    errors = np.maximum(
        np.abs(np.einsum("jk,jkp->jp", mix, simplex.basis) - targets).max(axis=1),
        np.abs(np.einsum("jp,jp->j", prices, targets) - values),
    )
    return np.where(outside, np.nan, values), outside | (settled & (errors <= TOLERANCE * size))


class _Simplex:
    """Each target's basis with its gains, its inverse and its mix. It starts as artificial."""

    def __init__(self, stock: Stock, numbers: Ints, targets: Floats) -> None:
        self.stock, self.numbers, self.mix = stock, numbers, np.abs(targets)
        self.inverse = np.where(targets < 0, -1.0, 1.0)[:, None] * np.eye(targets.shape[1])
        self.basis, self.gains = self.inverse.copy(), np.zeros(targets.shape)
        self.artificial = np.ones(targets.shape, bool)

    def climb(self, moving: Ints, reached: bool) -> tuple[Floats, Flags]:
        """Return the prices, and where no column gains at them. Until the targets are `reached`,
        artificial columns cost one and the others nothing; after that they stay at zero."""
        prices, settled = np.zeros(self.mix.shape), np.zeros(len(self.mix), bool)
        for _ in range(50 + 30 * self.mix.shape[1]):
            if not len(moving):
                break
            basic_gains = self.gains[moving] if reached else -1.0 * self.artificial[moving]
            own = np.einsum("jk,jkp->jp", basic_gains, self.inverse[moving])
            columns, gains = self.stock.best(self.numbers[moving], own, reached)
            profit = reached * gains - np.einsum("jp,jp->j", own, columns)
            prices[moving], settled[moving] = own, profit <= TOLERANCE / 10
            better = profit > TOLERANCE / 10
            moving = self._pivot(moving[better], columns[better], gains[better], reached)
        return prices, settled

    def _pivot(self, moving: Ints, columns: Floats, gains: Floats, reached: bool) -> Ints:
        """Bring a column into each basis, and return the targets for which that was possible."""
        inverse, mix, each = self.inverse[moving], self.mix[moving], np.arange(len(moving))
        share = np.einsum("jkp,jp->jk", inverse, columns)
        # The small addition breaks ties in favour of the largest pivot.
        ratios = np.where(share > SMALLEST_PIVOT, (np.maximum(mix, 0) + 1e-14) / share, np.inf)
        if reached:
            ratios[self.artificial[moving] & (np.abs(share) > SMALLEST_PIVOT)] = 0.0
        leaving = ratios.argmin(axis=1)
        pivot = share[each, leaving]
        share[each, leaving] -= 1.0
        share /= pivot[:, None]
        self.inverse[moving] = inverse - share[:, :, None] * inverse[each, leaving][:, None]
        self.mix[moving] = mix - share * mix[each, leaving][:, None]
        self.basis[moving, leaving], self.gains[moving, leaving] = columns, gains
        self.artificial[moving, leaving] = False
        return moving[np.isfinite(ratios[each, leaving])]


def _solve_one(columns: Floats, gains: Floats, target: Floats, row: int) -> float:
    from scipy.optimize import linprog

    best = linprog(-gains, A_eq=columns.T, b_eq=target)
    if not best.success and best.status != INFEASIBLE:
        raise NotCertifiedError(f"The linear program for row {row} failed: {best.message}")
    return -best.fun if best.success else np.nan
