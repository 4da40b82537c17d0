"""The L1 penalty: the sum over inputs of lasso_p |beta_p|, in each plane."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.data.sample import Floats
from cnls.errors import require_number
from cnls.models.problem.kinds import SlopePenalty, one_or_each
from cnls.models.problem.scaling import Scaling

if TYPE_CHECKING:
    from cnls.models.spec import Spec


class Lasso(SlopePenalty):
    keyword = "lasso"

    @classmethod
    def checked(cls, spec: "Spec") -> dict[str, Any]:
        return {"lasso": one_or_each(spec.lasso, lambda r: require_number("lasso", r, zero=True))}

    @property
    def applies(self) -> bool:
        return bool(np.any(self.for_each_input()))

    def rescaled(self, scaling: Scaling) -> dict[str, Any]:
        return {"lasso": tuple(self.for_each_input() * scaling.slope_scale / scaling.loss_scale)}

    def values(self, beta: Floats) -> Floats:
        return np.abs(beta) @ self.for_each_input()

    def kinks(self) -> Floats:
        return self.for_each_input() / 2

    def rule(self, model: Any) -> Callable[[int], Any]:
        """The size of a slope that has a sign is linear. Any other slope's is a variable."""
        import pyomo.environ as pyo

        lasso = dict(zip(model.P, self.for_each_input().tolist(), strict=True))
        sign = dict(zip(model.P, self.spec.plane_rows(self.sample).signs.tolist(), strict=True))
        free = [p for p in model.P if lasso[p] and not sign[p]]
        model.slope_size = pyo.Var(model.I, free, initialize=0, doc="|beta_ip|")

        @model.Constraint(model.I, free, (1, -1))
        def size_of_slope(model: Any, i: int, p: str, side: int) -> Any:
            return side * model.beta[i, p] <= model.slope_size[i, p]

        def size(i: int, p: str) -> Any:
            return sign[p] * model.beta[i, p] if sign[p] else model.slope_size[i, p]

        return lambda i: sum(lasso[p] * size(i, p) for p in model.P if lasso[p])

    def words(self) -> str:
        return "lasso " + ", ".join(f"{each:.4g}" for each in np.atleast_1d(self.spec.lasso))
