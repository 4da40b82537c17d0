"""The one reader behind the command line and `read_table`."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from cnls.data.reading.delimited import WHITESPACE
from cnls.data.reading.dialect import DECIMALS, DIALECT_KEYS, Dialect
from cnls.data.reading.grid import Grid, find_header, is_filled
from cnls.data.reading.numbers import is_number
from cnls.data.reading.sources import Source, open_grid
from cnls.data.reading.table import Table, cell_text
from cnls.data.reading.totals import settle_last_rows
from cnls.data.sample import Floats
from cnls.errors import InputError
from cnls.parameters import described


@described(
    source='A file, the name of a bundled data set, or "-" for standard input.',
    columns="The columns to return, each of which must be numeric and complete. With None, all "
    "are returned: text stays text and missing numbers are NaN.",
    sheet="A workbook's sheet, by name or number.",
    encoding="A text file's encoding.",
    delimiter="The character between a text file's fields.",
    decimal='The decimal mark: "." or ",".',
    header_line="The number of the line that names the columns, counted from 1.",
    last_row='"keep" or "drop" a last row that may be a total.',
    drop_missing="Leave out the rows in which one of `columns` is missing.",
)
def read_table(
    source: Source,
    columns: Sequence[str] | None = None,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    last_row: str | None = None,
    drop_missing: bool = False,
) -> Any:
    """Read a table into a DataFrame indexed by line.

    A keyword left at None is worked out from the file. Whatever is left out or guessed is a
    warning.

    Examples
    --------
    >>> cnls.data.read_table("electricity", ["Energy", "OPEX"]).shape
    (89, 2)
    """
    settings = Dialect(**{key: value for key, value in locals().items() if key in DIALECT_KEYS})
    import pandas as pd

    wanted = [columns] if isinstance(columns, str) else list(columns or ())
    table = open_table(source, wanted, settings)
    if wanted:
        names, values = wanted, list(numeric_columns(table, wanted, settings.drop_missing).T)
    else:
        names, values = (
            table.names,
            [table.as_it_reads(place) for place in range(len(table.names))],
        )
    frame = pd.DataFrame(dict(enumerate(values)), index=pd.Index(table.lines, name="line"))
    frame.columns = pd.Index(names)
    if settings.drop_missing and not wanted:
        complete = frame.select_dtypes("number").notna().all(axis=1).to_numpy()
        _drop_incomplete(table, complete)
        frame = frame[complete]
    for note in table.notes:
        warnings.warn(note, stacklevel=3)
    return frame


def numeric_columns(table: Table, wanted: Sequence[str], drop_missing: bool) -> Floats:
    """Return the wanted columns as numbers; with `drop_missing` the table loses incomplete rows."""
    places = [table.find(name) for name in wanted]
    values = table.quantities(places)
    missing = np.isnan(values)
    if missing.any() and not drop_missing:
        causes = "; ".join(
            f"column {table.names[place]!r}, {_listed(table.lines[gaps])}"
            for place, gaps in zip(places, missing.T, strict=True)
            if gaps.any()
        )
        raise InputError(
            f"{table.name} has missing values: {causes}. Fill them in, or leave those rows out "
            "with --drop-missing."
        )
    complete = ~missing.any(axis=1)
    _drop_incomplete(table, complete)
    return values[complete]


def _drop_incomplete(table: Table, complete: Any) -> None:
    if complete.all():
        return
    if not complete.any():
        raise InputError(f"Every row of {table.name} has a missing value in the columns in use.")
    table.dropped = int((~complete).sum())
    table.notes.append(
        f"Dropped {table.dropped} of {len(complete)} rows with missing values: "
        f"{_listed(table.lines[~complete])}."
    )
    table.keep(np.flatnonzero(complete).tolist())


def _listed(lines: Any) -> str:
    more = f" and {len(lines) - 10} more" if len(lines) > 10 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:10]))}{more}"


def open_table(source: Source, wanted: Sequence[str], dialect: Dialect) -> Table:
    """Read a table's cells. The `wanted` names help to find its sheet, encoding and header."""
    opened = open_grid(source, wanted, dialect)
    grid, name, notes, header_line = opened.grid, opened.name, opened.notes, opened.header_line
    table = _as_table(grid, name, find_header(grid, wanted, header_line), notes)
    table.decimal = DECIMALS.get(dialect.decimal or "")
    # Commas and spaces part the cells that programs write; a spreadsheet may group with points.
    table.usual_mark = "." if grid.delimiter in (",", WHITESPACE) and len(table.names) > 1 else None
    table.in_use = [table.find(each) for each in wanted]
    used = table.in_use or range(len(table.names))
    settle_last_rows(table, used, dialect.last_row)
    return table


def _as_table(grid: Grid, name: str, place: int | None, notes: list[str]) -> Table:
    if not grid.rows:
        raise InputError(f"{name} is empty. Give a table with a header row and data.")
    if place is None:
        raise InputError(
            f"No header row was found in {name}. Put the column names above the data, or give "
            "their line with --header-line."
        )
    header, rows, lines = list(grid.rows[place]), grid.rows[place + 1 :], grid.lines[place + 1 :]
    if (foot := _footnotes(rows, lines, sum(map(is_filled, header)))) < len(rows):
        notes.append(f"Left out the notes below the table: {_listed(lines[foot:])}.")
        rows, lines = rows[:foot], lines[:foot]
    if not rows:
        raise InputError(f"{name} has no data below its header on line {grid.lines[place]}.")
    if grid.delimiter == WHITESPACE and header[0] == "#":
        header = header[1:]
    if all(len(row) == len(header) + 1 and row[0] == str(n) for n, row in enumerate(rows, 1)):
        header.insert(0, "")  # R leaves its row numbers without a name
    if grid.delimiter is not None:
        _require_regular(rows, lines, header, name)
    width = max(len(header), *map(len, rows))
    padded = (
        row if len(row) == width else [*row, *[None] * (width - len(row))]
        for row in [header, *rows]
    )
    names, columns = [], []
    for number, (title, *cells) in enumerate(zip(*padded, strict=True), start=1):
        if is_filled(title) or any(map(is_filled, cells)):
            names.append(" ".join(cell_text(title).split()) or f"column {number}")
            columns.append(cells)
    return Table(name, names, list(columns), np.array(lines, np.int64), notes=notes)


def _footnotes(rows: list[Sequence[Any]], lines: list[int], width: int) -> int:
    """Return where the notes begin: rows of text alone, at the end, after an empty line."""
    start = len(rows)
    for place in range(len(rows) - 1, max(len(rows) - 30, 0), -1):
        cells = [cell for cell in rows[place] if is_filled(cell)]
        if (
            width == 1
            or is_number(cells[0])
            or (len(cells) == width and any(map(is_number, cells)))
        ):
            break
        if sum(map(is_number, cells)) > 1:
            break
        if lines[place] > lines[place - 1] + 1 and (
            len(cells) == 1 or len(rows[place]) != len(rows[0])
        ):
            start = place
    return start


def _require_regular(
    rows: list[Sequence[Any]], lines: list[int], header: list[Any], name: str
) -> None:
    """A row with a cell too many or too few would put its values under the wrong names."""
    named = max(place for place, title in enumerate(header, 1) if is_filled(title))
    usual = len(rows[0])
    for row, line in zip(rows, lines, strict=True):
        surplus = len(row) > len(header) and (len(row) != usual or any(row[len(header) :]))
        if surplus or len(row) < named:
            raise InputError(
                f"{name}, line {line}: the row has {len(row)} cells but the header has "
                f"{len(header)}. Correct the row (quote a cell that holds the delimiter, and mark "
                "a missing value), or give --delimiter or --header-line."
            )
