"""The smoothing penalty: each plane's squared distance from the best linear fit.

It is `smooth * sum_p (beta_p - b_p)^2 var(x_p)`, where b has that fit's slopes. This has the units
of y squared. It is brought to the loss's units, so that `smooth` has none.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.data.sample import Floats
from cnls.errors import require_number
from cnls.models.problem.arrays import Problem
from cnls.models.problem.kinds import SlopePenalty
from cnls.models.problem.line import best_plane
from cnls.models.problem.scaling import Scaling, centre_and_scale

if TYPE_CHECKING:
    from cnls.models.spec import Spec


@dataclass(frozen=True, eq=False)
class Pull:
    """The penalty as a standardised specification holds it: its slopes, and its factor on each."""

    slopes: Floats
    strength: Floats


class Smooth(SlopePenalty):
    keyword = "smooth"

    @classmethod
    def checked(cls, spec: "Spec") -> dict[str, Any]:
        if isinstance(spec.smooth, Pull):
            return {}
        return {"smooth": require_number("smooth", spec.smooth, zero=True)}

    @property
    def applies(self) -> bool:
        return bool(self.spec.smooth)

    @cached_property
    def pull(self) -> Pull:
        if isinstance(self.spec.smooth, Pull):
            return self.spec.smooth
        sample = self.sample.take(np.flatnonzero(self.sample.weights))
        spec = replace(self.spec, smooth=0.0)
        scaling = Scaling.of(sample, spec)
        problem = Problem.of_rows(*scaling.standardise(sample, spec))
        intercept, slopes = best_plane(problem)
        response, level = sample.y, 1.0
        if spec.multiplicative:  # a change in f then counts against the level of f
            line = scaling.y_scale * np.abs(intercept + problem.x @ slopes)
            response, level = np.log(sample.y), float(np.average(line, weights=sample.weights))
        spread = centre_and_scale(np.column_stack((response, sample.x)), sample.weights)[1]
        unit = spread[0] ** (problem.loss.degree - 2) / level**2
        return Pull(
            spec.sign * slopes * scaling.slope_scale, self.spec.smooth * unit * spread[1:] ** 2
        )

    def rescaled(self, scaling: Scaling) -> dict[str, Any]:
        strength = self.pull.strength * scaling.slope_scale**2 / scaling.loss_scale
        return {"smooth": Pull(self.pull.slopes / scaling.slope_scale, strength)}

    def values(self, beta: Floats) -> Floats:
        return (beta - self.pull.slopes) ** 2 @ self.pull.strength

    def gradient(self, beta: Floats) -> Floats:
        return self.pull.strength * (beta - self.pull.slopes)

    def curvature(self) -> Floats:
        return self.pull.strength

    def rule(self, model: Any) -> Callable[[int], Any]:
        """The distance is a variable: multiplied out, a strong penalty would lose its digits."""
        import pyomo.environ as pyo

        slope = dict(zip(model.P, self.pull.slopes.tolist(), strict=True))
        strength = dict(zip(model.P, self.pull.strength.tolist(), strict=True))
        model.bend = pyo.Var(model.I, model.P, initialize=0, doc="beta_ip less the linear fit's")

        @model.Constraint(model.I, model.P)
        def from_line(model: Any, i: int, p: str) -> Any:
            return model.bend[i, p] == model.beta[i, p] - slope[p]

        return lambda i: sum(strength[p] * model.bend[i, p] ** 2 for p in model.P)

    def words(self) -> str:
        return f"slopes pulled toward the linear fit's, with smooth = {self.spec.smooth:.4g}"
