"""Totals, subtotals and summary statistics. A label and arithmetic that agree leave a row out;
one of the two alone may raise a question."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from cnls.data.reading.arithmetic import Block, runs_that_add_up
from cnls.data.reading.grid import SAMPLE_ROWS, is_word
from cnls.data.reading.left_out import Verdicts
from cnls.data.reading.numbers import MARKS, is_number, parse
from cnls.data.reading.table import Table
from cnls.data.reading.words import Label, label_of, labelled_cells
from cnls.data.sample import Floats
from cnls.errors import InputError

NAMELESS = Label(frozenset(["whole"]), False, False, False)
# The accepted chance that some ordinary row of a table matches as well as a row without a label.
BY_CHANCE = 1e-4
FOOT_ROWS = 8
MOST_TRIES = 2000


def judge_summaries(
    table: Table, used: Sequence[int], id_place: int | None, verdicts: Verdicts
) -> None:
    if len(table.lines) < 2:
        return
    # Statistics of columns without values are NaN, and match nothing.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        search = _Search(table, used, id_place, verdicts)
        if search.values.size:
            search.run()


class _Search:
    def __init__(
        self, table: Table, used: Sequence[int], id_place: int | None, verdicts: Verdicts
    ) -> None:
        self.table, self.verdicts, self.lines = table, verdicts, table.lines
        tops = [column[:SAMPLE_ROWS] for column in table.columns]
        numeric = [sum(map(is_number, top)) > sum(map(is_word, top)) for top in tops]
        amounts = [place for place in dict.fromkeys(used) if numeric[place] and place != id_place]
        self.amounts = amounts
        self.values = np.array([_amounts(table, place) for place in amounts]).T
        self.keys = [place for place in range(len(tops)) if place not in amounts][:6]
        texts = [place for place, top in enumerate(tops) if not numeric[place] and any(top)]
        naming = max(texts, key=lambda place: len(set(map(str, tops[place]))), default=None)
        self.naming = naming if id_place is None else id_place
        self.labels = self._labels(texts)
        self.found: dict[int, str] = {}
        self.unlabelled: set[int] = set()
        self._tried_without: set[int] | None = None
        # Rows that were left out, such as the headings of groups, also end a group.
        self.breaks = np.searchsorted(self.lines, list(verdicts.left_out))

    def _labels(self, texts: list[int]) -> dict[int, tuple[str, Label, bool]]:
        """Return each labelled row's text, its meaning, and whether it is in a column of names."""
        labels: dict[int, tuple[str, Label, bool]] = {}
        for place in dict.fromkeys([*texts, 0]):
            column = self.table.columns[place]
            marked = {cell for cell in labelled_cells(column) if place in texts or is_word(cell)}
            if not marked:
                continue
            rows = [
                row for row, cell in enumerate(column) if cell.__class__ is str and cell in marked
            ]
            counts = Counter(column[row] for row in rows)
            # "Average" may be one of a few grades, and "Total" the only value of a dimension.
            varied = len({cell for cell in column if isinstance(cell, str)} - marked)
            names = place not in texts or 2 * varied > len(column) - len(rows)
            names &= place == 0 or varied > 5 or place < min(self.amounts, default=0)
            for row in rows:
                text, count = column[row], counts[column[row]]
                label = label_of(text)
                graded = not names and count > 1 and label and "sum" not in label.kinds
                if graded and label and label.kinds == {"count"}:  # N may be the north
                    continue
                if label and 2 * count <= len(column) and not (graded and count > MOST_TRIES):
                    labels.setdefault(
                        row, (text.strip(), label, names or (count == 1 and place == 0))
                    )
        place = 0 if self.naming is None else self.naming
        if place in self.keys:
            column = self.table.columns[place]
            cells = () if all(column) else enumerate(column)
            blank = [row for row, cell in cells if not cell and cell != 0]
            if 3 * len(blank) <= len(column) and len(blank) < MOST_TRIES:
                labels = dict.fromkeys(blank, ("", NAMELESS, False)) | labels
        return {row: labels[row] for row in sorted(labels) if not self._is_kept(row)}

    def _is_kept(self, row: int) -> bool:
        return self.lines[row] in self.verdicts.kept

    def run(self) -> None:
        self._match_labelled(
            without=[row for row, each in self.labels.items() if not each[1].like_name]
        )
        certain = [row for row, (_, label, names) in self.labels.items() if label.certain and names]
        self._match_labelled(without=[*self.found, *certain])
        self._match_unlabelled()
        self._match_labelled(without=[*self.found, *certain])
        self._forget_coincidences()
        self._follow_neighbours()
        for row, kind in self.found.items():
            text, label, _ = self.labels.get(row, ("", None, False))
            if label and not (
                row in self.unlabelled and (label.like_name or not label.kinds & {kind, "whole"})
            ):
                reason = f"the {text!r} row" if text else f"the {kind} of other rows, with no name"
                self.verdicts.leave_out(self.lines[row], reason)
            else:
                self.verdicts.doubt(self.lines[row], f"is the {kind} of the rows around it")
        self._doubt_the_rest()

    def _set_aside(self, rows: list[int]) -> None:
        ordinary = np.ones(len(self.lines), bool)
        ordinary[rows] = False
        self.ordinary = np.flatnonzero(ordinary)
        self.whole = Block(self.values[self.ordinary] if rows else self.values)
        ends = np.searchsorted(self.ordinary, [0, *rows, *self.breaks, len(self.lines)])
        self.ends = np.unique(ends.astype(int))
        self.groups: dict[tuple[int, Any], Block] = {}

    def _blocks(self, row: int) -> Iterator[Block]:
        """Yield the sets of ordinary rows that a labelled row may sum up, all of them first."""
        at = int(np.searchsorted(self.ordinary, row))
        values, own = self.whole.values, at < len(self.ordinary) and self.ordinary[at] == row
        few = len(self.labels) * len(self.lines) < 5_000_000
        if not own:
            yield self.whole
        elif few:
            yield Block(np.delete(values, at, 0))
        starts, stops = self.ends[self.ends < at][-1:], self.ends[self.ends > at + own][:1]
        if few:  # a total of several groups
            starts, stops = self.ends[self.ends < at][-12:], self.ends[self.ends > at + own][:12]
        for start, stop in [*((s, at) for s in starts[::-1]), *((at + own, s) for s in stops)]:
            if stop - start < self.whole.size and (few or stop - start < 1000):
                yield Block(values[start:stop])
        for place in self.keys if few and not own else ():
            column = self.table.columns[place]
            key = (place, str(column[row]))
            if key not in self.groups:
                self.groups[key] = Block(
                    values[[column[r] == column[row] for r in self.ordinary.tolist()]]
                )
            if 1 < self.groups[key].size < self.whole.size:
                yield self.groups[key]

    def _match_labelled(self, without: list[int]) -> None:
        if not (open_rows := [row for row in self.labels if row not in self.found]):
            return
        if set(without) == self._tried_without:
            return
        self._tried_without = set(without)
        self._set_aside(without)
        matched = 0
        for tried, row in enumerate(open_rows):
            if tried > MOST_TRIES and not matched:
                break
            if kind := self._statistic_of(row):
                self.found[row], matched = kind, matched + 1

    def _statistic_of(self, row: int) -> str | None:
        text, label, names = self.labels[row]
        values = self.values[row]
        filled = np.count_nonzero(np.nan_to_num(values))
        if not filled:
            return "statistic" if label.alone and names and not label.kinds & {"whole"} else None
        # A plain "Total" needs little from the arithmetic, and "Media Power Ltd" much.
        plain = label.alone and names and "whole" not in label.kinds and not label.like_name
        telling = not label.like_name and ("sum" in label.kinds or (names and text))
        weak = not plain and (not telling or "whole" in label.kinds)
        limit = (
            (1e-3 if label.alone or not text else BY_CHANCE) / len(self.labels) if weak else 0.02
        )
        for block in islice(self._blocks(row), 3 if label.like_name else None):
            single = block.size < 2
            if single and (weak or "sum" not in label.kinds or not block.size or filled < 2):
                continue
            if self.whole.size < 3 and "sum" not in label.kinds:
                continue
            sure = single or (plain and (label.certain or block is self.whole))
            for kind in sorted(label.kinds) if text else ("sum", "mean"):
                agrees, chance = block.agreement(values, kind, loose=not weak or label.alone)
                count = agrees.sum()
                # Prices and shares do not add up, so a close match of the other columns will do.
                enough = 2 * count > filled or (count and chance < 1e-3 and (plain or count > 1))
                if enough and (sure or chance <= limit):
                    return kind
        return None

    def _match_unlabelled(self) -> None:
        for _ in range(3):  # subtotals hide the total above them
            self._set_aside(list(self.found))
            if not (new := self._unlabelled_matches()):
                return
            self.found |= new
            self.unlabelled |= set(new)

    def _unlabelled_matches(self) -> dict[int, str]:
        values, count, new = self.whole.values, self.whole.size, {}

        def match(at: int, block: Floats, kind: str, limit: float) -> bool:
            row = int(self.ordinary[at])
            agrees, chance = Block(block).agreement(values[at], kind, loose=False)
            filled = np.count_nonzero(np.nan_to_num(values[at]))
            # Prices and shares do not add up, but every column has a mean.
            needed = filled // 2 + 1 if kind == "sum" else filled - (filled > 3)
            if agrees.sum() < needed or chance > limit or self._is_kept(row):
                return False
            new[row] = kind
            return True

        if count < 4:
            return new
        # A sum or a mean of all the others shows in the columns' sums.
        sums = self.whole.statistic(np.nansum)
        for at in np.flatnonzero((np.abs(2 * values - sums) < 0.02 * np.abs(sums)).any(1))[:20]:
            outer, others = at in (0, count - 1), np.delete(values, at, 0)
            exact = count > 5 and (np.abs(2 * values[at] - sums) <= 1e-9 * np.abs(sums)).sum() > 1
            match(at, others, "sum", (1.0 if exact else 2e-3) if outer else 10 * BY_CHANCE)
        for at in [0, *range(max(count - FOOT_ROWS, 4), count)]:
            above = values[:at] if at else values[1:]
            if count < 10_000 or (np.abs(values[at] * count - sums) < 0.01 * np.abs(sums)).any():
                match(at, above, "mean", BY_CHANCE / (1 if at in (0, count - 1) else FOOT_ROWS))
        for at, run in islice(runs_that_add_up(values, least=3), MOST_TRIES):
            match(at, values[run], "sum", BY_CHANCE / count)
        if len(new) > 0:  # a smaller group is believed beside others
            for at, run in islice(runs_that_add_up(values, least=2), MOST_TRIES):
                match(at, values[run], "sum", 10 * BY_CHANCE / count)
        return new

    def _forget_coincidences(self) -> None:
        """If most rows of the grade "Average" are no mean, the few that are mean nothing."""
        graded = {
            row: text
            for row, (text, label, names) in self.labels.items()
            if text and not names and "sum" not in label.kinds
        }
        rows, matches = Counter(graded.values()), Counter(map(graded.get, self.found))
        for row, text in graded.items():
            if 2 * matches[text] < rows[text]:
                self.found.pop(row, None)

    def _follow_neighbours(self) -> None:
        """Statistics come in runs, and not all of them can be checked."""
        for row in [*self.labels, *reversed(self.labels)]:
            _, label, names = self.labels[row]
            beside = {self.found.get(each) for each in (row - 1, row + 1) if each in self.labels}
            sure = label.certain or (label.alone and not label.kinds & {"sum", "whole"})
            if sure and names and beside - {None} and (label.certain or beside - {None, "sum"}):
                self.found.setdefault(row, "statistic")

    def _doubt_the_rest(self) -> None:
        count, rest = len(self.lines), [row for row in self.labels if row not in self.found]
        foot = count
        while foot - 1 in self.found or self.labels.get(foot - 1, ("",))[0]:
            foot -= 1
        if rest:
            self._set_aside([*self.found, *rest])
        confirmed = {self.labels[row][0] for row in self.found if row in self.labels} - {""}
        for row in rest[:MOST_TRIES]:
            text, label, names = self.labels[row]
            if text in confirmed or self._is_suspect(row, row >= foot and self.whole.size > 0):
                sign = f"is labelled {text!r}" if text else "has no name and the size of a total"
                self.verdicts.doubt(self.lines[row], sign)
            elif label.alone and names and "sum" in label.kinds:
                self.table.notes.append(
                    f"Kept line {self.lines[row]}, {text!r}: it is no sum of other rows."
                )
        self._doubt_what_follows()

    def _doubt_what_follows(self) -> None:
        """A few rows below a summary of all the rows above are likely to be more of its kind."""
        count = len(self.lines)
        for row, kind in self.found.items():
            if row < max(count - (3 if kind == "sum" else FOOT_ROWS), 4) or kind == "statistic":
                continue
            below = range(row + 1, count)
            after = [r for r in below if r not in self.found and np.isfinite(self.values[r]).all()]
            if not after or kind in map(self.found.get, below):
                continue
            above = Block(np.delete(self.values[:row], [r for r in self.found if r < row], 0))
            agrees, _ = above.agreement(self.values[row], kind, loose=False)
            for each in after if 2 * agrees.sum() > len(agrees) else ():
                self.verdicts.doubt(self.lines[each], "stands below the table's summary")

    def _is_suspect(self, row: int, at_foot: bool) -> bool:
        """Tell whether a labelled row that matches no statistic exactly may still be one."""
        _, label, names = self.labels[row]
        values, kinds = self.values[row], label.kinds
        filled = np.nan_to_num(values) != 0
        if not filled.any() or not self.whole.size:
            return False
        if names and label.certain:
            return True
        if names and at_foot and kinds & {"sum", "mean", "median"}:
            larger = "sum" in kinds and (values > self.whole.statistic(np.nanmax)).any()
            return bool(larger or not label.like_name)
        for block in [] if label.like_name else self._blocks(row):
            summing = bool(kinds & {"sum", "whole"})
            ratio = (values / block.statistic(np.nansum if summing else np.nanmean))[filled]
            if block.size < 3 or not (summing or (names and "mean" in kinds)):
                continue
            if block is self.whole and summing:
                near = ratio > 0.8
            else:
                near = np.abs(ratio - 1) < 0.05 * ("whole" not in kinds)
            if 2 * near.sum() > len(near) and (len(near) > 1 or "sum" in kinds):
                return True
        return False


def _amounts(table: Table, place: int) -> Floats:
    """Return a column's numbers, or as many as can be read: a summary row may be what spoils it."""
    try:
        return table.numbers(place)
    except InputError:
        cells = (
            cell.strip("* ") if isinstance(cell, str) else cell for cell in table.columns[place]
        )
        parsed = [parse(cell) for cell in cells]
        readings = [np.array([each.under(mark) for each in parsed], float) for mark in MARKS]
        return min(readings, key=lambda values: (np.isnan(values).sum(), (values % 1 > 0).sum()))
