"""Problem (2): no intercepts, and a slack for each pair.

    min   sum_i epsilon_i^2 / 2
    s.t.  y_j - y_i = epsilon_j - epsilon_i + (x_j - x_i) beta_j + s_ij      for pairs (i, j)
          s_ij >= 0, beta_i >= 0

`fitted[i]` names y_i - epsilon_i. A convex fit reverses the sign of s.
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
    model = new_model("slack", sample)
    add_slopes(model, sample, spec)
    add_regression(model, sample, spec)
    model.s = pyo.Var(model.PAIRS, within=pyo.NonNegativeReals, initialize=0, doc="s_ij")
    model.afriat = pyo.Constraint(model.PAIRS, doc="s_ij is point i's distance from plane j")
    if spec.returns == "constant":

        @model.Constraint(model.I, doc="f(x_i) = x_i beta_i")
        def own_plane(model: Any, i: int) -> Any:
            return model.fitted[i] == sum(model.x[i, p] * model.beta[i, p] for p in model.P)

    return model


def add_pairs(model: Any, pairs: list[Pair]) -> None:
    sign = model._cnls.spec.sign
    for i, j in pairs:
        model.PAIRS.add((i, j))
        rise = sum((model.x[j, p] - model.x[i, p]) * model.beta[j, p] for p in model.P)
        model.afriat[i, j] = model.fitted[j] - model.fitted[i] == rise + sign * model.s[i, j]


def read(model: Any) -> Reading:
    return read_regression(model, model._cnls.spec.sign * duals(model, model.afriat.values()))


FORMULATION = Formulation("slack", build, add_pairs, read)
