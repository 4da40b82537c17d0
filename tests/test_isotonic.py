"""Shape "none": its answers, its certificate, and what takes or refuses it."""

import inspect
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
import stress_isotonic as independent

import cnls
from cnls.models.problem import order
from cnls.models.problem.isotonic import IsotonicProblem, Point
from cnls.proof.isotonic import certify_isotonic
from cnls.solvers import isotonic
from cnls.solvers.isotonic import flow, partition

CASE = Path(__file__).parent / "cases" / "isotonic.csv"
QUANTILE, EXPECTILE = ({"loss": name, "tau": 0.9} for name in ("quantile", "expectile"))
LOSSES = pytest.mark.parametrize("loss", [{}, QUANTILE, EXPECTILE], ids=str)


def monotone_fit(*data, **keywords):
    return cnls.fit(*data, shape="none", **keywords)


@pytest.fixture(scope="module")
def steps(production):
    return monotone_fit(*production)


def solved(*data, **keywords):
    fit = monotone_fit(*data, **keywords)
    problem = IsotonicProblem.of(fit.sample, fit.spec)
    return problem, list(isotonic.points(problem))[-1]


@pytest.mark.parametrize("solver", ["auto", "piqp", "clarabel", "highs"])
def test_reference_values(production, solver):
    assert monotone_fit(*production, solver=solver).ssr == pytest.approx(677486.3, abs=0.06)
    quantile = monotone_fit(*production, solver=solver, **QUANTILE)
    assert quantile.objective == pytest.approx(635.3, abs=1e-4)
    assert (quantile.status, quantile.formulation) == ("optimal", "isotonic")


def test_levels_and_pairs(production, steps):
    assert steps.fitted.nunique() == 35
    assert np.allclose(production[1].groupby(steps.fitted).transform("mean"), steps.fitted)
    model = cnls.models.isotonic(*production)
    assert len(model.PAIRS) == 181
    pyo.SolverFactory("clarabel").solve(model)
    assert pyo.value(model.loss) == pytest.approx(steps.ssr)


def test_the_command_line_fits_saves_and_predicts(cli):
    done = cli("fit", [CASE], "--y y --x x --shape none --out out --json")
    assert done.json["ssr"] == pytest.approx(0.03)
    rows = pd.read_csv("out/observations.csv")
    assert rows["fitted"].tolist() == pytest.approx([1, 1.15, 1.15, 3, 5.9, 5.9, 6.25, 6.25])
    assert list(rows) == ["line", "y", "x", "fitted", "residual"]
    Path("new.csv").write_text("x\n0.5\n1\n4.9\n99\n")
    predicted = cli("predict out/fit.json new.csv --json").json["predicted"]
    assert predicted == [None, *map(pytest.approx, (1, 3, 6.25))]
    text = cli("fit", [CASE], "--y y --x x --shape none --log-y").out
    assert "stepwise, increasing" in text and "Marginal" not in text


@pytest.mark.parametrize(("solver", "count"), [("auto", 80), ("clarabel", 15)])
def test_awkward_data_agree_with_an_independent_model(solver, count):
    verdicts = [independent.check(seed, solver)[0] for seed in range(count)]
    assert set(verdicts) <= {"agrees", "no second opinion"}
    assert verdicts.count("agrees") >= 0.9 * count


def test_the_independent_model_rejects_wrong_fits():
    x, y = cnls.data.simulate(20, 2)
    keywords = {"monotone": ["increasing"] * 2}
    for f in (y, cnls.fit(x, y).fitted):
        assert independent.judge(x, y, f, keywords)[0] == "WRONG"


def test_compiled_flows_give_the_same_fit(monkeypatch, production, steps):
    monkeypatch.setattr(flow, "FEW_PAIRS", 0)
    assert np.allclose(monotone_fit(*production).fitted, steps.fitted)


@LOSSES
def test_cuts_agree_with_the_method_for_one_input(loss):
    x, y = cnls.data.simulate(400, 1)
    grouped = np.c_[np.minimum(np.arange(400) // 3, 5), x.round()]
    problem, point = solved(grouped, y, monotone=["none", "increasing"], **loss)
    *_, by_cuts = partition.points(problem)
    assert problem.objective(by_cuts.f) == pytest.approx(problem.objective(point.f))


@LOSSES
@pytest.mark.parametrize("m", [1, 3])
def test_wild_responses_and_weights_are_certified(loss, m):
    x, y = cnls.data.simulate(60, m)
    for row in range(0, 60, 6):
        one = np.arange(60) == row
        for response, weights in ((y + 1e10 * one, None), (y, 1 + 1e10 * one), (y * 1e-120, None)):
            assert monotone_fit(x, response, weights=weights, **loss).status == "optimal"


@pytest.mark.parametrize("m", [1, 3])
def test_a_prediction_is_the_largest_fitted_value_below(monkeypatch, m):
    monkeypatch.setattr(order, "BLOCK", 1)
    rng = np.random.default_rng(m)
    x, new = rng.integers(0, 8, (200, m + 1)), rng.integers(-1, 9, (300, m + 1))
    monotone = ["none", "decreasing", "increasing", "increasing"][: m + 1]
    fit = monotone_fit(x, rng.normal(size=200) - x[:, 1], monotone=monotone)
    below = (x[:, 0] == new[:, [0]]) & (x[:, 1] >= new[:, [1]])
    below &= (x[:, 2:] <= new[:, None, 2:]).all(axis=2)
    expected = np.where(below.any(axis=1), np.where(below, fit.f, -np.inf).max(axis=1), np.nan)
    np.testing.assert_array_equal(fit.predict(new, outside="nan"), expected)
    np.testing.assert_array_equal(fit.predict(x), fit.fitted)
    with pytest.raises(cnls.InputError, match="outside='nan'"):
        fit.predict(new)


@pytest.mark.parametrize("solver", ["auto", "piqp"])
def test_a_constant_response_is_met_exactly(solver):
    assert monotone_fit([1, 2, 3], [1e4] * 3, solver=solver).fitted.tolist() == [1e4] * 3


def test_a_row_of_zero_weight_is_only_predicted():
    fit = monotone_fit([0, 1, 2, 3], [9, 1, 9, 4], weights=[0, 1, 0, 1])
    assert fit.fitted.tolist() == [1, 1, 1, 4]
    assert np.isnan(fit.predict([0], outside="nan")).all()


def test_the_certificate_compares_pairs_that_it_was_not_given():
    problem = solved([[0, 0], [1, 2], [2, 1], [3, 3]], [1, 2, 3, 0])[0]
    certificate = certify_isotonic(problem, Point.without_multipliers(problem.y))
    assert certificate.gap == certificate.stationarity == 0
    assert certificate.max_violation == pytest.approx(3 / np.std(problem.y))


@LOSSES
def test_the_certificate_rejects_a_shifted_fit_and_wrong_multipliers(production, loss):
    problem, point = solved(*production, **loss)
    assert certify_isotonic(problem, point).passes()
    shifted = certify_isotonic(problem, point._replace(f=point.f + 5))
    assert shifted.max_violation == 0 and shifted.gap > 1e-4
    assert loss == QUANTILE or shifted.error_bound >= 5
    inflated = point._replace(multipliers=1.01 * point.multipliers)
    assert certify_isotonic(problem, inflated).stationarity > 1e-4


@pytest.mark.parametrize(
    ("x", "y", "f", "multiplier"),
    [
        ([[0, 0], [1, 1]], [0, 2], [1, 1], -1),  # negative
        ([[0, 1], [1, 0]], [2, 0], [1, 1], 1),  # of rows that are not comparable
        ([[0, 0], [1, 1]], [2, 0], [0, 2], 2),  # of a pair with slack
    ],
)
def test_the_certificate_rejects_balanced_multipliers_that_prove_nothing(x, y, f, multiplier):
    point = Point(np.array(f, float), np.array([0]), np.array([1]), np.array([multiplier], float))
    certificate = certify_isotonic(solved(x, y)[0], point)
    assert certificate.max_violation == 0 and certificate.gap > 0.1


def test_a_wrong_or_unfinished_solve_is_not_returned(monkeypatch, production, steps):
    with pytest.raises(cnls.NotCertifiedError, match="max_rounds") as stopped:
        monotone_fit(*production, max_rounds=2)
    best = stopped.value.fit
    assert best.status == "round_limit" and best.certificate.max_violation == 0
    assert best.ssr > steps.ssr
    with pytest.raises(cnls.NotCertifiedError, match="time_limit"):
        monotone_fit(*production, time_limit=1e-9)
    monkeypatch.setattr(partition, "DUST", 1.0)
    with pytest.raises(cnls.NotCertifiedError, match="does not bear that out"):
        monotone_fit(*production)


def test_every_other_keyword_is_refused_by_name(production, firms):
    refused = {
        "returns": "non-increasing", "z": firms["PerUndGr"], "ridge": 1, "slope_bound": 1,
        "smooth": 1, "slope_limits": {"OPEX": (0, 1)}, "slope_ratios": {("OPEX", "CAPEX"): (1, 2)},
        "bads": firms["Length"], "lasso": 1, "lipschitz": 1, "epsilon": 1, "formulation": "slack",
        "big_m": 10, "relaxation": "none", "add": "all",
    }  # fmt: skip
    taken = "X y shape monotone error loss tau weights log_y categories solver tolerance "
    taken += "time_limit max_rounds threads progress verbose"
    assert {*refused, *taken.split()} == set(inspect.signature(cnls.fit).parameters)
    for name, value in refused.items():
        with pytest.raises(cnls.InputError, match=rf"\b{name}\b"):
            monotone_fit(*production, **{name: value})
    with pytest.raises(cnls.InputError, match="'none' cannot take loss"):
        monotone_fit(*production, loss="insensitive", epsilon=1)


def test_whatever_needs_planes_is_refused(production, steps):
    members = "alpha beta slope_ranges marginal_products elasticities substitution_rates pieces"
    for name in members.split():
        with pytest.raises(cnls.InputError, match=f"{name} needs the planes"):
            getattr(steps, name)()
    for call in (
        lambda: steps.spec.sign,
        lambda: cnls.bootstrap(steps),
        lambda: cnls.hedonic(steps),
        lambda: cnls.stoned(steps),
        lambda: cnls.tune(*production, shape="none"),
        lambda: cnls.panel(*production, unit=np.arange(89) // 3, shape="none"),
        lambda: cnls.panel(*production, unit=np.arange(89) // 3, shape="none", effects="random"),
        lambda: cnls.quantiles(*production, [0.3, 0.6], shape="none"),
        lambda: cnls.models.original(*production, shape="none"),
        lambda: cnls.models.matrices(*production, shape="none"),
    ):
        with pytest.raises(cnls.InputError, match="hape 'none'"):
            call()


@pytest.mark.parametrize(
    "flag",
    ["--cv 2", "--hedonic", "--bootstrap 50", "--tune", "--dea", "--loss quantile --tau 0.3,0.6"],
)
def test_the_command_line_refuses_before_it_fits(cli, flag):
    cli("fit", [CASE], "--y y --x x --shape none", flag).assert_refused("hape 'none'")


def test_a_stored_fit_is_still_a_step_function(tmp_path, production, steps):
    steps.save(tmp_path / "fit.json")
    for again in (
        cnls.load(tmp_path / "fit.json"),
        pickle.loads(pickle.dumps(steps)),
        replace(steps),
    ):
        assert again.predict(production[0] * 1.1).equals(steps.predict(production[0] * 1.1))
        assert again.summary() == steps.summary()


def test_stoned_and_reports(tmp_path, steps):
    stoned = cnls.stoned(steps, "production", "deterministic")
    assert np.allclose(stoned.frontier, steps.fitted + steps.residuals.max())
    for name in ("study.html", "study.xlsx"):
        cnls.report(steps, tmp_path / name, stoned=stoned, dea=True)
    page = (tmp_path / "study.html").read_text(encoding="utf-8")
    assert "stepwise" in page and "Marginal products" not in page


def test_the_estimator(production, steps):
    estimator = cnls.CNLSRegressor(shape="none").fit(*production)
    assert np.allclose(estimator.predict(production[0]), steps.fitted)
    assert np.isnan(estimator.predict(production[0] * 0)).all()


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_an_exported_file_has_the_same_optimum(tmp_path, production, ending):
    import highspy

    keywords = {"error": "multiplicative", **QUANTILE}
    (file,) = cnls.export(*production, tmp_path / f"model.{ending}", shape="none", **keywords)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(file))
    highs.run()
    expected = monotone_fit(*production, **keywords).objective
    assert 2 * highs.getObjectiveValue() == pytest.approx(expected)
