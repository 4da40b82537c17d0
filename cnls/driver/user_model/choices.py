"""The discrete choices in a user's model: integer variables, SOS constraints and disjunctions."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunct, Disjunction

from cnls.errors import InputError
from cnls.proof.kkt import breach
from cnls.solvers.bridge.qp import members_in_order, only_objective
from cnls.solvers.features import Feature


class Choices:
    """It is false if the model has none.

    integers: the free integer variables in use, with the indicators of the disjuncts.
    ordered_sets: the SOS constraints.
    branches: each disjunct, with the rows that hold when its indicator is 1.
    logic: rows in the indicators that say what the disjunctions say, each with its disjunction.
    """

    def __init__(self, model: Any) -> None:
        def everywhere(kind: Any) -> list[Any]:
            inside = (pyo.Block, Disjunct)
            return list(model.component_data_objects(kind, active=True, descend_into=inside))

        self.ordered_sets = everywhere(pyo.SOSConstraint)
        self.branches = [
            (each, list(each.component_data_objects(pyo.Constraint, active=True)))
            for each in everywhere(Disjunct)
        ]
        self._aside = pyo.ConcreteModel()  # the user's model gains no component
        self._aside.rows = pyo.ConstraintList()
        self.logic = [
            (self._aside.rows.add(rule), disjunction)
            for disjunction in everywhere(Disjunction)
            for rule in _logic(disjunction)
        ]
        self.integers = []
        if any(map(_is_free_integer, model.component_data_objects(pyo.Var))) or _has_gdp(model):
            rows = everywhere(pyo.Constraint) + [row for row, _ in self.logic]
            expressions = [only_objective(model).expr, *(row.body for row in rows)]
            used = [each for expression in expressions for each in identify_variables(expression)]
            used += [each.binary_indicator_var for each, _ in self.branches]
            used += [each for sos in self.ordered_sets for each in members_in_order(sos)]
            self.integers = list({id(v): v for v in used if _is_free_integer(v)}.values())

    def __bool__(self) -> bool:
        return bool(self.integers) or self.has_sets

    @property
    def has_sets(self) -> bool:
        """A disjunct reaches the solver as an SOS constraint too."""
        return bool(self.ordered_sets or self.branches)

    def needs(self) -> dict[Feature, str]:
        """Return what a solver must take, each with words on the first part that needs it."""
        found = {}
        for _, disjunction in self.logic[:1]:
            found[Feature.ORDERED_SETS] = f"{disjunction.name} is a disjunction"
        for disjunct, _ in self.branches[:1]:
            found.setdefault(Feature.ORDERED_SETS, f"{disjunct.name} is a disjunct")
        for each in self.ordered_sets[:1]:
            found[Feature.ORDERED_SETS] = f"{each.name} is an SOS constraint"
        for each in self.integers[:1]:
            found[Feature.INTEGERS] = f"Variable {each.name} is not continuous"
        return found

    def chosen_rows(self) -> list[Any]:
        """Return the rows of the disjuncts whose indicator is 1 now."""
        chosen = (rows for each, rows in self.branches if each.binary_indicator_var.value > 0.5)
        return [row for rows in chosen for row in rows]

    @contextmanager
    def fixed(self) -> Iterator[None]:
        """Fix the choices nearest to the model's values, and free the variables afterwards."""
        values = [(each, round(each.value)) for each in self.integers]
        values += [(each, 0) for sos in self.ordered_sets for each in _outside(sos)]
        values = [(variable, value) for variable, value in values if not variable.fixed]
        try:
            for variable, value in values:
                variable.fix(value, skip_validation=True)
            yield
        finally:
            for variable, _ in values:
                variable.unfix()

    def are_kept(self) -> bool:
        """Tell whether the model's values are exactly whole, and keep the sets and the logic."""
        return (
            all(each.value == round(each.value) for each in self.integers)
            and not any(each.value for sos in self.ordered_sets for each in _outside(sos))
            and not any(breach(row) for row, _ in self.logic)
        )


def _is_free_integer(variable: Any) -> bool:
    return variable.is_integer() and not variable.fixed


def _has_gdp(model: Any) -> bool:
    """A disjunct hides its variables, even after a transformation has switched it off."""
    return next(model.component_objects(Disjunct), None) is not None


def _logic(disjunction: Any) -> list[Any]:
    """A disjunction inside a disjunct has a choice to make only if that disjunct is chosen."""
    for each in disjunction.disjuncts:
        if not each.active and not (each.indicator_var.fixed and not each.indicator_var.value):
            raise InputError(
                f"Disjunct {each.name} is switched off, yet {disjunction.name} may choose it. "
                "Fix its indicator_var at False."
            )
    outer = disjunction.parent_block()
    while outer is not None and outer.ctype is not Disjunct:
        outer = outer.parent_block()
    wanted = 1 if outer is None else outer.binary_indicator_var
    indicators = [each.binary_indicator_var for each in disjunction.disjuncts]
    if not indicators:
        raise InputError(f"Disjunction {disjunction.name} has no disjunct. Delete it.")
    if disjunction.xor:
        return [sum(indicators) == wanted]
    return [sum(indicators) >= wanted, *(each <= wanted for each in indicators)]


def _outside(sos: Any) -> list[Any]:
    """Return the members of an SOS constraint that must be zero: all but its heaviest run."""
    members = members_in_order(sos)
    if len(members) <= sos.level:
        return []
    sizes = [abs(each.value or 0.0) for each in members]
    start = int(np.convolve(sizes, np.ones(sos.level), "valid").argmax())
    return members[:start] + members[start + sos.level :]
