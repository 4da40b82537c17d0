"""Numbers as people write them. A cell is read under a decimal mark, "." or ","."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

MARKS = (".", ",")
MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "nan", "null", "none", "<na>", "#n/a", "#nv", ".", "..", "-", "?"]
)
TRUTH = {
    **dict.fromkeys(
        ["yes", "y", "true", "t", "ja", "wahr", "oui", "vrai", "si", "sí", "kyllä", "tosi"], 1.0
    ),
    **dict.fromkeys(
        ["no", "n", "false", "f", "nein", "nej", "nee", "falsch", "non", "faux", "ei", "epätosi"],
        0.0,
    ),
}
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")
    | {"\u2019": "'"}
    | dict.fromkeys("\u200b\u200e\u200f\ufeff")
)
_SYMBOLS = "".join(chr(code) for code in range(0x2100) if unicodedata.category(chr(code)) == "Sc")
_CURRENCY = (
    rf"(?:[A-Z]{{0,2}}[{re.escape(_SYMBOLS)}]|EUR|USD|GBP|CHF|SEK|NOK|DKK|PLN|CZK|JPY|kr\.?|zł|Kč)"
)
_SHELL = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? *(?P<inner>[-+]?)(?P<digits>[\d.,' ]*\d\.?)"
    rf"(?:[eE](?P<power>[-+]?\d{{1,4}}))? *(?P<after>%|{_CURRENCY})?",
    re.ASCII,
)
_DIGITS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\2\d{{3}})*)(?:[{mark}](\d*))?", re.ASCII
    )
    for mark, other in (MARKS, MARKS[::-1])
}
# Most cells are bare digits with at most one mark. Three digits after it could be thousands.
_BARE = re.compile(r"-?\d+(?:([.,])(?:\d{4,}|\d\d?))?", re.ASCII)
LONGEST_NUMBER = 100


@dataclass(frozen=True, slots=True)
class Number:
    """A cell's value under each mark (None if it has none), and its unit: "%", a currency, or
    "yes/no"."""

    point: float | None
    comma: float | None
    unit: str = ""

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


@lru_cache(maxsize=1 << 14)
def _parse_text(cell: str) -> Number:
    text = cell.translate(_PLAIN).strip()
    word = text.casefold()
    if word in MISSING:
        return NO_VALUE
    if word in TRUTH:
        return Number(TRUTH[word], TRUTH[word], "yes/no")
    if word.lstrip("+-") in ("inf", "infinity", "∞"):
        return Number(float("inf"), float("inf"))
    # Accountants write a negative amount in parentheses.
    shell = _SHELL.fullmatch(f"-{text[1:-1]}" if text[0] + text[-1] == "()" else text)
    if not shell or (shell["sign"] and shell["inner"]) or (shell["before"] and shell["after"]):
        return NOT_A_NUMBER
    unit = shell["before"] or shell["after"] or ""
    # Shifting the exponent makes 11% exactly the float 0.11.
    power = int(shell["power"] or 0) - 2 * (unit == "%")
    values: list[float | None] = []
    for mark in MARKS:
        parts = _DIGITS[mark].fullmatch(shell["digits"])
        if parts is None or (parts[2] and shell["power"]):
            values.append(None)
            continue
        whole = parts[1].replace(parts[2], "") if parts[2] else parts[1]
        values.append(float(f"{shell['sign']}{shell['inner']}0{whole}.{parts[3] or 0}e{power}"))
    return Number(values[0], values[1], unit) if values != [None, None] else NOT_A_NUMBER
