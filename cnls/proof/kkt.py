"""The optimality conditions of any smooth Pyomo model, at its current values and duals."""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from cnls.proof.certificate import Certificate
from cnls.solvers.bridge.qp import interval, only_objective


def gradient(expression: Any) -> list[tuple[Any, float]]:
    """Return each free variable of an expression with the derivative at the current values."""
    parts = generate_standard_repn(expression, quadratic=False)
    if parts.is_linear():
        return list(zip(parts.linear_vars, parts.linear_coefs, strict=True))
    variables = list(identify_variables(expression, include_fixed=False))
    return list(zip(variables, differentiate(expression, wrt_list=variables), strict=True))


def breach(constraint: Any) -> float:
    low, high = interval(constraint.lb, constraint.ub)
    body = pyo.value(constraint.body)
    return max(low - body, body - high, 0.0)


def is_linear(model: Any) -> bool:
    rows = model.component_data_objects(pyo.Constraint, active=True)
    return all(row.body.polynomial_degree() in (0, 1) for row in rows)


def certify_model(model: Any, objective_size: float, local: bool) -> Certificate:
    """Check a well-scaled model. The gap is relative to `objective_size`."""
    objective = only_objective(model)
    sense = int(objective.sense)
    slopes: dict[int, float] = defaultdict(float)
    for variable, slope in gradient(objective.expr):
        slopes[id(variable)] += sense * slope
    violation = gap = stationarity = 0.0
    for row in model.component_data_objects(pyo.Constraint, active=True):
        violation = max(violation, breach(row))
        dual = sense * (model.dual.get(row) or 0.0)
        # A dual whose sign points at a missing bound proves nothing, and counts as zero.
        if dual and (bound := row.lb if dual > 0 else row.ub) is not None:
            gap += abs(dual * (pyo.value(row.body) - bound))
            for variable, slope in gradient(row.body):
                slopes[id(variable)] -= dual * slope
    for variable in model.component_data_objects(pyo.Var):
        (low, high), value = interval(*variable.bounds), variable.value
        slope, plausible = slopes[id(variable)], 1 + abs(value)
        violation = max(violation, low - value, value - high)
        room = max(value - low if slope > 0 else high - value, 0.0)
        gap += abs(slope) * min(room, plausible)
        if room > plausible:
            stationarity = max(stationarity, abs(slope))
    return Certificate(float(violation), float(gap / objective_size), float(stationarity), local)
