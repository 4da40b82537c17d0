"""Which of a file's tables to read: a workbook's sheet, or an object of an R workspace."""

from collections.abc import Callable, Sequence
from typing import Any

from cnls.errors import InputError, unknown


def choose_table(
    titles: Sequence[str],
    merit: Callable[[int], Any],
    name: str,
    choice: str | int | None,
    noun: str = "sheet",
) -> int:
    """Return the place of the chosen table, or of the only one with the highest merit.

    A table whose merit is None is read only when it is chosen.
    """
    if choice is not None:
        for spelling in (str, lambda title: title.strip().casefold()):
            if spelling(str(choice)) in (spelled := list(map(spelling, titles))):
                return spelled.index(spelling(str(choice)))
        if str(choice).isdecimal() and 1 <= int(choice) <= len(titles):
            return int(choice) - 1
        raise unknown(noun, choice, list(titles), f" in {name}")
    if len(titles) == 1:
        return 0
    merits = {place: found for place in range(len(titles)) if (found := merit(place)) is not None}
    best = [place for place, found in merits.items() if found == max(merits.values())]
    if len(best) > 1:
        listed = ", ".join(repr(titles[place]) for place in best)
        raise InputError(
            f"{name} has several {noun}s with data: {listed}. Choose one with --sheet."
        )
    return best[0] if best else 0
