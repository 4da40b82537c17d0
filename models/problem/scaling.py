"""Standardising, and its inverse."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.models.problem.kinds import Loss, SlopePenalty, of_kind
from cnls.models.problem.wild import tame, tame_weights, typical_deviation

if TYPE_CHECKING:
    from cnls.models.spec import Spec

# A z this many standard deviations from zero, such as a year, all but repeats the level of log f.
FAR_FROM_ZERO = 10
LARGEST_EXPONENT = 200


@dataclass(frozen=True, eq=False)
class Scaling:
    """The change of units: standardised = (user's - centre) / scale."""

    x_centre: Floats
    x_scale: Floats
    y_centre: float
    y_scale: float
    z_centre: Floats
    z_scale: Floats
    weight_scale: float
    multiplicative: bool
    loss_degree: int

    @classmethod
    def of(cls, sample: Sample, spec: "Spec", robust: bool = False) -> "Scaling":
        """With `robust`, wild responses do not set the scale of y."""
        weights, terms = tame_weights(sample.weights), spec.terms(sample)
        y = sample.y
        if robust and not spec.multiplicative:
            y = tame(y, typical_deviation(y))
        x_centre, x_scale = centre_and_scale(sample.x, weights)
        z_centre, z_scale = centre_and_scale(sample.z, weights)
        (y_centre,), (y_scale,) = centre_and_scale(y[:, None], weights)
        # A dummy keeps its zeros, and with them its sparsity.
        z_centre[np.count_nonzero(sample.z, axis=0) < sample.n / 4] = 0.0
        keeps_origin = any(term.keeps_origin for term in terms)
        if keeps_origin:
            x_scale, x_centre = np.hypot(x_scale, x_centre), 0 * x_centre
        if keeps_origin or spec.multiplicative:
            y_centre, z_centre = 0.0, 0 * z_centre
        return cls(
            x_centre,
            x_scale,
            float(y_centre),
            float(y_scale),
            z_centre,
            z_scale,
            float(weights.mean()),
            spec.multiplicative,
            of_kind(terms, Loss)[0].degree,
        )

    @property
    def residual_scale(self) -> float:
        return 1.0 if self.multiplicative else self.y_scale

    @property
    def slope_scale(self) -> Floats:
        return self.y_scale / self.x_scale

    @property
    def loss_scale(self) -> float:
        return self.residual_scale**self.loss_degree

    def with_far_z_centred(self, sample: Sample, spec: "Spec") -> "Scaling":
        """Under a multiplicative error, centring z multiplies f by a constant. Do so where it is
        needed, if no penalty or limit depends on the size of f."""
        penalties = of_kind(spec.terms(sample), SlopePenalty)
        if not self.multiplicative or penalties or spec.plane_rows(sample).bound.any():
            return self
        centre = centre_and_scale(sample.z, tame_weights(sample.weights))[0]
        return replace(self, z_centre=centre * (np.abs(centre) > FAR_FROM_ZERO * self.z_scale))

    def growth(self, delta: Floats) -> float:
        """Return the factor on f that undoes that centring, for a standardised delta."""
        delta = delta[: len(self.z_scale)]
        exponent = -(self.z_centre / self.z_scale) @ delta if self.multiplicative else 0.0
        return float(np.exp(np.clip(exponent, -LARGEST_EXPONENT, LARGEST_EXPONENT)))

    def magnified(self, penalties: list[SlopePenalty], times: float) -> "Scaling":
        """Return units in which the objective is `times` larger, and no slope's penalty is stiffer
        than the loss. `penalties` are in the present units."""
        curvature = sum((each.curvature() for each in penalties), 0 * self.x_scale)
        kinks = sum((each.kinks() for each in penalties), 0 * self.x_scale)
        x_scale = self.x_scale * np.maximum(np.sqrt(np.maximum(curvature, 1.0)), kinks)
        return replace(self, x_scale=x_scale, weight_scale=self.weight_scale / times)

    def standardise(self, sample: Sample, spec: "Spec") -> tuple[Sample, "Spec"]:
        """Return the same problem in standardised units."""
        changes: dict = {}
        for term in spec.terms(sample):
            changes |= term.rescaled(self)
        standardised = replace(
            sample,
            x=(sample.x - self.x_centre) / self.x_scale,
            y=(sample.y - self.y_centre) / self.y_scale,
            z=(sample.z - self.z_centre) / self.z_scale,
            weights=sample.weights / self.weight_scale,
        )
        return standardised, replace(spec, **changes)

    def restore(self, f: Floats, beta: Floats, delta: Floats) -> tuple[Floats, Floats, Floats]:
        """Return function values, slopes and contextual coefficients in the user's units."""
        growth, delta, count = self.growth(delta), delta * self.residual_scale, len(self.z_scale)
        delta[:count] /= self.z_scale  # dummies, which follow, are not rescaled
        level = 0.0 if self.multiplicative else self.y_centre - self.z_centre @ delta[:count]
        return level + growth * self.y_scale * f, growth * beta * self.slope_scale, delta


def centre_and_scale(columns: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return weighted means and standard deviations. A constant column is scaled by its size."""
    share = weights / weights.sum()
    first = columns[0]
    centre = first + share @ (columns - first)
    largest = np.abs(columns - centre).max(axis=0)
    # Differences in the last digits are rounding, not variation.
    varies = largest > 4 * np.finfo(float).eps * np.abs(centre)
    unit = np.where(varies, largest, 1.0)
    scale = unit * np.sqrt(share @ ((columns - centre) / unit) ** 2)
    return centre, np.where(varies, scale, np.where(centre != 0, np.abs(centre), 1.0))
