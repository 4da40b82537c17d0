"""Problem (6), the dual of the penalised problem, straight from the matrices.

min   w'w / 2      s.t.  F'w + c' >= 0
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp

from cnls.data.sample import Sample
from cnls.models.formulations.blocks import Blocks, dot
from cnls.models.formulations.dual_rows import extend_w, new_dual_model, read, slope_row
from cnls.models.formulations.formulation import Formulation, Pair
from cnls.models.spec import Spec


def build(sample: Sample, spec: Spec) -> Any:
    model = new_dual_model("dual_matrix", sample)
    model.slack = pyo.Constraint(model.ROWS, doc="the row of s_ij")
    return model


def add_pairs(model: Any, pairs: list[Pair]) -> None:
    """A new pair is a new row of F, so it also lengthens the rows of F' that it meets."""
    extend_w(model, pairs)
    blocks = Blocks(model._cnls.sample, model._cnls.spec)
    n, m = blocks.n, blocks.m
    w1, Mw = list(model.w1.values()), [model.Mw[row] for row in model.PENALTY_ROWS]
    slacks = [n * m + i * n + j for i, j in model.ROWS]
    first = sp.csr_array(blocks.first.T)
    penalty = sp.csr_array(blocks.penalty(list(model.PENALTY_ROWS))[:, np.r_[: n * m, slacks]].T)

    def body(column: int) -> Any:
        total = dot(penalty, column, Mw.__getitem__)
        if column < len(blocks.c):
            total += dot(first, column, w1.__getitem__) + float(blocks.c[column])
        return total

    for number, p in enumerate(model.P):
        for j in model.I:
            model.slope[j, p] = slope_row(model, p, body(number * n + j))
    for number, row in enumerate(model.ROWS):
        if row not in model.slack or 0 in row:
            model.slack[row] = body(n * m + number) >= 0


FORMULATION = Formulation("dual-matrix", build, add_pairs, read, penalised=True, plain_only=True)
