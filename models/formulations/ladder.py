"""Curves that do not cross: problem (1) for each tau, and a row between neighbouring curves.

min   the sum of the curves' objectives
s.t.  each curve's own rows
      fitted_ki + gap <= fitted_(k+1)i
"""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from cnls.data.sample import Sample
from cnls.models.formulations.formulation import DEFAULT_BIG_M, Pair
from cnls.models.formulations.original import FORMULATION
from cnls.models.spec import Spec


def build(sample: Sample, specs: Sequence[Spec], gap: float, pairs: list[Pair]) -> Any:
    m = pyo.ConcreteModel("non-crossing curves")
    m.K = pyo.Set(initialize=range(len(specs)), doc="curves k, from the lowest tau")
    m.I = pyo.Set(initialize=range(sample.n), doc="observations i, counted from 0")

    @m.Block(m.K)
    def curve(block: Any, k: int) -> None:
        block.transfer_attributes_from(FORMULATION.model(sample, specs[k], pairs, DEFAULT_BIG_M))
        block.objective.deactivate()
        block.del_component("dual")

    @m.Objective()
    def objective(m: Any) -> Any:
        return sum(m.curve[k].loss for k in m.K) / 2

    @m.Constraint(range(1, len(specs)), m.I)
    def no_crossing(m: Any, k: int, i: int) -> Any:
        return m.curve[k - 1].fitted[i] + gap <= m.curve[k].fitted[i]

    return m
