"""The relaxation loop around the user's own model."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cnls.driver.loop import RelaxationLoop, as_arrays, as_tuples
from cnls.driver.method import Method
from cnls.driver.standardised import Standardised
from cnls.driver.user_model.changes import Changes, edited_pairs, penalised_changes
from cnls.driver.user_model.choices import Choices
from cnls.driver.user_model.mixed_copy import MixedCopy
from cnls.driver.user_model.runaway import runaway
from cnls.driver.user_model.scaled_copy import ScaledCopy
from cnls.errors import InputError
from cnls.models.formulations.formulation import Reading, checked_pairs
from cnls.solvers.backends import get_backend
from cnls.solvers.backends.base import Request, Verdict
from cnls.solvers.backends.multipliers import solve_with_multipliers
from cnls.solvers.backends.passthrough import UNDECIDED
from cnls.solvers.features import Feature
from cnls.solvers.monitor import End, Monitor, Outcome

# Nothing repairs a user's model after its solve, so a nearly exact fit needs a second step.
SHARPENINGS = (1000, 30)
# The share of the time left that a search among choices gets: the rest is for the certificate.
CHOOSING_SHARE = 0.8


class UserModelLoop(RelaxationLoop):
    """Each round solves a scaled copy of the model; `copy` is the last one that gave a point.

    Only (1) leaves rows out of the copy, and only those of pairs that stand as they were built.
    """

    def __init__(
        self, model: Any, choices: Choices, data: Standardised, method: Method, monitor: Monitor
    ) -> None:
        super().__init__(data.sample, data.spec, method, monitor)
        self.model, self.data, self.formulation = model, data, model._cnls.formulation
        self.choices = choices
        self.slopes_are_free = self.is_rough = self.was_unbounded = False
        self.sharpenings = 0
        self.relaxed = self.formulation.name == "original"
        self.is_dual = self.formulation.name in ("dual", "dual-matrix")
        self.backend = get_backend(method.profile.solver, method.profile.executable)
        if self.relaxed:
            self.pairs = as_arrays(
                dict.fromkeys(as_tuples(self.pairs) + sorted(edited_pairs(model)))
            )
            self.add_pairs(as_tuples(self.pairs))
            return
        if choices or (self.is_dual and self.changes):
            # A missing pair is a missing variable here. Once the model is changed, the fit no
            # longer tells whether that variable is needed.
            self.add_pairs(checked_pairs(None, data.sample.n))
        self.pairs = as_arrays(model.PAIRS)

    @cached_property
    def changes(self) -> Changes:
        found = penalised_changes(self.model)
        return replace(found, restricted=found.restricted or bool(self.choices))

    def add_pairs(self, pairs: list[tuple[int, int]]) -> None:
        if not (new := [each for each in pairs if each not in self.model.PAIRS]):
            return
        if self.formulation.penalised and self.changes.edited:
            raise InputError(
                f"The model needs more pairs, and adding them would undo your change to "
                f"{self.changes.edited[0]}. Build it with all pairs, by leaving out `pairs`."
            )
        if not self.formulation.penalised and self.model.afriat.index_set() is not self.model.PAIRS:
            raise InputError(
                "The model needs more pairs, but its afriat rows are no longer indexed by PAIRS. "
                "Give your own rows another name, or build it with all pairs."
            )
        self.formulation.add_pairs(self.model, new)

    @property
    def can_sharpen(self) -> bool:
        return self.sharpenings < len(SHARPENINGS)

    def sharpen(self) -> bool:
        if not self.can_sharpen:
            return False
        self.accuracy /= SHARPENINGS[self.sharpenings]
        self.sharpenings += 1
        return True

    def start_afresh(self) -> None:
        self.reading, self.accuracy, self.sharpenings = None, self.method.accuracy, 0

    def add_all_pairs(self) -> bool:
        """Stop leaving pairs out of the copy, and say whether any was left out."""
        n = self.sample.n
        if not self.relaxed or len(self.pairs[0]) >= n * (n - 1):
            return False
        self.pairs = as_arrays(dict.fromkeys(as_tuples(self.pairs) + checked_pairs(None, n)))
        self.add_pairs(as_tuples(self.pairs))
        return True

    def open_copy(self) -> ScaledCopy:
        """Return a copy on the working pairs in which the discrete choices are yet to be made."""
        if self.choices:
            return MixedCopy(self.model, self._rows(), self.data, self.choices)
        return ScaledCopy(self.model, self._rows(), self.data)

    def solve_model(self) -> Verdict:
        def solve_once() -> Verdict:
            copy = ScaledCopy(self.model, self._rows() + self.choices.chosen_rows(), self.data)
            solve = partial(solve_with_multipliers, self.backend)
            verdict = _solve_copy(copy, solve, self.request())
            if verdict.has_point:
                copy.load_duals()
                self.copy = copy
            return verdict

        return self._with_enough_pairs(solve_once)

    def choose(self, chooser: Method, size: float, sharpened: bool) -> tuple[Outcome, float | None]:
        """Make the discrete choices in one round. Return its end, and the solver's bound.

        `size` is what the gap to that bound will be relative to, or infinite if that is unknown.
        `sharpened` asks for a smaller gap, and for every big M as it was given.
        """
        backend = get_backend(chooser.profile.solver, chooser.profile.executable)

        def solve_once(limited: bool = sharpened) -> Verdict:
            left = self.monitor.time_left
            request = chooser.request(left and CHOOSING_SHARE * left)
            if sharpened:
                request = replace(request, accuracy=request.accuracy / SHARPENINGS[0])
            copy = MixedCopy(self.model, self._rows(), self.data, self.choices)
            copy.magnify_objective(size)
            if Feature.ORDERED_SETS in backend.takes:
                copy.restate_big_m(limited)
            verdict = _solve_copy(copy, backend.solve, request)
            return solve_once(True) if _may_be_unbounded(verdict) and not limited else verdict

        self.reading, problem = None, self.data.problem
        try:
            with self.monitor.timing("solve"):
                verdict = self._with_enough_pairs(solve_once)
            end = self._after_solve(problem, verdict) or End.INEXACT
        except KeyboardInterrupt:
            return Outcome(None, End.INTERRUPTED, "interrupted"), None
        if self.reading is None:
            late = (self.monitor.time_limit or np.inf) * CHOOSING_SHARE <= self.monitor.elapsed
            return Outcome(None, End.TIME_LIMIT if late else end, verdict.raw), None
        return Outcome(self.solution(problem), end, verdict.raw), verdict.bound

    def _with_enough_pairs(self, solve_once: Callable[[], Verdict]) -> Verdict:
        """The user's objective may be bounded only by pairs that were left out."""
        verdict = solve_once()
        if _may_be_unbounded(verdict) and self._pairs_may_bound() and self.add_all_pairs():
            verdict = solve_once()
        self.was_unbounded = _may_be_unbounded(verdict)
        return verdict

    def _pairs_may_bound(self) -> bool:
        return self.choices.has_sets or not runaway(self.open_copy(), planes_move=False)

    def _rows(self) -> list[Any]:
        lazy = self.model.afriat if self.relaxed else None
        components = self.model.component_objects(pyo.Constraint, active=True)
        rows = [row for each in components if each is not lazy for row in each.values()]
        if lazy is not None:
            rows += [lazy[pair] for pair in as_tuples(self.pairs)]
        return [row for row in rows if row.active]

    def read(self) -> Reading:
        return self.standardised(self.formulation.read(self.model))

    def standardised(self, reading: Reading) -> Reading:
        """Return a reading without multipliers: the certificate uses the copy's duals."""
        scaling, offsets = self.data.scaling, reading.point_offsets
        return Reading(
            f=(reading.f - scaling.y_centre + scaling.z_centre @ reading.delta) / scaling.y_scale,
            beta=reading.beta / scaling.slope_scale,
            multipliers=np.zeros(len(self.pairs[0])),
            delta=reading.delta * scaling.z_scale / scaling.residual_scale,
            penalty=reading.penalty / scaling.y_scale**2,
            point_offsets=None if offsets is None else offsets / scaling.y_scale,
        )


def _may_be_unbounded(verdict: Verdict) -> bool:
    return verdict.condition == "unbounded" or verdict.raw == UNDECIDED


def _solve_copy(
    copy: ScaledCopy, solve: Callable[[Any, Request], Verdict], request: Request
) -> Verdict:
    """Load any point into the user's model, and return the verdict in its names and units."""
    if copy.contradiction:
        return Verdict("infeasible", f"infeasible: {copy.contradiction}")
    try:
        verdict = solve(copy.model, request)
    except InputError as error:
        raise InputError(copy.in_users_names(str(error))) from None
    if verdict.has_point:
        copy.load_values()
    bound = None if verdict.bound is None else verdict.bound * copy.objective_scale
    return Verdict(verdict.condition, copy.in_users_names(verdict.raw), bound)
