"""The partial order of rows of inputs: a is below b if it is no greater in any input."""

from dataclasses import dataclass

import numpy as np

from cnls.data.sample import Flags, Floats, Ints
from cnls.models.problem.memory import require_memory
from cnls.models.problem.ties import distinct_rows

# Comparisons that are made at once.
BLOCK = 2**20


@dataclass(frozen=True, eq=False)
class Order:
    """Rows are comparable only within a `group`, and there `x` has every input increasing."""

    group: Ints
    x: Floats

    @classmethod
    def of(cls, x: Floats, signs: Floats) -> "Order":
        """A decreasing input is flipped, and those with no direction must be equal."""
        free = signs == 0
        group = distinct_rows(x[:, free])[1] if free.any() else np.zeros(len(x), np.int64)
        return cls(group, np.zeros((len(x), 1)) if free.all() else (x * signs)[:, ~free])

    def __len__(self) -> int:
        return len(self.group)

    def __getitem__(self, rows: Ints | slice) -> "Order":
        return Order(self.group[rows], self.x[rows])

    def distinct(self) -> tuple["Order", Ints]:
        """Return the distinct rows, each before all that are above it, and each row's place."""
        rows, place = distinct_rows(np.column_stack((self.group, self.x)))
        return Order(rows[:, 0].astype(np.int64), rows[:, 1:]), place

    def is_below(self, lower: Ints, upper: Ints) -> Flags:
        return (self.group[lower] == self.group[upper]) & (self.x[lower] <= self.x[upper]).all(1)

    def covering_pairs(self) -> tuple[Ints, Ints]:
        """Return the comparable pairs with no row between them, which imply all the others.

        The rows must be as `distinct` gives them.
        """
        if self.x.shape[1] == 1:
            followed = np.flatnonzero(self.group[1:] == self.group[:-1])
            return followed, followed + 1
        below, lower, counts = self._sets_below(), list[int](), []
        for row, left in enumerate(below):
            left, before = left ^ (1 << row), len(lower)
            while left:
                # The last row of a set has none of the others above it.
                lower.append(last := left.bit_length() - 1)
                left ^= left & below[last]
            counts.append(len(lower) - before)
            if len(lower) // 10**7 > before // 10**7:
                require_memory(
                    150.0 * len(lower), "The list of covering pairs", "Fit a sample of the rows."
                )
        return np.array(lower, np.int64), np.repeat(np.arange(len(self)), counts)

    def _sets_below(self) -> list[int]:
        """Return, as the bits of an integer, the rows at or below each row."""
        what = f"The order of {len(self):,} distinct rows"
        require_memory(len(self) ** 2 / 14, what, "Fit a sample of the rows, or round the inputs.")
        starts = np.searchsorted(self.group, self.group).tolist()
        below = [(2 << row) - (1 << start) for row, start in enumerate(starts)]
        for column in self.x.T[1:]:  # the rows are sorted by the first
            seen = 0
            for row in np.argsort(column, kind="stable").tolist():
                seen |= 1 << row
                below[row] &= seen
        return below

    def highest_below(self, values: Floats, points: "Order") -> Floats:
        """Return the largest value of any row at or below each point; NaN if there is no row."""
        ranked = np.argsort(values, kind="stable")
        search = _last_on_a_line if self.x.shape[1] == 1 else _last_in_space
        return np.r_[values[ranked], np.nan][search(self[ranked], points)]


def _last_on_a_line(rows: Order, points: Order) -> Ints:
    """Return the last row at or below each point, or -1."""
    group, count = np.r_[rows.group, points.group], len(rows)
    sweep = np.lexsort((np.r_[rows.x[:, 0], points.x[:, 0]], group))
    # The offset keeps one group's running maximum out of the next.
    offset, last = group[sweep] * (count + 1), np.empty(len(group), np.int64)
    last[sweep] = np.maximum.accumulate(offset + np.where(sweep < count, sweep, -1)) - offset
    return last[count:]


def _last_in_space(rows: Order, points: Order) -> Ints:
    """Return the last row at or below each point, or -1."""
    last, left, end = np.full(len(points), -1), np.arange(len(points)), len(rows)
    while end and len(left):
        block = np.arange(end - 1, max(end - 1 - max(BLOCK // len(left), 64), -1), -1)
        below = points.group[left, None] == rows.group[block]
        for own, theirs in zip(points.x[left].T, rows.x[block].T.copy(), strict=True):
            below &= theirs <= own[:, None]
        found = below.any(axis=1)
        last[left[found]] = block[below[found].argmax(axis=1)]
        left, end = left[~found], int(block[-1])
    return last


def step_function(x: Floats, f: Floats, signs: Floats, points: Floats) -> Floats:
    """Return the lowest monotone function through (x, f) at the points; NaN below the data."""
    both = Order.of(np.vstack((x, points)), signs)
    return both[: len(x)].highest_below(f, both[len(x) :])
