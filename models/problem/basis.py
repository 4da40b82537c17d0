"""Orthogonalising nearly collinear columns, where that leaves the problem as it is."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cnls.data.sample import Floats, Sample
from cnls.models.problem.arrays import Problem

# A direction is thin if the standardised columns vary along it by less than this.
THIN = 1e-3


@dataclass(frozen=True, eq=False)
class Basis:
    """The new columns are `[x, z] @ matrix`.

    Taking a multiple of an input from another column changes that input's slopes alone, so it is
    allowed if they are free. Stretching an input keeps a condition on the sign of its slopes.
    """

    matrix: Floats
    m: int

    @classmethod
    def of(cls, problem: Problem) -> "Basis":
        x, rows, m = problem.x[problem.site], problem.rows, problem.x.shape[1]
        lower, upper = rows.limits
        signed = np.isin(lower, (0, -np.inf)) & np.isin(upper, (0, np.inf))
        signed &= (problem.slope_curvature == 0) & ~rows.general.slopes.any(axis=0)
        signed &= problem.slope_kinks == 0
        free = signed & np.isinf(lower) & np.isinf(upper)
        root = np.sqrt(problem.tame_weights / problem.tame_weights.sum())
        columns = np.column_stack((x, problem.context)) * root[:, None]
        matrix: Any = np.eye(columns.shape[1])
        spanning: list[int] = []
        for p in (*np.flatnonzero(free), *np.flatnonzero(signed & ~free), *range(m, len(matrix))):
            if p == m and problem.spec.multiplicative:
                spanning = []  # z is then added to log f, which no slope can make up for
            shares = np.linalg.lstsq(columns @ matrix[:, spanning], columns[:, p])[0]
            rest = matrix[:, p] - matrix[:, spanning] @ shares
            spread = np.linalg.norm(columns @ rest)
            if spread <= 2 * problem.rounding:
                continue
            if spread < 10 * THIN:
                matrix[:, p] = rest / spread
            if p >= m or free[p]:
                spanning.append(p)
        return cls(matrix, m)

    @property
    def is_identity(self) -> bool:
        return bool((self.matrix == np.eye(len(self.matrix))).all())

    def inputs(self, x: Floats) -> Floats:
        # One sum for each entry, so that equal rows stay equal to the last digit.
        return sum((np.outer(x[:, p], self.matrix[p, : self.m]) for p in range(self.m)), 0 * x)

    def apply(self, sample: Sample) -> Sample:
        z = np.column_stack((sample.x, sample.z)) @ self.matrix[:, self.m :]
        return replace(sample, x=self.inputs(sample.x), z=z)

    def restore(
        self, x: Floats, f: Floats, beta: Floats, delta: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return function values, slopes and contextual coefficients for the old columns x."""
        m, (context, dummies) = self.m, np.split(delta, [len(self.matrix) - self.m])
        tilt, delta = np.split(np.r_[self.matrix[:, m:] @ context, dummies], [m])
        return f + x @ tilt, beta @ self.matrix[:m, :m].T + tilt, delta
