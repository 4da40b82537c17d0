"""Returns to scale, which are a condition on each plane's intercept."""

import numpy as np

from cnls.models.problem.kinds import PlaneTerm, Term
from cnls.models.problem.plane_rows import PlaneRows


class VariableReturns(Term):
    keyword, choice, plain = "returns", "variable", True

    def words(self) -> str:
        return "variable returns to scale"


class ConstantReturns(PlaneTerm):
    """alpha = 0."""

    keyword, choice, keeps_origin = "returns", "constant", True

    def rows(self) -> PlaneRows:
        return PlaneRows.of(np.zeros((1, self.sample.m)), intercept=-1.0, equal=True)

    def words(self) -> str:
        return "constant returns to scale"
