"""The matrices of problems (4) and (6), from the closed forms of Proposition 2.

Observations count from 0, so the paper's block 1 is block 0 here. One scaling holds throughout:

    F_1 = A_1^-1 X_1,    F_i = M (X_1 - A_1 A_i^-1 X_i),    c = -(y - mean y)' F_1,

so that F'F = Q + M^2 V and epsilon = y - mean y - F_1 psi. With g_i = X_i psi, that is
g_ij = (x_j - x_i) beta_j + s_ij, Proposition 2(d) makes row j of block i, over M,

    g_1j + g_i1 - g_ij  (j not 1 or i),      g_1i + g_i1  (j = i),      g_11 - g_ii  (j = 1).

Dropping pair (i, j) frees s_ij, which removes that column and row (i, j).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from cnls.data.sample import Floats, Sample
from cnls.models.formulations.formulation import Pair, Reading
from cnls.models.spec import Spec


@dataclass(frozen=True, eq=False)
class Matrices:
    """F, Q, V, c and gamma over the paper's psi: slopes input by input, then s_1 to s_n."""

    F: sp.csr_array
    Q: sp.csr_array
    V: sp.csr_array
    c: Floats
    gamma: float


class Blocks:
    """Builds rows of F for one data set. Row (i, j) is row j of block i."""

    def __init__(self, sample: Sample, spec: Spec) -> None:
        self.x, self.sign = sample.x, spec.sign
        self.n, self.m = sample.x.shape
        self.mean = float(sample.y.mean())
        self.centred = sample.y - self.mean
        self.width = self.n * self.m + self.n**2

    def slope_column(self, j: Any, p: Any) -> Any:
        """Return the place of beta_jp in psi, for the input numbered p."""
        return p * self.n + j

    def slack_column(self, i: Any, j: Any) -> Any:
        """Return the place of s_ij in psi."""
        return self.n * (self.m + i) + j

    def g(self, i: Any, j: Any) -> sp.csr_array:
        """Return row j of X_i, for arrays of i and j."""
        i, j = np.broadcast_arrays(i, j)
        m = self.m
        entries = np.column_stack((self.x[j] - self.x[i], np.full(len(i), self.sign)))
        slopes = self.slope_column(j[:, None], np.arange(m))
        columns = np.column_stack((slopes, self.slack_column(i, j)))
        starts = np.arange(len(i) + 1) * (m + 1)
        return sp.csr_array((entries.ravel(), columns.ravel(), starts), (len(i), self.width))

    @cached_property
    def x_1(self) -> sp.csr_array:
        """X_1, cut after its last column that is not zero."""
        return self.g(0, np.arange(self.n))[:, : self.n * (self.m + 1)]

    @cached_property
    def first(self) -> sp.csr_array:
        """F_1, cut like X_1. By Proposition 2(a), A_1^-1 = I - 1/n + 2 E_1 / n - e_11."""
        block = self.x_1.toarray()
        common = (2 * block[0] - block.sum(axis=0)) / self.n
        block[0] = 0
        return sp.csr_array(block + common)

    @cached_property
    def c(self) -> Floats:
        """c, cut like X_1. By Proposition 2(e) it is -(y - mean y)' X_1 without the first row."""
        return -(np.r_[0.0, self.centred[1:]] @ self.x_1)

    def penalty(self, rows: list[Pair]) -> sp.csr_array:
        """Return the given rows (i, j) of the blocks X_1 - A_1 A_i^-1 X_i, for i >= 1."""
        i, j = np.array(rows, np.int64).reshape(-1, 2).T

        def where(mask: Any, block: sp.csr_array) -> sp.csr_array:
            return sp.diags_array(mask.astype(float)) @ block

        own = self.g(i, np.where(j == 0, i, j))
        block = self.g(0, j) + where(j != 0, self.g(i, 0)) - where(j != i, own)
        block.eliminate_zeros()
        return sp.csr_array(block)

    def matrices(self, big_m: float) -> Matrices:
        n, shape = self.n, (self.width, self.width)
        penalty = self.penalty([(i, j) for i in range(1, n) for j in range(n)])
        first, q = self.first.copy(), sp.csr_array(self.x_1.T @ self._gram_times_x_1())
        first.resize((n, self.width))
        q.resize(shape)
        return Matrices(
            F=sp.csr_array(sp.vstack((first, big_m * penalty))),
            Q=q,
            V=sp.csr_array(penalty.T @ penalty),
            c=np.r_[self.c, np.zeros(self.width - len(self.c))],
            gamma=float(self.centred @ self.centred),
        )

    def _gram_times_x_1(self) -> Floats:
        """By Proposition 2(c), A_1^-1' A_1^-1 = I - 1/n + (E_1 + E_1') / n - e_11."""
        block = self.x_1.toarray()
        total, top = block.sum(axis=0) / self.n, block[0].copy()
        block += top / self.n - total
        block[0] += total - top
        return block


def standing_rows(n: int) -> list[Pair]:
    """The rows of F, and the slacks, that every relaxation keeps: (0, j), (i, 0) and (i, i)."""
    return [(0, j) for j in range(n)] + [(i, j) for i in range(1, n) for j in (0, i)]


def own_rows(pairs: list[Pair]) -> list[Pair]:
    """The pairs that bring a row of F and a slack of their own."""
    return [(i, j) for i, j in pairs if i and j]


def read_penalised(model: Any, w: dict[Pair, float], beta: Floats) -> Reading:
    """Return the fit and the pairs' multipliers from w = F psi, and the slopes."""
    sample, sign, big_m = model._cnls.sample, model._cnls.spec.sign, model.M.value
    (i, j), entries = np.array(list(w)).T, np.array(list(w.values()))
    first = np.array([w[0, k] for k in model.I])
    penalised = np.where(i > 0, big_m * entries, 0.0)
    # Each multiplier is the slack's entry of F'w + c, as in the last rows of (7).
    of_point_0 = first - (sample.y - sample.y.mean()) - first.mean() + np.bincount(j, penalised)
    of_plane_0 = np.bincount(i, np.where(j > 0, penalised, 0.0))
    multipliers = [
        of_point_0[j] if i == 0 else of_plane_0[i] if j == 0 else -big_m * w[i, j]
        for i, j in model.PAIRS
    ]
    return Reading(
        f=sample.y.mean() + first,
        beta=beta,
        multipliers=sign * np.array(multipliers),
        penalty=float(penalised @ penalised) / big_m**2,
        point_offsets=np.array([w[k, k] / big_m if k else 0.0 for k in model.I]),
    )


def rule_of_thumb(sample: Sample, violation: float = 1e-5) -> float:
    """Return Appendix 2's M for a standardised sample: sqrt(2 |f| / (n^2 violation)).

    f is the objective of (4) at the linear regression.
    """
    explained = sample.x @ np.linalg.lstsq(sample.x, sample.y, rcond=None)[0]
    return max(1.0, float(np.sqrt(explained @ explained / (sample.n**2 * violation))))


def dot(matrix: sp.csr_array, row: int, variable: Any) -> Any:
    """Return one row of a matrix times the variables that `variable(column)` gives."""
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    terms = zip(matrix.data[span].tolist(), matrix.indices[span].tolist(), strict=True)
    return sum(entry * variable(column) for entry, column in terms)
