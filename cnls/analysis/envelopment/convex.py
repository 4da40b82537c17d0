"""DEA: find the frontier's units, solve against those, and check against all."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cnls.analysis.envelopment.check import proved
from cnls.analysis.envelopment.exact import solve_exactly
from cnls.analysis.envelopment.programmes import NOBODY, Answers, Programmes
from cnls.analysis.envelopment.simplex import solve_together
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
    left = np.flatnonzero(~proved(programmes, answers))
    again = programmes.take(left)
    answers.put(left, found := solve_exactly(again))
    for unit in left[~proved(again, found)][:1]:
        raise NotCertifiedError(
            f"The score of {name(unit)} could not be proved against its dual. Look for values "
            "that are many orders of magnitude from the rest of their column."
        )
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
