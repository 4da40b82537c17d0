"""What the user has changed in a model since it was built."""

from dataclasses import dataclass
from math import isclose
from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from cnls.solvers.bridge.qp import only_objective


@dataclass(frozen=True)
class Changes:
    """`edited` names the built rows, or the objective, that no longer stand as they were built.

    `restricted` tells whether there are new rows, other bounds or fixed values.
    """

    edited: list[str]
    restricted: bool

    def __bool__(self) -> bool:
        return bool(self.edited) or self.restricted


def penalised_changes(model: Any) -> Changes:
    """Compare a penalised model with one that is built anew over the same pairs."""
    source = model._cnls
    built = source.formulation.model(source.sample, source.spec, list(model.PAIRS), model.M.value)
    restricted = False
    for component in built.component_objects(pyo.Var):
        own = model.component(component.local_name)
        for index, variable in component.items():
            if index not in own:
                restricted = True
                continue
            restricted |= _domain(own[index]) != _domain(variable)
            if own[index].fixed:  # so that both rows fold it into their constant
                variable.set_value(own[index].value, skip_validation=True)
                variable.fix()
    own_rows, built_rows = _active_rows(model), _active_rows(built)
    edited = [
        row.name
        for key, row in built_rows.items()
        if key not in own_rows or not _same(_row_terms(own_rows[key]), _row_terms(row))
    ]
    objective = only_objective(model)
    same = _same(_terms(objective.expr), _terms(built.objective.expr))
    if not (same and objective is model.component("objective") and objective.is_minimizing()):
        edited.append("the objective")
    return Changes(edited, restricted or len(own_rows) > len(built_rows))


def edited_pairs(model: Any) -> set[tuple[int, int]]:
    """Return the pairs of (1) whose row says anything but that the point is under the plane."""
    sample, sign = model._cnls.sample, model._cnls.spec.sign
    x, fitted = sample.x.tolist(), [model.fitted[i] for i in model.I]
    slopes = [[model.beta[j, p] for p in model.P] for j in model.I]

    def is_as_built(row: Any, i: int, j: int) -> bool:
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
        parts = generate_standard_repn(body, quadratic=False)
        if (low is None) == (high is None) or not parts.is_linear():
            return False
        side, bound = (sign, high) if low is None else (-sign, low)
        steps = (at_j - at_i for at_i, at_j in zip(x[i], x[j], strict=True))
        terms = [(fitted[i], 1.0), (fitted[j], -1.0), *zip(slopes[j], steps, strict=True)]
        expected = {id(each): side * factor for each, factor in terms if not each.fixed}
        expected[0] = sum(side * factor * each.value for each, factor in terms if each.fixed)
        found = dict(zip(map(id, parts.linear_vars), parts.linear_coefs, strict=True))
        return _same({**found, 0: parts.constant - bound}, expected)

    return {pair for pair, row in model.afriat.items() if not is_as_built(row, *pair)}


def _domain(variable: Any) -> tuple[Any, ...]:
    return variable.bounds, variable.fixed


def _key(part: Any) -> tuple[str, Any]:
    return part.parent_component().name, part.index()


def _active_rows(model: Any) -> dict[Any, Any]:
    return {_key(row): row for row in model.component_data_objects(pyo.Constraint, active=True)}


def _terms(expression: Any) -> dict[Any, float]:
    parts = generate_standard_repn(expression)
    products = (frozenset(map(_key, two)) for two in parts.quadratic_vars)
    return {
        "constant": parts.constant,
        "nonlinear": parts.nonlinear_expr is not None,
        **dict(zip(map(_key, parts.linear_vars), parts.linear_coefs, strict=True)),
        **dict(zip(products, parts.quadratic_coefs, strict=True)),
    }


def _row_terms(row: Any) -> dict[Any, float]:
    low, body, high = row.to_bounded_expression(evaluate_bounds=True)
    ends = {"low": float("-inf") if low is None else low}
    return {**_terms(body), **ends, "high": float("inf") if high is None else high}


def _same(one: dict[Any, float], other: dict[Any, float]) -> bool:
    return all(isclose(one.get(key, 0), other.get(key, 0), rel_tol=1e-12) for key in one | other)
