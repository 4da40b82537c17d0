"""Redirecting standard output at the level of C, where solvers print."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def _flush() -> None:
    if sys.stdout is not None:
        sys.stdout.flush()
    with suppress(OSError, TypeError):
        ctypes.CDLL(None).fflush(None)


@contextmanager
def stdout_to(descriptor: int) -> Iterator[None]:
    _flush()
    saved = os.dup(1)
    os.dup2(descriptor, 1)
    try:
        yield
    finally:
        _flush()
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def silenced() -> Iterator[None]:
    with open(os.devnull, "w") as nowhere, stdout_to(nowhere.fileno()):
        yield
