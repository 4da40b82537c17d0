"""Rows of cells as they stand in a file, and where among them the header is."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from cnls.data.reading.numbers import is_number

# The header and the dialect are found from this many rows at the top.
SAMPLE_ROWS = 200


@dataclass
class Grid:
    """The rows that are not empty, with their line numbers. A spreadsheet has no delimiter."""

    rows: list[Sequence[Any]]
    lines: list[int]
    delimiter: str | None = None
    # Cells merged sideways, as (line, first place, last place); only the first holds the value.
    # Text merged downward is repeated in each of its rows.
    merged: list[tuple[int, int, int]] = field(default_factory=list)


def is_filled(cell: Any) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else cell is not None


def name_key(name: Any) -> str:
    """Return what is left of a column name without its letter case and spaces."""
    return "".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def names_found(row: Sequence[Any], wanted: Sequence[str]) -> int:
    keys = {name_key(cell) for cell in row if cell is not None}
    return sum(name_key(name) in keys for name in wanted)


def find_header(grid: Grid, wanted: Sequence[str], header_line: int | None) -> int | None:
    """Return the header's place among the rows: the given line, or the first row with all the
    wanted names, or else the fullest row of text above the first two rows of data."""
    if header_line is not None:
        return grid.lines.index(header_line) if header_line in grid.lines else None
    rows = grid.rows[:SAMPLE_ROWS]
    for place, row in enumerate(rows):
        if wanted and names_found(row, wanted) == len(wanted):
            return place
    filled = [sum(map(is_filled, row)) for row in rows]
    numeric = [sum(map(is_number, row)) for row in rows]
    if not any(numeric):
        return filled.index(max(filled)) if rows else None
    typical = median(count for count, numbers in zip(filled, numeric, strict=True) if numbers)
    data = [
        numbers > 0 and 2 * count > typical for count, numbers in zip(filled, numeric, strict=True)
    ]
    runs = (place for place in range(len(rows)) if all(data[place : place + 2]))
    first = next(runs, data.index(True))
    words = [count - numbers for count, numbers in zip(filled, numeric, strict=True)]
    if first and 2 * max(words[:first]) > typical:
        # A title can have more words than the table has columns, and units stand below names.
        return max(range(first), key=lambda place: (-abs(words[place] - typical), place))
    # Some names are numbers, such as years: the header then has text above a number.
    pairs = zip(rows[first], rows[first + 1], strict=False) if first + 1 < len(rows) else ()
    if any(is_filled(top) and not is_number(top) and is_number(below) for top, below in pairs):
        return first
    return first - 1 if first else None
