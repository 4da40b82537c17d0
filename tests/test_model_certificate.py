"""Each term of a user model's certificate, with a wrong answer that only that term rejects."""

import numpy as np
import pyomo.environ as pyo
import pytest
from reference import small_problem

import cnls
from cnls.driver.user_model import judging
from cnls.proof.certificate import Certificate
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


def ssr_unless_refused(model, *words):
    try:
        return cnls.solve(model).ssr
    except cnls.NotCertifiedError as error:
        assert all(word in str(error) for word in words)
        return None


def nearly_collinear():
    generator = np.random.default_rng(0)
    x, e = generator.uniform(1, 10, 16), generator.normal(size=16)
    return x, e, np.sqrt(x) + e + 0.1 * generator.normal(size=16)


@pytest.mark.parametrize("name", ["original", "slack", "penalized", "dual"])
def test_nearly_collinear_inputs_hide_no_error(name):
    x, e, y = nearly_collinear()
    model = getattr(cnls.models, name)(np.c_[x, x + 1e-9 * e], y, monotone="none")
    right = cnls.fit(np.c_[x, e], y, monotone="none").ssr
    assert ssr_unless_refused(model, "'x1' and 'x2'") in (None, pytest.approx(right, rel=1e-5))


def test_a_nearly_collinear_z_hides_no_error():
    x, e, y = nearly_collinear()
    model = cnls.models.original(x, y, z=x + 1e-6 * e, monotone="none")
    right = cnls.fit(x, y, z=e, monotone="none").ssr
    assert ssr_unless_refused(model, "'x1' and 'z1'") in (None, pytest.approx(right, rel=1e-5))


@pytest.mark.parametrize("name", ["original", "slack", "penalized", "dual"])
def test_a_wild_y_hides_no_error(name):
    # Below all other inputs, an increasing concave function can fall as far as it likes.
    model = getattr(cnls.models, name)(np.r_[X, [[0, 0]]], np.r_[Y, -1e8])
    right = cnls.fit(X, Y).ssr
    assert ssr_unless_refused(model, "median") in (None, pytest.approx(right, rel=1e-5))


def test_heavy_weights_hide_no_error():
    def weights(heavy):
        return np.r_[heavy, heavy, np.ones(10)]

    model = cnls.models.original(X, Y, weights=weights(1e14))
    right = cnls.fit(X, Y, weights=weights(1e7)).ssr
    assert ssr_unless_refused(model, "weight") in (None, pytest.approx(right, rel=1e-5))


def judged(monkeypatch, model, found=(0.0, 0.0, 0.0)):
    """Return the certificate of a model whose own errors are `found`, the gap not yet relative."""

    def certify(_, size, local):
        return Certificate(found[0], found[1] / size, found[2], local)

    monkeypatch.setattr(judging, "certify_model", certify)
    monkeypatch.setattr(judging, "worst_violation", lambda *_: 0.0)
    try:
        return cnls.solve(model).certificate
    except cnls.NotCertifiedError as error:
        return error.fit.certificate


@pytest.mark.parametrize("found", [(1e-7, 0, 0), (0, 1e-7, 0), (0, 0, 1e-7)])
def test_errors_are_not_measured_in_a_wild_ys_units(monkeypatch, found):
    assert judged(monkeypatch, cnls.models.original(X, Y), found).passes()
    model = cnls.models.original(np.r_[X, [[5, 5]]], np.r_[Y, -1e6], shape="convex")
    for i in range(12):  # so that the wild row alone keeps a large residual
        model.epsilon[i].bounds = (-10, 10)
    assert not judged(monkeypatch, model, found).passes()


@pytest.mark.parametrize(("name", "found"), [("original", (0, 0, 1e-7)), ("dual", (1e-7, 0, 0))])
def test_a_force_counts_more_between_collinear_inputs(monkeypatch, name, found):
    build = getattr(cnls.models, name)
    assert judged(monkeypatch, build(X, Y), found).passes()
    assert not judged(monkeypatch, build(X @ [[1, 1], [0, 1e-4]], Y), found).passes()


def test_the_floor_is_reported():
    assert not cnls.solve(cnls.models.original(X, Y)).certificate.floored
    assert cnls.solve(cnls.models.original(X, np.sqrt(X).sum(axis=1))).certificate.floored
