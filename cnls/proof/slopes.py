"""The minimum-norm slopes that support given fitted values."""

import numpy as np

from cnls.data.sample import Flags, Floats, Ints
from cnls.models.problem.arrays import Problem
from cnls.models.problem.planes import upper_hull
from cnls.solvers import structured

# A plane may cut a point by this much, in standard deviations of y: rounding needs the room.
SUPPORT_TOLERANCES = (1e-10, 1e-8)
# From this many slopes on, loading Numba costs less than running the loop in Python.
COMPILED_SLOPES = 6000
EVERY_SITE = slice(None)


def least_norm_slopes(
    problem: Problem, f: Floats, fallback: Floats, delta: Floats | None = None
) -> Floats:
    """Return each site's smallest supporting slopes, or its `fallback` where none is found."""
    unit = problem.resolution(f, np.zeros(problem.z.shape[1]) if delta is None else delta)
    beta, found = _search(problem, f, give_up=False, unit=unit)
    return np.where(found[:, None], beta, fallback)


def supporting_slopes(problem: Problem, f: Floats) -> Floats | None:
    """Return the smallest supporting slopes, or None if f does not have the required shape."""
    unit = problem.resolution(f, np.zeros(problem.z.shape[1]))
    beta, found = _search(problem, f, give_up=True, unit=unit)
    return beta if found.all() else None


def mended_slopes(problem: Problem, f: Floats, sites: Ints, room: float) -> Floats | None:
    """Return slopes that support f at the given sites, or None if one of them has none.

    `room` is how far f itself may be from the required shape.
    """
    beta, found = _search(problem, f, give_up=False, sites=sites, room=room)
    return beta[sites] if found[sites].all() else None


def _search(
    problem: Problem, f: Floats, give_up: bool, sites: Ints | slice = EVERY_SITE,
    room: float = 0, unit: float = 1.0,
) -> tuple[Floats, Flags]:  # fmt: skip
    (size, m), (lower, upper) = problem.x.shape, problem.limits
    tolerances = [unit * each for each in SUPPORT_TOLERANCES] + [room] * bool(room)
    centre, length = _norm(problem)
    if m == 1 and not len(problem.rows.general):
        return _on_a_line(problem.x[:, 0], f, centre[0], lower[0], upper[0], tolerances[1])
    beta, found = np.zeros((size, m)), np.ones(size, bool)
    found[sites] = False
    kernel = _dual_active_set
    if structured.is_loaded() or np.count_nonzero(~found) * m > COMPILED_SLOPES:
        from cnls.solvers.structured.jit import compiled

        kernel = compiled(kernel)
    # The search is for (beta - centre) * length. Its rows keep the units of beta.
    columns, rows = np.ascontiguousarray((problem.x / length).T), problem.rows.inequalities
    table = np.column_stack(
        (rows.slopes / length, rows.intercept, rows.bound - rows.slopes @ centre)
    )
    table, heights = np.ascontiguousarray(table), f - problem.x @ centre
    with np.errstate(all="ignore"):  # a search that overflows just finds nothing
        for tolerance in tolerances:
            kernel(columns, heights, table, tolerance, give_up, beta, found)
    return np.clip(centre + beta / length, lower, upper), found


def _norm(problem: Problem) -> tuple[Floats, Floats]:
    """Return the slopes of norm zero, and each slope's length. A penalty says which they are."""
    curvature = problem.slope_curvature
    if not curvature.any():
        return 0 * curvature, np.ones(len(curvature))
    gradient = problem.slope_gradient(np.zeros((1, len(curvature))))[0]
    centre = -gradient / np.where(curvature > 0, curvature, 1.0)
    return centre, np.sqrt(np.maximum(curvature / curvature.max(), 1e-12))


def _on_a_line(
    x: Floats, f: Floats, centre: float, lower: float, upper: float, tolerance: float
) -> tuple[Floats, Flags]:
    corners, edges = upper_hull(x, f)
    edges = np.r_[np.inf, edges, -np.inf]
    left = edges[np.searchsorted(x[corners], x, side="left")]
    right = edges[np.searchsorted(x[corners], x, side="right")]
    beta = np.clip(np.clip(centre, right, left), lower, upper)
    touch = corners[np.searchsorted(-edges[1:-1], -beta)]
    return beta[:, None], f[touch] - f - beta * (x[touch] - x) <= tolerance


def _dual_active_set(
    columns: Floats, f: Floats, rows: Floats, tolerance: float, give_up: bool,
    beta: Floats, found: Flags,
) -> None:  # fmt: skip
    """Minimise each plane's norm by Goldfarb and Idnani's method. Runs plain or compiled.

    A line of `rows` has a plane row's slopes, intercept and bound. `normals` holds the active
    constraints in any of its lines, and `inverse` their dual basis.
    """
    m, size = columns.shape
    for j in range(size):
        if found[j]:
            continue
        b, own = beta[j], columns[:, j].copy()
        b *= 0.0
        normals, inverse, weight = np.zeros((m, m)), np.zeros((m, m)), np.zeros(m)
        active = np.zeros(m, np.bool_)
        for _ in range(30 + 20 * m):
            above = f - np.dot(b, columns)
            i = above.argmax()
            normal = columns[:, i] - own
            violation = f[i] - f[j] - np.dot(b, normal)
            intercept = f[j] - np.dot(b, own)
            for k in range(len(rows)):
                row = rows[k]
                excess = np.dot(b, row[:m]) + row[m] * intercept - row[m + 1]
                if excess > violation:
                    violation, normal = excess, row[m] * own - row[:m]
            if violation <= tolerance + 1e-14 * abs(above[j]):
                found[j] = True
                break
            violation -= 0.1 * tolerance
            entering, stuck = 0.0, False
            while True:
                share = np.dot(inverse, normal)
                share += np.dot(inverse, normal - np.dot(share, normals))
                direction = normal - np.dot(share, normals)
                norm = np.dot(direction, direction)
                independent = norm > 1e-22 * np.dot(normal, normal) and not active.all()
                length, leaving = violation / norm if independent else np.inf, -1
                for k in range(m):
                    if active[k] and share[k] > 0 and weight[k] / share[k] < length:
                        length, leaving = weight[k] / share[k], k
                if length == np.inf:
                    stuck = True
                    break
                weight -= length * share
                entering += length
                if independent:
                    b += length * direction
                    violation -= length * norm
                if leaving < 0:
                    slot = active.argmin()
                    share[slot] = -1.0
                    inverse -= np.outer(share, direction / norm)
                    for p in range(m):
                        normals[slot, p] = normal[p]
                    weight[slot], active[slot] = entering, True
                    break
                gone = inverse[leaving].copy()
                inverse -= np.outer(np.dot(inverse, gone), gone / np.dot(gone, gone))
                for p in range(m):
                    inverse[leaving, p] = normals[leaving, p] = 0.0
                weight[leaving], active[leaving] = 0.0, False
            if stuck:
                break
        if give_up and not found[j]:
            return
