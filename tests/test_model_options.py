import numpy as np
import pytest
from reference import small_problem, violation

import cnls

MULTIPLICATIVE = {"shape": "convex", "error": "multiplicative"}
REGULATOR = {**MULTIPLICATIVE, "returns": "constant", "z": "PerUndGr"}


@pytest.mark.parametrize("solver", ["structured", "piqp", "ipopt"])
@pytest.mark.parametrize(
    ("data", "options", "objective", "coefficient"),
    [
        ("production", {"returns": "constant"}, 2520333.94, None),
        ("production", {"z": "PerUndGr"}, 2187597.55, 241.79),
        ("production", {"loss": "quantile", "tau": 0.9}, 1541.3924, None),
        ("production", {"loss": "expectile", "tau": 0.9}, 525423.68, None),
        ("cost", MULTIPLICATIVE, 1.558950, None),
        ("cost", {**MULTIPLICATIVE, "returns": "constant"}, 1.911136, None),
        ("cost", REGULATOR, 1.714464, 0.3609),
    ],
)
def test_reference_values(request, firms, solver, data, options, objective, coefficient):
    x, y = request.getfixturevalue(data)
    options = options | ({"z": firms[["PerUndGr"]]} if "z" in options else {})
    fit = cnls.fit(x, y, solver=solver, **options)
    assert fit.status == "optimal"
    assert fit.objective == pytest.approx(objective, rel=1e-5)
    assert violation(fit, x) < 1e-6 * y.std()
    assert fit.certificate.local == ("error" in options) == ("local optimum" in fit.summary())
    np.testing.assert_allclose(fit.predict(firms), fit.fitted, rtol=1e-6)
    if coefficient:
        assert fit.delta["PerUndGr"] == pytest.approx(coefficient, rel=1e-3)
    if "returns" in options:
        assert (fit.alpha == 0).all()
    if coefficient and "error" in options:
        assert fit.delta_se["PerUndGr"] == pytest.approx(0.0581, rel=0.01)  # Kuosmanen's figure


def draw_options(seed):
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(20, 36)), int(rng.integers(1, 4))
    x, z = rng.uniform(1, 5, (n, m)).round(int(rng.integers(0, 3))), rng.normal(size=(n, 2))
    shape = str(rng.choice(["concave", "convex"]))
    trend = (x ** (0.5 if shape == "concave" else 1.5)).sum(axis=1)
    y = trend * np.exp(0.1 * z[:, 0] + rng.normal(0, 0.2, n))
    monotone = ["increasing", *rng.choice(["increasing", "none", "decreasing"], m - 1).tolist()]
    optional = [
        {"returns": "constant"},
        {"error": "multiplicative"},
        {"z": z},
        {"loss": str(rng.choice(["quantile", "expectile"])), "tau": rng.uniform(0.1, 0.9)},
        {"weights": rng.integers(0, 4, n)},
        {"ridge": 10 ** rng.uniform(-3, 0)},
        {"slope_bound": rng.uniform(0.3, 2)},
    ]
    options = {"shape": shape, "monotone": monotone}
    for each in optional:
        options |= each if rng.random() < 0.45 else {}
    return x, y, options


@pytest.mark.parametrize("seed", range(60))
def test_the_structured_solver_and_pyomo_agree_on_any_combination(seed):
    x, y, options = draw_options(seed)
    stock = {
        "solver": "clarabel" if seed % 2 else "piqp",
        "formulation": "original" if seed % 3 else "slack",
    }
    ours, theirs = (
        cnls.fit(x, y, solver="structured", **options),
        cnls.fit(x, y, **stock, **options),
    )
    assert ours.status == theirs.status == "optimal"

    def minimised(fit):
        weights = options.get("weights", np.ones(len(y)))
        return fit.objective + options.get("ridge", 0) * weights @ (fit.beta**2).sum(axis=1)

    assert minimised(ours) == pytest.approx(minimised(theirs), rel=2e-6)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-4)
    assert np.abs(ours.beta).max() <= options.get("slope_bound", np.inf) * (1 + 1e-12)
    assert violation(ours, x) < 1e-6 * y.std()


@pytest.mark.parametrize("seed", range(12))
def test_the_model_in_the_users_units_has_the_same_optimum(seed):
    x, y, options = draw_options(seed)
    fit = cnls.solve(cnls.models.original(x, y, **options))
    assert fit.objective == pytest.approx(cnls.fit(x, y, **options).objective, rel=1e-4)


@pytest.mark.parametrize("solver", ["structured", "piqp"])
@pytest.mark.parametrize("options", [{}, {"ridge": 0.2}, {"error": "multiplicative"}])
def test_integer_weights_are_repeated_rows(solver, options):
    x, y = small_problem(17)
    counts, z = np.arange(25) % 4, np.arange(25) % 2
    rows = np.repeat(np.arange(25), counts)
    weighted = cnls.fit(x, y, z=z, weights=counts, solver=solver, **options)
    repeated = cnls.fit(x[rows], y[rows], z=z[rows], solver=solver, **options)
    assert (weighted.objective, weighted.r2) == pytest.approx((repeated.objective, repeated.r2))
    np.testing.assert_allclose(weighted.fitted, repeated.predict(x, z), atol=1e-3)
    np.testing.assert_allclose(weighted.delta_se, repeated.delta_se, rtol=1e-4)


def test_the_middle_expectile_is_least_squares():
    x, y = small_problem(18)
    middle, squares = cnls.fit(x, y, loss="expectile", tau=0.5), cnls.fit(x, y)
    np.testing.assert_allclose(middle.fitted, squares.fitted, atol=1e-5)
    assert middle.objective == pytest.approx(squares.ssr / 2)


@pytest.mark.parametrize("shape", ["concave", "convex"])
@pytest.mark.parametrize("tau", [0.05, 0.3, 0.5, 0.9])
def test_a_quantile_fit_splits_the_residuals(tau, shape):
    residuals = cnls.fit(*small_problem(19, n=150), loss="quantile", tau=tau, shape=shape).residuals
    assert np.mean(residuals < -1e-6) <= tau
    assert np.mean(residuals > 1e-6) <= 1 - tau


@pytest.mark.parametrize("loss", ["quantile", "expectile"])
def test_standard_errors_match_the_spread_of_the_estimates(loss):
    rng, estimates = np.random.default_rng(0), []
    for _ in range(60):
        x, z = rng.integers(1, 6, (300, 2)), rng.normal(size=300)
        y = np.sqrt(x).sum(axis=1) + z + rng.normal(size=300)
        fit = cnls.fit(x, y, z=z, loss=loss, tau=0.75)
        estimates.append((fit.delta[0], fit.delta_se[0]))
    deltas, errors = np.transpose(estimates)
    assert errors.mean() == pytest.approx(deltas.std(), rel=0.3)


X, Y = small_problem(20)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"loss": "quantile", "tau": 1.0}, "between 0 and 1"),
        ({"loss": "expectile"}, "needs a tau"),
        ({"tau": 0.5}, "no meaning"),
        ({"weights": np.r_[np.ones(24), -1]}, "row 24 is negative"),
        ({"weights": np.zeros(25)}, "All weights are zero"),
        ({"ridge": -1}, "ridge must be"),
        ({"slope_bound": 0}, "slope_bound must be"),
        ({"z": np.full(25, 3.0)}, "'z1' is constant"),
        ({"z": X @ [1, -2] + 5}, "cannot be told apart from x"),
        ({"z": np.log(X[:, 0])}, "cannot be told apart from x"),
        ({"formulation": "dual", "returns": "constant", "ridge": 1}, "cannot take returns, ridge"),
        ({"formulation": "penalized", "z": Y}, "cannot take z"),
        ({"formulation": "dual-matrix", "weights": Y}, "cannot take weights"),
        ({"error": "multiplicative", "returns": "constant", "monotone": "decreasing"}, "row 0"),
    ],
)
def test_bad_values_are_named(options, words):
    with pytest.raises(cnls.InputError, match=words):
        cnls.fit(X, Y, **options)


def test_a_multiplicative_error_needs_a_positive_response():
    with pytest.raises(cnls.InputError, match="must be positive, but row 3 has 0"):
        cnls.fit(X, Y * (np.arange(25) != 3), error="multiplicative")


def test_the_flags_reach_the_model(cli):
    result = cli(
        "fit electricity --y TOTEX --x Energy,Length,Customers --shape convex --z PerUndGr",
        "--returns constant --error multiplicative --json",
    ).json
    assert result["z"]["PerUndGr"]["coefficient"] == pytest.approx(0.3609, abs=1e-3)
    flags = "--loss expectile --tau 0.8 --weights Length --ridge 0.5 --slope-bound 0.12,1 --json"
    firms = cnls.data.electricity()
    options = {"loss": "expectile", "tau": 0.8, "ridge": 0.5, "slope_bound": [0.12, 1]}
    fit = cnls.fit(firms[["OPEX", "CAPEX"]], firms.Energy, weights=firms.Length, **options)
    result = cli("fit electricity --y Energy --x OPEX,CAPEX", flags).json
    assert result["objective"] == pytest.approx(fit.objective)
