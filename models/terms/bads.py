"""Weak disposability: y and the undesirable outputs can shrink together, so f(x_i, 0) >= 0.

That is alpha + beta . x_i >= 0 in every plane, for each observed row of inputs x_i.
"""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.data.sample import Floats
from cnls.errors import InputError, require_count
from cnls.models.problem.kinds import PlaneTerm
from cnls.models.problem.plane_rows import PlaneRows
from cnls.models.terms.monotone import Monotone

if TYPE_CHECKING:
    from cnls.models.spec import Spec


class WeakDisposability(PlaneTerm):
    """The last `spec.bad_outputs` columns of x are the undesirable outputs."""

    keyword, keeps_origin = "bads", True

    @classmethod
    def checked(cls, spec: "Spec") -> dict[str, Any]:
        count = require_count("bad_outputs", spec.bad_outputs, 0)
        if count and spec.shape != "concave":
            raise InputError(
                "bads belong to a production function, which is concave. For a convex function, "
                "give those columns as inputs."
            )
        return {"bad_outputs": count}

    @property
    def applies(self) -> bool:
        return self.spec.bad_outputs > 0

    def check(self) -> None:
        if self.sample.log_y:
            raise InputError(
                "bads shrink in proportion with y itself, not with its logarithm. Use a "
                "multiplicative error in place of log_y."
            )

    def rows(self) -> PlaneRows:
        sample, count = self.sample, self.spec.bad_outputs
        x = sample.x[sample.weights > 0, :-count]
        signs = Monotone(self.spec, sample).signs()[:-count]
        if self.spec.returns in ("constant", "non-increasing"):
            # With alpha >= 0, the row holds already where no input can lower the plane.
            x = x[~((signs * x > 0) | (x == 0)).all(axis=1)]
        if len(x):
            x = _lowest_corners(x.tobytes(), tuple(signs))
        return PlaneRows.of(np.column_stack((-x, np.zeros((len(x), count)))), intercept=-1.0)

    def words(self) -> str:
        names = self.sample.x_names[-self.spec.bad_outputs :]
        return f"weak disposability of {', '.join(names)}"


@lru_cache(maxsize=4)  # one fit asks for its rows many times
def _lowest_corners(table: bytes, signs: tuple[float, ...]) -> Floats:
    """Return the rows of inputs at which a plane whose slopes have these signs can be lowest."""
    x, free = np.unique(np.frombuffer(table).reshape(-1, len(signs)), axis=0), np.equal(signs, 0)
    rising = x * np.where(free, 1.0, signs)
    rising = (rising - rising.min(axis=0)) / np.where(np.ptp(x, axis=0), np.ptp(x, axis=0), 1.0)
    left, kept = np.argsort(rising.sum(axis=1), kind="stable"), []
    while len(left):
        kept.append(left[0])
        above = rising[left] - rising[left[0]]
        left = left[~np.where(free, above == 0, above >= 0).all(axis=1)]
    return x[np.array(kept)[_is_corner(rising[kept], free)]]


def _is_corner(points: Floats, free: Any) -> Any:
    """Mark the points that no mix of the others lies below. The rest would add only work."""
    from scipy.optimize import nnls

    count, m = points.shape
    columns = np.block([[points.T, np.eye(m)[:, ~free]], [np.ones(count), np.zeros(m - sum(free))]])
    kept = np.ones(columns.shape[1], bool)
    for point in range(count - 1, 0, -1):
        kept[point] = False
        others, target = columns[:, kept], columns[:, point]
        try:
            kept[point] = np.abs(others @ nnls(others, target)[0] - target).max() > 1e-14
        except RuntimeError:  # no answer, so the row stays
            kept[point] = True
    return kept[:count]
