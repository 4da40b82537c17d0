import numpy as np
import pandas as pd
import pytest
from reference import SHAPES, small_problem, violation
from scipy.optimize import minimize

import cnls


@pytest.fixture(params=["structured", "piqp"])
def fit(request):
    return lambda *data, **keywords: cnls.fit(*data, solver=request.param, **keywords)


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(SHAPES)))
def test_what_a_projection_guarantees(fit, seed, kind):
    x, y = small_problem(seed, n=40)
    keywords = {"shape": kind[0], "monotone": kind[1]}
    first = fit(x, y, **keywords)
    assert abs(first.residuals.sum()) < 1e-6
    assert abs(first.residuals @ first.fitted) < 1e-5
    order = np.random.default_rng(seed).permutation(40)
    shuffled = fit(x[order], y[order], **keywords)
    np.testing.assert_allclose(shuffled.fitted, first.fitted[order], atol=1e-5)
    np.testing.assert_allclose(shuffled.beta, first.beta[order], atol=1e-3)
    again = fit(x, first.fitted, **keywords)
    assert again.status == "optimal"
    np.testing.assert_allclose(again.fitted, first.fitted, atol=1e-7)


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e9, 0), (1, 1e6), (1e9, -3e9)])
def test_units_change_only_units(fit, scale, shift):
    x, y = small_problem(4, n=40)
    plain = fit(x, y)
    moved = x * [scale, 1] + [shift, 0]
    in_x, in_y = fit(moved, y), fit(x, scale * y + shift)
    np.testing.assert_allclose(in_x.fitted, plain.fitted, atol=1e-6)
    np.testing.assert_allclose(in_x.beta * [scale, 1], plain.beta, atol=1e-4)
    np.testing.assert_allclose(in_x.predict(moved), plain.fitted, atol=1e-6)
    np.testing.assert_allclose((in_y.fitted - shift) / scale, plain.fitted, atol=1e-6)
    np.testing.assert_allclose(in_y.beta / scale, plain.beta, atol=1e-4)


def awkward_problems():
    x, y = small_problem(5)
    return {
        "equal rows": (np.vstack((x, x, x[:3])), np.r_[y, y + 1, y[:3]]),
        "all rows equal": (np.ones((6, 2)), y[:6]),
        "constant input": (np.column_stack((x, np.full(25, 7.0))), y),
        "collinear": (np.column_stack((x, x @ [0.1, 3])), y),
        "wide": small_problem(6, n=4, m=9),
        "one row": (x[:1], y[:1]),
        "two rows": (x[:2], y[:2]),
        "constant response": (x, np.full(25, 0.1)),
        "zero response": (x, np.zeros(25)),
        "noise-free": (x, np.sqrt(x).sum(axis=1)),
        "linear": (x, x @ [2, 3]),
    }


@pytest.mark.parametrize("solver", ["structured", "piqp", "clarabel", "highs"])
@pytest.mark.parametrize("monotone", ["increasing", "none"])
@pytest.mark.parametrize("name", awkward_problems())
def test_awkward_but_valid_data_fits(name, monotone, solver):
    x, y = awkward_problems()[name]
    fit = cnls.fit(x, y, solver=solver, monotone=monotone)
    assert fit.status == "optimal"
    assert violation(fit, x) < 1e-7
    assert abs(fit.residuals.sum()) < 1e-6
    assert np.isfinite(fit.r2)
    if name in ("one row", "constant response", "zero response", "noise-free", "linear"):
        np.testing.assert_allclose(fit.fitted, y, atol=1e-8)


@pytest.mark.parametrize("solver", ["piqp", "clarabel", "highs", "ipopt"])
@pytest.mark.parametrize("noise", [1e-7, 1e-5, 1e-3])
def test_nearly_noise_free_data_is_certified_on_stock_solvers(noise, solver):
    rng = np.random.default_rng(2)
    x = rng.uniform(1, 10, (30, 2))
    y = np.minimum(x @ [1, 2], 12 + x @ [0.5, 0.2]) + noise * rng.normal(size=30)
    fit = cnls.fit(x, y, solver=solver)
    assert fit.status == "optimal"
    np.testing.assert_allclose(fit.fitted, cnls.fit(x, y, solver="structured").fitted, atol=1e-5)


def test_crowded_values_of_a_heavy_tail_are_not_ties():
    x = np.column_stack((np.logspace(-5, 4, 60), np.arange(60) % 2))
    y = np.log(x[:, 0]) + 0.01 * (-1.0) ** (np.arange(60) // 2)
    assert cnls.fit(x, y, solver="structured").ssr <= 60 * 0.01**2


def test_slopes_are_the_smallest_that_support_the_fit(fit):
    x, y = small_problem(7, n=15)
    result, spread = fit(x, y, monotone="none"), x.std(axis=0)
    for j in range(15):
        steps, rises = (x - x[j]) / spread, result.fitted - result.fitted[j] - 1e-9
        support = {"type": "ineq", "fun": lambda b, s=steps, r=rises: s @ b - r}
        best = minimize(lambda b: b @ b, np.zeros(2), constraints=support, tol=1e-13)
        np.testing.assert_allclose(result.beta[j] * spread, best.x, atol=1e-4)


@pytest.mark.parametrize("monotone", ["increasing", "none"])
@pytest.mark.parametrize("data", ["production", "simulated"])
def test_predictions_in_the_hull_do_not_depend_on_the_solver(production, data, monotone):
    x, y = map(np.asarray, production if data == "production" else cnls.data.simulate(100, 3))
    rng = np.random.default_rng(0)
    inside = np.einsum(
        "kc,kcp->kp", rng.dirichlet([0.5] * 3, 2000), x[rng.integers(len(x), size=(2000, 3))]
    )
    solvers = ("structured", "piqp", "clarabel", "highs")
    predictions = [cnls.fit(x, y, monotone=monotone, solver=s).predict(inside) for s in solvers]
    assert np.ptp(predictions, axis=0).max() <= 1e-3 * y.std()


def test_names_and_index_carry_through(production):
    x, y = (each.set_axis([f"firm {k}" for k in range(89)]) for each in production)
    fit = cnls.fit(x, y)
    assert list(fit.beta.columns) == ["OPEX", "CAPEX"]
    for part in (fit.fitted, fit.residuals, fit.alpha, fit.beta, fit.to_frame()):
        assert part.index.equals(x.index)
    reordered = x[["CAPEX", "OPEX"]].assign(note="text")
    pd.testing.assert_series_equal(fit.predict(reordered), fit.fitted, check_names=False)
    assert fit.predict([681, 729]) == pytest.approx([fit.fitted.iloc[0]])
    assert fit.predict(x.iloc[0]) == pytest.approx([fit.fitted.iloc[0]])


def test_a_fit_shares_no_array_with_its_caller():
    x, y = small_problem(0)
    fit = cnls.fit(x, y)
    before = fit.predict([[2, 2]])
    x *= 2
    fit.beta[:] = 0
    assert fit.predict([[2, 2]]) == before


@pytest.mark.parametrize(
    ("x", "y", "keywords", "words"),
    [
        ([[1], [2]], [1, 2, 3], {}, "2 rows but y has 3"),
        ([[1, 2], [3]], [1, 2], {}, "differ in length"),
        ([[1, 1], [2, np.nan]], [1, 2], {}, "'x2', row 1.*missing"),
        ([1, 2], [np.inf, 2], {}, "'y', row 0.*infinite"),
        (pd.DataFrame({"a": [1, "two"]}, index=["p", "q"]), [1, 2], {}, "'a', row q: 'two'"),
        (pd.Series([1, 2]), pd.Series([1, 2], index=[1, 0]), {}, "different indexes"),
        ([], [], {}, "at least one row"),
        ([1, 2], [1, 2], {"shape": "concav"}, "Did you mean 'concave'"),
        ([1, 2], [1, 2], {"solvr": "piqp"}, "Did you mean 'solver'"),
        ([1, 2], [1, 2], {"solver": "pipq"}, "Did you mean 'piqp'"),
        ([1, 2], [1, 2], {"monotone": ["none", "none"]}, "2 values for 1 inputs"),
        ([1, 2], [1, 2], {"time_limit": -1}, "time_limit must be a positive"),
    ],
)
def test_bad_input_is_named(x, y, keywords, words):
    with pytest.raises(cnls.InputError, match=words):
        cnls.fit(x, y, **keywords)
