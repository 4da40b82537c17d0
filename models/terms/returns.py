"""Returns to scale, which are a condition on each plane's intercept."""

from typing import ClassVar

import numpy as np

from cnls.models.problem.kinds import PlaneTerm, Term
from cnls.models.problem.plane_rows import PlaneRows


class VariableReturns(Term):
    keyword, choice, plain = "returns", "variable", True

    def words(self) -> str:
        return "variable returns to scale" * self.spec.has_planes


class ConstantReturns(PlaneTerm):
    """alpha = 0."""

    keyword, choice, keeps_origin = "returns", "constant", True

    def rows(self) -> PlaneRows:
        return PlaneRows.of(np.zeros((1, self.sample.m)), intercept=-1.0, equal=True)

    def words(self) -> str:
        return "constant returns to scale"


class _OneSidedReturns(PlaneTerm):
    """One sign of alpha. A concave f is an output and a convex one a cost, so the sign swaps."""

    keyword, keeps_origin = "returns", True
    intercept_sign: ClassVar[int]  # for a concave function

    def rows(self) -> PlaneRows:
        sign = self.intercept_sign * self.spec.sign
        return PlaneRows.of(np.zeros((1, self.sample.m)), intercept=-sign)

    def words(self) -> str:
        return f"{self.choice} returns to scale"


class NonIncreasingReturns(_OneSidedReturns):
    choice, intercept_sign = "non-increasing", 1


class NonDecreasingReturns(_OneSidedReturns):
    choice, intercept_sign = "non-decreasing", -1
