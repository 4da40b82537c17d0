"""The certificate of an isotonic fit. It compares all rows itself, and trusts no list of pairs."""

from dataclasses import replace

import numpy as np

from cnls.data.sample import Floats
from cnls.models.problem.arrays import RESIDUAL_FLOOR
from cnls.models.problem.isotonic import IsotonicProblem, Point, running_sums
from cnls.models.problem.wild import WILD_DEVIATION, tame, tame_weights, typical_deviation
from cnls.proof.certificate import TOLERANCE, Certificate

# A quantile slope this near to an end of its range is at that end.
ROUNDING = 1e-12


def certify_isotonic(problem: IsotonicProblem, point: Point) -> Certificate:
    """The error bound is in the units of the residuals."""
    loss, order, unit = problem.loss, problem.order, unit_of(problem.y)
    f, lower, upper, multipliers = point
    violation = float(np.max(order.highest_below(f, order) - f)) / unit
    # Only a positive multiplier on a comparable pair gives a lower bound, so any other is dropped.
    multipliers = np.where(order.is_below(lower, upper), np.maximum(multipliers, 0), 0.0)
    multipliers /= unit ** (loss.degree - 1)
    sent, received = (np.bincount(end, multipliers, problem.size) for end in (lower, upper))
    residuals = (problem.y - f[problem.site]) / unit
    excess, unbalanced = _at_sites(problem, residuals, (sent - received).astype(float))
    excess += float(multipliers @ np.abs(f[upper] - f[lower])) / unit
    forces = problem.by_site(problem.weights * np.abs(residuals) ** (loss.degree - 1))
    forces += np.maximum(problem.by_site(problem.weights), 1.0) + sent + received
    stationarity = float(np.max(np.abs(unbalanced) / forces))

    # A row that dwarfs the others must not hide an error in their fit.
    weights = tame_weights(problem.weights)
    tamed = float(weights @ loss.values(np.clip(residuals, -WILD_DEVIATION, WILD_DEVIATION))) / 2
    floor = float(weights.sum()) * min(loss.sides) * RESIDUAL_FLOOR**loss.degree / 2
    size, objective = max(tamed, floor), float(problem.weights @ loss.values(residuals)) / 2
    if objective / size < max(excess / size, stationarity):
        # No loss is negative, so zero is a lower bound that needs no multipliers.
        excess, stationarity = objective, 0.0
    certificate = Certificate(violation, excess / size, stationarity, floored=tamed <= floor)
    if (curvature := loss.epigraph().curvature) and violation <= TOLERANCE:
        excess += float(np.finfo(float).eps) * size
        bound = unit * np.sqrt(2 * excess / (curvature * problem.weights.sum()))
        return replace(certificate, error_bound=float(bound))
    return certificate


def unit_of(y: Floats) -> float:
    """Return the standard deviation of y, which a few wild rows cannot inflate."""
    deviations = tame(y, typical_deviation(y))
    deviations = deviations - np.median(deviations)
    largest = np.abs(deviations).max()
    if largest <= 4 * np.finfo(float).eps * np.abs(np.median(y)):
        return float(np.abs(np.median(y))) or 1.0
    return float(largest * np.std(deviations / largest))


def _at_sites(problem: IsotonicProblem, residuals: Floats, held: Floats) -> tuple[float, Floats]:
    """The multipliers hold each site down by `held`. Return the most that the Lagrangian could
    fall if every site moved freely, and the part of each site's pull that is not balanced."""
    loss, weights = problem.loss, problem.weights
    if (slopes := loss.slopes(residuals)) is not None:
        unbalanced = problem.by_site(weights * slopes) - held
        stiffness = loss.epigraph().curvature * problem.by_site(weights)
        return float(np.sum(unbalanced**2 / stiffness)) / 2, unbalanced
    # Each row's slope is (share - below) / 2. The best bound gives the shares to the highest y.
    below = loss.sides[1]
    to_share = 2 * held + below * problem.by_site(weights)
    before = running_sums(weights, problem.site) - weights
    share = np.clip((to_share[problem.site] - before) / weights, 0, 1)
    share = np.where(np.minimum(share, 1 - share) < ROUNDING, share.round(), share)
    unbalanced = (problem.by_site(weights * share) - to_share) / 2
    excess = weights @ (((residuals > 0) - share) * residuals) / 2
    return float(excess + np.abs(unbalanced).sum()), unbalanced
