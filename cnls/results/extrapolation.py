"""The minimal-extrapolation function of Kuosmanen and Kortelainen (2012).

For a concave fit it is the lowest concave function through the fitted values: at x, the lowest
value of any admissible plane that lies above them all. That is one small linear program a point.
Where planes can be made arbitrarily low, x is outside the function's domain.
"""

from typing import Any

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.errors import InputError, NotCertifiedError
from cnls.models.problem.scaling import Scaling
from cnls.models.problem.ties import distinct_rows
from cnls.models.spec import Spec

INFEASIBLE = 2


def minimal_extrapolation(sample: Sample, spec: Spec, f: Floats, x: Floats) -> Floats:
    """Return the function at each row of x, or NaN outside its domain."""
    from scipy.optimize import linprog

    weighted = np.flatnonzero(sample.weights)
    sample, f = sample.take(weighted), f[weighted]
    scaling = Scaling.of(sample, spec)
    standardised, limits = scaling.standardise(sample, spec)
    sites, site = distinct_rows(standardised.x)
    heights = np.empty(len(sites))
    heights[site] = spec.sign * (f - scaling.y_centre) / scaling.y_scale
    lower, upper = np.sort(spec.sign * np.array(limits.slope_limits(sample.m)), axis=0)
    # The dual program: the highest mix of sites that reaches x, moving at the limiting slopes.
    identity, floors, ceilings = np.eye(sample.m), np.isfinite(lower), np.isfinite(upper)
    moves = np.vstack((sites, identity[floors], -identity[ceilings])).T
    gains = np.r_[heights, lower[floors], -upper[ceilings]]
    targets = (x - scaling.x_centre) / scaling.x_scale
    if not spec.plane_rows(sample).is_origin.any():
        moves = np.vstack((moves, np.arange(len(gains)) < len(sites)))
        targets = np.column_stack((targets, np.ones(len(x))))
    values = np.full(len(x), np.nan)
    for row, target in enumerate(targets):
        best = linprog(-gains, A_eq=moves, b_eq=target)
        if best.success:
            values[row] = -best.fun
        elif best.status != INFEASIBLE:
            raise NotCertifiedError(f"The linear program for row {row} failed: {best.message}")
    return scaling.y_centre + scaling.y_scale * spec.sign * values


def require_inside(values: Floats, index: Any) -> None:
    if len(outside := np.flatnonzero(np.isnan(values))):
        rows = ", ".join(str(row if index is None else index[row]) for row in outside[:5])
        raise InputError(
            f"{len(outside)} of {len(values)} points are outside the domain of the "
            f"minimal-extrapolation function (rows {rows}). Pass outside='nan' to mark them, or "
            "use method='planes', which is defined everywhere."
        )
