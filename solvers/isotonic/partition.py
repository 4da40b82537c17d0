"""Any partial order, by splitting blocks of sites at minimum cuts.

Hold a block at one value, and let each site's pull flow up the covering pairs. The sites that any
pull is left stranded among lie above that value at the optimum, and the others do not, so the two
parts are separate problems. In a block that does not split, the flows are the multipliers.
"""

from collections.abc import Iterator

import numpy as np

from cnls.data.sample import Floats, Ints
from cnls.models.problem.isotonic import IsotonicProblem, Point
from cnls.solvers.isotonic.flow import Network

# A smaller share of a block's pulls is rounding.
DUST = 1e-14
MOST_NEWTON_STEPS = 100


def points(problem: IsotonicProblem) -> Iterator[Point]:
    return _by_bisection(problem) if problem.loss.degree == 1 else _at_block_means(problem)


def _at_block_means(problem: IsotonicProblem) -> Iterator[Point]:
    network, block = Network(problem.size, *problem.pairs), problem.order.group
    floor, ceiling = np.full(problem.size, -np.inf), np.full(problem.size, np.inf)
    f, active = np.full(problem.size, np.median(problem.y)), np.ones(problem.size, bool)
    while active.any():
        f = np.where(active, np.clip(_block_means(problem, block, f), floor, ceiling), f)
        pull = problem.balanced(problem.pulls(f)[0], block)
        left, rises = network.push(pull, block, active)
        stranded, total = (np.bincount(block, each) for each in (left * rises, np.abs(pull)))
        splits = (stranded > DUST * total) & (np.bincount(block, ~rises) > 0)
        active = active & splits[block]
        floor, ceiling = np.where(active & rises, f, floor), np.where(active & ~rises, f, ceiling)
        block = np.unique(2 * block + (active & rises), return_inverse=True)[1]
        yield Point(f, *problem.pairs, network.flow.copy())


def _block_means(problem: IsotonicProblem, block: Ints, f: Floats) -> Floats:
    """Return each block's weighted mean or expectile, by Newton's method from its value in f."""
    of_row, weights = block[problem.site], np.zeros(len(problem.y))
    for _ in range(MOST_NEWTON_STEPS):
        weights, before = problem.side_weights(f), weights
        pull = np.bincount(of_row, weights * (problem.y - f[problem.site]))
        f = f + (pull / np.bincount(of_row, weights))[block]
        if np.array_equal(weights, before):
            break
    return f


def _by_bisection(problem: IsotonicProblem) -> Iterator[Point]:
    """A quantile fit can take all its values from y. Each round halves every site's choice."""
    network, values = Network(problem.size, *problem.pairs), np.unique(problem.y)
    first, last = np.zeros(problem.size, np.int64), np.full(problem.size, len(values) - 1)
    while (active := first < last).any():
        middle = (first + last) // 2
        rises = network.push(problem.pulls(values[middle])[0], first, active)[1]
        first, last = np.where(rises, middle + 1, first), np.where(active & ~rises, middle, last)
        yield Point.without_multipliers(values[first])
    # First place the pull that must flow, and then let the rows on the fit supply what is lacking.
    network = Network(problem.size, *problem.pairs)
    for pull in problem.pulls(values[first]):
        network.push(pull, first, np.ones(problem.size, bool))
    yield Point(values[first], *problem.pairs, network.flow)
