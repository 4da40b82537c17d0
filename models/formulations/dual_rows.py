"""What the two forms of the dual share: the variable w, the rows' senses, and the way back.

For i >= 2, w_ij is of order 1 / M, which is lost in a solver's absolute tolerances. So the
variables are `w1[j]`, and `Mw[i, j]`: the product M w_ij, which is how the rows hold it.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from cnls.data.sample import Sample
from cnls.models.formulations.blocks import own_rows, read_penalised, standing_rows
from cnls.models.formulations.components import duals, new_model
from cnls.models.formulations.formulation import Pair, Reading


def new_dual_model(name: str, sample: Sample) -> Any:
    model = new_model(name, sample)
    model.M = pyo.Param(mutable=True, initialize=1, doc="M")
    standing = standing_rows(sample.n)
    model.ROWS = pyo.Set(dimen=2, initialize=standing, doc="row j of block i of F")
    model.PENALTY_ROWS = pyo.Set(dimen=2, initialize=standing[sample.n :], doc="those with i >= 2")
    model.w1 = pyo.Var(model.I, initialize=0, doc="w_1j")
    model.Mw = pyo.Var(model.PENALTY_ROWS, initialize=0, doc="M w_ij")
    model.slope = pyo.Constraint(model.I, model.P, doc="the row of beta_jp")
    model.objective = pyo.Objective(expr=0)
    return model


def extend_w(model: Any, pairs: list[Pair]) -> None:
    """Give each new pair its w_ij. A pair left out has w_ij = 0: no variable and no row."""
    model.PAIRS.update(pairs)
    model.ROWS.update(own_rows(pairs))
    model.PENALTY_ROWS.update(own_rows(pairs))
    first = sum(model.w1[j] ** 2 for j in model.I)
    others = sum(model.Mw[row] ** 2 for row in model.PENALTY_ROWS)
    model.objective.set_value((first + others / model.M**2) / 2)


def slope_row(model: Any, p: str, body: Any) -> Any:
    """A slope's row is an inequality if the slope has a sign, and as in (8) an equality if not."""
    sample, spec = model._cnls.sample, model._cnls.spec
    direction = spec.for_each_input("monotone", sample.m)[sample.x_names.index(p)]
    if pyo.is_constant(body) or not pyo.is_potentially_variable(body):
        return pyo.Constraint.Skip
    return {"increasing": (0, body, None), "decreasing": (None, body, 0), "none": (body, 0)}[
        direction
    ]


def read(model: Any) -> Reading:
    """The slopes are the multipliers of their rows."""
    beta = dict.fromkeys(model.I * model.P, 0.0)
    beta.update(zip(model.slope, duals(model, model.slope.values()), strict=True))
    big_m = model.M.value
    w = {(i, j): model.Mw[i, j].value / big_m if i else model.w1[j].value for i, j in model.ROWS}
    return read_penalised(model, w, np.reshape(list(beta.values()), (len(model.I), -1)))
