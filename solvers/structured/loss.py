"""The loss's part of a Newton step. It only ever touches diagonals.

Half the loss of a residual e is `h e^2 / 2 + a e + ht t^2 / 2 + at t`, with an excess t that has
no rows (squares), the row `t >= side * e` (expectile), or that and `t >= 0` (quantile).
"""

import numpy as np

from cnls.data.sample import Floats
from cnls.models.problem.arrays import Problem


class Loss:
    """The coefficients above, and the elimination of t."""

    def __init__(self, problem: Problem) -> None:
        weights, zero = problem.weights, np.zeros(len(problem.y))
        above, below = problem.spec.loss_weights()
        self.n = len(weights)
        if problem.spec.loss == "quantile":
            self.h, self.a, self.ht, self.at = zero, above * weights / 2, zero, weights / 2
            self.side, self.rows = -1.0, 2 * self.n
        else:
            self.h, self.a = min(above, below) * weights, zero
            self.ht, self.at = abs(above - below) * weights, zero
            self.side, self.rows = np.sign(above - below), self.n * (above != below)
        self.excess = np.ones(self.n if self.rows else 0)

    def _halves(self, values: Floats) -> tuple[Floats, Floats | float]:
        return values[: self.n], values[self.n :] if self.rows > self.n else 0.0

    def row_values(self, residuals: Floats, excess: Floats) -> Floats:
        """Return the rows' values; being linear, it also maps a move to their change."""
        if not self.rows:
            return excess
        return np.concatenate((excess - self.side * residuals, excess))[: self.rows]

    def gradients(self, residuals: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        """Return the Lagrangian's derivatives in the residuals and in the excesses."""
        if not self.rows:
            return self.h * residuals, self.excess
        first, second = self._halves(multipliers)
        return (
            self.h * residuals + self.a + self.side * first,
            self.ht * self.excess + self.at - first - second,
        )

    def eliminate(self, row_weights: Floats) -> Floats:
        """Return each residual's curvature once its excess is eliminated."""
        if not self.rows:
            return self.h
        self._first, self._second = self._halves(row_weights)
        self._pivot = self.ht + self._first + self._second
        return self.h + self._first * (self.ht + self._second) / self._pivot

    def reduce(self, shift: Floats, excess_gradient: Floats) -> tuple[Floats, Floats]:
        """Return the change in the residuals' gradients and the excesses if no residual moves."""
        first, second = self._halves(shift)
        move = (self._first * first + self._second * second - excess_gradient) / self._pivot
        return self.side * self._first * (first - move), move

    def excess_move(self, base_move: Floats, residual_move: Floats) -> Floats:
        return base_move + self.side * self._first / self._pivot * residual_move
