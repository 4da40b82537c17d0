"""Whether a row's values are a statistic of other rows, and how likely that is by chance."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from cnls.data.sample import Floats

STATISTICS: dict[str, list[Any]] = {
    "sum": [np.nansum],
    "mean": [np.nanmean],
    "median": [np.nanmedian],
    "minimum": [np.nanmin],
    "maximum": [np.nanmax],
    "deviation": [partial(np.nanstd, ddof=1), np.nanstd],
    "variance": [partial(np.nanvar, ddof=1), np.nanvar],
    "count": [lambda block, axis: np.isfinite(block).sum(axis)],
    "quartile": [partial(np.nanpercentile, q=q) for q in (25, 50, 75)],
    "whole": [np.nansum, np.nanmean],
}
_STEPS = 10.0 ** np.arange(9, -10, -1)


def last_digit(values: Floats) -> Floats:
    """Return the size of each value's last digit that is not 0: 100 for 1300, 0.1 for 2.5."""
    scaled = values[..., None] / _STEPS
    whole = (np.abs(scaled - np.round(scaled)) <= 1e-12 * np.abs(scaled)) | np.isnan(scaled)
    return np.where(whole.any(-1), _STEPS[whole.argmax(-1)], 0.0)


class Block:
    """Rows that another row may sum up."""

    def __init__(self, values: Floats) -> None:
        self.values, self.size = values, len(values)
        self._sample = values[:: 1 + len(values) // 200]
        self._known: dict[Any, Floats] = {}

    def statistic(self, function: Callable[..., Any]) -> Floats:
        if function not in self._known:
            self._known[function] = function(self.values, axis=0)
        return self._known[function]

    def agreement(self, row: Floats, kind: str, loose: bool) -> tuple[Any, float]:
        """Return the columns in which the row is the statistic, and the chance that an ordinary
        row comes as close. A `loose` match may be rounded to tens or hundreds."""
        results = (self._compare(row, each, loose) for each in STATISTICS[kind])
        return max(results, key=lambda result: (result[0].sum(), -result[1]))

    def _compare(self, row: Floats, function: Any, loose: bool) -> tuple[Any, float]:
        expected = self.statistic(function)
        miss, size = np.abs(row - expected), np.abs(expected)
        if not (miss <= 0.03 * size + 0.5).any():
            return np.zeros(len(row), bool), 1.0
        step, own, summing = self._step, last_digit(row), function is np.nansum
        # The parts of a sum were rounded one by one.
        parts = min(self.size / 2, np.sqrt(self.size)) if summing else 0.5
        allowed = np.minimum(step * parts + np.minimum(own, step) / 2, 0.03 * size)
        if not summing:
            allowed = np.maximum(allowed, np.minimum(own, 1.0) / 2)
        if loose:
            allowed = np.maximum.reduce([allowed, np.minimum(own / 2, 0.03 * size), 1e-3 * size])
        agrees = (miss <= allowed + 1e-9 * size) & (row != 0)
        if not agrees.any():
            return agrees, 1.0
        sample = np.nan_to_num(self._sample)
        centre = np.median(sample, 0)
        spread = np.maximum(2 * np.median(np.abs(sample - centre), 0), np.abs(row - centre))
        window = np.maximum(2 * miss, np.minimum(own, step)) + 1e-12 * size
        chances = window[agrees] / (spread[agrees] * _independence(sample[:, agrees]))
        return agrees, float(np.prod(np.fmin(chances, 1)))

    @cached_property
    def _step(self) -> Floats:
        return last_digit(self._sample[:: 1 + len(self._sample) // 30]).min(0)


def _independence(sample: Floats) -> Floats:
    """Columns that move together agree together, so the later ones are less evidence."""
    correlation = np.atleast_2d(np.corrcoef(sample.T))
    closest = np.nan_to_num(np.tril(correlation**2, -1)).max(1) * (len(sample) > 2)
    return np.sqrt(np.maximum(1 - closest, 0))


def runs_that_add_up(values: Floats, least: int) -> Iterator[tuple[int, slice]]:
    """Yield each row that is near the sum of `least` or more rows right above or below it."""
    count = len(values)
    values = np.nan_to_num(values)
    positive = np.flatnonzero((values >= 0).all(0) & values.any(0))
    if count <= least or not len(positive):
        return
    steps = last_digit(values[:: 1 + count // 30]).min(0)
    lead = positive[np.argmax(values[:200, positive].sum(0) / (steps[positive] + 1e-12))]
    for backward in (False, True):
        ordered = values[::-1] if backward else values
        sums = np.concatenate([[0], np.cumsum(ordered[:, lead])])
        ends = np.arange(least, count)
        nearest = sums[least:-1] - sums[: -least - 1]
        ends = ends[ordered[least:, lead] + least * steps[lead] >= nearest]
        target = sums[ends] - ordered[ends, lead]
        after = np.clip(np.searchsorted(sums, target), 1, count)
        starts = after - (target - sums[after - 1] < sums[after] - target)
        starts = np.minimum(starts, ends - least)
        votes = np.zeros(len(ends))
        for column in range(values.shape[1]):
            sums = np.concatenate([[0], np.cumsum(ordered[:, column])])
            miss = np.abs(sums[ends] - sums[starts] - ordered[ends, column])
            allowed = steps[column] * np.sqrt(ends - starts + 1) + 1e-12 * np.abs(sums[ends])
            votes += miss <= allowed
        near = 2 * votes > values.shape[1]
        for start, end in zip(starts[near].tolist(), ends[near].tolist(), strict=True):
            yield (
                (count - 1 - end, slice(count - end, count - start))
                if backward
                else (end, slice(start, end))
            )
