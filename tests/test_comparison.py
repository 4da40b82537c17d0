"""A fit against its rivals, and what is said when a prediction leaves the data."""

import io
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import linprog, minimize
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneOut, cross_val_predict

import cnls
from cnls.analysis.folds import held_out_rows
from cnls.data.sample import make_sample
from cnls.results.hull import beyond_data

CASES = Path(__file__).with_name("cases")
MODEL = "--y y --x K,L --error multiplicative"
TABLE = pd.read_csv(CASES / "cobb_douglas.csv")
X, Y = TABLE[["K", "L"]], TABLE.y


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def left_out(x, y):
    return cross_val_predict(LinearRegression(), x, y, cv=LeaveOneOut())


def test_loglog_wins_on_cobb_douglas_data_and_every_output_says_so(cli):
    files = "--cv 24 --jobs 1 --json --excel a.xlsx --report a.html"
    study = cli("fit", [CASES / "cobb_douglas.csv"], MODEL, files).json["hedonic"]
    errors = [study[name] for name in ("loglog_cv_rmse", "cv_rmse", "linear_cv_rmse")]
    assert errors == approx([0.15372, 0.24097, 0.34526], abs=1e-5)
    logs = np.log(X), np.log(Y)
    assert study["loglog_r2"] == approx(LinearRegression().fit(*logs).score(*logs))
    assert list(study["models"]) == ["semi-log", "straight line", "log-log", "concave"]
    assert (study["best_model"], study["cv_unscored"]) == ("log-log", 0)
    sheet = str(list(openpyxl.load_workbook("a.xlsx")["Summary"].values))
    for text in (study["verdict"], sheet, Path("a.html").read_text()):
        assert "The log-log fit predicts best" in text


def test_the_straight_line_has_the_multiplicative_error():
    def loss(line):
        return np.mean(np.log(Y / np.abs(line[0] + X @ line[1:])) ** 2)

    least = minimize(loss, [1, 0.3, 0.3]).fun
    models = cnls.hedonic(cnls.fit(X, Y, error="multiplicative")).to_dict()["models"]
    assert models["straight line"]["r2"] == approx(1 - least / np.log(Y).var(ddof=0))


@pytest.mark.parametrize("log_y", [False, True])
def test_loglog_is_scored_in_the_units_of_the_fit(log_y):
    x, y, z = X[:12], Y[:12], np.sin(np.arange(12))
    study = cnls.hedonic(cnls.fit(x, y, z=z, log_y=log_y), folds=12, jobs=1)
    logs = left_out(np.c_[np.log(x), z], np.log(y))
    assert study.loglog_cv_rmse == approx(rms(np.log(y) - logs if log_y else y - np.exp(logs)))


def test_loglog_needs_positive_data_only_where_there_is_weight():
    x, weights = X.assign(K=np.r_[0, X.K[1:]]), np.arange(24) % 3
    study = cnls.hedonic(cnls.fit(x, Y))
    assert np.isnan(study.loglog_r2) and study.best_model is None
    assert "K is not always positive" in " ".join(study.summary().split())
    copies = np.repeat(np.arange(24), weights)
    same = cnls.hedonic(cnls.fit(x.values[copies], Y.values[copies]))
    assert cnls.hedonic(cnls.fit(x, Y, weights=weights)).loglog_r2 == approx(same.loglog_r2)


@pytest.mark.parametrize("error", ["additive", "multiplicative"])
def test_loglog_has_the_fixed_effects_of_a_panel(error):
    unit = np.arange(24) % 6
    y = X.K**0.4 * X.L**0.3 * (1 + unit / 10)
    study = cnls.hedonic(cnls.panel(X, y, unit, error=error).fit, folds=3, jobs=1)
    assert (study.loglog_r2, study.loglog_cv_rmse) == approx((1, 0), abs=1e-9)


def test_the_fit_wins_at_a_kink_but_a_quantile_is_not_ranked():
    x = np.arange(1.0, 31)
    y = np.minimum(x, 12) + np.sin(7 * x) / 5
    assert cnls.hedonic(cnls.fit(x, y), folds=5).best_model == "concave"
    assert cnls.hedonic(cnls.fit(x, y, loss="quantile", tau=0.9), folds=2).best_model is None


def test_rows_that_cannot_be_scored_are_counted():
    table = pd.read_csv(CASES / "cv_inf.csv")
    x, y = table[["K", "L"]], table.y
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        study = cnls.hedonic(cnls.fit(x, y, error="multiplicative"), folds=25, jobs=1)
    assert study.cv_unscored == 1 and study.cv_rmse == approx(0.24448, abs=1e-5)
    errors = np.log(y) - left_out(np.log(x), np.log(y))
    assert study.loglog_cv_rmse == approx(rms(errors))
    assert study.to_dict()["models"]["log-log"]["cv_rmse_common"] == approx(rms(errors[:24]))
    assert "Rows that could not be scored" in study.summary()
    assert "inf" not in study.summary().split()


def test_a_tuned_fit_is_tuned_again_inside_each_fold():
    x, y = cnls.data.simulate(24, 2, noise=1)
    fit, errors = cnls.tune(x, y, folds=2), []
    for rows in held_out_rows(fit.sample, 2, 0):
        again = cnls.tune(np.delete(x, rows, axis=0), np.delete(y, rows), folds=2)
        errors += [*(y[rows] - again.predict(x[rows]))]
    assert cnls.hedonic(fit, folds=2).cv_rmse == approx(rms(errors), rel=1e-4)


def test_the_command_marks_rows_and_warns(cli):
    cli("fit", [CASES / "cobb_douglas.csv"], MODEL, "--out o")
    done = cli("predict o/fit.json", [CASES / "cobb_douglas_new.csv"])
    table = pd.read_csv(io.StringIO(done.out))
    assert list(table.beyond_data) == [False, True] and table.predicted[1] == approx(-0.52, 1e-3)
    assert "Beyond the data: 1 of 2 rows (line 3)" in done.err
    assert "Impossible prediction in 1 of 2 rows (line 3)" in done.err
    data = cli("predict o/fit.json --json", [CASES / "cobb_douglas_new.csv"]).json
    assert data["beyond_data"] == [False, True] and data["warnings"] == done.err.splitlines()
    own = cli("predict o/fit.json --json", [CASES / "cobb_douglas.csv"])
    assert not any(own.json["beyond_data"]) and own.err == ""


def test_python_warns_of_an_impossible_value():
    new = pd.DataFrame({"L": [10, 1.2], "K": [10, 1.2]}, index=["a", "b"])
    fit = cnls.fit(X, Y, error="multiplicative")
    with pytest.warns(UserWarning, match=r"Impossible.*row b.*-0\.52") as caught:
        fit.predict(new)
    assert caught[0].filename == __file__
    assert fit.beyond_data(new).to_dict() == {"a": False, "b": True}
    with pytest.warns(UserWarning, match="never negative"):
        cnls.fit([1, 2, 3], [1, 4, 5]).predict([0])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert cnls.fit([1, 2, 3], [-1, 4, 5]).predict([0]) < 0
        assert cnls.fit([1, 2, 3], [1, 4, 5], log_y=True).predict([0]) < 0


@pytest.mark.parametrize("m", [1, 2, 3, 6])
@pytest.mark.parametrize("kind", ["plain", "grid", "flat", "few"])
def test_rows_beyond_the_data_against_a_linear_program(m, kind):
    generator = np.random.default_rng(m)
    x = generator.random((2 if kind == "few" else 40, m))
    x = {"grid": np.round(2 * x), "flat": np.c_[x, x.sum(axis=1), np.ones(len(x))]}.get(kind, x)
    mixes = generator.dirichlet(np.full(len(x), 0.3), 24) @ x
    stretched = x.mean(axis=0) + generator.uniform(1, 6, (24, 1)) * (mixes - x.mean(axis=0))
    new = np.r_[stretched, mixes[:6] + generator.normal(0, 0.05, (6, x.shape[1]))]
    rows = np.c_[np.ones(len(x)), x].T
    outside = [not linprog(np.zeros(len(x)), A_eq=rows, b_eq=[1, *each]).success for each in new]
    scale = 10.0 ** np.linspace(-6, 6, x.shape[1])
    sample = make_sample(x * scale, x[:, 0])
    assert beyond_data(sample, new * scale).tolist() == outside
    many = np.tile(np.r_[new, x[:2]] * scale, (200, 1))  # this takes the hull's facets
    assert beyond_data(sample, many).tolist() == [*outside, False, False] * 200
    assert not beyond_data(sample, np.r_[x, (x[1:] + x[:-1]) / 2] * scale).any()


def test_an_ordinary_fit_predicts_its_own_rows_in_silence(cli):
    cli("fit electricity --y Energy --x OPEX,CAPEX --out o")
    done = cli("predict o/fit.json electricity")
    assert (done.status, done.err) == (0, "")


def test_a_row_without_weight_is_not_data():
    assert cnls.fit([1, 2, 9], [1, 2, 3], weights=[1, 1, 0]).beyond_data([5]).all()


def test_steep_planes_point_to_tuning(cli, production):
    x, y = cnls.data.simulate(100, 3, noise=1)
    for sign, options in ((1, {}), (-1, {"shape": "convex", "monotone": "decreasing"})):
        fit = cnls.fit(x, sign * (y - 100), **options)
        assert "--tune" in fit.summary()
        with pytest.warns(UserWarning, match="very steep"):
            fit.predict(x.min(axis=0))
    fit.save("fit.json")
    pd.DataFrame(x, columns=fit.sample.x_names).to_csv("new.csv", index=False)
    assert "--tune" in cli("predict fit.json new.csv").err
    exact = cnls.fit(*cnls.data.simulate(60, 3, noise=0))
    for quiet in (cnls.fit(*production), cnls.fit(x, y, smooth=0.1), exact):
        assert "--tune" not in quiet.summary()
