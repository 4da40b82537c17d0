"""A convex QP as sparse matrices."""

from dataclasses import dataclass

import scipy.sparse as sp

from cnls.data.sample import Floats


@dataclass(eq=False)
class QuadraticProgram:
    """min x'Px / 2 + cx, with row_lower <= Ax <= row_upper and lower <= x <= upper."""

    P: sp.csc_matrix
    c: Floats
    A: sp.csr_matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
