"""Rows of inputs that are equal, or equal but for rounding."""

import numpy as np

from cnls.data.sample import Floats, Ints

# Input values closer than this share of their column's spread are ties.
TIE_RESOLUTION = 1e-7


def distinct_rows(x: Floats) -> tuple[Floats, Ints]:
    """Return the distinct rows in sorted order, and the place of each row among them."""
    order = np.lexsort(x.T[::-1])
    ordered = x[order]
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    place = np.empty(len(x), np.int64)
    place[order] = np.cumsum(is_new) - 1
    return np.ascontiguousarray(ordered[is_new]), place


def snap_near_ties(x: Floats) -> Floats:
    """Give one value to each tight, isolated cluster of values in a column.

    Telling them apart would take slopes of 1e7 and more that fit nothing but rounding. Crowded
    values that are not isolated, as at the short end of a heavy-tailed column, are left alone.
    """
    snapped = x.copy()
    for column, values in enumerate(x.T):
        levels, level = np.unique(values, return_inverse=True)
        low, high = np.quantile(values, [0.05, 0.95], method="nearest")
        steps, resolution = np.diff(levels), max(TIE_RESOLUTION * (high - low), 1e-15)
        # In a column that was not centred, the whole of it can be one cluster beside the origin.
        whole = levels[-1] - levels[0] <= TIE_RESOLUTION * abs(levels[0])
        if whole:
            snapped[:, column] = levels[0] + np.mean(values - levels[0])
            continue
        breaks = np.flatnonzero(steps > resolution)
        first, last = np.r_[0, breaks + 1], np.r_[breaks, len(levels) - 1]
        around = np.r_[np.inf, steps[breaks], np.inf]
        isolated = levels[last] - levels[first] <= 0.1 * np.minimum(around[:-1], around[1:])
        cluster = np.repeat(np.arange(len(first)), last - first + 1)
        snapped[:, column] = np.where(isolated[cluster], levels[first][cluster], levels)[level]
    return snapped
