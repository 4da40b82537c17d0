"""The expectile loss: tau (e+)^2 + (1 - tau) (e-)^2."""

import numpy as np

from cnls.data.sample import Floats
from cnls.models.problem.kinds import Epigraph
from cnls.models.terms.asymmetric import Asymmetric


class Expectile(Asymmetric):
    choice, degree = "expectile", 2

    def slopes(self, residuals: Floats) -> Floats:
        return np.where(residuals > 0, *self.sides) * residuals

    def conjugate(self, slopes: Floats) -> tuple[Floats, Floats]:
        return slopes, slopes**2 / (2 * np.where(slopes > 0, *self.sides))

    def epigraph(self) -> Epigraph:
        """The lighter side's factor applies throughout, and t is the excess on the heavier."""
        above, below = self.sides
        rows = ((float(np.sign(above - below)), 0.0),) if above != below else ()
        return Epigraph(min(above, below), excess_curvature=abs(above - below), rows=rows)
