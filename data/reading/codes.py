"""Columns of digits that are no quantities: codes, identifiers, dates and versions."""

import re
from collections.abc import Sequence
from typing import Any

from cnls.data.reading.numbers import is_number, parse

_CODE_WORDS = """
    id ids code codes kod kode koodi codice codigo código key schlüssel nr no nro num nummer
    numero número numéro ref tunnus zip plz postcode isbn ip cnpj cpf nif код
    nace wz naf ateco cnae sbi sni tol pkd noga önace sic isic naics cpa hs sitc coicop icd isco
    branche industry sector secteur settore toimiala class klasse section chapter kapitel paragraph
    version versio versión versione ver release rev revision версия
    date datum fecha päivä pvm dato дата period periode période month monat mois quarter quartal
"""
_QUANTITY_WORDS = """
    price preis prix precio prezzo hinta pris цена cost costs kosten coût coste wage lohn salaire
    share anteil quote osuus доля rate taux tasa ratio percent pct prozent margin
    amount betrag value wert weight gewicht length länge area hours temperature output eur usd
"""
_ENDINGS = ("code", "nummer", "schlüssel", "datum", "version", "koodi", "zweig")
_YEAR = r"(?:19|20)\d\d"
_DATE = re.compile(rf"{_YEAR}\.[0-5]?\d|[01]?\d\.{_YEAR}|\d\d?\.\d\d?\.")
_SHORT = re.compile(r"[1-9]\d?(?:\.\d\d?)?")
_PADDED = re.compile(r"0\d")
_DIGITS = re.compile(r"\d+|\d\d(?:\.\d+)+")
_CHANGED = re.compile(r"\n *(?:0\d|\d{17})")


def texts_of(cells: Sequence[Any]) -> list[str]:
    """Return the cells of text that hold a digit."""
    return [c.strip() for c in cells if isinstance(c, str) and any(map(str.isdigit, c))]


def loses_meaning(cells: Sequence[Any]) -> bool:
    """Tell codes that would change as numbers: 007, more digits than a float holds, or 5 b, 6 c."""
    try:
        joined = "\n".join(cells)
    except TypeError:
        joined = "\n".join(cell for cell in cells if isinstance(cell, str))
    if _CHANGED.search("\n" + joined):
        return all(map(_DIGITS.fullmatch, texts_of(cells)))
    notes = set()
    for number in map(parse, filter(is_number, cells)):
        if not number.note:
            return False
        notes.add(number.note)
    return len(notes) > 1


def named_as_code(name: str) -> bool:
    return any(word in _CODE_WORDS.split() or word.endswith(_ENDINGS) for word in _words(name))


def named_as_quantity(name: str) -> bool:
    return bool({*_words(name)} & {*_QUANTITY_WORDS.split()} or {*name} & {*"%€$£"})


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def written_as_code(texts: Sequence[str]) -> bool:
    """Tell 01.11, dates such as 2024.03, identifiers such as 12.345.678, classes such as 35.13
    and versions such as 1.9 and 1.10."""
    if any(map(_PADDED.match, texts)) or all(map(_DATE.fullmatch, texts)):
        return True
    shapes = {re.sub(r"\d", "9", text) for text in texts}
    if len(texts) > 2 and len(shapes) == 1 and texts[0].count(".") > 1 and "," not in texts[0]:
        return True
    if not may_be_code(texts):
        return False
    endings = {text.partition(".")[2] for text in texts}
    versions = any(len(e) == 1 for e in endings) and any(e[1:] == "0" for e in endings)
    classes = "99.99" in shapes and shapes <= {"99.99", "99.9", "99"}
    return versions or classes or 2 * len(set(texts)) <= len(texts)


def may_be_code(texts: Sequence[str]) -> bool:
    """Tell short numbers with a point, which a rate and a class have in common."""
    return all(map(_SHORT.fullmatch, texts))
