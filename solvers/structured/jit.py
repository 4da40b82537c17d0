"""The one place that calls Numba."""

from functools import cache
from typing import Any

import numba


@cache
def compiled(function: Any) -> Any:
    """Compile on first use, and keep the code on disk where there is a place to write it."""
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "nsz"},
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)
