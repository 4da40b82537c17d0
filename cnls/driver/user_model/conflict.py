"""A small set of a model's constraints and bounds that cannot all hold."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables

from cnls.driver.user_model.scaled_copy import ScaledCopy
from cnls.driver.user_model.solvers import Solvers
from cnls.solvers.backends import BACKENDS, get_backend
from cnls.solvers.backends.base import Request
from cnls.solvers.bridge.qp import remember_rows
from cnls.solvers.features import DISCRETE, Feature
from cnls.solvers.monitor import Monitor

# The search stops after this much. What is left then is a conflict too, only a larger one.
MOST_SOLVES, MOST_SECONDS = 120, 20.0
MOST_NAMES = 4


class Conflict:
    """Drops parts of a copy, a component at a time and then by halves, while it stays infeasible.

    A part is a row, an SOS constraint, or a variable, which stands for its bounds.
    """

    def __init__(self, copy: ScaledCopy, solvers: Solvers, monitor: Monitor) -> None:
        self.copy, self.monitor = copy, monitor
        self.deadline = monitor.elapsed + min(monitor.time_left or MOST_SECONDS, MOST_SECONDS)
        if solvers.needs & DISCRETE:
            profile, self.request = solvers.main.profile, solvers.main.request()
            self.backend = get_backend(profile.solver, profile.executable)
        else:
            name = "clarabel" if Feature.QUADRATIC_ROWS in solvers.needs else "highs"
            self.backend = BACKENDS["ipopt" if solvers.local else name]
            self.request = Request(accuracy=1e-7)
        self.bounds = {id(each): each.bounds for each in copy.model.u.values()}
        copy.model.objective.set_value(0.0)
        remember_rows(copy.model)

    def smallest(self) -> str | None:
        """Return the conflict in words, or None if the copy is not found infeasible."""
        if self.backend.version(self.request) is None or not self._is_infeasible():
            return None
        parts = self._parts()
        open_groups, needed = list(self._by_component(parts).values()), []
        whole = len(open_groups)
        for count in range(MOST_SOLVES):
            if not open_groups or self.monitor.elapsed > self.deadline:
                break
            group = open_groups.pop(0)
            self._switch(group, on=False)
            if not self._is_infeasible():
                self._switch(group, on=True)
                if half := len(group) // 2:
                    open_groups += [group[:half], group[half:]]
                else:
                    needed += group
            if count >= whole - 1:
                open_groups.sort(key=len)
        left = {id(part) for group in (needed, *open_groups) for part in group}
        return self._in_words([part for part in parts if id(part) in left])

    def _parts(self) -> list[Any]:
        bounded = [each for each in self.copy.model.u.values() if each.bounds != (None, None)]
        rows = [each for each in self.copy.origins if each.ctype is not pyo.Var]
        return rows + [each for each in bounded if not each.is_binary()]

    def _by_component(self, parts: list[Any]) -> dict[str, list[Any]]:
        groups = defaultdict(list)
        for part in parts:
            groups[self.copy.origins[part].parent_component().name].append(part)
        return groups

    def _switch(self, parts: list[Any], on: bool) -> None:
        for part in parts:
            if part.ctype is pyo.Var:
                part.bounds = self.bounds[id(part)] if on else (None, None)
            elif on:
                part.activate()
            else:
                part.deactivate()

    def _is_infeasible(self) -> bool:
        model = self.copy.model
        if next(model.component_data_objects(pyo.Constraint, active=True), None) is None:
            return False
        left = max(self.deadline - self.monitor.elapsed, 1.0)
        verdict = self.backend.solve(model, replace(self.request, time_limit=left, verbose=False))
        # Without an objective, "infeasible or unbounded" can only be the first.
        return verdict.condition in ("infeasible", "unbounded")

    def _in_words(self, parts: list[Any]) -> str:
        words, involved = [], []
        for component, own in self._by_component(parts).items():
            origins = [self.copy.origins[each] for each in own]
            names = list(dict.fromkeys(each.name for each in origins))
            if origins[0].ctype is pyo.Var:
                words.append(f"the bounds of {listed(names)}")
            elif component == "afriat":
                words.append(f"the shape ({listed(names)})")
            else:
                words.append(listed(names))
            rows = (each for each in origins if each.ctype is pyo.Constraint)
            involved += [variable for row in rows for variable in identify_variables(row.body)]
            sets = (each for each in origins if each.ctype is pyo.SOSConstraint)
            involved += [variable for sos in sets for variable in sos.get_variables()]
        if fixed := [each.name for each in involved if each.fixed]:
            words.append(f"the fixed value of {listed(fixed)}")
        if whole := [each.name for each in involved if each.is_integer() and not each.fixed]:
            words.append(f"whole values of {listed(whole)}")
        return "; ".join(words)


def listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - MOST_NAMES} more" if len(names) > MOST_NAMES else ""
    return ", ".join(names[:MOST_NAMES]) + more
