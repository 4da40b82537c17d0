"""The highest of many points under each of many tilts, exactly, without an n-by-n array.

Similar tilts are won by few points. So the tilts are halved again and again, each half keeps only
the points that could win somewhere in its box, and what is left is multiplied out.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cnls.data.sample import Floats, Ints

BLOCK_ENTRIES = 1 << 17
# Halving costs more than it saves below this many pairs, or this many tilts for each input.
FEW_PAIRS, FEW_TILTS = 400_000, 32
# Boxes are too wide to rule much out with fewer tilts than this for each orthant.
TILTS_FOR_BOXES = 200
THREADED_PAIRS = 2e7
HULL_PAIRS = 1e7

_threads = ContextVar("threads", default=1)


@contextmanager
def search_threads(count: int) -> Iterator[None]:
    """Let large searches use `count` threads. BLAS should be held at one meanwhile."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def blocks(rows: int, columns: int) -> Iterator[slice]:
    """Cut `rows` into runs whose product with `columns` stays in the processor's cache."""
    step = max(1, BLOCK_ENTRIES // max(columns, 1))
    return (slice(first, min(first + step, rows)) for first in range(0, rows, step))


class Cloud:
    """Points with heights, to be searched once or many times."""

    def __init__(self, points: Floats, heights: Floats) -> None:
        self.points, self.heights = points, heights
        self._table = np.ascontiguousarray(np.vstack((heights, -points.T)))

    def highest(self, slopes: Floats) -> Ints:
        """For each row b of `slopes`, return the i of the largest `heights[i] - b . points[i]`."""
        pairs = len(self.points) * len(slopes)
        if slopes.shape[1] == 1 and pairs > HULL_PAIRS:
            corners, edge_slopes = self._hull
            return corners[np.searchsorted(-edge_slopes, -slopes[:, 0])]
        factors = np.ones((slopes.shape[1] + 1, len(slopes)))
        factors[1:] = slopes.T
        threads = _threads.get() if pairs > THREADED_PAIRS else 1
        if pairs <= 8 * FEW_PAIRS or len(slopes) < TILTS_FOR_BOXES * 2 ** slopes.shape[1]:
            if threads == 1:
                return _best_columns(factors, self._table)
            runs = np.array_split(factors, 8 * threads, axis=1)
            return np.concatenate(_map(lambda run: _best_columns(run, self._table), runs, threads))
        parts = [_Part(factors, np.arange(len(slopes)), self._table, np.arange(len(self.points)))]
        for _ in range(threads.bit_length() + 1):
            parts = [half for part in parts for half in part.halves() or [part]]
        winner = np.empty(len(slopes), np.int64)
        _map(lambda part: part.search(winner), parts, threads)
        return winner

    @cached_property
    def _hull(self) -> tuple[Ints, Floats]:
        return upper_hull(self.points[:, 0], self.heights)


@dataclass(frozen=True)
class _Part:
    """Some tilts as columns (1, b), and as columns (height, -x) all points that could win one."""

    factors: Floats
    tilts: Ints
    table: Floats
    points: Ints

    def search(self, winner: Ints) -> None:
        halves = self.halves()
        if not halves:
            winner[self.tilts] = self.points[_best_columns(self.factors, self.table)]
        for half in halves:
            half.search(winner)

    def halves(self) -> list["_Part"]:
        """Split the tilts where they move the points most, or return nothing if they are few."""
        factors, count = self.factors, len(self.tilts)
        if count < 2 * FEW_TILTS * (len(factors) - 1) or count * len(self.points) <= FEW_PAIRS:
            return []
        with np.errstate(all="ignore"):  # a bound that overflows rules nothing out
            sample = self.table[:, :: 1 + len(self.points) // 64]
            spread = np.ptp(factors, axis=1) * sample.std(axis=1)
            order = np.argpartition(factors[spread.argmax()], count // 2)
            return [self._narrowed(half) for half in (order[: count // 2], order[count // 2 :])]

    def _narrowed(self, chosen: Ints) -> "_Part":
        """Keep the chosen tilts, and drop each point that one rival beats all over their box."""
        factors, table = self.factors.take(chosen, axis=1), self.table
        low, high = factors.min(axis=1), factors.max(axis=1)
        middle = (low + high) / 2
        lead = table - table[:, (factors.mean(axis=1) @ table).argmax(), None]
        # Wider by more than the rounding of the bound, which is relative to the terms of `lead`.
        rounding = 4 * len(table) * np.finfo(float).eps * (np.abs(low) + np.abs(high))
        bound = middle @ lead
        bound += ((high - low) / 2 + rounding) @ np.abs(lead, out=lead)
        kept = np.flatnonzero(~(bound < 0))
        if len(kept) > 0.9 * len(bound):
            return _Part(factors, self.tilts[chosen], table, self.points)
        return _Part(factors, self.tilts[chosen], table.take(kept, axis=1), self.points[kept])


def _map(function: Callable[[Any], Any], items: list[Any], threads: int) -> list[Any]:
    if threads == 1:
        return [function(each) for each in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))


def _best_columns(factors: Floats, table: Floats) -> Ints:
    """Return where each row of `factors.T @ table` is largest."""
    places = np.empty(factors.shape[1], np.int64)
    for block in blocks(len(places), table.shape[1]):
        places[block] = (factors.T[block] @ table).argmax(axis=1)
    return places


def upper_hull(x: Floats, heights: Floats) -> tuple[Ints, Floats]:
    """Return the corners of the upper hull of points in a plane, and its falling edge slopes."""
    order = np.lexsort((-heights, x))
    order = order[np.r_[True, np.diff(x[order]) > 0]]
    xs, ys = x[order].tolist(), heights[order].tolist()
    corners: list[int] = [0]
    slopes: list[float] = []
    for i in range(1, len(xs)):
        while True:
            slope = (ys[i] - ys[corners[-1]]) / (xs[i] - xs[corners[-1]])
            if not slopes or slope < slopes[-1]:
                break
            corners.pop()
            slopes.pop()
        corners.append(i)
        slopes.append(slope)
    return order[corners], np.array(slopes)
