"""The relaxation loop around the user's own model."""

from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cnls.driver.loop import RelaxationLoop, as_arrays, as_tuples
from cnls.driver.method import Method
from cnls.driver.standardised import Standardised
from cnls.driver.user_model.changes import Changes, edited_pairs, penalised_changes
from cnls.driver.user_model.scaled_copy import ScaledCopy
from cnls.errors import InputError
from cnls.models.formulations.formulation import Reading, checked_pairs
from cnls.solvers.backends import get_backend
from cnls.solvers.backends.base import Verdict
from cnls.solvers.monitor import Monitor

# Nothing repairs a user's model after its solve, so a nearly exact fit needs a second step.
SHARPENINGS = (1000, 30)


class UserModelLoop(RelaxationLoop):
    """Each round solves a scaled copy of the model; `copy` is the last one that gave a point.

    Only (1) leaves rows out of the copy, and only those of pairs that stand as they were built.
    """

    def __init__(self, model: Any, data: Standardised, method: Method, monitor: Monitor) -> None:
        super().__init__(data.sample, data.spec, method, monitor)
        self.model, self.data, self.formulation = model, data, model._cnls.formulation
        self.slopes_are_free = self.is_rough = False
        self.sharpenings = 0
        self.relaxed = self.formulation.name == "original"
        self.is_dual = self.formulation.name in ("dual", "dual-matrix")
        self.backend = get_backend(method.profile.solver, method.profile.executable)
        self.backend.check(method.request())
        if self.relaxed:
            self.pairs = as_arrays(
                dict.fromkeys(as_tuples(self.pairs) + sorted(edited_pairs(model)))
            )
            self.add_pairs(as_tuples(self.pairs))
            return
        if self.is_dual and self.changes:
            # A missing pair is a missing variable here. Once the model is changed, the fit no
            # longer tells whether that variable is needed.
            self.add_pairs(checked_pairs(None, data.sample.n))
        self.pairs = as_arrays(model.PAIRS)

    @cached_property
    def changes(self) -> Changes:
        return penalised_changes(self.model)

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

    def solve_model(self) -> Verdict:
        verdict = self._solve_copy()
        n = self.sample.n
        if verdict.condition == "unbounded" and self.relaxed and len(self.pairs[0]) < n * (n - 1):
            # The user's objective may be bounded only by pairs that were left out.
            self.pairs = as_arrays(dict.fromkeys(as_tuples(self.pairs) + checked_pairs(None, n)))
            self.add_pairs(as_tuples(self.pairs))
            verdict = self._solve_copy()
        return verdict

    def _solve_copy(self) -> Verdict:
        copy = ScaledCopy(self.model, self._rows(), self.data)
        if copy.contradiction:
            return Verdict("infeasible", f"infeasible: the fixed values break {copy.contradiction}")
        verdict = self.backend.solve(copy.model, self.request())
        if verdict.has_point:
            copy.load_back()
            self.copy = copy
        return verdict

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
