"""Text tables: finding the delimiter, and splitting."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from cnls.data.reading.grid import SAMPLE_ROWS, Grid, find_header, is_filled, names_found
from cnls.data.reading.limits import MAX_COLUMNS, require_size
from cnls.data.reading.numbers import is_number
from cnls.errors import InputError

WHITESPACE = " "
CANDIDATES = ("\t", ";", ",", "|", WHITESPACE)
NAMES = {"tab": "\t", "\\t": "\t", "semicolon": ";", "comma": ",", "space": " ", "whitespace": " "}
SAMPLE_CHARACTERS = 1_000_000


def split_text(
    text: str, name: str, delimiter: str | None, wanted: Sequence[str], header_line: int | None
) -> Grid:
    require_size(name, rows=max(text.count("\n"), text.count("\r")))
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's way to name the delimiter
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    if delimiter is None:
        start = text[:SAMPLE_CHARACTERS]
        require_size(name, columns=_widest(start))
        delimiter = max(CANDIDATES, key=lambda each: _score(start, each, wanted, header_line))
    delimiter = NAMES.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(
            f"--delimiter must be one character or one of tab, comma, semicolon, whitespace; "
            f"not {delimiter!r}."
        )
    return _split(text, name, delimiter)


def _widest(text: str) -> int:
    lines = (line for line in text.splitlines() if len(line) > MAX_COLUMNS)
    return max((line.count(each) + 1 for line in lines for each in CANDIDATES[:-1]), default=0)


def _split(text: str, name: str, delimiter: str, most: int | None = None) -> Grid:
    lines: Iterable[str] = io.StringIO(text, newline="")
    if delimiter == WHITESPACE:
        lines = (line.replace("\t", " ").strip(" \r\n") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=most is None)
    grid, line, widest = Grid([], [], delimiter), 1, 0
    try:
        for row in reader:
            if any(map(str.strip, row)):
                grid.rows.append(row)
                grid.lines.append(line)
            line = reader.line_num + 1
            if len(grid.rows) == most:
                break
            if most is None and (len(row) > widest or line % 10_000 == 0):
                widest = max(widest, len(row))
                require_size(name, rows=len(grid.rows), columns=widest)
    except csv.Error as error:
        if most is None:
            raise InputError(
                f"{name}, line {line}: a quoted cell is not closed properly, or a cell is too long "
                f"({error}). Correct the line, or name the --delimiter."
            ) from None
    return grid


def _score(
    text: str, delimiter: str, wanted: Sequence[str], header_line: int | None
) -> tuple[float, ...]:
    """Rank a delimiter by the names that it finds, then by how regular and numeric the rows are."""
    grid = _split(text, "", delimiter, SAMPLE_ROWS + (header_line or 0))
    place = find_header(grid, wanted, header_line)
    header, rows = ([], grid.rows) if place is None else (grid.rows[place], grid.rows[place + 1 :])
    if not rows:
        return (names_found(header, wanted), 0, len(header))
    width = len(header or rows[0])
    regular = sum(len(row) >= width and not any(row[width:]) for row in rows) / len(rows)
    cells = [cell for row in rows for cell in row if is_filled(cell)]
    numeric = sum(is_number(cell, truth=True) for cell in cells) / len(cells)
    # Splitting a delimited file at its spaces leaves delimiters inside the cells.
    unsplit = sum(";" in cell or "|" in cell or "\t" in cell for cell in cells) / len(cells)
    # Spaces also stand inside names and labels, so they are weaker evidence.
    weight = 0.4 if delimiter == WHITESPACE else 1.0
    titles = [cell.strip() for cell in header if is_filled(cell)]
    weight *= 0.1 + sum(title[0].isalpha() for title in titles) / max(len(titles), 1)
    plausible = weight * (0.1 + regular) * numeric * (1 - unsplit)
    return (names_found(header, wanted), plausible, len(header))
