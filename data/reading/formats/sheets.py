"""From a sheet of any workbook to a grid."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from cnls.data.reading.formats.choosing import choose_table
from cnls.data.reading.grid import SAMPLE_ROWS, Grid, is_filled, names_found
from cnls.data.reading.narrowing import Rows, collect, places_named
from cnls.data.reading.numbers import is_number
from cnls.errors import InputError

# A formula that sums up a stretch of one column.
SUMMARY = re.compile(r"(?:SUM|AVERAGE|MEDIAN|SUBTOTAL)\((?:\d+,)?([A-Z]+)\d+:\1\d+\)", re.I)


class Sheet:
    """A sheet. Its merges and uncalculated formulas are known once all its cells were read."""

    def __init__(self, title: str, visible: bool) -> None:
        self.title, self.visible = title, visible
        self.merges: list[tuple[int, int, int]] = []  # first line, last line and first place
        self.uncalculated: dict[tuple[int, int], str] = {}  # formulas by line and place

    def cells(self) -> Iterator[tuple[int, list[Any]]]:
        raise NotImplementedError

    def rows(self) -> Rows:
        return ((line, row) for line, row in self.cells() if any(map(is_filled, row)))


def read_sheet(
    sheets: Sequence[Sheet], name: str, choice: str | int | None, wanted: Sequence[str]
) -> tuple[Grid, list[str]]:
    """Return the grid of the chosen sheet, or of the one with the wanted names, and any notes."""

    def merit(place: int) -> tuple[int, bool] | None:
        rows = sheets[place].rows() if sheets[place].visible else iter(())
        if not (top := [row for _, row in islice(rows, SAMPLE_ROWS)]):
            return None
        numeric = any(any(map(is_number, row)) for row in top)
        return max(names_found(row, wanted) for row in top), numeric

    sheet = sheets[choose_table([each.title for each in sheets], merit, name, choice)]
    grid, places = collect(sheet.rows, name, wanted)
    places = places or list(range(max(map(len, grid.rows), default=0)))
    notes = _settle_formulas(grid, sheet, name, wanted) if sheet.uncalculated else []
    for top, bottom, left in sheet.merges:
        if left in places:
            _repeat_downward(grid, top, bottom, places.index(left))
    return grid, notes


def _repeat_downward(grid: Grid, top: int, bottom: int, place: int) -> None:
    """A merged label belongs to each of its rows. A merged amount may be their sum, and stays."""
    start, end = bisect_left(grid.lines, top), bisect_right(grid.lines, bottom)
    if start == end or grid.lines[start] != top or place >= len(grid.rows[start]):
        return
    if not is_number(label := grid.rows[start][place]):
        for at in range(start + 1, end):
            grid.rows[at] = _with_cell(grid.rows[at], place, label)


def _with_cell(row: Sequence[Any], place: int, cell: Any) -> list[Any]:
    return [*row[:place], *[None] * (place - len(row)), cell, *row[place + 1 :]]


def _settle_formulas(grid: Grid, sheet: Sheet, name: str, wanted: Sequence[str]) -> list[str]:
    """Stop at a formula without a result in a column in use, unless it is the column's total."""
    from openpyxl.utils import get_column_letter

    formulas = sorted(sheet.uncalculated.items())
    headers = ((line, places_named(row, wanted)) for line, row in islice(sheet.rows(), SAMPLE_ROWS))
    header, used = next(((line, places) for line, places in headers if places), (0, None))
    totals = set()
    for (line, place), formula in formulas:
        if line <= header or (used is not None and place not in used):
            continue
        letter, summary = get_column_letter(place + 1), SUMMARY.fullmatch(formula.replace("$", ""))
        if not summary or summary[1].upper() != letter:
            raise InputError(
                f"{name}, line {line}: cell {letter}{line} holds a formula that was never "
                "calculated, so the file has no value for it. Open the workbook in a spreadsheet "
                "program, recalculate it and save it."
            )
        totals.add(line)
    kept = [at for at, line in enumerate(grid.lines) if line not in totals]
    grid.rows, grid.lines = [grid.rows[at] for at in kept], [grid.lines[at] for at in kept]
    return [f"Left out line {line}, whose formulas sum up other rows." for line in sorted(totals)]
