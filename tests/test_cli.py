import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference import PRODUCTION_SSR, README_FIT

import cnls
from cnls.data import bundled


def test_the_readme_fit(cli):
    done = cli(README_FIT)
    assert (done.status, done.err) == (0, "")
    assert "optimal" in done.out and "2490681.6" in done.out


@pytest.mark.parametrize("solver", ["highs", "ipopt"])
def test_json_is_all_that_reaches_standard_output(solver):
    command = [sys.executable, "-m", "cnls", *README_FIT.split(), "--json", "--verbose"]
    done = subprocess.run(
        [*command, "--solver", solver], capture_output=True, check=True, text=True
    )
    result = json.loads(done.stdout)
    wanted = "n m ssr objective r2 status max_violation formulation solver rounds seconds"
    assert set(wanted.split()) <= set(result)
    assert (result["n"], result["m"], result["solver"]) == (89, 2, solver)
    assert result["ssr"] == pytest.approx(PRODUCTION_SSR)
    assert "iter" in done.stderr


def test_out_and_predict(cli, production):
    assert cli(README_FIT, "--out results/first").status == 0
    table = pd.read_csv("results/first/observations.csv")
    assert table.line.tolist() == list(range(2, 91))
    np.testing.assert_allclose(table.fitted + table.residual, production[1])
    planes = table.alpha + table.beta_OPEX * table.OPEX + table.beta_CAPEX * table.CAPEX
    np.testing.assert_allclose(planes, table.fitted)
    predicted = pd.read_csv(io.StringIO(cli("predict results/first/fit.json electricity").out))
    np.testing.assert_allclose(predicted.predicted, table.fitted, atol=1e-5)
    as_json = cli("predict results/first/fit.json electricity --json").json
    assert (
        as_json["predicted"] == cnls.load("results/first/fit.json").predict(production[0]).tolist()
    )


def test_no_certified_answer_is_status_3_with_the_best_fit(cli):
    done = cli(README_FIT, "--max-rounds 1 --json --out partial --progress")
    assert (done.status, done.json["status"]) == (3, "round_limit")
    assert "round 1  pairs" in done.err and "No certified answer" in done.err
    assert cnls.load("partial/fit.json").status == "round_limit"
    assert "NOT OPTIMAL" in cli("predict partial/fit.json electricity").err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fit tabel.csv --y y --x a", ["not found", "'table.csv'"]),
        ("fit electricty --y y --x a", ["Did you mean 'electricity'"]),
        ("fit electricity --y Energy --x OPX", ["'OPX'", "Did you mean 'OPEX'"]),
        ("fit table.csv --y y --x word", ["'word', line 3", "'two'"]),
        ("fit table.csv --y y --x gap", ["'gap', line 4", "--drop-missing"]),
        ("fit table.csv --y y --x big", ["'big', line 2", "infinite"]),
        ("fit table.csv --y y --x a,A", ["given twice"]),
        ("fit table.csv --y y", ["--x"]),
        ("fit . --y y --x a", ["Cannot read"]),
        ("fit table.csv --y y --x a --shpe convex", ["Did you mean '--shape'"]),
        ("fit table.csv --y y --x a --monotone up", ["increasing, decreasing, none"]),
        ("fit table.csv --y y --x a --time-limit soon", ["--time-limit must be a number"]),
        ("fit table.csv --y y --x a --shape", ["--shape"]),
        ("export table.csv --y y --x a -o model.txt", [".lp"]),
        ("predict table.csv table.csv", ["table.csv"]),
        ("fitt", ["Did you mean 'fit'"]),
    ],
)
def test_bad_input_is_one_message_and_status_2(cli, arguments, words):
    Path("table.csv").write_text("y,a,word,gap,big\n1,1,1,1,inf\n2,2,two,2,2\n4,3,3,NaN,3\n")
    cli(arguments).assert_refused(*words)


CONFIG = """
data = 'data\\firms.csv'
y = "Energy"
x = ["OPEX", "CAPEX"]
formulation = "dual"
solver = "careful"
out = "results"

[profiles.careful]
solver = "clarabel"
time_limit = 600
threads = 1
options = { max_iter = 300 }

[profiles.hasty]
solver = "piqp"
options = { max_iter = 2 }
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_windows_config_holds_the_run_and_its_paths_are_its_own(cli, encoding):
    Path("study/data").mkdir(parents=True)
    shutil.copy(bundled.path("electricity"), "study/data/firms.csv")
    Path("study/run.toml").write_text(CONFIG, encoding=encoding, newline="\r\n")
    result = cli("fit --config study/run.toml --json").json
    assert (result["solver"], result["formulation"]) == ("clarabel", "dual")
    assert result["ssr"] == pytest.approx(PRODUCTION_SSR)
    assert {"big_m", "rho", "r2_aug"} <= set(result)
    assert Path("study/results/fit.json").exists()


def test_flags_override_the_config_and_profiles_reach_the_solver(cli):
    Path("run.toml").write_text(CONFIG)
    result = cli("fit electricity --config run.toml --solver piqp --formulation slack --json").json
    assert (result["solver"], result["formulation"]) == ("piqp", "slack")
    assert (
        cli("fit electricity --config run.toml --solver hasty --formulation original").status == 3
    )
    assert cli("export electricity --config run.toml --relaxed -o model.lp").status == 0
    assert "Mw(" in Path("model.lp").read_text()
    assert "careful" in cli("solvers --config run.toml").out


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("formulation", "formulaton", "Did you mean 'formulation'"),
        ("time_limit", "timelimit", "Did you mean 'time_limit'"),
        ("max_iter = 300", "max_itr = 300", "Did you mean 'max_iter'"),
        ('"careful"', '"carefull"', "Did you mean 'careful'"),
        ('"dual"', "7", "must be text"),
        ('y = "Energy"', "y = Energy", "not valid TOML"),
        ('y = "Energy"', "version = 2", "Upgrade"),
    ],
)
def test_config_mistakes_are_named(cli, old, new, words):
    Path("run.toml").write_text(CONFIG.replace(old, new))
    cli("fit electricity --config run.toml").assert_refused(words)


def test_solvers_lists_what_is_there_and_how_to_get_the_rest(cli, monkeypatch):
    listed = cli("solvers --json").json
    assert all(
        listed[name]["version"] for name in ("structured", "piqp", "clarabel", "highs", "ipopt")
    )
    monkeypatch.setattr(type(cnls.solvers.backends.BACKENDS["ipopt"]), "version", lambda *_: None)
    assert ".[ipopt]" in cli("solvers").out
    cli(README_FIT, "--solver ipopt").assert_refused("not installed", "idaes get-extensions")
