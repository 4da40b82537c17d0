"""From a file, a bundled name or standard input to rows of cells."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from cnls.data import bundled
from cnls.data.reading import binary
from cnls.data.reading.decoding import decode
from cnls.data.reading.delimited import split_text
from cnls.data.reading.dialect import Dialect
from cnls.data.reading.grid import Grid
from cnls.data.reading.limits import MAX_BYTES, require_size
from cnls.errors import InputError, suggestion

Source = str | PathLike[str]


@dataclass
class Opened:
    """A source's cells, its name in messages, what was guessed, and the header's line if known."""

    grid: Grid
    name: str
    notes: list[str]
    header_line: int | None


def open_grid(source: Source, wanted: Sequence[str], dialect: Dialect) -> Opened:
    """Read a source's cells. The `wanted` names help to find its sheet, encoding and delimiter."""
    raw, name = _read_bytes(source)
    kind, notes, header_line = binary.kind_of(raw, name), [], dialect.header_line
    if dialect.sheet is not None and kind != "xlsx":
        raise InputError(f"{name} is not a workbook, so it has no sheets. Remove --sheet.")
    if kind == "text":
        text, code_page = decode(raw, name, dialect.encoding, wanted)
        if code_page:
            notes.append(f"Read {name} as {code_page}; if names look wrong, give its --encoding.")
        grid = split_text(text, name, dialect.delimiter, wanted, header_line)
    elif kind == "xlsx":
        grid = binary.read_workbook(raw, name, dialect.sheet, wanted)
    else:
        grid = (binary.read_stata if kind == "stata" else binary.read_parquet)(raw, name)
        header_line = 0
    return Opened(grid, name, notes, header_line)


def source_path(source: Source) -> Path | None:
    """Return a source's file, or None for standard input. A file wins over a bundled name."""
    if source == "-":
        return None
    if isinstance(source, str) and source in bundled.NAMES and not os.path.isfile(source):
        return bundled.path(source)
    return Path(source)


def _read_bytes(source: Source) -> tuple[bytes, str]:
    path = source_path(source)
    name = "standard input" if path is None else str(source)
    try:
        if path is None:
            raw = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            require_size(name, size=path.stat().st_size)
            with path.open("rb") as stream:
                raw = stream.read(MAX_BYTES + 1 if not path.is_file() else -1)
    except FileNotFoundError:
        assert path is not None
        beside = sorted(os.listdir(path.parent)) if path.parent.is_dir() else []
        names = [*(str(path.parent / each) for each in beside), *bundled.NAMES]
        raise InputError(
            f"File {name!r} not found.{suggestion(name, names)} Give a path, or a bundled name: "
            f"{', '.join(bundled.NAMES)}."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Give a data file.") from None
    require_size(name, size=len(raw))
    return raw, name
