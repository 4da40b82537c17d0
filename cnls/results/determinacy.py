"""Which rows have slopes that the data do not determine, found quickly enough for a summary."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.data.sample import Flags, Ints
from cnls.errors import NotCertifiedError
from cnls.models.problem.kinds import SlopePenalty, of_kind
from cnls.results.support import Support

if TYPE_CHECKING:
    from cnls.results.result import Fit

# A wider range of a slope, on standardised data, leaves it undetermined.
WIDE = 1e-3
# A fit of more rows than the first number is judged by a sample of the second.
ALL_ROWS, SAMPLED_ROWS = 1000, 200
NO_ROWS = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Determinacy:
    """The rows that were checked, by their verdict. Rows of zero weight are not among them."""

    determined: Ints
    undetermined: Ints
    note: str

    @classmethod
    def of(cls, fit: "Fit") -> "Determinacy":
        if fit.status not in ("optimal", "approximate"):
            return cls._unchecked("the fit is not finished")
        if fit.spec.plane_rows(fit.sample).ball:
            return cls._unchecked("their ranges are not computed under a lipschitz bound")
        rows = weighted = np.flatnonzero(fit.sample.weights)
        if len(rows) > ALL_ROWS:
            rows = np.random.default_rng(0).choice(rows, SAMPLED_ROWS, replace=False)
        try:
            wide = _have_wide_ranges(Support(fit), rows)
        except NotCertifiedError:
            return cls._unchecked("a linear program for their ranges failed")
        if wide is None:
            return cls._unchecked("some planes do not have the required shape")
        return cls(rows[~wide], rows[wide], _in_words(fit, wide, len(weighted)))

    @classmethod
    def _unchecked(cls, reason: str) -> "Determinacy":
        return cls(NO_ROWS, NO_ROWS, f"Other slopes may fit as well. That is unchecked: {reason}.")

    def to_dict(self) -> dict[str, Any]:
        checked = len(self.determined) + len(self.undetermined)
        count = len(self.undetermined) if checked else None
        return {"rows_checked": checked, "undetermined": count, "note": self.note}


def _have_wide_ranges(support: Support, rows: Ints) -> Flags | None:
    """Take one input after another, so that a row costs no more once it has a wide range."""
    wide, units = np.zeros(len(rows), bool), np.diag(1 / support.slope_scale)
    # The mean slope has a wide range only if some slope has. With many inputs it finds most rows.
    for unit in [units.mean(axis=0), *units] if len(units) > 4 else units:
        left = rows[~wide]
        reach = support.reach(np.tile(left, 2), np.repeat([-unit, unit], len(left), axis=0))
        if np.isnan(reach).any():
            return None
        wide[~wide] = reach.reshape(2, -1).sum(axis=0) > WIDE
        if wide.all():
            break
    return wide


def _in_words(fit: "Fit", wide: Flags, total: int) -> str:
    among = f"{total:,} rows" + " of positive weight" * (total < fit.n)
    if len(wide) < total:
        among = f"{len(wide)} rows drawn at random from the {among}"
    if not wide.any():
        others = " Others, above all at the edge of the data, may differ." * (len(wide) < total)
        return f"The data determine the slopes of all {among}.{others}"
    chosen = "the smallest slopes that fit, so they lean towards zero"
    if of_kind(fit.spec.terms(fit.sample), SlopePenalty):
        chosen = "the slopes that the penalty chose"
    if fit.run.extended and not fit.run.jointly:
        chosen = "the slopes reported; what was added to the model may determine more of them"
    return (
        f"The slopes of {wide.sum()} of {among} are not determined by the data: others give the "
        f"same fitted values. For such rows the statistics rest on {chosen}. "
        "In Python, slope_ranges() gives each row's lowest and highest."
    )
