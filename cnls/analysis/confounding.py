"""Standard errors of the contextual coefficients that allow for f imitating z.

Near the fit, the fitted values are a linear projection P of the response. So coefficient k has
the variance s^2 / |z_k - P_k z_k|^2, where P_k is that projection for the model without z_k, and
s^2 = SSR / (n - the number of z - trace P) for the projection onto f alone. A product with P is
one refit on a slightly moved response. Under a multiplicative error all this is in logs.
"""

from dataclasses import replace

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.driver.fitting import fit_sample
from cnls.driver.method import Method
from cnls.errors import CnlsError, Interrupted
from cnls.models.problem.kinds import SlopePenalty, of_kind
from cnls.models.problem.ties import distinct_rows
from cnls.models.terms.fixed_effects import FixedEffects
from cnls.models.terms.weights import as_copies
from cnls.results.contextual import AdjustedErrors
from cnls.results.result import Fit

# The response moves by this share of the residuals' size: well above a solver's error.
STEP = 0.02
# The trace is estimated from enough refits to make about this many rows in all.
PROBED_ROWS = 600
# The refits that a summary may ask for: so many rows in all, and so many coefficients.
QUICK_ROWS, QUICK_COEFFICIENTS = 6000, 20


def adjusted_errors(fit: Fit, only_if_quick: bool) -> AdjustedErrors:
    count = len(fit.sample.z_names)
    if count == 0:
        return AdjustedErrors(np.empty(0))
    if reason := _obstacle(fit):
        return AdjustedErrors.missing(count, reason)
    if only_if_quick and (count > QUICK_COEFFICIENTS or (count + 1) * fit.n > QUICK_ROWS):
        return AdjustedErrors.missing(
            count, "its refits would take a while. In Python, delta_se_adjusted computes it"
        )
    try:
        derivative = _Derivative(fit)
        freedom = derivative.copies.sum() - derivative.linear_terms - derivative.trace()
        if freedom < 1:
            return AdjustedErrors.missing(count, "the fit leaves no degrees of freedom")
        left = np.array([derivative.unexplained(column) for column in range(count)])
    except Interrupted:
        raise KeyboardInterrupt from None
    except CnlsError:
        return AdjustedErrors.missing(count, "one of its refits has no certified answer")
    with np.errstate(divide="ignore"):
        return AdjustedErrors(np.sqrt(derivative.copies @ derivative.residuals**2 / freedom / left))


AdjustedErrors.of = adjusted_errors


def _obstacle(fit: Fit) -> str:
    if fit.run.extended:
        return "a model from cnls.solve cannot be refitted"
    if fit.sample.panel and not fit.sample.fixed_effects:
        return "under random effects a unit's rows are not independent. Use the bootstrap"
    if fit.status != "optimal":
        return "it needs an optimal fit"
    if fit.spec.loss != "squares":
        return f"its formula is for least squares, not the {fit.spec.loss} loss"
    if of_kind(fit.spec.terms(fit.sample), SlopePenalty):
        return "a penalty on the slopes biases the coefficients, which its formula leaves out"
    if fit.r2 > 1 - 1e-9:
        return "the fit is exact, so the residuals say nothing of the noise"
    return ""


class _Derivative:
    """How the fitted values of the weighted rows follow the response."""

    def __init__(self, fit: Fit) -> None:
        rows = np.flatnonzero(fit.sample.weights)
        self.fit, self.sample = fit, fit.sample.take(rows)
        self.f, self.residuals = np.asarray(fit.f)[rows], np.asarray(fit.residuals)[rows]
        self.delta, self.usual_errors = np.asarray(fit.delta), np.asarray(fit.delta_se)
        self.copies = as_copies(self.sample.weights)
        dummies = [each.dummies() for each in of_kind(fit.spec.terms(self.sample), FixedEffects)]
        self.linear_terms = len(self.delta) + sum(each.shape[1] for each in dummies)

    def unexplained(self, column: int) -> float:
        """Return the sum of squares of the part of one z that the rest of the model cannot fit."""
        sample, z = self.sample, self.sample.z[:, column]
        rest = replace(  # any fixed effects stay in the model, and need no refits of their own
            sample,
            y=self._moved(sample.y, -self.delta[column] * z),
            z=np.delete(sample.z, column, axis=1),
            z_names=sample.z_names[:column] + sample.z_names[column + 1 :],
        )
        # In these units the step is sized by the part of z that the other z lack.
        step = STEP * np.sqrt(self.copies.sum()) * self.usual_errors[column]
        return float(self.copies @ (self._residual_change(rest, step * z) / step) ** 2)

    def trace(self) -> float:
        """Return the degrees of freedom of f: exactly for few rows, else from random signs."""
        sample = self.sample
        y = self._moved(self.f, self.residuals)
        alone = Sample(sample.x, y, np.empty((sample.n, 0)), sample.weights, sample.x_names)
        # Signs go to the sorted distinct inputs, so that neither order nor copies change them.
        sites, site = distinct_rows(sample.x)
        size, count = len(sites), -(-PROBED_ROWS // len(sites))
        if count >= size:
            probes = np.sqrt(size) * np.eye(size)
        else:
            probes = np.random.default_rng(0).choice([-1.0, 1.0], (count, size))
        probes = (probes / np.sqrt(np.bincount(site, self.copies)))[:, site]
        step = STEP * np.sqrt(self.copies @ self.residuals**2 / size)
        followed = [each - self._residual_change(alone, step * each) / step for each in probes]
        return float(np.mean((probes * followed) @ self.copies))

    def _moved(self, y: Floats, change: Floats) -> Floats:
        return y * np.exp(change) if self.fit.spec.multiplicative else y + change

    def _residual_change(self, sample: Sample, change: Floats) -> Floats:
        method = Method(threads=self.fit.run.settings.get("threads"), progress=False)
        moved = fit_sample(replace(sample, y=self._moved(sample.y, change)), self.fit.spec, method)
        return np.asarray(moved.residuals) - self.residuals
