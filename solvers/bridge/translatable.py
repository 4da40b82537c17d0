"""The Pyomo components that we translate. Anything else is refused, never dropped."""

from typing import Any

import pyomo.environ as pyo

from cnls.errors import InputError

TRANSLATED = (pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective)
# These restrict nothing until a row, or a component that is refused, uses them.
INERT = (
    pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Expression, pyo.Suffix, pyo.BooleanVar,
    pyo.ExternalFunction, pyo.BuildAction, pyo.BuildCheck,
)  # fmt: skip
# Solvers that read .nl files take these suffixes as special ordered sets.
SOS_SUFFIXES = ("sosno", "sos")

SOLVE = "give the model to cnls.solve"
REMEDIES = {
    "SOSConstraint": SOLVE,
    "Suffix": "state its sets as SOSConstraint components",
    "Disjunct": SOLVE,
    "Disjunction": SOLVE,
    "LogicalConstraint": f"apply the transformation 'contrib.logical_to_disjunctive' and {SOLVE}",
    "Complementarity": "apply the transformation 'mpec.simple_nonlinear' first",
    "Arc": "apply the transformation 'network.expand_arcs' first",
}


def require_translatable(
    model: Any, ordered_sets: bool = False, disjunctions: bool = False
) -> None:
    """Refuse, by name, the first active component whose meaning would be lost."""
    for component in model.component_objects(active=True):
        kind = component.ctype.__name__
        if _is_taken(component) or not _has_active_part(component):
            continue
        if ordered_sets and component.ctype is pyo.SOSConstraint:
            if any(each.active and each.level > 2 for each in component.values()):
                raise _refusal(component, "give it level 1 or 2")
        elif disjunctions and kind == "Disjunct":
            for disjunct in (each for each in component.values() if each.active):
                _require_rows_only(disjunct)
        elif not (disjunctions and kind == "Disjunction"):
            raise _refusal(component, REMEDIES.get(kind, "state it as ordinary constraints"))


def _require_rows_only(disjunct: Any) -> None:
    for component in disjunct.component_objects((pyo.Objective, pyo.SOSConstraint), active=True):
        raise _refusal(component, "move it out of its disjunct")
    require_translatable(disjunct, disjunctions=True)


def _refusal(component: Any, remedy: str) -> InputError:
    return InputError(
        f"The model's {component.ctype.__name__} {component.name!r} cannot be solved here. "
        f"Deactivate or delete it, or {remedy}."
    )


def _is_taken(component: Any) -> bool:
    if component.ctype is pyo.Suffix and component.local_name in SOS_SUFFIXES:
        return not (component.export_enabled() and len(component))
    if component.ctype in TRANSLATED + INERT:
        return True
    from pyomo.network import Port

    return component.ctype is Port  # inert too, and it stays when its arcs have been expanded


def _has_active_part(component: Any) -> bool:
    if not component.is_indexed():
        return True
    return any(getattr(part, "active", True) for part in component.values())


def require_continuous(variables: list[Any], or_integer: bool = False) -> None:
    for variable in variables:
        if variable.is_continuous() or (or_integer and variable.is_integer()):
            continue
        if variable.is_integer():
            raise InputError(f"Variable {variable.name} is not continuous. Fix it, or {SOLVE}.")
        raise InputError(
            f"Variable {variable.name} is not continuous, and its domain is no range of integers. "
            "Fix it, or choose among its values with binary variables."
        )
