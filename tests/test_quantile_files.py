"""`cnls fit` with several taus, and what it writes: saved curves, reports and models."""

import html
import pickle
import re
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from openpyxl import load_workbook

import cnls

COLUMNS = "electricity --y Energy --x OPEX,CAPEX"
X, Y = cnls.data.simulate(20, 2)


def test_from_a_file_to_every_output_and_back(cli):
    outputs = "--out saved --report page.html --excel book.xlsx --json"
    first = cli("fit", COLUMNS, "--tau 0.7,0.5,0.6 --gap 5", outputs).json
    assert first["objective"] == pytest.approx(10965.04, rel=1e-6)
    assert (first["tau"], first["curve_gap"], first["loss"]) == ([0.5, 0.6, 0.7], 5, "quantile")
    written = pd.read_csv("saved/observations.csv")
    np.testing.assert_allclose(written["fitted_0.6"], first["fits"][1]["fitted"])
    slopes = written[["beta_OPEX_0.6", "beta_CAPEX_0.6"]].to_numpy()
    planes = written["alpha_0.6"] + (slopes * written[["OPEX", "CAPEX"]]).sum(axis=1)
    np.testing.assert_allclose(planes, written["fitted_0.6"])
    assert written.band.tolist() == first["band"] == cnls.load("saved/fit.json").units.band.tolist()
    assert [cell.value for cell in load_workbook("book.xlsx")["Units"][1]] == list(written)

    new = cli("predict saved/fit.json electricity --json").json
    assert new["band"] == first["band"] and new["upper_tau"] == first["upper_tau"]
    np.testing.assert_allclose(new["predicted_0.7"], written["fitted_0.7"], atol=1e-4)

    config = html.unescape(re.search(r"<pre>(.*?)</pre>", Path("page.html").read_text(), re.S)[1])
    assert "Python" not in config
    Path("again.toml").write_text(config)
    assert cli("fit --config again.toml --json").json["fits"] == first["fits"]


def test_new_units_of_a_fit_in_logs(cli):
    cli("fit", COLUMNS, "--tau 0.2,0.8 --loss expectile --log-y --out saved")
    Path("new.csv").write_text("OPEX,CAPEX,Energy\n3000,3000,1\n3000,3000,\n3000,3000,1e5\n")
    new = cli("predict saved/fit.json new.csv --json").json
    assert new["band"] == [0, None, 2]
    np.testing.assert_allclose(np.log(new["exp_predicted_0.2"]), new["predicted_0.2"])
    Path("bare.csv").write_text("OPEX,CAPEX\n3000,3000\n1,1\n")
    done = cli("predict saved/fit.json bare.csv --method minimal --json")
    assert "band" not in done.json and done.json["predicted_0.8"][1] is None
    assert "not scored" in done.err and "1 rows are outside" in done.err


def test_one_tau_is_still_one_fit(cli):
    Path("one.toml").write_text('loss = "quantile"\ntau = 0.5\n')
    for given in ("--loss quantile --tau 0.5", "--config one.toml"):
        figures = cli("fit", COLUMNS, given, "--json").json
        assert figures["tau"] == 0.5 and "fits" not in figures


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        ("--gap 1", "--tau"),
        ("--tau 0.2,0.8 --stoned moments", "--stoned"),
        ("--tau 0.2,0.8 --bootstrap 9 --tune", "--tune, --bootstrap"),
        ("--tau 0.2,0.8 --unit Length", "--unit"),
        ("--tau 0.2,0.8 --z PerUndGr", "cannot take z"),
        ("--tau 0.2,0.8 --error multiplicative", "cannot take error"),
        ("--tau 0.2,0.8 --formulation dual", "formulation"),
        ("--tau 20,80", "between 0 and 1"),
    ],
)
def test_refusals(cli, flags, word):
    cli("fit", COLUMNS, flags).assert_refused(word)


def test_a_stopped_solve_is_saved_and_marked(cli):
    done = cli("fit", COLUMNS, "--tau 0.2,0.8 --max-rounds 2 --out saved")
    assert done.status == 3 and "NOT OPTIMAL" in done.out
    assert cnls.load("saved/fit.json").status == "round_limit"


def test_saved_and_pickled_curves_are_the_same(tmp_path):
    inputs = pd.DataFrame(X, columns=["a", "b"], index=[f"<b>{k}" for k in range(20)])
    curves = cnls.quantiles(inputs, pd.Series(Y, inputs.index), [0.3, 0.6], gap=1, ridge=0.1)
    curves.save(tmp_path / "fit.json")
    for again in (cnls.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(curves))):
        pd.testing.assert_frame_equal(again.to_frame(), curves.to_frame(), check_exact=True)
        pd.testing.assert_frame_equal(again.predict(2 * inputs), curves.predict(2 * inputs))
        assert again.summary() == curves.summary()
    cnls.report(curves, tmp_path / "page.html")
    assert "&lt;b&gt;7" in (tmp_path / "page.html").read_text()
    with pytest.raises(cnls.InputError, match="one fit"):
        cnls.report(curves, tmp_path / "page.html", dea=True)


def test_the_plot_draws_each_unit_in_its_band():
    curves = cnls.quantiles(X, Y, [0.25, 0.5, 0.75], "expectile")
    panel = cnls.plots.quantiles(curves, Figure().add_subplot())[0]
    first, y = np.asarray(panel.collections[0].get_offsets()).T
    on_slice = np.column_stack((first, np.full(20, np.median(X[:, 1]))))
    assert curves.score(on_slice, y).band.tolist() == curves.units.band.tolist()
    assert [line.get_label() for line in panel.lines] == ["0.75", "0.5", "0.25"]


def test_the_exported_model_has_the_same_optimum(cli):
    pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": Y}).to_csv("data.csv", index=False)
    command = "export data.csv --y y --x a,b --tau 0.4,0.5 --gap 3 -o model.lp"
    assert cli(command).status == 0
    cnls.export(X, Y, "model.mps", tau=[0.5, 0.4], gap=3)
    right = cnls.quantiles(X, Y, [0.4, 0.5], gap=3).objective
    for name in ("model.lp", "model.mps"):
        highs = highspy.Highs()
        highs.readModel(name)
        highs.run()
        assert 2 * highs.getObjectiveValue() == pytest.approx(right, rel=1e-6)
    cli(command, "--relaxed").assert_refused("relaxed")
    with pytest.raises(cnls.InputError, match="Give tau a list"):
        cnls.export(X, Y, "model.lp", gap=3)
