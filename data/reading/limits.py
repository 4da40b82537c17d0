"""The largest tables that the reader takes. Past them it refuses at once."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from cnls.errors import InputError

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 50_000_000


def require_size(name: str, size: int = 0, rows: int = 0, columns: int = 0) -> None:
    for count, limit, unit in (
        (size, MAX_BYTES, "bytes"),
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{name} is past the limit of {limit:,} {unit}. Save only the rows and columns "
                "in use, or pass arrays to cnls.fit."
            )


@contextmanager
def within_memory(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # they hold the cells
        raise InputError(
            f"There is not enough memory to read {name}. Save only the rows and columns in use, "
            "or free some memory."
        ) from None
