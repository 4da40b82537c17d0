"""From bytes to text."""

import codecs
from collections.abc import Sequence

from cnls.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1257, 1254, 1253, 1255, 1256, 932, 936, 949, 850)),
    "mac_roman",
)


def decode(
    raw: bytes, name: str, encoding: str | None = None, expected: Sequence[str] = ()
) -> tuple[str, str | None]:
    """Return the text, and the code page if one had to be guessed.

    A file does not say which code page it has, so we take the one that spells the expected names.
    """
    certain = encoding or _marked_encoding(raw)
    try:
        text, guess = raw.decode(certain or "utf-8"), None
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError as error:
        if certain:
            raise InputError(
                f"{name} is not valid {certain} ({error}). Name its encoding with --encoding."
            ) from None
        guess = _code_page(raw, expected)
        text = raw.decode(guess)
    if "\0" in text:
        raise InputError(f"{name} is not text. Save it as CSV or .xlsx, or give its --encoding.")
    return text.lstrip("\ufeff").rstrip("\x1a"), guess


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:4096:2].count(0), raw[1:4096:2].count(0)
    if max(even, odd) > len(raw[:4096]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(raw: bytes, expected: Sequence[str]) -> str:
    def spelled(page: str) -> int:
        start = raw[:100_000].decode(page, "replace").casefold()
        return sum(name.casefold() in start for name in expected)

    for page in sorted(CODE_PAGES, key=spelled, reverse=True):
        try:
            raw.decode(page)
        except UnicodeError:
            continue
        return page
    return "latin-1"
