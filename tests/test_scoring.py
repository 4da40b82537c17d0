"""New units are scored against a saved frontier."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import cnls

CASE = Path(__file__).with_name("cases") / "cobb_douglas.csv"
STORED = Path(__file__).with_name("stored")
SCORES = ["frontier", "inefficiency", "efficiency"]
MODELS = {"additive": {}, "multiplicative": {"error": "multiplicative"}, "log": {"log_y": True}}


@pytest.fixture(scope="module")
def farms():
    return pd.read_csv(CASE)


@pytest.fixture(scope="module")
def analysis(farms):
    return cnls.stoned(cnls.fit(farms[["K", "L"]], farms.y, error="multiplicative"))


def simulated(side):
    random = np.random.default_rng(4)
    rows = pd.DataFrame({"x": random.uniform(4, 9, 60), "kind": random.choice([*"abc"], 60)})
    u = np.abs(random.normal(0, 0.15, 60)) * (1 if side == "cost" else -1)
    rows["y"] = np.sqrt(rows.x) * np.exp(u + random.normal(0, 0.06, 60) + (rows.kind == "b") / 9)
    return rows


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("side", ["production", "cost"])
def test_the_fitted_rows_get_their_own_scores(model, side, tmp_path):
    rows = simulated(side)
    fit = cnls.fit(rows[["x"]], rows.y, z=rows.kind, **MODELS[model])
    methods = ("moments", "likelihood", "deterministic")
    for method, law in itertools.product(methods, ("half-normal", "exponential")):
        live = cnls.stoned(fit, side, method, law)
        live.save(tmp_path / "fit.json")
        loaded, own = cnls.Stoned.load(tmp_path / "fit.json"), live.to_frame()
        assert own.notna().all(axis=None) and loaded.summary() == live.summary()
        pd.testing.assert_frame_equal(loaded.to_frame(), own, check_exact=True)
        scores = loaded.score(rows[5:], rows.y[::-1])
        pd.testing.assert_frame_equal(scores, own[SCORES][5:], atol=1e-6)


def test_a_new_units_inefficiency_is_its_conditional_mean():
    rows = simulated("production")
    analysis = cnls.stoned(cnls.fit(rows.x, rows.y, z=rows.kind, error="multiplicative"))
    scores = analysis.score([6], 2.2, "b").iloc[0]
    gap = np.log(2.2 / scores.frontier)

    def density(u):
        return stats.norm.pdf(u / analysis.sigma_u) * stats.norm.pdf((gap + u) / analysis.sigma_v)

    mean = integrate.quad(lambda u: u * density(u), 0, 3)[0] / integrate.quad(density, 0, 3)[0]
    assert (scores.inefficiency, scores.efficiency) == pytest.approx((mean, np.exp(-mean)))
    beyond = cnls.stoned(analysis.fit, method="deterministic").score([6], 1e3, "a").iloc[0]
    assert (beyond.inefficiency, beyond.efficiency) == (0, 1)


def test_bad_input_is_refused(analysis, tmp_path):
    with pytest.raises(cnls.InputError, match="0 at row 1"):
        analysis.score([[1, 2], [3, 4]], [1, 0])
    with pytest.raises(cnls.InputError, match="one value for each"):
        analysis.score([[1, 2], [3, 4]], [1])
    with pytest.raises(cnls.InputError, match="no efficiency analysis"):
        cnls.Stoned.load(STORED / "fit-1.json")


@pytest.mark.parametrize("model", ["--error multiplicative", "--log-y"])
def test_predict_scores_the_rows_that_have_a_response(cli, farms, model):
    cli("fit", [CASE], "--y y --x K,L --stoned likelihood --out o", model)
    own, done = pd.read_csv("o/observations.csv"), cli("predict o/fit.json --json", [CASE])
    for name in SCORES:
        assert done.json[name] == pytest.approx(list(own[name]), abs=1e-5)
    assert done.json["note"] in done.err
    if model == "--log-y":
        assert done.json["exp_frontier"] == pytest.approx(list(np.exp(own.frontier)), rel=1e-5)
    farms[["L", "K"]].to_csv("inputs.csv", index=False)
    bare = cli("predict o/fit.json inputs.csv --json").json
    assert bare["frontier"] == done.json["frontier"] and "efficiency" not in bare
    Path("new.csv").write_text("K,L,Y\n7.75,46.83,27.69\n5,5,\n")
    some = cli("predict o/fit.json new.csv --json").json
    assert some["efficiency"] == [pytest.approx(own.efficiency[0], abs=1e-5), None]
    Path("new.csv").write_text("K,L,y\n7.75,46.83,27.69\n5,5,-1\n")
    cli("predict o/fit.json new.csv").assert_refused("-1 at line 3")


def test_the_reference_frontier_is_kept_though_the_moments_score_nobody(cli):
    cli("fit", [CASE], "--y y --x K,L --error multiplicative --stoned moments --out o")
    done = cli("predict o/fit.json --json", [CASE])
    assert (done.json["line"][0], round(done.json["frontier"][0], 4)) == (2, 29.3945)
    assert set(done.json["efficiency"]) == {None} and "negative noise variance" in done.err


def test_a_file_of_format_2_still_opens():
    """Never regenerate it."""
    stored = cnls.Stoned.load(STORED / "fit-2.json")
    assert stored.fit.sample.categories == (("region", ("north", "south", "west")),)
    assert list(stored.fit.delta) == pytest.approx([1.52667, -0.99917], abs=1e-5)
    rows = pd.read_csv(CASE.with_name("category.csv"))
    scores = stored.score(rows, rows.y)
    np.testing.assert_allclose(scores, stored.to_frame()[SCORES], atol=1e-6)
    np.testing.assert_allclose(scores.efficiency, rows.y / scores.frontier)


def test_wrong_skew_scores_nobody_and_says_so(cli, analysis):
    cnls.stoned(analysis.fit, "cost").save("fit.json")
    done = cli("predict fit.json --json", [CASE])
    assert set(done.json["efficiency"]) == {None} and "Wrong skew" in done.err
    analysis.fit.save("fit.json")
    assert cli("predict fit.json", [CASE]).out.startswith("line,predicted,beyond_data\n")
