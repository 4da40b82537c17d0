"""Which fixed effects the data leave open.

If no other unit works near a unit's inputs, f can bend there and the unit's effect can make up for
it, with the very same fitted values. Such a change keeps f concave only if it is linear on the rows
that each plane touches. The changes that are so make the null space of a matrix.
"""

from collections.abc import Iterator

import numpy as np

from cnls.data.sample import Flags, Floats, Ints
from cnls.models.problem.kinds import SlopePenalty, of_kind
from cnls.results.result import Fit

# A plane touches a row within this share of the deviation of f, or in logs, of its level.
TOUCHING = 1e-5
NULL, MOVED = 1e-10, 1e-3
# Past these sizes the search would take longer than the fit.
MOST_ROWS, MOST_UNITS = 10_000, 2000


def undetermined_units(fit: Fit) -> Flags | None:
    """Mark the units whose effect can move against most others'; None if there are too many."""
    import scipy.sparse as sp

    rows = np.flatnonzero(fit.sample.weights)
    sample = fit.sample.take(rows)
    assert sample.panel is not None
    unit, count = sample.panel.unit, len(sample.panel.units)
    if sample.n > MOST_ROWS or count > MOST_UNITS:
        return None
    z = (sample.z - sample.z.mean(axis=0)) / sample.z.std(axis=0)
    dummies = sp.csr_array((np.ones(sample.n), (np.arange(sample.n), unit)))
    changes = sp.hstack((dummies, sp.csr_array(z)), format="csr")
    touches, linear = np.zeros(sample.n), []
    for touched, basis in _facets(fit, rows):
        touches[touched] += 1
        starts = len(touched) * np.arange(basis.shape[1] + 1)
        entries = basis.T.ravel(), np.tile(touched, basis.shape[1]), starts
        linear.append(sp.csr_array(entries, (basis.shape[1], sample.n)))
    if not linear:
        return np.ones(count, bool)
    explained = sp.vstack(linear, "csr") @ changes
    bending = (changes.T @ (changes * touches[:, None]) - explained.T @ explained).toarray()
    size = np.sqrt(touches @ changes**2 + 1)
    values, vectors = np.linalg.eigh(bending / np.outer(size, size))
    free = np.linalg.qr(vectors[:, values < NULL] / size[:, None])[0][:count]
    return np.linalg.norm(free - np.median(free, axis=0), axis=1) > MOVED


def _facets(fit: Fit, rows: Ints) -> Iterator[tuple[Ints, Floats]]:
    """Yield the rows that a plane touches, and an orthonormal basis of how it can move on them."""
    sample, spec = fit.sample, fit.spec
    x, f, beta = sample.x[rows], np.asarray(fit.f)[rows], np.asarray(fit.beta)[rows]
    spread = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0)
    has_intercept = not spec.plane_rows(sample).is_origin.any()
    terms = np.column_stack((np.ones(len(x)), (x - has_intercept * x.mean(axis=0)) / spread))
    lower, upper = spec.slope_limits(fit.m)
    can_tilt = np.minimum(beta - lower, upper - beta) * spread > TOUCHING**2 * f.std()
    can_tilt &= not of_kind(spec.terms(sample), SlopePenalty)
    room, seen = TOUCHING * (f if spec.multiplicative else f.std()), set()
    for row, slopes in enumerate(beta):
        plane = f[row] - x[row] @ slopes + x @ slopes
        touched = np.flatnonzero(np.abs(plane - f) <= room)
        if len(touched) < 2 or (key := touched.tobytes() + can_tilt[row].tobytes()) in seen:
            continue
        seen.add(key)
        moves = terms[touched][:, np.r_[has_intercept, can_tilt[row]]]
        if spec.multiplicative:
            moves = moves / plane[touched, None]
        basis, sizes, _ = np.linalg.svd(moves, full_matrices=False)
        basis = basis[:, sizes > 1e-10 * sizes.max(initial=0)]
        if basis.shape[1] < len(touched):
            yield touched, basis
