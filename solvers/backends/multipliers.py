"""Multipliers for a solver that returns none. The certificate cannot do without them."""

from dataclasses import replace
from typing import Any

from cnls.solvers.backends import BACKENDS
from cnls.solvers.backends.base import Backend, Request, Verdict
from cnls.solvers.backends.passthrough import PassThrough
from cnls.solvers.features import Feature, Features
from cnls.solvers.profiles import bundled_profiles

# A point whose objective is this near the optimum lacks only the last digits.
NEAR = 1e-4


def continuous_solver(needs: Features) -> str:
    """Return the open solver for a model's continuous problem."""
    if Feature.NONLINEAR in needs:
        return "ipopt"
    return "clarabel" if Feature.QUADRATIC_ROWS in needs else "piqp"


def solve_with_multipliers(backend: Backend, model: Any, request: Request) -> Verdict:
    """Solve a continuous model. If duals are missing, an open solver supplies them.

    It also supplies the last digits of a point that is right. A wrong point stays as it is, for
    the certificate to reject.
    """
    import pyomo.environ as pyo

    from cnls.solvers.bridge.convexity import curved_parts
    from cnls.solvers.bridge.qp import only_objective

    if model.component("dual") is None:
        return backend.solve(model, request)
    model.dual.clear()
    verdict = backend.solve(model, request)
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    if not verdict.has_point or not _lacks_duals(backend, model, rows):
        return verdict
    objective = only_objective(model)
    name = continuous_solver(frozenset(curved_parts(rows, objective)))
    own = Request(bundled_profiles()[name].options, request.accuracy, request.time_limit)
    BACKENDS[name].check(own)
    point = [(each, each.value) for each in model.component_data_objects(pyo.Var)]
    reached = pyo.value(objective, exception=False)
    if not BACKENDS[name].solve(model, own).has_point:
        return verdict
    best = pyo.value(objective)
    if reached is not None and abs(reached - best) <= NEAR * (1 + abs(best)):
        return replace(verdict, raw=f"{verdict.raw}, refined by {name}")
    for variable, value in point:
        variable.set_value(value, skip_validation=True)
    return verdict


def _lacks_duals(backend: Backend, model: Any, rows: list[Any]) -> bool:
    from cnls.solvers.bridge.convexity import curved_parts
    from cnls.solvers.bridge.qp import only_objective

    if all(model.dual.get(row) is None for row in rows):
        return bool(rows)
    if not isinstance(backend, PassThrough):
        return False
    # For convex quadratic rows CPLEX gives no duals, and Gurobi's are too rough to certify.
    return set(curved_parts(rows, only_objective(model))) == {Feature.QUADRATIC_ROWS}
