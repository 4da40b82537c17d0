"""The standardised copy that a mixed-integer solver gets, with the choices still open."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.visitor import replace_expressions
from pyomo.repn import generate_standard_repn

from cnls.driver.standardised import Standardised
from cnls.driver.user_model.choices import Choices
from cnls.driver.user_model.scaled_copy import ScaledCopy
from cnls.solvers.bridge.qp import members_in_order

# A binary's coefficient above this, in standardised units, lets a solver's 0.00001 count as 1.
HUGE = 1e3


class MixedCopy(ScaledCopy):
    """A disjunct's rows may be broken by a slack, and either that or its indicator is zero.

    That is an SOS constraint, so no variable needs a bound, and there is no big M to go wrong.
    """

    def __init__(self, source: Any, rows: list[Any], data: Standardised, choices: Choices) -> None:
        super().__init__(source, rows, data)
        self.model.del_component("dual")  # some solvers fail when asked for duals they lack
        self.model.extra = pyo.VarList()
        self._sets = 0
        for row, disjunction in choices.logic:
            self.add_row(disjunction, row.lb, row.body, row.ub)
        for disjunct, own_rows in choices.branches:
            slack = self.model.extra.add()
            slack.setlb(0)
            for row in own_rows:
                self._add_loose_row(row, slack)
            indicator = self._member(disjunct.binary_indicator_var, disjunct)
            self._add_set(disjunct, 1, [slack, indicator])
        for sos in choices.ordered_sets:
            members = [self._member(each, sos) for each in members_in_order(sos)]
            self._add_set(sos, sos.level, members)

    def magnify_objective(self, size: float) -> None:
        """Solvers bound an objective to an absolute error, which a small one cannot afford."""
        if (factor := self.objective_scale / size) > 1:
            self.model.objective.set_value(factor * self.model.objective.expr)
            self.objective_scale = size

    def restate_big_m(self, limited: bool) -> None:
        """State each row that a binary loosens by a huge M with a slack and a set.

        Only if `limited` is the slack at most M. Without that the model is a relaxation, which
        nearly always has the same optimum, and no huge number to mislead a solver.
        """
        slacks: dict[tuple[int, float], Any] = {}
        for origin, row, _ in self.rows:
            parts = generate_standard_repn(row.body)
            terms = zip(parts.linear_vars, parts.linear_coefs, strict=True)
            huge = [
                (each, entry) for each, entry in terms if each.is_binary() and abs(entry) > HUGE
            ]
            if len(huge) != 1 or row.has_lb() == row.has_ub():
                continue
            side, end = (1, row.ub) if row.has_ub() else (-1, row.lb)
            ((binary, entry),) = huge
            tight_at = int(side * entry > 0)
            if (key := (id(binary), side * entry)) not in slacks:
                slacks[key], is_tight = self.model.extra.add(), self.model.extra.add()
                slacks[key].bounds = 0, (abs(entry) if limited else None)
                is_tight.domain = pyo.Binary
                self.keep(origin, is_tight == (binary if tight_at else 1 - binary))
                self._add_set(origin, 1, [slacks[key], is_tight])
            tight = replace_expressions(row.body, {id(binary): tight_at})
            self.keep(origin, side * tight - slacks[key] <= side * end)
            row.deactivate()
            del self.origins[row]

    def _add_loose_row(self, row: Any, slack: Any) -> None:
        body = self.translate(row.body)
        size = self.row_size(row.lb, body, row.ub) or 1.0
        if row.has_ub():
            self.keep(row, body / size - slack <= row.ub / size)
        if row.has_lb():
            self.keep(row, body / size + slack >= row.lb / size)

    def _member(self, variable: Any, owner: Any) -> Any:
        """Return a variable of the copy that is zero just when the user's is."""
        value = self.translate(variable)
        if plain := self.uncentred(variable):
            return plain[0]
        member = self.model.extra.add()
        self.keep(owner, member == value / (self.row_size(None, value, None) or abs(value) or 1.0))
        return member

    def _add_set(self, owner: Any, level: int, members: list[Any]) -> None:
        if len(members) > level:
            self._sets += 1
            weights = list(range(1, len(members) + 1))
            sos = pyo.SOSConstraint(rule=lambda _: (members, weights), sos=level)
            self.model.add_component(f"set{self._sets}", sos)
            self.origins[sos] = owner
