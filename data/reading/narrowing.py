"""Holding only the columns of a large table that matter, so that cost follows the columns in use.

Besides those, the rest of the reader needs the columns that label rows, and a few that show the
decimal mark. A small table is held whole.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice, zip_longest
from operator import itemgetter
from typing import Any

from cnls.data.reading.decimals import witness
from cnls.data.reading.grid import SAMPLE_ROWS, Grid, is_filled, name_key
from cnls.data.reading.limits import require_size
from cnls.data.reading.numbers import NOT_A_NUMBER, is_number, parse
from cnls.data.reading.words import label_of, labelled_cells

Rows = Iterator[tuple[int, Sequence[Any]]]
WHOLE_CELLS = 500_000
# Columns kept at the left, and of each kind: text, numbers with points, numbers with commas.
WITNESSES = 3
BATCH_CELLS = 50_000
_NUMERALS = b"0123456789.,+-eE \n"


def is_summary_word(cell: Any) -> bool:
    return isinstance(cell, str) and label_of(cell) is not None


def has_summary_word(column: Sequence[Any]) -> bool:
    try:
        if not "".join(column).encode().translate(None, _NUMERALS):
            return False
    except (TypeError, UnicodeError):
        pass
    words = {cell for cell in column if isinstance(cell, str) and not cell[:2].isdigit()}
    return bool(labelled_cells(words))


def places_named(names: Sequence[Any], wanted: Sequence[str]) -> set[int] | None:
    """Return the places of all columns with a wanted name, or None unless each name is there."""
    keys, wanted_keys = [name_key(name) for name in names], set(map(name_key, wanted))
    if not wanted or not wanted_keys <= set(keys):
        return None
    return {place for place, key in enumerate(keys) if key in wanted_keys}


def collect(
    read_rows: Callable[[], Rows], name: str, wanted: Sequence[str], delimiter: str | None = None
) -> tuple[Grid, list[int] | None]:
    """Return the grid of the filled rows, and the places of its columns if some were left out."""
    rows, start, cells = read_rows(), [], 0
    for line, row in rows:
        start.append((line, row))
        if (cells := cells + len(row)) > WHOLE_CELLS:
            break
    top = [row for _, row in start[:SAMPLE_ROWS]]
    places = _needed(top, wanted) if cells > WHOLE_CELLS else None
    rows = _within_limits(chain(iter(start), rows), name)
    del start
    if places is None:
        grid = Grid([], [], delimiter)
        for line, row in rows:
            grid.lines.append(line)
            grid.rows.append(row)
        return grid, None
    width = Counter(map(len, top)).most_common(1)[0][0] if delimiter else max(map(len, top))
    # The last columns show whether a row is too short.
    places = {place for place in places if place < width} | set(range(width)[-2:])
    grid, labelling = _narrowed(rows, sorted(places), width, delimiter)
    if labelling:
        places |= labelling
        del grid
        grid, _ = _narrowed(read_rows(), sorted(places), width, delimiter)
    return grid, sorted(places)


def _within_limits(rows: Rows, name: str) -> Rows:
    widest = count = 0
    for count, (line, row) in enumerate(rows, start=1):
        if len(row) > widest or count % 1000 == 0:
            widest = max(widest, len(row))
            require_size(name, rows=count, columns=widest)
        yield line, row
    require_size(name, rows=count, columns=widest)


def _needed(top: list[Sequence[Any]], wanted: Sequence[str]) -> set[int] | None:
    headers = [(row, named) for row in top if (named := places_named(row, wanted))]
    # R's header has no name over its row names, so each name stands one place to the left.
    places = {place + shift for _, named in headers for place in named for shift in (0, 1)}
    # A column that is given by its position must keep it.
    width = max(map(len, top))
    positions = [int(name) for name in wanted if name.isdecimal() and int(name) <= width]
    places |= set(range(max(positions, default=0)))
    if not headers and (not wanted or len(positions) < len(wanted)):
        return None
    titles = dict(enumerate(headers[0][0] if headers else ()))
    kinds: Counter[object] = Counter()
    for place, column in enumerate(zip_longest(*top[len(top) // 2 :])):
        is_text = any(parse(cell) is NOT_A_NUMBER for cell in column)
        kind = "text" if is_text else witness(str(titles.get(place, "")), column, in_use=False)
        kinds[kind] += 1
        if place < WITNESSES or (kind and kinds[kind] <= WITNESSES):
            places.add(place)
    return places


def _narrowed(
    rows: Rows, places: list[int], width: int, delimiter: str | None
) -> tuple[Grid, set[int]]:
    """Return the grid of those places, and the other places that hold a word such as "Total"."""
    grid, pick = Grid([], [], delimiter, width - len(places)), itemgetter(*places)
    others, labelling = set(range(width)) - set(places), set()
    while batch := list(islice(rows, max(BATCH_CELLS // width, 100))):
        for line, row in batch:
            grid.lines.append(line)
            if len(row) == width and width > 1:
                grid.rows.append(pick(row))
            else:  # it stays too short or too long, so that it is still noticed
                kept = [row[place] for place in places if place < len(row)]
                grid.rows.append([*kept, *row[width:]])
        # The names at the top, such as "Total cost", label no row.
        body = (row for _, row in batch if len(grid.rows) > len(batch) or any(map(is_number, row)))
        for place, column in enumerate(zip_longest(*body, fillvalue="")):
            if place in others and has_summary_word(column):
                others.remove(place)
                labelling.add(place)
    filled = [any(map(is_filled, row)) for row in grid.rows]
    for place in (place for place, has_cells in enumerate(filled) if not has_cells):
        grid.rows[place] = ["NA"] * len(grid.rows[place])  # its values are in other columns
    return grid, labelling
