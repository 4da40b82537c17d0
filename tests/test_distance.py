"""`cnls.distance`: reference values, units, options and bad input."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stress_distance

import cnls

FIRMS = cnls.data.electricity()
X, Y = FIRMS[["OPEX", "CAPEX"]], FIRMS[["Energy", "Length", "Customers"]]
OUTAGE = (FIRMS.TOTEX - FIRMS.OPEX - FIRMS.CAPEX).rename("Outage")
ONE, ALL = {"gx": (1, 0), "gy": 0}, {"gx": (1, 1), "gy": (0.1, 1, 10)}
BADS, TOP = ALL | {"bads": OUTAGE, "gb": 0.5}, {"loss": "quantile", "tau": 0.9}
ORIENTATIONS = ["directional", "input", "output"]
REFERENCES = [
    (ONE, 17555296),
    (ONE | TOP, 4104.007),
    (ALL, 1166957),
    (ALL | TOP, 1030.594),
    (BADS, 618932.1),
    (BADS | TOP, 572.5008),
    (ALL | {"loss": "expectile", "tau": 0.9}, 214587.2),
    (ALL | {"returns": "constant"}, 2293635),
    ({"orientation": "input"}, 1.754973),
    ({"orientation": "output"}, 1.877554),
    ({"orientation": "input", "returns": "constant"}, 2.028788),
]


@pytest.mark.parametrize(("options", "right"), REFERENCES)
def test_reference_values(options, right):
    result = cnls.distance(X, Y, **options, solver="structured")
    assert (result.status, result.solver) == ("optimal", "structured")
    assert result.objective == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize(("options", "right"), REFERENCES)
def test_reference_values_through_pyomo(options, right):
    result = cnls.distance(X, Y, **options, solver="piqp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(right, rel=1e-6))


@pytest.mark.parametrize("solver", ["structured", "clarabel", "highs"])
def test_two_outputs(solver):
    data = pd.read_csv(Path(__file__).parent / "cases" / "two_outputs.csv")
    result = cnls.distance(data.x, data[["y1", "y2"]], gx=0, gy=(1, 1), solver=solver)
    assert result.objective == pytest.approx(2.26705, abs=5e-6)


def test_one_input_is_the_multiplicative_cost_function():
    assert cnls.distance(FIRMS.TOTEX, Y, "input").objective == pytest.approx(1.558950, rel=1e-6)


@pytest.mark.parametrize("returns", ["variable", "constant", "non-increasing", "non-decreasing"])
def test_the_prices_support_the_distances_in_the_users_units(returns):
    result = cnls.distance(X, Y, **BADS, returns=returns)
    prices = np.column_stack((result.input_prices, result.bad_prices, result.output_prices))
    assert list(result.shadow_prices) == [*X, "Outage", *Y] and prices.min() >= 0
    np.testing.assert_allclose(prices @ [1, 1, 0.5, 0.1, 1, 10], 1, atol=1e-7)
    worth, distance = np.column_stack((X, OUTAGE, -Y)) @ prices.T, result.distance.to_numpy()
    alpha = distance - worth.diagonal()
    assert (distance[:, None] - alpha - worth).max() < 1e-2
    assert (alpha.min() > -1e-2) == (returns in ("constant", "non-increasing"))
    assert (alpha.max() < 1e-2) == (returns in ("constant", "non-decreasing"))


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_rescaled_columns_change_only_the_prices(orientation):
    x, y, scale = X[:40], Y[:40], np.array([1e6, 1e-4, 1e3, 7, 1e-5])
    first = cnls.distance(x, y, orientation)
    second = cnls.distance(x * scale[:2], y * scale[2:], orientation)
    np.testing.assert_allclose(second.distance, first.distance, atol=1e-6)
    sizes = first.sample.x.mean(axis=0)
    np.testing.assert_allclose(
        second.shadow_prices * scale * sizes, first.shadow_prices * sizes, rtol=1e-3, atol=1e-3
    )
    scores = [cnls.stoned(each, method="deterministic").efficiency for each in (first, second)]
    np.testing.assert_allclose(*scores, atol=1e-4)


def test_the_direction():
    default = cnls.distance(X[:30], Y[:30])
    assert default.direction == pytest.approx(FIRMS[[*X, *Y]][:30].mean().to_dict())
    longer = cnls.distance(X[:30], Y[:30], gx=1e9 * X[:30].mean(), gy=1e9 * Y[:30].mean()[::-1])
    np.testing.assert_allclose(1e9 * longer.distance, default.distance, atol=1e-7)
    assert cnls.stoned(longer).skewness == pytest.approx(cnls.stoned(default).skewness, rel=1e-4)
    padded = cnls.distance(X[:30].assign(one=1), Y[:30])
    assert padded.direction["one"] == 0 and padded.ssr == pytest.approx(default.ssr, rel=1e-6)
    named = cnls.distance(X[:30], Y[:30], gy={"Length": 2})
    assert list(named.direction.values()) == [0, 0, 0, 2, 0]


@pytest.mark.parametrize("returns", ["variable", "constant"])
def test_a_column_that_repeats_another_adds_nothing(returns):
    x, y = X[:30], Y[:30]
    twice = cnls.distance(
        x.assign(copy=x.OPEX / 3), y.assign(again=0.7 * y.Length), returns=returns
    )
    assert twice.objective == pytest.approx(cnls.distance(x, y, returns=returns).objective, 1e-6)


def test_units_on_one_line_of_the_direction_share_a_point():
    x, y = X[:20].to_numpy(float), Y[:20].to_numpy(float)
    result = cnls.distance(np.r_[x, x[:5] + 30], np.r_[y, y[:5] - [3, 30, 300]], **ALL)
    np.testing.assert_allclose(result.distance[20:] - result.distance[:5], 30, atol=1e-6)


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_weights_are_copies(orientation):
    weights = np.arange(30) % 3
    rows = np.repeat(np.arange(30), weights)
    weighted = cnls.distance(X[:30], Y[:30], orientation, weights=weights)
    copied = cnls.distance(X.iloc[rows], Y.iloc[rows], orientation)
    np.testing.assert_allclose(weighted.distance.iloc[rows], copied.distance, atol=1e-5)
    np.testing.assert_allclose(weighted.predict(FIRMS[:30]), weighted.distance, atol=1e-5)


@pytest.mark.parametrize(
    ("options", "plain"),
    [
        ({"gy": 1}, {}),
        ({"gx": 1}, {"shape": "convex"}),
        ({"orientation": "output"}, {"error": "multiplicative"}),
        ({"orientation": "input"}, {"shape": "convex", "error": "multiplicative"}),
    ],
)
def test_one_moving_column_is_an_ordinary_fit_with_its_scores(options, plain):
    cost, z = "shape" in plain, FIRMS.PerUndGr
    x, y = (FIRMS.TOTEX, Y) if cost else (X, FIRMS.Energy)
    result, fit = (
        cnls.distance(x, y, z=z, **options),
        cnls.fit(*[x, y][:: 1 - 2 * cost], z=z, **plain),
    )
    assert result.objective == pytest.approx(fit.objective, rel=1e-6)
    assert abs(result.delta.item()) == pytest.approx(abs(fit.delta.item()), rel=1e-3)
    assert (result.delta.item() * fit.delta.item() < 0) == ("gx" in options)
    for method in ("moments", "deterministic"):
        ours, theirs = cnls.stoned(result, method=method), cnls.stoned(fit, method=method)
        np.testing.assert_allclose(ours.inefficiency, theirs.inefficiency, rtol=1e-3, atol=1e-3)
        np.testing.assert_allclose(ours.efficiency, theirs.efficiency, atol=1e-3)
        moved = ours.frontier["TOTEX" if cost else "Energy"]
        np.testing.assert_allclose(moved, theirs.frontier, rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_stoned_finds_planted_inefficiency(orientation):
    random = np.random.default_rng(3)
    x, angle = random.uniform(5, 10, (150, 2)), random.uniform(0.3, 1.2, 150)
    y = x.prod(axis=1, keepdims=True) ** 0.4 * np.column_stack((np.cos(angle), np.sin(angle)))
    u = np.abs(random.normal(0, 0.15, 150))
    lost = (u + random.normal(0, 0.06, 150))[:, None]
    x, y, options = {
        "directional": (x + lost, y - lost, {"gx": 1, "gy": 1}),
        "input": (x * np.exp(lost), y, {}),
        "output": (x, y * np.exp(-lost), {}),
    }[orientation]
    scores = cnls.stoned(cnls.distance(x, y, orientation, **options))
    assert not scores.wrong_skew and scores.sigma_u == pytest.approx(0.15, abs=0.04)
    assert np.corrcoef(scores.rank, u)[0, 1] > 0.7
    assert 0.5 < scores.efficiency.min() < scores.efficiency.max() < 1
    np.testing.assert_allclose(scores.score(x, y).efficiency, scores.efficiency, atol=1e-5)
    with pytest.raises(cnls.InputError, match="Leave frontier out"):
        cnls.stoned(scores.fit, "production" if orientation == "input" else "cost")


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_an_unfinished_fit_is_an_error_that_holds_a_distance(orientation):
    with pytest.raises(cnls.NotCertifiedError, match="max_rounds") as caught:
        cnls.distance(X, Y, orientation, max_rounds=2)
    assert caught.value.fit.orientation == orientation
    assert "NOT OPTIMAL" in caught.value.fit.summary()
    with pytest.raises(cnls.InputError, match="finished fit"):
        cnls.stoned(caught.value.fit)


@pytest.mark.parametrize("seed", [*range(8), 73, 101, 151])
def test_awkward_data(seed):
    assert stress_distance.check(seed)[0] in ("agrees", "no second opinion")


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_the_stress_check_rejects_a_unit_beyond_its_frontier(orientation):
    result = cnls.distance(X[:20] / X.mean(), Y[:20] / Y.mean(), orientation)
    record = replace(result._record, _sample=replace(result.sample, index=None))
    assert stress_distance.breach(replace(result, _record=record), 2) < 1e-6
    wrong = replace(record, _f=record.f + 0.01 * (np.arange(20) % 2))
    assert stress_distance.breach(replace(result, _record=wrong), 2) > 1e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gx": 0, "gy": 0}, "zero in every column .OPEX, CAPEX, Energy"),
        ({"gy": (1, -1, 1)}, "gy for 'Length' must be zero or a positive"),
        ({"gx": (1, np.nan)}, "gx for 'CAPEX'"),
        ({"bads": OUTAGE, "gb": -1}, "gb for 'Outage'"),
        ({"gy": (1, 1)}, "gy has 2 values for the columns Energy, Length, Customers"),
        ({"gb": 1}, "there are none"),
        ({"bads": FIRMS.OPEX}, "'OPEX' is given twice"),
        ({"orientation": "inputs"}, "Did you mean 'input'"),
        ({"orientation": "input", "gx": 1}, "cannot take gx"),
        ({"orientation": "output", "bads": OUTAGE}, "cannot take bads"),
        ({"orientation": "output", "Y": Y - 100}, "column 'Energy' has -25 in row 0"),
        ({"Y": Y[:5]}, "89 rows but Y has 5"),
        ({"shape": "convex", "ridge": 1}, "cannot take shape, ridge"),
        ({"retruns": "constant"}, "Did you mean 'returns'"),
        ({"formulation": "dual"}, "cannot take direction"),
        ({"z": (FIRMS.OPEX + FIRMS.Energy).rename("sum")}, "'sum' cannot be told apart"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(cnls.InputError, match=message):
        cnls.distance(**{"X": X, "Y": Y} | options)
