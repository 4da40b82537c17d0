"""Values to JSON and back, exactly. What JSON lacks is an object whose one key starts with $."""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np


def encoded(value: Any) -> Any:
    """Return numbers, text, None, arrays, and sequences and mappings of them, as strict JSON."""
    if isinstance(value, np.ndarray):
        kind = value.dtype.kind
        return {"$array": [kind, list(value.shape), encoded(value.ravel().tolist())]}
    if isinstance(value, Mapping):
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: encoded(each) for key, each in value.items()}
        return {"$pairs": encoded(list(value.items()))}
    if isinstance(value, list | tuple):
        return [encoded(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(value)}
    if value is None or isinstance(value, int | float | str):
        return value
    raise TypeError(f"A {type(value).__name__} cannot be saved.")


def encoded_fields(record: Any, leaving: tuple[str, ...] = ()) -> dict[str, Any]:
    """Return the fields of a dataclass, but for those in `leaving`."""
    names = (field.name for field in fields(record) if field.name not in leaving)
    return {name: encoded(getattr(record, name)) for name in names}


def decoded(value: Any) -> Any:
    """Undo `encoded`. Every sequence comes back as a tuple, and every mapping as a dict."""
    if isinstance(value, list):
        return tuple(decoded(each) for each in value)
    if not isinstance(value, dict):
        return value
    for key, each in value.items():
        if key.startswith("$"):
            return _TAGGED[key](decoded(each))
    return {key: decoded(each) for key, each in value.items()}


def _array(parts: tuple[Any, ...]) -> Any:
    kind, shape, values = parts
    types = {"f": float, "i": np.int64, "u": np.uint64, "b": bool, "U": str, "O": object}
    return np.fromiter(values, object).astype(types[kind]).reshape(shape)


_TAGGED: dict[str, Callable[[Any], Any]] = {"$array": _array, "$pairs": dict, "$float": float}
