"""What the driver asks of a route."""

from typing import Protocol

from cnls.data.sample import Ints
from cnls.models.problem.arrays import Problem
from cnls.solvers.monitor import Outcome


class Route(Protocol):
    """`nonlinear`: it takes a multiplicative problem whole, and not step by step."""

    nonlinear: bool

    def solve(self, problem: Problem) -> Outcome: ...

    def sharpen(self) -> bool:
        """Ask for more digits from the next solve, and say whether that was done."""

    def working_pairs(self) -> tuple[Ints, Ints]:
        """Return the points and planes of the last solve, as rows of the standardised sample."""
