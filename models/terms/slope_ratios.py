"""Limits on the ratio of two slopes in every plane: low <= beta_j / beta_k <= high.

The rows are multiplied by |beta_k|, so a plane in which both slopes are zero obeys them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.errors import InputError
from cnls.models.problem.kinds import PlaneTerm
from cnls.models.problem.plane_rows import PlaneRows
from cnls.models.problem.scaling import Scaling
from cnls.models.terms.intervals import Interval, in_words, intervals, place_of

if TYPE_CHECKING:
    from cnls.models.spec import Spec


class SlopeRatios(PlaneTerm):
    keyword = "slope_ratios"

    @classmethod
    def by_position(cls, given: Any, names: Sequence[str] | None) -> Any:
        def places(label: Any) -> tuple[int, int]:
            pair = _split(label, names or ()) if isinstance(label, str) else label
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise InputError(f"slope_ratios needs two inputs for each ratio, not {label!r}.")
            top, bottom = (place_of(cls.keyword, each, names) for each in pair)
            if top == bottom:
                raise InputError(f"slope_ratios divides {pair[0]!r} by itself: name two inputs.")
            return top, bottom

        return intervals(cls.keyword, given, places, '{("OPEX", "CAPEX"): (0.5, 2)}')

    @classmethod
    def checked(cls, spec: "Spec") -> dict[str, Any]:
        return {cls.keyword: cls.by_position(spec.slope_ratios, None)}

    @property
    def applies(self) -> bool:
        return bool(self.spec.slope_ratios)

    @property
    def given(self) -> dict[tuple[int, int], Interval]:
        return dict(self.spec.slope_ratios or ())

    def by_name(self) -> dict[str, Interval]:
        names = self.sample.x_names
        return {f"{names[j]}/{names[k]}": ends for (j, k), ends in self.given.items()}

    def signs(self) -> Floats:
        """Return the sign that the other options give each slope, or 0 if they give none."""
        others = replace(self.spec, slope_ratios=None)
        return others.plane_rows(Sample.without_rows(self.sample.m)).signs

    def check(self) -> None:
        names, signs = self.sample.x_names, self.signs()
        for (j, k), (low, high) in self.given.items():
            if not signs[k] and low < high:
                raise InputError(
                    f"slope_ratios divides the slope of {names[j]!r} by that of {names[k]!r}, "
                    f"which may have either sign. Make {names[k]!r} increasing or decreasing with "
                    "monotone."
                )

    def rescaled(self, scaling: Scaling) -> dict[str, Any]:
        scale, given = scaling.slope_scale, self.given.items()
        changed = {(j, k): np.multiply(ends, scale[k] / scale[j]) for (j, k), ends in given}
        return {self.keyword: changed}

    def rows(self) -> PlaneRows:
        each, signs, parts = np.eye(self.sample.m), self.signs(), []
        for (j, k), (low, high) in self.given.items():
            if low == high != 0:
                parts.append(PlaneRows.of([each[j] - low * each[k]], equal=True))
                continue
            parts += [
                PlaneRows.of([side * (signs[k] or 1.0) * (each[j] - end * each[k])])
                for side, end in ((-1, low), (1, high))
                if np.isfinite(end)
            ]
        return PlaneRows.join(parts, self.sample.m)

    def words(self) -> str:
        named = self.by_name().items()
        return "; ".join(f"ratio of slopes {name} {in_words(ends)}" for name, ends in named)


def _split(label: str, names: Sequence[str]) -> tuple[str, ...]:
    """Split "A/B" at the stroke that leaves the most names: a name can hold a stroke too."""
    known = {name.casefold() for name in names}
    cuts = [(label[:at], label[at + 1 :]) for at, sign in enumerate(label) if sign == "/"]
    return max(cuts, key=lambda cut: sum(p.strip().casefold() in known for p in cut), default=())
