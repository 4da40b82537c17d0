"""A panel's units over time."""

from typing import Any

import numpy as np

from cnls.analysis.panels import Panel
from cnls.errors import InputError
from cnls.parameters import described
from cnls.plots.style import FIT, FRONTIER, axes_for

MOST_UNITS = 300
# A small chart's place within its cell, as shares of the cell; its name stands above it.
WIDTH, HEIGHT, LONGEST_NAME = 0.9, 0.72, 11


def over_time_layout(panel: Panel) -> tuple[int, tuple[float, float]]:
    """Return the number of columns, and the figure's size in inches."""
    count = min(len(panel._rows.units), MOST_UNITS)
    columns = int(np.clip(np.ceil(np.sqrt(1.5 * count)), 2, 8))
    return columns, (9.6, 0.7 + -(-count // columns) * min(7.2 / columns, 1.8))


@described(panel="A result of `cnls.panel`.")
def over_time(panel: Panel, ax: Any = None) -> Any:
    """A small chart for each unit, by rank: its efficiency, and each period's, noise included.

    Of more than 300 units it shows the best 150 and the worst 150.

    Examples
    --------
    >>> farms = cnls.data.read_table("farms")
    >>> result = cnls.panel(farms[["land", "labour"]], farms["output"], farms["farm"])
    >>> ax = cnls.plots.over_time(result)
    """
    if not isinstance(panel, Panel):
        raise InputError(f"over_time takes the result of cnls.panel, not {type(panel).__name__}.")
    rows, scores, observed = panel._rows, panel._scores, panel._observed
    columns, size = over_time_layout(panel)
    ax, order = axes_for(ax, size), np.argsort(scores["rank"], kind="stable")
    if len(order) > MOST_UNITS:
        order = np.r_[order[: MOST_UNITS // 2], order[-MOST_UNITS // 2 :]]
    time, span = _times(panel)
    known = np.r_[observed[np.isfinite(observed)], 1.0]
    # One wild row would flatten every chart.
    low, high = min(known.min(), 0.99), min(known.max(), 2.0)

    def height(values: Any) -> Any:
        return HEIGHT * (0.06 + 0.88 * np.clip((values - low) / (high - low), 0, 1))

    paths: list[Any] = []
    corners = np.column_stack(np.divmod(np.arange(len(order)), columns)[::-1]) * [1, -1]
    for unit, (left, bottom) in zip(order, corners, strict=True):
        own = np.flatnonzero(rows.unit == unit)
        own = own[np.argsort(time[own])]
        across = left + WIDTH * (0.05 + 0.9 * time[own])
        paths += [np.column_stack((across, bottom + height(observed[own]))), [[np.nan] * 2]]
        name, score = str(rows.units[unit]), scores["efficiency"][unit]
        name = name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "\u2026"
        title = f"#{scores['rank'][unit]}  {name}" + f": {score:.0%}" * bool(score == score)
        ax.text(left, bottom + HEIGHT + 0.04, title, size=7.5, parse_math=False, in_layout=False)
    lefts, bottoms = corners.T
    ax.bar(lefts, HEIGHT, WIDTH, bottoms, align="edge", color="#f1f4f7")
    levels = bottoms + height(scores["efficiency"][order])
    ax.hlines(bottoms + height(1.0), lefts, lefts + WIDTH, FRONTIER, "--", label="frontier", lw=0.8)
    ax.hlines(levels, lefts, lefts + WIDTH, "black", label="the unit's efficiency", lw=0.8)
    ax.plot(*np.vstack(paths).T, ".-", color=FIT, lw=1, ms=3.5, label="each period, with its noise")
    ax.set(xlim=(0, columns - 1 + WIDTH), ylim=(bottoms.min(), 1))
    ax.set_axis_off()
    scale = f"Across: {span}. Up: efficiency, {low:.0%} to {high:.0%}."
    legend = ax.legend(
        title=scale, frameon=False, fontsize="small", ncols=3, loc="lower center",
        bbox_to_anchor=(0.5, 1),
    )  # fmt: skip
    legend.get_title().set_parse_math(False)
    return ax


def _times(panel: Panel) -> tuple[Any, str]:
    """Return each row's time from 0 to 1, and that span in words."""
    rows = panel._rows
    if rows.period is None:
        order, time = np.argsort(rows.unit, kind="stable"), np.empty(len(rows.unit))
        time[order] = np.arange(len(order)) - np.repeat(
            rows.sizes.cumsum() - rows.sizes, rows.sizes
        )
        span = "the unit's rows, in the order of the data"
    else:
        time = np.array(rows.times or range(len(rows.periods)), float)[rows.period]
        span = f"{rows.period_name} {rows.periods[0]} to {rows.periods[-1]}"
        span += ", in the order of the data" * (rows.times is None)
    return (time - time.min()) / np.ptp(time), span
