"""Problem (7): the dual of the penalised problem, in summation form.

Observations count from 0, so the paper's observation 1 is 0 here and its "i >= 2" is OTHERS.
With w_bar the mean of w_0j, the residual is epsilon_j = y_j - y_bar + w_bar - w_0j, and for a
concave, increasing f the problem is

    min   sum_ij w_ij^2 / 2                                                        the row of

    1.    sum_i (x_0p - x_ip) M sum_j w_ij                         >= 0            beta_0p
    2.    (x_0p - x_jp) epsilon_j - M sum_i (x_0p - x_ip) w_ij     >= 0            beta_jp
    3.    w_bar + M sum_i w_i0                                     >= 0            s_00
    4.    M sum_i w_ij - epsilon_j                                 >= 0            s_0j
    5.    M sum_j w_ij                                             >= 0            s_i0
    6.    w_ij                                                     <= 0  (i != j)  s_ij
    7.    w_i0                                                     <= 0            s_ii

where i and j in the constraints run over OTHERS, and p over the inputs. Each row belongs to a
variable of (4), which is its multiplier: the slopes are read from rows 1 and 2.

Against the printed problem, row 4 has the sign of w_0j corrected, and the factor sqrt(2) is
gone, so that one M is one penalty in (4), (6) and (7). docs/formulations.md has the details.

A convex f reverses rows 3 to 7. A decreasing input reverses its rows 1 and 2, and a free slope
makes them equalities, which is problem (8). A pair (i, j) that a relaxation leaves out has
w_ij = 0, so the sums run over the working pairs alone.
"""

import itertools
from typing import Any

import pyomo.environ as pyo

from cnls.data.sample import Sample
from cnls.models.formulations.blocks import own_rows, standing_rows
from cnls.models.formulations.components import new_model
from cnls.models.formulations.dual_rows import read, slope_senses
from cnls.models.formulations.formulation import Formulation, Pair
from cnls.models.formulations.rules import restate
from cnls.models.spec import Spec


def build(sample: Sample, spec: Spec) -> Any:
    """Return (7) over the pairs that hold observation 0. `add_pairs` brings the others."""
    m = new_model("dual", sample)
    n, sign, slope_sense = sample.n, spec.sign, slope_senses(sample, spec)
    w_limits = (None, 0) if spec.shape == "concave" else (0, None)

    m.OTHERS = pyo.Set(initialize=range(1, n), doc="all observations but the first")
    m.ROWS = pyo.Set(dimen=2, initialize=standing_rows(n), doc="the (i, j) that have a w_ij")
    m.PENALTY_ROWS = pyo.Set(dimen=2, initialize=standing_rows(n)[n:], doc="those with i > 0")
    m.POINTS = pyo.Set(m.OTHERS, initialize=lambda _, j: [j], doc="the i in OTHERS with a w_ij")
    m.PLANES = pyo.Set(m.OTHERS, initialize=lambda _, i: [i], doc="the j in OTHERS with a w_ij")

    m.M = pyo.Param(mutable=True, initialize=1, doc="M")
    m.y_bar = pyo.Param(initialize=float(sample.y.mean()), doc="the mean of y")

    m.w1 = pyo.Var(m.I, initialize=0, doc="w_0j, the paper's first block")
    # For i > 0, w_ij is of order 1 / M and would be lost in a solver's tolerances.
    m.Mw = pyo.Var(
        m.PENALTY_ROWS,
        bounds=lambda _, i, j: (None, None) if i == j else w_limits,
        initialize=0,
        doc="M w_ij; its bounds are rows 6 and 7",
    )
    # These two sums stand in many rows; a variable for each keeps the rows short.
    m.w_bar = pyo.Var(initialize=0, doc="the mean of w_0j")
    m.block_sum = pyo.Var(m.OTHERS, initialize=0, doc="M sum_j w_ij")

    @m.Objective(doc="sum_ij w_ij^2 / 2")
    def objective(m: Any) -> Any:
        first = sum(m.w1[j] ** 2 for j in m.I)
        return (first + sum(m.Mw[i, j] ** 2 for i, j in m.PENALTY_ROWS) / m.M**2) / 2

    @m.Expression(m.OTHERS, doc="the residual of observation j")
    def epsilon(m: Any, j: int) -> Any:
        return m.y[j] - m.y_bar + m.w_bar - m.w1[j]

    @m.Constraint(m.I, m.P, doc="1, 2: the row of beta_jp")
    def slope(m: Any, j: int, p: str) -> Any:
        x_0 = m.x[0, p]
        if j == 0:
            return slope_sense[p](sum((x_0 - m.x[i, p]) * m.block_sum[i] for i in m.OTHERS))
        pull = sum((x_0 - m.x[i, p]) * m.Mw[i, j] for i in m.POINTS[j])
        return slope_sense[p]((x_0 - m.x[j, p]) * m.epsilon[j] - pull)

    @m.Constraint(m.I, doc="3, 4: the row of s_0j")
    def first_point(m: Any, j: int) -> Any:
        if j == 0:
            return sign * (m.w_bar + sum(m.Mw[i, 0] for i in m.OTHERS)) >= 0
        return sign * (sum(m.Mw[i, j] for i in m.POINTS[j]) - m.epsilon[j]) >= 0

    @m.Constraint(m.OTHERS, doc="5: the row of s_i0")
    def first_plane(m: Any, i: int) -> Any:
        return sign * m.block_sum[i] >= 0

    @m.Constraint()
    def define_w_bar(m: Any) -> Any:
        return n * m.w_bar == sum(m.w1[j] for j in m.I)

    @m.Constraint(m.OTHERS)
    def define_block_sum(m: Any, i: int) -> Any:
        return m.block_sum[i] == sum(m.Mw[i, j] for j in m.PLANES[i])

    return m


def add_pairs(m: Any, pairs: list[Pair]) -> None:
    """Give each new pair its w_ij, and restate the sums that it enters."""
    new = own_rows(pairs)
    m.PAIRS.update(pairs)
    m.ROWS.update(new)
    m.PENALTY_ROWS.update(new)
    for i, j in new:
        m.POINTS[j].add(i)
        m.PLANES[i].add(j)
    points, planes = sorted({i for i, _ in new}), sorted({j for _, j in new})
    restate(m.objective)
    restate(m.slope, itertools.product(planes, m.P))
    restate(m.first_point, planes)
    restate(m.define_block_sum, points)


FORMULATION = Formulation("dual", build, add_pairs, read, penalised=True, plain_only=True)
