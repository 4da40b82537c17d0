"""A full disk gives one message, and leaves the older files as they were."""

import os
import subprocess
import sys

import pytest

import cnls

resource = pytest.importorskip("resource")
FIT = ["fit", "electricity", "--y", "Energy", "--x", "OPEX", "--solver", "structured"]


def run(arguments, room, stdout=subprocess.PIPE, **environment):
    """Run the command where no file can grow beyond `room` bytes."""
    done = subprocess.run(
        [sys.executable, "-B", "-m", "cnls", *map(str, arguments)],
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONUNBUFFERED": ""} | environment,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert done.returncode == 2, done.stderr
    assert len(done.stderr.splitlines()) == 1, done.stderr
    assert "Cannot write" in done.stderr
    assert "Free some space" in done.stderr
    return done


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    table = cnls.data.read_table("electricity", ["OPEX", "Energy"])
    path = tmp_path_factory.mktemp("saved") / "fit.json"
    cnls.fit(table[["OPEX"]], table.Energy, solver="structured").save(path)
    return path


@pytest.mark.parametrize("room", [500, 12_000])
def test_a_workbook(saved, tmp_path, room):
    book = tmp_path / "study.xlsx"
    book.write_text("older")
    assert "optimal" in run([*FIT, "--excel", book], room).stdout
    assert [each.read_text() for each in tmp_path.iterdir()] == ["older"]


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_predictions_on_standard_output(saved, tmp_path, unbuffered):
    with (tmp_path / "out").open("w") as out:
        run(["predict", saved, "electricity"], 100, out, PYTHONUNBUFFERED=unbuffered)


@pytest.mark.parametrize("arguments", [["--version"], ["fit", "--help"]])
def test_other_output(tmp_path, arguments):
    with (tmp_path / "out").open("w") as out:
        run(arguments, 4, out)
