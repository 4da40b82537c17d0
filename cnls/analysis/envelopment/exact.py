"""The simplex method in fractions, for the rare programme on which floating point fails."""

from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np

from cnls.analysis.envelopment.programmes import NOBODY, Answers, Programmes
from cnls.data.sample import Flags, Floats, Ints

# A cost that is this clearly positive in floating point is not worked out exactly.
CLEAR = 1e-12
# After so many pivots the first column that gains enters. That is Bland's rule, which ends.
GREEDY_PIVOTS = 200

_fractions = np.vectorize(Fraction, otypes=[object])


def solve_exactly(programmes: Programmes) -> Answers:
    answers = Answers.blank(*programmes.own.shape)
    for unit in range(len(programmes.own)):
        answers.put([unit], _solve_one(programmes.take([unit])))
    return answers


def _solve_one(alone: Programmes) -> Answers:
    """The columns are the reference units, the slacks, the step each way, and artificial ones."""
    rows, peers, answer = len(alone.senses), len(alone.columns), Answers.blank(*alone.own.shape)
    start = np.diag(np.where(alone.own[0] < 0, -1.0, 1.0))
    steps = np.vstack([alone.directions, -alone.directions])
    basis = _Basis(np.vstack([alone.columns, np.diag(alone.senses), steps, start]), alone.own[0])
    artificial = np.arange(len(basis.columns)) >= peers + rows + 2
    allowed = ~artificial
    allowed[alone.barred[alone.barred != NOBODY]] = False

    prices = basis.climb(-artificial.astype(float), allowed, np.zeros_like(artificial))
    if not any(basis.values[artificial[basis.held]]):
        step_gains = np.r_[np.zeros(peers + rows), 1, -1, np.zeros(rows)]
        prices = basis.climb(step_gains, allowed, artificial)
        free = np.zeros_like(allowed)
        for column in basis.near_zero(prices, step_gains, allowed):
            free[column] = basis.cost(prices, step_gains, column) == 0
        basis.climb(np.r_[np.zeros(peers), alone.slack_gains, np.zeros(rows + 2)], free, artificial)
        values, is_peer = basis.values.astype(float), basis.held < peers
        answer.steps[0] = step_gains[basis.held] @ values
        answer.peers[0], answer.shares[0] = basis.held * is_peer, values * is_peer
    answer.prices[0] = prices.astype(float)
    return answer


class _Basis:
    """It starts as the last columns, which are their own inverse."""

    def __init__(self, columns: Floats, own: Floats) -> None:
        self.columns, self.held = columns, np.arange(len(columns) - len(own), len(columns))
        self.inverse, self.values = _fractions(columns[self.held]), _fractions(np.abs(own))

    def cost(self, prices: Any, gains: Floats, column: int) -> Fraction:
        return prices @ _fractions(self.columns[column]) - Fraction(gains[column])

    def near_zero(self, prices: Any, gains: Floats, allowed: Flags) -> Ints:
        """Return the columns that may cost nothing or less, from the cheapest."""
        rounded = prices.astype(float)
        costs = self.columns @ rounded - gains
        near = np.flatnonzero(allowed & (costs <= CLEAR * np.abs(self.columns) @ np.abs(rounded)))
        return near[np.argsort(costs[near])]

    def climb(self, gains: Floats, allowed: Flags, at_zero: Flags) -> Any:
        """Pivot until no allowed column gains, and return the prices."""
        for pivots in count():
            prices = _fractions(gains[self.held]) @ self.inverse
            near = self.near_zero(prices, gains, allowed)
            order = near if pivots < GREEDY_PIVOTS else np.sort(near)
            entering = next((each for each in order if self.cost(prices, gains, each) < 0), None)
            if entering is None or not self._pivot(entering, at_zero):
                return prices

    def _pivot(self, entering: int, at_zero: Flags) -> bool:
        rates = self.inverse @ _fractions(self.columns[entering])
        blocking = np.flatnonzero((rates > 0) | (at_zero[self.held] & (rates != 0)))
        if not len(blocking):
            return False
        leaving = min(blocking, key=lambda at: (self.values[at] / rates[at], self.held[at]))
        factors = rates / rates[leaving]
        factors[leaving] -= 1 / rates[leaving]
        self.inverse -= np.outer(factors, self.inverse[leaving])
        self.values -= factors * self.values[leaving]
        self.held[leaving] = entering
        return True
