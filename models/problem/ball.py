"""A ball that holds every plane's slopes, and its row `(1 - norm^2) / 2 >= 0`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cnls.data.sample import Floats

# A multiplier is sought between these powers of e, to the last digit.
LOG_RANGE, BISECTIONS = (-200.0, 200.0), 62


@dataclass(frozen=True, eq=False)
class Ball:
    """The slopes whose norm is at most one, when each is divided by its own radius."""

    radii: Floats

    def norms(self, beta: Floats) -> Floats:
        return np.linalg.norm(beta / self.radii, axis=-1)

    def slack(self, beta: Floats) -> Floats:
        return (1 - self.norms(beta) ** 2) / 2

    @property
    def curvature(self) -> Floats:
        """Less the slack's second derivative in each slope. Times beta, it is less the first."""
        return self.radii**-2.0

    def breaches(self, beta: Floats) -> Floats:
        """Return the share by which each plane is outside, or for a steep plane its distance."""
        return (self.norms(beta) - 1) * np.maximum(np.abs(beta).max(axis=1), 1)

    def shares_inside(self, start: Floats, beta: Floats) -> Floats:
        """Return how much of the way from slopes inside to each plane's stays inside."""
        start, move = start / self.radii, (beta - start) / self.radii
        along, room = move @ start, max(1 - float(start @ start), 0.0)
        below = along + np.sqrt(along**2 + room * (move**2).sum(axis=1))
        return room / np.maximum(below, max(room, 1e-300))

    def multipliers(self, slopes_at: Callable[[Floats], Floats], planes: int) -> Floats:
        """Return the row's least multiplier that keeps each plane inside, by bisection.

        `slopes_at` gives the slopes that each plane would choose, given those multipliers.
        """
        low, high = (np.full(planes, end) for end in LOG_RANGE)
        is_held = self.norms(slopes_at(np.exp(low))) > 1
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            outside = self.norms(slopes_at(np.exp(middle))) > 1
            low, high = np.where(outside, middle, low), np.where(outside, high, middle)
        return np.exp(high) * (is_held & (high < LOG_RANGE[1]))
