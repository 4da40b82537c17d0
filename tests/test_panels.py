"""cnls.panel against reference values, dense dummies and properties."""

import inspect
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import cnls
from cnls.analysis import resampling
from cnls.analysis.folds import held_out_rows
from cnls.data.periods import times_of
from cnls.driver.standardised import Standardised
from cnls.models.problem.arrays import Solution
from cnls.proof.certificate import certify
from cnls.solvers import structured
from cnls.solvers.monitor import Monitor


def simulated(units=12):
    r, n = np.random.default_rng(11), 5 * units
    x, u, v = r.uniform(1, 10, (n, 2)), abs(r.normal(0, 0.6, units)), r.normal(0, 0.2, n)
    firm, t = divmod(np.arange(n), 5)
    return x, x.prod(1) ** 0.4 + 0.1 * t - u[firm] + v, firm, t


X, Y, FIRM, T = simulated()
POSITIVE = Y + 2


def with_dummies(firm, t, first=1):
    return np.column_stack((t, firm[:, None] == np.arange(first, firm.max() + 1)))


@pytest.fixture(scope="module")
def fixed():
    return cnls.panel(X, Y, FIRM, T, trend=True)


@pytest.mark.parametrize(
    ("effects", "ssr", "trend", "mean"),
    [("fixed", 0.7653204, 0.091715, 0.41546), ("random", 6.655039, 0.084321, 0.32938)],
)
def test_reference_values(effects, ssr, trend, mean):
    result = cnls.panel(X, Y, FIRM, T, effects, trend=True)
    assert result.fit.ssr == approx(ssr, rel=1e-6)
    assert result.trend == approx(trend, abs=2e-6)
    assert result.units.inefficiency.mean() == approx(mean, abs=2e-5)
    assert result.units.loc[5].tolist() == [0, 1, 1]
    assert sorted(result.units["rank"]) == list(range(1, 13))


def test_the_small_panel():
    data = pd.read_csv(Path(__file__).with_name("cases") / "panel.csv")
    result = cnls.panel(data[["x"]], data.y, data.firm, data.year, effects="random")
    expected = {"A": 0, "B": 0.1402, "C": 0.8221, "D": 1.6169}
    assert result.units.inefficiency.to_dict() == approx(expected, abs=1e-4)
    assert (result.trend, result.units.index.name) == (None, "firm")
    frontier = (result.fit.fitted + result.fit.residuals[:3].mean())[9:].mean()
    assert result.units.efficiency["D"] == approx(data.y[9:].mean() / frontier)


def test_it_takes_every_option_of_fit():
    own = inspect.signature(cnls.panel).parameters
    assert [
        each
        for each in inspect.signature(cnls.fit).parameters.values()
        if own.get(each.name) != each
    ] == []


@pytest.mark.parametrize(
    "options",
    [
        {"error": "multiplicative"},
        {"error": "multiplicative", "returns": "constant"},
        {"log_y": True},
        {"loss": "quantile", "tau": 0.7},
        {"ridge": 0.1},
        {"smooth": 0.5},
        {"solver": "piqp"},
        {"solver": "clarabel", "formulation": "slack"},
        {"weights": np.arange(60) % 4},
        {"shape": "convex", "monotone": "none"},
    ],
    ids=str,
)
def test_sparse_effects_equal_dense_dummies(options):
    result = cnls.panel(X, POSITIVE, FIRM, T, trend=True, **options)
    dense = cnls.fit(X, POSITIVE, z=with_dummies(FIRM, T), **options)
    assert result.fit.objective == approx(dense.objective, rel=1e-4)
    if "loss" not in options:
        assert result.fit.unit_effects[1:] == approx(dense.delta[1:], abs=2e-3)
        assert result.fit.delta_se[0] == approx(dense.delta_se[0], rel=1e-3)


def test_a_panel_too_large_for_a_direct_factor():
    x, y, firm, t = simulated(70)
    dense = cnls.fit(x, y, z=with_dummies(firm, t))
    assert cnls.panel(x, y, firm, t, trend=True).fit.ssr == approx(dense.ssr, rel=2e-6)


def test_the_certificate_rejects_a_wrong_effect(fixed):
    problem = Standardised(fixed.fit.sample, fixed.fit.spec).problem
    answer = structured.Solver(1e-9, 1, Monitor(), None).solve(problem).solution
    assert certify(problem, answer).passes(1e-6)
    wrong = Solution(**vars(answer) | {"delta": answer.delta + 0.01 * np.eye(12)[4]})
    assert not certify(problem, wrong).passes(1e-6)


@pytest.mark.parametrize("options", [{}, {"returns": "constant"}, {"effects": "random"}], ids=str)
def test_names_and_order_do_not_matter_in_an_unbalanced_panel(options):
    rows = np.flatnonzero((np.arange(60) % 7 != 0) & (np.arange(60) != 1))
    first = cnls.panel(X[rows], Y[rows], FIRM[rows], T[rows], trend=True, **options)
    rows = np.random.default_rng(0).permutation(rows)
    names = [f"firm {11 - each}" for each in FIRM[rows]]
    dates = pd.to_datetime([f"{2015 + each}-12-31" for each in T[rows]])
    second = cnls.panel(X[rows], Y[rows], names, dates, trend=True, **options)
    assert second.units.to_numpy()[::-1] == approx(first.units.to_numpy(), abs=1e-4)
    assert second.trend == approx(first.trend, abs=1e-5)


@pytest.mark.parametrize("effects", ["fixed", "random"])
@pytest.mark.parametrize("options", [{"error": "multiplicative"}, {"log_y": True}], ids=str)
def test_exact_costs_give_the_true_efficiencies(effects, options):
    x, excess = np.tile([1.0, 2, 4], 3), np.repeat([1.25, 1, 2], 3)
    cost = excess * np.exp(x**2 / 10)
    result = cnls.panel(x, cost, list("aaabbbccc"), effects=effects, shape="convex", **options)
    assert result.units.efficiency.tolist() == approx([0.8, 1, 0.5], abs=1e-4)
    assert result.units["rank"].tolist() == [2, 1, 3]


def test_additive_costs_and_whole_weights():
    x, firm = np.tile([1.0, 2, 3], 2), list("aaabbb")
    result = cnls.panel(x, 2 * x + [0, 0, 0, 1, 1, 1], firm, frontier="cost")
    assert result.units.loc["b"].tolist() == approx([1, 4 / 5, 2], abs=1e-4)
    weights = 1 + np.arange(60) % 2
    rows = np.repeat(np.arange(60), weights)
    weighted = cnls.panel(X, Y, FIRM, effects="random", weights=weights)
    copied = cnls.panel(X[rows], Y[rows], FIRM[rows], effects="random")
    assert weighted.units.to_numpy() == approx(copied.units.to_numpy(), abs=1e-5)


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        ([2020, 2018.5], [2020, 2018.5]),
        (["wave 10", "wave 9"], [10, 9]),
        (["Q1 2021", "Q4 2020"], [2021, 2020.75]),
        (["2020-01", "2020-07"], [2020, 2020.5]),
        (["2010/11", "2011/12"], [2010, 2011]),
        (["2020-01-31", "2020-04-30"], [2020, 2020.25]),
        (["wet", "dry"], None),
        (["01/02/2020", "01/03/2020"], None),
    ],
)
def test_periods_have_their_place_in_time(labels, times):
    assert times_of(labels) == times


def test_ordered_categories_serve_as_periods(fixed):
    seasons = pd.Categorical.from_codes(T, list("edcba"), ordered=True)
    assert cnls.panel(X, Y, FIRM, seasons, trend=True).trend == approx(fixed.trend)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"period": np.minimum(T, 3)}, "unit 0 has period 3 twice, in row 3 and row 4"),
        ({"X": np.column_stack((X[:, 0], FIRM))}, "'x2' never changes within a unit"),
        ({"z": FIRM % 2}, "'z1' never changes within a unit"),
        ({"z": FIRM**2 + T, "trend": True}, "'trend' changes only in step"),
        ({"unit": np.r_[FIRM[:-1], 99]}, "unit 99 has only one"),
        ({"unit": np.zeros(60), "period": None}, "only one. Give at least two"),
        ({"unit": np.arange(60), "effects": "random"}, "no panel"),
        ({"unit": [None, *FIRM[1:]]}, "row 0: the unit is missing"),
        ({"unit": FIRM[1:]}, "unit has 59"),
        ({"unit": "firm"}, "a label for each row"),
        ({"weights": 1.0 * (FIRM != 3)}, "unit 3 has weight 0"),
        ({"period": None, "trend": True}, "needs each row's period"),
        ({"period": list("edcba") * 12, "trend": True}, "place in time"),
        ({"effects": "fix"}, "Did you mean 'fixed'"),
        ({"error": "multiplicative", "ridge": 1}, "cannot be penalised"),
        ({"y": pd.Series(Y), "unit": pd.Series(FIRM)[::-1]}, "different indexes"),
    ],
)
def test_what_cannot_be_estimated_is_refused(changes, words):
    with pytest.raises(cnls.InputError, match=words):
        cnls.panel(**{"X": X, "y": POSITIVE, "unit": FIRM, "period": T} | changes)


def test_random_effects_take_a_unit_with_one_row_and_say_so():
    assert "one row: 99" in cnls.panel(X, Y, [*FIRM[:-1], 99], effects="random").summary()


def test_the_fit_is_saved_without_dummies(fixed, tmp_path):
    fixed.fit.save(tmp_path / "fit.json")
    for again in cnls.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fixed)).fit:
        assert again.sample.z_names == ("trend",)
        assert (again.fitted == fixed.fit.fitted).all()
    own = fixed.fit.unit_effects[FIRM] - fixed.fit.unit_effects.mean()
    assert fixed.fit.predict(X, T) + own == approx(fixed.fit.fitted, abs=1e-6)
    with pytest.raises(cnls.InputError, match="Fixed effects"):
        cnls.stoned(fixed.fit)


def test_the_bootstrap_draws_whole_units(fixed, monkeypatch):
    drawn, refit = [], resampling.refit_part
    monkeypatch.setattr(
        resampling, "refit_part", lambda *given: drawn.append(given[0]) or refit(*given)
    )
    result = cnls.bootstrap(fixed, 9, jobs=1)
    assert len(drawn) == 9 and min(each.n for each in drawn) < 60
    for sample in drawn:
        weights = sample.weights.reshape(-1, 5)
        assert weights.sum() == 60 and not np.ptp(weights, axis=1).any()
        assert (sample.y == Y[np.isin(FIRM, sample.panel.units)]).all()
    estimate, low, high = result.intervals["coefficient of trend"]
    assert low < estimate == fixed.trend < high and "whole units" in result.summary()


def test_folds_keep_a_unit_together(fixed):
    folds = held_out_rows(fixed.fit.sample, 5, 0)
    assert sorted(np.concatenate(folds)) == list(range(60))
    assert sum(len(set(FIRM[rows])) for rows in folds) == 12
    study = cnls.hedonic(fixed.fit, folds=3, jobs=1)
    linear = np.linalg.lstsq(np.column_stack((X, with_dummies(FIRM, T, 0))), Y)[1][0]
    assert study.linear_r2 == approx(1 - linear / (60 * Y.var()))
    assert 0.15 < study.cv_rmse < 0.5  # the noise is 0.2
    with pytest.raises(cnls.InputError, match="13 folds need as many units"):
        cnls.hedonic(fixed.fit, folds=13)


@pytest.mark.parametrize("options", [{}, {"error": "multiplicative"}], ids=str)
def test_a_unit_far_from_the_others_is_not_determined(fixed, options):
    x, firm = np.r_[X[:, 0], 40, 45, 50], [*FIRM, 99, 99, 99]
    y = 10 * np.sqrt(x) + np.random.default_rng(0).normal(0, 0.05, 63)
    result = cnls.panel(x, y, firm, **options)
    assert result.undetermined == [99] and "NOT DETERMINED: 99" in result.summary()
    # With that unit's effect held at another value, the fit is as good.
    z, own = with_dummies(np.minimum(firm, 12), x)[:, 1:-1], np.equal(firm, 99)
    held = own * (result.fit.unit_effects[-1] + 0.02)
    moved = y / np.exp(held) if options else y - held
    assert cnls.fit(x, moved, z=z, **options).ssr == approx(result.fit.ssr, rel=1e-6)
    assert fixed.undetermined == []
