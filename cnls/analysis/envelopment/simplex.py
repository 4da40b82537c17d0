"""A revised simplex method that runs on many units' programmes together. It proves nothing."""

from typing import Any

import numpy as np

from cnls.analysis.envelopment.programmes import (
    Answers,
    Programmes,
    bar,
    blocks,
    margins,
    with_sizes,
)
from cnls.data.sample import Flags, Floats, Ints

ROUNDING = 1e-13
TIE = 1e-10
SMALLEST_PIVOT = 1e-9
BATCH_ENTRIES = 1 << 18
# What a basis holds besides the numbered columns, of which the slacks are the last.
ARTIFICIAL, STEP = -1, -2


def solve_together(programmes: Programmes, slacks: bool = True) -> Answers:
    """Find the longest steps and then, if `slacks`, the mixes that leave the most slack."""
    units, rows = programmes.own.shape
    answers, size = Answers.blank(units, rows), max(1, BATCH_ENTRIES // rows**2)
    for first in range(0, units, size):
        batch = slice(first, first + size)
        with np.errstate(all="ignore"):  # what overflows fails the check
            answers.put(batch, _Simplex(programmes.take(batch)).solve(slacks))
    return answers


def cleaned(values: Floats) -> Floats:
    """Make zero what is only rounding beside the largest value of its row."""
    small = np.abs(values) <= ROUNDING * np.abs(values).max(axis=1, keepdims=True)
    return np.where(small, 0.0, values)


class _Simplex:
    """Each unit's basis, in that unit's own measure. A vector is a column over its `length`."""

    def __init__(self, programmes: Programmes) -> None:
        self.programmes, self.sizes = programmes, programmes.sizes
        self.own = programmes.own / self.sizes
        (units, rows), count = self.own.shape, len(programmes.columns)
        self.columns = np.vstack([programmes.columns, np.diag(programmes.senses)])
        self.slack_gains = np.r_[np.zeros(count), programmes.slack_gains]
        # Uneven factors settle ties between columns the same way whatever the rounding.
        norms = np.abs(self.columns).sum(axis=1) * (1 + 1e-4 * np.sin(np.arange(count + rows)))
        self.norms = np.where(norms > 0, norms, 1.0)
        self.priced = with_sizes(self.columns / self.norms[:, None])

        # The step is free in sign, so it starts in the basis and never leaves.
        directions, each = programmes.directions / self.sizes, np.arange(units)
        lead = (np.abs(directions) * (1 + 1e-4 * np.sin(np.arange(rows)))).argmax(axis=1)
        left = self.own - directions * (self.own[each, lead] / directions[each, lead])[:, None]
        usual = np.where(programmes.senses == 0, 1.0, programmes.senses)
        signs = np.where(np.abs(left) > TIE, np.sign(left), usual)
        self.held = np.where(signs == programmes.senses, count + np.arange(rows), ARTIFICIAL)
        self.vectors, self.lengths = signs[:, None] * np.eye(rows), 1 / self.sizes
        self._hold(each, lead, STEP, directions)
        self.values = np.zeros((units, rows))

    def solve(self, slacks: bool) -> Answers:
        prices = self._climb(np.arange(len(self.own)), "feasibility")
        missed = np.where(self.held == ARTIFICIAL, self.values, 0).sum(axis=1) > TIE
        feasible = np.flatnonzero(~missed)
        prices[feasible] = self._climb(feasible, "step")[feasible]
        if slacks:
            self._climb(feasible, "slack", prices)
        amounts = np.where(np.abs(self.values) > 10 * ROUNDING, self.values, 0.0) / self.lengths
        steps = np.where(missed, np.nan, amounts[self.held == STEP])
        is_peer = (self.held >= 0) & (self.held < len(self.programmes.columns)) & (amounts > 0)
        is_peer[missed] = False
        return Answers(steps, self.held * is_peer, np.where(is_peer, amounts, 0.0), prices)

    def _hold(self, units: Ints, places: Ints, held: Ints | int, vectors: Floats) -> None:
        lengths = np.abs(vectors).max(axis=1)
        self.held[units, places], self.lengths[units, places] = held, lengths
        self.vectors[units, places] = vectors / lengths[:, None]

    def _gains(self, units: Ints, aim: str) -> Floats:
        held = self.held[units]
        if aim == "feasibility":
            return -1.0 * (held == ARTIFICIAL)
        gains = held == STEP if aim == "step" else self.slack_gains[held] * (held >= 0)
        return gains / self.lengths[units]

    def _climb(self, moving: Ints, aim: str, step_prices: Floats | None = None) -> Floats:
        """Pivot until no column gains, and return the prices."""
        prices = np.zeros(self.own.shape)
        for _ in range(100 + 40 * self.own.shape[1]):
            if not len(moving):
                break
            try:
                inverse: Any = np.linalg.inv(self.vectors[moving])
            except np.linalg.LinAlgError:
                inverse = np.linalg.pinv(self.vectors[moving])
            self.values[moving] = np.einsum("ur,urk->uk", self.own[moving], inverse)
            in_own_measure = np.einsum("urk,uk->ur", inverse, self._gains(moving, aim))
            prices[moving] = cleaned(in_own_measure) / self.sizes[moving]
            entering, gaining = self._entering(moving, prices, step_prices)
            moving = self._pivot(moving[gaining], entering[gaining], inverse[gaining], aim)
        return prices

    def _entering(
        self, moving: Ints, prices: Floats, step_prices: Floats | None
    ) -> tuple[Ints, Flags]:
        """Choose the columns that gain most. Given `step_prices`, the gain is slack, and only the
        columns that do not shorten the step may enter."""
        lenient, barred = margins(prices[moving], TIE), self.programmes.barred[moving]
        entering, gaining = np.empty(len(moving), int), np.empty(len(moving), bool)
        for block in blocks(len(moving), len(self.columns)):
            costs = lenient[block] @ self.priced
            if step_prices is not None:
                costs -= self.slack_gains / self.norms
                costs[margins(step_prices[moving[block]], -TIE) @ self.priced > 0] = 0.0
            bar(costs, barred[block], 0.0)
            entering[block] = costs.argmin(axis=1)
            gaining[block] = costs[np.arange(len(costs)), entering[block]] < 0
        return entering, gaining & (self.held[moving] != entering[:, None]).all(axis=1)

    def _pivot(self, moving: Ints, entering: Ints, inverse: Floats, aim: str) -> Ints:
        """Bring a column into each basis, and return the units for which that was possible."""
        vectors, held = self.columns[entering] / self.sizes[moving], self.held[moving]
        rates = np.einsum("ur,urk->uk", vectors / np.abs(vectors).max(axis=1)[:, None], inverse)
        if aim != "feasibility":  # an artificial column must stay at zero
            rates = np.where(held == ARTIFICIAL, np.abs(rates), rates)
        blocking = (rates > SMALLEST_PIVOT) & (held != STEP)
        values = np.maximum(self.values[moving], 0)
        # Of those that reach zero together, the largest pivot leaves.
        reach = np.where(blocking, (values * (1 + TIE) + ROUNDING) / rates, np.inf).min(axis=1)
        pivots = np.where(blocking & (values <= reach[:, None] * rates), rates, 0.0)
        leaving = (pivots * (1 + 1e-4 * np.sin(np.arange(pivots.shape[1])))).argmax(axis=1)
        able = blocking.any(axis=1)
        self._hold(moving[able], leaving[able], entering[able], vectors[able])
        return moving[able]
