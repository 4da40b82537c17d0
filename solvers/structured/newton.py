"""The Newton system. Slopes and excesses are eliminated, which leaves the heights and delta."""

import numpy as np

from cnls.data.sample import Floats
from cnls.solvers.structured import kernels
from cnls.solvers.structured.iterate import Iterate, Move
from cnls.solvers.structured.linear.matrix import Design, Matrix
from cnls.solvers.structured.linear.reduced import ReducedSystem

# A ridge of this times mu gives the planes at the data's edge a centre, and vanishes with mu.
CENTRING_RIDGE = 0.1
# On steep planes the ridge's pull levels off at this multiple of the barrier's largest push. Below
# one, slopes run away; with no limit, a point almost on a face of the hull stalls the method.
CENTRING_LIMIT = 2
# What an inexact solve leaves in the heights' stationarity may cost this share of the gap.
INEXACTNESS = 1e-3


class NewtonSystem:
    """Factorises at an iterate, then solves for any number of directions."""

    def __init__(self, iterate: Iterate, softness: float, reduced: ReducedSystem) -> None:
        """`softness` caps every row's weight at its inverse, so that equalities stay solvable."""
        self.iterate, self.softness, self.reduced = iterate, softness, reduced
        self.spacing, self.is_closing = iterate.form.spacing, False
        size, m = iterate.beta.shape
        self.root = np.empty((size, m, m))
        nodes = iterate.nodes
        self.design = Design(nodes) if nodes.z.size else None
        self.capacity = np.concatenate((iterate.capacity, nodes.weights @ nodes.z**2))

    def factorise(self) -> bool:
        """Factorise at the current iterate. Return False if no small shift makes that possible."""
        iterate, rows, nodes = self.iterate, self.iterate.rows, self.iterate.nodes
        with self.reduced.monitor.timing("assemble"):
            self.weight = 1 / (iterate.slack / iterate.multiplier + self.softness)
            self.weight[rows.equalities] = 1 / max(self.softness, 1e-6 * iterate.mu)
            strength, by_rows = self._eliminate_slopes()
            curvature = iterate.loss.eliminate(self.weight[iterate.of_loss])
            own = np.zeros(len(self.capacity))
            own[: nodes.size] = 1e-12 if nodes.damping is None else nodes.damping + 1e-12
            by_loss = np.concatenate(
                (nodes.by_site(curvature * nodes.gain**2), self.capacity[nodes.size :])
            )
            mass = np.minimum(own + by_loss, self.capacity)
        for shift in (0.0, 1e-15, 1e-13, 1e-10):
            diagonal = own + (by_loss if self.design is None else shift * by_loss)
            matrix = Matrix(
                rows, self.weight, self.coupling, strength, diagonal,
                diagonal + (1 + shift) * by_rows, mass, self.design, curvature,
            )  # fmt: skip
            if self.reduced.factorise(matrix):
                return True
        return False

    def _eliminate_slopes(self) -> tuple[Floats, Floats]:
        """Return each row's strength, and the rows' weight on each height and coefficient."""
        iterate, rows, problem = self.iterate, self.iterate.rows, self.iterate.problem
        steepness = CENTRING_RIDGE * np.einsum("jp,jp->j", self.spacing, iterate.beta**2)
        limit = CENTRING_LIMIT * (1 + np.diff(rows.start))
        self.centring = self.spacing * (CENTRING_RIDGE / (1 + steepness / limit))[:, None]
        diagonal = np.outer(problem.site_weights, problem.slope_curvature)
        diagonal += (iterate.mu + 1e-13) * self.centring
        if rows.ball:
            diagonal += np.outer(iterate.multiplier[rows.of_ball], rows.ball.curvature)
        if kinks := iterate.kinks:
            kinks.add(kinks.eliminate(self.weight[iterate.of_loss.stop :]), to=diagonal)
        self.coupling, strength = np.empty(rows.step.shape[::-1]), np.empty(len(rows))
        parts = rows.each_part(
            kernels.eliminate_slopes, rows.point, rows.step, self.weight, diagonal, rows.nodes,
            self.root, self.coupling, strength,
        )  # fmt: skip
        return strength, np.concatenate((np.sum(parts, axis=0)[:-1], 0 * iterate.delta))

    def direction(self, product_change: Floats, target_mu: float) -> Move:
        """Return the move that removes the residuals, and changes each slack * multiplier by
        `product_change`."""
        iterate, loss = self.iterate, self.iterate.loss
        nodes, rows = iterate.nodes, iterate.rows
        size, of_loss, kinks = nodes.size, iterate.of_loss, iterate.kinks
        shift = product_change / iterate.multiplier
        shift[rows.equalities] = 0.0
        shift -= iterate.infeasibility
        f, delta = iterate.pull_f.copy(), iterate.pull_delta.copy()
        beta = iterate.pull_beta - target_mu * self.centring * iterate.beta
        excess, sizes = loss.excess, None
        if loss.rows:
            slopes, excess = loss.reduce(shift[of_loss], iterate.excess_gradient)
            f[:-1] += nodes.by_site(nodes.gain * slopes)
            delta += nodes.z_forces(slopes)
        if kinks:
            resistance, sizes = kinks.reduce(shift[of_loss.stop :], iterate.size_gradient)
            kinks.add(-resistance, to=beta)
        shift[rows.turned] *= -1
        for part in rows.each_part(
            kernels.reduce_rhs, rows.point, self.weight, self.root, self.coupling, shift, size, beta
        ):
            f += part
        allowed = INEXACTNESS * iterate.complementarity
        if self.design is not None and self.is_closing:
            # With z the last residual counts in the gap as it is, and not by its square.
            allowed = min(allowed, iterate.complementarity**2 / len(nodes.y))
        solved = self.reduced.solve(np.concatenate((f[:-1], delta)), allowed)
        f[:-1], f[-1], delta = solved[:size], 0.0, solved[size:]
        change = np.empty(len(shift))
        rows.each_part(
            kernels.back_substitute,
            rows.point,
            rows.step,
            self.root,
            self.coupling,
            f,
            beta,
            change,
        )
        if loss.rows:
            residuals = -nodes.gain * f[nodes.site] - nodes.z_effect(delta)
            excess = loss.excess_move(excess, residuals)
            change[of_loss] = loss.row_changes(residuals, excess)
        if kinks and sizes is not None:
            sizes = kinks.excess_move(sizes, kinks.of(beta))
            change[of_loss.stop :] = kinks.row_changes(kinks.of(beta), sizes)
        multiplier = np.subtract(shift, change, out=change)
        multiplier *= self.weight
        multiplier[rows.turned] *= -1
        slack, rate = kernels.complete(
            iterate.slack, iterate.multiplier, product_change, multiplier
        )
        origin = multiplier[rows.equalities]
        multiplier[rows.equalities] = slack[rows.equalities] = rate[rows.equalities] = 0.0
        return Move(f, beta, delta, excess, origin, slack, multiplier, rate, sizes)
