"""Which new rows lie beyond the data: outside the convex hull of the fitted inputs.

The ranges of the columns would not do. A row that is low in every input can be within each range
and still be far from any observation, and that is where the steepest planes are.
"""

from contextlib import suppress

import numpy as np

from cnls.data.sample import Flags, Floats, Sample
from cnls.models.problem.planes import lowest_plane
from cnls.models.problem.scaling import centre_and_scale
from cnls.models.problem.search import Cloud
from cnls.models.problem.ties import distinct_rows
from cnls.results.mixes import best_mixes

# In standard deviations. A smaller distance is rounding.
NEAR = 1e-7
# Listing the hull's facets pays for many rows, in the few dimensions where they are few.
MANY_ROWS, FEW_DIMENSIONS = 2000, 4
SEPARATING_STEPS = 8
# About how many times the data are searched for one row.
SEARCHES = 30


def beyond_data(sample: Sample, x: Floats) -> Flags:
    """Mark the rows of x that are no weighted average of the rows that have weight."""
    data = distinct_rows(sample.x[sample.weights > 0])[0]
    centre, scale = centre_and_scale(data, np.ones(len(data)))
    data, x = (data - centre) / scale, (x - centre) / scale
    beyond = ((x < data.min(axis=0) - NEAR) | (x > data.max(axis=0) + NEAR)).any(axis=1)
    # Constant or collinear inputs leave the data flat, and a row can lie off it.
    axes = np.linalg.svd(data, full_matrices=False)[2]
    axes = axes[np.abs(data @ axes.T).max(axis=0) > NEAR / 10]
    beyond |= np.abs(x - x @ axes.T @ axes).max(axis=1) > NEAR
    if len(axes) > 1 and not beyond.all():
        rounding = axes.T / (data @ axes.T).std(axis=0)
        beyond[~beyond] = _outside_hull(data @ rounding, x[~beyond] @ rounding)
    return beyond


def _outside_hull(data: Floats, x: Floats) -> Flags:
    """The data's mean is at the origin, so a row on the edge is drawn just inside."""
    x = (1 - NEAR) * x
    if len(x) >= MANY_ROWS and data.shape[1] <= FEW_DIMENSIONS:
        from scipy.spatial import ConvexHull, QhullError

        with suppress(QhullError):
            inward = -ConvexHull(data).equations
            return lowest_plane(inward[:, -1], inward[:, :-1], x)[0] < 0
    outside = _separated(data, x)
    columns, targets = (np.column_stack((np.ones(len(each)), each)) for each in (data, x[~outside]))
    outside[~outside] = np.isnan(best_mixes(columns, np.zeros(len(data)), targets))
    return outside


def _separated(data: Floats, x: Floats) -> Flags:
    """Find most rows that are outside without a linear program: walk from the origin toward each,
    within the hull, until the row is further than all the data in the direction that is left."""
    cloud, separated = Cloud(data, np.zeros(len(data))), np.zeros(len(x), bool)
    rows, left = np.arange(len(x)), x
    for _ in range(SEPARATING_STEPS * (data.shape[1] > FEW_DIMENSIONS)):
        past = x[rows] - data[cloud.highest(-left)]
        clear = np.einsum("jp,jp->j", left, past) > NEAR
        separated[rows[clear]] = True
        rows, left, step = rows[~clear], left[~clear], (left - past)[~clear]
        if not len(rows):
            break
        share = np.einsum("jp,jp->j", left, step) / (np.einsum("jp,jp->j", step, step) + NEAR**2)
        left = left - np.clip(share, 0, 1)[:, None] * step
    return separated
