"""A direct method for one input: an active set of knots, in time and memory linear in n.

The fit is linear between knots, and a monotone fit is flat after the last one. Each pass adds
the most promising knot of every segment, and drops those that would bend the wrong way.
"""

import numpy as np
from scipy.linalg import solveh_banded

from cnls.data.sample import Floats, Ints
from cnls.models.problem.arrays import Problem, Solution
from cnls.models.problem.kinds import Takes, not_taken
from cnls.models.terms.error import Multiplicative
from cnls.models.terms.weights import Weights
from cnls.solvers.monitor import End, Monitor, Outcome

# A multiplicative problem arrives as a weighted additive one.
TAKES: Takes = (Weights, Multiplicative)


def applies(problem: Problem) -> bool:
    plain = not not_taken(problem.terms, TAKES) and problem.damping is None
    return problem.x.shape[1] == 1 and problem.size > 1 and plain


class _Spline:
    """Weighted least squares over concave linear splines on sorted x."""

    def __init__(self, x: Floats, y: Floats, weights: Floats, monotone: bool) -> None:
        self.x, self.y, self.weights, self.monotone = x, y, weights, monotone

    def fit(self, nodes: Ints) -> Floats:
        """Return the values at the nodes of the best spline, whichever way it bends."""
        x, weights, count = self.x, self.weights, len(nodes)
        if count == 1:
            return np.array([np.average(self.y, weights=weights)])
        segment = np.repeat(np.arange(count - 1), np.diff(np.r_[nodes[:-1], len(x)]))
        right = np.minimum((x - x[nodes][segment]) / np.diff(x[nodes])[segment], 1.0)
        left = 1 - right

        def total(values: Floats) -> Floats:
            return np.add.reduceat(weights * values, nodes[:-1])

        bands = np.zeros((2, count))
        bands[0] = np.r_[total(left**2), 0] + np.r_[0, total(right**2)]
        bands[1, :-1] = total(left * right)
        rhs = np.r_[total(left * self.y), 0] + np.r_[0, total(right * self.y)]
        return solveh_banded(bands, rhs, lower=True)

    def bends(self, nodes: Ints, values: Floats) -> Floats:
        """Return the fall in slope at each node; infinite where any is allowed."""
        slopes = np.diff(values) / np.diff(self.x[nodes])
        return np.r_[np.inf, -np.diff(np.r_[slopes, 0.0 if self.monotone else -np.inf])]

    def multipliers(self, nodes: Ints, f: Floats) -> Floats:
        """Return the multiplier of each point's bend. A negative one calls for a knot there."""
        running = np.cumsum(self.weights * (self.y - f))[:-1]
        moments = np.r_[0.0, np.cumsum(running * np.diff(self.x))]
        # They are zero at the nodes, so what stands there is accumulated rounding.
        return moments - np.interp(self.x, self.x[nodes], moments[nodes])

    def drop_at_once(self, nodes: Ints) -> tuple[Ints, Floats]:
        """Drop all wrongly bent knots until none is left. Fast, but it may not descend."""
        while True:
            values = self.fit(nodes)
            keep = self.bends(nodes, values) >= 0
            if keep.all():
                return nodes, values
            nodes = nodes[keep]

    def drop_in_turn(self, nodes: Ints, f: Floats) -> tuple[Ints, Floats]:
        """Walk from f toward the best spline, dropping each knot as it straightens."""
        current = f[nodes]
        while True:
            values = self.fit(nodes)
            wanted = self.bends(nodes, values)
            wrong = np.flatnonzero(wanted < 0)
            if not len(wrong):
                return nodes, values
            now = np.maximum(self.bends(nodes, current)[wrong], 0)
            lengths = now / (now - wanted[wrong])
            current = np.delete(
                current + lengths.min() * (values - current), wrong[lengths.argmin()]
            )
            nodes = np.delete(nodes, wrong[lengths.argmin()])

    def gain(self, f: Floats, nodes: Ints, values: Floats) -> float:
        """Return how far the spline's sum of squares is below f's, without cancellation."""
        change = np.interp(self.x, self.x[nodes], values) - f
        return float(self.weights @ (change * (2 * (self.y - f) - change)))


def solve(problem: Problem, monitor: Monitor) -> Outcome:
    (lower,), (upper,) = problem.limits
    way = -1 if upper == 0 else 1  # a decreasing fit is an increasing one, mirrored
    weights = problem.by_site(problem.weights * problem.gain**2)
    y = problem.by_site(problem.weights * problem.gain * problem.y) / weights
    x = way * problem.x[::way, 0]
    spline = _Spline(x, y[::way], weights[::way], monotone=lower == 0 or upper == 0)
    nodes = np.array([0] if spline.monotone else [0, len(x) - 1])
    values = spline.fit(nodes)
    end = None
    try:
        while end is None:
            f = np.interp(x, x[nodes], values)
            loss = problem.weights @ problem.residuals(f[::way], np.empty(0)) ** 2
            monitor.record(2 * len(x) - 2, float(loss), 0.0)
            if improved := _improve(spline, nodes, f):
                nodes, values = improved
                end = monitor.limit_reached()
            else:
                end = End.CONVERGED
    except KeyboardInterrupt:
        end = End.INTERRUPTED
    return Outcome(_solution(spline, nodes, values, way), end, end.name.lower())


def _improve(spline: _Spline, nodes: Ints, f: Floats) -> tuple[Ints, Floats] | None:
    multipliers = spline.multipliers(nodes, f)
    lengths = np.diff(np.r_[nodes, len(f)])
    lowest = np.repeat(np.minimum.reduceat(multipliers, nodes), lengths)
    new = np.flatnonzero((multipliers == lowest) & (multipliers < 0))
    if not len(new):
        return None
    nodes = np.union1d(nodes, new)
    rounding = 1e-15 * np.sqrt(spline.weights @ (spline.y - f) ** 2) + 1e-28 * len(f)
    improved = spline.drop_at_once(nodes)
    if spline.gain(f, *improved) <= rounding:
        improved = spline.drop_in_turn(nodes, f)
    return improved if spline.gain(f, *improved) > rounding else None


def _solution(spline: _Spline, nodes: Ints, values: Floats, way: int) -> Solution:
    x, size = spline.x, len(spline.x)
    f = np.interp(x, x[nodes], values)
    slopes = np.diff(values) / np.diff(x[nodes])
    slopes = np.r_[slopes, 0.0 if spline.monotone else slopes[-1]]
    beta = np.repeat(slopes, np.diff(np.r_[nodes, size]))
    bend, steps = np.maximum(spline.multipliers(nodes, f), 0), np.diff(x)
    sites = np.arange(size)[::way]
    return Solution(
        f[::way],
        way * beta[::way, None],
        np.empty(0),
        point=np.r_[sites[:-1], sites[1:]],
        plane=np.r_[sites[1:], sites[:-1]],
        multipliers=np.r_[bend[1:] / steps, bend[:-1] / steps],
    )
