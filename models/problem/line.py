"""The best single plane: the model's own loss, error, z and plane rows, with no penalty."""

from typing import Any

import numpy as np

from cnls.data.sample import Floats
from cnls.errors import InputError, NotCertifiedError
from cnls.models.problem.arrays import Problem
from cnls.models.problem.plane_rows import PlaneRows

MAX_STEPS = 100
# Among slopes that fit equally well, as those of collinear inputs do, this picks the smallest.
TIE_BREAK = 1e-10
# A plane that falls to this share of the mean of y may be positive by rounding alone.
LEAST_LEVEL = 1e-12


def best_plane(problem: Problem) -> tuple[float, Floats]:
    """Return the intercept and slopes of the concave function, for a standardised problem."""
    design = np.column_stack((np.ones(problem.size), problem.x))
    if not problem.spec.multiplicative:
        plane = _solve(problem, design)
    else:
        plane = _descend(problem, design)
    return float(plane[0]), np.clip(plane[1 : design.shape[1]], *problem.limits)


def _descend(problem: Problem, design: Floats) -> Floats:
    """Take Gauss-Newton steps, each halved until it gains."""
    width, sign = design.shape[1], problem.spec.sign

    def loss(plane: Floats) -> float:
        f = design @ plane[:width]
        values = problem.loss.values(problem.residuals(f, plane[width:]))
        return float(problem.weights @ values) if (sign * f > 0).all() else np.inf

    best = np.r_[*positive_plane(problem), np.zeros(problem.z.shape[1])]
    for _ in range(MAX_STEPS):
        move, least = _solve(problem.linearised(design @ best[:width]), design) - best, loss(best)
        steps = (best + move / 2**k for k in range(20))
        best = next((each for each in steps if loss(each) < least), best)
        if not loss(best) < least * (1 - 1e-12):
            break
    return best


def positive_plane(problem: Problem) -> tuple[float, Floats]:
    """Return the intercept and slopes of a plane that obeys the rows, near the mean of y."""
    x, sign = problem.x, problem.spec.sign
    mean = float(np.average(problem.y, weights=problem.weights))
    intercept, slopes = sign * mean, np.zeros(x.shape[1])
    if (sign * problem.rows.inequalities.intercept > 0).any():
        direction = positive_direction(x, *problem.rows.mirrored(sign).limits)
        intercept, slopes = 0.0, sign * direction * mean / (x @ direction).mean()
    alpha, beta = problem.rows.project(np.array([intercept]), slopes[None])
    rows, ball = problem.rows.inequalities, problem.rows.ball
    for _ in range(MAX_STEPS if ball else 1):
        if (sign * (alpha + x @ beta[0])).min() > LEAST_LEVEL * mean:
            break
        flattest = _flattest_positive_plane(problem, rows, mean)
        alpha, beta = problem.rows.project(*flattest)
        if ball:  # its tangent keeps the next answer nearer
            tangent = ball.curvature * flattest[1] / max(ball.norms(flattest[1])[0], 1.0)
            rows = PlaneRows.join((rows, PlaneRows.of(tangent, bound=1.0)), x.shape[1])
    return float(alpha[0]), beta[0]


def _flattest_positive_plane(
    problem: Problem, rows: PlaneRows, mean: float
) -> tuple[Floats, Floats]:
    """Raise the plane's lowest value toward the mean; then lower its highest, at half of that."""
    from scipy.optimize import linprog

    ones = np.ones((problem.size, 1))
    heights = problem.spec.sign * np.column_stack((ones, problem.x))
    own = np.column_stack((rows.intercept, rows.slopes, 0 * rows.bound))
    last, free = np.eye(own.shape[1])[-1], (None, None)
    matrix = np.vstack((own, np.c_[-heights, ones], last))
    lowest = linprog(-last, matrix, np.r_[rows.bound / mean, 0 * ones[:, 0], 1], bounds=free)
    if not lowest.success or lowest.x[-1] <= 1e-12:
        names = np.array(problem.terms[0].sample.x_names)[rows.slopes.any(axis=0)].tolist()
        raise InputError(
            f"A multiplicative error takes the logarithm of f, but with {problem.spec.returns} "
            f"returns the conditions on the slopes of {', '.join(map(repr, names))} leave no plane "
            "that is positive in every row. Widen them, or use variable returns."
        )
    matrix = np.vstack((own, np.c_[-heights, 0 * ones], np.c_[heights, -ones]))
    sides = np.r_[rows.bound / mean, -lowest.x[-1] / 2 * ones[:, 0], 0 * ones[:, 0]]
    flattest = linprog(last, matrix, sides, bounds=free)
    usable = flattest.success and (heights @ flattest.x[:-1]).min() > 0
    plane = mean * (flattest if usable else lowest).x
    return plane[:1], plane[None, 1:-1]


def positive_direction(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """Return slope signs, within the limits, whose plane through the origin is never negative."""
    rising = (x >= 0).all(axis=0) & (upper > 0)
    return np.where(rising, 1.0, np.where((x <= 0).all(axis=0) & (lower < 0), -1.0, 0.0))


def _solve(problem: Problem, design: Floats) -> Floats:
    """Return the intercept, slopes and delta that minimise an additive problem's loss."""
    ball, slopes = problem.rows.ball, slice(1, design.shape[1])
    plane = _penalised(problem, design, 0 * design[0, slopes])
    if ball is None or ball.norms(plane[slopes]) <= 1:
        return plane
    from scipy.optimize import brentq

    # The ball's multiplier acts as a ridge. Find the one that brings the slopes to its surface.
    def at(power: float) -> Floats:
        return _penalised(problem, design, 10**power * problem.weights.sum() * ball.curvature)

    def slack(power: float) -> float:
        return float(ball.slack(at(power)[slopes]))

    power = float(np.log10(np.abs(plane[slopes]).clip(max=ball.radii).max()))
    step = 1 if slack(power) < 0 else -1
    for _ in range(MAX_STEPS):
        if step * slack(power + step) >= 0:
            return at(brentq(slack, power, power + step, xtol=1e-10))
        power += step
    return at(power)


def _penalised(problem: Problem, design: Floats, ridge: Floats) -> Floats:
    """Solve without the ball, and with a further curvature in each slope."""
    import scipy.sparse as sp

    form, weights, y = problem.loss.epigraph(), problem.weights, problem.y
    trend = sp.csr_array(design[problem.site] * problem.gain[:, None])
    fitted = sp.hstack((trend, problem.sparse_z), format="csr")
    width, excesses = fitted.shape[1], len(y) * bool(form.rows)
    curvature = form.curvature * (fitted.T @ (fitted * weights[:, None]))
    curvature += TIE_BREAK * weights.sum() * sp.eye_array(width)
    curvature += sp.diags_array(np.r_[0, ridge, np.zeros(width - design.shape[1])])
    of_excess = weights[:excesses]
    hessian = sp.block_diag((curvature, sp.diags_array(form.excess_curvature * of_excess)))
    pull = fitted.T @ (weights * (form.curvature * y + form.slope))
    rows, own = problem.rows, np.zeros((len(problem.rows), width))
    size = np.maximum(np.abs(rows.bound), 1)  # a far limit must not set the solver's scale
    own[:, : design.shape[1]] = np.column_stack((rows.intercept, rows.slopes)) / size[:, None]
    bound = rows.bound / size
    of_plane = sp.hstack((own, sp.csr_array((len(rows), excesses))), format="csr")
    of_loss = [sp.hstack((-side * fitted, -sp.eye_array(excesses))) for side, _ in form.rows]
    margins = [margin - side * y for side, margin in form.rows]
    answer = _quadratic_program(
        hessian, np.r_[-pull, form.excess_slope * of_excess],
        of_plane[rows.equal], bound[rows.equal], sp.vstack((of_plane[~rows.equal], *of_loss)),
        np.concatenate([bound[~rows.equal], *margins]),
    )  # fmt: skip
    return answer[:width]


def _quadratic_program(
    hessian: Any, linear: Floats, equal: Any, values: Floats, at_most: Any, bounds: Floats
) -> Floats:
    import piqp
    import scipy.sparse as sp

    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-11
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-12
    hessian, equal, at_most = map(sp.csc_matrix, (hessian, equal, at_most))
    solver.setup(hessian, linear, equal, values, at_most, None, bounds)
    solver.solve()
    info = solver.result.info
    absolute = info.primal_res, info.dual_res, info.duality_gap
    relative = info.primal_res_rel, info.dual_res_rel, info.duality_gap_rel
    if not np.fmin(absolute, relative).max() < 1e-7:
        raise NotCertifiedError(
            "The best linear fit, which smooth pulls toward, could not be found. Look for extreme "
            "values in the data, or use ridge."
        )
    return np.array(solver.result.x)
