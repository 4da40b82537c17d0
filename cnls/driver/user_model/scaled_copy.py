"""A standardised copy of a model in the user's units, and the way back."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr.visitor import identify_variables, replace_expressions
from pyomo.repn import generate_standard_repn

from cnls.driver.standardised import Standardised
from cnls.errors import InputError
from cnls.models.problem.scaling import Scaling
from cnls.proof.kkt import UNDEFINED, gradient
from cnls.solvers.bridge.qp import interval, only_objective
from cnls.solvers.bridge.translatable import require_continuous

IN_UNITS_OF_Y = ("s", "r", "w1", "Mw", "w_bar", "block_sum")
IN_UNITS_OF_RESIDUALS = ("epsilon", "above", "below")
IN_THE_LOSS = (*IN_UNITS_OF_RESIDUALS, "fitted", "r", "w1")
# Solvers measure their errors against the largest bound, so a row further off is scaled down.
FAR = 1e4


class ScaledCopy:
    """`model` holds the given rows and the objective, over variables of about unit size.

    `rows` lists each row of the source that has a free variable, its copy, and its divisor.
    `origins` maps the copy's variables and rows to the user's components that they stand for.
    `contradiction` tells of a row or bound that cannot hold whatever the free variables are.
    """

    def __init__(self, source: Any, rows: Iterable[Any], data: Standardised) -> None:
        self.source = source
        self.model = model = pyo.ConcreteModel()
        model.u, model.rows = pyo.VarList(), pyo.ConstraintList()
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        self.rows: list[tuple[Any, Any, float]] = []
        self.contradiction: str | None = None
        self.origins: Any = ComponentMap()
        self._free: Any = ComponentMap()  # variable = centre + scale * u
        self._by_id: dict[int, Any] = {}
        self._scales: dict[int, float] = {}
        self._add_known_variables(data.scaling)
        self._add_rows(list(rows))
        objective = only_objective(source)
        expression = self.translate(objective.expr)
        self.objective_scale = data.objective_scale * self._objective_factor(expression, data)
        model.objective = pyo.Objective(
            expr=expression / self.objective_scale, sense=objective.sense
        )

    def load_values(self) -> None:
        """Put the copy's values into the source model."""
        for variable in self._free:
            value = pyo.value(self._by_id[id(variable)])
            whole = variable.is_integer() and np.isfinite(value)
            variable.set_value(round(value) if whole else value, skip_validation=True)

    def load_duals(self) -> None:
        self.source.dual.clear()
        for row, copy, size in self.rows:
            self.source.dual[row] = (self.model.dual.get(copy) or 0.0) * self.objective_scale / size

    def in_users_names(self, message: str) -> str:
        """Return a solver's message with the user's names in place of the copy's."""

        def own_name(match: re.Match[str]) -> str:
            part = self.model.find_component(match[0])
            return self.origins[part].name if part in self.origins else match[0]

        return re.sub(r"\b(rows|u)\[\d+\]", own_name, message)

    def uncentred(self, variable: Any) -> list[Any]:
        """Return the copy's variable in a list, if it is a plain multiple of the user's."""
        centre, _, u = self._free.get(variable, (None, None, None))
        return [u] if isinstance(centre, float) and not centre else []

    def take_values(self) -> None:
        """Set the copy to the values that the source model holds now."""
        for variable, (centre, scale, u) in self._free.items():
            u.set_value((variable.value - pyo.value(centre)) / scale, skip_validation=True)

    def _add_known_variables(self, scaling: Scaling) -> None:
        def each(name: str) -> list[tuple[Any, Any]]:
            component = self.source.component(name)
            return list(component.items()) if isinstance(component, pyo.Var) else []

        sample = self.source._cnls.sample
        for (_, p), variable in each("beta"):
            self._substitute(variable, scaling.slope_scale[sample.x_names.index(p)])
        for k, variable in each("delta"):
            self._substitute(
                variable, scaling.residual_scale / scaling.z_scale[sample.z_names.index(k)]
            )
        for _, variable in each("fitted"):
            self._substitute(variable, scaling.y_scale, scaling.y_centre)
        for name in IN_UNITS_OF_Y + IN_UNITS_OF_RESIDUALS:
            scale = scaling.y_scale if name in IN_UNITS_OF_Y else scaling.residual_scale
            for _, variable in each(name):
                self._substitute(variable, scale)
        for i, variable in each("alpha"):
            centres = zip(sample.x_names, scaling.x_centre.tolist(), strict=True)
            rise = sum(centre * self._by_id[id(self.source.beta[i, p])] for p, centre in centres)
            self._substitute(variable, scaling.y_scale, scaling.y_centre - rise)

    def _substitute(self, variable: Any, scale: float, centre: Any = 0.0) -> None:
        scale, (low, high) = float(scale), interval(*variable.bounds)
        self._scales[id(variable)] = scale
        if variable.fixed:
            if variable.value is None:
                raise InputError(f"Variable {variable.name} is fixed at no value. Give it one.")
            self._by_id[id(variable)] = variable.value
            if max(low - variable.value, variable.value - high) > 1e-7 * scale:
                self.contradiction = f"the fixed values break the bounds of {variable.name}"
            return
        if low > high:
            self.contradiction = f"the bounds of {variable.name} cross"
        require_continuous([variable], or_integer=True)
        u = self.model.u.add()
        self.origins[u] = variable
        if variable.is_integer():
            # It keeps its units, and tells nothing of its neighbours': it often has a big M.
            scale, centre, self._scales[id(variable)] = 1.0, 0.0, 0.0
            u.domain = pyo.Binary if (low, high) == (0, 1) else pyo.Integers
        # A nonlinear row may be undefined outside the bounds, so the start is inside them.
        start = variable.value if variable.value and np.isfinite(variable.value) else 0.0
        start = (min(max(start, low), high) - pyo.value(centre)) / scale
        u.set_value(start, skip_validation=True)
        self._by_id[id(variable)], self._free[variable] = centre + scale * u, (centre, scale, u)
        if isinstance(centre, float):
            u.bounds = [None if end is None else (end - centre) / scale for end in variable.bounds]
        elif variable.has_lb() or variable.has_ub():
            self.add_row(variable, variable.lb, variable, variable.ub)

    def translate(self, expression: Any) -> Any:
        """Substitute. A variable of the user's own is scaled to weigh as much as its neighbours."""
        new = [each for each in identify_variables(expression) if id(each) not in self._by_id]
        for variable in new:
            if variable.fixed:
                self._substitute(variable, abs(variable.value or 0.0) or 1.0)
        new = [each for each in new if not each.fixed]
        linear = bool(new) and expression.polynomial_degree() == 1
        slopes = {id(each): abs(slope) for each, slope in gradient(expression)} if linear else {}
        known = max((slope * self._scales.get(key, 0) for key, slope in slopes.items()), default=0)
        for variable in new:
            slope = slopes.get(id(variable))
            self._substitute(variable, known / slope if known and slope else 1.0)
        return replace_expressions(expression, self._by_id)

    def _add_rows(self, rows: list[Any]) -> None:
        """Rows that hold a scaled variable go first: they tell the scale of their others."""
        while rows:
            later = []
            for row in rows:
                free = identify_variables(row.body, include_fixed=False)
                if any(self._scales.get(id(each)) for each in free):
                    self.add_row(row, row.lb, row.body, row.ub)
                else:
                    later.append(row)
            if len(later) == len(rows):
                break
            rows = later
        for row in rows:
            self.add_row(row, row.lb, row.body, row.ub)

    def add_row(self, origin: Any, low: float | None, body: Any, high: float | None) -> None:
        """Add a row in the user's variables, which stands for the user's component `origin`."""
        if low is None and high is None:
            return
        source_body, body = body, self.translate(body)
        if not (size := self.row_size(low, body, high)):
            value, ends = pyo.value(body), interval(low, high)
            unit = max((self._scales[id(v)] for v in identify_variables(source_body)), default=1.0)
            if max(ends[0] - value, value - ends[1]) > 1e-9 * (unit + abs(value)):
                self.contradiction = f"the fixed values break {origin.name}"
            return
        size = max(size, _distance_to_end(low, body, high) / FAR)
        low, high = (None if end is None else end / size for end in (low, high))
        copy = self.keep(origin, body / size == low if low == high else (low, body / size, high))
        if origin.ctype is pyo.Constraint:
            self.rows.append((origin, copy, size))

    def keep(self, origin: Any, relation: Any) -> Any:
        """Add a row that is in the copy's variables already."""
        row = self.model.rows.add(relation)
        self.origins[row] = origin
        return row

    @staticmethod
    def row_size(low: float | None, body: Any, high: float | None) -> float:
        """Return the divisor of a translated row, or zero if it is constant."""
        try:
            slopes = gradient(body)
        except UNDEFINED:  # at the starting point
            slopes = []
        # Divided by the big M of an integer, a row would hardly restrain its other variables.
        continuous = [abs(slope) for each, slope in slopes if slope and each.is_continuous()]
        size = max(continuous or [abs(slope) for _, slope in slopes], default=0.0)
        if pyo.is_fixed(body) or body.polynomial_degree() == 1:
            return size
        return max(size, abs(low or 0.0), abs(high or 0.0)) or 1.0

    def _objective_factor(self, expression: Any, data: Standardised) -> float:
        """Return about how many times the built objective this one is.

        Without it, any point would pass for the minimum of an objective in tiny units.
        """
        strengths = _strengths(expression)
        by_name = defaultdict(list)
        for variable, (_, _, u) in self._free.items():
            if strengths.get(id(u)):
                by_name[variable.parent_component().name].append(strengths[id(u)])
        weights = data.sample.weights
        built = data.objective_scale * np.median(weights[weights > 0])
        typical = {name: float(np.median(each) / built) for name, each in by_name.items()}
        loss = max(typical.get(name, 0.0) for name in IN_THE_LOSS)
        strongest = max(typical.values(), default=1.0)
        factor = max(loss, min(strongest, 1.0)) if loss else strongest
        return 1.0 if 0.1 < factor < 10 else factor


def _distance_to_end(low: float | None, body: Any, high: float | None) -> float:
    """Return how much room a linear row in continuous variables leaves when they are all zero."""
    parts = generate_standard_repn(body, quadratic=False)
    if not parts.is_linear() or not all(each.is_continuous() for each in parts.linear_vars):
        return 0.0
    ends = interval(low, high)
    return min(parts.constant - ends[0], ends[1] - parts.constant)


def _strengths(expression: Any) -> dict[int, float]:
    """Return each variable's curvature in an expression or, where it has none, its slope."""
    parts = generate_standard_repn(expression)
    curvatures: dict[int, float] = defaultdict(float)
    for two, coefficient in zip(parts.quadratic_vars, parts.quadratic_coefs, strict=True):
        for variable in two:
            curvatures[id(variable)] += abs(coefficient)
    slopes = list(zip(parts.linear_vars, parts.linear_coefs, strict=True))
    if parts.nonlinear_expr is not None:
        # A slope may vanish at the start, so it is taken a step further on as well.
        for step in (0.5, -0.5):
            for variable in parts.nonlinear_vars:
                variable.set_value(variable.value + step, skip_validation=True)
            with suppress(*UNDEFINED):
                slopes += gradient(parts.nonlinear_expr)
    steepest: dict[int, float] = defaultdict(float)
    for variable, slope in slopes:
        steepest[id(variable)] = max(steepest[id(variable)], abs(slope))
    return steepest | curvatures
