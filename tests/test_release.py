"""What was released keeps working. Files in tests/stored came from a release: never edit them."""

import csv
import json
import pickle
import pickletools
import shutil
from pathlib import Path

import pandas as pd
import pytest
from surface import surface

import cnls

STORED = Path(__file__).with_name("stored")
# The first release took these as **options, so its signatures do not list them.
MODEL = {
    **{"shape": "concave", "monotone": "increasing", "returns": "variable", "error": "additive"},
    **{"loss": "squares", "tau": None, "z": None, "weights": None, "ridge": 0, "slope_bound": None},
    "log_y": False,
}
SOLVING = {
    **{"solver": "auto", "relaxation": "auto", "add": "auto", "tolerance": None},
    **{"time_limit": None, "max_rounds": None, "threads": None, "progress": None, "verbose": False},
}
METHOD = {"formulation": "original", "big_m": "auto", **SOLVING}


def lost(released, current):
    missing = {
        topic: [each for each in entries if each not in current.get(topic, ())]
        for topic, entries in released.items()
    }
    return {topic: entries for topic, entries in missing.items() if entries}


def test_nothing_released_is_lost():
    current = surface()
    files = sorted(STORED.glob("surface-*.json"))
    assert [lost(json.loads(file.read_text()), current) for file in files] == [{}] * len(files)
    assert files and lost({"names": ["cnls.gone"]}, current) == {"names": ["cnls.gone"]}


def test_the_released_keywords_are_taken(tmp_path):
    X, y = cnls.data.simulate(8, 2)
    ssr = cnls.fit(X, y).ssr
    assert cnls.fit(X, y, **MODEL, **METHOD).ssr == pytest.approx(ssr)
    assert cnls.export(X, y, tmp_path / "model.lp", **MODEL, **METHOD)[0].exists()
    assert cnls.solve(cnls.models.original(X, y), **SOLVING).ssr == pytest.approx(ssr)
    for name in ("original", "slack", "penalized", "dual_matrix", "dual"):
        assert len(getattr(cnls.models, name)(X, y, **MODEL).PAIRS) == 56
    assert cnls.models.matrices(X, y, **MODEL).gamma == pytest.approx(8 * y.var())


def test_a_released_results_file_is_continued(cli):
    shutil.copy(STORED / "simulate-1.csv", "runs.csv")
    done = cli("simulate --n 12 --m 1,2 --replications 3 --formulation original,dual -o runs.csv")
    assert "8 fits were there, 4 added" in done.err
    assert Path("runs.csv").read_bytes().startswith((STORED / "simulate-1.csv").read_bytes())
    again = cli("simulate --n 12 --m 1,2 --replications 2 --formulation original,dual --jobs 1")
    before, now = (
        {(row["m"], row["replication"], row["formulation"]): float(row["ssr"]) for row in rows}
        for rows in (
            csv.DictReader((STORED / "simulate-1.csv").read_text().splitlines()),
            csv.DictReader(again.out.splitlines()),
        )
    )
    assert now == pytest.approx(before, rel=1e-5)


def test_a_pickled_fit_names_no_module_that_can_move(production):
    X, y = (each.set_axis(pd.date_range("2020-01-01", periods=89)) for each in production)
    fit = cnls.fit(X, y, monotone=["increasing", "none"])
    stream = pickle.dumps(fit)
    words = {text for _, text, _ in pickletools.genops(stream) if isinstance(text, str)}
    assert {word for word in words if word.split(".")[0] == "cnls"} == {"cnls"}
    loaded = pickle.loads(stream)
    pd.testing.assert_frame_equal(loaded.to_frame(), fit.to_frame(), check_exact=True)
    assert (loaded.spec, loaded.certificate, loaded.rounds) == (
        fit.spec,
        fit.certificate,
        fit.rounds,
    )


def test_a_stored_pickle_opens():
    fit, saved = (
        pickle.loads((STORED / "fit-1.pickle").read_bytes()),
        cnls.load(STORED / "fit-1.json"),
    )
    assert fit.summary() == saved.summary()
