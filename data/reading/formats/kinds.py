"""Telling a file's format from its bytes, since standard input has no name and names can lie."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import IO, Any

from cnls.errors import CnlsError, InputError, missing_extra

SIGNATURES = {
    "gz": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0",
    "zip": rb"PK\x03\x04|PK\x05\x06",
    "tar": rb".{257}ustar(\x0000|  \0)",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1[\x00-\x08\x0e-\x1f]",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]@\(#\)",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "r": rb"RD[XAB][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}
UNSUPPORTED = {
    "a PDF document": rb"%PDF",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype html|html|table)\b",
    "an archive of another kind than gz, bz2, xz, zip or tar": rb"7z\xbc\xaf|Rar!\x1a|\(\xb5/\xfd",
    "a Python pickle, which could run code": rb"\x80[\x04\x05]\x95",
}


def kind_of(stream: IO[bytes], name: str) -> str:
    """Return a key of SIGNATURES, "xlsx", "ods" or "text", and rewind the stream."""
    stream.seek(0)
    start = stream.read(512)
    for description, signature in UNSUPPORTED.items():
        if re.match(signature, start):
            raise InputError(f"{name} is {description}. Save the table as plain .xlsx or CSV.")
    kinds = (kind for kind, signature in SIGNATURES.items() if re.match(signature, start, re.S))
    kind = next(kinds, "text")
    if kind == "zip":
        with reading(name, "a workbook or zip archive"), zipfile.ZipFile(stream) as archive:
            parts = set(archive.namelist())
        if "[Content_Types].xml" in parts:
            kind = "xlsx"
        elif {"content.xml", "META-INF/manifest.xml"} <= parts:
            kind = "ods"
    stream.seek(0)
    return kind


@contextmanager
def reading(name: str, what: str) -> Iterator[None]:
    """The libraries raise all kinds of errors on a damaged file, and warn about styles."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (CnlsError, MemoryError):
        raise
    except BaseException as error:
        # A library written in Rust panics with an error that is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{name} cannot be read as {what} ({error}). Save it again, or as CSV."
        ) from None


def library(module: str, what: str, extra: str = "formats") -> Any:
    """Import an optional reader, or name the extra that brings it."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise missing_extra(f"Reading {what}", package, extra) from None
