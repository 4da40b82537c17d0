"""Results are read through public attributes, and an analysis goes only with its own fit."""

import ast
import pickle
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from test_layout import FILES

import cnls

PRIVATE = {
    name
    for name in (*vars(cnls.Fit), *(each.name for each in fields(cnls.Fit)))
    if name.startswith("_") and not name.endswith("__")
}
OWN_FILES = {base.__module__ for base in cnls.Fit.__mro__}


def private_reads(source):
    return [
        ast.unparse(node)
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Attribute)
        and node.attr in PRIVATE
        and ast.unparse(node.value) != "self"
    ]


def test_no_other_module_reads_a_fits_private_attributes():
    sources = {name: FILES[name].read_text(encoding="utf-8") for name in set(FILES) - OWN_FILES}
    assert [(name, read) for name, text in sources.items() for read in private_reads(text)] == []
    assert private_reads("self.fit._sample.x, self._beta") == ["self.fit._sample"]


def test_a_fit_cannot_be_changed_through_its_attributes():
    X, y = cnls.data.simulate(12, 2)
    z = np.arange(12.0) % 3
    fit = cnls.fit(X, y, z=z, tolerance=1e-7)
    for values in (fit.sample.x, fit.sample.y, fit.sample.z, fit.sample.weights):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 0
    with pytest.raises(AttributeError):
        fit.sample = None
    fit.f[:] = 0
    fit.run.settings.clear()
    assert fit.run.settings == {"tolerance": 1e-7}
    np.testing.assert_allclose(fit.f, fit.alpha + (fit.beta * X).sum(axis=1))
    np.testing.assert_allclose(fit.f + z * fit.delta, fit.fitted)


@pytest.fixture(scope="module")
def study():
    X, y = cnls.data.simulate(15, 2)
    X = pd.DataFrame(X, pd.date_range("2020-01-01", periods=15), ["a", "b"])
    fit = cnls.fit(X, y, ridge=[0.1, 0.2])
    analyses = {
        "stoned": cnls.stoned(fit),
        "hedonic": cnls.hedonic(fit),
        "bootstrap": cnls.bootstrap(fit, 2, jobs=1),
    }
    return (
        fit,
        analyses,
        [cnls.fit(X, y), cnls.fit(X, y + 1, ridge=[0.1, 0.2]), cnls.fit(X[:9], y[:9])],
    )


def test_an_analysis_of_another_fit_is_refused(study, tmp_path):
    _, analyses, others = study
    for other in others:
        for name, analysis in analyses.items():
            with pytest.raises(cnls.InputError, match=f"{name} analysis was made of another fit"):
                cnls.report(other, tmp_path / "study.xlsx", **{name: analysis})
        for function in (cnls.hedonic, cnls.bootstrap, cnls.plots.function, cnls.plots.slices):
            with pytest.raises(cnls.InputError, match="another fit"):
                function(other, stoned=analyses["stoned"])
    assert list(tmp_path.iterdir()) == []


def test_an_analysis_of_the_wrong_kind_is_refused(study):
    fit, analyses, _ = study
    with pytest.raises(cnls.InputError, match=r"result of cnls\.stoned, not Hedonic"):
        cnls.hedonic(fit, stoned=analyses["hedonic"])


def test_a_saved_or_pickled_copy_is_the_same_fit(study, tmp_path):
    fit, analyses, _ = study
    fit.save(tmp_path / "fit.json")
    for copy in (cnls.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        cnls.report(copy, tmp_path / "study.xlsx", **pickle.loads(pickle.dumps(analyses)))
        again = cnls.hedonic(copy, stoned=analyses["stoned"])
        assert again.linear_r2 == analyses["hedonic"].linear_r2


@pytest.mark.parametrize("noise", [0, 10])
def test_a_gap_measured_against_the_floor_is_reported_and_saved(noise, tmp_path):
    fit, floored = cnls.fit(*cnls.data.simulate(15, 2, noise=noise)), noise == 0
    fit.save(tmp_path / "fit.json")
    for copy in (fit, cnls.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.to_dict()["floored"] is floored
        assert ("all but exact" in copy.summary()) is floored


def test_the_summary_names_each_option():
    X, y = cnls.data.simulate(15, 2)
    options = {"loss": "expectile", "tau": 0.7, "slope_bound": 2, "weights": 1 + np.arange(15) % 2}
    text = " ".join(cnls.fit(X, y, **options).summary().split())
    for words in ("expectile loss at tau = 0.7", "slopes bounded by 2", "weighted observations"):
        assert f"; {words}" in text
    assert "ridge" not in text and "; ;" not in text
