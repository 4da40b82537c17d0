"""Each answer against its dual, over all the reference units.

Every error is measured against the terms of its own sum, so the check has no units.
"""

import numpy as np

from cnls.analysis.envelopment.programmes import (
    Answers,
    Programmes,
    bar,
    blocks,
    margins,
    with_sizes,
)
from cnls.data.sample import Flags, Floats

TOLERANCE = 1e-8


def proved(programmes: Programmes, answers: Answers) -> Flags:
    """Tell where the mix reaches the step and the prices rule out a longer one, or where the
    prices rule out every step of a programme that is called infeasible."""
    prices, steps = answers.prices, answers.steps
    bound, bound_size = _sum_and_size(prices * programmes.own)
    rate, rate_size = _sum_and_size(prices * programmes.directions)
    optimal = (
        _reaches(programmes, answers)
        & (np.abs(rate - 1) <= TOLERANCE)
        & (np.abs(bound - steps) <= TOLERANCE * (bound_size + np.abs(steps)))
    )
    infeasible = (np.abs(rate) <= TOLERANCE * rate_size) & (bound < -TOLERANCE * bound_size)
    return np.where(np.isnan(steps), infeasible, optimal) & _none_gains(programmes, prices)


def _sum_and_size(terms: Floats) -> tuple[Floats, Floats]:
    return terms.sum(axis=1), np.abs(terms).sum(axis=1)


def _reaches(programmes: Programmes, answers: Answers) -> Flags:
    moved = answers.steps[:, None] * programmes.directions
    left = programmes.own - moved - answers.mixed(programmes.columns)
    size = np.abs(programmes.own) + np.abs(moved) + answers.mixed(np.abs(programmes.columns))
    excess = np.where(programmes.senses == 0, np.abs(left), -programmes.senses * left)
    allowed = (answers.peers != programmes.barred[:, None]) | (answers.shares == 0)
    return (excess <= TOLERANCE * size).all(axis=1) & (allowed & (answers.shares >= 0)).all(axis=1)


def _none_gains(programmes: Programmes, prices: Floats) -> Flags:
    columns, lenient = with_sizes(programmes.columns), margins(prices, TOLERANCE)
    holds = (prices * programmes.senses).min(axis=1) >= 0
    for block in blocks(len(prices), len(programmes.columns)):
        costs = lenient[block] @ columns
        bar(costs, programmes.barred[block], 0.0)
        holds[block] &= costs.min(axis=1) >= 0
    return holds
