"""Returns to scale, limits on slopes and their ratios, and undesirable outputs."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
import stress
from scipy.optimize import linprog

import cnls
from cnls.models.problem.plane_rows import PlaneRows
from cnls.solvers.structured.rows import FEW_FLOORS

ROUTES = [{"solver": "structured"}, {"solver": "piqp"}]
RATIO = {"slope_ratios": {("OPEX", "CAPEX"): (0.5, 2)}}
FILE = "fit electricity --y Energy --x OPEX,CAPEX"


@pytest.fixture(scope="module")
def outage(firms):
    return (firms["TOTEX"] - firms["OPEX"] - firms["CAPEX"]).rename("Outage")


@pytest.fixture(scope="module")
def small(firms, outage):
    return firms[["OPEX", "CAPEX"]][:30], firms["Energy"][:30], outage[:30]


@pytest.mark.parametrize("route", [*ROUTES, {"solver": "clarabel", "formulation": "slack"}])
@pytest.mark.parametrize(
    ("options", "ssr"),
    [
        ({"returns": "non-increasing"}, 2505131),
        ({"returns": "non-decreasing"}, 2511602),
        (RATIO, 2900369),
    ],
)
def test_reference_values_of_production(production, route, options, ssr):
    fit = cnls.fit(*production, **options, **route)
    assert (fit.status, fit.ssr) == ("optimal", pytest.approx(ssr, rel=1e-6))


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("returns", "ssr", "sign"), [("non-increasing", 48438759, 1), ("non-decreasing", 87487372, -1)]
)
def test_the_signs_swap_for_a_cost(cost, route, returns, ssr, sign):
    fit = cnls.fit(*cost, shape="convex", returns=returns, **route)
    assert fit.ssr == pytest.approx(ssr, rel=1e-6)
    assert (sign * fit.alpha).max() < 1e-4
    assert f"{returns} returns" in " ".join(fit.summary().split())


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("monotone", "ssr"), [("increasing", 1293708), (["increasing"] * 3, 2491075)]
)
def test_reference_values_of_weak_disposability(production, outage, route, monotone, ssr):
    X, y = production
    fit = cnls.fit(X, y, bads=outage, monotone=monotone, **route)
    assert (fit.status, fit.ssr) == ("optimal", pytest.approx(ssr, rel=1e-6))
    assert list(fit.beta) == ["OPEX", "CAPEX", "Outage"]
    assert fit.predict(X, bads=0 * outage).min() > -1e-5


def test_only_the_lowest_corners_get_rows():
    x = np.array([[1, 4], [4, 1], [2, 2], [3, 1.6], [5, 5], [2, 2], [0, 0]])
    fit = cnls.fit(x, x.sum(axis=1), bads=np.arange(7), weights=[1] * 6 + [0])
    rows = fit.spec.plane_rows(fit.sample)
    assert sorted((-rows.slopes[rows.intercept != 0, :2]).tolist()) == [[1, 4], [2, 2], [4, 1]]
    constant = cnls.models.Spec(returns="constant", bad_outputs=1).plane_rows(fit.sample)
    assert len(constant.general) == 1


@pytest.mark.parametrize("route", ROUTES)
def test_a_fixed_slope_is_a_known_term(small, route, caplog):
    X, y, _ = small
    fit = cnls.fit(X, y, slope_limits={"OPEX": (0.05, 0.05)}, **route)
    assert fit.ssr == pytest.approx(cnls.fit(X["CAPEX"], y - 0.05 * X["OPEX"]).ssr, rel=1e-6)
    assert np.allclose(fit.beta["OPEX"], 0.05, rtol=1e-12) and not caplog.records
    assert np.allclose([each["OPEX"] for each in fit.slope_ranges()], 0.05)


@pytest.mark.parametrize("route", ROUTES)
def test_a_fixed_ratio_is_one_input(small, route):
    X, y, _ = small
    fit = cnls.fit(X, y, slope_ratios={(0, 1): (2, 2)}, **route)
    assert fit.ssr == pytest.approx(cnls.fit(2 * X["OPEX"] + X["CAPEX"], y).ssr, rel=1e-6)


def test_a_lower_limit_is_a_tilt(small):
    X, y, _ = small
    fit = cnls.fit(X, y, slope_limits={"OPEX": (0.1, None)})
    tilted = cnls.fit(X, y - 0.1 * X["OPEX"])
    assert fit.ssr == pytest.approx(tilted.ssr, rel=1e-6) and fit.beta["OPEX"].min() >= 0.1
    assert fit.spec.slope_limits(2)[0].tolist() == [0.1, 0]
    interval = cnls.bootstrap(fit, 9, jobs=1).intervals["mean marginal product of OPEX"]
    assert interval[1] >= 0.1


def test_a_ratio_of_decreasing_slopes(small):
    X, y, _ = small
    mirrored = cnls.fit(-X, y, monotone="decreasing", **RATIO)
    assert mirrored.ssr == pytest.approx(cnls.fit(X, y, **RATIO).ssr, rel=1e-6)


@pytest.mark.parametrize("error", ["additive", "multiplicative"])
@pytest.mark.parametrize("returns", ["variable", "non-increasing", "non-decreasing"])
def test_units_do_not_matter(small, returns, error):
    def fitted(a, b, c, d):
        X, y, bads = small
        limits = {
            "slope_limits": {"OPEX": (0.03 * d / a, None)},
            "slope_ratios": {("OPEX", "CAPEX"): (0.5 * b / a, 2 * b / a)},
        }
        fit = cnls.fit(X * [a, b], y * d, bads=bads * c, returns=returns, error=error, **limits)
        return fit.fitted / d

    assert np.allclose(fitted(1e6, 1e-5, 1e3, 1e-4), fitted(1, 1, 1, 1), rtol=1e-4)


@pytest.mark.parametrize("shape", ["concave", "convex"])
def test_a_multiplicative_error_lies_between_variable_and_constant_returns(small, shape):
    options = {"shape": shape, "error": "multiplicative"}
    ssr = {
        returns: cnls.fit(*small[:2], returns=returns, **options).ssr
        for returns in ("variable", "non-increasing", "non-decreasing", "constant")
    }
    for returns in ("non-increasing", "non-decreasing"):
        assert ssr["variable"] - 1e-6 <= ssr[returns] <= ssr["constant"] + 1e-6
        other = cnls.fit(*small[:2], returns=returns, solver="piqp", **options)
        assert other.ssr == pytest.approx(ssr[returns], rel=1e-5)


@pytest.mark.filterwarnings("ignore:Impossible prediction")
@pytest.mark.parametrize("inputs", [["OPEX"], ["OPEX", "CAPEX"]])
@pytest.mark.parametrize(
    ("returns", "alpha"), [("non-increasing", (0, None)), ("non-decreasing", (None, 0))]
)
def test_minimal_extrapolation_is_the_lowest_plane_allowed(small, inputs, returns, alpha):
    X, y = small[0][inputs].to_numpy(), small[1].to_numpy()
    fit = cnls.fit(X, y, returns=returns, slope_limits={0: (0.02, 0.5)})
    new = np.r_[X[:3] * 0.1, X[:3] * 1.3, X[:3] * 50]
    bounds = [alpha, (0.02, 0.5), (0, None)][: 1 + len(inputs)]
    lowest = [
        linprog(np.r_[1, row], -np.c_[np.ones(30), X], -fit.f, bounds=bounds).fun for row in new
    ]
    found = fit.predict(new, method="minimal", outside="nan")
    assert found == pytest.approx(np.array(lowest, float), rel=1e-6, nan_ok=True)


def test_planes_are_projected_onto_a_narrow_cone():
    rows = PlaneRows.of([[1, -1.001], [-1, 1], [-1, 0]], bound=[0, 0, -1])
    beta = np.random.default_rng(0).normal(0, 5, (50, 2))
    assert rows.breaches(*rows.project(np.zeros(50), beta)).max() < 1e-12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slope_limits": {"OPEX": (2, 1)}}, "'OPEX' has its low end, 2, above"),
        ({"slope_limits": {"OPEX": 2}}, r"'OPEX' must be \(low, high\)"),
        ({"slope_limits": (0, 1)}, "must be a dict"),
        ({"slope_limits": {"OPX": (0, 1)}}, "Did you mean 'OPEX'"),
        ({"slope_limits": {2: (0, 1)}}, "Unknown input 2"),
        ({"slope_limits": {"OPEX": (0, 1), 0: (0, 2)}}, "twice"),
        ({"slope_limits": {"OPEX": (None, -1)}}, "of 'OPEX' from monotone and slope_limits cannot"),
        (
            {"slope_limits": {1: (2, 3)}, "slope_bound": 1},
            "of 'CAPEX' from slope_bound and slope_l",
        ),
        ({"slope_limits": {0: (3e-9, None), 1: (0, 1e-9)}, **RATIO}, "'OPEX' and 'CAPEX'.*cannot"),
        ({"slope_ratios": {(0, 1): (2, 3), (1, 0): (2, 3)}}, "'OPEX' and 'CAPEX'.*is zero"),
        ({"slope_ratios": {(0, 1): (-2, -1)}}, "from monotone and slope_ratios"),
        ({"slope_ratios": {(0, 0): (1, 2)}}, "by itself"),
        ({"slope_ratios": {"OPEX": (1, 2)}}, "two inputs"),
        ({**RATIO, "monotone": "none"}, "'CAPEX', which may have either sign"),
        ({**RATIO, "formulation": "dual"}, "cannot take slope_ratios"),
        ({"bads": np.ones(5)}, "bads has 5"),
        ({"bads": {"OPEX": np.ones(30)}}, "'OPEX' is given twice"),
        ({"bads": np.ones(30), "shape": "convex"}, "concave"),
        ({"bads": np.ones(30), "log_y": True}, "multiplicative"),
        ({"bads": np.ones(30), "monotone": ["none"] * 4}, "2 inputs and 1 bads"),
        (
            {"monotone": "none", "slope_limits": {0: (None, -1), 1: (0, 1e-3)}}
            | {"error": "multiplicative", "returns": "non-decreasing"},
            "'OPEX', 'CAPEX' leave no plane",
        ),
    ],
)
def test_bad_restrictions_are_named(small, options, message):
    with pytest.raises(cnls.InputError, match=message):
        cnls.fit(*small[:2], **options)


def test_bads_in_predictions_and_in_the_estimator(small):
    X, y, bads = small
    fit, table = cnls.fit(X, y, bads=bads, monotone={"CAPEX": "none"}), X.join(bads)
    assert fit.spec.monotone == ("increasing", "none", "none")
    for found in (fit.predict(table), fit.predict(X, bads=bads[::-1]), fit.predict(table.values)):
        assert np.allclose(found, fit.fitted)
    with pytest.raises(cnls.InputError, match=r"give bads \(Outage\)"):
        fit.predict(X)
    table = table[["Outage", "OPEX", "CAPEX"]]
    estimator = cnls.CNLSRegressor(bads="Outage", **RATIO).fit(table, y)
    expected = cnls.fit(X, y, bads=bads, **RATIO).fitted
    assert np.allclose(estimator.predict(table), expected, rtol=1e-4)


def test_flags_are_saved_reported_repeated_and_exported(cli, firms):
    flags = "--bads Length --slope-limits opex=0.01:,Length=:0.1 --slope-ratios OPEX/CAPEX=0.5:2"
    done = cli(FILE, flags, "--out out --report page.html --json").json
    limits = {"OPEX": (0.01, None), "Length": (None, 0.1)}
    X, y = firms[["OPEX", "CAPEX"]], firms["Energy"]
    fit = cnls.fit(X, y, bads=firms["Length"], slope_limits=limits, **RATIO)
    assert done["ssr"] == pytest.approx(fit.ssr) and cnls.load("out/fit.json").spec == fit.spec
    assert (done["bads"], done["slope_limits"]["OPEX"]) == (["Length"], [0.01, None])
    page = html.unescape(Path("page.html").read_text())
    for words in ("slope of OPEX at least 0.01", "between 0.5 and 2", "disposability of Length"):
        assert words in page
    Path("again.toml").write_text(re.search(r"<pre>(?:<code>)?(.*?)</", page, re.S)[1])
    assert cli("fit --config again.toml --json").json["ssr"] == pytest.approx(fit.ssr)
    predicted = cli("predict out/fit.json electricity --json").json["predicted"]
    assert np.allclose(predicted, fit.fitted, atol=1e-2)
    assert cli("export --config again.toml --relaxed -o model.lp").status == 0
    assert "plane_rows" in Path("model.lp").read_text()
    cli(FILE, "--slope-limits OPEX=1").assert_refused("--slope-limits", "A=0.1:2")


def test_an_intercept_row_answers_the_force_on_constant_inputs():
    assert stress.check(1065, further=True)[0] == "agrees"


@pytest.mark.parametrize("error", ["additive", "multiplicative"])
def test_many_rows_of_weak_disposability_join_as_they_are_broken(error):
    rng = np.random.default_rng(0)
    x, b = rng.uniform(1, 10, (35, 6)), rng.uniform(1, 10, (35, 1))
    y = (x.prod(axis=1) ** 0.1 * b[:, 0] ** 1.5) * rng.lognormal(0, 0.2, 35)
    case = stress.Case(x, y, {"bads": b, "error": error})
    assert stress.verdict_on(case, "structured")[0] == "agrees"
    fit = cnls.fit(x, y, bads=b, error=error, solver="structured")
    assert len(fit.spec.plane_rows(fit.sample).general) > FEW_FLOORS
    assert fit.ssr > 1.1 * cnls.fit(np.c_[x, b], y, monotone=fit.spec.monotone, error=error).ssr
