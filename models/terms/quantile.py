"""The quantile loss: tau e+ + (1 - tau) e-."""

import numpy as np

from cnls.data.sample import Floats
from cnls.models.problem.kinds import Epigraph
from cnls.models.terms.asymmetric import Asymmetric


class Quantile(Asymmetric):
    choice, degree = "quantile", 1

    def slopes(self, residuals: Floats) -> None:
        """At a residual of zero, any slope between the two sides' will do."""

    def conjugate(self, slopes: Floats) -> tuple[Floats, Floats]:
        above, below = self.sides
        return np.clip(slopes, -below / 2, above / 2), np.zeros(len(slopes))

    def epigraph(self) -> Epigraph:
        """The loss is tau e + t, where t is e-."""
        return Epigraph(slope=self.sides[0] / 2, excess_slope=0.5, rows=((-1.0, 0.0), (0.0, 0.0)))
