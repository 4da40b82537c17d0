"""The insensitive loss, lasso and lipschitz on the command line, in files and in analyses."""

import json

import numpy as np
import pandas as pd
import pytest

import cnls
from cnls.cli import main

X, Y = cnls.data.simulate(20, 2, noise=1)
TABLE = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": Y})
INPUTS = TABLE[["a", "b"]]
OPTIONS = {"loss": "insensitive", "epsilon": 0.25, "lasso": [0.5, 2.0], "lipschitz": 0.05}
FLAGS = ["--loss", "insensitive", "--epsilon", "0.25", "--lasso", "0.5,2", "--lipschitz", "0.05"]


@pytest.fixture(scope="module")
def fit():
    return cnls.fit(INPUTS, Y, **OPTIONS | {"lasso": {"b": 2.0, "a": 0.5}})


def test_the_summary_names_them(fit):
    text = " ".join(fit.summary().split())
    for words in ("insensitive loss with epsilon = 0.25", "lasso 0.5, 2", "slopes at most 0.05"):
        assert words in text


@pytest.mark.parametrize("by_config", [False, True])
def test_flags_and_config_keys_give_the_same_saved_fit(fit, tmp_path, by_config):
    TABLE.to_csv(data := tmp_path / "data.csv", index=False)
    config = tmp_path / "model.toml"
    config.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in OPTIONS.items()))
    options = ["--config", str(config)] if by_config else FLAGS
    out = tmp_path / "out"
    assert main(["fit", str(data), "--x", "a,b", "--y", "y", *options, "--out", str(out)]) == 0
    loaded = cnls.load(out / "fit.json")
    assert loaded.spec == fit.spec and loaded.objective == pytest.approx(fit.objective, rel=1e-5)


def test_an_exported_linear_model_has_the_same_optimum(tmp_path):
    import highspy

    options = OPTIONS | {"lipschitz": None, "monotone": ["none", "increasing"]}
    fit = cnls.fit(X, Y, **options)
    cnls.export(X, Y, path := tmp_path / "model.lp", **options)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    total = fit.objective + np.sum(abs(fit.beta) @ OPTIONS["lasso"])
    assert 2 * solver.getObjectiveValue() == pytest.approx(total, rel=1e-6)


def test_an_exported_model_has_the_ball(tmp_path):
    cnls.export(X, Y, path := tmp_path / "model.lp", lipschitz=0.05)
    assert path.read_text().count("slope_norm") == len(Y)


def test_a_users_model_has_the_same_optimum(fit):
    solved = cnls.solve(cnls.models.slack(INPUTS, Y, **OPTIONS, pairs=[]))
    one, other = (f.objective + np.sum(f.beta.values @ OPTIONS["lasso"]) for f in (fit, solved))
    assert one == pytest.approx(other, rel=1e-6)


def test_tuning_keeps_them():
    tuned = cnls.tune(X, Y, **OPTIONS, folds=2)
    assert (tuned.spec.epsilon, tuned.spec.lasso, tuned.spec.lipschitz) == (0.25, (0.5, 2), 0.05)
    assert np.linalg.norm(tuned.beta, axis=1).max() <= 0.05 * (1 + 1e-7)
