"""An infeasible or unbounded model is called so, in the user's own names."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from reference import small_problem

import cnls
from cnls.solvers import Profile
from cnls.solvers.backends.base import Verdict
from cnls.solvers.backends.piqp import Piqp

X, Y = small_problem(14, n=16)
SOLVERS = ["piqp", "clarabel", "highs", "ipopt", "scip"]


@pytest.fixture
def model():
    model = cnls.models.original(X, Y, pairs=[])
    model.harmless = pyo.Constraint(model.I, rule=lambda m, i: m.beta[i, "x2"] <= 50)
    return model


def message(model, **options):
    with pytest.raises(cnls.NotCertifiedError) as caught:
        cnls.solve(model, **options)
    assert "rows[" not in str(caught.value) and "harmless" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("solver", SOLVERS)
def test_two_rows_in_conflict(model, solver):
    model.cap = pyo.Constraint(model.I, rule=lambda m, i: m.beta[i, "x1"] <= 1)
    model.floor = pyo.Constraint(expr=model.beta[7, "x1"] >= 2)
    text = message(model, solver=solver)
    assert "is infeasible. These cannot all hold: cap[7]; floor." in text


def test_a_conflict_with_the_shape_and_a_fixed_value(model):
    low, high = np.argwhere((X[:, None] < X).all(axis=2))[0].tolist()
    model.fitted[low].fix(12)
    model.cap = pyo.Constraint(expr=model.fitted[high] <= 11)
    text = message(model)
    for words in ("cap", "the shape (afriat[", "the bounds of beta[", f"value of fitted[{low}]"):
        assert words in text


def test_bounds_in_conflict(model):
    model.alpha[2].setlb(5)
    model.cap = pyo.Constraint(expr=model.alpha[2] <= 4)
    assert "the bounds of alpha[2]; cap" in message(model)
    model.beta[3, "x1"].setub(-1)
    assert "the bounds of beta[3,x1] cross" in message(model)


@pytest.mark.parametrize("power", [2, 4])
def test_a_curved_row_in_conflict(model, power):
    model.ball = pyo.Constraint(expr=model.epsilon[0] ** power + model.epsilon[1] ** power <= 1)
    model.far = pyo.Constraint(expr=model.epsilon[0] >= 2)
    assert "cannot all hold: ball; far." in message(model)


def test_choices_in_conflict(model):
    model.k = pyo.Var(within=pyo.Integers)
    model.half = pyo.Constraint(expr=2 * model.k == 1)
    assert "cannot all hold: half; whole values of k." in message(model)
    model.half.deactivate()
    model.either = Disjunction(expr=[[model.epsilon[0] >= 2], [model.epsilon[0] <= -2]])
    model.near = pyo.Constraint(expr=(-1, model.epsilon[0], 1))
    text = message(model)
    assert "infeasible" in text and "near; either;" in text


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_unbounded_objective(model, solver):
    model.profit = pyo.Var(bounds=(0, None))
    model.objective.set_value(model.objective.expr - model.profit)
    assert "unbounded: it improves without end through profit." in message(model, solver=solver)
    assert len(model.PAIRS) < 16 * 15  # no pair could help, so the rest were not built


def test_an_unbounded_nonlinear_objective(model):
    model.profit = pyo.Var(bounds=(1, None), initialize=1)
    model.objective.set_value(model.objective.expr - model.profit**2)
    assert "objective seems unbounded" in message(model)


def test_unbounded_through_an_integer_or_a_plane(model):
    model.count = pyo.Var(within=pyo.Integers)
    model.objective.set_value(model.loss + model.count)
    assert "unbounded: it improves without end through count." in message(model)
    edge = int(X[:, 0].argmin())
    model.objective.set_value(model.loss - model.beta[edge, "x1"])
    assert f"without end through beta[{edge},x1]." in message(model)


def test_a_sound_model_is_not_blamed_for_its_solver(model):
    inner = int(X[:, 0].argmax())  # only pairs bound this slope
    model.objective.set_value(model.loss - model.beta[inner, "x1"])
    text = message(model, solver=Profile("piqp", {"max_iter": 2}), relaxation="afriat")
    assert "unbounded" not in text and "infeasible" not in text


def test_a_solvers_own_message_gets_the_users_names(model, monkeypatch):
    model.harmless.deactivate()
    monkeypatch.setattr(Piqp, "solve", lambda *_: Verdict("error", "bad rows[1] and u[1]"))
    assert "bad regression[0] and beta[0,x1]" in message(model)
