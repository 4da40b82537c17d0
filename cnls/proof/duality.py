"""The lower bound that a solution's multipliers give, and what they leave unbalanced."""

import numpy as np

from cnls.data.sample import Floats
from cnls.models.problem.arrays import Problem, Solution
from cnls.models.problem.planes import intercepts_of
from cnls.proof.collinearity import thin_imbalances

ROUNDING = 8 * np.finfo(float).eps


class Duality:
    """The multipliers' forces on an additive problem's variables.

    flow: the downward force on each site's f.
    pull: the force on each slope, net of the penalties.
    resistance: the force with which the penalties and the ball hold each slope back.
    reach: each plane's mean distance to the points that press on it, in each input.
    loss_slopes: the objective's derivative in each residual, adjusted to balance the flow.
    """

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem, self.solution = problem, solution
        self.residuals = problem.residuals(solution.f, solution.delta)
        self.resolution = problem.resolution(solution.f, solution.delta)
        self._add_pairs()
        self._add_plane_rows()
        self.resistance = np.zeros_like(self.pull)
        self._curvature = np.outer(problem.site_weights, problem.slope_curvature)
        self._resist(problem.site_weights[:, None] * problem.slope_gradient(solution.beta))
        self._add_ball()
        self._add_kinks()
        self._move_slopes()
        self._balance_loss()

    def gaps(self) -> dict[str, float]:
        """Return the parts of the objective less the dual value. None of them cancels another."""
        problem, residuals = self.problem, self.residuals
        loss = problem.weights * (problem.loss.values(residuals) / 2 + self._conjugate)
        # f and delta are within about a residual of their optimum.
        typical = np.sqrt(np.average(residuals**2, weights=problem.tame_weights))
        typical = min(typical, self.resolution) if self.resolution < 1 else typical
        left_f = self._left_f @ np.sqrt(problem.site_weights / self._capacity)
        return {
            "pairs": self._pair_gap,
            "plane rows": self._row_gap,
            "ball": self._ball_gap,
            "kinks": self._kink_gap,
            "slopes": self._slope_gap,
            "loss": float(np.sum(loss - self.loss_slopes * residuals)),
            "f": float(typical * left_f),
            "delta": float(self._left_delta @ np.maximum(typical, self._drift_of_delta())),
        }

    def _drift_of_delta(self) -> Floats:
        """Return how far delta could move if f made up for it, which leaves no residual to tell.

        Along such a valley the objective bends only by about its own size over a unit of y.
        """
        point = self.solution
        objective = max(self.problem.objective(point.f, point.beta, point.delta), 1e-300)
        return self.resolution * np.minimum(self.resolution * self._left_delta / objective, 1.0)

    def imbalances(self) -> dict[str, float]:
        """Return the forces that nothing answers, each against the size that it could have."""
        problem, load = self.problem, np.maximum(self.problem.site_weights, 1)
        # Against the plane's own reach, a pull that only a very steep plane could use still counts.
        reach = np.maximum(
            self.reach / np.maximum(self._mass, 1e-300)[:, None], problem.nearest_gap
        )
        errors = {
            "slopes": (((self._unanswered - self._rounding) / reach).max(axis=1) / load).max(),
            "f": (self._left_f / np.sqrt(self._capacity * load)).max(),
            "delta": self._left_delta.max(initial=0.0) / problem.tame_weights.sum(),
        }
        if problem.is_flat:
            errors |= thin_imbalances(
                problem, self.solution, self.pull, self.resistance, self._rounding,
                self.loss_slopes,
            )  # fmt: skip
        unit = self.resolution ** (problem.loss.degree - 1)
        return {name: float(error / unit) for name, error in errors.items()}

    def _add_pairs(self) -> None:
        solution, x, size = self.solution, self.problem.x, self.problem.size
        f, beta, point, plane = solution.f, solution.beta, solution.point, solution.plane
        multipliers = np.maximum(solution.multipliers, 0)
        slack = f[plane] - f[point]
        self.pull, self.reach = np.empty_like(x), np.empty_like(x)
        for p, step in enumerate(self.problem.steps(point, plane).T):
            slack += beta[:, p][plane] * step
            self.pull[:, p] = np.bincount(plane, multipliers * step, size)
            self.reach[:, p] = np.bincount(plane, multipliers * np.abs(step), size)
        self._pair_gap = float(multipliers @ slack)
        self._mass = np.bincount(plane, multipliers, size).astype(float)
        self.flow = np.bincount(point, multipliers, size) - self._mass
        self._rounding = ROUNDING * self.reach

    def _add_plane_rows(self) -> None:
        """Limits on one slope need no multipliers from the solver; the other rows do."""
        x, rows, solution = self.problem.x, self.problem.rows.general, self.solution
        self._row_gap = 0.0
        if solution.row_multipliers is None or not len(rows):
            return
        given = solution.row_multipliers
        multipliers = np.where(rows.equal, given, np.maximum(given, 0))
        slack = rows.slack(intercepts_of(x, solution.f, solution.beta), solution.beta)
        self._row_gap = float(np.vdot(multipliers, slack))
        plane, row = np.nonzero(multipliers)
        steps = rows.intercept[row, None] * x[plane] - rows.slopes[row]
        pulls, lifting = multipliers[plane, row, None] * steps, rows.intercept[row] != 0
        np.add.at(self.pull, plane, pulls)
        self.flow += multipliers @ rows.intercept
        self._mass += np.abs(multipliers) @ np.abs(rows.intercept)
        np.add.at(self.reach, plane[lifting], np.abs(pulls[lifting]))
        np.add.at(self._rounding, plane, ROUNDING * np.abs(pulls))

    def _resist(self, force: Floats) -> None:
        self.pull -= force
        self.resistance += force

    def _add_ball(self) -> None:
        """Any multiplier of the ball's row gives a bound. The best needs no solver: it is the one
        that brings the slopes that the forces ask for back to the ball's surface."""
        problem, beta, self._ball_gap = self.problem, self.solution.beta, 0.0
        if (ball := problem.rows.ball) is None:
            return
        at_zero = self.pull + self._curvature * beta
        kinks = np.outer(problem.site_weights, problem.open_kinks)
        at_zero -= np.clip(at_zero, -kinks, kinks)
        # A longer move is left to `_move_slopes`, so that a far ball magnifies no rounding.
        plausible, (lower, upper) = self.resolution + np.abs(beta), problem.limits
        ends = np.maximum(lower, beta - plausible), np.minimum(upper, beta + plausible)

        def slopes_at(multipliers: Floats) -> Floats:
            curvature = self._curvature + np.outer(multipliers, ball.curvature)
            return np.clip(at_zero / curvature, *ends)

        multipliers = ball.multipliers(slopes_at, len(beta))
        self._ball_gap = float(multipliers @ ball.slack(beta))
        self._curvature += (stiffness := np.outer(multipliers, ball.curvature))
        self._resist(stiffness * beta)

    def _add_kinks(self) -> None:
        """The cost c |beta| lies above s beta for any s up to c in size. Take the best s."""
        problem, beta, self._kink_gap = self.problem, self.solution.beta, 0.0
        if problem.open_kinks.any():
            most = np.outer(problem.site_weights, problem.open_kinks)
            self._resist(force := np.clip(self.pull + self._curvature * beta, -most, most))
            self._kink_gap = float(np.sum(most * np.abs(beta) - force * beta))

    def _move_slopes(self) -> None:
        """Find what moving the slopes could gain, and the pull that no limit or penalty answers."""
        problem, beta, strength = self.problem, self.solution.beta, np.abs(self.pull)
        (lower, upper), curvature = problem.limits, self._curvature
        room = np.where(self.pull > 0, upper - beta, beta - lower)
        best_move = np.divide(strength, curvature, np.full_like(beta, np.inf), where=curvature > 0)
        move, plausible = np.minimum(room, best_move), self.resolution + np.abs(beta)
        self._unanswered = np.where(move > plausible, strength, 0.0)
        move = np.minimum(move, plausible)
        self._slope_gap = float(np.sum(move * (strength - curvature * move / 2)))

    def _balance_loss(self) -> None:
        """Spread each site's imbalance over its rows, which makes the dual point feasible."""
        problem, reported = self.problem, self.solution.loss_slopes
        weights, gain = problem.weights, problem.gain
        slopes = problem.loss.slopes(self.residuals)
        if slopes is None:
            slopes = np.zeros(len(weights)) if reported is None else reported / weights
        self._capacity = problem.by_site(weights * gain**2)
        imbalance = (self.flow - problem.by_site(weights * gain * slopes)) / self._capacity
        slopes, self._conjugate = problem.loss.conjugate(slopes + gain * imbalance[problem.site])
        self.loss_slopes: Floats = weights * slopes
        self._left_f = np.abs(self.flow - problem.by_site(gain * self.loss_slopes))
        self._left_delta = np.abs(self.loss_slopes @ problem.z)
