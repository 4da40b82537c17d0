"""Problem (6): the dual of the penalised problem, straight from the matrices of `blocks`.

    min   w'w / 2      s.t.  F'w + c' >= 0

w has an entry for each row (i, j) of F, and the constraint has a row for each entry of psi: the
slopes beta_jp, then the slacks s_ij. A decreasing input reverses its slopes' rows, and a free
slope makes them equalities, which is problem (8). A convex f changes signs within F.
"""

from typing import Any

import pyomo.environ as pyo

from cnls.data.sample import Sample
from cnls.models.formulations.blocks import Blocks, dot, own_rows, standing_rows
from cnls.models.formulations.components import new_model
from cnls.models.formulations.dual_rows import read, slope_senses
from cnls.models.formulations.formulation import Formulation, Pair
from cnls.models.formulations.rules import restate
from cnls.models.spec import Spec


def build(sample: Sample, spec: Spec) -> Any:
    """Return (6) over the pairs that hold observation 0. `add_pairs` brings the others."""
    m = new_model("dual_matrix", sample)
    n, blocks, slope_sense = sample.n, Blocks(sample, spec), slope_senses(sample, spec)

    m.ROWS = pyo.Set(dimen=2, initialize=standing_rows(n), doc="row j of block i of F")
    m.PENALTY_ROWS = pyo.Set(dimen=2, initialize=standing_rows(n)[n:], doc="those with i > 0")

    m.M = pyo.Param(mutable=True, initialize=1, doc="M")
    first_columns = blocks.first.T.tocsr()

    m.w1 = pyo.Var(m.I, initialize=0, doc="w_0j, the paper's first block")
    # For i > 0, w_ij is of order 1 / M and would be lost in a solver's tolerances.
    m.Mw = pyo.Var(m.PENALTY_ROWS, initialize=0, doc="M w_ij")
    _index_penalty(m, blocks)

    @m.Objective(doc="w'w / 2")
    def objective(m: Any) -> Any:
        first = sum(m.w1[j] ** 2 for j in m.I)
        return (first + sum(m.Mw[i, j] ** 2 for i, j in m.PENALTY_ROWS) / m.M**2) / 2

    def entry(m: Any, k: int) -> Any:
        """Entry k of F'w + c'. The first block and c end after the slacks s_0j."""
        total = dot(m._penalty_columns, k, m._Mw_by_row.__getitem__)
        if k < len(blocks.c):
            total += dot(first_columns, k, m.w1.__getitem__) + float(blocks.c[k])
        return total

    @m.Constraint(m.I, m.P, doc="the row of beta_jp")
    def slope(m: Any, j: int, p: str) -> Any:
        return slope_sense[p](entry(m, blocks.slope_column(j, m.P.ord(p) - 1)))

    @m.Constraint(m.ROWS, doc="the row of s_ij")
    def slack(m: Any, i: int, j: int) -> Any:
        return entry(m, blocks.slack_column(i, j)) >= 0

    return m


def add_pairs(m: Any, pairs: list[Pair]) -> None:
    """A new pair is a new row of F, so it also lengthens the rows of F' that it meets."""
    new = own_rows(pairs)
    m.PAIRS.update(pairs)
    m.ROWS.update(new)
    m.PENALTY_ROWS.update(new)
    _index_penalty(m, Blocks(m._cnls.sample, m._cnls.spec))
    restate(m.objective)
    restate(m.slope)
    restate(m.slack, dict.fromkeys(row for i, j in new for row in ((0, j), (i, 0), (i, j))))


def _index_penalty(m: Any, blocks: Blocks) -> None:
    """Keep the working rows of the blocks i > 0 by column, with the variable of each row."""
    m._penalty_columns = blocks.penalty(list(m.PENALTY_ROWS)).T.tocsr()
    m._Mw_by_row = [m.Mw[row] for row in m.PENALTY_ROWS]


FORMULATION = Formulation("dual-matrix", build, add_pairs, read, penalised=True, plain_only=True)
