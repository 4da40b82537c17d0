"""Each unit's linear programme, and the form of the answers.

    max t   subject to   mix @ columns + t * direction + senses * slack == own,   mix, slack >= 0

A column is a reference unit: its inputs, its outputs with a minus, its bads, and a 1 whose row
limits the sum of the mix. A row's sense is 1 for <=, -1 for >= and 0 for an equality.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from cnls.data.sample import Floats, Ints

# Constant returns leave the sum free: their row is all zeros.
SUM_SENSES = {"variable": 0, "constant": 1, "non-increasing": 1, "non-decreasing": -1}
NOBODY = -1
# The least that a unit's measure of one row may be, against its largest.
LEAST_SIZE = 1e-4
BLOCK_ENTRIES = 1 << 17


@dataclass(frozen=True)
class Programmes:
    """`barred` is the column that each unit may not use, or NOBODY."""

    columns: Floats
    senses: Floats
    own: Floats
    directions: Floats
    barred: Ints

    def take(self, units: Any) -> "Programmes":
        return replace(
            self, own=self.own[units], directions=self.directions[units], barred=self.barred[units]
        )

    @property
    def sizes(self) -> Floats:
        """Each unit's own measure of each row, so that a small unit is solved as well as any."""
        sizes = np.abs(self.own)
        largest = sizes[:, :-1].max(axis=1, keepdims=True)
        floored = np.maximum(sizes, LEAST_SIZE * largest)
        return np.where(sizes > 0, floored, largest + (largest == 0))

    @property
    def slack_gains(self) -> Floats:
        """What each row's slack counts for in the second stage. That of the sum is no slack."""
        return np.r_[self.senses[:-1], 0.0]


@dataclass(frozen=True)
class Answers:
    """A step is t: NaN if infeasible, and then the prices prove that. A mix is a few `shares` of
    the columns that `peers` numbers."""

    steps: Floats
    peers: Ints
    shares: Floats
    prices: Floats

    @classmethod
    def blank(cls, units: int, rows: int) -> "Answers":
        shape = units, rows
        return cls(np.full(units, np.nan), np.zeros(shape, int), np.zeros(shape), np.zeros(shape))

    def put(self, units: Any, others: "Answers") -> None:
        for field in fields(self):
            getattr(self, field.name)[units] = getattr(others, field.name)

    def mixed(self, columns: Floats) -> Floats:
        return np.einsum("uk,ukr->ur", self.shares, columns[self.peers])


def blocks(units: int, columns: int) -> list[slice]:
    """Cut the units so that a table of them against the columns stays in the cache."""
    size = max(1, BLOCK_ENTRIES // columns)
    return [slice(first, first + size) for first in range(0, units, size)]


def bar(table: Floats, barred: Ints, value: float) -> None:
    units = np.flatnonzero(barred != NOBODY)
    table[units, barred[units]] = value


def margins(prices: Floats, tolerance: float) -> Floats:
    """Times `with_sizes(columns)`: each column's cost, plus `tolerance` of the terms in it."""
    return np.hstack([prices, tolerance * np.abs(prices)])


def with_sizes(columns: Floats) -> Floats:
    return np.vstack([columns.T, np.abs(columns.T)])
