"""Contextual variables from Python data, in which some columns may be categories."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cnls.data.categories import (
    Levels,
    checked_levels,
    level_of,
    marked_columns,
    reads_as_levels,
    sorted_levels,
    with_categories,
)
from cnls.data.labels import Columns, index_of, is_pandas, named_columns, stand_in_names
from cnls.data.reading.numbers import is_number
from cnls.data.sample import Sample, as_cells, as_matrix, make_sample, row_name
from cnls.errors import InputError

_MISSING = frozenset(["", "nan", "NaN", "NaT", "<NA>"])


def sample_with_categories(X: Any, y: Any, z: Any, weights: Any, marks: Any) -> Sample:
    """Return `make_sample`'s sample, with dummies for text, categorical and marked columns of z."""
    columns = [] if z is None else columns_of(z)
    names, index = [name for name, _ in columns], index_of(z)
    marked = marked_columns(_mark_names(marks, names), names)
    labels, levels = {}, {}
    for name, column in columns:
        order = _declared_order(column)
        if name in marked or order is not None or _is_text(name, column):
            labels[name] = labels_of(name, column, index)
            found = _in_order(sorted_levels(labels[name]), order or ())
            levels[name] = checked_levels(name, found, marked.get(name)) if found else ()
    if levels and len(set(names)) == len(names):
        z = without_levels(columns, labels, index)
    return with_categories(make_sample(X, y, z, weights), levels, labels)


def columns_of(z: Any) -> Columns:
    if columns := named_columns(z):
        return columns
    if _declared_order(z) is not None:
        return [("z1", z)]
    cells = as_cells(z, "z")
    if cells.dtype.kind == "U" and isinstance(z, list | tuple):
        cells = np.array(z, object).reshape(cells.shape)
    return list(zip(stand_in_names("z", cells.shape[1]), cells.T, strict=True))


def without_levels(columns: Columns, labels: dict[str, list[str]], index: Any) -> dict[str, Any]:
    """Return the table with zeros for its categories, so that the rest can be read as numbers."""
    table = {
        name: np.zeros(len(labels[name])) if name in labels else each for name, each in columns
    }
    if index is None:
        return table
    import pandas as pd

    name = next(iter(labels))
    if len(table[name]) == len(index):
        table[name] = pd.Series(table[name], index=index)
    return table


def labels_of(name: str, column: Any, index: Any) -> list[str]:
    labels = ["" if cell is None else level_of(cell) for cell in _cells(column)]
    for row, label in enumerate(labels):
        if label in _MISSING:
            raise InputError(
                f"Column {name!r}, {row_name(index, row)}: the level is missing. Fill it in or "
                "drop the row."
            )
    return labels


def _cells(column: Any) -> list[Any]:
    if hasattr(column, "to_pylist"):  # Arrow
        return column.to_pylist()
    if is_pandas(column):
        return column.tolist()
    cells = as_cells(np.array(column, object) if isinstance(column, list) else column, "z")
    if cells.shape[1] != 1:
        raise InputError("The columns of z must be vectors of one length: give a full table.")
    return cells[:, 0].tolist()


def _mark_names(marks: Any, names: Sequence[str]) -> list[str]:
    if marks is None:
        return []
    listed = marks if isinstance(marks, Iterable) and not isinstance(marks, str) else [marks]
    found = []
    for mark in listed:
        by_place = isinstance(mark, int | np.integer) and not isinstance(mark, bool)
        by_place = by_place and str(mark) not in names and 0 <= mark < len(names)
        found.append(names[mark] if by_place else str(mark))
    return found


def _declared_order(column: Any) -> Levels | None:
    """Return the order of the levels that a categorical type states, or None for other types."""
    dtype = getattr(column, "dtype", None)
    if getattr(dtype, "name", None) == "category" or type(dtype).__name__ == "Enum":
        return tuple(map(level_of, dtype.categories))  # type: ignore[union-attr]
    arrow = getattr(column, "type", None) or getattr(dtype, "pyarrow_dtype", None)
    return () if hasattr(arrow, "index_type") or type(dtype).__name__ == "Categorical" else None


def _in_order(found: Levels, order: Levels) -> Levels:
    present = set(found)
    return tuple(dict.fromkeys([*(level for level in order if level in present), *found]))


def _is_text(name: str, column: Any) -> bool:
    """Tell whether a column is words. One that mixes words and numbers is an error."""
    if as_cells(column, "z").dtype.kind not in "OUST":
        return False
    words, numbers = list[str](), list[str]()
    for cell in _cells(column):
        if cell is not None and (label := level_of(cell)) not in _MISSING:
            is_word = isinstance(cell, str | bytes) and not _is_numeral(label)
            (words if is_word else numbers).append(label)
    if words and not reads_as_levels(words, numbers):
        try:
            as_matrix({name: column}, "z")
        except InputError as error:
            raise InputError(
                f"{error} If the column holds categories, give categories=[{name!r}]."
            ) from None
    return reads_as_levels(words, numbers)


def _is_numeral(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return is_number(text)
    return True
