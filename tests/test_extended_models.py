import numpy as np
import pyomo.environ as pyo
import pytest
from reference import small_problem, violation

import cnls

X, Y = small_problem(14, n=20)


def direct_ssr(model):
    """Solve the whole model in its own units, with no relaxation or scaling."""
    copy = model.clone()
    pyo.assert_optimal_termination(pyo.SolverFactory("clarabel").solve(copy))
    return sum(each.value**2 for each in copy.epsilon.values())


@pytest.mark.parametrize("name", ["original", "slack", "penalized", "dual_matrix", "dual"])
@pytest.mark.parametrize("pairs", [None, []])
def test_an_unchanged_model_gives_the_plain_fit(name, pairs):
    plain = cnls.fit(X * 1e6, Y + 1e3, shape="convex")
    fit = cnls.solve(getattr(cnls.models, name)(X * 1e6, Y + 1e3, shape="convex", pairs=pairs))
    assert fit.status == "optimal"
    np.testing.assert_allclose(fit.fitted, plain.fitted, atol=1e-4)
    np.testing.assert_allclose(fit.beta * 1e6, plain.beta * 1e6, atol=1e-3)


@pytest.mark.parametrize("solver", ["piqp", "clarabel", "highs", "ipopt"])
def test_added_constraints_hold_and_are_certified(production, solver):
    x, y = production
    model = cnls.models.original(x, y, pairs=[])
    model.cap = pyo.Constraint(model.I, model.P, rule=lambda m, i, p: m.beta[i, p] <= 0.1)
    fit = cnls.solve(model, solver=solver)
    assert fit.status == "optimal"
    assert fit.ssr == pytest.approx(cnls.fit(x, y, slope_bound=0.1).ssr, rel=1e-6)
    assert fit.beta.max(axis=None) <= 0.1 + 1e-8
    assert violation(fit, x) < 1e-6 * y.std()
    assert fit.rounds[-1].pairs < 89 * 88 / 2
    assert model.beta[3, "OPEX"].value == fit.beta.loc[3, "OPEX"]


def test_bounds_fixed_values_and_new_variables():
    model = cnls.models.original(X, Y, monotone="none")
    model.floor = pyo.Var(bounds=(300, None))
    model.rising = pyo.Constraint(model.I, rule=lambda m, i: 1000 * m.beta[i, "x2"] >= m.floor)
    model.epsilon[2].fix(0)
    model.beta[4, "x1"].setlb(0.2)
    for i in model.I:
        model.alpha[i].setlb(9)
    expected, fit = direct_ssr(model), cnls.solve(model)
    assert fit.ssr == pytest.approx(expected, rel=1e-6)
    assert expected > 1.01 * cnls.fit(X, Y, monotone="none").ssr
    assert fit.beta[:, 1].min() > 0.3 - 1e-7 and fit.alpha.min() > 9 - 1e-7
    assert fit.beta[4, 0] > 0.2 - 1e-7 and abs(fit.residuals[2]) < 1e-7
    assert all(row.active for row in model.afriat.values())


def test_a_nonlinear_constraint_goes_to_ipopt():
    model = cnls.models.original(X, Y)
    model.norm = pyo.Constraint(
        model.I, rule=lambda m, i: sum((10 * m.beta[i, p]) ** 4 for p in m.P) <= 0.1
    )
    fit = cnls.solve(model)
    assert (fit.solver, fit.status, fit.certificate.local) == ("ipopt", "optimal", True)
    assert ((10 * fit.beta) ** 4).sum(axis=1).max() == pytest.approx(0.1, abs=1e-6)
    with pytest.raises(cnls.InputError, match=r"norm\[0\] is neither.*Use solver 'ipopt'"):
        cnls.solve(model, solver="piqp")


def test_an_infeasible_or_unfinished_model_is_an_error():
    model = cnls.models.original(X, Y)
    with pytest.raises(cnls.NotCertifiedError):
        cnls.solve(model, solver=cnls.solvers.Profile("piqp", {"max_iter": 4}))
    model.impossible = pyo.Constraint(expr=model.beta[0, "x1"] <= -1)
    with pytest.raises(cnls.NotCertifiedError, match="cannot all hold: impossible"):
        cnls.solve(model, solver="clarabel")


def test_what_solve_cannot_take():
    model = cnls.models.original(X, Y)
    with pytest.raises(cnls.InputError, match="cannot see"):
        cnls.solve(model, solver="structured")
    with pytest.raises(cnls.InputError, match=r"from cnls\.models"):
        cnls.solve(pyo.ConcreteModel())
    model.afriat[1, 2].deactivate()
    with pytest.raises(cnls.InputError, match="switched off"):
        cnls.solve(model)
