"""How far the fitted values can be from the optimal ones, given the certificate.

Let a loss have curvature at least c in each residual. At a feasible point, half the objective
exceeds its minimum by at least c / 2 times the weighted sum of squared differences from the optimal
fitted values. The gap bounds that excess, and so does the objective itself.
"""

import numpy as np

from cnls.models.problem.arrays import Problem, Solution
from cnls.proof.certificate import TOLERANCE, Certificate

# Multipliers that leave more than this unbalanced give no lower bound worth the name.
USABLE_ERROR = 1e-2


def error_bound(problem: Problem, solution: Solution, certificate: Certificate) -> float | None:
    """Return a bound on the weighted root-mean-square distance, in the units of the residuals.

    There is none for a loss without curvature, for a point that is not feasible, or far from the
    optimum of a problem that is not convex.
    """
    curvature = problem.loss.epigraph().curvature
    if not curvature or not certificate.max_violation <= TOLERANCE:
        return None
    if certificate.local and not certificate.passes(USABLE_ERROR):
        return None
    point, weight = (solution.f, solution.beta, solution.delta), problem.weights.sum()
    size = problem.objective_size(*point)
    # The gap counts each unbalanced force over a plausible move. Allow it a deviation of y more.
    unit = problem.resolution(solution.f, solution.delta)
    excess = certificate.gap * size + certificate.stationarity * weight * unit**2
    objective = problem.objective(*point)
    if not (certificate.stationarity <= USABLE_ERROR and excess < objective):
        excess = objective
    # Neither is known more closely than the rounding of the objective.
    bound = np.sqrt(2 * (excess + np.finfo(float).eps * size) / (curvature * weight))
    return float(bound) if np.isfinite(bound) else None
