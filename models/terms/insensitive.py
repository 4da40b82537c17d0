"""The insensitive loss of support vector regression: max(|e| - epsilon, 0)."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.data.sample import Floats
from cnls.errors import require_number
from cnls.models.problem.kinds import Epigraph, Loss
from cnls.models.problem.scaling import Scaling

if TYPE_CHECKING:
    from cnls.models.spec import Spec


class Insensitive(Loss):
    choice, setting, degree = "insensitive", "epsilon", 1

    @classmethod
    def checked(cls, spec: "Spec") -> dict[str, Any]:
        return {
            "epsilon": require_number("The insensitive loss's epsilon", spec.epsilon, zero=True)
        }

    @property
    def margin(self) -> float:
        assert self.spec.epsilon is not None
        return self.spec.epsilon

    def rescaled(self, scaling: Scaling) -> dict[str, Any]:
        return {"epsilon": self.margin / scaling.residual_scale}

    def values(self, residuals: Floats) -> Floats:
        return np.maximum(np.abs(residuals) - self.margin, 0.0)

    def sizes(self, residuals: Floats) -> Floats:
        return np.abs(residuals)

    def slopes(self, residuals: Floats) -> None:
        """On the margin, any slope between zero and that side's will do."""

    def conjugate(self, slopes: Floats) -> tuple[Floats, Floats]:
        slopes = np.clip(slopes, -0.5, 0.5)
        return slopes, self.margin * np.abs(slopes)

    def epigraph(self) -> Epigraph:
        rows = ((1.0, self.margin), (-1.0, self.margin), (0.0, 0.0))
        return Epigraph(excess_slope=0.5, rows=rows)

    def rule(self, model: Any) -> Callable[[int], Any]:
        import pyomo.environ as pyo

        model.excess = pyo.Var(
            model.I, within=pyo.NonNegativeReals, initialize=0, doc="|epsilon_i| past the margin"
        )

        @model.Constraint(model.I, (1, -1))
        def past_margin(model: Any, i: int, side: int) -> Any:
            return side * model.epsilon[i] - model.excess[i] <= self.margin

        return lambda i: model.excess[i]

    def words(self) -> str:
        return f"insensitive loss with epsilon = {self.margin:g}"
