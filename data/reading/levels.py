"""A table's columns of categories."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from cnls.data.categories import level_of, reads_as_levels
from cnls.data.reading.formats.labelled import Labelled
from cnls.data.reading.numbers import NO_VALUE, NOT_A_NUMBER, is_number, parse
from cnls.data.reading.table import NotNumeric, Table, cell_text

LISTED_LEVELS = 12


def holds_levels(table: Table, place: int) -> bool:
    """Tell whether a column is words, or codes that all have labels. One that mixes words and
    numbers is an error."""
    cells = [cell for cell in table.columns[place] if _is_present(cell)]
    if all(isinstance(cell, Labelled) and not is_number(cell.label) for cell in cells):
        return len(set(cells)) > 2  # two codes are a dummy already
    if not any(parse(cell) is NOT_A_NUMBER for cell in cells):
        # "None" beside yes and no is a missing answer, and those are read as 1 and 0.
        return False
    words = [cell_text(cell) for cell in cells if not is_number(cell)]
    if reads_as_levels(words, [cell for cell in cells if is_number(cell)]):
        return True
    try:
        table.numbers(place)
    except NotNumeric as error:
        raise NotNumeric(
            f"{error} If the column holds categories, name it in --categories."
        ) from None
    return False


def shield_levels(table: Table, places: Collection[int]) -> None:
    """Make each level read as the number 0 and keep its text, so that rows with a missing level
    are found and dropped as those with a missing number are."""
    for place in places:
        cells = (cell if _is_present(cell) else None for cell in table.columns[place])
        table.replace(
            place, [cell if cell is None else Labelled(0, cell_text(cell)) for cell in cells]
        )


def labels_at(table: Table, place: int) -> list[str]:
    return [level_of(text) for text in table.text(place)]


def notice(name: str, levels: Sequence[str], labels: Sequence[str]) -> str:
    """Count the rows of each level, so that a misspelt one shows."""
    counts = Counter(labels)
    shown = ", ".join(f"{level} ({counts[level]})" for level in levels[:LISTED_LEVELS])
    more = f", and {len(levels) - LISTED_LEVELS} more" * (len(levels) > LISTED_LEVELS)
    return f"Column {name!r} is read as categories. Its levels, with their rows: {shown}{more}."


def _is_present(cell: Any) -> bool:
    """Among words, "none" is a level like the others."""
    return parse(cell) is not NO_VALUE or cell_text(cell).casefold() == "none"
