"""The ridge penalty: the sum over inputs of ridge_p beta_p^2, in each plane."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.data.sample import Floats
from cnls.errors import require_number
from cnls.models.problem.kinds import SlopePenalty, one_or_each
from cnls.models.problem.scaling import Scaling

if TYPE_CHECKING:
    from cnls.models.spec import Spec


class Ridge(SlopePenalty):
    keyword = "ridge"

    @classmethod
    def checked(cls, spec: "Spec") -> dict[str, Any]:
        return {"ridge": one_or_each(spec.ridge, lambda r: require_number("ridge", r, zero=True))}

    @property
    def applies(self) -> bool:
        return bool(np.any(self.for_each_input()))

    def rescaled(self, scaling: Scaling) -> dict[str, Any]:
        return {"ridge": tuple(self.curvature() * scaling.slope_scale**2 / scaling.loss_scale)}

    def values(self, beta: Floats) -> Floats:
        return beta**2 @ self.curvature()

    def gradient(self, beta: Floats) -> Floats:
        return self.curvature() * beta

    def curvature(self) -> Floats:
        return self.for_each_input()

    def rule(self, model: Any) -> Callable[[int], Any]:
        ridge = dict(zip(model.P, self.curvature().tolist(), strict=True))
        return lambda i: sum(ridge[p] * model.beta[i, p] ** 2 for p in model.P if ridge[p])

    def words(self) -> str:
        return "ridge " + ", ".join(f"{each:.4g}" for each in np.atleast_1d(self.spec.ridge))
