"""How the error enters: y = f + z delta + e, or log y = log f + z delta + e."""

import numpy as np

from cnls.data.sample import Sample
from cnls.errors import InputError
from cnls.models.problem.arrays import Problem
from cnls.models.problem.kinds import Term
from cnls.models.problem.line import positive_direction, positive_plane
from cnls.models.problem.scaling import Scaling


class Additive(Term):
    keyword, choice, plain = "error", "additive", True

    def words(self) -> str:
        return "additive error"


class Multiplicative(Term):
    """It is not convex, so the driver solves it as a sequence of additive problems."""

    keyword, choice = "error", "multiplicative"

    def check(self) -> None:
        require_positive_response(self.sample, "A multiplicative error")

    def require_positive_plane(self) -> None:
        """Refuse rows that cap the intercept if they leave no plane with a logarithm."""
        sample, spec = self.sample, self.spec
        rows = spec.plane_rows(sample)
        if not (rows.inequalities.intercept > 0).any():
            return
        heights = sample.x @ positive_direction(sample.x, *rows.limits)
        if len(bad := np.flatnonzero(heights <= 0)):
            raise InputError(
                f"A multiplicative error with {spec.returns} returns needs, in every row, a "
                "positive value of an input that is never negative and may raise y; "
                f"{sample.where(bad[0])} has none. Drop the row, or use variable returns."
            )
        sample = sample.take(np.flatnonzero(sample.weights))
        positive_plane(Problem.of_rows(*Scaling.of(sample, spec).standardise(sample, spec)))

    def words(self) -> str:
        return "multiplicative error"


def require_positive_response(sample: Sample, purpose: str) -> None:
    if len(bad := np.flatnonzero(sample.y <= 0)):
        raise InputError(
            f"{purpose} takes the logarithm of {sample.y_name!r}, which must be positive, but "
            f"{sample.where(bad[0])} has {sample.y[bad[0]]:g}. Drop the row, or fit y as it is "
            "with an additive error."
        )
