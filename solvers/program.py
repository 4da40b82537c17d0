"""A convex quadratic program as sparse matrices."""

from dataclasses import KW_ONLY, dataclass, field

import scipy.sparse as sp

from cnls.data.sample import Floats, Ints


@dataclass(eq=False)
class Curvature:
    """Adds v'Qv / 2 to a row of A, where v is x[columns]. The row has one end, and is convex."""

    row: int
    columns: Ints
    Q: sp.csc_matrix


@dataclass(eq=False)
class QuadraticProgram:
    """min x'Px / 2 + cx, with row_lower <= Ax <= row_upper and lower <= x <= upper.

    The last three fields are empty unless the solver declares that it takes them. An ordered set
    is its level and its columns in order: at most that many are not zero, and they are adjacent.
    """

    P: sp.csc_matrix
    c: Floats
    A: sp.csr_matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    _: KW_ONLY
    curvatures: list[Curvature] = field(default_factory=list)
    integers: list[int] = field(default_factory=list)
    ordered_sets: list[tuple[int, list[int]]] = field(default_factory=list)
