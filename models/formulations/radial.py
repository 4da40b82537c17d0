"""The radial distance functions: the factors t, nearest to 1, that put all units on one frontier.

    min   sum_i epsilon_i^2 / 2,   epsilon_i = -log t_i
    input:    t_i beta_h . x_i - t_h - gamma_h . (y_i - y_h) >= 0,    beta_h . x_h = 1
    output:   t_h - t_i gamma_h . y_i + beta_h . (x_i - x_h) >= 0,    gamma_h . y_h = 1
    beta, gamma >= 0

The rows are bilinear, so the model needs a nonlinear solver, and its optimum is local.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from cnls.data.sample import Sample
from cnls.models.formulations import regression as options
from cnls.models.formulations.components import by_name
from cnls.models.formulations.formulation import Pair
from cnls.models.spec import Spec


def build(sample: Sample, inputs: int, orientation: str, spec: Spec, pairs: Iterable[Pair]) -> Any:
    """The sample's columns are the inputs, then the outputs. `spec` has the loss and returns."""
    m, by_inputs = pyo.ConcreteModel(f"{orientation} distance function"), orientation == "input"
    x_names, y_names = sample.x_names[:inputs], sample.x_names[inputs:]
    m.I = pyo.Set(initialize=range(sample.n), doc="units i, h, counted from 0")
    m.P = pyo.Set(initialize=x_names, doc="inputs p")
    m.Q = pyo.Set(initialize=y_names, doc="outputs q")
    m.PAIRS = pyo.Set(dimen=2, initialize=list(pairs), doc="the pairs (point i, plane h)")
    m.x = pyo.Param(m.I, m.P, initialize=by_name(sample.x[:, :inputs], x_names))
    m.y = pyo.Param(m.I, m.Q, initialize=by_name(sample.x[:, inputs:], y_names))

    m.t = pyo.Var(m.I, bounds=(1e-6, None), initialize=1, doc="t_i")
    m.beta = pyo.Var(
        m.I, m.P, bounds=(0, None), initialize=lambda m, h, p: 1 / m.x[h, p] / len(m.P)
    )
    m.gamma = pyo.Var(
        m.I, m.Q, bounds=(0, None), initialize=lambda m, h, q: 1 / m.y[h, q] / len(m.Q)
    )
    m.epsilon = pyo.Var(m.I, initialize=0, doc="epsilon_i")
    options.add_context(m, sample, spec)

    def cost(h: int, i: int) -> Any:
        return sum(m.beta[h, p] * m.x[i, p] for p in m.P)

    def revenue(h: int, i: int) -> Any:
        return sum(m.gamma[h, q] * m.y[i, q] for q in m.Q)

    def profit(h: int, i: int) -> Any:
        """That of unit i, moved to the frontier, at plane h's prices."""
        if by_inputs:
            return revenue(h, i) - m.t[i] * cost(h, i)
        return m.t[i] * revenue(h, i) - cost(h, i)

    m.objective = pyo.Objective(
        expr=options.total_loss(m, sample, replace(spec, returns="variable")) / 2
    )

    @m.Constraint(m.I)
    def regression(m: Any, i: int) -> Any:
        return pyo.log(m.t[i]) + options.context(m, i) + m.epsilon[i] == 0

    @m.Constraint(m.I)
    def normalisation(m: Any, h: int) -> Any:
        return (cost(h, h) if by_inputs else revenue(h, h)) == 1

    @m.Expression(m.I, doc="profit(h, h), simplified by the normalisation")
    def own_profit(m: Any, h: int) -> Any:
        return revenue(h, h) - m.t[h] if by_inputs else m.t[h] - cost(h, h)

    @m.Constraint(m.PAIRS, doc="at plane h's prices, no unit does better than h")
    def afriat(m: Any, i: int, h: int) -> Any:
        return profit(h, i) <= m.own_profit[h]

    if spec.returns != "variable":
        lower, upper = (
            None if spec.returns == f"non-{way}" else 0 for way in ("decreasing", "increasing")
        )
        m.returns = pyo.Constraint(m.I, rule=lambda m, h: (lower, m.own_profit[h], upper))
    return m
