"""A bound on the Euclidean norm of each plane's slopes: sum_p beta_p^2 <= lipschitz^2.

Standardising gives each slope its own unit, so the ball becomes an ellipsoid.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.errors import InputError, require_number
from cnls.models.problem.ball import Ball
from cnls.models.problem.kinds import NormBound
from cnls.models.problem.scaling import Scaling

if TYPE_CHECKING:
    from cnls.models.spec import Spec


class Lipschitz(NormBound):
    keyword = "lipschitz"

    @classmethod
    def checked(cls, spec: "Spec") -> dict[str, Any]:
        if spec.lipschitz is None or isinstance(spec.lipschitz, Ball):
            return {}
        return {"lipschitz": require_number("lipschitz", spec.lipschitz)}

    @property
    def applies(self) -> bool:
        return self.spec.lipschitz is not None

    def ball(self) -> Ball:
        given = self.spec.lipschitz
        return given if isinstance(given, Ball) else Ball(np.full(self.sample.m, given))

    def rescaled(self, scaling: Scaling) -> dict[str, Any]:
        return {"lipschitz": Ball(self.ball().radii / scaling.slope_scale)}

    def check(self) -> None:
        rows = self.spec.plane_rows(self.sample)
        if rows.ball and (least := rows.ball.norms(rows.innermost[1:])) >= 1:
            raise InputError(
                f"The other conditions leave no slopes with a norm under "
                f"{least * rows.ball.radii[0]:.6g}, and lipschitz is {self.spec.lipschitz:g}. "
                "Raise it, or widen slope_limits."
            )

    def words(self) -> str:
        return f"Euclidean norm of each plane's slopes at most {self.spec.lipschitz:g}"
