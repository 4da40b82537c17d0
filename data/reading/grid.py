"""Rows of cells as they stand in a file, and where among them the header is."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

from cnls.data.reading.numbers import NO_VALUE, is_number, parse
from cnls.data.reading.words import is_heading, is_unit, tokens

# The header and the dialect are found from this many rows at the top.
SAMPLE_ROWS = 200
_RULE = re.compile(r"[-=_+|:~ \u2500-\u257f]{3,}|:-+:?|-+:|;|```\w*")


@dataclass
class Grid:
    """The rows that are not empty, with their line numbers. A spreadsheet has no delimiter."""

    rows: list[Sequence[Any]]
    lines: list[int]
    delimiter: str | None = None
    omitted_columns: int = 0  # of a large table, only those that matter are held


def is_filled(cell: Any) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else cell is not None


def name_key(name: Any) -> str:
    """Return what is left of a column name without its letter case and spaces."""
    return "".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def is_word(cell: Any) -> bool:
    """Tell whether a cell is text that is neither a number nor a mark for a missing one."""
    return is_filled(cell) and not is_number(cell) and parse(cell) is not NO_VALUE


def is_rule(row: Sequence[Any]) -> bool:
    """Tell whether a row is a line drawn across the table, or the end of a GAMS table."""
    cells = [cell for cell in row if is_filled(cell)]
    return all(isinstance(cell, str) and _RULE.fullmatch(cell.strip()) for cell in cells)


def whole_number(cell: Any) -> int | None:
    if isinstance(cell, str):
        return int(cell) if cell.strip().isdecimal() and len(cell) < 19 else None
    return int(cell) if isinstance(cell, int | float) and cell % 1 == 0 else None


def year_in(cell: Any) -> int:
    """Return the year that a cell may be, or 0."""
    year = whole_number(cell.strip("()[]* ") if isinstance(cell, str) else cell) or 0
    return year if 1950 <= year <= 2060 else 0


def is_year(cell: Any) -> bool:
    return year_in(cell) > 0


def bare_name(cell: Any) -> str:
    """Return a name without the signs of a comment or of bold type."""
    return str(cell).strip().lstrip("#").strip("* ")


def names_found(row: Sequence[Any], wanted: Sequence[str]) -> int:
    keys = {name_key(form) for cell in row if cell is not None for form in (cell, bare_name(cell))}
    return sum(name_key(name) in keys for name in wanted)


def are_positions(wanted: Sequence[str], width: int) -> bool:
    return all(1 <= (whole_number(name) or 0) <= width for name in wanted)


def find_header(grid: Grid, wanted: Sequence[str], header_line: int | None) -> int | None:
    """Return the header's place among the rows: the given line, or the first row with all the
    wanted names, or else the fullest row of text above the first two rows of data."""
    if header_line is not None:
        return grid.lines.index(header_line) if header_line in grid.lines else None
    rows = grid.rows[:SAMPLE_ROWS]
    if not rows:
        return None
    # Small numbers may be positions, and then any row of data could hold them.
    if not are_positions(wanted, max(map(len, rows))):
        for height in (1, 2):
            for place in range(len(rows)):
                cells = [cell for row in rows[place : place + height] for cell in row]
                if names_found(cells, wanted) == len(wanted):
                    return place
    places = [place for place, row in enumerate(rows) if not (is_rule(row) or _is_gams(row))]
    among = _header_by_shape([rows[place] for place in places]) if places else None
    return None if among is None else places[among]


def _is_gams(row: Sequence[Any]) -> bool:
    return bool(re.match(r"(?i)table +\w+ *\(", " ".join(map(str, row[:3]))))


def _header_by_shape(rows: list[Sequence[Any]]) -> int | None:
    filled = [sum(map(is_filled, row)) for row in rows]
    numeric = [sum(map(is_number, row)) for row in rows]
    if not any(numeric):
        return filled.index(max(filled))
    typical = median(count for count, numbers in zip(filled, numeric, strict=True) if numbers)
    data = [
        numbers > 0 and 2 * count > typical for count, numbers in zip(filled, numeric, strict=True)
    ]
    runs = (place for place in range(len(rows)) if all(data[place : place + 2]))
    first = next(runs, data.index(True))
    words = [sum(map(is_word, row)) for row in rows[:first]]
    for place in range(first):  # years as names, with another header row below them
        if data[place] and filled[place] > max(words) and _heads(rows[place], rows[first:]):
            return place
    if first and 2 * max(words) > typical:
        # A title can have more words than the table has columns, and units stand below names.
        named = [place for place in range(first) if 2 * words[place] > typical]
        return max(
            named,
            key=lambda place: (
                any(map(tokens, rows[place])),
                2 * sum(map(is_unit, rows[place])) <= words[place] or place == named[0],
                -abs(words[place] - typical),
                place,
            ),
        )
    if first + 1 < len(rows) and _heads(rows[first], rows[first + 1 :]):
        return first
    # Fewer words than that are a header only if they stand above numbers, beyond a title's place.
    above = (
        place
        for place in reversed(range(first))
        if any(map(is_word, rows[place][1:])) or len(rows[place]) == 1 == typical
    )
    return next(above, None)


def _heads(row: Sequence[Any], below: list[Sequence[Any]]) -> bool:
    """Tell whether a row with numbers in it names the columns below it."""
    pairs = list(zip(row, below[0], strict=False))
    if any(is_word(top) and is_number(under) for top, under in pairs):
        return True
    numbers = [whole_number(cell) for cell in row if is_number(cell)]
    if len(set(numbers)) == len(numbers) > 1 and all(map(is_year, numbers)):
        return not any(is_year(top) and is_year(under) for top, under in pairs)
    # pandas numbers unnamed columns from 0, and people from 1. A first column may count rows.
    counted = numbers in (list(range(len(numbers))), list(range(1, len(numbers) + 1)))
    return is_heading(row[0]) or (
        counted and len(numbers) > 1 and (numbers[0] == 0 or whole_number(below[0][0]) != 2)
    )
