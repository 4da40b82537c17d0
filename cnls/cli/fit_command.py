"""`cnls fit`."""

import json
from pathlib import Path

from cnls.cli.inputs import Settings, input_files, method_from, problem_from
from cnls.driver import fit_sample
from cnls.errors import NotCertifiedError
from cnls.output.files import check_destinations, write_files
from cnls.output.saved import as_json, strict_json
from cnls.output.summary import as_text, fit_sections
from cnls.output.tables import csv_file, observation_columns
from cnls.solvers.streams import stdout_to


def run(settings: Settings) -> None:
    method = method_from(settings)
    files = (
        [Path(settings["out"], name) for name in ("fit.json", "observations.csv")]
        if "out" in settings
        else []
    )
    check_destinations(files, input_files(settings))
    sample, spec, table = problem_from(settings)
    failure = None
    try:
        with stdout_to(2):
            fit = fit_sample(sample, spec, method)
    except NotCertifiedError as error:
        fit, failure = error.fit, error
    figures = fit.to_dict() | {"dropped": table.dropped}
    print(json.dumps(strict_json(figures)) if settings.get("json") else as_text(fit_sections(fit)))
    if files:
        write_files({files[0]: as_json(fit), files[1]: csv_file(observation_columns(fit))})
    if failure:
        raise failure
