"""Problem (1), the original formulation.

    min   sum_i epsilon_i^2 / 2
    s.t.  y_i = alpha_i + x_i beta_i + epsilon_i
          alpha_i + x_i beta_i <= alpha_j + x_i beta_j      for pairs (i, j)
          beta_i >= 0

`fitted[i]` names alpha_i + x_i beta_i, so plane j at point i is fitted[j] + (x_i - x_j) beta_j.
Written so, a pair's row holds one plane's slopes and small numbers; HiGHS fails on the long form.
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
    m, link = new_model("original", sample), options.link(spec)
    concave = spec.shape == "concave"

    intercept = pyo.Var if options.has_intercepts(sample, spec) else pyo.Param
    m.alpha = intercept(m.I, initialize=0, doc="alpha_i")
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

    @m.Constraint(m.I, doc="f(x_i) = alpha_i + x_i beta_i")
    def own_plane(m: Any, i: int) -> Any:
        return m.fitted[i] == m.alpha[i] + sum(m.x[i, p] * m.beta[i, p] for p in m.P)

    @m.Constraint(m.PAIRS, doc="point i is on the right side of plane j")
    def afriat(m: Any, i: int, j: int) -> Any:
        plane = m.fitted[j] + sum((m.x[i, p] - m.x[j, p]) * m.beta[j, p] for p in m.P)
        return m.fitted[i] <= plane if concave else plane <= m.fitted[i]

    options.add_plane_rows(m, sample, spec)
    return m


def add_pairs(model: Any, pairs: list[Pair]) -> None:
    model.PAIRS.update(pairs)
    for pair in pairs:
        model.afriat[pair] = model.afriat.rule(model, pair)


def read(model: Any) -> Reading:
    return options.read_regression(model, -duals(model, model.afriat.values()))


FORMULATION = Formulation("original", build, add_pairs, read, takes=options.TAKES)
