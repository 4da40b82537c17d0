"""One step: Mehrotra's predictor and corrector, then Gondzio's corrector."""

from dataclasses import dataclass

import numpy as np

from cnls.data.sample import Floats
from cnls.solvers.structured.iterate import Iterate, Move
from cnls.solvers.structured.jit import compiled
from cnls.solvers.structured.newton import NewtonSystem

TO_BOUNDARY = 0.99


@dataclass(frozen=True)
class Tactics:
    """`overstep` is the share of rows that may be stepped past; see NewtonSystem for `softness`."""

    overstep: float
    softness: float


def step(iterate: Iterate, system: NewtonSystem, tactics: Tactics, least_mu: float) -> None:
    """Aim no lower than `least_mu`: past that, only the other errors are left to remove."""
    slack, multiplier, mu = iterate.slack, iterate.multiplier, iterate.mu
    product = slack * multiplier
    move = system.direction(-product, 0.0)
    if not len(slack):
        iterate.advance(move, 1.0)
        return
    predicted = _predicted_mu(slack, multiplier, move.slack, move.multiplier)
    target = max(mu * min(1.0, max(predicted / mu, 0.0) ** 3), least_mu)
    change = target - product - move.slack * move.multiplier
    move = system.direction(change, target)
    if (length := _longest(move.rate)) < 0.9:
        trial = 1.0 if tactics.overstep else min(1.0, 1.5 * length + 0.3)
        change += _to_centre(slack, multiplier, move.slack, move.multiplier, trial, target)
        corrected = system.direction(change, target)
        move = corrected if _is_better(corrected, move, tactics) else move
    if not tactics.overstep or _longest(move.rate) > 0.9:
        iterate.advance(move, _longest(move.rate / TO_BOUNDARY))
    else:
        blocking = move.rate[move.rate > TO_BOUNDARY]
        rank = len(blocking) - 1 - int(tactics.overstep * len(slack))
        length = 1.0 if rank < 0 else TO_BOUNDARY / float(np.partition(blocking, rank)[rank])
        iterate.advance(move, length, 0.3 * max(target, (1 - length) * mu))


def _is_better(move: Move, other: Move, tactics: Tactics) -> bool:
    if tactics.overstep:
        return bool(np.count_nonzero(move.rate > 1) < np.count_nonzero(other.rate > 1))
    return _longest(move.rate) > 1.01 * _longest(other.rate)


def _longest(rate: Floats) -> float:
    return 1 / float(rate.max(initial=1.0))


@compiled
def _predicted_mu(
    slack: Floats, multiplier: Floats, d_slack: Floats, d_multiplier: Floats
) -> float:
    """Return the mean product after the longest step in the slacks, and in the multipliers."""
    primal = dual = 1.0
    for r in range(len(slack)):
        if slack[r] + primal * d_slack[r] < 0:
            primal = -slack[r] / d_slack[r]
        if multiplier[r] + dual * d_multiplier[r] < 0:
            dual = -multiplier[r] / d_multiplier[r]
    total = 0.0
    for r in range(len(slack)):
        total += (slack[r] + primal * d_slack[r]) * (multiplier[r] + dual * d_multiplier[r])
    return total / len(slack)


def _to_centre(
    slack: Floats, multiplier: Floats, d_slack: Floats, d_multiplier: Floats,
    length: float, target: float,
) -> Floats:  # fmt: skip
    """Return the changes that would bring the products after a step near the target."""
    reached = (slack + length * d_slack) * (multiplier + length * d_multiplier)
    return np.maximum(np.clip(reached, 0.1 * target, 10 * target) - reached, -10 * target)
