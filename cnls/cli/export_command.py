"""`cnls export`."""

from pathlib import Path

from cnls.cli.inputs import Settings, input_files, method_from, problem_from, require
from cnls.output.exporting import export_sample, files_for
from cnls.results.files import check_destinations


def run(settings: Settings) -> None:
    method, path = method_from(settings), Path(require(settings, "output", "-o FILE.lp"))
    check_destinations(files_for(path), input_files(settings))
    sample, spec, _ = problem_from(settings)
    files = export_sample(sample, spec, method, path, settings.get("relaxed", False))
    print("Wrote", ", ".join(map(str, files)))
