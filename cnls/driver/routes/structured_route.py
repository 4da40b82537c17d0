"""The structured solver as a route."""

import numpy as np

from cnls.data.sample import Ints
from cnls.driver.method import Method
from cnls.driver.relaxation import first_pairs, starting_count
from cnls.errors import InputError
from cnls.models.problem.arrays import Problem
from cnls.models.problem.kinds import Takes, not_taken
from cnls.models.problem.memory import require_memory
from cnls.models.terms.error import Multiplicative
from cnls.proof.certificate import TOLERANCE
from cnls.solvers import structured
from cnls.solvers.monitor import Monitor, Outcome


class StructuredRoute:
    """Each solve starts from the last one's path."""

    takes: Takes = (*structured.TAKES, Multiplicative)
    nonlinear = False

    def __init__(self, problem: Problem, method: Method, monitor: Monitor) -> None:
        _check_method(method)
        if refused := not_taken(problem.terms, self.takes):
            raise InputError(
                f"The structured solver cannot take {', '.join(refused)}. Use solver 'piqp'."
            )
        self.method, self.monitor, self.site = method, monitor, problem.site
        self.pairs: tuple[Ints, Ints] | None = None
        self._require_memory(problem)
        if method.relaxation != "auto" and not structured.is_direct(problem):
            self.pairs = first_pairs(method.relaxation, problem)
        # At the usual tolerance the fitted values deserve more digits. A loose one asks for speed.
        tolerance = method.accepted_error
        target = tolerance / 3 if tolerance > TOLERANCE else method.accuracy / 10
        self.solver = structured.Solver(target, method.threads, monitor, self.pairs)

    def _require_memory(self, problem: Problem) -> None:
        if structured.is_direct(problem):
            return
        size, m = problem.x.shape
        pairs = starting_count(self.method.relaxation, size, m) + size * min(size, 3 * m + 10)
        require_memory(
            structured.bytes_needed(problem, pairs),
            f"A fit of {size:,} distinct rows",
            "Round the inputs so that more rows are equal, or fit a sample of the rows.",
        )

    def solve(self, problem: Problem) -> Outcome:
        self._require_memory(problem)
        outcome = self.solver.solve(problem)
        if outcome.solution is not None:
            self.pairs = outcome.solution.point, outcome.solution.plane
        return outcome

    def sharpen(self) -> bool:
        return self.solver.sharpen()

    def working_pairs(self) -> tuple[Ints, Ints]:
        """Equal rows were one site: each gets that site's pairs, and is tied to its first row."""
        assert self.pairs is not None
        first = np.unique(self.site, return_index=True)[1].tolist()
        points_of: list[list[int]] = [[row] for row in first]
        for point, plane in zip(*self.pairs, strict=True):
            points_of[plane].append(first[point])
        rows = list(enumerate(self.site.tolist()))
        pairs = [(i, j) for j, own in rows for i in points_of[own]]
        point, plane = np.transpose(pairs + [(i, first[own]) for i, own in rows])
        return point, plane


def _check_method(method: Method) -> None:
    if method.formulation != "original":
        raise InputError(
            f"The structured solver solves formulation 'original' only. For "
            f"{method.formulation!r}, use solver 'piqp'."
        )
    if method.add != "auto":
        raise InputError(
            "The structured solver adds pairs between its iterations and takes no adding rule. "
            f"For the rule {method.add!r}, use solver 'piqp'."
        )
    if method.profile.options or method.profile.executable:
        raise InputError(
            "The structured solver has no options or executable: it takes tolerance, time_limit "
            "and threads."
        )
