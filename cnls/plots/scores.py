"""The report's plots of DEA scores, alone and against those of other methods."""

from itertools import combinations
from math import ceil
from typing import Any

import numpy as np

from cnls.analysis.side_by_side import Scores, SideBySide, rank_correlation
from cnls.plots.style import DATA, FIT, FRONTIER
from cnls.results.sections import show


def by_rank(scores: Scores, ax: Any) -> None:
    values = scores.values[np.argsort(scores.shortfalls)]
    values = values[~np.isnan(values)]
    if len(values):
        ax.stairs(values, np.arange(len(values) + 1) + 0.5, fill=True, color=FIT, alpha=0.8)
        ax.axhline(values.mean(), linestyle="--", color=FRONTIER, label=f"mean {values.mean():.3g}")
        ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
        ax.set_xlim(0.5, len(values) + 0.5)
    else:
        ax.text(0.5, 0.5, "No unit is scored", ha="center", transform=ax.transAxes)
    ax.set(xlabel="Units, from the most efficient", ylabel=scores.label)
    ax.spines[["top", "right"]].set_visible(False)


def pairs_of(comparison: SideBySide) -> list[tuple[Scores, Scores]]:
    """Return each two methods that both score some unit."""
    pairs = combinations(comparison.scores, 2)
    return [(one, other) for one, other in pairs if not np.isnan(one.values + other.values).all()]


def pairs_layout(comparison: SideBySide) -> tuple[int, int]:
    count = len(pairs_of(comparison))
    return ceil(count / 3), min(count, 3)


def in_pairs(comparison: SideBySide, ax: Any) -> None:
    """Put a panel for each two methods in the place of `ax`."""
    figure, grid = ax.figure, ax.get_subplotspec().subgridspec(*pairs_layout(comparison))
    ax.remove()
    for place, (one, other) in enumerate(pairs_of(comparison)):
        panel = figure.add_subplot(grid[place], xlabel=one.label, ylabel=other.label)
        panel.scatter(one.values, other.values, s=14, color=FIT, alpha=0.6, linewidths=0)
        if one.measure == other.measure:
            top = np.nanmax([one.values, other.values])
            panel.axline((top, top), slope=1, color=DATA, linewidth=0.8, linestyle="--")
        correlation = show(round(rank_correlation(one, other), 2))
        panel.set_title(f"Rank correlation {correlation}", fontsize="medium")
        panel.spines[["top", "right"]].set_visible(False)
