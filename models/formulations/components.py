"""The Pyomo components that several formulations share."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from cnls.data.sample import Floats, Sample
from cnls.models.formulations.formulation import Reading
from cnls.models.problem.arrays import Problem
from cnls.models.spec import Spec


def new_model(name: str, sample: Sample) -> Any:
    """Return a model with the index sets and the data."""
    model = pyo.ConcreteModel(name)
    model.I = pyo.Set(initialize=range(sample.n), doc="observations i, j, counted from 0")
    model.P = pyo.Set(initialize=sample.x_names, doc="inputs p")
    model.PAIRS = pyo.Set(dimen=2, doc="the pairs (point i, plane j) in the model")
    model.x = pyo.Param(model.I, model.P, initialize=by_name(sample.x, sample.x_names), doc="x_ip")
    model.y = pyo.Param(model.I, initialize=dict(enumerate(sample.y.tolist())), doc="y_i")
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def by_name(table: Floats, names: tuple[str, ...]) -> dict[tuple[int, str], float]:
    rows = enumerate(table.tolist())
    return {(i, name): value for i, row in rows for name, value in zip(names, row, strict=True)}


def add_slopes(model: Any, sample: Sample, spec: Spec) -> None:
    limits = dict(
        zip(sample.x_names, np.transpose(spec.slope_limits(sample.m)).tolist(), strict=True)
    )
    model.beta = pyo.Var(
        model.I, model.P, bounds=lambda _, i, p: tuple(limits[p]), initialize=0, doc="beta_ip"
    )


def add_regression(model: Any, sample: Sample, spec: Spec) -> None:
    """Add the function's values, the residuals, the rows that tie them to y, and the loss."""
    model.Z = pyo.Set(initialize=sample.z_names, doc="contextual variables")
    model.z = pyo.Param(model.I, model.Z, initialize=by_name(sample.z, sample.z_names))
    model.delta = pyo.Var(model.Z, initialize=0, doc="contextual coefficients")
    model.epsilon = pyo.Var(model.I, initialize=0, doc="epsilon_i")
    model.fitted = pyo.Var(model.I, initialize=dict(model.y.items()), doc="f(x_i)")
    if spec.multiplicative:
        model.fitted.setlb(1e-6 * float(sample.y.min()))

    @model.Constraint(model.I, doc="y_i = f(x_i) + z_i delta + epsilon_i")
    def regression(model: Any, i: int) -> Any:
        if spec.multiplicative:
            return pyo.log(model.fitted[i]) + rest(model, i) == pyo.log(model.y[i])
        return model.fitted[i] + rest(model, i) == model.y[i]

    losses = _losses(model, spec)
    ridge = dict(zip(sample.x_names, spec.for_each_input("ridge", sample.m), strict=True))
    model.loss = pyo.Expression(
        expr=sum(
            weight * (losses[i] + sum(ridge[p] * model.beta[i, p] ** 2 for p in ridge if ridge[p]))
            for i, weight in enumerate(sample.weights.tolist())
        ),
        doc="the sum of squares, or the loss and ridge penalty that replace it",
    )
    model.objective = pyo.Objective(expr=model.loss / 2)


def rest(model: Any, i: int) -> Any:
    """What y_i holds besides f(x_i)."""
    return sum(model.z[i, k] * model.delta[k] for k in model.Z) + model.epsilon[i]


def _losses(model: Any, spec: Spec) -> list[Any]:
    if spec.loss == "squares":
        return [model.epsilon[i] ** 2 for i in model.I]
    model.above = pyo.Var(model.I, within=pyo.NonNegativeReals, initialize=0, doc="epsilon_i+")
    model.below = pyo.Var(model.I, within=pyo.NonNegativeReals, initialize=0, doc="epsilon_i-")

    @model.Constraint(model.I)
    def split(model: Any, i: int) -> Any:
        return model.epsilon[i] == model.above[i] - model.below[i]

    power = 1 if spec.loss == "quantile" else 2
    up, down = spec.loss_weights()
    return [up * model.above[i] ** power + down * model.below[i] ** power for i in model.I]


def values(variable: Any) -> Floats:
    """Return a variable's values in index order; one that no row uses is zero."""
    return np.array([each.value or 0.0 for each in variable.values()], float)


def duals(model: Any, rows: Any) -> Floats:
    return np.array([model.dual.get(row) or 0.0 for row in rows], float)


def read_regression(model: Any, multipliers: Floats) -> Reading:
    through_origin = model._cnls.spec.returns == "constant"
    return Reading(
        f=values(model.fitted),
        beta=values(model.beta).reshape(len(model.I), -1),
        multipliers=multipliers,
        delta=values(model.delta),
        origin_multipliers=-duals(model, model.own_plane.values()) if through_origin else None,
        loss_slopes=duals(model, model.regression.values()),
    )


def linearise_regression(model: Any, problem: Problem) -> None:
    """Restate the regression rows and the objective as those of a linearised problem."""
    sign = problem.spec.sign
    for i, (gain, y) in enumerate(zip(problem.gain.tolist(), problem.y.tolist(), strict=True)):
        model.regression[i] = sign * gain * model.fitted[i] + rest(model, i) == y
    pull = 0
    if problem.damping is not None and problem.anchor is not None:
        share = (problem.damping / np.bincount(problem.site))[problem.site].tolist()
        anchor = (sign * problem.anchor[problem.site]).tolist()
        pull = sum(share[i] * (model.fitted[i] - anchor[i]) ** 2 for i in model.I)
    model.objective.set_value((model.loss + pull) / 2)
