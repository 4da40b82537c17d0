"""`cnls.quantiles`: its values, places and predictions."""

import inspect
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import stress_quantiles
from independent import Point

import cnls

TAUS = (0.5, 0.6, 0.7)
X, Y = cnls.data.simulate(30, 2)
WIDE = np.random.default_rng(0).uniform(-100, 300, (400, 2))
pytestmark = pytest.mark.filterwarnings("ignore::cnls.results.cautions.PredictionWarning")


@pytest.mark.parametrize(
    ("loss", "separate", "together"),
    [("quantile", 10922.39, (10937.42, 10965.04)), ("expectile", 3530581, (3530623, 3531215))],
)
def test_reference_values(production, loss, separate, together):
    alone = sum(cnls.fit(*production, loss=loss, tau=tau).objective for tau in TAUS)
    assert alone == pytest.approx(separate, rel=1e-6)
    for gap, right in zip((0, 5), together, strict=True):
        curves = cnls.quantiles(*production, (0.7, 0.5, 0.6), loss, gap)
        assert (curves.status, curves.taus) == ("optimal", TAUS)
        assert curves.objective == pytest.approx(right, rel=1e-6)
        assert curves.fitted.diff(axis=1).min().min() > gap - 1e-4
        pd.testing.assert_series_equal(curves.fitted[0.6], curves.fits[1].fitted, check_names=False)


def test_one_curve_is_the_plain_fit():
    alone = cnls.fit(X, Y, loss="quantile", tau=0.3).objective
    assert cnls.quantiles(X, Y, [0.3]).objective == pytest.approx(alone, rel=1e-6)


def test_a_unit_on_a_curve_counts_as_above_it():
    # Five units at each of two inputs: the curves pass through the second and the fourth.
    y = np.r_[1:6, 11:16]
    curves = cnls.quantiles(np.repeat([1, 2], 5), y, [0.3, 0.7])
    expected = {
        "band": [0, 1, 1, 2, 2],
        "lower_tau": [np.nan, 0.3, 0.3, 0.7, 0.7],
        "upper_tau": [0.3, 0.7, 0.7, np.nan, np.nan],
    }
    pd.testing.assert_frame_equal(curves.units[:5], pd.DataFrame(expected))
    assert curves.score([1.5] * 4, [6.9, 7, 8.9, 9.1]).band.tolist() == [0, 1, 1, 2]
    assert "tau = 0.3" in curves.summary() and "20.0%  20.0%  60.0%" in curves.summary()
    outside = curves.score([0.5, 1.5], [3, 8], method="minimal", outside="nan")
    np.testing.assert_array_equal(outside.band, [np.nan, 1])


@pytest.mark.parametrize("log_y", [False, True])
def test_the_fitted_units_are_placed_again_where_they_were(production, log_y):
    inputs, output = production
    curves = cnls.quantiles(inputs, output, np.arange(0.1, 0.9, 0.2), log_y=log_y)
    assert curves.taus == (0.1, 0.3, 0.5, 0.7) and curves.units.band.nunique() == 5
    shuffled = output.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(curves.score(inputs[["CAPEX", "OPEX"]], shuffled), curves.units)


@pytest.mark.parametrize(("shape", "gap"), [("concave", 0), ("concave", 1), ("convex", 1)])
def test_predictions_keep_order_and_shape_where_the_planes_cross(shape, gap):
    curves = cnls.quantiles(X, Y, TAUS, gap=gap, shape=shape)
    own = np.column_stack([fit.predict(WIDE) for fit in curves.fits])
    assert np.diff(own).min() < -1
    heights, sign = curves.predict(WIDE), 1 if shape == "concave" else -1
    assert np.diff(heights).min() >= gap - 1e-9
    middles = curves.predict((WIDE[1:] + WIDE[:-1]) / 2)
    assert (sign * (middles - (heights[1:] + heights[:-1]) / 2)).min() > -1e-8
    np.testing.assert_allclose(curves.predict(X), curves.fitted, atol=1e-5)
    minimal = curves.predict(WIDE, method="minimal", outside="nan")
    assert np.nanmin(np.diff(minimal)) >= gap - 1e-9
    assert np.nanmin(sign * (heights - minimal)) > -1e-5


def test_rows_of_weight_zero_are_predicted_in_order():
    weights = np.r_[np.ones(30), np.zeros(50)]
    curves = cnls.quantiles(np.r_[X, WIDE[:50]], np.r_[Y, np.zeros(50)], TAUS, weights=weights)
    assert np.diff(curves.fitted).min() > -1e-6
    for fit in curves.fits:
        np.testing.assert_allclose(fit.predict(fit.sample.x), fit.fitted, atol=1e-5)


def test_one_curve_says_that_it_was_not_fitted_alone():
    fit = cnls.quantiles(X, Y, TAUS).fits[1]
    words = " ".join(fit.summary().split())
    assert "tau = 0.6; one of several curves" in words and "added to the model" not in words
    with pytest.raises(cnls.InputError, match=r"one curve of cnls\.quantiles"):
        cnls.bootstrap(fit)


def test_a_stopped_solve_raises_and_carries_its_curves():
    with pytest.raises(cnls.NotCertifiedError, match="max_rounds") as caught:
        cnls.quantiles(X, Y, TAUS, gap=1, max_rounds=2)
    curves = caught.value.fit
    assert "NOT OPTIMAL" in curves.summary() and np.diff(curves.fitted).min() > 1 - 1e-6


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"taus": []}, "taus must be"),
        ({"taus": [0.5, 1.0]}, "taus must be"),
        ({"taus": [0.5, np.nan]}, "taus must be"),
        ({"taus": "0.2,0.5"}, "taus must be"),
        ({"taus": [0.5, 0.2, 0.5]}, "0.5 is given twice"),
        ({"loss": "squares"}, "quantile, expectile"),
        ({"gap": -1}, "gap must be"),
        ({"gap": 1, "returns": "constant"}, "gap 0"),
        ({"shape": "none"}, "shape 'none'"),
        ({"lipschitz": 1, "solver": "piqp"}, "structured solver"),
        ({"rigde": 1}, "Did you mean 'ridge'"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(cnls.InputError, match=message):
        cnls.quantiles(X, Y, **{"taus": TAUS} | keywords)


def test_each_option_of_fit_is_taken_or_refused_by_name():
    own = inspect.signature(cnls.quantiles).parameters
    for name, option in inspect.signature(cnls.fit).parameters.items():
        if name not in own:
            with pytest.raises(cnls.InputError, match=f"cannot take {name}"):
                cnls.quantiles(X, Y, TAUS, **{name: option.default})
        elif name != "loss":
            assert own[name].default == option.default


@pytest.mark.parametrize(
    "options",
    [
        {"smooth": 0.1},
        {"lasso": 5},
        {"lipschitz": 0.1},
        {"slope_limits": {0: (0.2, 0.3)}},
        {"slope_ratios": {(0, 1): (2, 3)}},
        {"bads": X[::-1, 0]},
    ],
    ids=lambda options: next(iter(options)),
)
def test_curves_that_are_far_apart_are_the_separate_fits(options):
    twice = {name: np.tile(each, 2) if name == "bads" else each for name, each in options.items()}
    inputs, output = np.r_[X, X], np.r_[Y, Y + 200]
    for fit in cnls.quantiles(inputs, output, (0.1, 0.9), "expectile", **twice).fits:
        alone = cnls.fit(inputs, output, loss="expectile", tau=fit.spec.tau, **twice)
        np.testing.assert_allclose(fit.fitted, alone.fitted, atol=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_a_second_opinion(seed):
    assert stress_quantiles.check(seed)[0] == "agrees"


def test_the_second_opinion_rejects_curves_that_cross_or_could_be_better():
    case = stress_quantiles.Case(X / 50, Y / Y.std(), list(TAUS), 0.1, {"loss": "quantile"})
    fits = cnls.quantiles(case.x, case.y, TAUS, gap=0.1).fits
    lowest, *others = (Point(fit.f, fit.beta, fit.delta) for fit in fits)
    for shift, verdict in ((0, "agrees"), (0.01, "WRONG"), (-0.01, "WRONG")):
        moved = replace(lowest, f=lowest.f + shift)
        assert stress_quantiles.judge(case, [moved, *others])[0] == verdict
