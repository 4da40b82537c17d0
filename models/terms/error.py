"""How the error enters: y = f + z delta + e, or log y = log f + z delta + e."""

import numpy as np

from cnls.data.sample import Sample
from cnls.errors import InputError
from cnls.models.problem.kinds import Term
from cnls.models.problem.line import positive_direction


class Additive(Term):
    keyword, choice, plain = "error", "additive", True

    def words(self) -> str:
        return "additive error"


class Multiplicative(Term):
    """It is not convex, so the driver solves it as a sequence of additive problems."""

    keyword, choice = "error", "multiplicative"

    def check(self) -> None:
        sample = self.sample
        require_positive_response(sample, "A multiplicative error")
        rows = self.spec.plane_rows(sample)
        if not rows.is_origin.any():
            return
        if len(bad := np.flatnonzero(sample.x @ positive_direction(sample.x, *rows.limits) <= 0)):
            raise InputError(
                "A multiplicative error with constant returns needs, in every row, a positive "
                f"value of an input that is never negative and may raise y; {sample.where(bad[0])} "
                "has none. Drop the row, or use variable returns."
            )

    def words(self) -> str:
        return "multiplicative error"


def require_positive_response(sample: Sample, purpose: str) -> None:
    if len(bad := np.flatnonzero(sample.y <= 0)):
        raise InputError(
            f"{purpose} takes the logarithm of {sample.y_name!r}, which must be positive, but "
            f"{sample.where(bad[0])} has {sample.y[bad[0]]:g}. Drop the row, or fit y as it is "
            "with an additive error."
        )
