"""Standard errors of the contextual coefficients.

They are those of the regression of y - f(x) on z, as is usual in StoNED studies. Taking f as
known makes them too small when z is correlated with x. Weights count as repeated rows.
"""

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.models.spec import Spec


def standard_errors(sample: Sample, spec: Spec, residuals: Floats) -> Floats:
    weights, count = sample.weights, sample.z.shape[1]
    z = sample.z - np.average(sample.z, axis=0, weights=weights)
    # Weights below one cannot be counts, so the smallest stands for one row.
    weights = weights / min(1.0, weights[weights > 0].min())
    freedom = weights.sum() - count - 1
    if count == 0 or freedom <= 0:
        return np.full(count, np.nan)
    above, below = spec.loss_weights()
    if spec.loss == "quantile":
        variance = above * below * _sparsity(residuals, weights, above) ** 2
    else:
        side = np.where(residuals > 0, above, below)
        variance = (
            weights @ (side * residuals) ** 2 / freedom / np.average(side, weights=weights) ** 2
        )
    size = np.abs(z).max(axis=0)
    gram = (z / size).T @ (weights[:, None] * z / size)
    return np.sqrt(variance * np.diag(np.linalg.inv(gram))) / size


def _sparsity(residuals: Floats, weights: Floats, tau: float) -> float:
    """One over the residuals' density at their tau-quantile, from a difference of quantiles."""
    width = weights.sum() ** (-1 / 3)
    ends = np.clip([tau - width, tau + width], 0, 1)
    low, high = np.quantile(residuals, ends, weights=weights, method="inverted_cdf")
    return float((high - low) / (ends[1] - ends[0]))
