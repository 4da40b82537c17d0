"""What the slopes say: the distinct planes, and rates of substitution."""

from typing import Any

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.errors import require_number, unknown
from cnls.models.problem.scaling import centre_and_scale
from cnls.models.problem.ties import distinct_rows

# A slope that moves y by less than this many standard deviations over its input's range is zero.
NEGLIGIBLE_RISE = 1e-7


def _spread_of_y(sample: Sample) -> float:
    return float(centre_and_scale(sample.y[:, None], sample.weights)[1][0])


def substitution_rates(sample: Sample, beta: Floats, numeraire: str | int) -> Floats:
    if numeraire in sample.x_names:
        column = sample.x_names.index(numeraire)
    elif isinstance(numeraire, int | np.integer) and 0 <= numeraire < sample.m:
        column = int(numeraire)
    else:
        raise unknown("input", numeraire, sample.x_names)
    base = beta[:, column]
    flat = np.abs(base) * np.ptp(sample.x[:, column]) <= NEGLIGIBLE_RISE * _spread_of_y(sample)
    return beta / np.where(flat, np.nan, base)[:, None]


def distinct_pieces(sample: Sample, alpha: Floats, beta: Floats, tolerance: float) -> Any:
    import pandas as pd
    from scipy.spatial import KDTree

    limit = require_number("tolerance", tolerance, zero=True) * _spread_of_y(sample)
    low, high = sample.x.min(axis=0), sample.x.max(axis=0)
    # In these coordinates the 1-norm is the largest difference over the box of the data.
    coordinates = np.column_stack((alpha + beta @ (low + high) / 2, beta * (high - low) / 2))
    planes, place = distinct_rows(coordinates)
    first, counts = np.unique(place, return_index=True)[1], np.bincount(place)
    tree, left, pieces = KDTree(planes), np.ones(len(planes), bool), []
    for leader, plane in enumerate(planes):
        if left[leader]:
            near = np.array(tree.query_ball_point(plane, limit, p=1))
            pieces.append((counts[near[left[near]]].sum(), first[leader]))
            left[near] = False
    sizes, rows = np.array(sorted(pieces, key=lambda piece: (-piece[0], piece[1]))).T
    slopes = {f"beta_{name}": beta[rows, p] for p, name in enumerate(sample.x_names)}
    return pd.DataFrame({"alpha": alpha[rows], **slopes, "observations": sizes})
