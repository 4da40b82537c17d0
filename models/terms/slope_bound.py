"""A bound on the size of each slope: -bound_p <= beta_p <= bound_p."""

from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.errors import require_number
from cnls.models.problem.kinds import PlaneTerm, one_or_each
from cnls.models.problem.plane_rows import PlaneRows
from cnls.models.problem.scaling import Scaling

if TYPE_CHECKING:
    from cnls.models.spec import Spec


class SlopeBound(PlaneTerm):
    keyword = "slope_bound"

    @classmethod
    def checked(cls, spec: "Spec") -> dict[str, Any]:
        if spec.slope_bound is None:
            return {}
        return {
            cls.keyword: one_or_each(spec.slope_bound, lambda b: require_number(cls.keyword, b))
        }

    @property
    def applies(self) -> bool:
        return self.spec.slope_bound is not None

    def rescaled(self, scaling: Scaling) -> dict[str, Any]:
        return {self.keyword: tuple(self.for_each_input() / scaling.slope_scale)}

    def rows(self) -> PlaneRows:
        each = np.eye(self.sample.m)
        return PlaneRows.of(np.vstack((each, -each)), bound=np.tile(self.for_each_input(), 2))

    def words(self) -> str:
        return f"slopes bounded by {self.spec.slope_bound}"
