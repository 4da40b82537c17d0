"""Proof of optimality, computed from the data and the answer and from no solver's word."""

from dataclasses import dataclass, replace

import numpy as np

from cnls.data.sample import Floats
from cnls.models.problem.arrays import Problem, Solution
from cnls.models.problem.planes import intercepts_of, worst_violation

TOLERANCE = 1e-6


@dataclass(frozen=True)
class Certificate:
    """Three unit-free errors. A fit is optimal when each is at most 1e-6.

    max_violation: the worst breach of a constraint over all pairs, in standard deviations of y.
    gap: the objective's relative distance from the lower bound that the multipliers give.
    stationarity: how far the multipliers are from the conditions that make that bound valid.
    local: the problem is not convex, so the three prove a local optimum only.
    """

    max_violation: float
    gap: float
    stationarity: float
    local: bool = False

    @property
    def worst(self) -> float:
        return float(np.max([self.max_violation, self.gap, self.stationarity]))

    def passes(self, tolerance: float = TOLERANCE) -> bool:
        return self.worst <= tolerance


def certify(problem: Problem, solution: Solution, penalty: float = 0.0) -> Certificate:
    """Check a solution. `penalty` is M^2 psi'V psi, to check it for problem (4) instead."""
    f, beta, x = solution.f, solution.beta, problem.x
    lower, upper = problem.limits
    breaches = [worst_violation(x, f, beta), np.max(lower - beta), np.max(beta - upper)]
    if problem.through_origin:
        breaches.append(np.abs(intercepts_of(x, f, beta)).max())
    local = problem.spec.multiplicative
    if local:
        problem = problem.linearised(f)
    with np.errstate(over="ignore", invalid="ignore"):
        gap, stationarity = _duality_gap(problem, solution)
    objective = problem.objective(f, beta, solution.delta)
    scale = max(objective, problem.objective_floor)
    certificate = Certificate(
        float(np.max(breaches)), abs(gap + penalty) / scale, stationarity, local
    )
    # No loss is negative, so zero is a lower bound that needs no multipliers.
    from_zero = replace(certificate, gap=objective / scale, stationarity=0.0)
    return certificate if certificate.worst < from_zero.worst else from_zero


def _duality_gap(problem: Problem, solution: Solution) -> tuple[float, float]:
    """Return the objective less the dual value, summed term by term so that nothing cancels."""
    f, beta, x, size = solution.f, solution.beta, problem.x, problem.size
    point, plane = solution.point, solution.plane
    multipliers = np.maximum(solution.multipliers, 0)
    steps = x[point] - x[plane]
    gap = multipliers @ (f[plane] - f[point] + np.einsum("rp,rp->r", beta[plane], steps))

    def by_plane(values: Floats) -> Floats:
        return np.bincount(plane, multipliers * values, size).astype(float)

    mass = by_plane(np.ones(len(plane)))
    flow = np.bincount(point, multipliers, size) - mass
    pull = np.column_stack([by_plane(step) for step in steps.T])
    reach = np.column_stack([by_plane(np.abs(step)) for step in steps.T])
    if solution.origin_multipliers is not None and problem.through_origin:
        origin = solution.origin_multipliers
        gap -= origin @ intercepts_of(x, f, beta)
        flow, mass = flow + origin, mass + np.abs(origin)
        pull, reach = pull + origin[:, None] * x, reach + np.abs(origin[:, None] * x)
    rounding = 8 * np.finfo(float).eps * reach
    # Against the plane's own reach, a pull that only a very steep plane could use still counts.
    reach = np.maximum(reach / np.maximum(mass, 1e-300)[:, None], problem.nearest_gap)
    slope_gap, slope_error = _slope_terms(problem, beta, pull)
    loss_gap, loss_error = _loss_terms(problem, solution, flow)
    slope_error = ((slope_error - rounding) / reach).max(axis=1) / np.maximum(
        problem.site_weights, 1
    )
    return float(gap + slope_gap + loss_gap), float(np.max([slope_error.max(), loss_error]))


def _slope_terms(problem: Problem, beta: Floats, pull: Floats) -> tuple[float, Floats]:
    """Return what moving the slopes could gain, and the pull that no limit or ridge answers."""
    lower, upper = problem.limits
    gradient = pull - problem.ridge * beta
    strength = np.abs(gradient)
    room = np.where(gradient > 0, upper - beta, beta - lower)
    best_move = np.divide(
        strength, problem.ridge, np.full_like(beta, np.inf), where=problem.ridge > 0
    )
    move = np.minimum(room, best_move)
    plausible = 1 + np.abs(beta)
    unanswered = move > plausible
    move = np.minimum(move, plausible)
    gain = move * (strength - problem.ridge * move / 2)
    return float(gain.sum()), np.where(unanswered, strength, 0.0)


def _loss_terms(problem: Problem, solution: Solution, flow: Floats) -> tuple[float, float]:
    """Return the Fenchel gaps of the residuals, and the imbalance left in f and delta."""
    spec, weights, gain = problem.spec, problem.weights, problem.gain
    above, below = spec.loss_weights()
    residuals = problem.residuals(solution.f, solution.delta)
    if spec.loss != "quantile":
        slopes = weights * np.where(residuals > 0, above, below) * residuals
    else:
        slopes = 0 * weights if solution.loss_slopes is None else solution.loss_slopes
    # Spread each site's imbalance over its observations, so that the dual point is feasible.
    capacity = problem.by_site(weights * gain**2)
    imbalance = (flow - problem.by_site(gain * slopes)) / capacity
    slopes = slopes + weights * gain * imbalance[problem.site]
    if spec.loss != "quantile":
        conjugate = slopes**2 / (2 * weights * np.where(slopes > 0, above, below))
    else:
        slopes, conjugate = np.clip(slopes, -below * weights / 2, above * weights / 2), 0 * weights
    gap = np.sum(weights * spec.losses(residuals) / 2 + conjugate - slopes * residuals)
    left_f = np.abs(flow - problem.by_site(gain * slopes))
    left_delta = np.abs(slopes @ problem.z)
    typical = np.sqrt(np.average(residuals**2, weights=weights))
    # f and delta are within about a residual of their optimum.
    gap += typical * (left_f @ np.sqrt(problem.site_weights / capacity) + left_delta.sum())
    site_error = left_f / np.sqrt(capacity * np.maximum(problem.site_weights, 1))
    return float(gap), float(np.max([site_error.max(), *(left_delta / len(weights))]))
