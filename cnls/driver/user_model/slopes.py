"""Minimum-norm slopes for a user's model, as far as its own constraints allow them."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables

from cnls.models.formulations.formulation import Reading
from cnls.proof.kkt import breach
from cnls.proof.slopes import least_norm_slopes
from cnls.solvers.bridge.qp import only_objective

if TYPE_CHECKING:
    from cnls.driver.user_model.solving import UserModelLoop


def with_small_slopes(loop: "UserModelLoop") -> Reading:
    """Give the minimum-norm slopes to every plane whose own constraints allow them."""
    model, problem, sign = loop.model, loop.data.problem, loop.spec.sign
    reading, solution = loop.formulation.read(model), loop.solution(problem)
    small = least_norm_slopes(problem, solution.f, solution.beta)[problem.site]
    small = sign * small * loop.data.scaling.slope_scale + 0.0
    if not loop.relaxed:
        built = {each.name for each in _untouched(model).component_objects()}
        if all(each.name in built for each in model.component_objects()) and _limits_kept(model):
            reading.beta = small
        return reading
    planes = {id(model.beta[i, p]): i for i in model.I for p in model.P}
    planes |= {id(each): i for i, each in model.alpha.items() if isinstance(model.alpha, pyo.Var)}
    objective = only_objective(model)
    # Slopes in the objective were chosen by it.
    kept = {planes.get(id(each)) for each in identify_variables(objective.expr)}
    rows = [row for row in loop.other_rows() if row.parent_component() is not model.own_plane]
    allowed = [breach(row) + 1e-9 * max(abs(row.lb or 0), abs(row.ub or 0)) for row in rows]
    while True:
        beta = np.where([[i in kept] for i in model.I], reading.beta, small)
        broken = _set_planes(model, reading.f, beta)
        for row, limit in zip(rows, allowed, strict=True):
            if breach(row) > limit:
                broken |= {planes.get(id(each)) for each in identify_variables(row.body)}
        if broken <= kept:
            return replace(reading, beta=beta)
        kept |= broken


def _untouched(model: Any) -> Any:
    return model._cnls.formulation.build(model._cnls.sample, model._cnls.spec)


def _limits_kept(model: Any) -> bool:
    """Tell whether the slopes, if they are variables, have the bounds they were built with."""
    if model.component("beta") is None:
        return True
    pairs = zip(model.beta.values(), _untouched(model).beta.values(), strict=True)
    return all(own.bounds == built.bounds and not own.fixed for own, built in pairs)


def _set_planes(model: Any, f: Any, beta: Any) -> set[int | None]:
    """Write the planes into the model, and return those that break a bound or a fixed value."""
    alpha = f - (beta * model._cnls.sample.x).sum(axis=1)
    broken: set[int | None] = set()
    for i in model.I:
        parts = [(model.beta[i, p], beta[i, k]) for k, p in enumerate(model.P)]
        if isinstance(model.alpha, pyo.Var):
            parts.append((model.alpha[i], alpha[i]))
        for variable, value in parts:
            low, high = variable.bounds
            if (
                variable.fixed
                or (low is not None and value < low)
                or (high is not None and value > high)
            ):
                broken.add(i)
            if not variable.fixed:
                variable.set_value(float(value), skip_validation=True)
    return broken
