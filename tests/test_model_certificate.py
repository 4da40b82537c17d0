"""Each term of a user model's certificate, with a wrong answer that only that term rejects."""

import numpy as np
import pyomo.environ as pyo
import pytest
from reference import small_problem

import cnls
from cnls.driver.user_model import judging
from cnls.proof.kkt import certify_model
from cnls.solvers.backends.base import Verdict
from cnls.solvers.backends.piqp import Piqp

X, Y = small_problem(14, n=12)


def failing(value, cost, row=None, dual=0.0, bounds=(None, None), size=1.0, sense=pyo.minimize):
    """Return the errors above 1e-6 of a model in one variable."""
    model = pyo.ConcreteModel()
    model.v, model.dual = pyo.Var(bounds=bounds), pyo.Suffix()
    model.v.set_value(value, skip_validation=True)
    model.cost = pyo.Objective(expr=cost(model.v), sense=sense)
    if row:
        model.row = pyo.Constraint(expr=row(model.v))
        model.dual[model.row] = dual
    certificate = certify_model(model, size, local=False)
    names = ("max_violation", "gap", "stationarity")
    return [name for name in names if not getattr(certificate, name) <= 1e-6]


@pytest.mark.parametrize("side", [1, -1])
def test_row_breach(side):
    def row(v):
        return v >= 1 if side > 0 else v <= -1

    assert failing(side, lambda v: v**2, row, 2 * side) == []
    assert failing(0, lambda v: v**2, row) == ["max_violation"]


def test_breach_of_a_flat_row():
    assert failing(1, lambda v: (v - 1) ** 2, lambda v: 1e-9 * v**2 >= 4e-9) == ["max_violation"]


def test_an_undefined_row():
    assert failing(0, lambda v: v**2, lambda v: 1 / v >= 2) == ["max_violation"]


def test_a_dual_that_is_not_a_number():
    assert "gap" in failing(0, lambda v: v**2, lambda v: v <= 1, np.nan)


@pytest.mark.parametrize("bounds", [(1, None), (None, -1)])
def test_bound_breach(bounds):
    assert failing(bounds[0] or bounds[1], lambda v: v**2, bounds=bounds) == []
    assert failing(0, lambda v: v**2, bounds=bounds) == ["max_violation"]


def test_row_complementarity():
    assert failing(2, lambda v: v**2, lambda v: v >= 1, 4) == ["gap"]


def test_bound_gap():
    assert failing(1.5, lambda v: v**2, bounds=(1, None)) == ["gap"]


def test_the_gap_is_relative():
    assert failing(1e-7, lambda v: v, bounds=(0, None)) == []
    assert failing(1e-7, lambda v: v, bounds=(0, None), size=1e-3) == ["gap"]


def test_stationarity():
    assert failing(0, lambda v: (v - 1) ** 2, size=1e9) == ["stationarity"]


def test_a_dual_of_the_wrong_sign():
    assert failing(1, lambda v: (v - 2) ** 2, lambda v: v >= 1, -2, size=1e9) == ["stationarity"]


def test_the_sense_of_the_objective():
    problem = {"cost": lambda v: v, "bounds": (0, 1), "sense": pyo.maximize}
    assert (failing(1, **problem), failing(0, **problem)) == ([], ["gap"])
    assert failing(1, lambda v: v, lambda v: v <= 1, 1, sense=pyo.maximize) == []


def test_pairs_outside_the_model_are_checked():
    with pytest.raises(cnls.NotCertifiedError) as caught:
        cnls.solve(cnls.models.original(X, Y, pairs=[]), relaxation="afriat", max_rounds=1)
    certificate = caught.value.fit.certificate
    assert max(certificate.gap, certificate.stationarity) < 1e-6 < certificate.max_violation


@pytest.mark.parametrize("name", ["original", "slack", "penalized", "dual_matrix", "dual"])
def test_wrong_replacement_slopes_are_never_returned(monkeypatch, name):
    monkeypatch.setattr(judging, "small_slopes", lambda *_: np.zeros_like(X))
    fit = cnls.solve(getattr(cnls.models, name)(X, Y))
    planes = fit.alpha + X @ fit.beta.T
    assert (fit.fitted[:, None] - planes).max() < 1e-6


def test_the_values_in_the_model_are_judged_not_the_solvers(monkeypatch):
    def shift(copy, *_):
        for each in copy.source.fitted.values():
            each.value += 1
        return []

    monkeypatch.setattr(judging, "tilt_planes", shift)
    with pytest.raises(cnls.NotCertifiedError):
        cnls.solve(cnls.models.original(X, Y))


@pytest.mark.parametrize(("name", "options"), [("original", {}), ("penalized", {"big_m": 3})])
def test_a_solver_that_ignores_a_bound_is_not_believed(monkeypatch, name, options):
    solve = Piqp.solve_matrices

    def careless(self, program, request):
        program.upper[:] = np.inf
        return solve(self, program, request)

    monkeypatch.setattr(Piqp, "solve_matrices", careless)
    model = getattr(cnls.models, name)(X, Y, **options)
    model.beta.setub(0.01)
    with pytest.raises(cnls.NotCertifiedError):
        cnls.solve(model)


def test_a_right_answer_needs_no_word_from_the_solver(monkeypatch):
    solve = Piqp.solve_matrices
    modest = Verdict("maxIterations", "gave up")
    monkeypatch.setattr(Piqp, "solve_matrices", lambda *given: (modest, *solve(*given)[1:]))
    assert cnls.solve(cnls.models.original(X, Y)).status == "optimal"
