"""What slope limits and slope ratios share: an interval for an input, or for a pair of them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cnls.errors import InputError, unknown

# Its two ends, which are infinite where it is open.
Interval = tuple[float, float]


def intervals(keyword: str, given: Any, key_of: Callable[[Any], Any], example: str) -> Any:
    """Return sorted (key, interval) pairs, or None. `given` is a mapping, or such pairs."""
    if given is None:
        return None
    try:
        pairs = [(key, ends) for key, ends in (given.items() if hasattr(given, "items") else given)]
    except (TypeError, ValueError):
        pairs = None
    if pairs is None or isinstance(given, str):
        raise InputError(f"{keyword} must be a dict such as {example}, not {given!r}.")
    found: dict[Any, Interval] = {}
    for label, ends in pairs:
        if (key := key_of(label)) in found:
            raise InputError(f"{keyword} has {label!r} twice: give it one interval.")
        found[key] = _interval(f"{keyword} for {label!r}", ends)
    return tuple(sorted(each for each in found.items() if np.isfinite(each[1]).any())) or None


def _interval(subject: str, ends: Any) -> Interval:
    try:
        low, high = (np.nan, np.nan) if isinstance(ends, str | set | dict) else ends
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not (low < np.inf and high > -np.inf):
        raise InputError(f"{subject} must be (low, high), with None for an open end, not {ends!r}.")
    if low > high:
        raise InputError(f"{subject} has its low end, {low:g}, above its high end, {high:g}.")
    return low, high


def place_of(keyword: str, label: Any, names: Sequence[str] | None) -> int:
    """Return the position of an input that is given by name or by position."""
    numbered = hasattr(label, "__index__") and not isinstance(label, bool) and label >= 0
    if names is None:
        if not numbered:
            raise InputError(f"A Spec knows no names: give {keyword} by position, not {label!r}.")
        return int(label)
    for form in (str, lambda name: str(name).strip().casefold()):
        if len(places := [p for p, name in enumerate(names) if form(name) == form(label)]) == 1:
            return places[0]
    if numbered and label < len(names):
        return int(label)
    raise unknown("input", label, names, f" in {keyword}")


def in_words(ends: Interval) -> str:
    low, high = ends
    if low == high:
        return f"equal to {low:g}"
    if np.isfinite(ends).all():
        return f"between {low:g} and {high:g}"
    return f"at least {low:g}" if np.isfinite(low) else f"at most {high:g}"
