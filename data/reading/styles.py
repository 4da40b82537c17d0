"""How programs write lines of text tables. A style rewrites a line with the quoting of CSV."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

from cnls.data.reading.grid import SAMPLE_ROWS, names_found
from cnls.data.reading.numbers import is_number

Style = Callable[[str], str]
MARKDOWN_RULE = re.compile(r"(?=.*--|.*:-|.*-:)(?=.*\|)[-:| ]++\s*")
# Eurostat packs a row's codes into its first cell, under a name such as freq,geo\TIME_PERIOD.
EUROSTAT_CODES = re.compile(r"(\w+(?:,\w+)*)\\\w+(?=\t)")


def evident_delimiter(top: list[str]) -> str | None:
    if top and EUROSTAT_CODES.match(top[0]):
        return "\t"
    return "|" if any(map(MARKDOWN_RULE.fullmatch, top[:SAMPLE_ROWS])) else None


def possible(top: list[str], delimiter: str, wanted: Sequence[str]) -> list[Style]:
    """Return the styles that a file with these first lines may have, the likeliest first."""
    if delimiter == "|" == evident_delimiter(top):
        return [_markdown]
    codes = EUROSTAT_CODES.match(top[0]) if delimiter == "\t" and top else None
    if codes and not names_found([codes[0]], wanted):
        return [_eurostat]
    if delimiter == " " and (starts := _column_starts(top, wanted)):
        return [partial(_aligned, starts)]
    styles: list[Style] = [str, _backslashes, partial(_inner_quotes, _quoted_cell(delimiter))]
    # Most programs that write tabs never quote, so a lone quote there is part of its cell.
    return [*styles, _unquoted_tabs] if delimiter == "\t" else styles


def _quote(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def _markdown(line: str) -> str:
    cells = re.split(r"(?<!\\)\|", re.sub(r"^\||(?<!\\)\|$", "", line.strip()))
    plain = (re.sub(r"^(\*\*?|__?|`)(.+)\1$", r"\2", cell.strip()) for cell in cells)
    return "|".join(_quote(cell.replace("\\|", "|")) for cell in plain)


def _eurostat(line: str) -> str:
    codes, tab, values = line.partition("\t")
    return codes.partition("\\")[0].replace(",", "\t") + tab + values


def _backslashes(line: str) -> str:
    """R's write.table and database exports put a backslash before a quote inside a cell."""
    return line.replace('\\"', '""')


def _quoted_cell(delimiter: str) -> re.Pattern[str]:
    mark = re.escape(delimiter)
    end = rf"(?=[{mark}\r\n]|$)"
    return re.compile(
        rf'(?:^|(?<=[{mark}])) *+(?:("(?:[^"]|"")*+") *?{end}|("[^{mark}\r\n]*+){end})'
    )


def _inner_quotes(quoted_cell: re.Pattern[str], line: str) -> str:
    """Take quotes as part of the cell where they do not enclose it, as in "Beta" AS."""

    def requoted(cell: re.Match[str]) -> str:
        if cell[1] or cell[2].count('"') % 2:
            return cell[1] or cell[0]
        return _quote(cell[2][1:-1] if cell[2].endswith('"') else cell[2])

    return line if line.count('"') % 2 else quoted_cell.sub(requoted, line)


def _unquoted_tabs(line: str) -> str:
    cells = line.rstrip("\r\n").split("\t")
    return "\t".join(cell if re.fullmatch('"[^"]*"', cell) else _quote(cell) for cell in cells)


def _column_starts(top: list[str], wanted: Sequence[str]) -> list[int]:
    """Return where the columns of a printed table start, if its spaces alone do not part them.

    That is so when a name has a space in it, or a cell is blank.
    """
    lines = [line.rstrip() for line in top[: 10 * SAMPLE_ROWS] if re.search(r"\w", line)]
    numbers = [sum(map(is_number, line.split())) for line in lines]
    data = [k for k, line in enumerate(lines) if numbers[k] and "  " in line.strip()]
    if len(data) < 2 or any('"' in lines[k] or "\t" in lines[k] for k in data):
        return []
    named = (k for k, line in enumerate(lines) if wanted and all(each in line for each in wanted))
    header = next(named, max(data[0] - 1, 0))
    body = [lines[k] for k in data if k > header]
    words = Counter(len(line.split()) for line in body)
    if len(words) < 2 and set(words) <= {len(lines[header].split()) + extra for extra in (0, 1)}:
        return []
    block = [lines[header], *body]
    inked = {at for line in block for at, character in enumerate(line) if character != " "}
    starts = sorted(at for at in inked if at - 1 not in inked)
    rows = [_cut(starts, line) or [] for line in block]
    # A stretch without a name is the rest of the text to its left.
    for place in reversed(range(1, len(starts))):
        if not rows[0][place] and not any(is_number(row[place]) for row in rows):
            del starts[place]
    cells = [cell for line in body for cell in _cut(starts, line) or []]
    crowded = any(" " in cell and all(map(is_number, cell.split())) for cell in cells)
    return [] if crowded or len(starts) < 2 else starts


def _cut(starts: list[int], line: str) -> list[str] | None:
    """Return the line's cells, or None if a word runs from one column into the next."""
    if any(line[at - 1 : at].strip() and line[at : at + 1].strip() for at in starts[1:]):
        return None
    return [line[start:end].strip() for start, end in pairwise([0, *starts[1:], None])]


def _aligned(starts: list[int], line: str) -> str:
    return " ".join(map(_quote, _cut(starts, line) or line.split()))
