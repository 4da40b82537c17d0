"""Reading fit.json, and pickles of its content. Loading a file runs no code."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cnls.data.sample import Sample
from cnls.errors import InputError
from cnls.models.spec import Spec
from cnls.parameters import described
from cnls.proof.certificate import Certificate
from cnls.results.result import Fit, Penalty, Run
from cnls.results.saved import FORMAT, LATER_FIELDS, VERSION, digest
from cnls.solvers.monitor import Round


@described(path="A fit.json file.")
def load(path: str | PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` or `cnls fit --out` wrote. It predicts exactly as the live one.

    Examples
    --------
    >>> fit = cnls.fit(*cnls.data.simulate(20, 2))
    >>> fit.save("fit.json")
    >>> cnls.load("fit.json").ssr == fit.ssr
    True
    """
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
    if version != VERSION or content.pop("sha256", None) != digest(content):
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


def _rebuild(content: dict[str, Any], index: Any = None) -> Fit:
    data, run = content["data"], content["run"]
    n, m, q = len(data["y"]), len(data["x_names"]), len(data["z_names"])

    def array(values: Any, *shape: int) -> Any:
        return np.array(values, float).reshape(shape)

    def numbers(fields: dict[str, Any]) -> dict[str, Any]:
        return {key: np.nan if value is None else value for key, value in fields.items()}

    if index is None and data["index"] is not None:
        index = _index_from_data(data["index"])
    sample = Sample(
        array(data["x"], n, m), array(data["y"], n), array(data["z"], n, q),
        array(data["weights"], n),
        tuple(data["x_names"]), data["y_name"], tuple(data["z_names"]),
        index,
        None if data["lines"] is None else np.array(data["lines"], np.int64).reshape(n),
        None if data["ids"] is None else tuple(data["ids"]),
        data["named"], data["log_y"],
    )  # fmt: skip
    run["rounds"] = tuple(Round(**numbers(each) | {"gap": each["gap"]}) for each in run["rounds"])
    run["penalty"] = run["penalty"] and Penalty(**numbers(run["penalty"]))
    certificate = numbers(content["certificate"])
    certificate |= {name: content[name] for name in LATER_FIELDS if name in content}
    if "choice_gap" in content:  # null if the solver gave no bound
        gap = content["choice_gap"]
        certificate["choice_gap"] = np.inf if gap is None else gap
    return Fit(
        sample, Spec(**content["spec"]),
        array(content["f"], n), array(content["beta"], n, m), array(content["delta"], q),
        content["status"], Certificate(**certificate), Run(**run),
    )  # fmt: skip


def _index_from_data(data: dict[str, Any]) -> Any:
    import pandas as pd

    if len(data["levels"]) == 1:
        return pd.Index(data["levels"][0], name=data["names"][0])
    return pd.MultiIndex.from_arrays(data["levels"], names=data["names"])


def _damaged(path: Any, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Restore it from a copy, or fit again.")


def _unpickle_fit(version: int, content: dict[str, Any], index: Any) -> Fit:
    _require_readable("The pickled fit", version)
    return _rebuild(content, index)


# Pickles name this function, so they find it at the top of the package wherever this file goes.
_unpickle_fit.__module__ = "cnls"
