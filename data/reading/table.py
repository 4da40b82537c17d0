"""Named columns of cells, and their conversion to numbers."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cnls.data.reading import codes
from cnls.data.reading.decimals import Trust, Witness, agreed, witness
from cnls.data.reading.grid import is_filled, name_key
from cnls.data.reading.numbers import MARKS, NO_VALUE, NOT_A_NUMBER, Number, parse, plain_numbers
from cnls.data.sample import LARGEST_VALUE, Floats, Ints, describe_unusable
from cnls.errors import InputError, unknown


class NotNumeric(InputError):
    """A column holds text."""


@dataclass(eq=False)
class Table:
    """`decimal` is the mark that the user named; `usual_mark` settles 1.234 if nothing else does.

    `notes` tell the user what was left out or guessed. `in_use` are the places of the columns that
    the user asked for.
    """

    name: str
    names: list[str]
    columns: list[Sequence[Any]]
    lines: Ints
    decimal: str | None = None
    usual_mark: str | None = None
    notes: list[str] = field(default_factory=list)
    dropped: int = 0
    left_out: dict[int, str] = field(default_factory=dict)
    in_use: Sequence[int] = ()
    _converted: dict[int, tuple[Floats, list[str]]] = field(default_factory=dict)
    _witnesses: dict[tuple[int, bool], Witness | None] = field(default_factory=dict)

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

    def rejoined(self, pieces: Sequence[str]) -> list[str]:
        """Put together the names that a list split at their own commas."""
        keys, names, start = set(map(name_key, self.names)), [], 0
        while start < len(pieces):
            # Pieces that are all columns themselves stay apart.
            ends = range(start + 1, len(pieces) + 1)
            known = [end for end in ends if name_key(",".join(pieces[start:end])) in keys]
            whole = (end for end in known if {*map(name_key, pieces[start:end])} - keys)
            end = max(whole, default=start + 1)
            names.append(", ".join(pieces[start:end]))
            start = end
        return names

    def keep(self, rows: Sequence[int]) -> None:
        self.columns = [[column[row] for row in rows] for column in self.columns]
        self.lines = self.lines[list(rows)]
        self._witnesses, self._converted = {}, {}

    def replace(self, place: int, cells: Sequence[Any]) -> None:
        self.columns[place] = cells
        self._witnesses, self._converted = {}, {}

    def text(self, place: int) -> list[str]:
        return [cell_text(cell) for cell in self.columns[place]]

    def quantities(self, places: Sequence[int]) -> Floats:
        """Return the columns that the user asked for as numbers, and note what was guessed."""
        self.in_use = places
        return np.column_stack([self.numbers(place, self.notes) for place in places])

    def as_it_reads(self, place: int) -> Floats | list[str]:
        """Return a column as numbers, or as text if it holds words or codes such as 007."""
        if not codes.loses_meaning(self.columns[place]):
            with suppress(NotNumeric):
                return self.numbers(place, self.notes)
        return self.text(place)

    def numbers(self, place: int, notes: list[str] | None = None) -> Floats:
        """Return a column's values, with NaN for the missing ones. Guesses go into `notes`."""
        if place not in self._converted:
            guesses: list[str] = []
            self._converted[place] = self._convert(place, guesses), guesses
        values, guesses = self._converted[place]
        if notes is not None:
            notes += guesses
        return values

    def _convert(self, place: int, notes: list[str]) -> Floats:
        cells = self.columns[place]
        values = plain_numbers(cells, self.decimal)
        if values is None:
            parsed = [parse(cell) for cell in cells]
            mark = self._mark(place, parsed, notes)
            self._require_one_unit(place, parsed, mark)
            values = np.array([number.under(mark) for number in parsed], float)
            if noted := [row for row, number in enumerate(parsed) if number.note]:
                more = f", and so {len(noted) - 1} more in the column" * (len(noted) > 1)
                notes.append(
                    f"{self._cell(place, noted[0])} is read as {values[noted[0]]:.15g}, without "
                    f"its footnote mark or flag{more}."
                )
        if len(bad := np.flatnonzero(np.abs(values) > LARGEST_VALUE)):
            raise InputError(f"{self._where(place, bad[0])}: {describe_unusable(values[bad[0]])}.")
        return values

    def _where(self, place: int, row: int) -> str:
        return f"{self.name}, column {self.names[place]!r}, line {self.lines[row]}"

    def _cell(self, place: int, row: int) -> str:
        return f"{self._where(place, row)}: {cell_text(self.columns[place][row])[:60]!r}"

    def _mark(self, place: int, parsed: list[Number], notes: list[str]) -> str:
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
                return self._mark_from_elsewhere(place, row, parsed, notes)
        return "."

    def _mark_from_elsewhere(
        self, place: int, row: int, parsed: list[Number], notes: list[str]
    ) -> str:
        """Settle a column whose marks all have three digits after them, as the one in `row` has."""
        point, comma = parsed[row].point or 0, parsed[row].comma or 0
        as_decimal = "." if abs(point) < abs(comma) else ","
        witnesses = self._all_witnesses()
        best = agreed(witnesses)
        if best and best.mark != as_decimal and best.trust > Trust.DOUBTFUL:
            return best.mark
        # Whole numbers such as 681 beside 7.559 suggest that the mark groups thousands.
        whole = max((abs(n.point) for n in parsed if n.point and n.point == n.comma), default=0)
        usual = self.usual_mark == as_decimal and (best is not None or not witnesses)
        if best and best.mark != as_decimal:
            mark, sure = best.mark, self.usual_mark == best.mark
        elif usual or (best and best.trust == Trust.IN_USE):
            mark, sure = as_decimal, not whole or (best is not None and whole < 100)
        elif best and whole < (100 if best.trust == Trust.LIKELY else 1):
            mark, sure = as_decimal, best.trust == Trust.LIKELY
        else:
            raise InputError(
                f"{self._cell(place, row)} is ambiguous: it is {point:g} with a decimal point and "
                f"{comma:g} with a decimal comma. Say which with --decimal point or --decimal "
                "comma."
            )
        if not sure:
            read, other, flag = (point, comma, "comma") if mark == "." else (comma, point, "point")
            notes.append(
                f"{self._cell(place, row)} is read as {read:g}. If it means {other:g}, give "
                f"--decimal {flag}."
            )
        return mark

    def _all_witnesses(self) -> list[Witness]:
        keys = [(place, place in self.in_use) for place in range(len(self.columns))]
        for place, in_use in keys - self._witnesses.keys():
            self._witnesses[place, in_use] = witness(self.names[place], self.columns[place], in_use)
        return [each for key in keys if (each := self._witnesses[key])]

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
