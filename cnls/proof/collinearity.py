"""Forces along the directions in which nearly collinear columns barely differ.

A fit can move very far in such a thin direction, so a force that is tiny in every column can still
hide a large gain. Here forces are measured in coordinates in which the columns are orthonormal.
"""

import numpy as np

from cnls.data.sample import Flags, Floats
from cnls.models.problem.arrays import Problem, Solution
from cnls.models.problem.basis import THIN
from cnls.models.problem.planes import intercepts_of

# Forces below this are not worth a search for the rows that would answer them.
NEGLIGIBLE = 1e-9


def thin_directions(problem: Problem, with_z: bool) -> tuple[Floats, Floats, Flags]:
    """Return the principal directions of the columns as rows, their spreads, and which are thin."""
    root = np.sqrt(problem.tame_weights / problem.tame_weights.sum())
    constant = root * (problem.gain if with_z else 1.0)
    columns = problem.x[problem.site] * constant[:, None]
    if with_z:
        columns = np.column_stack((columns, problem.context * root[:, None], constant))
        columns = problem.beyond_dummies(columns, root)
        columns, constant = columns[:, :-1], columns[:, -1]
    if not problem.rows.is_origin.any() and constant @ constant > 1e-20:
        columns -= np.outer(constant, constant @ columns / (constant @ constant))
    # A penalty resists a move as the data would.
    curvature = np.r_[problem.slope_curvature, np.zeros(columns.shape[1] - problem.x.shape[1])]
    resistance = np.linalg.qr(np.vstack((columns, np.diag(np.sqrt(curvature)))), mode="r")
    _, spreads, directions = np.linalg.svd(resistance)
    rounding = max(problem.rounding, 1e-14 * np.abs(columns).max())
    return directions, spreads, (rounding < spreads) & (spreads < THIN)


def thin_imbalances(
    problem: Problem, solution: Solution, pull: Floats, resistance: Floats, rounding: Floats,
    loss_slopes: Floats,
) -> dict[str, float]:  # fmt: skip
    """Return the largest such force on one plane, and that on delta and all planes together."""
    errors = {"collinear inputs": 0.0, "collinear z": 0.0}
    if (basis := _orthonormal(problem, with_z=False)) is not None:
        normals, blocked = _blocking_rows(problem, solution)
        load = np.maximum(problem.site_weights, 1)
        noise = np.linalg.norm(rounding @ np.abs(basis), axis=1)
        sizes = (np.linalg.norm(pull @ basis, axis=1) - noise) / load
        for j in np.flatnonzero(sizes > NEGLIGIBLE):
            left = _unanswered(pull[j] @ basis, normals[blocked[j]] @ basis)
            sizes[j] = (left - noise[j]) / load[j]
        errors["collinear inputs"] = sizes.max()
    if problem.z.size and (basis := _orthonormal(problem, with_z=True)) is not None:
        normals, blocked = _blocking_rows(problem, solution)
        root = np.sqrt(problem.tame_weights)
        loss_slopes = root * problem.beyond_dummies((loss_slopes / root)[:, None], root)[:, 0]
        forces, x = problem.by_site(problem.gain * loss_slopes), problem.x
        on_level, on_slopes = _push_of_intercept_rows(problem, solution)
        if not problem.rows.is_origin.any():
            share = root * problem.beyond_dummies(root[:, None], root)[:, 0]
            share = problem.site_weights if problem.dummies is None else problem.by_site(share)
            forces = forces - (forces.sum() - on_level) * share / share.sum()
        tilt = forces @ x - on_slopes - resistance.sum(axis=0)
        answers = normals[blocked.any(axis=0)] @ basis[: x.shape[1]]
        left = _unanswered(np.r_[tilt, loss_slopes @ problem.context] @ basis, answers)
        errors["collinear z"] = left / problem.tame_weights.sum()
    return errors


def _push_of_intercept_rows(problem: Problem, solution: Solution) -> tuple[float, Floats]:
    """Return the force that the inequalities on intercepts answer, if all planes move together."""
    rows = problem.rows.general
    if solution.row_multipliers is None or not len(rows):
        return 0.0, np.zeros(problem.x.shape[1])
    pushes = np.maximum(solution.row_multipliers, 0).sum(axis=0)
    pushes *= (rows.intercept != 0) & ~rows.equal
    return float(pushes @ rows.intercept), pushes @ rows.slopes


def _orthonormal(problem: Problem, with_z: bool) -> Floats | None:
    """Return the moves that each change the fit by one, as columns; None if none is thin."""
    if problem.x.shape[1] == 1 and not with_z:
        return None
    directions, spreads, thin = thin_directions(problem, with_z)
    return directions.T / np.maximum(spreads, spreads[thin].min()) if thin.any() else None


def _blocking_rows(problem: Problem, solution: Solution) -> tuple[Floats, Flags]:
    """Return the rows on slopes alone, and for each plane those near enough to stop a long move."""
    rows, beta = problem.rows.inequalities, solution.beta
    rows = rows[rows.intercept == 0]
    slack = rows.slack(intercepts_of(problem.x, solution.f, beta), beta)
    return rows.slopes, slack <= (1 + np.abs(beta).max(axis=1))[:, None]


def _unanswered(force: Floats, normals: Floats) -> float:
    """Return the size of what is left of a force when the rows push back as best they can."""
    if not len(normals) or not np.isfinite(force).all():
        return float(np.linalg.norm(force))
    from scipy.optimize import nnls

    normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    try:
        return float(np.linalg.norm(force - nnls(normals.T, force)[0] @ normals))
    except RuntimeError:
        return float(np.linalg.norm(force))
