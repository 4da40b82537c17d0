"""The minimum-norm slopes that support given fitted values."""

from dataclasses import replace

import numpy as np

from cnls.data.sample import Flags, Floats, Ints
from cnls.models.problem.arrays import Problem
from cnls.models.problem.search import Cloud, upper_hull
from cnls.proof.least_norm import Budget, smallest_slopes

# A plane may cut a point by this much, in standard deviations of y: rounding needs the room.
SUPPORT_TOLERANCES = (1e-10, 1e-8)
EVERY_SITE = slice(None)


def least_norm_slopes(
    problem: Problem, f: Floats, fallback: Floats, delta: Floats | None = None
) -> Floats:
    """Return each site's smallest supporting slopes, or its `fallback` where none is found.

    A penalty on the slopes' absolute values is kept as low as the `fallback` has it.
    """
    unit = problem.resolution(f, np.zeros(problem.z.shape[1]) if delta is None else delta)
    beta, found = _search(problem, f, give_up=False, unit=unit, no_dearer_than=fallback)
    beta = np.where(found[:, None], beta, fallback)
    if problem.slope_kinks.any():
        # Such a penalty is chosen for its zeros, which an interior point only approaches.
        slight = np.abs(beta) * np.abs(problem.x).max(axis=0) <= unit * SUPPORT_TOLERANCES[1]
        beta = np.clip(np.where(slight & (problem.slope_kinks > 0), 0.0, beta), *problem.limits)
    return beta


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
    room: float = 0, unit: float = 1.0, no_dearer_than: Floats | None = None,
) -> tuple[Floats, Flags]:  # fmt: skip
    (size, m), (lower, upper) = problem.x.shape, problem.limits
    tolerances = [unit * each for each in SUPPORT_TOLERANCES] + [room] * bool(room)
    centre, length = _norm(problem)
    if m == 1 and not len(problem.rows.general):
        best = centre[0]
        if curvature := problem.slope_curvature[0]:
            best = np.sign(best) * max(abs(best) - problem.slope_kinks[0] / curvature, 0.0)
        return _on_a_line(problem.x[:, 0], f, best, lower[0], upper[0], tolerances[1])
    beta, found = np.zeros((size, m)), np.ones(size, bool)
    found[sites] = False
    # The search is for (beta - centre) * length. Its rows keep the units of beta.
    cloud, rows = Cloud(problem.x / length, f - problem.x @ centre), problem.rows.inequalities
    rows = replace(rows, slopes=rows.slopes / length, bound=rows.bound - rows.slopes @ centre)
    budget = None
    if no_dearer_than is not None and problem.slope_kinks.any():
        prices = problem.slope_kinks / min(problem.slope_kinks.max(), 1.0)
        budget = Budget(prices / length, -centre * length, np.abs(no_dearer_than) @ prices)
    with np.errstate(all="ignore"):  # a search that overflows just finds nothing
        for tolerance in tolerances:
            left = np.flatnonzero(~found)
            beta[left], found[left] = smallest_slopes(cloud, rows, left, tolerance, give_up, budget)
    beta = np.clip(centre + beta / length, lower, upper)
    if ball := problem.rows.ball:
        found &= ball.norms(beta) <= 1
    return beta, found


def _norm(problem: Problem) -> tuple[Floats, Floats]:
    """Return the slopes of norm zero, and each slope's length. A penalty says which they are, or
    else a ball."""
    curvature = problem.slope_curvature
    if not curvature.any() and problem.rows.ball:
        curvature = problem.rows.ball.curvature
    if not curvature.any():
        return 0 * curvature, np.ones(len(curvature))
    gradient = problem.quadratic_gradient(np.zeros((1, len(curvature))))[0]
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
