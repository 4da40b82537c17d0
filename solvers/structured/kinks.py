"""A penalty on the size of slopes that may have either sign: an excess t >= |beta| for each."""

import numpy as np

from cnls.data.sample import Floats
from cnls.models.problem.arrays import Problem
from cnls.models.problem.kinds import Epigraph
from cnls.solvers.structured.excesses import Excesses

ABSOLUTE_VALUE = Epigraph(excess_slope=1.0, rows=((1.0, 0.0), (-1.0, 0.0)))


class Kinks(Excesses):
    """Its values are the slopes of the inputs `columns`, plane by plane."""

    def __init__(self, problem: Problem) -> None:
        self.columns = np.flatnonzero(problem.open_kinks)
        costs = np.outer(problem.site_weights, problem.open_kinks[self.columns]).ravel()
        super().__init__(costs, ABSOLUTE_VALUE)
        # The two rows share the cost, and start with a product of one like all the others.
        self.excess = 2 / costs

    def of(self, beta: Floats) -> Floats:
        return beta[:, self.columns].ravel()

    def add(self, values: Floats, to: Floats) -> None:
        """Add a value for each excess to a table that is shaped like the slopes."""
        to[:, self.columns] += values.reshape(len(to), -1)
