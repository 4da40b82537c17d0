"""Writing a formulation to a model file."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cnls.data.sample import Sample
from cnls.driver.curves import GAP, checked_ladder, specs_at
from cnls.driver.entry import checked_arguments
from cnls.driver.fitting import fit_and_route
from cnls.driver.isotonic import require_isotonic_method
from cnls.driver.ladder import require_ladder
from cnls.driver.loop import as_tuples
from cnls.driver.method import Method
from cnls.driver.routes.choice import check_formulation
from cnls.driver.routes.pyomo_route import first_big_m
from cnls.driver.standardised import Standardised
from cnls.errors import InputError, require_choice
from cnls.models.distance_builder import pyomo_model
from cnls.models.distances import DistanceModel
from cnls.models.formulations.formulation import DEFAULT_BIG_M, checked_pairs, user_model
from cnls.models.formulations.size import require_model_memory
from cnls.models.spec import Spec
from cnls.parameters import described
from cnls.results.files import check_destinations, staged
from cnls.solvers.backends.passthrough import quiet_pyomo
from cnls.solvers.monitor import Round
from cnls.solvers.profiles import Profile

FORMATS = {".lp": "lp", ".nl": "nl", ".mps": "mps", ".gms": "gams"}
LONGEST_NAME = 30


@described(
    path="The file to write. Its ending sets the format: .lp, .nl (with .row and .col), "
    ".mps or .gms.",
    relaxed="Solve first, and write only the final working pairs: a small file with the "
    "same optimum.",
    tau="The quantile or expectile. A list gives the model of `cnls.quantiles`.",
    gap=f"For a list of taus. {GAP}",
)
def export(
    X: Any,
    y: Any,
    path: str | PathLike[str],
    *,
    relaxed: bool = False,
    gap: float = 0.0,
    shape: str = "concave",
    monotone: str | Sequence[str] = "increasing",
    returns: str = "variable",
    error: str = "additive",
    loss: str = "squares",
    tau: float | Sequence[float] | None = None,
    z: Any = None,
    categories: Any = None,
    weights: Any = None,
    ridge: float | Sequence[float] = 0.0,
    slope_bound: float | Sequence[float] | None = None,
    smooth: float = 0.0,
    slope_limits: Any = None,
    slope_ratios: Any = None,
    lipschitz: float | None = None,
    lasso: float | Sequence[float] = 0.0,
    epsilon: float | None = None,
    bads: Any = None,
    log_y: bool = False,
    formulation: str = "original",
    big_m: float | str = "auto",
    solver: str | Profile = "auto",
    relaxation: str = "auto",
    add: str = "auto",
    tolerance: float | None = None,
    time_limit: float | None = None,
    max_rounds: int | None = None,
    threads: int | None = None,
    progress: bool | Callable[[int, Round], None] | None = None,
    verbose: bool = False,
) -> list[Path]:
    """Write the model to a file for another solver, and return the files written.

    Examples
    --------
    >>> X, y = cnls.data.simulate(20, 2)
    >>> [file.name for file in cnls.export(X, y, "model.nl")]
    ['model.nl', 'model.row', 'model.col']
    """
    arguments = dict(locals())
    del arguments["path"], arguments["relaxed"], arguments["gap"]
    if np.iterable(tau):
        loss = "quantile" if loss == "squares" else loss
        taus, gap = checked_ladder(tau, loss, gap)
        sample, spec, method = checked_arguments(**arguments | {"loss": loss, "tau": taus[0]})
        return export_curves(sample, specs_at(spec, taus), gap, method, Path(path), relaxed)
    if gap:
        raise InputError("gap lies between curves. Give tau a list, such as [0.25, 0.5, 0.75].")
    return export_sample(*checked_arguments(**arguments), Path(path), relaxed)


def files_for(path: Path) -> list[Path]:
    require_choice("model file ending", path.suffix.lower(), FORMATS)
    labels = (".row", ".col") if path.suffix.lower() == ".nl" else ()
    return [path, *(path.with_suffix(ending) for ending in labels)]


def export_sample(
    sample: Sample, spec: Spec, method: Method, path: Path, relaxed: bool
) -> list[Path]:
    files, kind = files_for(path), FORMATS[path.suffix.lower()]
    if not spec.has_planes:
        return _export_isotonic(sample, spec, method, files, kind)
    if spec.multiplicative and kind in ("lp", "mps"):
        raise InputError(
            f"A multiplicative error is nonlinear, which .{kind} cannot hold. Export .nl or .gms."
        )
    check_formulation(sample, spec, method)
    check_destinations(files)
    data = Standardised(sample, spec)
    big_m, pairs = first_big_m(method.big_m, data.sample, DEFAULT_BIG_M), None
    if relaxed:
        point, plane = fit_and_route(sample, spec, method)[1].working_pairs()
        pairs = as_tuples((data.rows[point], data.rows[plane]))
    model = user_model(method.formulation, _with_legal_names(sample), spec, pairs, big_m)
    with staged(files) as drafts:
        _write(model, kind, drafts, nonlinear=spec.multiplicative)
    return files


def _export_isotonic(
    sample: Sample, spec: Spec, method: Method, files: list[Path], kind: str
) -> list[Path]:
    """The model holds only the pairs that it needs, so it is the same if relaxed."""
    from cnls.models.formulations.isotonic import build

    require_isotonic_method(method)
    check_destinations(files)
    with staged(files) as drafts:
        _write(build(sample, spec), kind, drafts, nonlinear=False)
    return files


def export_distance(model: DistanceModel, path: Path) -> list[Path]:
    files, kind, radial = files_for(path), FORMATS[path.suffix.lower()], model.direction is None
    if radial and kind in ("lp", "mps"):
        raise InputError(
            f"A radial model is nonlinear, which .{kind} cannot hold. Export .nl or .gms."
        )
    netputs = replace(model.netputs, sample=_with_legal_names(model.netputs.sample))
    with staged(files) as drafts:
        _write(pyomo_model(replace(model, netputs=netputs)), kind, drafts, nonlinear=radial)
    return files


def export_curves(
    sample: Sample, specs: list[Spec], gap: float, method: Method, path: Path, relaxed: bool
) -> list[Path]:
    from cnls.models.formulations.ladder import build

    files, count, n = files_for(path), len(specs), sample.n
    require_ladder(sample, specs[0], gap)
    if relaxed or method.formulation != "original":
        raise InputError(
            "Several taus are exported as problem (1) with all pairs. Leave out relaxed and "
            "formulation."
        )
    check_destinations(files)
    require_model_memory("original", count * n, sample.m, count * n * (n - 1))
    model = build(_with_legal_names(sample), specs, gap, checked_pairs(None, n))
    with staged(files) as drafts:
        _write(model, FORMATS[path.suffix.lower()], drafts, nonlinear=False)
    return files


def _with_legal_names(sample: Sample) -> Sample:
    names = legal_names(sample.x_names + sample.z_names)
    return replace(sample, x_names=names[: sample.m], z_names=names[sample.m :])


def _write(model: Any, kind: str, files: list[Path], nonlinear: bool) -> None:
    from pyomo.repn.plugins.nl_writer import NLWriter

    if kind == "nl":
        # Pyomo's own labels are also written as comments, which some readers of .nl refuse.
        with files[0].open("w", newline="") as stream:
            written = NLWriter().write(model, stream, linear_presolve=False, scale_model=False)
        labels = (written.constraints + written.objectives, written.variables)
        for file, components in zip(files[1:], labels, strict=True):
            file.write_text("".join(f"{each.name}\n" for each in components))
        return
    options: dict[str, dict[str, Any]] = {
        "gams": {"mtype": "nlp" if nonlinear else "qcp"},
        "mps": {"skip_objective_sense": True},
    }
    with quiet_pyomo():
        model.write(
            str(files[0]),
            kind,
            io_options={"symbolic_solver_labels": True, **options.get(kind, {})},
        )
    if kind == "lp":
        # SCIP does not read Pyomo's `x ^ 2`, and every reader takes `x^2`. No name holds a space.
        files[0].write_bytes(files[0].read_bytes().replace(b" ^ 2", b"^2"))


def legal_names(names: Iterable[str]) -> tuple[str, ...]:
    """Return short ASCII names, distinct in any letter case, that every format accepts."""
    legal: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")[:LONGEST_NAME]
        stem = stem if stem[:1].isalpha() else f"x{stem}"
        candidate, number = stem, 1
        while candidate.lower() in legal:
            number += 1
            candidate = f"{stem}_{number}"
        legal[candidate.lower()] = candidate
    return tuple(legal.values())
