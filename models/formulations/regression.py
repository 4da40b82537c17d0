"""How the options enter (1) and (2). Without options, each helper gives the paper's own term."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from cnls.data.sample import Floats, Sample
from cnls.models.formulations.components import by_name, duals, values
from cnls.models.formulations.formulation import Reading
from cnls.models.problem.arrays import Problem
from cnls.models.problem.ball import Ball
from cnls.models.problem.kinds import (
    LinearPart,
    Loss,
    NormBound,
    PlaneTerm,
    SlopePenalty,
    Takes,
    dummies_of,
    of_kind,
)
from cnls.models.spec import Spec
from cnls.models.terms.error import Multiplicative
from cnls.models.terms.weights import Weights

TAKES: Takes = (Loss, SlopePenalty, PlaneTerm, NormBound, LinearPart, Weights, Multiplicative)


def add_context(model: Any, sample: Sample, spec: Spec) -> None:
    model.Z = pyo.Set(initialize=sample.z_names, doc="contextual variables")
    model.z = pyo.Param(model.I, model.Z, initialize=by_name(sample.z, sample.z_names))
    model.delta = pyo.Var(model.Z, initialize=0, doc="contextual coefficients")
    if (dummies := dummies_of(spec.terms(sample))) is not None:
        rows, columns = (each.tolist() for each in dummies.nonzero())
        model.unit = pyo.Param(rows, initialize=dict(zip(rows, columns, strict=True)))
        model.unit_effect = pyo.Var(range(dummies.shape[1]), initialize=0, doc="fixed effects")


def _has_effects(model: Any) -> bool:
    return model.component("unit_effect") is not None and model.component("unit") is not None


def context(model: Any, i: int) -> Any:
    """Return z_i delta, the effect of the contextual variables, and any fixed effect."""
    effect = sum(model.z[i, k] * model.delta[k] for k in model.Z)
    if _has_effects(model) and i in model.unit:
        return effect + model.unit_effect[model.unit[i]]
    return effect


def link(spec: Spec) -> Any:
    """Return the function of y in which the error adds."""
    return pyo.log if spec.multiplicative else lambda value: value


def fitted_bounds(sample: Sample, spec: Spec) -> tuple[float | None, None]:
    return 1e-6 * float(sample.y.min()) if spec.multiplicative else None, None


def total_loss(model: Any, sample: Sample, spec: Spec) -> Any:
    """Return the sum of epsilon_i^2, or the weighted loss and penalties that replace it."""
    terms = spec.terms(sample)
    rules = [each.rule(model) for each in of_kind(terms, Loss) + of_kind(terms, SlopePenalty)]
    weights = enumerate(sample.weights.tolist())
    return sum(weight * sum(rule(i) for rule in rules) for i, weight in weights)


def has_intercepts(sample: Sample, spec: Spec) -> bool:
    return not spec.plane_rows(sample).is_origin.any()


def add_plane_rows(model: Any, sample: Sample, spec: Spec) -> None:
    """Add the rows of each plane that are neither a bound on one slope nor alpha = 0."""
    rows = spec.plane_rows(sample)
    if rows.ball:
        _add_ball(model, rows.ball)
    rows = rows.general
    if not len(rows := rows[~rows.is_origin]):
        return
    steps = rows.steps(sample.x).tolist()

    @model.Constraint(model.I, range(len(rows)), doc="row k of plane i")
    def plane_rows(model: Any, i: int, k: int) -> Any:
        tilt = sum(step * model.beta[i, p] for step, p in zip(steps[i][k], model.P, strict=True))
        body, bound = float(rows.intercept[k]) * model.fitted[i] - tilt, float(rows.bound[k])
        return body == bound if rows.equal[k] else body <= bound


def _add_ball(model: Any, ball: Ball) -> None:
    factor = dict(zip(model.P, ball.curvature.tolist(), strict=True))

    @model.Constraint(model.I, doc="the slopes of plane i, over their bound, have a norm up to 1")
    def slope_norm(model: Any, i: int) -> Any:
        return sum(factor[p] * model.beta[i, p] ** 2 for p in model.P) <= 1


def read_regression(model: Any, multipliers: Floats) -> Reading:
    reading = Reading(
        f=values(model.fitted),
        beta=values(model.beta).reshape(len(model.I), -1),
        multipliers=multipliers,
        delta=values(model.delta),
        loss_slopes=duals(model, model.regression.values()),
    )
    if _has_effects(model):
        reading.delta = np.r_[reading.delta, values(model.unit_effect)]
    if not has_intercepts(model._cnls.sample, model._cnls.spec):
        reading.origin_multipliers = -duals(model, model.own_plane.values())
    if model.component("plane_rows") is not None:
        reading.row_multipliers = -duals(model, model.plane_rows.values()).reshape(len(model.I), -1)
    return reading


def linearise_regression(model: Any, problem: Problem) -> None:
    """Restate the regression rows and the objective as those of a linearised problem."""
    sign = problem.spec.sign
    for i, (gain, y) in enumerate(zip(problem.gain.tolist(), problem.y.tolist(), strict=True)):
        model.regression[i] = (
            sign * gain * model.fitted[i] + context(model, i) + model.epsilon[i] == y
        )
    pull = 0
    if problem.damping is not None and problem.anchor is not None:
        share = (problem.damping / np.bincount(problem.site))[problem.site].tolist()
        anchor = (sign * problem.anchor[problem.site]).tolist()
        pull = sum(share[i] * (model.fitted[i] - anchor[i]) ** 2 for i in model.I)
    model.objective.set_value((model.loss + pull) / 2)
