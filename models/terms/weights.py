"""Observation weights. A whole weight equals that many copies of the row."""

import numpy as np

from cnls.data.sample import Floats
from cnls.errors import InputError
from cnls.models.problem.kinds import Term


def as_copies(weights: Floats) -> Floats:
    """Return how many rows each stands for. Weights below one cannot be counts, so then the
    smallest stands for one row."""
    return weights / min(1.0, weights[weights > 0].min())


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
