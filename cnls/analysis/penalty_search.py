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


class Ladder(NamedTuple):
    """The powers that a penalty starts from, and the range that it stays in."""

    starts: tuple[float, ...]
    lowest: float
    highest: float


NO_PENALTY = Trial("none", -np.inf)
LADDERS = {"ridge": Ladder((-3.0, -2.0), -5, 1), "smooth": Ladder((-1.0, 0.0), -5, 3)}

# Each trial's loss on every held-out row, with NaN where a fit failed.
Losses = dict[Trial, Floats]


def search(evaluate: Callable[[list[Trial]], Iterable[Floats]]) -> Losses:
    """Walk each penalty downhill by factors of ten, then look either side of the best."""
    losses: Losses = {}

    def add(trials: Iterable[Trial]) -> bool:
        if new := [each for each in trials if each not in losses]:
            losses.update(zip(new, evaluate(new), strict=True))
        return bool(new)

    add([NO_PENALTY, *(Trial(name, p) for name, each in LADDERS.items() for p in each.starts)])
    while add(each for name in LADDERS for each in _around(_best(losses, name), 1.0)):
        pass
    add(_around(choice(losses), 0.5))
    return losses


def choice(losses: Losses) -> Trial:
    return _best(losses, "none", *LADDERS)


def _best(losses: Losses, *penalties: str) -> Trial:
    trials = [each for each in losses if each.penalty in penalties]
    return min(trials, key=lambda each: np.nan_to_num(losses[each].sum(), nan=np.inf))


def _around(trial: Trial, step: float) -> list[Trial]:
    if trial == NO_PENALTY:
        return []
    ladder, powers = LADDERS[trial.penalty], (trial.power - step, trial.power + step)
    return [Trial(trial.penalty, p) for p in powers if ladder.lowest <= p <= ladder.highest]
