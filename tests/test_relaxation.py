from functools import partial

import numpy as np
import pyomo.environ as pyo
import pytest
from reference import small_problem

import cnls
from cnls.driver.relaxation import starting_pairs, violated_pairs
from cnls.models.formulations import original

X, Y = small_problem(3, n=18)


@pytest.mark.parametrize("add", ["auto", "one", "group", "all"])
@pytest.mark.parametrize("start", ["auto", "afriat", "sweet-spot", "nearest"])
def test_every_start_and_rule_gives_the_full_fit(start, add):
    full = cnls.fit(X, Y, solver="piqp", relaxation="none")
    assert [each.pairs for each in full.rounds] == [18 * 17]
    fit = cnls.fit(X, Y, solver="piqp", relaxation=start, add=add)
    np.testing.assert_allclose(fit.fitted, full.fitted, atol=1e-5)
    added = np.diff([each.pairs for each in fit.rounds])
    assert len(added) and (added > 0).all() and fit.rounds[-1].pairs < 18 * 17
    assert added.max() <= {"one": 1, "group": 18}.get(add, np.inf)
    assert np.diff([each.objective for each in fit.rounds]).min() > -1e-6
    assert fit.rounds[-1].objective == pytest.approx(fit.ssr)
    assert fit.rounds[-1].violation < 1e-6 < fit.rounds[0].violation


@pytest.mark.parametrize("start", ["none", "afriat", "sweet-spot", "nearest"])
def test_the_structured_solver_takes_every_start(start):
    fit = cnls.fit(X, Y, solver="structured", relaxation=start)
    np.testing.assert_allclose(fit.fitted, cnls.fit(X, Y, solver="piqp").fitted, atol=1e-5)


def test_the_model_is_built_once(monkeypatch):
    built, new_model = [], original.new_model
    monkeypatch.setattr(original, "new_model", lambda *a: built.append(1) or new_model(*a))
    assert len(cnls.fit(X, Y, solver="piqp", relaxation="afriat").rounds) > 2
    assert len(built) == 1


def test_starts_are_as_defined():
    x = np.random.default_rng(0).normal(size=(101, 2))
    afriat, sweet = (set(zip(*starting_pairs(s, x), strict=True)) for s in ("afriat", "sweet-spot"))
    order = np.argsort(x[:, 0])
    assert afriat == {(order[k + a], order[k + 1 - a]) for k in range(100) for a in (0, 1)}
    nearest = np.linalg.norm(x[:, None] - x, axis=2).argsort(axis=1)[:, 1:5]
    assert sweet == afriat | {(i, j) for j in range(101) for i in nearest[j]}


def test_a_violation_is_found_wherever_it_is():
    x = np.arange(600.0)[:, None]
    none = (np.empty(0, int), np.empty(0, int))
    for plane in (0, 300, 599):
        beta = np.zeros((600, 1))
        beta[plane] = 1e-3 if plane else -1e-3
        found = violated_pairs("one", x, np.zeros(600), beta, np.zeros(600), none, 1e-8)
        assert found[1].tolist() == [plane]


def rows_at_a_fixed_point(model):
    for variable in model.component_data_objects(pyo.Var):
        value = np.random.default_rng(list(variable.name.encode())).normal()
        variable.set_value(value, skip_validation=True)
    rows = model.component_data_objects((pyo.Constraint, pyo.Objective))
    return {row.name: row() for row in rows}


@pytest.mark.parametrize("name", ["penalized", "dual_matrix", "dual"])
def test_a_penalised_model_grows_in_place_into_the_full_one(name):
    build = partial(getattr(cnls.models, name), X[:6], Y[:6], shape="convex", big_m=3)
    full, source = build(), build(pairs=[(1, 2), (4, 3)])
    before, model = rows_at_a_fixed_point(source), source.clone()
    variable = model.s[1, 2] if name == "penalized" else model.Mw[1, 2]
    variable.setub(7)
    model.own = pyo.Constraint(expr=model.objective.expr + variable <= 5)
    rows = list(model.component_data_objects(pyo.Constraint))
    missing = [pair for pair in full.PAIRS if pair not in model.PAIRS]
    for pairs in (missing[:3], missing[3:]):
        model._cnls.formulation.add_pairs(model, pairs)
    grown = rows_at_a_fixed_point(model)
    assert grown.pop("own") == pytest.approx(before["objective"] + variable.value)
    assert grown == pytest.approx(rows_at_a_fixed_point(full))
    assert all(model.find_component(row.name) is row for row in rows) and variable.ub == 7
    assert rows_at_a_fixed_point(source) == before
