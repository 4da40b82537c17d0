"""A direction in which a model's objective improves without end."""

import numpy as np
import scipy.sparse as sp

from cnls.driver.user_model.scaled_copy import ScaledCopy
from cnls.errors import InputError
from cnls.solvers.bridge.qp import PyomoProgram
from cnls.solvers.features import MIXED_INTEGER_CONVEX

# The least gain along a direction of unit size, for costs of at most 1, that is no rounding.
REAL_GAIN = 1e-5


def runaway(copy: ScaledCopy, planes_move: bool) -> list[str]:
    """Return the variables that gain along a direction that no row or bound ends, if there is one.

    Unless `planes_move`, no pair that the copy lacks could end it either. SOS constraints are left
    out of account.
    """
    from scipy.optimize import linprog

    try:
        program = PyomoProgram.of(copy.model, MIXED_INTEGER_CONVEX)
    except InputError:  # only a convex quadratic model has such directions
        return []
    if not program.c.any():
        return []
    origins = [copy.origins.get(each) for each in program.variables]
    every = sp.identity(len(program.c), format="csr")
    flat = sp.vstack([program.P, *(each.Q @ every[each.columns] for each in program.curvatures)])
    ended = sp.vstack(
        (program.A[np.isfinite(program.row_upper)], -program.A[np.isfinite(program.row_lower)])
    )
    box = np.column_stack((-1.0 * np.isinf(program.lower), 1.0 * np.isinf(program.upper)))
    if not planes_move:
        names = [None if each is None else each.parent_component().name for each in origins]
        box[[name in ("fitted", "beta") for name in names]] = 0
    cost = program.c / np.abs(program.c).max()
    found = linprog(cost, ended, np.zeros(ended.shape[0]), flat, np.zeros(flat.shape[0]), box)
    if not found.success or found.fun > -REAL_GAIN:
        return []
    return [origins[k].name for k in np.flatnonzero(cost * found.x < -1e-9)]
