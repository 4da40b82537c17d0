"""Problem (1), the original formulation.

    min   sum_i epsilon_i^2 / 2
    s.t.  y_i = alpha_i + x_i beta_i + epsilon_i
          alpha_i + x_i beta_i <= alpha_j + x_i beta_j      for pairs (i, j)
          beta_i >= 0

`fitted[i]` names alpha_i + x_i beta_i, so plane j at point i is fitted[j] + (x_i - x_j) beta_j.
Written so, a pair's row holds one plane's slopes and small numbers; HiGHS fails on the long form.
"""

from typing import Any

import pyomo.environ as pyo

from cnls.data.sample import Sample
from cnls.models.formulations.components import (
    add_regression,
    add_slopes,
    duals,
    new_model,
    read_regression,
)
from cnls.models.formulations.formulation import Formulation, Pair, Reading
from cnls.models.spec import Spec


def build(sample: Sample, spec: Spec) -> Any:
    model = new_model("original", sample)
    if spec.returns == "variable":
        model.alpha = pyo.Var(model.I, initialize=0, doc="alpha_i")
    else:
        model.alpha = pyo.Param(model.I, initialize=0, doc="no intercepts")
    add_slopes(model, sample, spec)
    add_regression(model, sample, spec)

    @model.Constraint(model.I, doc="f(x_i) = alpha_i + x_i beta_i")
    def own_plane(model: Any, i: int) -> Any:
        return model.fitted[i] == model.alpha[i] + sum(
            model.x[i, p] * model.beta[i, p] for p in model.P
        )

    model.afriat = pyo.Constraint(model.PAIRS, doc="point i is on the right side of plane j")
    return model


def afriat(model: Any, i: int, j: int) -> Any:
    rise = sum((model.x[i, p] - model.x[j, p]) * model.beta[j, p] for p in model.P)
    if model._cnls.spec.shape == "concave":
        return model.fitted[i] <= model.fitted[j] + rise
    return model.fitted[j] + rise <= model.fitted[i]


def add_pairs(model: Any, pairs: list[Pair]) -> None:
    for i, j in pairs:
        model.PAIRS.add((i, j))
        model.afriat[i, j] = afriat(model, i, j)


def read(model: Any) -> Reading:
    return read_regression(model, -duals(model, model.afriat.values()))


FORMULATION = Formulation("original", build, add_pairs, read)
