"""Solving a QP again, with other settings or in other units, when a solver stalls.

Interior-point methods stall where the Hessian spans many orders, as in the duals at a large M,
and where slopes are not unique. No one setting suits every problem, but one of a few does.
"""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cnls.data.sample import Floats
from cnls.solvers.backends.base import Request, Verdict

Answer = tuple[Verdict, Floats, Floats]

# Ends that another attempt would not change: success, or a limit that the user set.
FINAL = ("optimal", "maxIterations", "maxTimeLimit")


@dataclass(frozen=True)
class Retry:
    """Solver options, and a factor on x and the objective that leaves the duals as they are."""

    options: Mapping[str, Any] = field(default_factory=dict)
    scale: float = 1.0


def solve_with_retries(
    run: Callable[[Any, Request], Answer], program: Any, request: Request, retries: Iterable[Retry]
) -> Answer:
    """Return the first answer that the solver calls optimal, or else the one nearest to that.

    The request's own options win over a retry's, and all attempts share its time limit.
    """
    started = time.perf_counter()
    best = run(program, request)
    if best[0].condition in FINAL:
        return best
    had_point = best[0].has_point
    for retry in retries:
        left = request.time_limit and request.time_limit - (time.perf_counter() - started)
        if left is not None and left <= 0:
            break
        again = replace(request, options={**retry.options, **request.options}, time_limit=left)
        verdict, x, duals = run(_rescaled(program, retry.scale), again)
        answer = verdict, x / retry.scale, duals
        if verdict.condition == "optimal":
            return answer
        # Only a solution overturns a finding that the model is infeasible or unbounded.
        if had_point and _error(program, answer) < _error(program, best):
            best = answer
    return best


def _rescaled(program: Any, scale: float) -> Any:
    bounds = ("row_lower", "row_upper", "lower", "upper")
    scaled = {name: scale * getattr(program, name) for name in bounds}
    curvatures = [replace(each, Q=each.Q / scale) for each in program.curvatures]
    return replace(program, P=program.P / scale, curvatures=curvatures, **scaled)


def _error(program: Any, answer: Answer) -> float:
    """Return the worst of the infeasibility, the dual infeasibility and the duality gap."""
    verdict, x, row_duals = answer
    if not verdict.has_point or not np.isfinite(np.r_[x, row_duals]).all():
        return np.inf
    values, forces = np.r_[program.A @ x, x], program.P @ x + program.c - program.A.T @ row_duals
    for each in program.curvatures:
        slopes = each.Q @ x[each.columns]
        values[each.row] += slopes @ x[each.columns] / 2
        forces[each.columns] -= row_duals[each.row] * slopes
    duals = np.r_[row_duals, forces]
    above = values - np.r_[program.row_lower, program.lower]
    below = np.r_[program.row_upper, program.upper] - values
    room = np.where(duals > 0, above, below)
    bounded = np.isfinite(room)
    gap = np.abs(duals[bounded] * room[bounded]).sum()
    return float(np.max(np.r_[-above, -below, np.abs(duals[~bounded]), gap]))
