"""The directional distance function of Kuosmanen and Johnson (2017).

    min   sum_i epsilon_i^2 / 2,   epsilon_i = -D_i
    s.t.  D_i <= D_h + beta_h . (x_i - x_h) + rho_h . (b_i - b_h) - gamma_h . (y_i - y_h)
          beta_h . gx + rho_h . gb + gamma_h . gy = 1
          beta, rho, gamma >= 0

D_i is the number of steps along (-gx, -gb, gy) that take unit i to the frontier.
"""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from cnls.data.netputs import Netputs
from cnls.data.sample import Floats
from cnls.models.formulations import regression as options
from cnls.models.formulations.components import by_name
from cnls.models.formulations.formulation import Pair
from cnls.models.spec import Spec


def build(netputs: Netputs, direction: Floats, spec: Spec, pairs: Iterable[Pair]) -> Any:
    """`spec` has the loss and returns."""
    m, sample = pyo.ConcreteModel("directional distance function"), netputs.sample
    m.I = pyo.Set(initialize=range(sample.n), doc="units i, h, counted from 0")
    m.P = pyo.Set(initialize=netputs.names("x"), doc="inputs p")
    m.R = pyo.Set(initialize=netputs.names("b"), doc="undesirable outputs r")
    m.Q = pyo.Set(initialize=netputs.names("y"), doc="outputs q")
    m.PAIRS = pyo.Set(dimen=2, initialize=list(pairs), doc="the pairs (point i, plane h)")
    for part, columns in (("x", m.P), ("b", m.R), ("y", m.Q)):
        names, steps = netputs.names(part), direction[netputs.parts[part]].tolist()
        data = by_name(netputs.values(part), names)
        m.add_component(part, pyo.Param(m.I, columns, initialize=data))
        m.add_component(
            f"g{part}", pyo.Param(columns, initialize=dict(zip(names, steps, strict=True)))
        )

    m.D = pyo.Var(m.I, initialize=0, doc="D_i")
    m.beta = pyo.Var(m.I, m.P, bounds=(0, None), initialize=0, doc="prices of inputs")
    m.rho = pyo.Var(m.I, m.R, bounds=(0, None), initialize=0, doc="prices of bads")
    m.gamma = pyo.Var(m.I, m.Q, bounds=(0, None), initialize=0, doc="prices of outputs")
    m.epsilon = pyo.Var(m.I, initialize=0, doc="epsilon_i")
    options.add_context(m, sample, spec)

    def profit(h: int, i: int) -> Any:
        """That of unit i at plane h's prices."""
        return (
            sum(m.gamma[h, q] * m.y[i, q] for q in m.Q)
            - sum(m.beta[h, p] * m.x[i, p] for p in m.P)
            - sum(m.rho[h, r] * m.b[i, r] for r in m.R)
        )

    m.objective = pyo.Objective(expr=options.total_loss(m, sample, spec) / 2)

    @m.Constraint(m.I)
    def regression(m: Any, i: int) -> Any:
        return m.D[i] + options.context(m, i) + m.epsilon[i] == 0

    @m.Constraint(m.I, doc="a step along the direction is worth 1")
    def normalisation(m: Any, h: int) -> Any:
        return (
            sum(m.beta[h, p] * m.gx[p] for p in m.P)
            + sum(m.rho[h, r] * m.gb[r] for r in m.R)
            + sum(m.gamma[h, q] * m.gy[q] for q in m.Q)
            == 1
        )

    @m.Constraint(
        m.PAIRS, doc="on the frontier and at plane h's prices, no unit does better than h"
    )
    def afriat(m: Any, i: int, h: int) -> Any:
        return profit(h, i) + m.D[i] <= profit(h, h) + m.D[h]

    if spec.returns != "variable":
        lower, upper = (
            None if spec.returns == f"non-{way}" else 0 for way in ("decreasing", "increasing")
        )
        m.returns = pyo.Constraint(m.I, rule=lambda m, h: (lower, profit(h, h) + m.D[h], upper))
    return m
