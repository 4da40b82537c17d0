"""Writing fit.json. docs/files.md describes the format.

A new field of Spec or Sample is saved without being named here, and takes its default in a file
that lacks it. A result made of a fit is saved beside it as a part: a name, and a mapping of
whatever `encoded` takes. `loading.read_saved` gives the parts back.
"""

import hashlib
import json
import sys
from collections.abc import Mapping
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.results.encoding import encoded, encoded_fields
from cnls.results.files import write_files

if TYPE_CHECKING:
    from cnls.results.result import Fit

FORMAT, VERSION = "cnls-fit", 2
# The sample's arrays of a known shape, which are written as bare lists.
SAMPLE_ARRAYS = ("x", "y", "z", "weights", "lines")

Parts = Mapping[str, Mapping[str, Any]]


def strict_json(value: Any) -> Any:
    """Replace NaN and infinity, which JSON does not have, by null."""
    if isinstance(value, dict):
        return {key: strict_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value


def as_json(fit: "Fit", parts: Parts | None = None) -> str:
    content = _content(fit) | {"parts": encoded(parts or {})}
    header = {"format": FORMAT, "version": VERSION, "sha256": digest(content)}
    return json.dumps(header | content, default=str) + "\n"


def _content(fit: "Fit") -> dict[str, Any]:
    sample = fit.sample
    arrays = {name: getattr(sample, name) for name in SAMPLE_ARRAYS}
    data = {name: None if each is None else each.tolist() for name, each in arrays.items()}
    data |= encoded_fields(sample, leaving=(*SAMPLE_ARRAYS, "index", "panel"))
    if sample.panel:
        data["panel"] = encoded_fields(sample.panel)
    data["index"] = None if sample.index is None else _index_as_data(sample.index)
    return {
        "status": fit.status,
        "spec": encoded_fields(fit.spec),
        "certificate": encoded_fields(fit.certificate),
        "tuning": fit.tuning and encoded_fields(fit.tuning),
        "run": strict_json(asdict(fit.run)),
        "data": data,
        "f": np.asarray(fit.f).tolist(),
        "beta": np.asarray(fit.beta).tolist() if fit.spec.has_planes else [],
        "delta": np.asarray(fit.delta).tolist(),
        "unit_effects": fit.unit_effects.tolist(),
    }


def pickled(fit: "Fit") -> tuple[Any, ...]:
    """Return the fit for pickle: the format's content, and the index with its own types."""
    # The reader is found as pickle itself will find it: by its lasting name.
    return sys.modules["cnls"]._unpickle_fit, (VERSION, _content(fit), fit.sample.index)


def save(fit: "Fit", path: str | PathLike[str], parts: Parts | None = None) -> None:
    write_files({Path(path): as_json(fit, parts)})


def _index_as_data(index: Any) -> dict[str, Any]:
    """Numbers and text are kept as they are; other labels, such as dates, as text."""

    def plain(label: Any) -> Any:
        return label if label is None or isinstance(label, int | float | str) else str(label)

    levels = [index.get_level_values(level).tolist() for level in range(index.nlevels)]
    return {
        "names": [plain(name) for name in index.names],
        "levels": [strict_json([plain(label) for label in level]) for level in levels],
    }


def digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()
