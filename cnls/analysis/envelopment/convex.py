"""DEA: find the frontier's units, solve against those, and check against all."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from cnls.analysis.envelopment.check import proved
from cnls.analysis.envelopment.programmes import NOBODY, Answers, Programmes
from cnls.analysis.envelopment.simplex import ROUNDING, TIE, cleaned, solve_together
from cnls.data.sample import Ints
from cnls.errors import NotCertifiedError

FIRST_UNITS = 200
CLEARLY_INSIDE = 1e-6


def solve_convex(programmes: Programmes, name: Callable[[int], str]) -> Answers:
    """Return proved answers, or raise for the unit that `name` words."""
    answers, frontier = Answers.blank(*programmes.own.shape), frontier_columns(programmes)
    # Without one of its own units, the frontier may fall back on any other.
    apart = np.isin(programmes.barred, frontier)
    others = programmes.take(~apart)
    found = solve_together(
        replace(others, columns=others.columns[frontier], barred=np.full(len(others.own), NOBODY))
    )
    answers.put(~apart, replace(found, peers=frontier[found.peers]))
    answers.put(apart, solve_together(programmes.take(apart)))
    for unit in np.flatnonzero(~proved(programmes, answers)).tolist():
        alone = programmes.take([unit])
        answer = solve_with_highs(alone)
        if not proved(alone, answer)[0]:
            raise NotCertifiedError(
                f"The score of {name(unit)} could not be proved against its dual. Look for "
                "values that are many orders of magnitude from the rest of their column."
            )
        answers.put([unit], answer)
    return answers


def frontier_columns(programmes: Programmes) -> Ints:
    """Return the columns that no mix beats in every input and output. No other is ever a peer."""
    count = len(programmes.columns)
    order = np.random.default_rng(0).permutation(count)  # files often come sorted
    kept, seen = order[:FIRST_UNITS], FIRST_UNITS
    while seen < count:
        more = _unbeaten(programmes, order[seen : 2 * seen], kept)
        kept, seen = np.r_[kept, more], 2 * seen
        if len(kept) > max(count // 3, FIRST_UNITS):  # too many to be worth the search
            return np.sort(np.r_[kept, order[seen:]])
        kept = _unbeaten(programmes, kept, kept)
    return np.sort(kept)


def _unbeaten(programmes: Programmes, tried: Ints, against: Ints) -> Ints:
    columns, own = programmes.columns[against], programmes.columns[tried]
    trial = Programmes(columns, programmes.senses, own, own, np.full(len(own), NOBODY))
    trial = replace(trial, directions=trial.sizes * programmes.slack_gains)
    return tried[~(solve_together(trial, slacks=False).steps > CLEARLY_INSIDE)]


def solve_with_highs(alone: Programmes) -> Answers:
    """Solve one unit's programme over all the columns. A failure gives an answer of no proof."""
    sizes, rows, count = alone.sizes[0], len(alone.senses), len(alone.columns)
    vectors = np.vstack([alone.columns, np.diag(alone.senses), alone.directions]) / sizes
    lengths = np.abs(vectors).max(axis=1)
    lengths[lengths == 0] = 1.0
    matrix, own = (vectors / lengths[:, None]).T, alone.own[0] / sizes
    bounds = np.tile([0.0, np.inf], (len(vectors), 1))
    bounds[-1, 0] = -np.inf
    bounds[alone.barred[alone.barred != NOBODY], 1] = 0.0
    answer = Answers.blank(1, rows)

    best = _maximise(np.arange(len(vectors)) == len(vectors) - 1, matrix, own, bounds)
    if not best.success:  # the prices of the least miss prove that there is no mix
        gains = np.r_[np.zeros(len(vectors)), -np.ones(2 * rows)]
        misses = np.hstack([matrix, np.eye(rows), -np.eye(rows)])
        least = _maximise(gains, misses, own, np.vstack([bounds, [[0, np.inf]] * 2 * rows]))
        if least.success:
            answer.prices[:] = cleaned(-least.eqlin.marginals[None]) / sizes
        return answer
    prices = cleaned(-best.eqlin.marginals[None])[0]
    prices[prices * alone.senses < 0] = 0.0
    bounds[:-1][(prices @ matrix > TIE * np.abs(prices) @ np.abs(matrix))[:-1], 1] = 0.0
    gains = np.r_[np.zeros(count), alone.slack_gains, 0.0] / lengths
    slackest = _maximise(gains / gains.max(), matrix, own, bounds)
    if slackest.success:
        amounts = np.where(np.abs(slackest.x) > 10 * ROUNDING, slackest.x, 0.0) / lengths
        peers = np.flatnonzero(amounts[:count] > 0)[:rows]
        answer.steps[0], answer.prices[0] = amounts[-1], prices / sizes / lengths[-1]
        answer.peers[0, : len(peers)], answer.shares[0, : len(peers)] = peers, amounts[peers]
    return answer


def _maximise(gains: Any, matrix: Any, own: Any, bounds: Any) -> Any:
    from scipy.optimize import linprog

    options = {"primal_feasibility_tolerance": TIE, "dual_feasibility_tolerance": TIE}
    return linprog(
        -1.0 * gains, A_eq=matrix, b_eq=own, bounds=bounds, method="highs-ds", options=options
    )
