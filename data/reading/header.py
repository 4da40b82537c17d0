"""The names of the columns, from a header of one row, of several, or of none."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from cnls.data.reading.grid import bare_name, is_filled, is_word, name_key, whole_number
from cnls.data.reading.table import cell_text
from cnls.data.reading.words import is_heading, is_scale, is_unit

Row = Sequence[Any]


def column_names(levels: list[Row], main: int, width: int, wanted: Sequence[str]) -> list[str]:
    """Return a name, or "", for each column. `levels` are the header's rows from the top.

    A column takes a wanted name if one of its cells, or several joined, spell it. Otherwise it
    takes the first that no other column has, starting from the `main` row.
    """
    keys = set(map(name_key, wanted))
    texts = [[_name(cell, keys) for cell in row] + [""] * (width - len(row)) for row in levels]
    for upper, lower in reversed(list(pairwise(texts))):
        for place in range(1, width):
            # A merged cell holds its text in its first column only.
            if not upper[place] and lower[place] and lower[place - 1]:
                upper[place] = upper[place - 1]
    choices = []
    for stack in zip(*texts, strict=True):
        named = [text for text in stack if text and not is_unit(text) and not is_scale(text)]
        joined = [
            " ".join(filter(None, dict.fromkeys(parts)))
            for parts in (named, stack, *pairwise(stack))
        ]
        lower_names = [text for text in stack[main + 1 :] if text in named and is_word(text)]
        choices.append(dict.fromkeys(filter(None, [stack[main], *lower_names, *joined, *stack])))
    counts = Counter(name_key(name) for each in choices for name in each)
    in_main = Counter(map(name_key, texts[main]))
    names = []
    for own, each in zip(texts[main], choices, strict=True):
        free = [name for name in each if (in_main if name == own else counts)[name_key(name)] == 1]
        names.append(next((name for name in free if name_key(name) in keys), [*free, own][0]))
        if name_key(own) in keys:
            names[-1] = own
    return names


def _name(cell: Any, wanted: set[str]) -> str:
    text = " ".join(cell_text(cell).split())
    marked = re.match(r"# (?!of )|\*\*.+\*\*$", text) or name_key(bare_name(text)) in wanted
    return bare_name(text) if marked and name_key(text) not in wanted else text


def has_row_names(
    header: Row, rows: list[Row], delimiter: str | None, amounts: Sequence[str]
) -> bool:
    """Tell whether the rows start with names that have no heading, as R and GAMS write them.

    `amounts` name the columns that are wanted as numbers.
    """
    if delimiter is None or not rows or any(len(row) != len(header) + 1 for row in rows):
        return False
    names = [row[0] for row in rows]
    if len(set(names)) < len(names) or not any(is_filled(row[-1]) for row in rows):
        return False
    numbers = [whole_number(name) for name in names]
    if numbers == list(range(1, len(rows) + 1)) or any(is_word(row[1]) for row in rows):
        return True
    if None not in numbers:
        # An unquoted decimal comma in each row would also add a cell.
        return delimiter != "," or (len(rows) > 3 and numbers == sorted(numbers))  # type: ignore[type-var]
    # If the first heading is that of the names, it is a later one that is absent.
    return all(map(is_word, names)) and (
        name_key(header[0]) in map(name_key, amounts)
        or (delimiter != "," and not is_heading(header[0]))
    )
