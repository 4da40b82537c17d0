"""Monotonicity: beta_p >= 0 for an increasing input, and beta_p <= 0 for a decreasing one."""

from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.data.sample import Floats
from cnls.errors import require_choice
from cnls.models.problem.kinds import PlaneTerm, one_or_each
from cnls.models.problem.plane_rows import PlaneRows

if TYPE_CHECKING:
    from cnls.models.spec import Spec

SIGNS = {"increasing": 1.0, "decreasing": -1.0, "none": 0.0}


class Monotone(PlaneTerm):
    keyword, plain = "monotone", True

    @classmethod
    def checked(cls, spec: "Spec") -> dict[str, Any]:
        return {"monotone": one_or_each(spec.monotone, _direction)}

    @property
    def applies(self) -> bool:
        return bool(np.any(self.for_each_input() != "none"))

    def signs(self) -> Floats:
        return np.array([SIGNS[each] for each in self.for_each_input().tolist()])

    def rows(self) -> PlaneRows:
        signs = self.signs()
        return PlaneRows.of(np.diag(-signs)[signs != 0])


def _direction(value: Any) -> str:
    require_choice("monotone", value, SIGNS)
    return str(value)
