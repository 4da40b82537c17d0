"""`cnls distance`, and what a distance function writes: saved fits, reports and models."""

import html
import pickle
import re
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from openpyxl import load_workbook
from test_distance import ALL, BADS, FIRMS, ORIENTATIONS, OUTAGE, TOP, X, Y

import cnls

COLUMNS = "firms.csv --x OPEX,CAPEX --y Energy,Length,Customers"
TWO_OUTPUTS = Path(__file__).parent / "cases" / "two_outputs.csv"


@pytest.fixture
def table(cli):
    region = np.where(np.arange(len(FIRMS)) % 3, "north", "=south")
    rows = FIRMS.assign(Outage=OUTAGE, region=region, name=[f"<b>{k}" for k in FIRMS.index])[:40]
    rows.to_csv("firms.csv", index=False)
    return rows


def test_the_command_gives_the_reference_value(cli):
    FIRMS.assign(Outage=OUTAGE).to_csv("firms.csv", index=False)
    figures = cli("distance", COLUMNS, "--gx 1 --gy 0.1,1,10 --bads Outage --gb 0.5 --json").json
    assert figures["objective"] == pytest.approx(618932.1, rel=1e-6)
    assert np.sum(np.square(figures["distance"])) == pytest.approx(figures["ssr"])
    assert figures["direction"]["Outage"] == 0.5 and len(figures["shadow_prices"]["Length"]) == 89


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_from_a_file_to_every_output_and_back(cli, table, orientation):
    extra = "--bads Outage" * (orientation == "directional")
    first = cli(
        f"distance {COLUMNS} --orientation {orientation} {extra} --z region --id name",
        "--stoned deterministic --out saved --report page.html --excel book.xlsx --json",
    ).json
    written = pd.read_csv("saved/observations.csv")
    np.testing.assert_allclose(written.efficiency, np.array(first["stoned"]["efficiency"], float))
    np.testing.assert_allclose(written.price_Length, first["shadow_prices"]["Length"])
    assert [cell.value for cell in load_workbook("book.xlsx")["Units"][1]] == list(written)

    loaded = cnls.load("saved/fit.json")
    assert isinstance(loaded, cnls.Distance) and loaded.distance.tolist() == first["distance"]
    assert cnls.Stoned.load("saved/fit.json").rank.tolist() == first["stoned"]["rank"]
    table[::-1].to_csv("new.csv", index=False)
    again = cli("predict saved/fit.json new.csv --json").json
    for name in ("distance", "inefficiency", "efficiency"):
        np.testing.assert_allclose(np.array(again[name][::-1], float), written[name], atol=1e-5)
    table.assign(Length=9 * table.Length.max())[:2].to_csv("new.csv", index=False)
    assert cli("predict saved/fit.json new.csv --json").json["beyond_data"] == [True, True]

    page = Path("page.html").read_text()
    assert "<b>" not in page and "cnls distance --config" in page and page.count("<img") == 3
    Path("study.toml").write_text(html.unescape(re.search("<pre>(.*)</pre>", page, re.S)[1]))
    repeated = cli("distance --config study.toml --json").json
    np.testing.assert_allclose(repeated["stoned"]["inefficiency"], written.inefficiency, atol=1e-6)


def test_python_saves_and_reports(tmp_path):
    result = cnls.distance(X[:30], Y[:30], **ALL)
    scores = cnls.stoned(result, method="deterministic")
    scores.save(tmp_path / "fit.json")
    for copy in (cnls.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(result))):
        pd.testing.assert_frame_equal(copy.to_frame(), result.to_frame())
        pd.testing.assert_series_equal(copy.predict(X[30:], Y[30:]), result.predict(FIRMS[30:]))
        cnls.report(copy, tmp_path / "book.xlsx", stoned=scores)
    inside = result.predict(X[:30] + 7, Y[:30] - [0.7, 7, 70])
    np.testing.assert_allclose(inside, result.distance + 7, atol=1e-3)
    with pytest.raises(cnls.InputError, match="another fit"):
        cnls.report(cnls.distance(X[:30], Y[:30]), tmp_path / "book.xlsx", stoned=scores)
    with pytest.raises(cnls.InputError, match="new units' Y too"):
        result.predict(X)
    with pytest.raises(cnls.InputError, match="not Distance"):
        cnls.bootstrap(result)
    for plot in (cnls.plots.function, cnls.plots.slices, cnls.plots.residuals):
        with pytest.raises(cnls.InputError, match="no single response"):
            plot(result)


@pytest.mark.parametrize(("options", "right"), [(BADS, 618932.1), (ALL | TOP, 1030.594)])
def test_the_readable_model_gives_the_reference_value(options, right):
    model = cnls.models.distance(X, Y, **options)
    pyo.SolverFactory("clarabel").solve(model)
    assert 2 * pyo.value(model.objective) == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize("returns", ["constant", "non-increasing", "non-decreasing"])
def test_the_readable_model_agrees_on_every_option(returns):
    options = ALL | {"returns": returns, "loss": "expectile", "tau": 0.8}
    options |= {"z": FIRMS.PerUndGr[:25], "weights": 1 + np.arange(25) % 3}
    model = cnls.models.distance(X[:25], Y[:25], **options)
    pyo.SolverFactory("clarabel").solve(model)
    result = cnls.distance(X[:25], Y[:25], **options)
    assert 2 * pyo.value(model.objective) == pytest.approx(result.objective, rel=1e-5)


def test_an_exported_model_has_the_same_optimum(cli):
    arguments = ("distance", [TWO_OUTPUTS], "--x x --y y1,y2")
    figures = cli(*arguments, "--gy 1 --loss quantile --tau 0.7 --export model.lp --json").json
    solver = highspy.Highs()
    solver.readModel("model.lp")
    solver.run()
    assert 2 * solver.getObjectiveValue() == pytest.approx(figures["objective"], rel=1e-6)
    assert cli(*arguments, "--orientation input --export model.nl").status == 0
    assert "gamma[0,y2]" in Path("model.col").read_text()


def test_an_unfinished_fit_is_shown_as_such(cli, table):
    done = cli("distance", COLUMNS, "--max-rounds 2 --solver structured --out saved")
    assert done.status == 3 and "NOT OPTIMAL" in done.out
    assert "NOT OPTIMAL" in cli("predict saved/fit.json firms.csv").err


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--gy=1,-1,1", "gy for 'Length'"),
        ("--gx 0", "zero in every column"),
        ("--bads Energy", "'Energy' is given twice"),
        ("--shape convex", "cannot take shape"),
        ("--slope-limits OPEX=0:1", "cannot take slope_limits"),
        ("--orientation input --export model.lp", "Export .nl or .gms"),
        ("--export firms.csv", "model file ending"),
        ("--loss quantile --tau 0.9 --stoned moments", "least squares residuals"),
        ("--distribution exponential", "without --stoned"),
    ],
)
def test_bad_flags(cli, table, flags, words):
    cli("distance", COLUMNS, flags).assert_refused(words)


def test_bad_files(cli, table):
    Path("study.toml").write_text('ridge = 1\ny = ["Energy", "Length"]')
    cli("distance", COLUMNS, "--config study.toml").assert_refused("cannot take ridge")
    cli("fit firms.csv --config study.toml").assert_refused("`cnls distance`")
    cli("fit", COLUMNS).assert_refused("`cnls distance`")
    table.assign(Length=table.Length * (table.index != 3)).to_csv("firms.csv", index=False)
    cli("distance", COLUMNS, "--orientation output").assert_refused("'Length' has 0 in line 5")
