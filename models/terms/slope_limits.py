"""Limits on an input's slope in every plane: low <= beta_p <= high."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.models.problem.kinds import PlaneTerm
from cnls.models.problem.plane_rows import PlaneRows
from cnls.models.problem.scaling import Scaling
from cnls.models.terms.intervals import Interval, in_words, intervals, place_of

if TYPE_CHECKING:
    from cnls.models.spec import Spec


class SlopeLimits(PlaneTerm):
    """Its field is `slope_intervals`, because `Spec.slope_limits` is a method."""

    keyword = "slope_limits"

    @classmethod
    def by_position(cls, given: Any, names: Sequence[str] | None) -> Any:
        place = partial(place_of, cls.keyword, names=names)
        return intervals(cls.keyword, given, place, '{"OPEX": (0.1, None)}')

    @classmethod
    def checked(cls, spec: "Spec") -> dict[str, Any]:
        return {"slope_intervals": cls.by_position(spec.slope_intervals, None)}

    @property
    def applies(self) -> bool:
        return bool(self.spec.slope_intervals)

    @property
    def given(self) -> dict[int, Interval]:
        return dict(self.spec.slope_intervals or ())

    def by_name(self) -> dict[str, Interval]:
        return {self.sample.x_names[p]: ends for p, ends in self.given.items()}

    def rescaled(self, scaling: Scaling) -> dict[str, Any]:
        scale = scaling.slope_scale
        return {"slope_intervals": {p: np.divide(ends, scale[p]) for p, ends in self.given.items()}}

    def rows(self) -> PlaneRows:
        each = np.eye(self.sample.m)[list(self.given)]
        low, high = np.transpose(list(self.given.values()))
        rows = PlaneRows.of(np.vstack((-each, each)), bound=np.r_[-low, high])
        return rows[np.isfinite(rows.bound)]

    def words(self) -> str:
        named = self.by_name().items()
        return "; ".join(f"slope of {name} {in_words(ends)}" for name, ends in named)
