"""From a file, a bundled name or standard input to rows of cells."""

import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import IO

from cnls.data import bundled
from cnls.data.reading.decoding import decode
from cnls.data.reading.delimited import split_text
from cnls.data.reading.dialect import Dialect
from cnls.data.reading.formats import archives, statistical
from cnls.data.reading.formats.kinds import kind_of
from cnls.data.reading.formats.r_data import read_r
from cnls.data.reading.formats.workbooks import WORKBOOKS, read_workbook
from cnls.data.reading.grid import Grid
from cnls.data.reading.limits import require_size
from cnls.errors import InputError, suggestion

Source = str | PathLike[str]
MOST_LAYERS = 5


@dataclass
class Opened:
    """A source's cells, its name in messages, what was guessed, and the header's line if known."""

    grid: Grid
    name: str
    notes: list[str]
    header_line: int | None


def open_grid(source: Source, wanted: Sequence[str], dialect: Dialect) -> Opened:
    """Read a source's cells. The `wanted` names help to find its sheet, encoding and delimiter.

    Of a large table, the grid has only those columns and the ones that help to read them.
    """
    name = source_name(source)
    try:
        with ExitStack() as streams:
            stream = streams.enter_context(_open(source, name))
            for _ in range(MOST_LAYERS):
                kind = kind_of(stream, name)
                if kind in archives.COMPRESSIONS:
                    stream = archives.decompress(stream, name, kind)
                elif kind in archives.ARCHIVES:
                    stream, member, chosen = archives.extract(
                        stream, name, kind, dialect.sheet, wanted
                    )
                    name = f"{member} in {name}"
                    dialect = replace(dialect, sheet=None) if chosen else dialect
                else:
                    return _read(stream, name, kind, wanted, dialect)
                streams.enter_context(stream)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Give a data file.") from None
    raise InputError(f"{name} is packed too many times over. Unpack it first.")


def _read(
    stream: IO[bytes], name: str, kind: str, wanted: Sequence[str], dialect: Dialect
) -> Opened:
    if kind in WORKBOOKS:
        grid, notes = read_workbook(stream, name, kind, dialect.sheet, wanted)
        return Opened(grid, name, notes, dialect.header_line)
    if kind == "r":
        return Opened(read_r(stream, name, dialect.sheet, wanted), name, [], 0)
    if dialect.sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Remove --sheet.")
    if kind == "text":
        text = decode(stream, name, dialect.encoding, wanted)
        guess = f"Read {name} as {text.encoding}; if names look wrong, give its --encoding."
        grid = split_text(text, name, dialect.delimiter, wanted, dialect.header_line)
        return Opened(grid, name, [guess] if text.guessed else [], dialect.header_line)
    if kind == "stata":
        grid = statistical.read_stata(stream, name, wanted)
    elif kind == "parquet":
        grid = statistical.read_parquet(stream, name, wanted)
    else:
        grid = statistical.read_spss_or_sas(stream, name, kind, wanted)
    return Opened(grid, name, [], 0)


def source_name(source: Source) -> str:
    return "standard input" if source == "-" else str(source)


def source_path(source: Source) -> Path | None:
    """Return a source's file, or None for standard input. A file wins over a bundled name."""
    if source == "-":
        return None
    if isinstance(source, str) and source in bundled.NAMES and not os.path.isfile(source):
        return bundled.path(source)
    return Path(source)


def _open(source: Source, name: str) -> IO[bytes]:
    if (path := source_path(source)) is None:
        return archives.spooled(sys.stdin.buffer, name)
    try:
        require_size(name, size=path.stat().st_size)
        if path.is_file():
            return path.open("rb")
        with path.open("rb") as pipe:
            return archives.spooled(pipe, name)
    except FileNotFoundError:
        beside = sorted(os.listdir(path.parent)) if path.parent.is_dir() else []
        names = [*(str(path.parent / each) for each in beside), *bundled.NAMES]
        raise InputError(
            f"File {name!r} not found.{suggestion(name, names)} Give a path, or a bundled name: "
            f"{', '.join(bundled.NAMES)}."
        ) from None
