"""How programs write lines of text tables. A style rewrites a line with the quoting of CSV."""

import re
from collections.abc import Callable, Sequence
from functools import partial

from cnls.data.reading.aligned import find_layout
from cnls.data.reading.grid import SAMPLE_ROWS, names_found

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
    if delimiter == " " and (layout := find_layout(top, wanted)):
        return [lambda line: " ".join(map(_quote, layout.cells(line)))]
    styles: list[Style] = [str, _backslashes, partial(_inner_quotes, _quoted_cell(delimiter))]
    # Most programs that write tabs never quote, so a lone quote there is part of its cell.
    return [*styles, _unquoted_tabs] if delimiter == "\t" else styles


def _quote(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def _markdown(line: str) -> str:
    if MARKDOWN_RULE.fullmatch(line):
        return ""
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
