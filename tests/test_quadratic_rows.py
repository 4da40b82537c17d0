"""Convex quadratic constraints, and solvers that return no duals."""

import numpy as np
import pyomo.environ as pyo
import pytest

import cnls
from cnls.solvers import Profile
from cnls.solvers.backends.base import Verdict
from cnls.solvers.backends.scip import Scip

X, Y = cnls.data.simulate(12, 2, 3, noise=0.3)
ROWS = {
    "ball": lambda m, i: sum(m.beta[i, p] ** 2 for p in m.P) <= 0.002,
    "tilted": lambda m, i: (m.beta[i, "x1"] + 2 * m.beta[i, "x2"]) ** 2 <= 0.02,
    "lower end": lambda m, i: m.beta[i, "x1"] - 30 * m.beta[i, "x2"] ** 2 >= 0.1,
    "centred": lambda m, i: (m.fitted[i] - Y.mean()) ** 2 + m.beta[i, "x2"] ** 2 <= 0.09,
}


def with_rows(rule):
    model = cnls.models.original(X, Y, pairs=[])
    model.mine = pyo.Constraint(model.I, rule=rule)
    return model


@pytest.mark.parametrize("name", ROWS)
def test_three_solvers_agree_on_a_global_optimum(name):
    fits = [cnls.solve(with_rows(ROWS[name]), solver=each) for each in ("auto", "ipopt", "scip")]
    assert [fit.solver for fit in fits] == ["clarabel", "ipopt", "scip"]
    for fit in fits:
        assert (fit.status, fit.certificate.local) == ("optimal", False)
        assert fit.ssr == pytest.approx(fits[1].ssr, rel=2e-6)
    assert fits[0].ssr > 1.001 * cnls.fit(X, Y).ssr


def test_the_adapter_gives_a_quadratic_rows_dual():
    model = pyo.ConcreteModel()
    model.v, model.dual = pyo.Var(range(2)), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.disc = pyo.Constraint(expr=model.v[0] ** 2 + model.v[1] ** 2 <= 25)
    model.gain = pyo.Objective(expr=3 * model.v[0] + 4 * model.v[1], sense=pyo.maximize)
    pyo.SolverFactory("clarabel").solve(model)
    assert (model.gain(), model.dual[model.disc]) == pytest.approx((25, 0.5), abs=1e-5)


@pytest.mark.parametrize("solver", ["piqp", "highs"])
def test_a_solver_of_linear_rows_names_the_row_and_an_able_solver(solver):
    with pytest.raises(cnls.InputError, match=r"mine\[0\] is quadratic.*Use solver 'clarabel'"):
        cnls.solve(with_rows(ROWS["ball"]), solver=solver)


def test_the_advice_after_a_failure_takes_quadratic_rows():
    with pytest.raises(cnls.NotCertifiedError, match="Try solver 'ipopt'"):
        cnls.solve(with_rows(ROWS["ball"]), solver=Profile("clarabel", {"max_iter": 3}))


@pytest.mark.parametrize("solver", ["piqp", "clarabel", "highs", "scip"])
@pytest.mark.parametrize(
    "rule",
    [
        lambda m, i: m.beta[i, "x1"] ** 2 >= 0.01,
        lambda m, i: m.beta[i, "x1"] ** 2 == 0.01,
        lambda m, i: m.beta[i, "x1"] * m.beta[i, "x2"] <= 0.01,
    ],
)
def test_a_row_that_is_not_convex_is_refused_by_name(solver, rule):
    with pytest.raises(cnls.InputError, match=r"mine\[0\] is not convex.*Use solver 'ipopt'"):
        cnls.solve(with_rows(rule), solver=solver)


@pytest.mark.parametrize(
    "options", [{}, {"formulation": "slack"}, {"formulation": "dual"}, {"error": "multiplicative"}]
)
def test_a_fit_by_a_solver_without_duals(capfd, options):
    fit, right = cnls.fit(X, Y, solver="scip", **options), cnls.fit(X, Y, **options)
    assert (fit.status, fit.solver) == ("optimal", "scip") and "refined by" in fit.solver_status
    np.testing.assert_allclose(fit.fitted, right.fitted, atol=1e-4)
    assert capfd.readouterr() == ("", "")


def test_a_wrong_point_without_duals_is_not_replaced_by_the_right_one(monkeypatch):
    def idle(self, model, request):
        for each in model.component_data_objects(pyo.Var):
            each.set_value(0, skip_validation=True)
        return Verdict("optimal", "optimal")

    monkeypatch.setattr(Scip, "solve", idle)
    with pytest.raises(cnls.NotCertifiedError):
        cnls.fit(X, Y, solver="scip")
    with pytest.raises(cnls.NotCertifiedError):
        cnls.solve(cnls.models.original(X, Y), solver="scip")
