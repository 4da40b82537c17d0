"""From a Pyomo model to sparse matrices, and the answer back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp
from pyomo.repn import generate_standard_repn

from cnls.data.sample import Floats
from cnls.errors import InputError
from cnls.solvers.bridge.translatable import require_continuous, require_translatable
from cnls.solvers.program import QuadraticProgram


@dataclass(eq=False)
class PyomoProgram(QuadraticProgram):
    """A model's matrices, with the components that its columns and rows stand for."""

    constant: float
    variables: list[Any]
    constraints: list[Any]
    sense: int

    @classmethod
    def of(cls, model: Any) -> "PyomoProgram":
        require_translatable(model)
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
        starts, bounds = [0], []
        known = getattr(model, "_known_rows", {})
        for constraint in constraints:
            row = known.get(id(constraint))
            if row is None or row[0] is not constraint.expr:
                row = known[id(constraint)] = _linear_row(constraint)
            entries += row[1]
            columns += map(place, row[2])
            starts.append(len(columns))
            bounds.append(row[3])
        cost = generate_standard_repn(objective.expr)
        if cost.nonlinear_expr is not None:
            raise _not_a_qp("The objective is not quadratic")
        linear = np.array([place(each) for each in cost.linear_vars], int)
        quadratic = [place(each) for two in cost.quadratic_vars for each in two]
        require_continuous(variables)
        size, sense = len(variables), int(objective.sense)
        row_lower, row_upper = np.array(bounds, float).reshape(-1, 2).T.copy()
        lower, upper = (
            np.array([interval(*each.bounds) for each in variables]).reshape(-1, 2).T.copy()
        )
        program = cls(
            P=_hessian(cost, quadratic, size, sense),
            c=sense * np.bincount(linear, cost.linear_coefs, size).astype(float),
            constant=sense * float(cost.constant),
            A=sp.csr_matrix((np.array(entries, float), columns, starts), (len(constraints), size)),
            row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper,
            variables=variables, constraints=constraints, sense=sense,
        )  # fmt: skip
        _require_convex(program.P)
        return program

    def load(self, model: Any, x: Floats, row_duals: Floats) -> None:
        load_answer(model, self.variables, x, self.constraints, self.sense * row_duals)


def _linear_row(constraint: Any) -> tuple[Any, ...]:
    """Return the row's expression, coefficients, variables and bounds."""
    low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
    row = generate_standard_repn(body, quadratic=False)
    if not row.is_linear():
        raise _not_a_qp(f"Constraint {constraint.name} is not linear")
    low, high = interval(low, high)
    return (
        constraint.expr,
        row.linear_coefs,
        row.linear_vars,
        (low - row.constant, high - row.constant),
    )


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


def is_convex(hessian: sp.csc_matrix) -> bool:
    """Tell whether a symmetric matrix is positive semidefinite, up to rounding."""
    diagonal = hessian.diagonal()
    if (2 * diagonal >= np.asarray(abs(hessian).sum(axis=0)).ravel()).all():
        return True
    from scipy.sparse.linalg import splu

    if (diagonal < 0).any() or abs(hessian[:, diagonal == 0]).sum():
        return False
    # On a unit diagonal, one huge term cannot hide the curvature of the others.
    unit = sp.diags(1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0)))
    shifted = unit @ hessian @ unit + 1e-9 * sp.identity(len(diagonal))
    try:
        # Without pivoting this is Cholesky's method, and the pivots' signs are the eigenvalues'.
        factor = splu(sp.csc_matrix(shifted), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factor.U.diagonal() > 0).all())


def is_convex_quadratic(objective: Any) -> bool:
    cost = generate_standard_repn(objective.expr)
    if cost.nonlinear_expr is not None:
        return False
    ids = np.array([id(each) for two in cost.quadratic_vars for each in two], np.int64)
    distinct, places = np.unique(ids, return_inverse=True)
    return is_convex(_hessian(cost, places, len(distinct), int(objective.sense)))


def _hessian(cost: Any, places: Any, size: int, sense: int) -> sp.csc_matrix:
    """`places` holds the two column numbers of each quadratic term in turn."""
    left, right = np.array(places, int).reshape(-1, 2).T
    half = sp.csc_matrix((np.array(cost.quadratic_coefs, float), (left, right)), (size, size))
    return sp.csc_matrix(sense * (half + half.T))


def _require_convex(hessian: sp.csc_matrix) -> None:
    if not is_convex(hessian):
        raise _not_a_qp("The objective is not convex")


def _not_a_qp(cause: str) -> InputError:
    return InputError(f"{cause}, and this solver takes convex QPs only. Use solver 'ipopt'.")
