"""`cnls dea`."""

from pathlib import Path

from cnls.analysis.envelopment.entry import envelop
from cnls.analysis.envelopment.model import checked_model
from cnls.cli import options
from cnls.cli.inputs import Settings
from cnls.cli.netputs import netputs_from
from cnls.cli.studies import LEFT_OUT, Writer, with_reports, write_and_print
from cnls.data.netputs import Netputs
from cnls.errors import InputError
from cnls.output.dea_study import DeaStudy
from cnls.results.tables import csv_file

# These pick lines or a sheet of the data's file, so they do not hold for the reference's.
OF_ONE_FILE = ("sheet", "header_line", "drop_lines", "keep_lines")


def run(settings: Settings) -> None:
    writers = _writers(settings)
    units, table = netputs_from(settings)
    choices = options.chosen(settings, options.DEA)
    model = checked_model(units, reference=_reference(settings), **choices)
    repeated = (options.DATA, options.ID, options.REFERENCE, *options.READING)
    study = DeaStudy(
        envelop(model),
        settings=options.chosen(settings, repeated),
        notes=table.notes,
        left_out=dict(sorted(table.left_out.items())),
    )
    write_and_print(study, settings, table, writers)


def _reference(settings: Settings) -> Netputs | None:
    if "reference" not in settings:
        return None
    shared = {name: value for name, value in settings.items() if name not in OF_ONE_FILE}
    try:
        return netputs_from(shared | {"data": settings["reference"]})[0]
    except InputError as error:
        raise InputError(f"In --reference: {error}") from None


def _writers(settings: Settings) -> list[tuple[Path, Writer]]:
    tables: dict[str, Writer] = {
        "observations.csv": lambda study: csv_file(study.columns()),
        "peers.csv": lambda study: csv_file(study.peer_columns()),
        LEFT_OUT: lambda study: csv_file(study.left_out_columns()),
    }
    names = tables if "out" in settings else {}
    return with_reports([(Path(settings["out"], name), tables[name]) for name in names], settings)
