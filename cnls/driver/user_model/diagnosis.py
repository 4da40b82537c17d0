"""Why a user's model has no answer: constraints in conflict, or an objective without end."""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

from cnls.driver.user_model.conflict import Conflict, listed
from cnls.driver.user_model.rounds import UserModelLoop
from cnls.driver.user_model.scaled_copy import ScaledCopy
from cnls.driver.user_model.solvers import Solvers
from cnls.solvers.bridge.qp import PyomoProgram
from cnls.solvers.features import MIXED_INTEGER_CONVEX
from cnls.solvers.monitor import Outcome

# The least gain of the standardised objective along a direction of unit size that is no rounding.
REAL_GAIN = 1e-5
UNBOUNDED = "The objective is unbounded"


def diagnosis(loop: UserModelLoop, solvers: Solvers, outcome: Outcome) -> str | None:
    """Return what is wrong with the model itself, or None if nothing is found."""
    copy = loop.open_copy()
    if copy.contradiction:
        return f"The model is infeasible: {copy.contradiction}."
    if names := Conflict(copy, solvers, loop.monitor).smallest():
        verb = "seems" if solvers.local else "is"
        return f"The model {verb} infeasible. These cannot all hold: {names}. Loosen or remove one."
    if solvers.local:
        diverged = outcome.solver_status in ("Diverging_Iterates", "unbounded")
        return (
            f"{UNBOUNDED}, as far as the solver can tell. Bound its variables." * diverged or None
        )
    # A direction knows nothing of SOS constraints, so there it only explains the solver's finding.
    if (loop.choices.ordered_sets or loop.choices.branches) and not loop.was_unbounded:
        return None
    runaway, moves_planes = _runaway(loop.open_copy())
    if runaway and moves_planes and loop.add_all_pairs():
        runaway, _ = _runaway(loop.open_copy())
    if runaway:
        return f"{UNBOUNDED}: it improves without end through {listed(runaway)}. Add a bound."
    return None


def _runaway(copy: ScaledCopy) -> tuple[list[str], bool]:
    """Return the variables that gain along a direction that no row or bound ends, and whether a
    plane moves with them."""
    program = PyomoProgram.of(copy.model, MIXED_INTEGER_CONVEX)
    if not program.c.any():
        return [], False
    every = sp.identity(len(program.c), format="csr")
    flat = sp.vstack([program.P, *(each.Q @ every[each.columns] for each in program.curvatures)])
    ended = sp.vstack(
        (program.A[np.isfinite(program.row_upper)], -program.A[np.isfinite(program.row_lower)])
    )
    box = np.column_stack((-1.0 * np.isinf(program.lower), 1.0 * np.isinf(program.upper)))
    cost = program.c / np.abs(program.c).max()
    found = linprog(cost, ended, np.zeros(ended.shape[0]), flat, np.zeros(flat.shape[0]), box)
    if not found.success or found.fun > -REAL_GAIN:
        return [], False
    origins = [copy.origins.get(each) for each in program.variables]
    gaining = [origins[k].name for k in np.flatnonzero(cost * found.x < -1e-9)]
    moved = (origins[k] for k in np.flatnonzero(found.x) if origins[k] is not None)
    return gaining, any(each.parent_component().name in ("fitted", "beta") for each in moved)
