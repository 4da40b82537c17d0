"""FDH: a unit has one peer, so trying them all needs no solver."""

import numpy as np

from cnls.analysis.envelopment.programmes import Answers, Programmes, bar, blocks

TIE = 1e-12


def solve_free_disposal(programmes: Programmes) -> Answers:
    """Of the peers that allow the longest step, take the one that leaves the most slack."""
    answers = Answers.blank(*programmes.own.shape)
    columns = programmes.columns[:, :-1].T.copy()
    # The same tie is settled the same way whatever the rounding.
    totals = columns.sum(axis=0) + TIE * np.abs(columns).sum(axis=0) * np.arange(columns.shape[1])
    for block in blocks(len(programmes.own), columns.shape[1]):
        own, directions = programmes.own[block], programmes.directions[block]
        steps = np.full((len(own), columns.shape[1]), np.inf)
        for row, values in enumerate(columns):
            # Without a direction, a row allows any step or none; 0/0 is NaN, which fmin skips.
            with np.errstate(divide="ignore", invalid="ignore"):
                np.fmin(steps, (own[:, [row]] - values) / np.abs(directions[:, [row]]), out=steps)
        bar(steps, programmes.barred[block], -np.inf)
        best = steps.max(axis=1, keepdims=True)
        feasible = np.isfinite(best[:, 0])
        tied = steps >= best - TIE * np.abs(best)
        answers.steps[block] = np.where(feasible, best[:, 0], np.nan)
        answers.peers[block, 0] = np.where(tied, totals, np.inf).argmin(axis=1)
        answers.shares[block, 0] = feasible
    return answers
