"""Observation weights. A whole weight equals that many copies of the row."""

import numpy as np

from cnls.errors import InputError
from cnls.models.problem.kinds import Term


class Weights(Term):
    keyword = "weights"

    @property
    def applies(self) -> bool:
        return bool((self.sample.weights != 1).any())

    def check(self) -> None:
        sample = self.sample
        if len(negative := np.flatnonzero(sample.weights < 0)):
            raise InputError(
                f"The weight in {sample.where(negative[0])} is negative "
                f"({sample.weights[negative[0]]:g}). Weights must be zero or more."
            )
        if not sample.weights.any():
            raise InputError("All weights are zero: give at least one row a positive weight.")

    def words(self) -> str:
        return "weighted observations"
