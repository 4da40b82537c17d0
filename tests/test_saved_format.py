"""Version 2 of fit.json: any field and any part comes back, and version 1 is migrated."""

import json
import pickle
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np
import pytest

import cnls
from cnls.models.spec import Spec
from cnls.results import loading
from cnls.results.encoding import decoded, encoded
from cnls.results.saved import digest, save

STORED = Path(__file__).with_name("stored")
AWKWARD = (
    None,
    (1, (2.5, -np.inf), "inf", True),
    {"a": {"b": (1, 2)}},
    {1: "one", ("K", "L"): (0.0, np.inf)},
    {"$float": "a column's name"},
)


@pytest.fixture
def fit():
    return cnls.load(STORED / "fit-1.json")


def rewritten(source, target, change):
    content = json.loads(source.read_text())
    header = {name: content.pop(name) for name in ("format", "version", "sha256")}
    change(content)
    target.write_text(json.dumps(header | content | {"sha256": digest(content)}))
    return target


def through_json(value):
    return decoded(json.loads(json.dumps(encoded(value), allow_nan=False)))


def test_values_come_back_from_strict_json():
    assert through_json(AWKWARD) == AWKWARD
    for array in (np.array([[1.5, np.nan]]), np.arange(3), np.empty((4, 0)), np.array(["a", "bc"])):
        np.testing.assert_array_equal(through_json(array), array, strict=True)
    with pytest.raises(TypeError):
        encoded(object())


def test_a_new_option_needs_no_saving_code(fit, tmp_path, monkeypatch):
    @dataclass(frozen=True)
    class Wider(Spec):
        limits: dict = field(default_factory=dict)

    wider = replace(fit, spec=Wider(**asdict(fit.spec), limits={"K": AWKWARD}))
    wider.save(tmp_path / "fit.json")
    with pytest.raises(cnls.InputError, match=r"'limits', which is newer than this cnls\. Upgrade"):
        cnls.load(tmp_path / "fit.json")
    monkeypatch.setattr(loading, "Spec", Wider)
    assert cnls.load(tmp_path / "fit.json").spec == wider.spec
    assert pickle.loads(pickle.dumps(wider)).spec == wider.spec
    assert cnls.load(STORED / "fit-1.json").spec.limits == {}


def test_parts_are_kept_beside_the_fit_and_under_its_checksum(fit, tmp_path):
    path = tmp_path / "fit.json"
    save(fit, path, {"study": {"values": AWKWARD, "trend": 0.125}})
    assert loading.read_saved(path).parts == {"study": {"values": AWKWARD, "trend": 0.125}}
    assert cnls.load(path).summary() == fit.summary()
    path.write_text(path.read_text().replace('"trend": 0.125', '"trend": 0.25'))
    with pytest.raises(cnls.InputError, match="checksum"):
        cnls.load(path)


def test_version_1_is_migrated_and_saved_again_as_version_2(tmp_path):
    def later(content):
        content["certificate"]["stationarity"] = None
        content.update(floored=True, error_bound=0.5, choice_gap=None)

    old = loading.read_saved(rewritten(STORED / "fit-1.json", tmp_path / "old.json", later))
    assert old.parts == {}
    old.fit.save(tmp_path / "new.json")
    assert json.loads((tmp_path / "new.json").read_text())["version"] == 2
    for each in (old.fit, cnls.load(tmp_path / "new.json")):
        proof = each.certificate
        assert (proof.floored, proof.error_bound, proof.choice_gap) == (True, 0.5, np.inf)
        assert np.isnan(proof.stationarity) and each.spec.monotone == ("increasing", "none")
