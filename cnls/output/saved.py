"""fit.json. docs/files.md describes the format; loading runs no code."""

import hashlib
import json
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cnls.certificate import Certificate
from cnls.data.sample import Sample
from cnls.errors import InputError
from cnls.models.spec import Spec
from cnls.output.files import write_files
from cnls.result import Fit, Penalty, Run
from cnls.solvers.monitor import Round

FORMAT, VERSION = "cnls-fit", 1


def strict_json(value: Any) -> Any:
    """Replace NaN and infinity, which JSON does not have, by null."""
    if isinstance(value, dict):
        return {key: strict_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(each) for each in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value


def as_json(fit: Fit) -> str:
    content = _content(fit)
    header = {"format": FORMAT, "version": VERSION, "sha256": _digest(content)}
    return json.dumps(header | content, default=str) + "\n"


def _content(fit: Fit) -> dict[str, Any]:
    sample = fit._sample
    data = {name: getattr(sample, name).tolist() for name in ("x", "y", "z", "weights")}
    data |= {
        name: getattr(sample, name)
        for name in ("x_names", "y_name", "z_names", "ids", "named", "log_y")
    }
    data["lines"] = None if sample.lines is None else sample.lines.tolist()
    data["index"] = None if sample.index is None else _index_as_data(sample.index)
    return {
        "status": fit.status,
        "spec": asdict(fit.spec),
        "certificate": strict_json(asdict(fit.certificate)),
        "run": strict_json(asdict(fit._run)),
        "data": data,
        "f": fit._f.tolist(),
        "beta": fit._beta.tolist(),
        "delta": fit._delta.tolist(),
    }


def pickled(fit: Fit) -> tuple[Any, ...]:
    """Return the fit for pickle: the format's content, and the index with its own types."""
    return _unpickle_fit, (VERSION, _content(fit), fit._sample.index)


def _unpickle_fit(version: int, content: dict[str, Any], index: Any) -> Fit:
    _require_readable("The pickled fit", version)
    fit = _rebuild(content)
    return replace(fit, _sample=replace(fit._sample, index=index))


# Pickles name this function, so they find it at the top of the package wherever this file goes.
_unpickle_fit.__module__ = "cnls"


def save(fit: Fit, path: str | PathLike[str]) -> None:
    write_files({Path(path): as_json(fit)})


def load(path: str | PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` or `cnls fit --out` wrote. It predicts exactly as the live one."""
    try:
        content = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a fit.json file.") from None
    except (ValueError, RecursionError):
        raise _damaged(path, "it is not complete JSON") from None
    if not isinstance(content, dict) or content.pop("format", None) != FORMAT:
        raise InputError(
            f"{path} is not a saved fit. Give the fit.json that `cnls fit --out` wrote."
        )
    version = content.pop("version", None)
    _require_readable(path, version)
    if version != VERSION or content.pop("sha256", None) != _digest(content):
        raise _damaged(path, "its content does not match its version and checksum")
    try:
        return _rebuild(content)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise _damaged(path, f"a field is missing or wrong ({error})") from None


def _require_readable(source: Any, version: Any) -> None:
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{source} has format version {version}, which is newer than this cnls reads "
            f"({VERSION}). Upgrade cnls."
        )


def _rebuild(content: dict[str, Any]) -> Fit:
    data, run = content["data"], content["run"]
    n, m, q = len(data["y"]), len(data["x_names"]), len(data["z_names"])

    def array(values: Any, *shape: int) -> Any:
        return np.array(values, float).reshape(shape)

    def numbers(fields: dict[str, Any]) -> dict[str, Any]:
        return {key: np.nan if value is None else value for key, value in fields.items()}

    sample = Sample(
        array(data["x"], n, m), array(data["y"], n), array(data["z"], n, q),
        array(data["weights"], n),
        tuple(data["x_names"]), data["y_name"], tuple(data["z_names"]),
        None if data["index"] is None else _index_from_data(data["index"]),
        None if data["lines"] is None else np.array(data["lines"], np.int64).reshape(n),
        None if data["ids"] is None else tuple(data["ids"]),
        data["named"], data["log_y"],
    )  # fmt: skip
    run["rounds"] = tuple(Round(**numbers(each) | {"gap": each["gap"]}) for each in run["rounds"])
    run["penalty"] = run["penalty"] and Penalty(**numbers(run["penalty"]))
    return Fit(
        sample, Spec(**content["spec"]),
        array(content["f"], n), array(content["beta"], n, m), array(content["delta"], q),
        content["status"], Certificate(**numbers(content["certificate"])), Run(**run),
    )  # fmt: skip


def _index_as_data(index: Any) -> dict[str, Any]:
    """Numbers and text are kept as they are; other labels, such as dates, as text."""

    def plain(label: Any) -> Any:
        return label if label is None or isinstance(label, int | float | str) else str(label)

    levels = [index.get_level_values(level).tolist() for level in range(index.nlevels)]
    return {
        "names": [plain(name) for name in index.names],
        "levels": [strict_json([plain(label) for label in level]) for level in levels],
    }


def _index_from_data(data: dict[str, Any]) -> Any:
    import pandas as pd

    if len(data["levels"]) == 1:
        return pd.Index(data["levels"][0], name=data["names"][0])
    return pd.MultiIndex.from_arrays(data["levels"], names=data["names"])


def _digest(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


def _damaged(path: Any, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Restore it from a copy, or fit again.")
