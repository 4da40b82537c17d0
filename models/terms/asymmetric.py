"""What the quantile and expectile losses share: tau on positive residuals, 1 - tau on the rest."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.errors import InputError
from cnls.models.problem.kinds import Loss

if TYPE_CHECKING:
    from cnls.models.spec import Spec


class Asymmetric(Loss):
    setting = "tau"

    @classmethod
    def checked(cls, spec: "Spec") -> dict[str, Any]:
        if not isinstance(spec.tau, float | np.floating) or not 0 < spec.tau < 1:
            raise InputError(
                f"The {spec.loss} loss needs a tau strictly between 0 and 1, not {spec.tau!r}."
            )
        return {"tau": float(spec.tau)}

    @property
    def sides(self) -> tuple[float, float]:
        assert self.spec.tau is not None
        return self.spec.tau, 1 - self.spec.tau

    def rule(self, model: Any) -> Callable[[int], Any]:
        import pyomo.environ as pyo

        model.above = pyo.Var(model.I, within=pyo.NonNegativeReals, initialize=0, doc="epsilon_i+")
        model.below = pyo.Var(model.I, within=pyo.NonNegativeReals, initialize=0, doc="epsilon_i-")

        @model.Constraint(model.I)
        def split(model: Any, i: int) -> Any:
            return model.epsilon[i] == model.above[i] - model.below[i]

        (up, down), power = self.sides, self.degree
        return lambda i: up * model.above[i] ** power + down * model.below[i] ** power

    def words(self) -> str:
        return f"{self.choice} loss at tau = {self.spec.tau:g}"
