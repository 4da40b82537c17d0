"""Adjusted standard errors, the skewness test, and the caveats that go with a frontier."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import stats

import cnls
from cnls.analysis import confounding

PRICES = Path(__file__).with_name("cases") / "noise_only_prices.csv"


def drawn(n, q=1):
    rng = np.random.default_rng(n)
    x = rng.uniform(1, 10, n)
    z = 0.4 * x[:, None] + rng.normal(size=(n, q))
    return x, 2 + 3 * np.sqrt(x) + 0.1 * z.sum(axis=1) + rng.normal(0, 0.2, n), z


def spline_errors(fit, *dummies):
    """With one input the fit is, locally, a regression on z and on a spline with its knots."""
    x, order = fit.sample.x[:, 0], np.argsort(fit.sample.x[:, 0])
    slopes = np.r_[np.diff(fit.f[order]) / np.diff(x[order]), 0]
    knots = x[order][1:][-np.diff(slopes) > 1e-4]
    spline = np.column_stack((np.ones(fit.n), np.minimum(x[:, None], knots)))
    design = np.column_stack(
        (fit.sample.z, *dummies, spline / fit.f[:, None] ** fit.spec.multiplicative)
    )
    variances = fit.ssr / (fit.n - design.shape[1]) * np.diag(np.linalg.inv(design.T @ design))
    return np.sqrt(variances[: len(fit.delta)])


@pytest.mark.parametrize(
    ("n", "q", "error"), [(20, 1, "additive"), (80, 3, "additive"), (60, 2, "multiplicative")]
)
def test_the_adjusted_error_is_that_of_the_local_regression(n, q, error):
    x, y, z = drawn(n, q)
    fit = cnls.fit(x, y, z=z, error=error)
    assert fit.delta_se_adjusted == pytest.approx(spline_errors(fit), rel=0.03)
    assert fit.delta_se != pytest.approx(spline_errors(fit), rel=0.1)


def test_fixed_effects_count_as_regressors_and_random_ones_get_no_adjusted_error():
    (x, y, z), unit = drawn(90), np.arange(90) // 3
    fixed, random = (
        cnls.panel(x, y + np.sin(unit), unit, effects=each, z=z).fit for each in ("fixed", "random")
    )
    expected = spline_errors(fixed, np.eye(30)[unit, 1:])
    assert fixed.delta_se_adjusted == pytest.approx(expected, rel=0.03)
    assert np.isnan(random.delta_se_adjusted).all() and "random" in random.to_dict()["z_note"]


def test_a_whole_weight_is_that_many_copies():
    x, y, z = drawn(40)
    weights = np.arange(40) % 4
    rows = np.repeat(np.arange(40), weights)[::-1]
    fits = cnls.fit(x, y, z=z, weights=weights), cnls.fit(x[rows], y[rows], z=z[rows])
    assert fits[0].delta_se_adjusted == pytest.approx(fits[1].delta_se_adjusted, rel=2e-3)
    weighted, copied = map(cnls.stoned, fits)
    assert weighted.skewness_p_value == pytest.approx(copied.skewness_p_value, rel=1e-3)
    assert weighted.kurtosis == pytest.approx(stats.kurtosis(fits[1].residuals) + 3, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "reason"), [({"ridge": 1}, "penalty"), ({"loss": "expectile", "tau": 0.7}, "loss")]
)
def test_an_adjusted_error_that_does_not_hold_is_not_shown(options, reason):
    x, y, z = drawn(20)
    fit = cnls.fit(x, y, z=z, **options)
    assert np.isnan(fit.delta_se_adjusted).all() and reason in fit.to_dict()["z_note"]


def test_the_summary_shows_the_adjusted_error_only_if_it_is_quick(monkeypatch):
    x, y, z = drawn(30)
    fit = cnls.fit(x, y, z=z)
    (error,), (figures,) = fit.delta_se_adjusted, fit.to_dict()["z"].values()
    assert f"{error:.5g}" in fit.summary() and figures["adjusted_error"] == error
    monkeypatch.setattr(confounding, "QUICK_ROWS", 10)
    fit = cnls.fit(x, y, z=z)
    assert "delta_se_adjusted" in fit.summary() and f"{error:.5g}" not in fit.summary()
    assert fit.delta_se_adjusted == pytest.approx([error])


def test_the_reference_cost_model(firms):
    options = {"shape": "convex", "returns": "constant", "error": "multiplicative"}
    x = firms[["Energy", "Length", "Customers"]]
    fit = cnls.fit(x, firms["TOTEX"], z=firms[["PerUndGr"]], **options)
    assert fit.ssr == pytest.approx(1.714461, rel=1e-5)
    assert (*fit.delta, *fit.delta_se) == pytest.approx((0.360923, 0.058180), rel=1e-4)
    result = cnls.stoned(fit)
    figures = result.skewness, result.skewness_p_value, result.kurtosis
    assert figures == pytest.approx((0.24258, 0.1751, 2.4858), rel=5e-4)
    assert "kurtosis" not in result.note and "inconsistent" not in result.note


def test_heavy_tails_put_the_skewness_test_in_doubt(production):
    result = cnls.stoned(cnls.fit(*production))
    figures = result.skewness, result.skewness_p_value, result.kurtosis
    assert figures == pytest.approx((-0.012214, 0.4812, 8.909), rel=2e-3)
    assert "kurtosis is 8.91" in result.note and "inconsistent" not in result.note


def test_additive_constant_returns_is_called_inconsistent(production):
    note = cnls.stoned(cnls.fit(*production, returns="constant")).to_dict()["note"]
    assert "inconsistent" in note and "--error multiplicative" in note


def test_the_skewness_caveat_goes_with_the_adjustments(cli):
    command = "fit", [PRICES], "--y price --x area --log-y"
    text = cli(*command, "--report page.html --excel book.xlsx").out
    cells = [str(row[0]) for row in openpyxl.load_workbook("book.xlsx")["Summary"].values if row]
    study = cli(*command, "--json").json["hedonic"]
    assert sum(each < 0 for each in study["adjustment"]) == 48
    assert study["skewness_p_value"] == pytest.approx(0.19, abs=0.005)
    for shown in (text, Path("page.html").read_text(), " ".join(cells), study["note"]):
        assert "p = 0.19): noise alone could explain it" in " ".join(shown.split())
