"""Clarabel, an interior-point method for conic problems."""

from typing import Any

import numpy as np

from cnls.data.sample import Floats
from cnls.errors import InputError
from cnls.solvers.backends.base import MatrixBackend, Request, Verdict
from cnls.solvers.backends.retries import Retry, solve_with_retries
from cnls.solvers.features import Feature

CONDITIONS = {
    "Solved": "optimal",
    "MaxIterations": "maxIterations",
    "MaxTime": "maxTimeLimit",
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "AlmostDualInfeasible": "unbounded",
}
# The duals' curvature, 1 / M^2, is no larger than the default regularisation of 1e-8.
RETRIES = (Retry({"static_regularization_constant": 1e-6}), Retry(scale=1e2), Retry(scale=1e-2))


class Clarabel(MatrixBackend):
    name = package = "clarabel"
    solves = "convex QPs, also with convex quadratic constraints"
    takes = frozenset({Feature.QUADRATIC_ROWS})

    def check_options(self, request: Request) -> None:
        self._settings(request)

    def _settings(self, request: Request) -> Any:
        import clarabel

        settings = clarabel.DefaultSettings()
        defaults = {
            "verbose": request.verbose,
            "time_limit": request.time_limit or np.inf,
            "max_threads": request.threads or 0,
            **dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), request.accuracy / 10),
        }
        self.set_attributes(settings, {**defaults, **request.options})
        return settings

    def solve_matrices(self, program: Any, request: Request) -> tuple[Verdict, Floats, Floats]:
        return solve_with_retries(self._run, program, request, RETRIES)

    def _run(self, program: Any, request: Request) -> tuple[Verdict, Floats, Floats]:
        import clarabel
        import scipy.sparse as sp

        from cnls.solvers.backends.cones import Cone

        # Clarabel has no bounds, and wants each side of a row as `a x + slack = b`.
        rows = sp.vstack((program.A, sp.identity(len(program.c))), format="csr")
        low = np.r_[program.row_lower, program.lower]
        high = np.r_[program.row_upper, program.upper]
        curved = [Cone.of(program, each) for each in program.curvatures]
        for each in curved:
            low[each.row], high[each.row] = -np.inf, np.inf
        equal = low == high
        sides = [
            np.flatnonzero(m) for m in (equal, ~equal & (high < np.inf), ~equal & (low > -np.inf))
        ]
        chosen = np.concatenate(sides)
        sign = np.repeat([1.0, 1.0, -1.0], [len(side) for side in sides])
        blocks = [sp.diags(sign) @ rows[chosen], *(each.matrix for each in curved)]
        bounds = [np.where(sign > 0, high[chosen], -low[chosen]), *(each.bound for each in curved)]
        matrix, bound = sp.vstack(blocks, format="csc"), np.concatenate(bounds)
        equalities = len(sides[0])
        cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(sign) - equalities)]
        cones += [clarabel.SecondOrderConeT(len(each.bound)) for each in curved]
        settings, hessian = self._settings(request), sp.triu(program.P, format="csc")
        try:
            solver = clarabel.DefaultSolver(hessian, program.c, matrix, bound, cones, settings)
        except Exception as error:  # Clarabel reports bad settings as a bare Exception
            raise InputError(f"Clarabel refused its input: {error}. Check its options.") from None
        result = solver.solve()
        of_rows, *of_cones = np.split(np.array(result.z), np.cumsum([*map(len, bounds)])[:-1])
        duals = np.bincount(chosen, -sign * of_rows, len(low)).astype(float)
        for each, multipliers in zip(curved, of_cones, strict=True):
            duals[each.row] = each.row_dual(multipliers)
        raw = str(result.status)
        return (
            Verdict(CONDITIONS.get(raw, "other"), raw),
            np.array(result.x),
            duals[: len(program.row_lower)],
        )
