"""A CSV file that gains a row at a time, and survives being killed at any moment."""

import csv
import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from cnls.errors import InputError
from cnls.results.files import cannot_write
from cnls.results.tables import csv_cell


def csv_line(cells: Sequence[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(csv_cell, cells))
    return text.getvalue()


class Journal:
    """`rows` are those that the file already had."""

    def __init__(self, stream: BinaryIO, path: Path, header: Sequence[str]) -> None:
        self.stream, self.path, self.header = stream, path, header
        stream.seek(0)
        content, first_line = stream.read(), csv_line(header).encode()
        if not first_line.startswith(content[: len(first_line)].replace(b"\r", b"\n")):
            raise InputError(
                f"{path} exists and is not a table of these runs. Choose another name."
            )
        # A line without its end was cut short by a kill; its fit is run again.
        whole = content[: content.rfind(b"\n") + 1]
        stream.truncate(len(whole))
        self.rows = list(csv.DictReader(io.StringIO(whole.decode(errors="replace"))))
        if not whole:
            self._write(first_line)

    def append(self, row: dict[str, Any]) -> None:
        with _writing(self.path):
            self._write(csv_line([row[name] for name in self.header]).encode())

    def _write(self, line: bytes) -> None:
        self.stream.write(line)
        self.stream.flush()
        os.fsync(self.stream.fileno())


@contextmanager
def open_journal(path: Path, header: Sequence[str]) -> Iterator[Journal]:
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        stream = path.open("a+b")
    try:
        with _writing(path):
            _lock(stream, path)
            journal = Journal(stream, path, header)
        yield journal
    finally:
        with _writing(path):
            stream.close()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Only the file's own operations go in here: a network's failure is an OSError too."""
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from None


def _lock(stream: BinaryIO, path: Path) -> None:
    """Two runs on one file would repeat rows. The lock goes with the process that holds it."""
    if os.name == "posix":
        import fcntl

        try:
            fcntl.lockf(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(
                f"Another run is writing {path}. Wait, or choose another name."
            ) from None
