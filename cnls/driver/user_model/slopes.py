"""Minimum-norm slopes for a user's model, on the planes that its objective and rows leave free."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from cnls.data.sample import Floats
from cnls.driver.standardised import Standardised
from cnls.driver.user_model.scaled_copy import ScaledCopy
from cnls.models.formulations.formulation import Reading
from cnls.proof.kkt import breach
from cnls.proof.slopes import least_norm_slopes
from cnls.solvers.bridge.qp import interval, only_objective

# The fitted values have the shape only to the solver's accuracy, so the rows that state the shape,
# and the slacks' bounds, get more room than the user's rows. Both are in standardised units.
SHAPE_ROWS = ("afriat", "own_plane", "first_block", "penalty_block")
SHAPE_ROOM, ROOM = 1e-7, 1e-9

Move = tuple[Any, float, float]  # a variable, its value from the solver, and its new value


def small_slopes(data: Standardised, standardised: Reading) -> Floats:
    """Return, in the user's units, the smallest slopes that support the fitted values."""
    problem, sign = data.problem, data.spec.sign
    first = np.unique(problem.site, return_index=True)[1]
    f, beta = sign * standardised.f[first], sign * standardised.beta[first]
    return sign * least_norm_slopes(problem, f, beta)[problem.site] * data.scaling.slope_scale + 0.0


def tilt_planes(copy: ScaledCopy, beta: Floats, y_scale: float) -> list[Move]:
    """Give the slopes `beta` to each plane that is free to take them, and return the moves."""
    moves = _moves(copy.source, beta)
    plane_of = {id(move[0]): j for j, own in moves.items() for move in own}
    held = _held_by_objective(copy, moves) | _held_by_bounds(moves, SHAPE_ROOM * y_scale)
    moves = {j: own for j, own in moves.items() if j not in held}
    limits = [
        (row, breach(row) + size * (SHAPE_ROOM if _name(row) in SHAPE_ROWS else ROOM))
        for row, _, size in copy.rows
    ]
    for own in moves.values():
        for variable, _, new in own:
            if not variable.fixed:
                variable.set_value(new, skip_validation=True)
    while True:
        broken = (row for row, limit in limits if breach(row) > limit)
        planes = {plane_of.get(id(v), -1) for row in broken for v in identify_variables(row.body)}
        if not planes & moves.keys():
            return [move for own in moves.values() for move in own]
        for j in planes & moves.keys():
            undo(moves.pop(j))


def undo(moves: Iterable[Move]) -> None:
    for variable, old, _ in moves:
        variable.set_value(old, skip_validation=True)


def _name(part: Any) -> str:
    return part.parent_component().local_name


def _moves(model: Any, beta: Floats) -> dict[int, list[Move]]:
    """Return each plane's changes: its slopes, and the intercept or slacks that offset them."""
    x, sign = model._cnls.sample.x, model._cnls.spec.sign
    old = np.array([[model.beta[j, p].value for p in model.P] for j in model.I])
    tilt, moves = beta - old, defaultdict(list)
    for j in model.I:
        for k, p in enumerate(model.P):
            moves[j].append((model.beta[j, p], float(old[j, k]), float(beta[j, k])))
    if model._cnls.formulation.name != "original":
        for (i, j), s in model.s.items():
            moves[j].append((s, s.value, s.value - sign * float((x[j] - x[i]) @ tilt[j])))
    elif isinstance(model.alpha, pyo.Var):
        for j, alpha in model.alpha.items():
            moves[j].append((alpha, alpha.value, alpha.value - float(x[j] @ tilt[j])))
    return moves


def _held_by_objective(copy: ScaledCopy, moves: dict[int, list[Move]]) -> set[int]:
    """The objective of (4) is linear in slopes and slacks, but there a plane's changes cancel."""
    parts = generate_standard_repn(only_objective(copy.source).expr, quadratic=False)
    curved = set(map(id, parts.nonlinear_vars))
    costs = dict(zip(map(id, parts.linear_vars), parts.linear_coefs, strict=True))
    held = set()
    for j, own in moves.items():
        effect = sum(costs.get(id(variable), 0.0) * (new - old) for variable, old, new in own)
        if abs(effect) > 1e-11 * copy.objective_scale or any(id(m[0]) in curved for m in own):
            held.add(j)
    return held


def _held_by_bounds(moves: dict[int, list[Move]], slack_room: float) -> set[int]:
    def is_allowed(variable: Any, old: float, new: float) -> bool:
        low, high = (old, old) if variable.fixed else interval(*variable.bounds)
        return max(low - new, new - high) <= (slack_room if _name(variable) == "s" else 0.0)

    return {j for j, own in moves.items() if not all(is_allowed(*move) for move in own)}
