"""The bundled data sets. README.md beside this file has their sources, licences and columns."""

from pathlib import Path
from typing import Any

NAMES = ("electricity", "baltimore", "farms")


def path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.csv")


def electricity() -> Any:
    """Return the 89 Finnish electricity distribution firms of Kuosmanen (2012)."""
    return _frame("electricity")


def baltimore() -> Any:
    """Return the 211 Baltimore house sales of Dubin (1992)."""
    return _frame("baltimore")


def _frame(name: str) -> Any:
    import pandas as pd

    return pd.read_csv(path(name), dtype=float)
