"""The marks and words that stand in a cell in place of a number, or beside one."""

import re

_GENERAL = r"na n/a nan null none missing <na> nat \n . .. ... .... - -- --- ? / · *** 1.#qnan"
# "Not available", "not applicable" and "no data", shortened in several languages.
_SHORTENED = (
    "n.a. n.a n.d. n.d n/d n.c. n/c n.s. n.v. n.b. n.v.t. k.a. o.a. s.d. s/d s.o. b.d. e.t. i.t. "
    "н/д н.д."
)
_AGENCIES = ": [x] [c] [z] [u] (na) (d) (s) (x)"
# A spreadsheet's #N/A. Its other errors end in ! or ? in nearly every language.
_SPREADSHEETS = "#n/a #na #nv #n/d #n/b #i/t #saknas #н/д #yok #hiányzik #není_k_dispozici"
MISSING = frozenset(["", *f"{_GENERAL} {_SHORTENED} {_AGENCIES} {_SPREADSHEETS}".split()])
# Eurostat's, such as p for provisional. An m or a k is more likely a unit.
_FLAGS = "[bcdefinprsuz]{1,4}"
_MISSING_KINDS = re.compile(
    rf"""\.[a-z_]                   # Stata and SAS
    | :(?:{_FLAGS}|m)(?:@\w)?       # Eurostat
    | \#[¡¿]?[^\W\d][\w/.']*[!?]    # Excel
    | err:5\d\d                     # LibreOffice
    """,
    re.VERBOSE,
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

_RAISED = "ª²³¹ºʰ-ʸˡ-ˣᴬ-ᵡᶜᶠᶻ⁰ⁱ⁴-⁹⁽⁾ⁿ"
_SIGN = rf"(?:[*†‡§※{_RAISED}]|(?<=[{_RAISED}])[,)])+"
_NOTE = re.compile(
    rf"""(?:\ ?{_SIGN} | \ ?\[(?:\d\d?|[a-z]|note\ \d+)\] | \ ?\((?:\d|[a-jn-z])\)
    | \ (?:\d|[a-z])[)/] | \ {_FLAGS})$ | ^[*†‡{_RAISED}]+\ ?""",
    re.VERBOSE,
)


def is_missing(word: str) -> bool:
    """Tell whether text in lower case says that there is no value."""
    word = word.replace(" ", "")
    return word in MISSING or _MISSING_KINDS.fullmatch(word) is not None


def split_note(text: str) -> tuple[str, str]:
    """Return the text without its footnote mark or flag, and that mark."""
    note = _NOTE.search(text)
    if note is None or re.match("10[⁰¹²³⁴-⁹]+$", text):  # that may be a power of ten
        return text, ""
    return text[: note.start()] + text[note.end() :], note[0].strip()
