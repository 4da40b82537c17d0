"""Text tables: finding the delimiter, and splitting."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from statistics import median_low

import numpy as np

from cnls.data.reading import styles
from cnls.data.reading.decoding import Text
from cnls.data.reading.grid import SAMPLE_ROWS, Grid, find_header, is_filled, names_found
from cnls.data.reading.limits import MAX_COLUMNS, require_size
from cnls.data.reading.narrowing import Rows, collect
from cnls.data.reading.numbers import is_number
from cnls.errors import InputError

WHITESPACE = " "
CANDIDATES = ("\t", ";", ",", "|", WHITESPACE)
NAMES = {"tab": "\t", "\\t": "\t", "semicolon": ";", "comma": ",", "space": " ", "whitespace": " "}
SAMPLE_CHARACTERS = 1_000_000
SAMPLE_CELLS = 20_000
HINT = re.compile(r'"?sep=(.)"?(?=[\r\n])')  # Excel's way to name the delimiter


class BadQuoting(InputError):
    """The quotes of a line follow none of the rules that were tried."""


def split_text(
    text: Text, name: str, delimiter: str | None, wanted: Sequence[str], header_line: int | None
) -> Grid:
    top = list(_first_characters(_lines(text)))
    if hint := HINT.match(next(text.lines(), "")):
        delimiter = delimiter or hint[1]
    if (delimiter := delimiter or styles.evident_delimiter(top)) is None:
        require_size(name, columns=_widest(top))
        delimiter = max(CANDIDATES, key=lambda each: _score(top, each, wanted, header_line))
    delimiter = NAMES.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(
            f"--delimiter must be one character or one of tab, comma, semicolon, whitespace; "
            f"not {delimiter!r}."
        )
    _require_few_cells(text, name, delimiter, _sample(top, delimiter, header_line))

    def rows(style: styles.Style) -> Rows:
        return _rows(map(style, _lines(text)), name, delimiter)

    failures = []
    for style in styles.possible(top, delimiter, wanted):
        try:
            return collect(partial(rows, style), name, wanted, delimiter)[0]
        except BadQuoting as failure:
            failures.append(str(failure))
    raise InputError(failures[0])


def _lines(text: Text) -> Iterator[str]:
    lines = text.lines()
    for first in islice(lines, 1):
        yield first[hint.end() :] if (hint := HINT.match(first)) else first
    yield from lines


def _first_characters(lines: Iterable[str]) -> Iterator[str]:
    left = SAMPLE_CHARACTERS
    for line in lines:
        yield line[:left]
        if (left := left - len(line)) <= 0:
            return


def _widest(top: list[str]) -> int:
    lines = (line for line in top if len(line) > MAX_COLUMNS)
    return max((line.count(each) + 1 for line in lines for each in CANDIDATES[:-1]), default=0)


def _require_few_cells(text: Text, name: str, delimiter: str, sample: Grid) -> None:
    """Count line ends and delimiters, which is a hundred times quicker than splitting."""
    counts = np.zeros(3, int)
    for block in text.blocks():
        codes = np.frombuffer(block.encode(errors="replace"), np.uint8)
        counts += [np.count_nonzero(codes == mark.encode()[-1]) for mark in ("\n", "\r", delimiter)]
    lines, width = int(max(counts[:2])), median_low([len(row) for row in sample.rows] or [1])
    require_size(name, rows=lines)
    # Blank lines and the lines inside a quoted cell are no rows.
    rows = min(lines, int(counts[2]) // max(width - 1, 1))
    require_size(name, rows=rows, columns=width)


def _rows(lines: Iterable[str], name: str, delimiter: str, strict: bool = True) -> Rows:
    if delimiter == WHITESPACE:
        lines = (line.replace("\t", " ").strip(" \r\n") + "\n" for line in lines)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict), 1
    try:
        for row in reader:
            if any(map(str.strip, row)):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadQuoting(
            f"{name}, line {line}: a quoted cell is not closed properly, or a cell is too long "
            f"({error}). Correct the line, or name the --delimiter."
        ) from None


def _sample(top: list[str], delimiter: str, header_line: int | None) -> Grid:
    grid, cells = Grid([], [], delimiter), 0
    with suppress(BadQuoting):
        for line, row in _rows(top, "", delimiter, strict=False):
            grid.rows.append(row)
            grid.lines.append(line)
            cells += len(row)
            below = len(grid.rows) - (header_line or 0)
            if below == SAMPLE_ROWS or (cells > SAMPLE_CELLS and below > SAMPLE_ROWS // 10):
                break
    return grid


def _score(
    top: list[str], delimiter: str, wanted: Sequence[str], header_line: int | None
) -> tuple[float, ...]:
    """Rank a delimiter by the names that it finds, then by how regular and numeric the rows are."""
    grid = _sample(top, delimiter, header_line)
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
    # A quote left at the end of a cell was opened where this delimiter starts no cell.
    if any(cell.endswith('"') and cell.count('"') == 1 for row in grid.rows for cell in row):
        weight *= 0.1
    plausible = weight * (0.1 + regular) * numeric * (1 - unsplit)
    return (names_found(header, wanted), plausible, len(header))
