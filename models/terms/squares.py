"""Least squares: e^2."""

from collections.abc import Callable
from typing import Any

from cnls.data.sample import Floats
from cnls.models.problem.kinds import Epigraph, Loss


class Squares(Loss):
    choice, degree, plain = "squares", 2, True

    def slopes(self, residuals: Floats) -> Floats:
        return residuals

    def conjugate(self, slopes: Floats) -> tuple[Floats, Floats]:
        return slopes, slopes**2 / 2

    def epigraph(self) -> Epigraph:
        return Epigraph(curvature=1.0)

    def rule(self, model: Any) -> Callable[[int], Any]:
        return lambda i: model.epsilon[i] ** 2

    def words(self) -> str:
        return "least squares"
