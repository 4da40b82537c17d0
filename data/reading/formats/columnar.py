"""Files that store named, typed columns: what their readers share."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cnls.data.reading.formats.labelled import Labelled
from cnls.data.reading.grid import Grid, is_filled, names_found
from cnls.data.reading.limits import require_size
from cnls.data.reading.narrowing import (
    WHOLE_CELLS,
    WITNESSES,
    has_summary_word,
    is_summary_word,
    places_named,
)
from cnls.data.reading.numbers import is_number

NO_ANSWER = re.compile(
    r"missing( values?| data)?|n/a|n\.a\.|not (available|applicable|reported|stated)|no answer"
    r"|refus(ed|al)|don.?t know|unknown|keine angabe|fehlend|manquant|ne sait pas|no sabe|puuttuu",
    re.IGNORECASE,
)
COLUMNS_AT_ONCE = 10


def as_grid(
    name: str,
    names: Sequence[str],
    rows: int,
    textual: Sequence[int],
    load: Callable[[list[int]], list[list[Any]]],
    wanted: Sequence[str],
) -> Grid:
    """Number the observations from 1, as Stata does, with the names as line 0.

    `load` returns the columns at some places. Of a large table, only the wanted ones are held,
    and those among the `textual` ones that label its rows.
    """
    require_size(name, rows=rows, columns=len(names))
    places = places_named(names, wanted) if rows * len(names) > WHOLE_CELLS else None
    if places is None:
        places = set(range(len(names)))
    places |= {*range(len(names))[:WITNESSES], *textual[:WITNESSES]}
    others = [place for place in textual if place not in places]
    for start in range(0, len(others), COLUMNS_AT_ONCE):
        some = others[start : start + COLUMNS_AT_ONCE]
        places |= {p for p, cells in zip(some, load(some), strict=True) if has_summary_word(cells)}
    kept = sorted(places)
    table: list[Sequence[Any]] = [[names[place] for place in kept]]
    for row in zip(*load(kept), strict=True):
        # An observation without any value is a missing one, where a sheet's empty row is none.
        table.append(row if any(map(is_filled, row)) else [math.nan] * len(row))
    return Grid(table, list(range(len(table))))


def with_labels(
    cells: list[Any], labels: Mapping[Any, str], column: str, wanted: Sequence[str]
) -> list[Any]:
    """Give coded values their meaning: a label names the unit, and the code stays its number.

    Labels that are numbers themselves replace the codes, and a code for "no answer" is missing.
    """
    if not labels:
        return cells
    codes = {cell for cell in cells if cell is not None and cell == cell}
    texts = {code: text for code in codes if (text := str(labels.get(code, "")).strip())}
    absent = {code for code, text in texts.items() if NO_ANSWER.fullmatch(text)}
    texts = {code: text for code, text in texts.items() if code not in absent}
    in_use, has_total = names_found([column], wanted), any(map(is_summary_word, texts.values()))
    only_names = len(texts) == len(codes - absent) and (
        all(map(is_number, texts.values()))
        or (not in_use and (len(texts) > 2 or has_total))
        or (has_total and len(texts) == len(cells))  # the units' names, of which one is "Total"
    )
    meanings: dict[Any, Any] = dict.fromkeys(absent)
    for code, text in texts.items():
        meanings[code] = text if only_names or isinstance(code, str) else Labelled(code, text)
    return [meanings.get(cell, cell) for cell in cells]
