"""Printed tables, whose columns are aligned: a name may have a space, or a cell be blank."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from statistics import median_low

from cnls.data.reading.grid import names_found
from cnls.data.reading.numbers import is_number

SAMPLE_LINES = 2000


@dataclass
class Layout:
    """Where each column starts, and the titles and notes, which stand in no columns."""

    starts: list[int]
    prose: set[str]

    def cells(self, line: str) -> list[str]:
        line = line.rstrip()
        overruns = any(
            at < len(line) and " " not in line[at - 1 : at + 1] for at in self.starts[1:]
        )
        if line in self.prose:
            return [line.strip()]
        if overruns:
            return line.split()
        return [line[start:end].strip() for start, end in pairwise([0, *self.starts[1:], None])]


def find_layout(top: list[str], wanted: Sequence[str]) -> Layout | None:
    """Return the layout, if the text is aligned and splitting it at its spaces would not do."""
    lines = [line.rstrip() for line in top[:SAMPLE_LINES]]
    header, body, prose = _parts(lines, wanted)
    if len(body) < 2 or any('"' in line or "\t" in line for line in body):
        return None
    words, names = {len(line.split()) for line in body}, len(header.split())
    if words in ({names}, {names + 1}):  # row names have no title
        return None
    inked = {at for line in (header, *body) for at, letter in enumerate(line) if letter != " "}
    layout = Layout(sorted(at for at in inked if at - 1 not in inked), prose)
    titles, *rows = map(layout.cells, (header, *body))
    # A stretch without a title is the rest of the text to its left.
    for place in reversed(range(1, len(titles))):
        if not titles[place] and not any(is_number(row[place]) for row in rows):
            del layout.starts[place]
    cells = (cell for line in body for cell in layout.cells(line))
    crowded = any(sum(map(is_number, cell.split())) > 1 for cell in cells)
    if crowded or len(layout.starts) < 2 or names_found(layout.cells(header), wanted) < len(wanted):
        return None
    return layout


def _parts(lines: list[str], wanted: Sequence[str]) -> tuple[str, list[str], set[str]]:
    """Return the header, the padded lines of numbers below it, and the titles and notes."""
    numbers = [sum(map(is_number, line.split())) for line in lines]
    usual = median_low([count for count in numbers if count] or [0])
    data = {k for k, line in enumerate(lines) if 2 * numbers[k] > usual and "  " in line.strip()}
    paragraphs = [list(run) for _, run in groupby(range(len(lines)), lambda k: bool(lines[k]))]
    table = [k for run in paragraphs if len(data.intersection(run)) > 1 for k in run]
    if not table:
        return "", [], set()
    patterns = [re.compile(rf"(?<!\S){re.escape(each)}(?!\S)", re.IGNORECASE) for each in wanted]
    named = (k for k, line in enumerate(lines) if wanted and all(p.search(line) for p in patterns))
    first = next(k for k in table if {k, k + 1} <= data or k == table[-1])
    above = (k for k in reversed(range(first)) if re.search(r"\w", lines[k]))
    header = next(named, next(above, 0))
    below = [k for k in table if k > header]
    rows = (k for k in data if k > header and numbers[k] >= usual)  # also one that stands alone
    prose = set(lines) - {lines[k] for k in (header, *below, *rows)}
    return lines[header], [lines[k] for k in below if k in data], prose
