"""When a prediction should not be trusted: impossible values, and very steep edge planes."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from cnls.data.sample import Flags, Floats

if TYPE_CHECKING:
    from cnls.results.result import Fit

# In standard deviations of y: a steep plane's rise over one standard deviation of the inputs, and
# how far it must carry a prediction past every fitted value to matter.
STEEP_SLOPE, FAR = 4.0, 1.0
# A new extreme of an input is expected about as far out as this many of the last are apart.
LAST_GAPS = 5
REMEDY = "For prediction, fit with --tune (cnls.tune in Python)."


class PredictionWarning(UserWarning):
    """Some predictions are impossible, or come from a very steep edge plane."""


@contextmanager
def without_cautions() -> Iterator[None]:
    """For callers that judge or report the predictions themselves."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PredictionWarning)
        yield


def warn_of(fit: "Fit", f: Floats, predicted: Floats, where: Callable[[int], str]) -> None:
    """Warn the caller of `predict`, though of steep planes only if these rows have met one."""
    message = impossible_note(fit, predicted, where)
    if not message and _is_plain(fit) and (_overshoot(fit, fit.spec.sign * f) > FAR).any():
        message = steep_note(fit)
    if message:
        warnings.warn(message, PredictionWarning, stacklevel=4)  # past `predict` and its wrapper


def beyond_note(beyond: Flags, where: Callable[[int], str], of: str = "inputs") -> str:
    if not beyond.any():
        return ""
    return (
        f"Beyond the data: {_listed(beyond, where)}. The fit can only extrapolate there, outside "
        f"the convex hull of its {of}. The column beyond_data marks such rows."
    )


def impossible_note(fit: "Fit", predicted: Floats, where: Callable[[int], str]) -> str:
    sample = fit.sample
    y, fitted = (np.asarray(each)[sample.weights > 0] for each in (sample.y, fit.fitted))
    if fit.spec.multiplicative:
        wrong, reason = predicted <= 0, "a multiplicative error needs a positive value"
    else:
        never_negative = not sample.log_y and y.min() >= 0
        # An additive error lets the smallest units' own fitted values dip below zero.
        wrong = never_negative & (predicted < min(fitted.min(), 0) - 1e-6 * (y.max() or 1.0))
        reason = "it is never negative in the data"
    if not wrong.any():
        return ""
    return (
        f"Impossible prediction in {_listed(wrong, where)}: {sample.y_name} falls to "
        f"{predicted[wrong].min():.3g}, but {reason}. Do not use such values."
        + f" {REMEDY}"
        * _is_plain(fit)
    )


def steep_note(fit: "Fit") -> str:
    """Say so if a steep plane runs far past the fitted values where new rows are to be expected:
    within the ranges of the inputs, or just outside them."""
    if not _is_plain(fit) or fit.certificate.floored:  # an exact fit has followed no noise
        return ""
    used = fit.sample.weights > 0
    x = fit.sample.x[used]
    f, beta = (fit.spec.sign * np.asarray(each)[used] for each in (fit.f, fit.beta))
    steep = np.linalg.norm(beta * x.std(axis=0), axis=1) > STEEP_SLOPE * _spread(fit)
    low, high = np.array([_reach(column) for column in x.T]).T
    lowest = f + np.minimum(beta * (low - x), beta * (high - x)).sum(axis=1)
    overshoot = _overshoot(fit, lowest[steep]).max(initial=0.0)
    if overshoot <= FAR:
        return ""
    return (
        "Some planes at the edge of the data are very steep: near it, a prediction can be "
        f"{overshoot:,.1f} standard deviations of {fit.sample.y_name} "
        f"{'below' if fit.spec.sign > 0 else 'above'} every fitted value. {REMEDY}"
    )


def _is_plain(fit: "Fit") -> bool:
    spec = fit.spec
    held = np.any(spec.ridge) or np.any(spec.lasso) or spec.smooth or spec.slope_bound is not None
    held = held or spec.lipschitz is not None
    return spec.has_planes and not (held or fit.tuning or fit.run.extended)


def _spread(fit: "Fit") -> float:
    """The standard deviation of y, without the effect of z."""
    used = fit.sample.weights > 0
    f, residuals = np.asarray(fit.f)[used], np.asarray(fit.residuals)[used]
    return float(np.std(f * np.exp(residuals) if fit.spec.multiplicative else f + residuals)) or 1.0


def _overshoot(fit: "Fit", concave: Floats) -> Floats:
    """How far values of sign * f are below all the fitted ones, in standard deviations."""
    fitted = fit.spec.sign * np.asarray(fit.f)[fit.sample.weights > 0]
    return (fitted.min() - concave) / _spread(fit)


def _reach(column: Floats) -> tuple[float, float]:
    values = np.sort(column)
    gaps = min(LAST_GAPS, len(values) - 1)
    below, above = values[gaps] - values[0], values[-1] - values[-1 - gaps]
    return values[0] - below / LAST_GAPS, values[-1] + above / LAST_GAPS


def _listed(marked: Flags, where: Callable[[int], str]) -> str:
    rows = np.flatnonzero(marked)
    named = ", ".join(map(where, rows[:3])) + ", ..." * (len(rows) > 3)
    return f"{len(rows)} of {len(marked)} rows ({named})"
