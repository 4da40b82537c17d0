"""PIQP, a proximal interior-point method."""

from typing import Any

import numpy as np

from cnls.data.sample import Floats
from cnls.solvers.backends.base import MatrixBackend, Request, Verdict

CONDITIONS = {
    "PIQP_SOLVED": "optimal",
    "PIQP_MAX_ITER_REACHED": "maxIterations",
    "PIQP_PRIMAL_INFEASIBLE": "infeasible",
    "PIQP_DUAL_INFEASIBLE": "unbounded",
    "PIQP_NUMERICS": "other",
}


class Piqp(MatrixBackend):
    """It has no time limit and one thread, so the driver watches the clock between rounds."""

    name = package = "piqp"

    def check_options(self, request: Request) -> None:
        self._solver(request)

    def _solver(self, request: Request) -> Any:
        import piqp

        solver = piqp.SparseSolver()
        defaults = {
            "verbose": request.verbose,
            "eps_abs": request.accuracy,
            "eps_rel": request.accuracy / 100,
            "eps_duality_gap_abs": request.accuracy,
            "eps_duality_gap_rel": request.accuracy,
        }
        self.set_attributes(solver.settings, {**defaults, **request.options})
        return solver

    def solve_matrices(self, program: Any, request: Request) -> tuple[Verdict, Floats, Floats]:
        solver = self._solver(request)
        low, high = program.row_lower, program.row_upper
        equal = low == high
        unequal = ~equal & (np.isfinite(low) | np.isfinite(high))
        solver.setup(
            program.P, program.c, program.A[equal].tocsc(), high[equal],
            program.A[unequal].tocsc(), low[unequal], high[unequal], program.lower, program.upper,
        )  # fmt: skip
        raw = solver.solve().name
        result, duals = solver.result, np.zeros(len(low))
        duals[equal], duals[unequal] = -result.y, result.z_l - result.z_u
        return Verdict(CONDITIONS.get(raw, "error"), raw), np.array(result.x), duals
