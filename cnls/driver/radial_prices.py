"""One choice among the prices that support a radial fit, whatever the solver and the units."""

from dataclasses import replace

import numpy as np

from cnls.data.netputs import Netputs
from cnls.data.sample import Floats, make_sample
from cnls.driver.standardised import Standardised
from cnls.models.problem.arrays import Solution
from cnls.models.problem.radial import RadialProblem
from cnls.models.spec import Spec
from cnls.models.terms.direction import all_prices, reduced
from cnls.proof.slopes import least_norm_slopes


def with_unique_prices(problem: RadialProblem, point: Solution, returns: str) -> Solution:
    """The units, moved to the frontier, are at a directional distance of zero. Take the prices
    that a directional fit would give them. A site for which none are found keeps its own."""
    factors = -problem.side * problem.on_envelope(point).f
    moved, order = problem.moved * factors[:, None], problem.side
    columns = (moved, problem.held)[::order]
    netputs = Netputs(make_sample(np.column_stack(columns), factors), columns[0].shape[1])
    direction = np.concatenate((moved.mean(axis=0), np.zeros(problem.held.shape[1]))[::order])
    prices = _supporting_prices(netputs, direction, returns)
    own, others = np.split(prices, [netputs.inputs], axis=1)[::order]
    shares, weights = own * problem.moved, others * problem.held
    intercepts = -problem.side * point.f * shares.sum(axis=1) - weights.sum(axis=1)
    beta = np.column_stack((shares, weights, intercepts)) / shares.sum(axis=1, keepdims=True)
    beta = beta[:, : point.beta.shape[1]]
    return replace(point, beta=np.where(np.isnan(beta), point.beta, beta))


def _supporting_prices(netputs: Netputs, direction: Floats, returns: str) -> Floats:
    """Return NaN for a unit that no prices support."""
    data = Standardised(*reduced(netputs, direction, Spec(returns=returns)))
    problem = data.problem
    heights = problem.by_site(problem.weights * problem.y) / problem.site_weights
    slopes = least_norm_slopes(problem, heights, np.full(problem.x.shape, np.nan))
    return all_prices(netputs, direction, slopes[problem.site] * data.scaling.slope_scale)
