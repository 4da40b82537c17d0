"""From rows of cells to named columns, without the rows that hold no amounts."""

from collections.abc import Sequence
from operator import itemgetter
from statistics import median
from typing import Any

import numpy as np

from cnls.data.reading.delimited import WHITESPACE
from cnls.data.reading.dialect import Dialect
from cnls.data.reading.grid import (
    Grid,
    are_positions,
    find_header,
    is_filled,
    is_rule,
    is_year,
    name_key,
    names_found,
)
from cnls.data.reading.header import column_names, has_row_names
from cnls.data.reading.left_out import ON_REQUEST, Verdicts, require_lines
from cnls.data.reading.numbers import is_number
from cnls.data.reading.rows import Body, Row, foot_notes, header_rows, inner_rows
from cnls.data.reading.sources import Opened
from cnls.data.reading.table import Table
from cnls.data.reading.words import is_heading
from cnls.errors import InputError


def as_table(
    opened: Opened,
    wanted: Sequence[str],
    amounts: Sequence[str],
    dialect: Dialect,
    verdicts: Verdicts,
) -> Table:
    """`amounts` are those of the `wanted` columns that are to be numbers."""
    grid, name = opened.grid, opened.name
    if not grid.rows:
        raise InputError(f"{name} is empty. Give a table with a header row and data.")
    place = find_header(grid, wanted, opened.header_line)
    numbered = place is not None and opened.header_line is None and _may_be_data(grid.rows[place])
    if numbered and wanted and not names_found(grid.rows[place or 0], wanted):
        place = None
    start = _start_without_header(opened, wanted) if place is None else place + 1
    if start == len(grid.rows):
        raise InputError(f"{name} has no data below its header on line {grid.lines[-1]}.")
    body = Body(_without_terminator(grid, start), grid.lines[start:], grid.delimiter is not None)
    require_lines(dialect.drop_lines, body.lines, "--drop-lines", name)
    require_lines(dialect.keep_lines, body.lines, "--keep-lines", name)
    for line in dialect.drop_lines:
        verdicts.leave_out(line, ON_REQUEST)
    foot_notes(body, verdicts)

    if place is None:
        header: Row = [str(number + 1) for number in range(body.width)]
        names, repeated = column_names([header], 0, max(map(len, body.rows)), wanted), []
    else:
        if numbered:
            opened.notes.append(
                f"Took the numbers on line {grid.lines[place]} for the columns' names. If they "
                "are data, give --header-line 0."
            )
        header = _aligned_header(opened, place, body, amounts, verdicts)
        above, below = _level_above(grid, place), header_rows(body, header, verdicts)
        repeated = [grid.rows[place], *above, *below]
        width = max(max(map(len, body.rows)), *map(len, [header, *repeated]))
        names = column_names([*above, header, *below], len(above), width, wanted)
    keys = set(map(name_key, wanted))
    used = [column for column, each in enumerate(names) if name_key(each) in keys]
    inner_rows(body, repeated, used, verdicts)

    rows, lines = body.rows, np.array(body.lines, np.int64)
    if verdicts.left_out:
        remaining = ~np.isin(lines, list(verdicts.left_out))
        rows, lines = [rows[row] for row in np.flatnonzero(remaining).tolist()], lines[remaining]
    if not rows:
        raise InputError(f"{name} has no rows left to read. {' '.join(verdicts.notices())}")
    if body.delimited:
        _require_regular(rows, lines, header, name, opened.grid.omitted_columns)
    columns = _columns(rows, len(names))
    shown = [at for at, cells in enumerate(columns) if names[at] or any(map(is_filled, cells))]
    names = [names[at] or f"column {at + 1}" for at in shown]
    return Table(name, names, [columns[at] for at in shown], lines, notes=opened.notes)


def _may_be_data(header: Row) -> bool:
    return (
        len(header) > 1
        and all(is_number(cell) and not is_year(cell) for cell in header[1:])
        and bool(header[0])
        and not is_heading(header[0])
    )


def _start_without_header(opened: Opened, wanted: Sequence[str]) -> int:
    rows, name = opened.grid.rows, opened.name
    if opened.header_line:
        raise InputError(
            f"No header row is on line {opened.header_line} of {name}. Correct --header-line."
        )
    start = next(
        (place for place, row in enumerate(rows) if _is_data(row, rows[place : place + 9])), 0
    )
    if not are_positions(wanted, max(map(len, rows[start : start + 9]))):
        raise InputError(
            f"No header row was found in {name}. Give its columns by position, from 1 to "
            f"{len(rows[start])}, as in --y 1 --x 2,3; or give the line of their names with "
            "--header-line."
        )
    opened.notes.append(
        f"{name} has no header: its data start on line {opened.grid.lines[start]}, and its "
        f"columns are named by position, 1 to {len(rows[start])}."
    )
    return start


def _is_data(row: Row, near: list[Row]) -> bool:
    """Tell a row of a table without a header from a title above it."""
    numbers, width = sum(map(is_number, row)), median(map(len, near))
    return is_number(row[0]) or numbers > 1 or (len(row) == width and any(map(is_filled, row[1:])))


def _without_terminator(grid: Grid, start: int) -> list[Row]:
    """GAMS ends a table with a semicolon, which may stand on its last row."""
    rows = grid.rows[start:]
    last, ended = rows[-1], [str(row[-1]).endswith(";") for row in (rows[0], rows[-1])]
    if grid.delimiter in (WHITESPACE, "\t", ",") and len(last) > 1 and ended == [False, True]:
        rows[-1] = [*last[:-1], *filter(None, [last[-1].rstrip("; ")])]
    return rows


def _aligned_header(
    opened: Opened, place: int, body: Body, amounts: Sequence[str], verdicts: Verdicts
) -> Row:
    header, delimiter = list(opened.grid.rows[place]), opened.grid.delimiter
    if delimiter == WHITESPACE and header[0] in ("#", "%") and len(header) != body.width:
        header = header[1:]
    if body.width == len(header) + 1:
        rows = [
            row
            for row, line in zip(body.rows, body.lines, strict=True)
            if line not in verdicts.left_out and (len(row) == body.width or body.has_amounts(row))
        ]
        if has_row_names(header, rows, delimiter, amounts):
            if rows[-1][0] != str(len(rows)):
                opened.notes.append(
                    f"The header of {opened.name} is one name short, so the first cell of each "
                    "row is taken as the row's name, in 'column 1'."
                )
            header.insert(0, "")
    return header


def _level_above(grid: Grid, place: int) -> list[Row]:
    """Return the row right above the header if it may name groups of columns."""
    if not place or grid.lines[place - 1] + 1 < grid.lines[place] or grid.delimiter == WHITESPACE:
        return []
    row = grid.rows[place - 1]
    aligned = grid.delimiter is None or len(row) == len(grid.rows[place])
    return [row] if aligned and any(map(is_filled, row[1:])) and not is_rule(row) else []


def _columns(rows: list[Row], width: int) -> list[Sequence[Any]]:
    shortest = min(map(len, rows))
    return [
        list(map(itemgetter(place), rows))
        if place < shortest
        else [row[place] if place < len(row) else None for row in rows]
        for place in range(width)
    ]


def _require_regular(rows: list[Row], lines: Any, header: Row, name: str, omitted: int) -> None:
    """A row with a cell too many or too few would put its values under the wrong names."""
    named = max(place for place, title in enumerate(header, 1) if is_filled(title))
    if all(named <= length <= len(header) for length in set(map(len, rows))):
        return
    usual = len(rows[0])
    for row, line in zip(rows, lines, strict=True):
        surplus = len(row) > len(header) and (len(row) != usual or any(row[len(header) :]))
        if surplus or len(row) < named:
            cells = f"{len(row)} cells but the header has {len(header)}"
            if omitted:
                cells = f"{'more' if surplus else 'fewer'} cells than the header"
            raise InputError(
                f"{name}, line {line}: the row has {cells}. "
                "Correct the row (quote a cell that holds the delimiter, and mark "
                f"a missing value), leave it out with --drop-lines {line}, or give --delimiter or "
                "--header-line."
            )
