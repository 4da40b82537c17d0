"""The minimal-extrapolation function of Kuosmanen and Kortelainen (2012).

For a concave fit it is the lowest concave function through the fitted values: at x, the lowest
value of any admissible plane that lies above them all. That is one small linear program a point.
Where planes can be made arbitrarily low, x is outside the function's domain.
"""

from typing import Any

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.errors import InputError
from cnls.models.problem.plane_rows import PlaneRows
from cnls.models.problem.scaling import Scaling
from cnls.models.problem.search import upper_hull
from cnls.models.problem.ties import distinct_rows
from cnls.models.spec import Spec
from cnls.results.mixes import TOLERANCE, best_mixes


def minimal_extrapolation(sample: Sample, spec: Spec, f: Floats, x: Floats) -> Floats:
    """Return the function at each row of x, or NaN outside its domain."""
    if spec.plane_rows(sample).ball:
        raise InputError(
            "Minimal extrapolation takes linear conditions only, so it cannot keep the lipschitz "
            "bound. Use method 'planes', which keeps it, or fit with slope_bound."
        )
    weighted = np.flatnonzero(sample.weights)
    sample, f = sample.take(weighted), f[weighted]
    scaling = Scaling.of(sample, spec)
    standardised, spec = scaling.standardise(sample, spec)
    sites, site = distinct_rows(standardised.x)
    heights = np.empty(len(sites))
    heights[site] = spec.sign * (f - scaling.y_centre) / scaling.y_scale
    rows = spec.plane_rows(standardised).mirrored(spec.sign).inequalities
    lowest = _on_a_line if sample.m == 1 else _in_space
    values = lowest(sites, heights, rows, (x - scaling.x_centre) / scaling.x_scale)
    return scaling.y_centre + scaling.y_scale * spec.sign * values


def _in_space(sites: Floats, heights: Floats, rows: PlaneRows, x: Floats) -> Floats:
    """Solve the dual program: the highest mix of sites and plane rows that reaches x."""
    columns = np.block(
        [[np.ones((len(sites), 1)), sites], [-rows.intercept[:, None], -rows.slopes]]
    )
    return best_mixes(columns, np.r_[heights, -rows.bound], np.column_stack((np.ones(len(x)), x)))


def _on_a_line(sites: Floats, heights: Floats, rows: PlaneRows, x: Floats) -> Floats:
    """Interpolate along the upper hull, and leave it where its slope is not allowed."""
    # A row that holds the intercept up is one more point to stay above.
    up, others = rows[rows.intercept < 0], rows[rows.intercept >= 0]
    knots = np.r_[sites[:, 0], up.slopes[:, 0] / up.intercept]
    heights = np.r_[heights, up.bound / up.intercept]
    corners, edges = upper_hull(knots, heights)
    knots, heights = knots[corners], heights[corners]
    # With each of those points, any other row limits the slope: factor * slope <= room.
    factor = others.slopes - np.outer(others.intercept, knots)
    room = others.bound[:, None] - np.outer(others.intercept, heights)
    lower = np.max(room[factor < -1e-12] / factor[factor < -1e-12], initial=-np.inf)
    upper = np.min(room[factor > 1e-12] / factor[factor > 1e-12], initial=np.inf)
    within = np.clip(x[:, 0], knots[0], knots[-1])
    at = np.where(np.abs(x[:, 0] - within) <= TOLERANCE, within, x[:, 0])
    slopes = np.clip(np.r_[np.inf, edges, -np.inf], lower, upper)
    touches = np.searchsorted(-edges, -slopes)
    piece = np.searchsorted(knots, at)
    # At a knot either neighbouring piece will do, and the first may be vertical.
    piece[(at == knots[0]) & np.isinf(slopes[0])] = 1
    run = at - knots[touches[piece]]
    values = heights[touches[piece]] + np.where(run == 0, 0.0, slopes[piece]) * run
    return np.where(np.isfinite(values), values, np.nan)


def require_inside(values: Floats, index: Any) -> None:
    if len(outside := np.flatnonzero(np.isnan(values))):
        rows = ", ".join(str(row if index is None else index[row]) for row in outside[:5])
        raise InputError(
            f"{len(outside)} of {len(values)} points are outside the domain of the "
            f"minimal-extrapolation function (rows {rows}). Pass outside='nan' to mark them, or "
            "use method='planes', which is defined everywhere."
        )
