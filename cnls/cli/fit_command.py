"""`cnls fit`."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

from cnls.analysis import abating, efficiency, folds, panels, pricing, resampling
from cnls.analysis.parallel import Workers
from cnls.analysis.tuning import tune_sample
from cnls.cli import labels, options
from cnls.cli.inputs import Settings, input_files, method_from, problem_from
from cnls.data.sample import Sample
from cnls.driver.fitting import fit_sample
from cnls.driver.method import Method
from cnls.errors import CnlsError, InputError
from cnls.models.spec import Spec
from cnls.output.reporting import check_report, render
from cnls.output.study import Study
from cnls.output.workbook import require_room
from cnls.results.files import check_destinations, write_files
from cnls.results.result import Fit
from cnls.results.saved import strict_json
from cnls.results.sections import as_text
from cnls.results.tables import csv_file
from cnls.solvers.streams import stdout_to

Writer = Callable[[Study], str | bytes]
LEFT_OUT = "left_out.csv"


def run(settings: Settings) -> None:
    labels.check_panel_settings(settings)
    method, writers = method_from(settings), _writers(settings)
    sample, spec, table = problem_from(settings)
    _check_analyses(settings, sample, spec)
    if not table.left_out:  # an empty list is written only to replace an older one
        writers = [each for each in writers if each[0].name != LEFT_OUT or each[0].exists()]
    study, failure = None, None
    account: Settings = {"notes": table.notes, "left_out": dict(sorted(table.left_out.items()))}
    repeated = options.chosen(
        settings, (options.DATA, *options.COLUMNS, *options.READING, options.SEED)
    )
    try:
        with stdout_to(2):
            study = Study(_fit(sample, spec, method, settings), settings=repeated, **account)
            _analyse(study, settings)
    except (Exception, KeyboardInterrupt) as error:
        # Whatever was finished is still shown and saved.
        if study and writers and isinstance(error, CnlsError):
            paths = ", ".join(str(path) for path, _ in writers)
            error.args = (f"{error} The fit itself is saved: {paths}.",)
        if study is None and (fit := getattr(error, "fit", None)):
            study = Study(fit, settings=repeated, **account)
        if study is None:
            raise
        failure = error
    try:
        write_files({path: writer(study) for path, writer in writers})
    finally:
        left_out = [{"line": line, "reason": reason} for line, reason in study.left_out.items()]
        figures = strict_json(study.to_dict() | {"dropped": table.dropped, "left_out": left_out})
        print(json.dumps(figures) if settings.get("json") else as_text(study.sections()))
    if failure:
        raise failure


def _fit(sample: Sample, spec: Spec, method: Method, settings: Settings) -> Fit:
    if not settings.get("tune"):
        return fit_sample(sample, spec, method)
    many = options.chosen(settings, (*options.WORKERS, options.SEED))
    return tune_sample(sample, spec, method, settings.get("tune_folds"), **many)


def _writers(settings: Settings) -> list[tuple[Path, Writer]]:
    """Return the files to write, having checked that each can be."""
    writers: list[tuple[Path, Writer]] = []
    if "out" in settings:
        writers.append((Path(settings["out"], "fit.json"), Study.saved))
        writers.append(
            (Path(settings["out"], "observations.csv"), lambda study: csv_file(study.columns()))
        )
        writers.append(
            (
                Path(settings["out"], LEFT_OUT),
                lambda study: csv_file(study.left_out_columns()),
            )
        )
    if "out" in settings and "unit" in settings:
        writers.append(
            (Path(settings["out"], "units.csv"), lambda study: csv_file(study.ranking()))
        )
    for name in ("report", "excel"):
        if name in settings:
            path = Path(settings[name])
            if name == "excel" and path.suffix.lower() != ".xlsx":
                raise InputError(f"--excel writes a workbook: name it .xlsx, not {path.name}.")
            writers.append((path, partial(render, path=path)))
    check_destinations([path for path, _ in writers], input_files(settings))
    for name in {"report", "excel"} & set(settings):
        check_report(Path(settings[name]))
    return writers


def _stoned_choices(settings: Settings) -> tuple[str | None, str, str]:
    return settings.get("frontier"), settings["stoned"], settings.get("distribution", "half-normal")


def _check_analyses(settings: Settings, sample: Sample, spec: Spec) -> None:
    """Refuse before the solve what would be refused after it."""
    for name, needed in (
        ("frontier", "unit" if sample.panel else "stoned"),
        ("distribution", "stoned"),
        ("level", "bootstrap"),
        ("prices", "abatement"),
        ("abatement_taus", "abatement"),
        ("tune_folds", "tune"),
    ):
        if name in settings and settings.get(needed, False) is False:
            flag = options.options_of("fit")[name].flag
            raise InputError(f"{flag} has no effect without --{needed}. Add that, or remove it.")
    if "stoned" in settings:
        efficiency.check_choices(spec, *_stoned_choices(settings))
    if sample.panel:
        panels.frontier_side(spec, settings.get("frontier"))
    if "bootstrap" in settings:
        resampling.check_settings(
            settings["bootstrap"],
            settings.get("level", 0.95),
            settings.get("seed", 0),
            settings.get("stoned"),
        )
    if settings.get("abatement"):
        abating.checked_settings(sample, spec, *map(settings.get, ("prices", "abatement_taus")))
    folds.check_folds(settings.get("cv"), sample)
    Workers(**options.chosen(settings, options.WORKERS))
    if "excel" in settings:
        require_room(sample.n)


def _analyse(study: Study, settings: Settings) -> None:
    many = options.chosen(settings, (*options.WORKERS, options.SEED, options.PROGRESS))
    if "stoned" in settings:
        study.stoned = efficiency.stoned(study.fit, *_stoned_choices(settings))
    if "unit" in settings:
        side = panels.frontier_side(study.fit.spec, settings.get("frontier"))
        study.panel = panels.Panel(study.fit, side)
    if "cv" in settings or settings.get("hedonic", settings.get("log_y") and not study.panel):
        # First without the folds, so that this much is kept if their refits fail.
        study.hedonic = pricing.hedonic(study.fit, stoned=study.stoned)
    if "cv" in settings:
        study.hedonic = pricing.hedonic(
            study.fit, stoned=study.stoned, folds=settings["cv"], **many
        )
    if settings.get("abatement"):
        prices, taus = settings.get("prices"), settings.get("abatement_taus")
        study.abatement = abating.abatement(study.fit, prices, taus=taus)
    if "bootstrap" in settings:
        study.bootstrap = resampling.bootstrap(
            study.fit,
            settings["bootstrap"],
            stoned=study.stoned,
            level=settings.get("level", 0.95),
            **many,
        )
