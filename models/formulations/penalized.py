"""Problem (4), the penalised problem.

    min   psi'H psi / 2 + c psi      s.t.  psi >= 0

Forming H = F'F squares the condition number, and no open solver then converges. So the model
names r = F psi and minimises r'r / 2 + c psi. psi is `beta`, then `s`.
"""

from typing import Any

import pyomo.environ as pyo

from cnls.data.sample import Sample
from cnls.models.formulations.blocks import Blocks, dot, own_rows, read_penalised, standing_rows
from cnls.models.formulations.components import add_slopes, new_model, values
from cnls.models.formulations.formulation import Formulation, Pair, Reading
from cnls.models.spec import Spec


def build(sample: Sample, spec: Spec) -> Any:
    model = new_model("penalized", sample)
    blocks, standing = Blocks(sample, spec), standing_rows(sample.n)
    model.M = pyo.Param(mutable=True, initialize=1, doc="M")
    model.ROWS = pyo.Set(dimen=2, initialize=standing, doc="row j of block i of F")
    add_slopes(model, sample, spec)
    model.s = pyo.Var(model.ROWS, within=pyo.NonNegativeReals, initialize=0, doc="s_ij")
    model.r = pyo.Var(model.ROWS, initialize=0, doc="F psi")

    @model.Constraint(model.I, doc="r_1 = F_1 psi")
    def first_block(model: Any, j: int) -> Any:
        return model.r[0, j] == dot(blocks.first, j, lambda column: psi(model, column))

    model.penalty_block = pyo.Constraint(model.ROWS, doc="r_i = F_i psi")
    model.c_psi = pyo.Expression(
        expr=sum(entry * psi(model, column) for column, entry in enumerate(blocks.c.tolist()))
    )
    model.objective = pyo.Objective(expr=0)
    _add_rows(model, blocks, standing[sample.n :])
    return model


def psi(model: Any, column: int) -> Any:
    n, m = len(model.I), len(model.P)
    if column < n * m:
        return model.beta[column % n, model.P.at(column // n + 1)]
    return model.s[divmod(column - n * m, n)]


def add_pairs(model: Any, pairs: list[Pair]) -> None:
    model.PAIRS.update(pairs)
    model.ROWS.update(own_rows(pairs))
    _add_rows(model, Blocks(model._cnls.sample, model._cnls.spec), own_rows(pairs))


def _add_rows(model: Any, blocks: Blocks, rows: list[Pair]) -> None:
    penalty = blocks.penalty(rows)
    for number, row in enumerate(rows):
        violation = dot(penalty, number, lambda column: psi(model, column))
        model.penalty_block[row] = model.r[row] / model.M == violation
    model.objective.set_value(sum(model.r[row] ** 2 for row in model.ROWS) / 2 + model.c_psi)


def read(model: Any) -> Reading:
    r = {row: model.r[row].value for row in model.ROWS}
    return read_penalised(model, r, values(model.beta).reshape(len(model.I), -1))


FORMULATION = Formulation("penalized", build, add_pairs, read, penalised=True, plain_only=True)
