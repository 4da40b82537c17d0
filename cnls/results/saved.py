"""Writing fit.json. docs/files.md describes the format."""

import hashlib
import json
import sys
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.results.files import write_files

if TYPE_CHECKING:
    from cnls.results.result import Fit

FORMAT, VERSION = "cnls-fit", 1
# Fields of the certificate that older files lack.
LATER_FIELDS = ("floored", "error_bound")


def strict_json(value: Any) -> Any:
    """Replace NaN and infinity, which JSON does not have, by null."""
    if isinstance(value, dict):
        return {key: strict_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value


def as_json(fit: "Fit") -> str:
    content = _content(fit)
    header = {"format": FORMAT, "version": VERSION, "sha256": digest(content)}
    return json.dumps(header | content, default=str) + "\n"


def _content(fit: "Fit") -> dict[str, Any]:
    sample = fit.sample
    data = {name: getattr(sample, name).tolist() for name in ("x", "y", "z", "weights")}
    data |= {
        name: getattr(sample, name)
        for name in ("x_names", "y_name", "z_names", "ids", "named", "log_y")
    }
    data["lines"] = None if sample.lines is None else sample.lines.tolist()
    data["index"] = None if sample.index is None else _index_as_data(sample.index)
    certificate = strict_json(asdict(fit.certificate))
    # The first release refuses a key that it does not know, except at the top level.
    later = {name: certificate.pop(name) for name in LATER_FIELDS}
    choice_gap = certificate.pop("choice_gap")
    if fit.certificate.choice_gap is not None:
        later["choice_gap"] = choice_gap
    return {
        "status": fit.status,
        "spec": asdict(fit.spec),
        "certificate": certificate,
        **later,
        "run": strict_json(asdict(fit.run)),
        "data": data,
        "f": np.asarray(fit.f).tolist(),
        "beta": np.asarray(fit.beta).tolist(),
        "delta": np.asarray(fit.delta).tolist(),
    }


def pickled(fit: "Fit") -> tuple[Any, ...]:
    """Return the fit for pickle: the format's content, and the index with its own types."""
    # The reader is found as pickle itself will find it: by its lasting name.
    return sys.modules["cnls"]._unpickle_fit, (VERSION, _content(fit), fit.sample.index)


def save(fit: "Fit", path: str | PathLike[str]) -> None:
    write_files({Path(path): as_json(fit)})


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
