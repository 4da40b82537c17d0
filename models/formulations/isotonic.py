"""Isotonic regression: a monotone function of any shape.

    min   sum_i epsilon_i^2 / 2
    s.t.  y_i = f_i + epsilon_i
          f_i <= f_h      whenever x_i <= x_h

Rows with equal inputs share the f of the first of them. Only the pairs with no row between them are
written, since they imply the rest. Under a multiplicative error, y and f are logarithms.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from cnls.data.sample import Sample
from cnls.models.formulations import regression as options
from cnls.models.problem.memory import require_memory
from cnls.models.problem.order import Order
from cnls.models.spec import Spec

# For each row or pair: Pyomo's objects, and the solver's matrices.
BYTES = 3000.0


def build(sample: Sample, spec: Spec) -> Any:
    order, site = Order.of(sample.x, spec.directions(sample.m)).distinct()
    first = np.unique(site, return_index=True)[1]
    pairs = first[np.column_stack(order.covering_pairs())]
    what = f"The isotonic model of {sample.n:,} rows and {len(pairs):,} pairs"
    require_memory(BYTES * (sample.n + len(pairs)), what, "Fit it with solver 'structured'.")
    y = np.log(sample.y) if spec.multiplicative else sample.y

    m = pyo.ConcreteModel("isotonic")
    m.I = pyo.Set(initialize=range(sample.n), doc="observations i, counted from 0")
    m.SITES = pyo.Set(initialize=first.tolist(), doc="the first row with each value of x")
    m.PAIRS = pyo.Set(dimen=2, initialize=list(map(tuple, pairs.tolist())), doc="x_i <= x_h")
    m.site = pyo.Param(m.I, initialize=dict(enumerate(first[site].tolist())), within=m.SITES)
    m.y = pyo.Param(m.I, initialize=dict(enumerate(y.tolist())), doc="y_i")
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    m.f = pyo.Var(m.SITES, initialize=0, doc="f(x_i)")
    m.epsilon = pyo.Var(m.I, initialize=0, doc="epsilon_i")

    m.loss = pyo.Expression(expr=options.total_loss(m, sample, spec), doc="sum_i epsilon_i^2")

    @m.Objective()
    def objective(m: Any) -> Any:
        return m.loss / 2

    @m.Constraint(m.I, doc="y_i = f(x_i) + epsilon_i")
    def regression(m: Any, i: int) -> Any:
        return m.f[m.site[i]] + m.epsilon[i] == m.y[i]

    @m.Constraint(m.PAIRS)
    def monotonicity(m: Any, i: int, h: int) -> Any:
        return m.f[i] <= m.f[h]

    return m
