"""Named columns of cells, and their conversion to numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cnls.data.reading.grid import is_filled, name_key
from cnls.data.reading.numbers import MARKS, NO_VALUE, NOT_A_NUMBER, Number, parse
from cnls.data.sample import LARGEST_VALUE, Floats, Ints, describe_unusable
from cnls.errors import InputError, unknown


class NotNumeric(InputError):
    """A column holds text."""


@dataclass(eq=False)
class Table:
    """`decimal` is the mark that the user named; `usual_mark` settles 1.234 if nothing else does.

    `notes` tell the user what was left out or guessed.
    """

    name: str
    names: list[str]
    columns: list[Sequence[Any]]
    lines: Ints
    decimal: str | None = None
    usual_mark: str | None = None
    notes: list[str] = field(default_factory=list)
    dropped: int = 0
    _shown_marks: set[str] | None = None

    def find(self, wanted: str) -> int:
        """Return a column's place. Letter case and spaces count only to tell two apart."""
        places = [place for place, name in enumerate(self.names) if name == wanted.strip()]
        keys = [name_key(name) for name in self.names]
        places = places or [place for place, key in enumerate(keys) if key == name_key(wanted)]
        if len(places) > 1:
            raise InputError(
                f"{self.name} has {len(places)} columns named {wanted!r} (columns "
                f"{' and '.join(str(place + 1) for place in places)}). Rename all but one."
            )
        if not places:
            raise InputError(
                " ".join(
                    [str(unknown("column", wanted, self.names, f" in {self.name}")), *self.notes]
                )
            )
        return places[0]

    def keep(self, rows: Sequence[int]) -> None:
        self.columns = [[column[row] for row in rows] for column in self.columns]
        self.lines = self.lines[list(rows)]

    def text(self, place: int) -> list[str]:
        return [cell_text(cell) for cell in self.columns[place]]

    def numbers(self, place: int) -> Floats:
        """Return a column's values, with NaN for the missing ones."""
        cells = self.columns[place]
        values = self._plain_numbers(cells)
        if values is None:
            parsed = [parse(cell) for cell in cells]
            mark = self._mark(place, parsed)
            self._require_one_unit(place, parsed, mark)
            values = np.array([number.under(mark) for number in parsed], float)
        if len(bad := np.flatnonzero(np.abs(values) > LARGEST_VALUE)):
            raise InputError(f"{self._where(place, bad[0])}: {describe_unusable(values[bad[0]])}.")
        return values

    def _plain_numbers(self, cells: Sequence[Any]) -> Floats | None:
        """The quick way, for text that Python reads as it is and that leaves no doubt."""
        try:
            joined = "".join(cells)
            if "_" in joined or not joined.isascii() or (self.decimal == "," and "." in joined):
                return None
            values = np.array([float(cell) for cell in cells])
        except (TypeError, ValueError):
            return None
        settled = "." not in joined or any(parse(cell).comma is None for cell in cells)
        return values if settled else None

    def _where(self, place: int, row: int) -> str:
        return f"{self.name}, column {self.names[place]!r}, line {self.lines[row]}"

    def _cell(self, place: int, row: int) -> str:
        return f"{self._where(place, row)}: {cell_text(self.columns[place][row])[:60]!r}"

    def _mark(self, place: int, parsed: list[Number]) -> str:
        """Return the decimal mark that the column, the user, or the other columns settle."""
        for row, number in enumerate(parsed):
            if number is NOT_A_NUMBER:
                raise NotNumeric(
                    f"{self._cell(place, row)} is not a number. Correct it or drop the row."
                )
        against = {mark: _first_unreadable(parsed, mark) for mark in MARKS}
        if self.decimal:
            if (unreadable := against[self.decimal]) is not None:
                raise InputError(
                    f"{self._cell(place, unreadable)} is not a number with the decimal mark "
                    f"{self.decimal!r}. Correct it, or change --decimal."
                )
            return self.decimal
        rows = sorted(row for row in against.values() if row is not None)
        if len(rows) == 2:
            raise InputError(
                f"{self._cell(place, rows[1])} has another decimal mark than line "
                f"{self.lines[rows[0]]}. Write the whole column one way."
            )
        if rows:
            return "," if against["."] is not None else "."
        for row, number in enumerate(parsed):
            if number is not NO_VALUE and number.point != number.comma:
                return self._mark_from_elsewhere(place, row, parsed)
        return "."

    def _mark_from_elsewhere(self, place: int, row: int, parsed: list[Number]) -> str:
        if self._shown_marks is None:
            self._shown_marks = {mark for column in self.columns if (mark := _shown_mark(column))}
        if len(self._shown_marks) == 1:
            return next(iter(self._shown_marks))
        commas = any("," in cell for cell in self.columns[place] if isinstance(cell, str))
        if self.usual_mark and not commas and not self._shown_marks:
            return self.usual_mark
        raise InputError(
            f"{self._cell(place, row)} is ambiguous: it is {parsed[row].point:g} with a decimal "
            f"point and {parsed[row].comma:g} with a decimal comma. Say which with "
            "--decimal point or --decimal comma."
        )

    def _require_one_unit(self, place: int, parsed: list[Number], mark: str) -> None:
        units = {unit: row for row in reversed(range(len(parsed))) if (unit := parsed[row].unit)}
        rows = sorted(units.values())
        if len(units) == 1 and (unit := next(iter(units))) in ("%", "yes/no"):
            allowed = (0,) if unit == "%" else (0, 1)
            bare = (
                row
                for row, number in enumerate(parsed)
                if not number.unit and number is not NO_VALUE and number.under(mark) not in allowed
            )
            if (other := next(bare, None)) is not None:
                # The stray one is the rarer kind.
                usual = 2 * sum(bool(number.unit) for number in parsed) > len(parsed)
                rows = [rows[0], other] if usual else [other, rows[0]]
        if len(rows) > 1:
            raise NotNumeric(
                f"{self._cell(place, rows[1])} is not in the unit of "
                f"{cell_text(self.columns[place][rows[0]])!r} on line {self.lines[rows[0]]}. "
                "Write the whole column one way."
            )


def cell_text(cell: Any) -> str:
    if type(cell) is float and cell.is_integer():
        return str(int(cell))
    return str(cell).strip() if is_filled(cell) else ""


def _first_unreadable(parsed: list[Number], mark: str) -> int | None:
    return next((row for row, number in enumerate(parsed) if number.under(mark) is None), None)


def _shown_mark(cells: Sequence[Any]) -> str | None:
    """Return the only mark under which a column is numbers, if there is just one."""
    possible = set(MARKS)
    for cell in cells:
        number = parse(cell)
        possible = {mark for mark in possible if number.under(mark) is not None}
        if not possible:
            break
    return possible.pop() if len(possible) == 1 else None
