"""An epigraph's part of a Newton step, such as the loss's. It only ever touches diagonals."""

from itertools import combinations

import numpy as np

from cnls.data.sample import Floats
from cnls.models.problem.kinds import Epigraph


class Excesses:
    """The weighted epigraph of a cost of each residual, and the elimination of its excesses t."""

    def __init__(self, weights: Floats, form: Epigraph) -> None:
        self.n = len(weights)
        self.h, self.a = form.curvature * weights, form.slope * weights
        self.ht, self.at = form.excess_curvature * weights, form.excess_slope * weights
        # A side or a margin is one number, or one for each observation.
        rows = (
            np.array(form.rows).reshape(len(form.rows), 2, -1)
            if len(form.rows)
            else np.empty((0, 2, 1))
        )
        self.sides, self.margins = rows[:, 0], (rows[:, 1] + np.zeros(self.n)).ravel()
        self.rows = len(self.margins)
        self.excess = np.ones(self.n if self.rows else 0)

    def row_changes(self, residuals: Floats, excess: Floats) -> Floats:
        """Map a move to the change in the rows' values."""
        return (excess - self.sides * residuals).ravel() if self.rows else excess

    def row_values(self, residuals: Floats) -> Floats:
        return self.row_changes(residuals, self.excess) + self.margins

    def gradients(self, residuals: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """Return the Lagrangian's derivatives in the residuals and in the excesses."""
        if not self.rows:
            return self.h * residuals, self.excess
        by_side = multipliers.reshape(-1, self.n)
        return (
            self.h * residuals + self.a + (self.sides * by_side).sum(axis=0),
            self.ht * self.excess + self.at - by_side.sum(axis=0),
        )

    def eliminate(self, row_weights: Floats) -> Floats:
        """Return each residual's curvature once its excess is eliminated."""
        if not self.rows:
            return self.h
        self._weights = weights = row_weights.reshape(-1, self.n)
        self._pivot = self.ht + weights.sum(axis=0)
        left = self.ht * (self.sides**2 * weights).sum(axis=0)
        for a, b in combinations(range(len(weights)), 2):
            left += weights[a] * weights[b] * (self.sides[a] - self.sides[b]) ** 2
        return self.h + left / self._pivot

    def reduce(self, shift: Floats, excess_gradient: Floats) -> tuple[Floats, Floats]:
        """Return the change in the residuals' gradients and the excesses if no residual moves."""
        shifts = shift.reshape(-1, self.n)
        move = ((self._weights * shifts).sum(axis=0) - excess_gradient) / self._pivot
        return (self.sides * self._weights * (shifts - move)).sum(axis=0), move

    def excess_move(self, base_move: Floats, residual_move: Floats) -> Floats:
        return base_move + (self.sides * self._weights).sum(axis=0) / self._pivot * residual_move
