"""The Newton system: slopes eliminated plane by plane, and one dense Cholesky factor for f."""

import numpy as np
from scipy.linalg import blas, lapack

from cnls.data.sample import Floats, Ints
from cnls.models.problem.arrays import Problem
from cnls.solvers.monitor import Monitor
from cnls.solvers.structured import kernels
from cnls.solvers.structured.iterate import Iterate, Move
from cnls.solvers.threads import all_threads

# A ridge of this times mu gives the planes at the data's edge a centre, and vanishes with mu.
CENTRING_RIDGE = 0.1
# On steep planes the ridge's pull levels off at this multiple of the barrier's largest push. Below
# one, slopes run away; with no limit, a point almost on a face of the hull stalls the method.
CENTRING_LIMIT = 2
THREADED_SIZE = 400
# Single precision factorises twice as fast. Its directions will do until the rows outweigh the
# loss by this much; residuals are always in double precision, so errors do not accumulate.
SINGLE_PRECISION_SIZE, SINGLE_PRECISION_SPREAD = 500, 2e8


def local_spacing(problem: Problem, point: Ints, plane: Ints) -> Floats:
    """Return each site's mean squared step to its neighbours, in each input.

    Slopes are regularised against it, so that crowded sites can have steep planes.
    """
    squares = (problem.x[point] - problem.x[plane]) ** 2
    totals = np.column_stack([np.bincount(plane, each, problem.size) for each in squares.T])
    counts = np.maximum(np.bincount(plane, minlength=problem.size), 1)
    return np.maximum(problem.nearest_gap**2, np.minimum(totals / counts[:, None], 1))


class NewtonSystem:
    """Factorises at an iterate, then solves for any number of directions."""

    def __init__(
        self, iterate: Iterate, spacing: Floats, softness: float, monitor: Monitor
    ) -> None:
        """`softness` caps every row's weight at its inverse, so that equalities stay solvable."""
        self.iterate, self.softness, self.monitor = iterate, softness, monitor
        self.spacing = spacing
        size, m = iterate.problem.x.shape
        self.matrix = np.empty((size + len(iterate.delta),) * 2)
        self.may_use_single = size >= SINGLE_PRECISION_SIZE
        self.root = np.empty((size, m, m))

    def factorise(self) -> bool:
        """Factorise at the current iterate. Return False if no small shift makes that possible."""
        iterate, rows = self.iterate, self.iterate.rows
        self.weight = 1 / (iterate.slack / iterate.multiplier + self.softness)
        self.weight[rows.equalities] = 1 / max(self.softness, 1e-6 * iterate.mu)
        self.coupling = np.empty_like(rows.step)
        steepness = CENTRING_RIDGE * (self.spacing * iterate.beta**2).sum(axis=1, keepdims=True)
        limit = CENTRING_LIMIT * (1 + np.diff(rows.start))[:, None]
        self.centring = CENTRING_RIDGE * self.spacing / (1 + steepness / limit)
        for shift in (0.0, 1e-15, 1e-13, 1e-10):
            with self.monitor.timing("assemble"):
                self._assemble(shift)
            threads = rows.threads if len(self.matrix) >= THREADED_SIZE else 1
            with self.monitor.timing("factorise"), all_threads(threads):
                if self._cholesky():
                    return True
        return False

    def _cholesky(self) -> bool:
        matrix = self.matrix.T
        self.factor = matrix  # frees the last single-precision factor before the next is made
        if self.may_use_single and self._spread < SINGLE_PRECISION_SPREAD:
            self.factor, failed = lapack.spotrf(
                matrix.astype(np.float32), 1, clean=0, overwrite_a=1
            )
            if not failed:
                return True
            self.may_use_single = False
        self.factor, failed = lapack.dpotrf(matrix, 1, clean=0, overwrite_a=1)
        return not failed

    def _assemble(self, shift: float) -> None:
        iterate, matrix = self.iterate, self.matrix
        problem, rows, size = iterate.problem, iterate.rows, iterate.problem.size
        matrix.fill(0.0)
        diagonal = np.outer(problem.site_weights, problem.slope_curvature)
        diagonal += (iterate.mu + 1e-13) * self.centring
        kernels.eliminate_slopes(
            rows.start, rows.point, rows.step, self.weight, diagonal,
            self.root, self.coupling, matrix,
        )  # fmt: skip
        curvature = iterate.loss.eliminate(self.weight[len(rows) :])
        own = problem.by_site(curvature * problem.gain**2) + 1e-12
        if problem.damping is not None:
            own += problem.damping
        if shift:
            for ends in (rows.plane, rows.point):
                own += shift * np.bincount(ends, self.weight[: len(rows)], size + 1)[:size]
        matrix[np.arange(size), np.arange(size)] += own
        self._spread = (matrix.diagonal()[:size] / own).max()
        for column, z in enumerate(problem.z.T, start=size):
            matrix[:size, column] = problem.by_site(curvature * problem.gain * z)
            matrix[size:, column] = (curvature * z) @ problem.z
            matrix[column, column] *= 1 + shift

    def direction(self, product_change: Floats, target_mu: float | None) -> Move:
        """Return the move that changes each slack * multiplier by `product_change`.

        With `target_mu` it also removes the residuals; without, it is a pure correction.
        """
        iterate, loss = self.iterate, self.iterate.loss
        problem, rows = iterate.problem, iterate.rows
        size, count = problem.size, len(rows)
        shift = product_change / iterate.multiplier
        shift[rows.equalities] = 0.0
        share = 0.0 if target_mu is None else 1.0
        f, delta = share * iterate.pull_f, share * iterate.pull_delta
        beta = share * iterate.pull_beta
        if target_mu is not None:
            shift -= iterate.infeasibility
            beta -= target_mu * self.centring * iterate.beta
        excess = loss.excess
        if loss.rows:
            slopes, excess = loss.reduce(shift[count:], share * iterate.excess_gradient)
            f[:-1] += problem.by_site(problem.gain * slopes)
            delta += slopes @ problem.z
        shift[rows.turned] *= -1
        kernels.reduce_rhs(
            rows.start, rows.point, self.weight, self.root, self.coupling, shift, f, beta
        )
        triangular = blas.dtrsv if self.factor.dtype == float else blas.strsv
        forward = triangular(self.factor, np.concatenate((f[:-1], delta)), lower=1)
        solved = triangular(self.factor, forward, lower=1, trans=1).astype(float)
        f[:-1], f[-1], delta = solved[:size], 0.0, solved[size:]
        change = np.empty(len(shift))
        kernels.back_substitute(
            rows.start, rows.point, rows.step, self.root, self.coupling, f, beta, change
        )
        if loss.rows:
            residuals = -problem.gain * f[problem.site] - problem.z @ delta
            excess = loss.excess_move(excess, residuals)
            change[count:] = loss.row_changes(residuals, excess)
        multiplier = self.weight * (shift - change)
        multiplier[rows.turned] *= -1
        slack = (product_change - iterate.slack * multiplier) / iterate.multiplier
        origin = multiplier[rows.equalities]
        multiplier[rows.equalities] = slack[rows.equalities] = 0.0
        return Move(f, beta, delta, excess, origin, slack, multiplier)
