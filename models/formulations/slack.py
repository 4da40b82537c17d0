"""Problem (2): no intercepts, and a slack for each pair.

    min   sum_i epsilon_i^2 / 2
    s.t.  y_j - y_i = epsilon_j - epsilon_i + (x_j - x_i) beta_j + s_ij      for pairs (i, j)
          s_ij >= 0, beta_i >= 0

`fitted[i]` names y_i - epsilon_i. A convex fit reverses the sign of s.
Without options, `link` is the identity, `context` is zero, and there are no further plane rows.
"""

from typing import Any

import pyomo.environ as pyo

from cnls.data.sample import Sample
from cnls.models.formulations import regression as options
from cnls.models.formulations.components import add_slopes, duals, new_model
from cnls.models.formulations.formulation import Formulation, Pair, Reading
from cnls.models.spec import Spec


def build(sample: Sample, spec: Spec) -> Any:
    m, link, sign = new_model("slack", sample), options.link(spec), spec.sign

    m.s = pyo.Var(m.PAIRS, within=pyo.NonNegativeReals, initialize=0, doc="s_ij")
    add_slopes(m, sample, spec)
    m.epsilon = pyo.Var(m.I, initialize=0, doc="epsilon_i")
    bounds = options.fitted_bounds(sample, spec)
    m.fitted = pyo.Var(m.I, bounds=bounds, initialize=dict(m.y.items()), doc="f(x_i)")
    options.add_context(m, sample, spec)

    m.loss = pyo.Expression(expr=options.total_loss(m, sample, spec), doc="sum_i epsilon_i^2")

    @m.Objective()
    def objective(m: Any) -> Any:
        return m.loss / 2

    @m.Constraint(m.I, doc="y_i = f(x_i) + epsilon_i")
    def regression(m: Any, i: int) -> Any:
        return link(m.fitted[i]) + options.context(m, i) + m.epsilon[i] == link(m.y[i])

    @m.Constraint(m.PAIRS, doc="s_ij is point i's distance from plane j")
    def afriat(m: Any, i: int, j: int) -> Any:
        rise = sum((m.x[j, p] - m.x[i, p]) * m.beta[j, p] for p in m.P)
        return m.fitted[j] - m.fitted[i] == rise + sign * m.s[i, j]

    if not options.has_intercepts(sample, spec):

        @m.Constraint(m.I, doc="f(x_i) = x_i beta_i")
        def own_plane(m: Any, i: int) -> Any:
            return m.fitted[i] == sum(m.x[i, p] * m.beta[i, p] for p in m.P)

    options.add_plane_rows(m, sample, spec)
    return m


def add_pairs(model: Any, pairs: list[Pair]) -> None:
    model.PAIRS.update(pairs)
    for pair in pairs:
        model.afriat[pair] = model.afriat.rule(model, pair)


def read(model: Any) -> Reading:
    multipliers = model._cnls.spec.sign * duals(model, model.afriat.values())
    return options.read_regression(model, multipliers)


FORMULATION = Formulation("slack", build, add_pairs, read, takes=options.TAKES)
