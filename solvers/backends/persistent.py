"""Keeping a model inside one of Pyomo's `*_persistent` solvers between rounds."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo


class HeldModel:
    """What a persistent solver has been told. It notices no change to the model by itself."""

    def __init__(self, solver: Any) -> None:
        self.solver = solver
        self.model: Any = None
        self.told: dict[int, tuple[Any, Any]] = {}

    def update(self, model: Any) -> None:
        """Send new variables and rows if nothing else has changed, or else the whole model."""
        parts = {id(part): (part, state) for part, state in _states(model)}
        new = [part for key, (part, _) in parts.items() if key not in self.told]
        only_grew = (
            model is self.model
            and all(part.ctype in (pyo.Var, pyo.Constraint) for part in new)
            and all(key in parts and parts[key][1] == old[1] for key, old in self.told.items())
        )
        self.model = None  # if the solver refuses a part, the next call starts again
        if only_grew:
            for part in new:
                (self.solver.add_var if part.ctype is pyo.Var else self.solver.add_constraint)(part)
        else:
            self.solver.set_instance(model)
        self.model, self.told = model, parts


def _states(model: Any) -> Iterator[tuple[Any, Any]]:
    """Yield each part, variables first, with all that the solver's copy of it depends on."""
    for each in model.component_data_objects(pyo.Var):
        yield each, (each.bounds, each.is_continuous(), each.fixed and [each.value])
    for each in model.component_objects(pyo.Param):
        if each.mutable:
            yield each, each.extract_values()
    kinds = (pyo.Constraint, pyo.Objective, pyo.Expression, pyo.SOSConstraint)
    for each in model.component_data_objects(kinds, active=True):
        yield each, (_Same(getattr(each, "expr", None)), getattr(each, "sense", None))


class _Same:
    """An expression that equals only itself: Pyomo's own `==` builds an equation."""

    def __init__(self, expression: Any) -> None:
        self.expression = expression

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and self.expression is other.expression
