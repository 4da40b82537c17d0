"""A directional distance function as an ordinary fit with one more row in each plane.

Stack w = (x, b, -y), with the direction g and prices p >= 0 such that p . g = 1. For a column k
with g_k > 0, let t = w_k / g_k, and let v be w - t g without column k. The distance is t + f(v),
where f is a concave, increasing fit of -t. Its slopes are the other prices, and p_k >= 0 is the row

    sum of p_j g_j over j != k  <=  1
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cnls.data.netputs import Netputs
from cnls.data.sample import Floats, Sample
from cnls.models.problem.kinds import PlaneTerm, Term
from cnls.models.problem.plane_rows import PlaneRows
from cnls.models.problem.scaling import Scaling, centre_and_scale
from cnls.models.spec import Spec

ROUNDING = 1e-13


class Direction(PlaneTerm):
    keyword = "direction"

    def rescaled(self, scaling: Scaling) -> dict[str, Any]:
        return {self.keyword: tuple(self.for_each_input() * scaling.slope_scale)}

    def rows(self) -> PlaneRows:
        return PlaneRows.of([self.for_each_input()], bound=1.0)


@dataclass(frozen=True)
class ReducedSpec(Spec):
    """`direction` is g without column k. It is no option of `cnls.fit`."""

    direction: tuple[float, ...] = ()

    def terms(self, sample: Sample) -> tuple[Term, ...]:
        return super().terms(sample) + (Direction(self, sample),) * any(self.direction)


def standardised_steps(sample: Sample, direction: Floats) -> Floats:
    counted = sample.weights > 0
    return direction / centre_and_scale(sample.x[counted], sample.weights[counted])[1]


def response_column(netputs: Netputs, direction: Floats) -> int:
    """Return the k whose step is longest in standard deviations, so that t swamps no column."""
    steps = standardised_steps(netputs.sample, direction)
    return int(np.argmax(steps >= (1 - 1e-9) * steps.max()))


def reduced(netputs: Netputs, direction: Floats, spec: Spec) -> tuple[Sample, Spec]:
    """Return the sample and specification of the fit of -t."""
    sample, k = netputs.sample, response_column(netputs, direction)
    w, others = sample.x * netputs.signs, np.arange(sample.m) != k
    t = w[:, k] / direction[k]
    v = w - np.outer(t, direction)
    # A column that moves with t leaves only rounding, which standardising would magnify.
    noise = ROUNDING * np.abs(w).max(axis=0)
    v = np.where(np.ptp(v, axis=0) <= noise, v[0] * (np.abs(v[0]) > noise), v)
    names = sample.x_names[:k] + sample.x_names[k + 1 :]
    sample = replace(sample, x=v[:, others], y=-t, x_names=names, y_name=sample.x_names[k])
    return sample, ReducedSpec(**vars(spec), direction=tuple(direction[others].tolist()))


def all_prices(netputs: Netputs, direction: Floats, slopes: Floats) -> Floats:
    """Return the price of every column, given the slopes of the reduced fit."""
    k = response_column(netputs, direction)
    left = np.maximum(1 - slopes @ np.delete(direction, k), 0)
    return np.insert(slopes, k, left / direction[k], axis=1)
