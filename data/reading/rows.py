"""Rows that hold no amounts: further header rows, group headings, rules and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Any

from cnls.data.reading.grid import SAMPLE_ROWS, is_filled, is_rule, is_word, is_year, year_in
from cnls.data.reading.left_out import Verdicts
from cnls.data.reading.numbers import is_number, parse
from cnls.data.reading.table import cell_text
from cnls.data.reading.words import is_heading, is_note, is_scale, is_unit, label_of, tokens

Row = Sequence[Any]
MOST_HEADER_ROWS = 4
MOST_NOTES = 60
NOTE = "notes to the table"
_FOOTNOTE = re.compile(r"(\d{1,2}|[a-z])\.? +[^\W\d]|[^:]{2,20}: ")
_COLUMN_NUMBER = re.compile(r"([(\[]?)-?(\d{1,3})(?:\.0)?[)\].]?(?: ?=.*)?")


def cell_at(row: Row, place: int) -> Any:
    return row[place] if place < len(row) else None


@dataclass
class Body:
    """The rows below the header. `amounts` and `labels` are the places of the columns that hold
    numbers and text in the `sample` of rows."""

    rows: list[Row]
    lines: list[int]
    delimited: bool

    def __post_init__(self) -> None:
        top = self.rows[:SAMPLE_ROWS]
        self.sample = [row for row in top if any(map(is_number, row))]
        self.width = int(median(map(len, self.sample or top)))
        self.amounts, self.labels = [], []
        for place in range(max(map(len, top))):
            cells = [cell_at(row, place) for row in self.sample]
            numbers, words = sum(map(is_number, cells)), sum(map(is_word, cells))
            if numbers > words:
                self.amounts.append(place)
            elif 2 * words >= len(cells) > 0:
                self.labels.append(place)

    def cells(self, row: Row, places: list[int]) -> list[Any]:
        return [cell for place in places if is_filled(cell := cell_at(row, place))]

    def has_amounts(self, row: Row) -> bool:
        return any(map(is_number, self.cells(row, self.amounts)))


def header_rows(body: Body, header: Row, verdicts: Verdicts) -> list[Row]:
    """Judge the rows right below the header. Return those that may add to the columns' names."""
    levels = []
    for row, line in zip(body.rows[:-1][:MOST_HEADER_ROWS], body.lines, strict=False):
        if line in verdicts.kept:
            break
        if is_rule(row) or line in verdicts.left_out:
            continue
        what, certain = _as_header(body, row, header)
        if not what:
            break
        if not certain:
            verdicts.doubt(line, f"looks like {what}")
            break
        verdicts.leave_out(line, what)
        if "column numbers" not in what:
            levels.append(row)
    return levels


def _as_header(body: Body, row: Row, header: Row) -> tuple[str, bool]:
    """Return the kind of header row that this seems to be, if any, and whether that is certain."""
    cells, labels = body.cells(row, body.amounts), body.cells(row, body.labels)
    others = [other for other in body.sample if other is not row]
    # An observation has a name where the others have one, and a number where they are numbered.
    naming = [
        place
        for place in body.labels
        if sum(is_filled(cell_at(other, place)) for other in others) >= 0.8 * len(others)
    ]
    if not body.labels and not is_number(cell_at(row, 0)):
        naming = body.amounts[:1]
    # A heading that is merged downward stands in both rows.
    names = body.cells(row, [at for at in naming if cell_at(row, at) != cell_at(header, at)])
    nameless = bool(naming) and not any(is_word(name) and not is_heading(name) for name in names)
    if not cells:
        stub = labels and all(is_heading(label) for label in labels) and body.amounts
        return "a second header row" if stub else "", True

    def unusual(test: Any) -> bool:
        return all(
            2 * sum(test(cell_at(other, place)) for other in others) < len(others)
            for place in body.amounts
            if test(cell_at(row, place)) and is_number(cell_at(row, place))
        )

    units, numbers = sum(map(is_unit, cells)), [cell for cell in cells if is_number(cell)]
    if units and all(is_unit(cell) or is_scale(cell) or is_year(cell) for cell in numbers):
        worded = len(numbers) < len(cells)
        if worded or nameless or unusual(lambda cell: bool(parse(cell).unit) or is_unit(cell)):
            return "a row of units", worded or nameless or not labels
    if nameless and body.labels and set(cells) == {"-"}:
        return "a row of units", True
    if not numbers:
        words = {cell for cell in cells if is_word(cell)}
        translated = len(words) == len(cells) > 1 and not any(parse(w).unit for w in words)
        return "a second header row" if words and (nameless or translated) else "", True
    if (
        all(map(is_scale, numbers))
        and (nameless or len(numbers) < len(cells))
        and unusual(is_scale)
    ):
        return "a row of units", nameless
    if all(map(is_year, numbers)) and unusual(is_year):
        years = list(map(year_in, numbers))
        merged = any(not is_filled(cell_at(header, place)) for place in body.amounts[1:])
        if nameless or (merged and len(years) > 1):
            return "a row of years", True
        alike = max(years) - min(years) <= (0 if labels else 5) and set(years) != {2000}
        if alike and len(years) > 1 + bool(labels):
            return "a row of years", False
    return _as_column_numbers(body, row, others, nameless)


def _as_column_numbers(body: Body, row: Row, others: list[Row], nameless: bool) -> tuple[str, bool]:
    cells = [_COLUMN_NUMBER.fullmatch(cell_text(cell)) for cell in body.cells(row, body.amounts)]
    cells = cells[1:] if cells[0] is None else cells  # a letter may head a column of row numbers
    numbers = [int(match[2]) for match in cells if match]
    steps = [after - before for before, after in pairwise(numbers)]
    if len(numbers) < max(len(cells), 2) or (numbers[0] > body.amounts[1] + 1 and not nameless):
        return "", False
    if min(steps) < 1 or sum(steps) > body.amounts[-1] - body.amounts[0]:
        return "", False

    bracketed = all(match and match[1] for match in cells)
    amounts = (cell for each in others for cell in body.cells(each, body.amounts))
    sizes = [abs(parse(cell).point or 0) for cell in amounts]
    far_below = len(others) > 2 and median(sizes) > 10 * numbers[-1]
    small = far_below and len(numbers) > 2
    numbered = any(map(is_number, body.cells(row, body.labels)))
    nameless = nameless and (far_below or numbered or bracketed or len(numbers) > 2)
    # Some agencies head the columns of names with letters, but textbooks name firms so.
    lettered = [
        all(len(cell_text(cell).strip("()")) < 2 for cell in body.cells(each, body.labels))
        for each in (row, *others)
    ]
    if nameless or (lettered[0] and (bracketed or (small and not any(lettered[1:])))):
        return "a row of column numbers", True
    return "a row of column numbers" if small and not body.labels else "", False


def foot_notes(body: Body, verdicts: Verdicts) -> None:
    """Leave out the rows at the end that hold no observation, from the first that is a note."""
    rows, lines, start = body.rows, body.lines, len(body.rows)
    for place in range(len(rows) - 1, max(len(rows) - MOST_NOTES, 0), -1):
        row = rows[place]
        cells = [cell for cell in row if is_filled(cell)]
        text, numbers = " ".join(map(cell_text, cells)), sum(map(is_number, cells[1:]))
        first = cell_text(cells[0]) if cells else ""
        complete = len(row) == body.width and len(body.amounts) == sum(
            map(is_number, body.cells(row, body.amounts))
        )
        ragged = body.delimited and len(row) != body.width
        apart = lines[place] > lines[place - 1] + 1 and (len(cells) == 1 or ragged)
        announced = is_note(text) and not re.match(r"#\d|\*\*\w", text)
        worded = len(tokens(text)) > (3 if ragged else 6) or _FOOTNOTE.match(text)
        prose = worded and (len(cells) == 1 or ragged)
        observed = numbers > ragged or (complete and body.amounts) or body.width == 1
        if is_rule(row):
            continue
        if announced and (
            ragged or not numbers or ((not complete or ":" in first) and is_note(first))
        ):
            start = place
        elif observed or not any(map(is_word, cells)):
            break
        elif apart or prose:
            start = place
        elif is_number(first):
            break
    for line in lines[start:]:
        verdicts.leave_out(line, NOTE)


def inner_rows(body: Body, headers: list[Row], used: list[int], verdicts: Verdicts) -> None:
    """Leave out rules, repeated headers, comments and the headings of groups."""
    rows, lines, headings = body.rows, body.lines, []
    for place in _without_digits(body, headers, used):
        row = rows[place]
        cells = [cell_text(cell) for cell in row if is_filled(cell)]
        if not cells or lines[place] in verdicts.left_out:
            continue
        if is_rule(row) and (
            place == 0 or len(cells) < body.width or body.labels or len(cells) > 1
        ):
            verdicts.leave_out(lines[place], "a rule")
        elif any(list(row) == list(header) for header in headers):
            verdicts.leave_out(lines[place], "the header again")
        elif body.width == 1 or (body.has_amounts(row) and len(row) == body.width):
            continue
        elif is_note(" ".join(cells)) and (len(cells) == 1 or len(row) != body.width):
            verdicts.leave_out(lines[place], NOTE)
        elif len(units := body.cells(row, body.amounts)) > 1 and all(map(_is_unit_word, units)):
            verdicts.leave_out(lines[place], "a row of units")
        elif len(cells) == 1 and is_word(cells[0]):
            headings.append(place)
    for place in _group_headings(body, headings, verdicts):
        verdicts.leave_out(lines[place], "headings of groups")


def _is_unit_word(cell: Any) -> bool:
    return is_word(cell) and is_unit(cell)


def _without_digits(body: Body, headers: list[Row], used: list[int]) -> list[int]:
    """Return the few rows that are worth a closer look."""
    places: Sequence[int] = range(len(body.rows))
    rows, width = body.rows, body.width
    for column in [each for each in used if each in body.amounts][:3] or body.amounts[:1]:
        titles = {cell_at(header, column) for header in headers}
        places = [
            place
            for place in places
            if len(row := rows[place]) <= column
            or (cell := row[column]) is None
            or cell in titles
            or (cell.__class__ is str and not (cell[-1:].isdigit() and len(row) == width))
        ]
    return list(places) if body.amounts else []


def _group_headings(body: Body, places: list[int], verdicts: Verdicts) -> list[int]:
    """A name without values is an observation with missing ones, unless such rows part the whole
    table into groups, or they are written unlike the observations."""
    rows, lines = body.rows, body.lines
    remaining = (place for place, line in enumerate(lines) if line not in verdicts.left_out)
    first, among = next(remaining, 0), set(places)
    followed = [place for place in places if place + 1 < len(rows)]
    # A heading may have subheadings, but groups are mostly larger than one row.
    heads = [place for place in followed if place + 1 not in among]
    sizes = [
        after - before - 1 for before, after in zip(heads, [*heads[1:], len(rows)], strict=False)
    ]
    if len(heads) > 1 and places[0] == first and median(sizes) > 1 and followed == places:
        return places
    naming = set(body.labels)

    def unlike(row: Row) -> bool:
        place, text = next((at, cell_text(cell)) for at, cell in enumerate(row) if is_filled(cell))
        own_column = place not in naming and place not in body.amounts
        return text.endswith(":") or own_column

    def summed(place: int) -> bool:
        """Tell whether a later total repeats the name."""
        name = set(tokens(next(filter(is_filled, rows[place]))))
        later = (cell for row in rows[place + 1 : place + 50] for cell in row[:2] if is_word(cell))
        return any(name < set(tokens(cell)) and label_of(str(cell)) for cell in later)

    few = len(followed) < 100
    return [place for place in followed if unlike(rows[place]) or (few and summed(place))]
