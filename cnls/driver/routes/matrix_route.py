"""Small plain fits: the relaxation loop around PIQP, with neither Pyomo nor Numba to load."""

import numpy as np

from cnls.driver.loop import RelaxationLoop
from cnls.models.formulations.formulation import Reading
from cnls.models.problem.kinds import Takes
from cnls.solvers.backends.base import Verdict
from cnls.solvers.backends.piqp import Piqp


class MatrixRoute(RelaxationLoop):
    """Problem (1) in the variables f and beta, for plain least squares."""

    nonlinear = False
    takes: Takes = ()

    def solve_model(self) -> Verdict:
        import scipy.sparse as sp

        from cnls.solvers.program import QuadraticProgram

        x, (n, m), (point, plane) = self.sample.x, self.sample.x.shape, self.pairs
        count, free = len(point), np.full(n, np.inf)
        entries = np.column_stack((np.ones(count), -np.ones(count), x[plane] - x[point]))
        columns = np.column_stack((point, plane, n + m * plane[:, None] + np.arange(m)))
        rows = np.repeat(np.arange(count), m + 2)
        lower, upper = self.spec.slope_limits(m)
        program = QuadraticProgram(
            P=sp.diags(1.0 * (np.arange(n + n * m) < n), format="csc"),
            c=np.r_[-self.sample.y, np.zeros(n * m)],
            A=sp.csr_matrix(
                (self.spec.sign * entries.ravel(), (rows, columns.ravel())), (count, n + n * m)
            ),
            row_lower=np.full(count, -np.inf),
            row_upper=np.zeros(count),
            lower=np.r_[-free, np.tile(lower, n)],
            upper=np.r_[free, np.tile(upper, n)],
        )
        verdict, values, duals = Piqp().solve_matrices(program, self.request())
        self._answer = Reading(values[:n], values[n:].reshape(n, m), -duals)
        return verdict

    def read(self) -> Reading:
        return self._answer

    def add_pairs(self, pairs: list[tuple[int, int]]) -> None:
        """The matrices are written from `self.pairs` in each round."""
