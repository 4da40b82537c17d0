"""A primal-dual point, and how far it is from optimal."""

from dataclasses import dataclass

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.models.problem.arrays import Problem, Solution
from cnls.solvers.structured import kernels
from cnls.solvers.structured.loss import Loss
from cnls.solvers.structured.rows import Rows


@dataclass
class Move:
    """A direction in every part of an Iterate."""

    f: Floats
    beta: Floats
    delta: Floats
    excess: Floats
    origin: Floats
    slack: Floats
    multiplier: Floats

    def plus(self, other: "Move", weight: float) -> "Move":
        parts = zip(vars(self).values(), vars(other).values(), strict=True)
        return Move(*(own + weight * theirs for own, theirs in parts))


class Iterate:
    """The variables. `slack` and `multiplier` run over the working rows, then the loss's rows.

    An equality row has placeholders there, and its real multiplier in `origin`.
    """

    def __init__(self, problem: Problem, rows: Rows) -> None:
        self.problem, self.rows, self.loss = problem, rows, Loss(problem)
        self.f = np.zeros(problem.size + 1)
        self.beta = np.zeros_like(problem.x)
        self.delta = np.zeros(problem.z.shape[1])
        self.origin = np.zeros(len(rows.equalities))
        self.slack = np.ones(len(rows) + self.loss.rows)
        self.multiplier = np.ones(len(self.slack))

    @property
    def mu(self) -> float:
        return float(self.slack @ self.multiplier) / max(len(self.slack), 1)

    def add_pairs(self, point: Ints, plane: Ints) -> None:
        """Let pairs join on the central path, with a slack no smaller than their violation."""
        mu, old, x = self.mu, len(self.rows), self.problem.x
        rise = np.einsum("rp,rp->r", self.beta[plane], x[point] - x[plane])
        slack = np.maximum(np.abs(self.f[plane] + rise - self.f[point]), 0.1 * np.sqrt(mu))
        order = self.rows.add(point, plane)

        def merged(values: Floats, new: Floats) -> Floats:
            return np.concatenate((np.concatenate((values[:old], new))[order], values[old:]))

        self.slack, self.multiplier = merged(self.slack, slack), merged(self.multiplier, mu / slack)

    def measure(self) -> None:
        """Compute the rows' values and the residuals of the optimality conditions."""
        problem, rows, count = self.problem, self.rows, len(self.rows)
        self.slack[rows.equalities] = self.multiplier[rows.equalities] = np.sqrt(self.mu)
        multiplier = self._row_multipliers()
        multiplier[rows.turned] *= -1
        values = np.empty(count)
        self.pull_f, self.pull_beta = np.zeros_like(self.f), np.zeros_like(self.beta)
        self.reach = np.zeros_like(self.beta)
        kernels.evaluate(
            rows.start, rows.point, rows.step, self.f, self.beta, multiplier,
            values, self.pull_f, self.pull_beta, self.reach,
        )  # fmt: skip
        residuals = problem.residuals(self.f, self.delta)
        values[rows.turned] *= -1
        self.values = np.concatenate((values + rows.offset, self.loss.row_values(residuals)))
        self.infeasibility = self.values - self.slack
        self.infeasibility[rows.equalities] = self.values[rows.equalities]
        self.loss_slopes, self.excess_gradient = self.loss.gradients(
            residuals, self.multiplier[count:]
        )
        self.pull_f[:-1] += problem.by_site(problem.gain * self.loss_slopes)
        if problem.damping is not None and problem.anchor is not None:
            self.pull_f[:-1] -= problem.damping * (self.f[:-1] - problem.anchor)
        self.pull_beta -= problem.site_weights[:, None] * problem.slope_gradient(self.beta)
        self.pull_delta = self.loss_slopes @ problem.z
        self.objective = problem.objective(self.f[:-1], self.beta, self.delta)
        self.size = problem.objective_size(self.f[:-1], self.beta, self.delta)

    def _row_multipliers(self) -> Floats:
        multipliers = self.multiplier[: len(self.rows)].copy()
        multipliers[self.rows.equalities] = self.origin
        return multipliers

    def errors(self) -> tuple[float, float, float]:
        """Return the relative gap, the rows' worst violation and the stationarity error."""
        problem = self.problem
        slope_error = np.abs(self.pull_beta)
        gap = self.slack @ self.multiplier + np.vdot(slope_error, 1 + np.abs(self.beta))
        gap += abs(self.multiplier @ self.infeasibility)
        violation = max(
            -self.values.min(initial=0.0), np.abs(self.values[self.rows.equalities]).max(initial=0)
        )
        slope_error /= np.maximum(self.reach, problem.nearest_gap)
        site_error = np.maximum(slope_error.max(axis=1), np.abs(self.pull_f[:-1]) / self.site_gain)
        stationarity = max(
            (site_error / np.maximum(problem.site_weights, 1)).max(),
            np.abs(self.pull_delta).max(initial=0.0) / len(problem.y),
            np.abs(self.excess_gradient).max(initial=0.0),
        )
        return gap / self.size, violation, stationarity

    @property
    def site_gain(self) -> Floats:
        gain = np.ones(self.problem.size)
        gain[self.problem.site] = np.maximum(np.abs(self.problem.gain), 1)
        return gain

    def advance(self, move: Move, length: float, least_product: float | None) -> None:
        """Step along `move`; with `least_product`, further than some rows allow."""
        self.f += length * move.f
        self.beta += length * move.beta
        self.delta += length * move.delta
        self.loss.excess += length * move.excess
        self.origin += length * move.origin
        if least_product is None:
            self.slack += length * move.slack
            self.multiplier += length * move.multiplier
        else:
            kernels.overstep(
                self.slack, self.multiplier, move.slack, move.multiplier, length, least_product
            )

    def solution(self) -> Solution:
        rows, own = self.rows, self.rows.plane_rows
        by_plane = np.zeros((self.problem.size, len(rows.general)))
        by_plane[rows.plane[own], rows.kind[own]] = self._row_multipliers()[own]
        return Solution(
            self.f[:-1].copy(),
            self.beta.copy(),
            self.delta.copy(),
            rows.point[rows.is_pair],
            rows.plane[rows.is_pair],
            self.multiplier[: len(rows)][rows.is_pair],
            by_plane,
            self.loss_slopes.copy(),
        )
