"""Applying a component's rule again, once the sets that it runs over have grown."""

from collections.abc import Iterable
from typing import Any


def restate(component: Any, indices: Iterable[Any] | None = None) -> None:
    """Write an objective, or the rows at `indices` (by default all), anew from their rule.

    The component and its rows stay the same objects, so whatever refers to them still holds.
    """
    model, rule = component.parent_block(), component.rule
    if not component.is_indexed():
        component.set_value(rule(model, None))
        return
    for index in component.index_set() if indices is None else indices:
        component[index] = rule(model, index)
