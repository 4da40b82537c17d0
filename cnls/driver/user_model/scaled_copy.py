"""A standardised copy of a model in the user's units, and the way back."""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr.visitor import identify_variables, replace_expressions

from cnls.models.problem.scaling import Scaling
from cnls.proof.kkt import gradient
from cnls.solvers.bridge.qp import only_objective, require_continuous

IN_UNITS_OF_Y = ("s", "r", "w1", "Mw", "w_bar", "block_sum")
IN_UNITS_OF_RESIDUALS = ("epsilon", "above", "below")


class ScaledCopy:
    """`model` holds the given rows and the objective, over variables of about unit size."""

    def __init__(
        self, source: Any, rows: Iterable[Any], scaling: Scaling, objective_scale: float
    ) -> None:
        self.source, self.objective_scale = source, objective_scale
        self.model = model = pyo.ConcreteModel()
        model.u, model.rows = pyo.VarList(), pyo.ConstraintList()
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        self.substitutes: Any = ComponentMap()
        self._by_id: dict[int, Any] = {}
        self._scales: dict[int, float] = {}
        self._rows: list[tuple[Any, Any, float]] = []
        self.contradiction: str | None = None
        self._add_known_variables(scaling)
        for row in rows:
            self._add_row(row, row.lb, row.body, row.ub)
        objective = only_objective(source)
        expression = self._translate(objective.expr) / objective_scale
        model.objective = pyo.Objective(expr=expression, sense=objective.sense)

    def load_back(self) -> None:
        """Put the copy's values and duals into the source model."""
        for variable, substitute in self.substitutes.items():
            variable.set_value(pyo.value(substitute), skip_validation=True)
        self.source.dual.clear()
        for row, copy, size in self._rows:
            self.source.dual[row] = (self.model.dual.get(copy) or 0.0) * self.objective_scale / size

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
        if variable.fixed:
            self._by_id[id(variable)] = variable.value
            return
        require_continuous([variable])
        scale, u = float(scale), self.model.u.add()
        u.value = ((variable.value or 0.0) - pyo.value(centre)) / scale
        self._by_id[id(variable)] = self.substitutes[variable] = centre + scale * u
        self._scales[id(variable)] = scale
        if isinstance(centre, float):
            u.bounds = [None if end is None else (end - centre) / scale for end in variable.bounds]
        elif variable.has_lb() or variable.has_ub():
            self._add_row(None, variable.lb, variable, variable.ub)

    def _translate(self, expression: Any) -> Any:
        """Substitute. A variable of the user's own is scaled to weigh as much as its neighbours."""
        new = [each for each in identify_variables(expression) if id(each) not in self._by_id]
        linear = bool(new) and expression.polynomial_degree() == 1
        slopes = {id(each): abs(slope) for each, slope in gradient(expression)} if linear else {}
        known = max((slope * self._scales.get(key, 0) for key, slope in slopes.items()), default=0)
        for variable in new:
            slope = slopes.get(id(variable))
            self._substitute(variable, known / slope if known and slope else 1.0)
        return replace_expressions(expression, self._by_id)

    def _add_row(self, row: Any, low: float | None, body: Any, high: float | None) -> None:
        body = self._translate(body)
        linear = pyo.is_fixed(body) or body.polynomial_degree() == 1
        try:
            size = max((abs(slope) for _, slope in gradient(body)), default=0.0)
        except (ArithmeticError, ValueError):  # not defined at the starting point
            size = 0.0
        if linear and not size:
            value = pyo.value(body)
            ends = (value if low is None else low, value if high is None else high)
            if max(ends[0] - value, value - ends[1]) > 1e-9 * (1 + abs(value)):
                self.contradiction = "a bound on alpha" if row is None else row.name
            return
        if not linear:
            size = max(size, abs(low or 0.0), abs(high or 0.0)) or 1.0
        low, high = (None if end is None else end / size for end in (low, high))
        copy = self.model.rows.add(body / size == low if low == high else (low, body / size, high))
        if row is not None:
            self._rows.append((row, copy, size))
