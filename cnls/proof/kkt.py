"""The optimality conditions of any smooth Pyomo model, at its current values and duals."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from cnls.proof.certificate import Certificate
from cnls.solvers.bridge.qp import interval, only_objective

# What Pyomo raises where an expression has no value or no derivative; TypeError for a complex one.
UNDEFINED = (ArithmeticError, ValueError, TypeError, DifferentiationException)


def gradient(expression: Any) -> list[tuple[Any, float]]:
    """Return each free variable of an expression with the derivative at the current values."""
    parts = generate_standard_repn(expression, quadratic=False)
    if parts.is_linear():
        return list(zip(parts.linear_vars, parts.linear_coefs, strict=True))
    variables = list(identify_variables(expression, include_fixed=False))
    return list(zip(variables, differentiate(expression, wrt_list=variables), strict=True))


def breach(constraint: Any) -> float:
    """Return how far a row is from holding; infinitely far where it is undefined."""
    low, high = interval(constraint.lb, constraint.ub)
    try:
        body = float(constraint.body())
    except UNDEFINED:
        return np.inf
    return max(low - body, body - high, 0.0) if np.isfinite(body) else np.inf


def certify_model(model: Any, objective_size: float, local: bool) -> Certificate:
    """Check a well-scaled model. The gap is relative to `objective_size`."""
    objective = only_objective(model)
    sense = int(objective.sense)
    slopes: dict[int, float] = defaultdict(float)  # of the Lagrangian
    violations, gap, unanswered = [0.0], 0.0, [0.0]
    for variable, slope in _gradient_or_nan(objective.expr):
        slopes[id(variable)] += sense * slope
    for row in model.component_data_objects(pyo.Constraint, active=True):
        violations.append(_distance(row))
        dual = sense * (model.dual.get(row) or 0.0)
        bound = row.lb if dual > 0 else row.ub
        # A dual whose sign points at a missing bound proves nothing, and counts as zero.
        if dual and bound is not None and violations[-1] < np.inf:
            gap += abs(dual * (pyo.value(row.body) - bound))
            for variable, slope in _gradient_or_nan(row.body):
                slopes[id(variable)] -= dual * slope
    for variable in model.component_data_objects(pyo.Var):
        (low, high), value = interval(*variable.bounds), variable.value
        slope, plausible = slopes[id(variable)], 1 + abs(value)
        violations += [low - value, value - high]
        room = max(value - low if slope > 0 else high - value, 0.0)
        gap += abs(slope) * min(room, plausible)
        if room > plausible:
            unanswered.append(abs(slope))
    errors = np.array([np.max(violations), gap / objective_size, np.max(unanswered)])
    violation, gap, stationarity = np.where(np.isnan(errors), np.inf, errors).tolist()
    return Certificate(violation, gap, stationarity, local)


def _distance(row: Any) -> float:
    """Return a row's breach, magnified where the row is flat: a small one is then a long way."""
    amount = breach(row)
    if not 0 < amount < np.inf or row.body.polynomial_degree() == 1:
        return amount
    sizes = [row.lb or 0.0, row.ub or 0.0, *(slope for _, slope in _gradient_or_nan(row.body))]
    return amount / min(float(np.nanmax(np.abs(sizes))) or 1.0, 1.0)


def _gradient_or_nan(expression: Any) -> list[tuple[Any, float]]:
    try:
        return gradient(expression)
    except UNDEFINED:
        return [(each, np.nan) for each in identify_variables(expression, include_fixed=False)]
