"""The names and row labels that Python data carries, which count before positions."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cnls.errors import InputError, unknown

Columns = list[tuple[str, Any]]


def is_pandas(values: Any) -> bool:
    """Tell a Series or DataFrame without importing pandas."""
    return hasattr(values, "iloc")


def is_series(values: Any) -> bool:
    return is_pandas(values) and values.ndim == 1


def named_columns(values: Any) -> Columns | None:
    """Return each name and column of a table or a named vector, or None if it has no names."""
    if isinstance(values, Mapping):
        return [(str(name), each if np.ndim(each) else [each]) for name, each in values.items()]
    if fields := getattr(getattr(values, "dtype", None), "names", None):
        return [(name, np.atleast_1d(values[name])) for name in fields]
    if hasattr(values, "column_names"):  # Arrow, whose `columns` are the data
        return list(zip(values.column_names, values.columns, strict=True))
    if is_pandas(values) and values.ndim == 2:
        return [(str(name), column) for name, column in values.items()]
    if hasattr(values, "columns"):  # such as Polars
        return [(str(name), values[name]) for name in values.columns]
    name = getattr(values, "name", None)
    return (
        None if name is None or str(name) == "" or np.ndim(values) != 1 else [(str(name), values)]
    )


def column_names(values: Any) -> list[str]:
    return [name for name, _ in named_columns(values) or ()]


def stand_in_names(role: str, count: int) -> tuple[str, ...]:
    """Return the names of columns that came without any."""
    if role in ("y", "weights") and count == 1:
        return (role,)
    return tuple(f"{role.lower()}{column + 1}" for column in range(count))


def shared_index(parts: Mapping[str, Any]) -> Any:
    """Return the index that the pandas objects among `parts` have in common, or None."""
    indexes = {name: each for name, part in parts.items() if (each := index_of(part)) is not None}
    first, index = next(iter(indexes.items()), ("", None))
    for name, other in indexes.items():
        if not other.equals(index):
            raise _different_indexes(first, name)
    return index


def index_of(values: Any) -> Any:
    if isinstance(values, Mapping):
        return shared_index({f"column {name!r}": each for name, each in values.items()})
    return values.index if is_pandas(values) else None


def rows_for(index: Any, own: Any, role: str) -> Any:
    """Return the places in `own`, the index of `role`, of X's row labels."""
    if index is None or own is None or own.equals(index):
        return slice(None)
    if len(own) == len(index) and set(own) != set(index) and any(map(_only_counts, (own, index))):
        warnings.warn(
            f"X and {role} have different indexes: rows are paired by position.", stacklevel=2
        )
        return slice(None)
    if not own.is_unique or own.nlevels != index.nlevels:
        raise _different_indexes("X", role)
    places = own.get_indexer(index)
    if (places < 0).any():
        raise InputError(
            f"X has a row labelled {index[places < 0].tolist()[0]!r}, and {role} has none. "
            "Give them the same index, or pass .to_numpy() to pair the rows by position."
        )
    return places


def _only_counts(index: Any) -> bool:
    """Tell whether an index is the one that pandas gives to rows without labels."""
    return list(index) == list(range(len(index)))


def _different_indexes(first: str, second: str) -> InputError:
    return InputError(
        f"{first} and {second} have different indexes, so their rows may not match. "
        "Align them, or pass .to_numpy() to pair the rows by position."
    )


def in_input_order(option: str, value: Any, names: Sequence[str], default: Any) -> Any:
    """Turn a dict or Series of one value an input into a list in the inputs' order.

    An input that it leaves out takes `default`, if there is one. Other values pass unchanged.
    """
    if not (isinstance(value, Mapping) or is_series(value)):
        return value
    labels = list(value.keys())
    given = {str(label): each for label, each in value.items()}
    if not given.keys() & set(names):
        places = [str(place) for place in range(len(names))]
        numbered = not any(isinstance(label, str) for label in labels)
        if numbered and given.keys() == set(places):
            names = places
        elif is_series(value) and (numbered or tuple(names) == stand_in_names("X", len(names))):
            return list(value)  # only one side has names
    if len(given) < len(labels):
        raise InputError(f"{option} names an input twice: give one value for each.")
    if absent := [name for name in names if name not in given]:
        for label in given:
            if label not in names:
                raise unknown("input", label, names, f" in {option}")
        if default is None:
            raise InputError(f"{option} has no value for {absent[0]!r}: give one for each input.")
    return [given.get(name, default) for name in names]
