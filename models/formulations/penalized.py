"""Problem (4): the penalised problem.

    min   psi'H psi / 2 + c psi      s.t.  psi >= 0

psi is the slopes `beta`, then the slacks `s`, and H = Q + M^2 V = F'F with the F of `blocks`.
Forming H squares the condition number, and no open solver then converges. So the model names
r = F psi and minimises r'r / 2 + c psi.

A slope's sign follows its input's monotonicity, and a convex f changes the sign of s within F.
"""

from typing import Any

import pyomo.environ as pyo

from cnls.data.sample import Sample
from cnls.models.formulations.blocks import Blocks, dot, own_rows, read_penalised, standing_rows
from cnls.models.formulations.components import add_slopes, new_model, values
from cnls.models.formulations.formulation import Formulation, Pair, Reading
from cnls.models.formulations.rules import restate
from cnls.models.spec import Spec


def build(sample: Sample, spec: Spec) -> Any:
    """Return (4) over the pairs that hold observation 0. `add_pairs` brings the others."""
    m = new_model("penalized", sample)
    n, blocks = sample.n, Blocks(sample, spec)

    m.ROWS = pyo.Set(dimen=2, initialize=standing_rows(n), doc="row j of block i of F")
    m.PENALTY_ROWS = pyo.Set(dimen=2, initialize=standing_rows(n)[n:], doc="those with i > 0")

    m.M = pyo.Param(mutable=True, initialize=1, doc="M")

    add_slopes(m, sample, spec)
    m.s = pyo.Var(m.ROWS, within=pyo.NonNegativeReals, initialize=0, doc="s_ij")
    m.r = pyo.Var(m.ROWS, initialize=0, doc="F psi")

    def psi(m: Any) -> list[Any]:
        """psi as far as s_0j, where c and the first block of F end."""
        return [m.beta[j, p] for p in m.P for j in m.I] + [m.s[0, j] for j in m.I]

    def g(m: Any, i: int, j: int) -> Any:
        """Row j of X_i psi."""
        return sum((m.x[j, p] - m.x[i, p]) * m.beta[j, p] for p in m.P) + spec.sign * m.s[i, j]

    @m.Expression(doc="c psi")
    def c_psi(m: Any) -> Any:
        return sum(c * entry for c, entry in zip(blocks.c.tolist(), psi(m), strict=True))

    @m.Objective(doc="psi'H psi / 2 + c psi")
    def objective(m: Any) -> Any:
        return sum(m.r[i, j] ** 2 for i, j in m.ROWS) / 2 + m.c_psi

    @m.Constraint(m.I, doc="r_0 = A_0^-1 X_0 psi")
    def first_block(m: Any, j: int) -> Any:
        return m.r[0, j] == dot(blocks.first, j, psi(m).__getitem__)

    @m.Constraint(m.PENALTY_ROWS, doc="r_i = M (X_0 - A_0 A_i^-1 X_i) psi, by Proposition 2(d)")
    def penalty_block(m: Any, i: int, j: int) -> Any:
        if j == 0:
            return m.r[i, j] / m.M == g(m, 0, 0) - g(m, i, i)
        if j == i:
            return m.r[i, j] / m.M == g(m, 0, i) + g(m, i, 0)
        return m.r[i, j] / m.M == g(m, 0, j) + g(m, i, 0) - g(m, i, j)

    return m


def add_pairs(m: Any, pairs: list[Pair]) -> None:
    """Give each new pair its slack, its row of F and its square in the objective."""
    new = own_rows(pairs)
    m.PAIRS.update(pairs)
    m.ROWS.update(new)
    m.PENALTY_ROWS.update(new)
    restate(m.penalty_block, new)
    restate(m.objective)


def read(m: Any) -> Reading:
    r = {row: m.r[row].value for row in m.ROWS}
    return read_penalised(m, r, values(m.beta).reshape(len(m.I), -1))


FORMULATION = Formulation("penalized", build, add_pairs, read, penalised=True, plain_only=True)
