"""Numbers as people write them. A cell is read under a decimal mark, "." or ","."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from cnls.data.reading.marks import TRUTH, is_missing, split_note
from cnls.data.sample import Floats

MARKS = (".", ",")
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u2019\u066c", "'")
    | {"\u2026": "...", "\u2015": "-", "\u066a": "%", "\u066b": ".", "\uffe1": "£", "\uffe5": "¥"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
    | dict.fromkeys("\u061c\u200b\u200e\u200f\ufeff")
)
_ARABIC_DECIMAL = "\u066b"
_SYMBOLS = "".join(chr(code) for code in range(0x2100) if unicodedata.category(chr(code)) == "Sc")
_CURRENCY = (
    rf"(?:[A-Z]{{0,2}}[{re.escape(_SYMBOLS)}]|EUR|USD|GBP|CHF|SEK|NOK|DKK|PLN|CZK|JPY|INR|CNY"
    r"|kr\.?|Rs\.?|Fr\.|zł|Kč|円|元)"
)
_SHELL = re.compile(
    rf"(?P<a>[-+(]?) *(?P<before>{_CURRENCY})? *(?P<b>[-+(]?) ?(?P<digits>[\d.,' ]*\d\.?)"
    rf"(?:[eE](?P<power>[-+]?\d{{1,4}}))? *(?P<c>[-)]?) *(?P<after>%|{_CURRENCY})? *(?P<d>[-)]?)",
    re.ASCII,
)
# Accountants write a negative amount in parentheses or with a minus after it, a zero as a dash
# beside the currency, and no cents as a dash after the mark.
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
_ZERO = re.compile(rf"({_CURRENCY}) *-\?*|-\?* *({_CURRENCY})")
_NO_CENTS = re.compile(r"(?<=\d[.,])--?")
# Groups of three digits, or in India of two before the last three.
_DIGITS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\2\d{{3}})*{lakh})(?:[{mark}](\d*))?", re.ASCII
    )
    for mark, other, lakh in ((".", ",", r"|[1-9]\d?(?:,\d\d)+,\d{3}"), (",", ".", ""))
}
_UNGROUPED_LINE = {
    mark: re.compile(rf"^(?!(?:-?(?:[1-9]\d?\d?(?:[{other}]\d\d\d)+|\d+)(?:[{mark}]\d+)?)$)", re.M)
    for mark, other in (MARKS, MARKS[::-1])
}
# Most cells are bare digits with at most one mark. Three digits after it could be thousands.
_BARE = re.compile(r"-?\d+(?:([.,])(?:\d{4,}|\d\d?))?", re.ASCII)
LONGEST_NUMBER = 100


@dataclass(frozen=True, slots=True)
class Number:
    """A cell's value under each mark (None if it has none), and its unit: "%", a currency, or
    "yes/no". `note` is a footnote mark or a flag that stood beside it."""

    point: float | None
    comma: float | None
    unit: str = ""
    note: str = ""

    def under(self, mark: str) -> float | None:
        return self.point if mark == "." else self.comma


NOT_A_NUMBER = Number(None, None)
NO_VALUE = Number(float("nan"), float("nan"))


def parse(cell: Any) -> Number:
    if isinstance(cell, str):
        if len(cell) > LONGEST_NUMBER:
            return NOT_A_NUMBER
        if bare := _BARE.fullmatch(cell):
            value, mark = float(cell.replace(",", ".")), bare[1]
            return Number(None if mark == "," else value, None if mark == "." else value)
        return _parse_text(cell)
    if cell is None or cell != cell:
        return NO_VALUE
    return Number(float(cell), float(cell)) if isinstance(cell, int | float) else NOT_A_NUMBER


def is_number(cell: Any, truth: bool = False) -> bool:
    """Tell whether a cell is a number under some mark; yes and no count only with `truth`."""
    number = parse(cell)
    return (
        number is not NO_VALUE and number is not NOT_A_NUMBER and (truth or number.unit != "yes/no")
    )


def plain_numbers(cells: Sequence[Any], decimal: str | None) -> Floats | None:
    """The quick way, for a column of bare numbers that leaves no doubt about its mark."""
    try:
        values = _complete_numbers(cells, decimal)
    except TypeError:  # not all are text
        return None
    if values is not None:
        return values
    odd = {cell for cell in cells if not cell.rstrip()[-1:].isdigit()}
    if not odd or any(parse(cell) is not NO_VALUE for cell in odd):
        return None
    if (known := _complete_numbers([c for c in cells if c not in odd], decimal)) is None:
        return None
    values = np.full(len(cells), np.nan)
    values[[cell not in odd for cell in cells]] = known
    return values


def _complete_numbers(cells: Sequence[str], decimal: str | None) -> Floats | None:
    joined = "\n".join(cells)
    if "_" in joined or not joined.isascii():
        return None
    marks = [mark for mark in MARKS if mark in joined]
    if marks:
        shown = (n for n in map(parse, cells) if (n.point is None) != (n.comma is None))
        if not decimal and (number := next(shown, None)):
            decimal = "," if number.point is None else "."
        if not decimal or (marks != [decimal] and _UNGROUPED_LINE[decimal].search(joined)):
            return None
    texts = cells
    if marks and (decimal, marks) != (".", ["."]):
        texts = joined.replace("," if decimal == "." else ".", "").replace(",", ".").split("\n")
    if len(texts) != len(cells):
        return None
    try:
        return np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        return None


@lru_cache(maxsize=1 << 14)
def _parse_text(cell: str) -> Number:
    text = cell.translate(_PLAIN).strip()
    if not text.isascii():
        text = "".join(str(unicodedata.decimal(each, each)) for each in text)
    word = text.casefold()
    if word in TRUTH:
        return Number(TRUTH[word], TRUTH[word], "yes/no")
    if word.lstrip("+-") in ("inf", "infinity", "∞"):
        return Number(float("inf"), float("inf"))
    if is_missing(word):
        return NO_VALUE
    number = _amount(text)
    if number is NOT_A_NUMBER:
        text, note = split_note(text)
        if text and note and is_missing(text.casefold()):
            return NO_VALUE
        if not note or (number := _amount(text)) is NOT_A_NUMBER:
            return NOT_A_NUMBER
        number = replace(number, note=note)
    certain = _ARABIC_DECIMAL in cell and number.point is not None
    return replace(number, comma=number.point) if certain else number


def _amount(text: str) -> Number:
    if "-" in text:
        if zero := _ZERO.fullmatch(text):
            return Number(0.0, 0.0, zero[1] or zero[2])
        text = _NO_CENTS.sub("0", text)
    shell = _SHELL.fullmatch(text)
    if not shell or (shell["before"] and shell["after"]):
        return NOT_A_NUMBER
    if (sign := _SIGNS.get("".join(shell.group("a", "b", "c", "d")))) is None:
        return NOT_A_NUMBER
    unit = shell["before"] or shell["after"] or ""
    # Shifting the exponent makes 11% exactly the float 0.11.
    power = int(shell["power"] or 0) - 2 * (unit == "%")
    values: list[float | None] = []
    for mark in MARKS:
        parts = _DIGITS[mark].fullmatch(shell["digits"])
        if parts is None or (shell["power"] and parts[1] and not parts[1].isdigit()):
            values.append(None)
            continue
        whole = parts[1].replace(parts[2] or ",", "")
        values.append(float(f"{sign}0{whole}.{parts[3] or 0}e{power}"))
    return Number(values[0], values[1], unit) if values != [None, None] else NOT_A_NUMBER
