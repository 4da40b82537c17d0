"""The L1 penalty on the slopes."""

import numpy as np
import pytest
from scipy.optimize import linprog

import cnls

FIRMS = cnls.data.electricity()
COSTS, ENERGY = FIRMS[["OPEX", "CAPEX"]], FIRMS["Energy"]
X, Y = cnls.data.simulate(25, 3, noise=1)
Z = np.random.default_rng(1).normal(size=(25, 1))


@pytest.mark.parametrize("solver", ["structured", "piqp"])
@pytest.mark.parametrize(("monotone", "value"), [("increasing", 2613634), ("none", 2468881)])
def test_the_reference_values(solver, monotone, value):
    fit = cnls.fit(COSTS, ENERGY, monotone=monotone, lasso=10_000, solver=solver)
    assert fit.objective + 10_000 * abs(fit.beta.values).sum() == pytest.approx(value, rel=1e-6)
    if monotone == "increasing":
        assert fit.objective == pytest.approx(2491424, rel=1e-6)


@pytest.mark.parametrize("monotone", ["increasing", "none"])
def test_each_plane_has_the_least_l1_norm_in_the_datas_units(monotone):
    x, lasso = X * [1, 30, 0.1], np.array([1.0, 2.0, 0.5])
    fit = cnls.fit(x, Y, monotone=monotone, lasso=lasso)
    ends = [(0, None)] * 3 + [(0, None if monotone == "none" else 0)] * 3
    for own, f, beta in zip(x, fit.f, fit.beta, strict=True):
        least = linprog(np.r_[lasso, lasso], np.c_[own - x, x - own], f - fit.f + 1e-8, bounds=ends)
        assert abs(beta) @ lasso == pytest.approx(least.fun, abs=1e-5)
    assert 5 < (fit.beta == 0).sum() < fit.beta.size


def test_slopes_that_cost_the_same_are_made_unique():
    x = np.column_stack((X[:, 0], X[:, 0], X[:, 1]))
    one, other = (cnls.fit(x, Y, lasso=0.5, solver=name) for name in ("structured", "clarabel"))
    np.testing.assert_allclose(one.beta[:, 0], one.beta[:, 1], atol=1e-7)
    np.testing.assert_allclose(one.beta, other.beta, atol=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"shape": "convex", "monotone": ["none", "decreasing", "increasing"]},
        {"monotone": "none", "ridge": 2, "z": Z, "weights": np.arange(25) % 3},
        {"monotone": "none", "smooth": 0.1, "returns": "non-decreasing"},
        {"monotone": "none", "error": "multiplicative"},
        {"monotone": "none", "loss": "insensitive", "epsilon": 0.2, "ridge": 0.1},
    ],
)
def test_two_routes_agree_under_other_options(options):
    one, other = (cnls.fit(X, Y, lasso=0.3, solver=s, **options) for s in ("structured", "piqp"))
    assert one.objective == pytest.approx(other.objective, rel=1e-4)


def test_a_large_penalty_on_one_input_removes_it():
    fit = cnls.fit(X, Y, monotone="none", lasso=[0, 0, 1e7])
    assert not fit.beta[:, 2].any()
    assert fit.ssr == pytest.approx(cnls.fit(X[:, :2], Y, monotone="none").ssr, rel=1e-5)


def test_under_a_linear_loss_it_is_a_linear_program():
    options = {"loss": "quantile", "tau": 0.7, "lasso": 0.2, "monotone": "none"}
    fits = (cnls.fit(X, Y, solver=name, **options) for name in ("structured", "highs"))
    one, other = (fit.objective + 0.2 * abs(fit.beta).sum() for fit in fits)
    assert one == pytest.approx(other, rel=1e-6)


@pytest.mark.parametrize("lasso", [-1, np.nan, "much", [1, 2]])
def test_a_wrong_weight_is_refused(lasso):
    with pytest.raises(cnls.InputError, match="lasso"):
        cnls.fit(X, Y, lasso=lasso)


def test_one_weight_serves_inputs_of_very_different_units():
    fit = cnls.fit(X * [1, 1, 1e-11], Y, monotone="none", lasso=0.5)
    without = cnls.fit(X[:, :2], Y, monotone="none", lasso=0.5)
    np.testing.assert_allclose(fit.fitted, without.fitted, atol=1e-4)


@pytest.mark.parametrize("solver", ["structured", "piqp"])
def test_curves_that_are_far_apart_are_the_separate_fits(solver):
    options = {"loss": "expectile", "monotone": "none", "lasso": 2.0}
    for curve in cnls.quantiles(X[:, :2], Y, (0.1, 0.9), solver=solver, **options).fits:
        alone = cnls.fit(X[:, :2], Y, tau=curve.spec.tau, **options)
        assert curve.status == "optimal"
        np.testing.assert_allclose(curve.fitted, alone.fitted, atol=1e-4)
