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

MIXED_INTEGER = "give the model to a mixed-integer solver through Pyomo"
REMEDIES = {
    "SOSConstraint": MIXED_INTEGER,
    "Suffix": MIXED_INTEGER,
    "Disjunct": f"apply the transformation 'gdp.bigm' and {MIXED_INTEGER}",
    "Disjunction": f"apply the transformation 'gdp.bigm' and {MIXED_INTEGER}",
    "LogicalConstraint": f"apply the transformation 'core.logical_to_linear' and {MIXED_INTEGER}",
    "Complementarity": "apply the transformation 'mpec.simple_nonlinear' first",
    "Arc": "apply the transformation 'network.expand_arcs' first",
}


def require_translatable(model: Any) -> None:
    """Refuse, by name, the first active component whose meaning would be lost."""
    for component in model.component_objects(active=True):
        if not _is_taken(component) and _has_active_part(component):
            kind = component.ctype.__name__
            remedy = REMEDIES.get(kind, "state it as ordinary constraints")
            raise InputError(
                f"The model's {kind} {component.name!r} cannot be solved here: cnls takes "
                "continuous variables, constraints and one objective. "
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


def require_continuous(variables: list[Any]) -> None:
    for variable in variables:
        if not variable.is_continuous():
            raise InputError(
                f"Variable {variable.name} is not continuous. Fix it, or {MIXED_INTEGER}."
            )
