"""`cnls export`."""

from pathlib import Path

from cnls.cli import curves
from cnls.cli.inputs import Settings, input_files, method_from, problem_from, require
from cnls.output.exporting import export_curves, export_sample, files_for
from cnls.results.files import check_destinations


def run(settings: Settings) -> None:
    method, path = method_from(settings), Path(require(settings, "output", "-o FILE.lp"))
    check_destinations(files_for(path), input_files(settings))
    relaxed = settings.get("relaxed", False)
    if curves.asked_for(settings):
        files = export_curves(*curves.ladder_from(settings)[:3], method, path, relaxed)
    else:
        files = export_sample(*problem_from(settings)[:2], method, path, relaxed)
    print("Wrote", ", ".join(map(str, files)))
