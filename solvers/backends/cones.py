"""Convex quadratic rows as second-order cones."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from cnls.data.sample import Floats
from cnls.solvers.program import Curvature, QuadraticProgram


@dataclass(frozen=True)
class Cone:
    """`bound - matrix x` is in the cone. `side` is 1 for a row's upper end, -1 for its lower."""

    row: int
    side: int
    matrix: sp.csr_matrix
    bound: Floats

    @classmethod
    def of(cls, program: QuadraticProgram, curvature: Curvature) -> "Cone":
        """With w the room that the linear part leaves, |Fx|^2 <= 2w is a rotated cone."""
        row = curvature.row
        side = 1 if np.isfinite(program.row_upper[row]) else -1
        end = program.row_upper[row] if side > 0 else -program.row_lower[row]
        root = _root(side * curvature.Q)
        spread = sp.identity(len(program.c), format="csr")[curvature.columns]
        linear = side * program.A[row] / np.sqrt(2)
        bound = np.r_[(end + 1) / np.sqrt(2), (end - 1) / np.sqrt(2), np.zeros(root.shape[0])]
        return cls(row, side, sp.vstack((linear, linear, root @ spread), format="csr"), bound)

    def row_dual(self, multipliers: Floats) -> float:
        return float(-self.side * (multipliers[0] + multipliers[1]) / np.sqrt(2))


def _root(hessian: sp.csc_matrix) -> sp.csr_matrix:
    """Return F with F'F equal to a positive semidefinite matrix."""
    if hessian.count_nonzero() == np.count_nonzero(hessian.diagonal()):
        return sp.diags(np.sqrt(hessian.diagonal()), format="csr")
    values, vectors = np.linalg.eigh(hessian.toarray())
    kept = values > 1e-14 * values[-1]
    return sp.csr_matrix((vectors[:, kept] * np.sqrt(values[kept])).T)
