import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference import README_FIT

import cnls
from cnls.cli import fit_command
from cnls.data import bundled

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize(
    "options", [{}, {"error": "multiplicative", "returns": "constant"}, {"formulation": "dual"}]
)
def test_a_saved_fit_is_the_live_one(firms, tmp_path, options):
    firms = firms.set_axis([f"firm {k}" for k in range(89)])
    z = None if "formulation" in options else firms[["PerUndGr"]]
    fit = cnls.fit(
        firms[["OPEX", "CAPEX"]], firms.Energy, z=z, monotone=["increasing", "none"], **options
    )
    fit.save(tmp_path / "fit.json")
    loaded = cnls.load(tmp_path / "fit.json")
    assert loaded.predict(1.3 * firms).equals(fit.predict(1.3 * firms))
    pd.testing.assert_frame_equal(loaded.to_frame(), fit.to_frame(), check_exact=True)
    for name in ("spec", "certificate", "rounds", "penalty", "status"):
        assert getattr(loaded, name) == getattr(fit, name)
    assert loaded.summary() == fit.summary()


def test_files_of_format_1_still_open(cli):
    """These files were written by the first release. Never regenerate them."""
    stored = cnls.load(STORED / "fit-1.json")
    again = cli("fit --json --config", [STORED / "config-1.toml"]).json
    assert again["objective"] == pytest.approx(stored.objective)
    table = cnls.data.read_table(STORED / "table.csv")
    np.testing.assert_allclose(stored.predict(table), np.log(table.y) - stored.residuals, atol=1e-7)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:-200], "damaged"),
        (lambda text: text.replace('"concave"', '"convex"'), "checksum"),
        (lambda text: json.dumps(json.loads(text) | {"f": None}), "damaged"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "newer"),
        (lambda text: "[]", "not a saved fit"),
        (lambda text: "[" * 100_000, "damaged"),
        (lambda text: "cos\nsystem\n(S'true'\ntR.", "damaged"),
    ],
)
def test_a_damaged_fit_gets_a_clear_message(cli, damage, words):
    Path("fit.json").write_text(damage((STORED / "fit-1.json").read_text()))
    cli("predict fit.json electricity").assert_refused(words)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--out file/below", "Cannot write"),
        ("--report folder.html", "not a regular file"),
        ("--out .", "overwrite the input"),
        ("--excel link.xlsx", "overwrite the input"),
        ("--report a.xlsx --excel a.xlsx", "Two outputs"),
        ("--report page.pdf", ".html"),
        (f"--report {'n' * 300}.html", "Cannot write"),
    ],
)
def test_a_bad_destination_is_found_before_the_solve(cli, monkeypatch, flags, words):
    monkeypatch.delattr(fit_command, "fit_sample")
    shutil.copy(bundled.path("electricity"), "observations.csv")
    Path("file").touch()
    Path("folder.html").mkdir()
    os.symlink("observations.csv", "link.xlsx")
    before = sorted(os.listdir())
    cli("fit observations.csv --y Energy --x OPEX", flags).assert_refused(words)
    assert sorted(os.listdir()) == before


def test_export_and_predict_spare_their_inputs(cli):
    shutil.copy(bundled.path("electricity"), "model.row")
    cli("export model.row --y Energy --x OPEX -o model.nl").assert_refused("overwrite the input")
    shutil.copy(STORED / "fit-1.json", "fit.json")
    cli("predict fit.json model.row -o fit.json").assert_refused("overwrite the input")


def test_a_failed_write_leaves_the_old_files_whole(cli, monkeypatch):
    cli(README_FIT, "--out o")
    before = {path: path.read_bytes() for path in Path("o").iterdir()}
    write = Path.write_bytes

    def fill_the_disk(path, content):
        write(path, content[:100])
        if path.suffix == ".csv":
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    done = cli(README_FIT, "--shape convex --out o")
    assert done.status == 2 and "No space left" in done.err and "optimal" in done.out
    assert {path: path.read_bytes() for path in Path("o").iterdir()} == before
