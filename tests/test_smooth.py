"""The penalty toward the best linear fit."""

import numpy as np
import pytest
from scipy.optimize import linprog, lsq_linear, minimize

import cnls

X, Y = cnls.data.simulate(30, 2, noise=2)
Z = np.random.default_rng(1).normal(size=(30, 1))
DESIGN = np.column_stack((np.ones(30), X))
OPTIONS = [
    {},
    {"shape": "convex", "monotone": "none"},
    {"returns": "constant"},
    {"z": Z, "weights": np.arange(30) % 3},
    {"loss": "quantile", "tau": 0.7},
    {"loss": "expectile", "tau": 0.2, "ridge": 5},
    {"error": "multiplicative", "z": Z},
]


def test_it_matches_a_general_optimiser():
    x, y = X[:8], Y[:8]
    line = lsq_linear(DESIGN[:8], y, ([-np.inf, 0, 0], np.inf)).x[1:]

    def total(v):
        return np.sum((y - v[:8]) ** 2) + 0.3 * np.sum(
            (v[8:].reshape(8, 2) / x.std(0) - line) ** 2 * x.var(0)
        )

    def room(v):
        rise = np.einsum("jp,ijp->ij", v[8:].reshape(8, 2) / x.std(0), x[:, None] - x)
        return np.r_[(v[:8] + rise - v[:8, None]).ravel(), v[8:]]

    best = minimize(total, np.zeros(24), constraints={"type": "ineq", "fun": room}, tol=1e-13)
    np.testing.assert_allclose(cnls.fit(x, y, smooth=0.3).fitted, best.x[:8], atol=1e-4)


def test_its_limit_is_the_line_that_obeys_the_slope_limits():
    y = Y - 0.3 * X[:, 1]
    line = lsq_linear(DESIGN, y, ([-np.inf, 0, 0], [np.inf, 0.05, 0.05]), tol=1e-13).x
    assert line[2] == pytest.approx(0, abs=1e-9)
    fit = cnls.fit(X, y, smooth=1e8, slope_bound=0.05)
    np.testing.assert_allclose(fit.fitted, DESIGN @ line, atol=1e-4)


def test_its_limit_has_the_models_own_loss():
    bounds = [(None, None)] + [(0, None)] * 62
    costs, parts = np.r_[np.zeros(3), np.repeat([0.7, 0.3], 30)], np.eye(30)
    best = linprog(costs, A_eq=np.hstack((DESIGN, parts, -parts)), b_eq=Y, bounds=bounds).fun
    fit = cnls.fit(X, Y, loss="quantile", tau=0.7, smooth=1e7)
    assert fit.objective == pytest.approx(best, rel=1e-5)
    logs = minimize(
        lambda b: np.sum(np.log(Y / np.abs(DESIGN @ b)) ** 2),
        [5, 0.05, 0.05],
        method="Nelder-Mead",
        tol=1e-12,
    )
    fit = cnls.fit(X, Y, error="multiplicative", monotone="none", smooth=1e7)
    assert fit.ssr == pytest.approx(logs.fun, rel=1e-5)


@pytest.mark.parametrize("options", OPTIONS)
def test_it_has_no_units_and_does_not_depend_on_the_solver(options):
    fit = cnls.fit(X, Y, smooth=0.2, **options)
    assert (fit.status, fit.solver) == ("optimal", "structured")
    assert fit.objective > cnls.fit(X, Y, **options).objective * (1 + 1e-4)
    assert cnls.fit(X, Y, smooth=0.2, solver="piqp", **options).objective == pytest.approx(
        fit.objective, rel=1e-4
    )
    if "ridge" not in options:
        other = cnls.fit(X * [1e-3, 1e5], 1e4 * Y, smooth=0.2, **options)
        np.testing.assert_allclose(other.fitted, 1e4 * fit.fitted, rtol=1e-4)


def test_a_built_model_and_a_saved_fit_keep_it(tmp_path):
    fit = cnls.fit(X, Y, smooth=0.2)
    assert cnls.solve(cnls.models.original(X, Y, smooth=0.2)).ssr == pytest.approx(
        fit.ssr, rel=1e-5
    )
    fit.save(tmp_path / "fit.json")
    again = cnls.load(tmp_path / "fit.json")
    assert again.spec.smooth == 0.2 and "smooth = 0.2" in again.summary()
    np.testing.assert_allclose(again.predict(X, method="minimal"), fit.fitted, atol=1e-6)


@pytest.mark.parametrize("value", [-1, "much", np.nan, [1, 2]])
def test_a_bad_weight_is_refused(value):
    with pytest.raises(cnls.InputError, match="smooth"):
        cnls.fit(X, Y, smooth=value)
