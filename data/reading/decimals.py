"""What other columns say about the decimal mark, when a column's own 1.234 leaves it open."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from cnls.data.reading import codes
from cnls.data.reading.numbers import MARKS, parse


class Trust(IntEnum):
    """How sure it is that a column holds quantities."""

    DOUBTFUL = 1
    LIKELY = 2
    IN_USE = 3


@dataclass(frozen=True)
class Witness:
    mark: str
    trust: Trust


def witness(name: str, cells: Sequence[Any], in_use: bool) -> Witness | None:
    """Return what a column of quantities shows. Codes, dates and versions show nothing."""
    if codes.named_as_code(name) or (mark := _shown_mark(cells)) is None:
        return None
    if in_use:
        return Witness(mark, Trust.IN_USE)
    if codes.named_as_quantity(name):
        return Witness(mark, Trust.LIKELY)
    texts = codes.texts_of(cells)
    if codes.written_as_code(texts):
        return None
    return Witness(mark, Trust.DOUBTFUL if codes.may_be_code(texts) else Trust.LIKELY)


def agreed(witnesses: Sequence[Witness]) -> Witness | None:
    """Return one of the most trusted witnesses, if they all show the same mark."""
    best = max(witnesses, key=lambda each: each.trust, default=None)
    if best and any(each.trust == best.trust and each.mark != best.mark for each in witnesses):
        return None
    return best


def _shown_mark(cells: Sequence[Any]) -> str | None:
    """Return the only mark under which a column is numbers, if there is just one."""
    possible = set(MARKS)
    for cell in cells:
        number = parse(cell)
        possible = {mark for mark in possible if number.under(mark) is not None}
        if not possible:
            break
    return possible.pop() if len(possible) == 1 else None
