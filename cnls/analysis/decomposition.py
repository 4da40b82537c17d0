"""Splitting residuals into inefficiency u and normal noise v.

Everything here is in terms of t = u + v: a cost frontier's error, or minus a production
frontier's. So the right skew is always positive.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cnls.data.sample import Floats
from cnls.models.terms.weights import as_copies


def _log_normal_cdf(values: Floats) -> Floats:
    from scipy.special import log_ndtr

    return log_ndtr(values)


def _half_normal_given(t: Floats, sigma_u: float, sigma_v: float) -> tuple[Floats, float]:
    total = np.hypot(sigma_u, sigma_v)
    return t * (sigma_u / total) ** 2, sigma_u / total * sigma_v


def _half_normal_log_density(t: Floats, sigma_u: float, sigma_v: float) -> Floats:
    total = np.hypot(sigma_u, sigma_v)
    return _log_normal_cdf(t / total * sigma_u / sigma_v) - (t / total) ** 2 / 2 - np.log(total)


def _exponential_given(t: Floats, sigma_u: float, sigma_v: float) -> tuple[Floats, float]:
    return t - sigma_v**2 / sigma_u, sigma_v


def _exponential_log_density(t: Floats, sigma_u: float, sigma_v: float) -> Floats:
    ratio = sigma_v / sigma_u
    return _log_normal_cdf(t / sigma_v - ratio) + ratio**2 / 2 - t / sigma_u - np.log(sigma_u)


@dataclass(frozen=True)
class Distribution:
    """The central moments of u at sigma_u = 1; the normal that, cut at zero, is u given t; and
    the log density of t up to a constant."""

    mean: float
    variance: float
    third: float
    given: Callable[[Floats, float, float], tuple[Floats, float]]
    log_density: Callable[[Floats, float, float], Floats]


_ROOT = float(np.sqrt(2 / np.pi))
DISTRIBUTIONS = {
    "half-normal": Distribution(
        _ROOT, 1 - 2 / np.pi, _ROOT * (4 / np.pi - 1), _half_normal_given, _half_normal_log_density
    ),
    "exponential": Distribution(1.0, 1.0, 2.0, _exponential_given, _exponential_log_density),
}
# The likelihood is searched over the log odds of u's share of the variance, within this range.
LOG_ODDS = np.linspace(-14, 14, 113)


def central_moments(t: Floats, weights: Floats) -> tuple[float, float]:
    """Return the standard deviation and the skewness."""
    centred = t - np.average(t, weights=weights)
    spread = float(np.sqrt(np.average(centred**2, weights=weights)))
    return spread, float(np.average((centred / spread) ** 3, weights=weights)) if spread else 0.0


def skewness_p_value(skewness: float, weights: Floats) -> float:
    """Test for positive skew. Under normality the skewness of n rows has variance 6 / n."""
    return math.erfc(skewness * math.sqrt(as_copies(weights).sum() / 12)) / 2


def kurtosis(t: Floats, weights: Floats) -> float:
    """Return the fourth standardised moment, which is 3 for a normal; NaN if t is constant."""
    centred, spread = t - np.average(t, weights=weights), central_moments(t, weights)[0]
    return float(np.average((centred / spread) ** 4, weights=weights)) if spread else math.nan


def has_heavy_tails(kurtosis: float, weights: Floats) -> bool:
    """Tell whether the kurtosis is significantly above a normal's, by a one-sided test at 5%."""
    return bool(kurtosis > 3 + 1.645 * math.sqrt(24 / as_copies(weights).sum()))


def estimate(t: Floats, weights: Floats, law: Distribution, method: str) -> tuple[float, float]:
    """Return sigma_u and sigma_v. Wrong skew gives sigma_u = 0, a negative variance NaN."""
    spread, skewness = central_moments(t, weights)
    if skewness <= 0:
        return 0.0, spread
    if method == "moments":
        share = law.variance * (skewness / law.third) ** (2 / 3)
    else:
        share = _likeliest_share((t - np.average(t, weights=weights)) / spread, weights, law)
    sigma_v = spread * np.sqrt(1 - share) if share <= 1 else np.nan
    return float(spread * np.sqrt(share / law.variance)), float(sigma_v)


def _likeliest_share(t: Floats, weights: Floats, law: Distribution) -> float:
    """Maximise the quasi-likelihood of Fan, Li and Weersink for standardised residuals."""
    from scipy.optimize import minimize_scalar

    def loss(log_odds: float) -> float:
        share = 1 / (1 + np.exp(-log_odds))
        sigma_u = np.sqrt(share / law.variance)
        return -float(
            weights @ law.log_density(t + law.mean * sigma_u, sigma_u, np.sqrt(1 - share))
        )

    best = int(np.argmin([loss(each) for each in LOG_ODDS]))
    if best in (0, len(LOG_ODDS) - 1):
        return float(best > 0)
    bounds = LOG_ODDS[best - 1], LOG_ODDS[best + 1]
    return float(1 / (1 + np.exp(-minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-9}).x)))


def conditional_inefficiency(
    t: Floats, law: Distribution, sigma_u: float, sigma_v: float
) -> Floats:
    """Return E[u | t], after Jondrow, Lovell, Materov and Schmidt."""
    from scipy.special import erfcx

    if sigma_v == 0:
        return np.maximum(t, 0)
    centre, spread = law.given(t, sigma_u, sigma_v)
    a = centre / spread
    # Far on the efficient side the sum cancels, and its series takes over.
    far = np.minimum(a, -1e3)
    return spread * np.where(
        a > -1e3, a + _ROOT / erfcx(-a / np.sqrt(2)), (2 / far / far - 1) / far
    )
