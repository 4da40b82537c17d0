"""Several curves fitted together, none of which crosses the next, as one problem.

Each curve has its own sites and pairs. Neighbouring curves add one pair for each site: the lower
height is below the upper one's plane at that same site, where the step is zero.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.models.problem.arrays import Problem, Solution
from cnls.models.problem.kinds import Epigraph, Loss
from cnls.models.problem.planes import intercepts_of, violations
from cnls.models.problem.search import blocks

# An excess that costs nothing would have no centre for an interior point to follow.
LEAST_EXCESS_CURVATURE = 1e-10


@dataclass(frozen=True, eq=False, kw_only=True)
class Ladder(Problem):
    """Each curve is lowered by its `shift`, so that the gap between curves drops out."""

    curves: tuple[Problem, ...]
    shift: Floats

    @classmethod
    def stacked(cls, curves: Sequence[Problem], gap: float) -> "Ladder":
        """The curves, from the lowest, differ in their loss alone, and have no z."""
        first, count = curves[0], len(curves)
        shift = gap * np.arange(count)
        return cls(
            np.tile(first.x, (count, 1)),
            (first.site + first.size * np.arange(count)[:, None]).ravel(),
            (first.y - shift[:, None]).ravel(), np.tile(first.gain, count),
            np.tile(first.z, (count, 1)), np.tile(first.weights, count),
            first.spec, first.terms, first.rows, first.rounding, first.deviation,
            curves=tuple(curves), shift=first.spec.sign * shift,
        )  # fmt: skip

    @property
    def groups(self) -> list[slice]:
        size = self.curves[0].size
        return [slice(first, first + size) for first in range(0, self.size, size)]

    @property
    def links(self) -> tuple[Ints, Ints]:
        lower = np.arange(self.size - self.curves[0].size)
        upper = lower + self.curves[0].size
        return (lower, upper) if self.spec.sign == 1 else (upper, lower)

    @cached_property
    def loss(self) -> Loss:
        return _Losses(self.spec, self.curves[0].loss.sample, [each.loss for each in self.curves])

    @cached_property
    def objective_floor(self) -> float:
        return sum(each.objective_floor for each in self.curves)

    def slope_gradient(self, beta: Floats) -> Floats:
        each = zip(self.curves, self.groups, strict=True)
        return np.vstack([curve.slope_gradient(beta[own]) for curve, own in each])

    def penalty_values(self, beta: Floats) -> Floats:
        each = zip(self.curves, self.groups, strict=True)
        return np.concatenate([curve.penalty_values(beta[own]) for curve, own in each])

    def worst_violations(self, f: Floats, beta: Floats) -> Floats:
        worst = np.concatenate([violations(self.x[own], f[own], beta[own]) for own in self.groups])
        point, plane = self.links
        worst[plane] = np.maximum(worst[plane], f[point] - f[plane])
        return worst

    def violation_blocks(self, f: Floats, beta: Floats) -> Iterator[tuple[slice, Floats]]:
        intercepts, curve = (
            intercepts_of(self.x, f, beta),
            np.arange(self.size) // self.curves[0].size,
        )
        for block in blocks(self.size, self.size):
            excess = f - intercepts[block, None] - beta[block] @ self.x.T
            yield block, excess * (curve[block, None] == curve)

    def parts(self, point: Solution) -> list[Solution]:
        """Return each curve's point, at its own height."""
        each = zip(self.groups, self.shift, strict=True)
        return [Solution(point.f[own] + shift, point.beta[own], point.delta) for own, shift in each]

    def joined(self, parts: list[Solution], multipliers: Solution) -> Solution:
        f = np.concatenate([each.f - shift for each, shift in zip(parts, self.shift, strict=True)])
        return replace(multipliers, f=f, beta=np.vstack([each.beta for each in parts]))


def uncrossed(heights: Floats, gap: float, sign: int) -> tuple[Floats, Ints]:
    """Put each row of heights in order, and return with it the curve that each one comes from.

    A concave curve takes the least of itself and those above it, less their gaps, and a convex one
    the most of itself and those below. That keeps its shape, and its heights at the data.
    """
    count = heights.shape[1]
    level, source = sign * (heights - gap * np.arange(count)), np.indices(heights.shape)[1]
    rows = np.arange(len(heights))
    for k in range(count - 2, -1, -1) if sign == 1 else range(1, count):
        beyond = source[:, k + sign]
        source[:, k] = np.where(level[rows, beyond] < level[:, k], beyond, k)
    return heights[rows[:, None], source] + gap * (np.arange(count) - source), source


@dataclass(frozen=True, eq=False)
class _Losses(Loss):
    """Each curve's own loss, on its run of the residuals."""

    each: list[Loss]

    @property
    def degree(self) -> int:  # type: ignore[override]
        return self.each[0].degree

    @property
    def sides(self) -> tuple[float, float]:
        """The least of any curve."""
        above, below = np.min([loss.sides for loss in self.each], axis=0)
        return above, below

    def _of_each(self, method: str, values: Floats) -> list[Any]:
        runs = zip(self.each, np.split(values, len(self.each)), strict=True)
        return [getattr(loss, method)(run) for loss, run in runs]

    def values(self, residuals: Floats) -> Floats:
        return np.concatenate(self._of_each("values", residuals))

    def slopes(self, residuals: Floats) -> Floats | None:
        slopes = self._of_each("slopes", residuals)
        return None if slopes[0] is None else np.concatenate(slopes)

    def conjugate(self, slopes: Floats) -> tuple[Floats, Floats]:
        nearest, values = zip(*self._of_each("conjugate", slopes), strict=True)
        return np.concatenate(nearest), np.concatenate(values)

    def epigraph(self) -> Epigraph:
        forms = [loss.epigraph() for loss in self.each]
        idle = {"rows": ((1.0, 0.0),), "excess_curvature": LEAST_EXCESS_CURVATURE}
        forms = [form if form.rows else replace(form, **idle) for form in forms]  # type: ignore[arg-type]

        def by_row(values: Any) -> Any:
            return np.repeat(list(values), self.sample.n, axis=0)

        names = ("curvature", "slope", "excess_curvature", "excess_slope")
        rows = by_row(form.rows for form in forms).transpose(1, 2, 0)
        parts = {name: by_row(getattr(form, name) for form in forms) for name in names}
        return Epigraph(**parts, rows=rows)

    def rule(self, model: Any) -> Callable[[int], Any]:
        import pyomo.environ as pyo

        n, rules = self.sample.n, []
        model.curve = pyo.Block(range(len(self.each)))
        for k, loss in enumerate(self.each):
            part = model.curve[k]
            part.I = pyo.RangeSet(k * n, (k + 1) * n - 1)
            part.epsilon = pyo.Expression(part.I, rule=lambda _, i: model.epsilon[i])
            rules.append(loss.rule(part))
        return lambda i: rules[i // n](i)
