"""Rows at the foot of a table that are not observations."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from cnls.data.reading.numbers import MARKS, Number, parse
from cnls.data.reading.table import Table
from cnls.errors import InputError

LABEL = re.compile(
    r"\W*((grand|sub|column|overall)[ -]?)?"
    r"(totals?|totale|totaal|totalt|totaux|sum|summe|summa|suma|somme|somma|gesamt\w*|insgesamt"
    r"|yhteensä|razem|celkem|итого|всего|合计|合計|average|mean|median|mittelwert|moyenne|keskiarvo)\b",
    re.IGNORECASE,
)


def settle_last_rows(table: Table, used: Sequence[int], last_row: str | None) -> None:
    """Leave out a total that is beyond doubt; otherwise let `last_row` decide, or ask."""
    if last_row == "keep":
        return
    must_drop = last_row == "drop"
    while len(table.lines) > 1:
        labels = [cell for column in table.columns if isinstance(cell := column[-1], str)]
        label = next((cell.strip() for cell in labels if LABEL.match(cell)), None)
        adds_up = _is_sum(
            table, used, least_rows=2 if label else 5, least_columns=1 if label else 2
        )
        line = table.lines[-1]
        if not (label or adds_up or must_drop):
            return
        if last_row is None and not (label and adds_up):
            sign = f"is labelled {label!r}" if label else "is the sum of the rows above it"
            raise InputError(
                f"{table.name}, line {line}: the last row {sign}, so it may be a total and not an "
                "observation. Leave it out with --last-row drop, or fit it with --last-row keep."
            )
        table.notes.append(
            f"Left out line {line}, {f'the {label!r} row' if label else 'the last row'}."
        )
        table.keep(range(len(table.lines) - 1))
        must_drop = False


def _is_sum(table: Table, used: Sequence[int], least_rows: int, least_columns: int) -> bool:
    """Tell whether the last row is the sum of the others in every used column that it fills."""
    filled = [place for place in used if _value(parse(table.columns[place][-1]))]
    if len(table.lines) <= least_rows or len(filled) < least_columns:
        return False
    for place in filled:
        last, above = parse(table.columns[place][-1]), parse(table.columns[place][-2])
        # Spare the sum where the last value is no larger than the one before it.
        if least_columns > 1 and all(
            abs(last.under(m) or 0) <= abs(above.under(m) or 0) for m in MARKS
        ):
            return False
    matches = 0
    for place in filled:
        with suppress(InputError):
            values = table.numbers(place)
            total, tolerance = np.nansum(values[:-1]), 1e-9 if least_columns > 1 else 1e-3
            many = np.count_nonzero(values[:-1]) >= least_rows
            matches += bool(many and abs(values[-1] - total) <= tolerance * abs(total))
    return matches == len(filled)


def _value(number: Number) -> bool:
    return any((value := number.under(mark)) and value == value for mark in MARKS)
