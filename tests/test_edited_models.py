"""What `cnls.solve` returns is the optimum of the model as the user left it."""

import numpy as np
import pyomo.environ as pyo
import pytest
from reference import small_problem, violation

import cnls

X, Y = small_problem(14, n=12)
PRIMALS = ["original", "slack", "penalized"]
DUALS = ["dual_matrix", "dual"]


def build(name, **options):
    return getattr(cnls.models, name)(X, Y, **options)


def objective(model):
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


def worst_breach(model):
    rows = model.component_data_objects(pyo.Constraint, active=True)
    variables = list(model.component_data_objects(pyo.Var))
    return max(
        *(-row.slack() for row in rows),
        *(each.lb - each.value for each in variables if each.has_lb()),
        *(each.value - each.ub for each in variables if each.has_ub()),
    )


def slopes(model):
    return np.array([[model.beta[i, p].value for p in model.P] for i in model.I])


def bounded(model):
    model.beta[:, "x1"].setlb(0.3)


def fixed(model):
    for i in model.I:
        model.beta[i, "x2"].fix(0.25)


def in_a_block(model):
    model.part = pyo.Block(model.I)
    for i in model.I:
        model.part[i].row = pyo.Constraint(expr=model.beta[i, "x1"] >= model.beta[i, "x2"] + 0.1)


def changed_parameter(model):
    model.least = pyo.Param(mutable=True, initialize=0.0)
    model.row = pyo.Constraint(model.I, rule=lambda m, i: m.beta[i, "x1"] >= m.least)
    cnls.solve(model)
    model.least = 0.4


def pulled(model):
    model.objective.expr += 10 * sum((model.beta[i, "x1"] - 0.5) ** 2 for i in model.I)


def priced(model):
    model.beta.setub(2)
    model.objective.expr -= 0.01 * sum(model.beta.values())


def maximised(model):
    pulled(model)
    model.gain = pyo.Objective(expr=-model.objective.expr, sense=pyo.maximize)
    model.objective.deactivate()


def in_tiny_units(model):
    model.t = pyo.Var()
    model.least = pyo.Constraint(expr=model.t >= 5e-10)
    model.link = pyo.Constraint(expr=model.t == 1e-9 * model.beta[3, "x1"])


EDITS = [bounded, fixed, in_a_block, changed_parameter, pulled, priced, maximised]


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("name", PRIMALS)
def test_the_answer_is_that_of_the_edited_model(name, edit):
    direct, model = build("original"), build(name)
    edit(direct)
    edit(model)
    pyo.assert_optimal_termination(pyo.SolverFactory("clarabel").solve(direct))
    model = model.clone()
    fit = cnls.solve(model)
    assert fit.status == "optimal"
    np.testing.assert_array_equal(fit.beta, slopes(model))
    assert worst_breach(model) < 1e-6
    # The objective of (4) leaves out a constant.
    constant = (name == "penalized") * np.sum((Y - Y.mean()) ** 2) / 2
    constant *= -1 if edit is maximised else 1
    assert objective(model) + constant == pytest.approx(objective(direct), rel=1e-5)


@pytest.mark.parametrize("name", PRIMALS)
def test_an_unchanged_model_holds_the_smallest_slopes(name):
    model = build(name)
    fit = cnls.solve(model)
    np.testing.assert_allclose(fit.beta, cnls.fit(X, Y).beta, atol=1e-3)
    np.testing.assert_array_equal(fit.beta, slopes(model))
    assert worst_breach(model) < 1e-6


@pytest.mark.parametrize("factor", [1e-12, 1e12])
@pytest.mark.parametrize("name", PRIMALS)
def test_the_objective_may_have_any_units(name, factor):
    model = build(name)
    model.objective.expr *= factor
    assert cnls.solve(model).ssr == pytest.approx(cnls.fit(X, Y).ssr, rel=1e-5)


def test_a_variable_may_have_any_units():
    model, direct = build("original"), build("original")
    in_tiny_units(model)
    direct.beta[3, "x1"].setlb(0.5)
    assert cnls.solve(model).ssr == pytest.approx(cnls.solve(direct).ssr, rel=1e-6)
    assert model.beta[3, "x1"].value > 0.5 - 1e-7


@pytest.mark.parametrize("start", [0.1, 0.0])
def test_a_ratio_of_slopes(start):
    model = cnls.models.original(*cnls.data.simulate(20, 2, 1, noise=1), pairs=[])
    for i in model.I:
        model.beta[i, "x2"].value = start
        model.beta[i, "x2"].setlb(1e-3)
    model.ratio = pyo.Constraint(model.I, rule=lambda m, i: m.beta[i, "x1"] / m.beta[i, "x2"] >= 2)
    assert cnls.solve(model).ssr == pytest.approx(13.0194, abs=1e-4)


def test_slopes_in_the_objective_of_the_slack_form(production):
    model = cnls.models.slack(*(each.iloc[:30] for each in production))
    model.objective.expr += 1e6 * sum((model.beta[i, "OPEX"] - 0.1) ** 2 for i in model.I)
    fit = cnls.solve(model)
    pull = 1e6 * ((fit.beta["OPEX"] - 0.1) ** 2).sum()
    assert fit.ssr / 2 + pull == pytest.approx(221048.84, rel=1e-6)


@pytest.mark.parametrize("factor", [1, 1e-9])
def test_tightened_afriat_rows_hold(factor):
    def tightened(factor):
        model = build("original")
        for i, j in [(i, j) for i, j in model.PAIRS if j == 0]:
            model.afriat[i, j] = factor * (model.afriat[i, j].body + 0.3) <= 0
        return model

    direct, model = tightened(1), tightened(factor)
    pyo.assert_optimal_termination(pyo.SolverFactory("clarabel").solve(direct))
    assert cnls.solve(model, relaxation="afriat").ssr == pytest.approx(2 * objective(direct))
    assert min(model.afriat[i, 0].slack() for i in range(1, 12)) > -1e-6 * factor


def test_a_bounded_slack_holds():
    model = build("slack")
    for i in range(1, 12):
        model.s[i, 0].setlb(0.3)
    fit = cnls.solve(model)
    assert (fit.alpha[0] + X[1:] @ fit.beta[0] - fit.fitted[1:]).min() > 0.3 - 1e-6


@pytest.mark.parametrize("name", PRIMALS)
def test_a_model_that_no_longer_states_the_shape_is_not_certified(name):
    model = build(name)
    for row in (model.penalty_block if name == "penalized" else model.afriat).values():
        row.set_value((None, row.body, 100))
    with pytest.raises(cnls.NotCertifiedError, match="loosened the shape") as caught:
        cnls.solve(model)
    assert violation(caught.value.fit, X) > 0.1


def test_planes_that_left_the_origin_are_not_certified():
    model = build("original", returns="constant")
    model.own_plane.deactivate()
    with pytest.raises(cnls.NotCertifiedError, match="through the origin"):
        cnls.solve(model)


def test_a_deactivated_regression_row_leaves_that_observation_out():
    model = build("original")
    model.regression[0].deactivate()
    np.testing.assert_allclose(cnls.solve(model).fitted[1:], cnls.fit(X[1:], Y[1:]).fitted, 1e-4)


def test_a_value_fixed_outside_its_bounds_is_infeasible():
    model = build("original")
    model.beta[0, "x1"].fix(1)
    model.beta[0, "x1"].setub(0.5)
    with pytest.raises(cnls.NotCertifiedError, match=r"bounds of beta\[0,x1\]"):
        cnls.solve(model)


@pytest.mark.parametrize("name", ["penalized", *DUALS])
def test_adding_pairs_never_undoes_an_edit(name):
    model = build(name, pairs=[])
    model.objective.expr *= 2
    with pytest.raises(cnls.InputError, match="undo your change to the objective"):
        cnls.solve(model)


@pytest.mark.parametrize("edit", [bounded, fixed, in_a_block])
@pytest.mark.parametrize("name", PRIMALS)
def test_added_pairs_keep_the_users_restrictions(name, edit):
    whole, model = build("original"), build(name, pairs=[])
    edit(whole)
    edit(model)
    assert cnls.solve(model).ssr == pytest.approx(cnls.solve(whole).ssr, rel=1e-5)


@pytest.mark.parametrize("name", DUALS)
def test_a_dual_without_the_rows_of_an_input_has_no_slope_in_it(name):
    model = build(name)
    for j in model.I:
        model.slope[j, "x2"].deactivate()
    fit = cnls.solve(model)
    assert not fit.beta[:, 1].any()
    assert fit.ssr == pytest.approx(cnls.fit(X[:, 0], Y).ssr, rel=1e-5)


@pytest.mark.parametrize("name", DUALS)
def test_a_restricted_dual_gets_every_pair(name):
    model = build(name, pairs=[])
    model.w1[1].setub(1e3)
    assert cnls.solve(model).ssr == pytest.approx(cnls.fit(X, Y).ssr, rel=1e-5)
    assert len(model.PAIRS) == 12 * 11 and model.w1[1].ub == 1e3


@pytest.mark.parametrize("name", ["penalized", *DUALS])
def test_a_changed_m_is_used(name):
    model = build(name, pairs=[])
    model.M = 3
    fit = cnls.solve(model)
    expected = cnls.fit(X, Y, formulation=name.replace("_", "-"), big_m=3)
    assert (fit.status, fit.ssr) == ("approximate", pytest.approx(expected.ssr, rel=1e-5))


def test_rows_that_took_the_name_afriat_are_not_overwritten():
    model = build("original", pairs=[])
    model.del_component("afriat")
    model.afriat = pyo.Constraint([(0, 1)], rule=lambda m, i, j: m.fitted[i] == m.fitted[j])
    with pytest.raises(cnls.InputError, match="no longer indexed by PAIRS"):
        cnls.solve(model)


def test_an_objective_that_only_distant_pairs_bound():
    def highest_middle():
        x = np.array([[0, 0], [1, 9], [2, 8], [3, 9], [4, 0], [5, 9], [6, 8], [7, 9], [8, 0.0]])
        model = cnls.models.original(x, x.sum(axis=1), monotone="none")
        for i in set(model.I) - {4}:
            model.fitted[i].fix(1)
        model.objective.set_value(model.fitted[4])
        return model

    fit = cnls.solve(highest_middle(), relaxation="afriat", solver="clarabel")
    assert fit.fitted[4] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("name", PRIMALS + DUALS)
def test_data_without_noise_are_certified_with_the_smallest_slopes(name):
    y = np.sqrt(X).sum(axis=1)
    fit = cnls.solve(getattr(cnls.models, name)(X, y))
    np.testing.assert_allclose(fit.beta, cnls.fit(X, y).beta, atol=1e-3)


def test_a_row_that_the_fixed_values_break_is_infeasible():
    model = build("original")
    model.beta[0, "x1"].fix(1)
    model.cap = pyo.Constraint(expr=model.beta[0, "x1"] <= 0.5)
    with pytest.raises(cnls.NotCertifiedError, match="fixed values break cap"):
        cnls.solve(model)
