"""From a Pyomo model to sparse matrices, and the answer back."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from pyomo.repn import generate_standard_repn

from cnls.data.sample import Floats
from cnls.errors import InputError
from cnls.solvers.bridge.convexity import hessian_of, is_convex, need_of_row, own_hessian
from cnls.solvers.bridge.translatable import require_continuous, require_translatable
from cnls.solvers.features import Feature, Features
from cnls.solvers.program import Curvature, QuadraticProgram


@dataclass(eq=False)
class PyomoProgram(QuadraticProgram):
    """A model's matrices, with the components that its columns and rows stand for."""

    constant: float
    variables: list[Any]
    constraints: list[Any]
    sense: int

    @classmethod
    def of(cls, model: Any, takes: Features = frozenset()) -> "PyomoProgram":
        """Translate a convex QP, with those further features that the solver `takes`."""
        require_translatable(model, ordered_sets=Feature.ORDERED_SETS in takes)
        objective = only_objective(model)
        variables: list[Any] = []
        places: dict[int, int] = {}

        def place(variable: Any) -> int:
            if id(variable) not in places:
                places[id(variable)] = len(variables)
                variables.append(variable)
            return places[id(variable)]

        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        entries: list[float] = []
        columns: list[int] = []
        starts, bounds, curvatures = [0], [], []
        known = getattr(model, "_known_rows", {})
        for number, constraint in enumerate(constraints):
            row = known.get(id(constraint))
            if row is None or row.expression is not constraint.expr:
                row = known[id(constraint)] = _Row.of(constraint, takes)
            entries += row.coefficients
            columns += map(place, row.variables)
            starts.append(len(columns))
            bounds.append(row.ends)
            if row.curved:
                curved, hessian = row.curved
                curvatures.append(Curvature(number, np.array([*map(place, curved)]), hessian))
        ordered_sets = [
            (each.level, [*map(place, members_in_order(each))])
            for each in model.component_data_objects(pyo.SOSConstraint, active=True)
        ]
        cost = generate_standard_repn(objective.expr)
        if cost.nonlinear_expr is not None:
            raise Feature.NONLINEAR.refusal("The objective is not quadratic")
        linear = np.array([place(each) for each in cost.linear_vars], int)
        quadratic = [place(each) for two in cost.quadratic_vars for each in two]
        require_continuous(variables, or_integer=Feature.INTEGERS in takes)
        size, sense = len(variables), int(objective.sense)
        row_lower, row_upper = np.array(bounds, float).reshape(-1, 2).T.copy()
        lower, upper = np.array([*map(_range, variables)], float).reshape(-1, 2).T.copy()
        program = cls(
            P=sense * hessian_of(cost, quadratic, size),
            c=sense * np.bincount(linear, cost.linear_coefs, size).astype(float),
            constant=sense * float(cost.constant),
            A=sp.csr_matrix((np.array(entries, float), columns, starts), (len(constraints), size)),
            row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper,
            variables=variables, constraints=constraints, sense=sense,
            curvatures=curvatures, ordered_sets=ordered_sets,
            integers=[k for k, each in enumerate(variables) if each.is_integer()],
        )  # fmt: skip
        if not is_convex(program.P):
            raise Feature.NONLINEAR.refusal("The objective is not convex")
        return program

    def load(self, model: Any, x: Floats, row_duals: Floats | None) -> None:
        if row_duals is None:
            load_answer(model, self.variables, x, [], np.empty(0))
        else:
            load_answer(model, self.variables, x, self.constraints, self.sense * row_duals)


class _Row(NamedTuple):
    """A row as read from `expression`. `curved` is its quadratic part: variables and Hessian."""

    expression: Any
    coefficients: Any
    variables: Any
    ends: tuple[float, float]
    curved: tuple[list[Any], sp.csc_matrix] | None

    @classmethod
    def of(cls, constraint: Any, takes: Features) -> "_Row":
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        parts, curved = generate_standard_repn(body, quadratic=False), None
        if not parts.is_linear():
            parts = generate_standard_repn(body)
            if need := need_of_row(constraint):
                if need[0] is Feature.NONLINEAR or need[0] not in takes:
                    raise need[0].refusal(need[1])
                curved = own_hessian(parts)
        low, high = interval(low, high)
        ends = low - parts.constant, high - parts.constant
        return cls(constraint.expr, parts.linear_coefs, parts.linear_vars, ends, curved)


def _range(variable: Any) -> tuple[float, float]:
    """A fixed variable has a column only as a member of an SOS constraint."""
    return (variable.value,) * 2 if variable.fixed else interval(*variable.bounds)


def remember_rows(model: Any) -> None:
    """Read each row once between solves. Only for a model whose parameters never change."""
    model._known_rows = {}


def load_answer(
    model: Any, variables: list[Any], x: Floats, constraints: list[Any], row_duals: Floats
) -> None:
    """Store values, and duals (the objective's derivative in a row's bound) if the model asks."""
    for variable, value in zip(variables, x.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    suffix = model.component("dual")
    if isinstance(suffix, pyo.Suffix) and suffix.import_enabled():
        suffix.clear()
        suffix.update(zip(constraints, row_duals.tolist(), strict=True))


def interval(low: float | None, high: float | None) -> tuple[float, float]:
    return -np.inf if low is None else low, np.inf if high is None else high


def only_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"The model has {len(objectives)} active objectives: leave exactly one.")
    return objectives[0]


def members_in_order(sos: Any) -> list[Any]:
    """Return the variables of an SOS constraint, in the order of their weights."""
    return [each for each, _ in sorted(sos.get_items(), key=lambda item: pyo.value(item[1]))]
