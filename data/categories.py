"""Categories: a contextual variable of levels becomes a dummy for each level but the first."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.errors import InputError, unknown

Levels = tuple[str, ...]
# Text with more levels than this, and than half its rows, is more likely names or numbers.
FEW_LEVELS = 10
_WHOLE = re.compile(r"(-?\d+)[.,]00?")


def level_of(cell: Any) -> str:
    """Return a cell's level, which is the same for 3, 3.0 and "3"."""
    text = str(cell.decode(errors="replace") if isinstance(cell, bytes) else cell).strip()
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def sorted_levels(labels: Sequence[str]) -> Levels:
    """Numbers go by value and words by the alphabet, so the order of the rows does not matter."""

    def place(level: str) -> tuple[Any, ...]:
        value = _value(level)
        return value is None, value or 0, level.casefold(), level

    return tuple(sorted(set(labels), key=place))


def _value(level: str) -> float | None:
    return float(level.replace(",", ".")) if re.fullmatch(r"-?\d+([.,]\d+)?", level) else None


def reads_as_levels(words: Sequence[str], numbers: Sequence[Any]) -> bool:
    """Tell a column of categories from one of numbers with slips, by its two kinds of cell."""
    levels, cells = len(set(words)), len(words) + len(numbers)
    mostly_words = len(words) > len(numbers) and levels >= len(set(numbers))
    return mostly_words and levels <= max(FEW_LEVELS, cells / 2)


def marked_columns(
    marks: Sequence[str], names: Sequence[str], key: Callable[[str], str] = str
) -> dict[str, str | None]:
    """Return the columns that the user marked, each with its first level if given as NAME=LEVEL.

    `key` reduces a name to what counts in it.
    """
    known = {key(name): name for name in names} | {name: name for name in names}
    marked: dict[str, str | None] = {}
    for mark in marks:
        splits = [(mark[:at], level_of(mark[at + 1 :])) for at, c in enumerate(mark) if c == "="]
        for column, first in [(mark, None), *splits]:
            if name := known.get(column.strip()) or known.get(key(column)):
                marked[name] = first
                break
        else:
            error = unknown("contextual variable", mark, names, " in categories")
            raise InputError(f"{error} A column of categories must be in z too.")
    return marked


def checked_levels(name: str, levels: Levels, first: str | None) -> Levels:
    """Return the levels, with `first` in front if there is one."""
    if len(levels) < 2:
        raise InputError(
            f"The contextual variable {name!r} has only the level {levels[0]!r}, so it has no "
            "effect to estimate. Remove it from z."
        )
    if first is None:
        return levels
    if first not in levels:
        raise unknown("level", first, levels, f" of {name!r}")
    return (first, *(level for level in levels if level != first))


def dummy_names(name: str, levels: Levels) -> list[str]:
    return [f"{name}[{level}]" for level in levels[1:]]


def dummies(
    name: str, levels: Levels, labels: Sequence[str], where: Callable[[int], str]
) -> Floats:
    """Return a column for each level but the first. `where` names a row."""
    places = {level: place for place, level in enumerate(levels)}
    for label in dict.fromkeys(labels):
        if label not in places:
            # A spreadsheet turns the code 007 into 7.
            value = _value(label)
            same = [level for level in levels if value is not None and _value(level) == value]
            if len(same) != 1:
                error = unknown(
                    "level", label, levels, f" of {name!r}, {where(labels.index(label))}"
                )
                raise InputError(
                    f"{error} The fit has no coefficient for it: correct it, drop the row, or fit "
                    "again with rows of that level."
                )
            places[label] = places[same[0]]
    codes = np.array([places[label] for label in labels], int)
    return (codes[:, None] == np.arange(1, len(levels))).astype(float)


def with_categories(
    sample: Sample, levels: Mapping[str, Levels], labels: Mapping[str, Sequence[str]]
) -> Sample:
    """Put dummies in the place of each column of z that `levels` names."""
    if not levels:
        return sample
    names = [
        each
        for name in sample.z_names
        for each in (dummy_names(name, levels[name]) if name in levels else [name])
    ]
    taken = Counter([*names, *levels])
    if twice := [name for name in names if taken[name] > 1]:
        raise InputError(f"z has a column named {twice[0]!r}, as a dummy is. Rename that column.")
    z = expanded(sample.z, sample.z_names, levels, labels, sample.where)
    return replace(sample, z=z, z_names=tuple(names), categories=tuple(levels.items()))


def expanded(
    z: Floats,
    names: Sequence[str],
    levels: Mapping[str, Levels],
    labels: Mapping[str, Sequence[str]],
    where: Callable[[int], str],
) -> Floats:
    """Return z, whose columns of categories hold anything, with their dummies in their place."""
    return np.column_stack(
        [
            dummies(name, levels[name], labels[name], where) if name in levels else column
            for name, column in zip(names, z.T, strict=True)
        ]
    )


def owners(sample: Sample) -> dict[str, str]:
    """Map each dummy's name to its category's."""
    return {each: name for name, levels in sample.categories for each in dummy_names(name, levels)}


def contextual_names(sample: Sample) -> tuple[str, ...]:
    """Return the columns of z as the user gave them: one for each category."""
    owner = owners(sample)
    return tuple(dict.fromkeys(owner.get(name, name) for name in sample.z_names))


def dummy_places(sample: Sample, name: str) -> list[int]:
    owner = owners(sample)
    return [place for place, each in enumerate(sample.z_names) if owner.get(each) == name]


def level_numbers(sample: Sample, name: str) -> Any:
    """Return the place of each row's level among those of the category."""
    block = sample.z[:, dummy_places(sample, name)]
    return (block @ np.arange(1, block.shape[1] + 1)).astype(int)


def level_columns(sample: Sample) -> dict[str, list[str]]:
    """Return each row's level, for each category."""
    return {
        name: [levels[number] for number in level_numbers(sample, name)]
        for name, levels in sample.categories
    }


def as_marks(sample: Sample) -> list[str]:
    """Return the value of `categories` that gives these categories their first levels again."""
    return [
        name if levels[0] == sorted_levels(levels)[0] else f"{name}={levels[0]}"
        for name, levels in sample.categories
    ]
