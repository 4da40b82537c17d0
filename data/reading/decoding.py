"""From bytes to text."""

import codecs
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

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


BLOCK_BYTES = 1 << 20


@dataclass
class Text:
    """Text that is read from its stream each time, so that a large file is never held whole."""

    stream: IO[bytes]
    encoding: str
    guessed: bool = False

    def blocks(self) -> Iterator[str]:
        self.stream.seek(0)
        decoder = codecs.getincrementaldecoder(self.encoding)()
        while block := self.stream.read(BLOCK_BYTES):
            yield decoder.decode(block)
        yield decoder.decode(b"", final=True)

    def lines(self) -> Iterator[str]:
        """Yield the lines with their ends, without a byte-order mark or DOS's end of file."""
        unfinished: list[str] = []
        for number, block in enumerate(self.blocks()):
            unfinished.append(block if number else block.lstrip("\ufeff"))
            if "\n" in block or "\r" in block:
                *lines, last = io.StringIO("".join(unfinished), newline="")
                unfinished = [last]
                yield from lines
        yield from io.StringIO("".join(unfinished).rstrip("\x1a"), newline="")


def decode(
    stream: IO[bytes], name: str, encoding: str | None = None, expected: Sequence[str] = ()
) -> Text:
    """Return the stream as text, once all of it is known to be valid.

    A file does not say which code page it has, so we take the one that spells the expected names.
    """
    start = stream.read(100_000)
    certain = encoding or _marked_encoding(start)
    try:
        "".encode(certain or "utf-8")  # refuses codecs that make no text, such as zlib
        return _checked(Text(stream, certain or "utf-8"), name)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError as error:
        if certain:
            raise InputError(
                f"{name} is not valid {certain} ({getattr(error, 'reason', error)}). Name its "
                "encoding with --encoding."
            ) from None

    def spelled(page: str) -> int:
        top = start.decode(page, "replace").casefold()
        return sum(each.casefold() in top for each in expected)

    for page in sorted(CODE_PAGES, key=spelled, reverse=True):
        with suppress(UnicodeError):
            return _checked(Text(stream, page, guessed=True), name)
    return _checked(Text(stream, "latin-1", guessed=True), name)


def decode_bytes(raw: bytes, name: str) -> str:
    return "".join(decode(io.BytesIO(raw), name).lines())


def _checked(text: Text, name: str) -> Text:
    if any("\0" in block for block in text.blocks()):
        raise InputError(f"{name} is not text. Save it as CSV or .xlsx, or give its --encoding.")
    return text


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:4096:2].count(0), raw[1:4096:2].count(0)
    if max(even, odd) > len(raw[:4096]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
