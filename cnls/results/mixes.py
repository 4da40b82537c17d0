"""The best mix of columns that reaches each of many targets: small linear programs, all at once.

A revised simplex method runs on all the targets together. Each answer is checked against the
optimality conditions, and the rare target that fails them goes to SciPy's solver.
"""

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


def best_mixes(columns: Floats, gains: Floats, targets: Floats) -> Floats:
    """Return for each target the largest `mix @ gains` with `mix @ columns == target` and
    `mix >= 0`, or NaN where there is no such mix."""
    values, size = np.empty(len(targets)), max(1, BATCH_ENTRIES // targets.shape[1] ** 2)
    for first in range(0, len(targets), size):
        with np.errstate(all="ignore"):  # what overflows is not proved
            values[first : first + size], proved = _solve(columns, gains, targets[first:][:size])
        for row in first + np.flatnonzero(~proved):
            values[row] = _solve_one(columns, gains, targets[row], int(row))
    return values


def _solve(columns: Floats, gains: Floats, targets: Floats) -> tuple[Floats, Flags]:
    """Return the values, and which of them are proved."""
    simplex, size = _Simplex(columns, targets), np.maximum(np.abs(targets).max(axis=1), 1.0)
    prices, settled = simplex.climb(np.arange(len(targets)), np.zeros(len(gains)), reached=False)
    missed = -np.einsum("jp,jp->j", prices, targets)
    outside = settled & (missed > CLEARLY_MISSED * size)
    inside = np.flatnonzero(settled & (missed <= TOLERANCE * size))
    prices, settled = simplex.climb(inside, gains, reached=True)
    # The prices bound the value from above, and the mix from below.
    mix, basis = np.where(simplex.basis < 0, 0.0, np.maximum(simplex.mix, 0.0)), simplex.basis
    values = np.einsum("jk,jk->j", mix, gains[basis])
    errors = np.maximum(
        np.abs(np.einsum("jk,jkp->jp", mix, columns[basis]) - targets).max(axis=1),
        np.abs(np.einsum("jp,jp->j", prices, targets) - values),
    )
    return np.where(outside, np.nan, values), outside | (settled & (errors <= TOLERANCE * size))


class _Simplex:
    """Each target's basis, its inverse and its mix. Column -1 stands for an artificial one."""

    def __init__(self, columns: Floats, targets: Floats) -> None:
        self.columns, self.basis, self.mix = columns, np.full(targets.shape, -1), np.abs(targets)
        self.inverse = np.where(targets < 0, -1.0, 1.0)[:, None] * np.eye(targets.shape[1])

    def climb(self, moving: Ints, gains: Floats, reached: bool) -> tuple[Floats, Flags]:
        """Return the prices, and where no column gains at them. Until the targets are `reached`,
        artificial columns cost one; after that they stay at zero."""
        cloud, basic_gains = Cloud(self.columns, gains), np.r_[gains, 0.0 if reached else -1.0]
        prices, settled = np.zeros(self.mix.shape), np.zeros(len(self.mix), bool)
        for _ in range(50 + 30 * self.columns.shape[1]):
            own = np.einsum("jk,jkp->jp", basic_gains[self.basis[moving]], self.inverse[moving])
            entering = cloud.highest(own)
            gain = gains[entering] - np.einsum("jp,jp->j", own, self.columns[entering])
            prices[moving], settled[moving] = own, gain <= TOLERANCE / 10
            gaining = gain > TOLERANCE / 10
            if not len(moving := self._pivot(moving[gaining], entering[gaining], reached)):
                break
        return prices, settled

    def _pivot(self, moving: Ints, entering: Ints, reached: bool) -> Ints:
        """Bring a column into each basis, and return the targets for which that was possible."""
        inverse, mix, each = self.inverse[moving], self.mix[moving], np.arange(len(moving))
        share = np.einsum("jkp,jp->jk", inverse, self.columns[entering])
        # The small addition breaks ties in favour of the largest pivot.
        ratios = np.where(share > SMALLEST_PIVOT, (np.maximum(mix, 0) + 1e-14) / share, np.inf)
        if reached:
            ratios[(self.basis[moving] < 0) & (np.abs(share) > SMALLEST_PIVOT)] = 0.0
        leaving = ratios.argmin(axis=1)
        pivot = share[each, leaving]
        share[each, leaving] -= 1.0
        share /= pivot[:, None]
        self.inverse[moving] = inverse - share[:, :, None] * inverse[each, leaving][:, None]
        self.mix[moving] = mix - share * mix[each, leaving][:, None]
        self.basis[moving, leaving] = entering
        return moving[np.isfinite(ratios[each, leaving])]


def _solve_one(columns: Floats, gains: Floats, target: Floats, row: int) -> float:
    from scipy.optimize import linprog

    best = linprog(-gains, A_eq=columns.T, b_eq=target)
    if not best.success and best.status != INFEASIBLE:
        raise NotCertifiedError(f"The linear program for row {row} failed: {best.message}")
    return -best.fun if best.success else np.nan
