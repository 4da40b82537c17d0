"""Running a study from the command line: its files, and what it prints."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from cnls.cli.inputs import Settings, input_files
from cnls.data.reading.table import Table
from cnls.errors import CnlsError, InputError
from cnls.output.dea_study import DeaStudy
from cnls.output.reporting import check_report, render
from cnls.output.study import Study
from cnls.results.files import check_destinations, write_files
from cnls.results.saved import strict_json
from cnls.results.sections import as_text
from cnls.results.tables import csv_file
from cnls.solvers.streams import stdout_to

Writer = Callable[[Any], str | bytes]  # of a Study or a DeaStudy
LEFT_OUT = "left_out.csv"


def writers_for(settings: Settings) -> list[tuple[Path, Writer]]:
    """Return the files to write, having checked that each can be."""
    writers: list[tuple[Path, Writer]] = []
    if "out" in settings:
        writers.append((Path(settings["out"], "fit.json"), lambda study: study.saved()))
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
    return with_reports(writers, settings)


def with_reports(
    writers: list[tuple[Path, Writer]], settings: Settings
) -> list[tuple[Path, Writer]]:
    """Add the page and the workbook, and check that every file can be written."""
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


def present(
    settings: Settings,
    table: Table,
    writers: list[tuple[Path, Writer]],
    study_of: Callable[..., Study],
    fit: Callable[[], Any],
    analyse: Callable[[Study, Settings], None],
) -> None:
    """Fit and analyse, then write the files and print the result."""
    study, failure = None, None
    account: Settings = {"notes": table.notes, "left_out": dict(sorted(table.left_out.items()))}
    try:
        with stdout_to(2):
            study = study_of(fit(), **account)
            analyse(study, settings)
    except (Exception, KeyboardInterrupt) as error:
        # Whatever was finished is still shown and saved.
        if study and writers and isinstance(error, CnlsError):
            paths = ", ".join(str(path) for path, _ in writers)
            error.args = (f"{error} The fit itself is saved: {paths}.",)
        if study is None and (best := getattr(error, "fit", None)):
            study = study_of(best, **account)
        if study is None:
            raise
        failure = error
    write_and_print(study, settings, table, writers)
    if failure:
        raise failure


def write_and_print(
    study: Study | DeaStudy, settings: Settings, table: Table, writers: list[tuple[Path, Writer]]
) -> None:
    if not table.left_out:  # an empty list is written only to replace an older one
        writers = [each for each in writers if each[0].name != LEFT_OUT or each[0].exists()]
    try:
        write_files({path: writer(study) for path, writer in writers})
    finally:
        left_out = [{"line": line, "reason": reason} for line, reason in study.left_out.items()]
        figures = strict_json(study.to_dict() | {"dropped": table.dropped, "left_out": left_out})
        print(json.dumps(figures) if settings.get("json") else as_text(study.sections()))
