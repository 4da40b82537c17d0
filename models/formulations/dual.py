"""Problem (7), the dual in summation form, corrected and in the scaling of `blocks`.

The paper's observation 1 is observation 0 here, and OTHERS is its "i >= 2". Its constraints are
numbered below in the printed order. A convex fit reverses the last five.
"""

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from cnls.data.sample import Sample
from cnls.models.formulations.blocks import own_rows
from cnls.models.formulations.dual_rows import extend_w, new_dual_model, read, slope_row
from cnls.models.formulations.formulation import Formulation, Pair
from cnls.models.spec import Spec


def build(sample: Sample, spec: Spec) -> Any:
    model = new_dual_model("dual", sample)
    model.OTHERS = pyo.Set(initialize=range(1, sample.n), doc="i >= 2")
    model.y_bar = pyo.Param(initialize=float(sample.y.mean()), doc="mean of y")
    # These two sums stand in many rows; a variable for each keeps the rows short.
    model.w_bar = pyo.Var(initialize=0, doc="sum_j w_1j / n")
    model.block_sum = pyo.Var(model.OTHERS, initialize=0, doc="M sum_{j >= 2} w_ij")
    model.define_w_bar = pyo.Constraint(
        expr=sample.n * model.w_bar == sum(model.w1[j] for j in model.I)
    )
    model.define_block_sum = pyo.Constraint(model.OTHERS)
    model.first_point = pyo.Constraint(model.I, doc="the row of s_1j")

    @model.Constraint(model.OTHERS, doc="5: the row of s_i1")
    def first_plane(model: Any, i: int) -> Any:
        return spec.sign * model.block_sum[i] >= 0

    # 7: the row of s_ii
    _limit_sign(model, spec, [(i, 0) for i in model.OTHERS])
    return model


def add_pairs(model: Any, pairs: list[Pair]) -> None:
    """Extend w, and restate the sums over it. They run over the working pairs alone."""
    spec, x, w1, Mw = model._cnls.spec, model.x, model.w1, model.Mw
    extend_w(model, pairs)
    # 6: the row of s_ij
    _limit_sign(model, spec, own_rows(pairs))
    points_of, planes_of = defaultdict(list), defaultdict(list)
    for i, j in model.PENALTY_ROWS:
        if j > 0:
            points_of[j].append(i)
            planes_of[i].append(j)

    # 1: the rows of beta_1
    for p in model.P:
        body = sum((x[0, p] - x[i, p]) * model.block_sum[i] for i in model.OTHERS)
        model.slope[0, p] = slope_row(model, p, body)
    # 3: the row of s_11
    model.first_point[0] = spec.sign * (model.w_bar + sum(Mw[i, 0] for i in model.OTHERS)) >= 0
    for j in model.OTHERS:
        model.define_block_sum[j] = model.block_sum[j] == sum(Mw[j, k] for k in planes_of[j])
        minus_epsilon = w1[j] - model.w_bar - (model.y[j] - model.y_bar)
        # 2: the rows of beta_j
        for p in model.P:
            pull = sum((x[i, p] - x[0, p]) * Mw[i, j] for i in points_of[j])
            model.slope[j, p] = slope_row(model, p, (x[j, p] - x[0, p]) * minus_epsilon + pull)
        # 4: the row of s_1j. The paper prints + n w_1i where the matrices give - n w_1i.
        model.first_point[j] = (
            spec.sign * (minus_epsilon + sum(Mw[i, j] for i in points_of[j])) >= 0
        )


def _limit_sign(model: Any, spec: Spec, rows: list[Pair]) -> None:
    for row in rows:
        model.Mw[row].bounds = (None, 0) if spec.shape == "concave" else (0, None)


FORMULATION = Formulation("dual", build, add_pairs, read, penalised=True, plain_only=True)
