"""A primal-dual point, and how far it is from optimal."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.models.problem.arrays import Problem, Solution
from cnls.solvers.structured import kernels
from cnls.solvers.structured.excesses import Excesses
from cnls.solvers.structured.form import Form
from cnls.solvers.structured.kinks import Kinks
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
    rate: Floats  # one over the step at which each row's slack or multiplier reaches zero
    slope_sizes: Floats | None = None


class Iterate:
    """The variables. `slack` and `multiplier` run over the working rows, then the loss's rows,
    then the kinks'.

    An equality row has placeholders there, and its real multiplier in `origin`.
    """

    def __init__(self, form: Form, rows: Rows) -> None:
        self._take(form, rows)
        self.f, self.delta = np.append(form.heights, 0.0), form.delta.copy()
        self.beta = np.zeros_like(form.problem.x)
        self.origin = np.zeros(len(rows.equalities))
        self.slack = np.ones(len(rows) + self.loss.rows)
        self.multiplier = np.ones(len(self.slack))
        if form.split:
            self.slack[: len(rows)], self.multiplier[: len(rows)] = 3.0, 0.1
        if self.kinks:
            sizes = np.tile(self.kinks.excess, 2)
            self.slack, self.multiplier = (
                np.r_[self.slack, sizes],
                np.r_[self.multiplier, 1 / sizes],
            )
        self._update_mu()

    def _take(self, form: Form, rows: Rows) -> None:
        self.form, self.problem, self.nodes, self.rows = form, form.problem, form.nodes, rows
        self.loss = Excesses(form.nodes.weights, form.nodes.loss.epigraph())
        self.kinks = Kinks(form.problem) if form.problem.open_kinks.any() else None
        self.capacity = form.nodes.by_site(form.nodes.weights * form.nodes.gain**2)

    def carried_to(self, problem: Problem) -> "Iterate":
        """Return a copy of the point, as one of another problem on the same sites."""
        other = copy(self)
        other._take(self.form.carried_to(problem), self.rows.carried_to(problem))
        for name in ("f", "beta", "delta", "origin", "slack", "multiplier"):
            setattr(other, name, getattr(self, name).copy())
        other.loss.excess = self.loss.excess.copy()
        if other.kinks and self.kinks:
            other.kinks.excess = self.kinks.excess.copy()
        return other

    @property
    def of_loss(self) -> slice:
        """Where the loss's rows are among all rows. The kinks' follow."""
        return slice(len(self.rows), len(self.rows) + self.loss.rows)

    def _update_mu(self) -> None:
        self.complementarity = float(self.slack @ self.multiplier)
        self.mu = self.complementarity / max(len(self.slack), 1)

    def plane_loads(self) -> Floats:
        """Return the force with which its points press on each plane."""
        rows = self.rows
        return np.add.reduceat(self.multiplier[: len(rows)] * rows.is_pair, rows.start[:-1])

    def add_pairs(self, point: Ints, plane: Ints) -> None:
        rise = np.einsum("rp,rp->r", self.beta[plane], self.problem.steps(point, plane))
        value = self.f[plane] + rise - self.f[point + self.form.first_point]
        self._join(value, self.rows.add(point, plane))

    def add_broken_plane_rows(self) -> None:
        plane, kind, value = self.rows.broken_plane_rows(self.f, self.beta)
        if len(plane):
            self._join(value, self.rows.add_plane_rows(plane, kind))

    def _join(self, value: Floats, order: Ints) -> None:
        """Let new rows join on the central path, with a slack no smaller than their violation."""
        mu, old = self.mu, len(order) - len(value)
        slack = np.maximum(np.abs(value), 0.1 * np.sqrt(mu))

        def merged(values: Floats, new: Floats) -> Floats:
            return np.concatenate((np.concatenate((values[:old], new))[order], values[old:]))

        self.slack, self.multiplier = merged(self.slack, slack), merged(self.multiplier, mu / slack)

    def measure(self) -> None:
        """Compute the rows' values and the residuals of the optimality conditions."""
        problem, nodes, rows, count = self.problem, self.nodes, self.rows, len(self.rows)
        self.slack[rows.equalities] = self.multiplier[rows.equalities] = np.sqrt(self.mu)
        self._update_mu()
        rows.linearise_ball(self.beta)
        multiplier = self._row_multipliers()
        multiplier[rows.turned] *= -1
        values, self.mass = np.empty(count), np.empty(problem.size)
        self.pull_beta, self.reach = np.empty_like(self.beta), np.empty_like(self.beta)
        parts = rows.each_part(
            kernels.evaluate, rows.point, rows.step, self.f, self.beta, multiplier,
            values, self.pull_beta, self.reach, self.mass,
        )  # fmt: skip
        self.pull_f = sum(parts[1:], parts[0])
        inflow = -self.pull_f[self.form.first_point : -1] * self.form.split
        self.as_point = inflow / (inflow + self.mass)
        residuals = nodes.residuals(self.f, self.delta)
        values[rows.turned] *= -1
        self.values = np.concatenate((values + rows.offset, self.loss.row_values(residuals)))
        if self.kinks:
            self._measure_kinks(self.kinks)
        self.infeasibility = self.values - self.slack
        self.infeasibility[rows.equalities] = self.values[rows.equalities]
        self.loss_slopes, self.excess_gradient = self.loss.gradients(
            residuals, self.multiplier[self.of_loss]
        )
        self.pull_f[:-1] += nodes.by_site(nodes.gain * self.loss_slopes)
        if nodes.damping is not None and nodes.anchor is not None:
            self.pull_f[:-1] -= nodes.damping * (self.f[:-1] - nodes.anchor)
        if problem.penalties:
            self.pull_beta -= problem.site_weights[:, None] * problem.slope_gradient(self.beta)
        self.pull_delta = nodes.z_forces(self.loss_slopes)
        f = _merged(self.f[:-1], self.as_point)
        self.objective = problem.objective(f, self.beta, self.delta)
        self.size = problem.objective_size(f, self.beta, self.delta)

    def _measure_kinks(self, kinks: Kinks) -> None:
        slopes, multipliers = kinks.of(self.beta), self.multiplier[self.of_loss.stop :]
        self.values = np.concatenate((self.values, kinks.row_values(slopes)))
        resistance, self.size_gradient = kinks.gradients(slopes, multipliers)
        kinks.add(-resistance, to=self.pull_beta)

    def _row_multipliers(self) -> Floats:
        multipliers = self.multiplier[: len(self.rows)].copy()
        multipliers[self.rows.equalities] = self.origin
        return multipliers

    def errors(self) -> tuple[float, float, float]:
        """Return the relative gap, the rows' worst violation and the stationarity error."""
        problem, slope_error = self.problem, np.abs(self.pull_beta)
        if self.kinks:
            self.kinks.add(np.abs(self.size_gradient), to=slope_error)
        gap = self.complementarity + np.vdot(slope_error, 1 + np.abs(self.beta))
        gap += abs(self.multiplier @ self.infeasibility)
        violation = max(
            -self.values.min(initial=0.0), np.abs(self.values[self.rows.equalities]).max(initial=0)
        )
        slope_error /= np.maximum(self.reach, problem.nearest_gap)
        stationarity = max(
            (slope_error / np.maximum(problem.site_weights, 1)[:, None]).max(),
            np.abs(self.pull_delta).max(initial=0.0) / problem.tame_weights.sum(),
            np.abs(self.excess_gradient).max(initial=0.0),
        )
        if self.delta.size:
            # The certificate moves the forces on the heights into the loss, where delta feels them.
            nodes = self.nodes
            moved = nodes.weights * nodes.gain * (self.pull_f[:-1] / self.capacity)[nodes.site]
            typical = np.sqrt(2 * self.size / len(problem.y))
            left = np.abs(self.pull_delta - nodes.z_forces(moved))
            gap += left @ np.maximum(typical, np.minimum(left / self.size, 1.0)) / 10
        if problem.loss.degree == 2:
            gap += self.cost_of_forces() / min(problem.loss.sides)
        else:
            size = np.sqrt(self.capacity * np.maximum(self.nodes.site_weights, 1))
            stationarity = max(stationarity, (np.abs(self.pull_f[:-1]) / size).max())
        return gap / self.size, violation, stationarity

    def cost_of_forces(self) -> float:
        """Return what a squared loss would lose by giving way to the forces left on the heights."""
        return float(self.pull_f[:-1] @ (self.pull_f[:-1] / self.capacity))

    def lifts(self, missing: Floats) -> tuple[Floats, float, float]:
        """Return how far each plane must rise to obey all pairs, given those that are no rows; what
        that costs; and the worst violation among the other rows."""
        rows, values = self.rows, self.values[: len(self.rows)]
        lift = np.maximum(missing, -np.minimum.reduceat(values * rows.is_pair, rows.start[:-1]))
        cost = lift @ (self.mass + self.problem.site_weights * lift / 2)
        others = min((values * ~rows.is_pair).min(), self.values[len(rows) :].min(initial=0.0))
        return lift, float(cost), max(-others, np.abs(values[rows.equalities]).max(initial=0.0))

    def advance(self, move: Move, length: float, least_product: float | None = None) -> None:
        """Step along `move`; with `least_product`, further than some rows allow."""
        self.f += length * move.f
        self.beta += length * move.beta
        self.delta += length * move.delta
        self.loss.excess += length * move.excess
        if self.kinks and move.slope_sizes is not None:
            self.kinks.excess += length * move.slope_sizes
        self.origin += length * move.origin
        if least_product is None:
            self.slack += length * move.slack
            self.multiplier += length * move.multiplier
        else:
            kernels.overstep(
                self.slack, self.multiplier, move.slack, move.multiplier, length, least_product
            )
        self._update_mu()

    def solution(self, lift: Floats | float) -> Solution:
        rows, own = self.rows, self.rows.plane_rows
        by_plane = np.zeros((self.problem.size, len(rows.general)))
        by_plane[rows.plane[own], rows.kind[own]] = self._row_multipliers()[own]
        return Solution(
            self.f[: self.problem.size] + lift,
            self.beta.copy(),
            self.delta.copy(),
            *rows.pairs(),
            self.multiplier[: len(rows)][rows.is_pair],
            by_plane,
            _merged(self.loss_slopes, self.as_point[self.problem.site]),
        )


def _merged(values: Floats, as_point: Floats) -> Floats:
    """Return one value for a site's two, weighted by how hard each of its heights is pushed."""
    own, other = values[: len(as_point)], values[-len(as_point) :]
    return own + as_point * (other - own)
