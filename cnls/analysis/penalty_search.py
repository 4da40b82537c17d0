"""Which penalties to try, and which to keep. A weight is a power of ten."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cnls.data.sample import Floats


class Trial(NamedTuple):
    penalty: str
    power: float

    @property
    def weight(self) -> float:
        return 10.0**self.power


NO_PENALTY = Trial("none", -np.inf)
# Cross-validated errors are noisy, and the lowest is often a worse choice than this weight, which
# suits most data. So a trial's gain over it counts less this many of the gain's standard errors.
USUAL, CAUTION = Trial("smooth", -0.5), 1.5
FIRST = [
    USUAL,
    NO_PENALTY,
    *(Trial("smooth", power) for power in (-1.5, 0.5)),
    *(Trial("ridge", power) for power in (-2.5, -1.5, -0.5)),
]
LOWEST_POWER, HIGHEST_POWER = -4.5, 2.5

# Each trial's loss on every held-out row or unit, with NaN where a fit failed.
Losses = dict[Trial, Floats]


def search(evaluate: Callable[[list[Trial]], Iterable[Floats]]) -> Losses:
    """Follow the leading penalty by factors of ten, then look halfway to its neighbours."""
    losses: Losses = {}

    def add(trials: list[Trial]) -> bool:
        if new := [each for each in trials if each not in losses]:
            losses.update(zip(new, evaluate(new), strict=True))
        return bool(new)

    def around_leader(step: float) -> list[Trial]:
        penalty, power = choice({key: each for key, each in losses.items() if key != NO_PENALTY})
        powers = (power - step, power + step)
        return [Trial(penalty, each) for each in powers if LOWEST_POWER <= each <= HIGHEST_POWER]

    add(FIRST)
    while add(around_leader(1.0)):
        pass
    add(around_leader(0.5))
    return losses


def choice(losses: Losses) -> Trial:
    """Return the trial whose gain over the usual one is the largest, taken cautiously."""

    def risk(trial: Trial) -> float:
        if np.isnan(losses[trial]).any():
            return np.inf
        if np.isnan(losses[USUAL]).any():
            return float(losses[trial].mean())
        excess = losses[trial] - losses[USUAL]
        size = np.abs(excess).max() or 1.0  # squares of large losses would overflow
        return float(excess.mean() + CAUTION * size * np.std(excess / size) / np.sqrt(len(excess)))

    return min(losses, key=risk)
