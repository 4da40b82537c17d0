"""`cnls predict`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cnls.analysis.efficiency import Stoned, saved_stoned
from cnls.analysis.scoring import in_logs, scores_of
from cnls.cli import panel_prediction
from cnls.cli.inputs import Settings, input_files, read_columns, tell
from cnls.data.categories import contextual_names, expanded
from cnls.data.reading.grid import name_key
from cnls.data.reading.levels import labels_at, shield_levels
from cnls.data.reading.table import Table
from cnls.data.sample import Flags, Floats, Sample
from cnls.errors import InputError
from cnls.models.distances import require_positive
from cnls.results import cautions
from cnls.results.curves import Quantiles
from cnls.results.distances import Distance
from cnls.results.files import check_destinations, write_files
from cnls.results.loading import read_saved
from cnls.results.prediction import require_logarithms, response_name
from cnls.results.result import Fit
from cnls.results.saved import strict_json
from cnls.results.summary import status_in_words
from cnls.results.tables import Columns, as_csv, csv_file


def run(settings: Settings) -> None:
    files = [Path(settings["output"])] if "output" in settings else []
    check_destinations(files, input_files(settings))
    saved = read_saved(settings["fit"])
    fit, stoned = saved.fit, saved_stoned(saved, settings["fit"])
    if fit.status != "optimal":
        tell(f"The saved fit is {status_in_words(fit)}.")
    sample = fit.sample
    table, x, z, ids = _new_rows(settings, sample)
    columns: Columns = {"line": table.lines.tolist(), **({"id": list(ids)} if ids else {})}
    if isinstance(fit, Distance):
        columns |= _distances(settings, fit, stoned, table, x, z)
        beyond = fit._record.beyond_data(x)
        columns["beyond_data"] = beyond.tolist()
        note = cautions.beyond_note(beyond, lambda row: f"line {table.lines[row]}", "columns")
        notes = [note] * bool(note)
        _show(settings, files, list(fit._model.netputs.names("y")), columns, stoned, notes)
        return
    how: dict[str, Any] = {"method": settings.get("method", "planes"), "outside": "nan"}
    with cautions.without_cautions():
        predicted = (
            fit.predict(x, **how) if isinstance(fit, Quantiles) else fit.predict(x, z, **how)
        )
    if isinstance(fit, Quantiles):
        columns |= {name: each.tolist() for name, each in _curves(fit, predicted, table).items()}
        fit, predicted = fit.fits[0], predicted[:, 0]  # the lowest curve is the one to warn of
    else:
        columns["predicted"] = predicted.tolist()
        if sample.log_y:
            columns["exp_predicted"] = np.exp(predicted).tolist()
    if outside := int(np.isnan(predicted).sum()):
        tell(f"{outside} rows are outside the function's domain and are left empty.")
    if stoned:
        columns |= {name: each.tolist() for name, each in _scores(stoned, predicted, table).items()}
        tell(stoned.note)
    if sample.panel:
        frontier = panel_prediction.frontier_columns(saved, predicted)
        columns |= {name: each.tolist() for name, each in frontier.items()}
        tell(panel_prediction.NOTE)
    beyond = fit.beyond_data(x)
    columns["beyond_data"] = beyond.tolist()
    _show(settings, files, sample.y_name, columns, stoned, _warnings(fit, predicted, beyond, table))


def _curves(curves: Quantiles, heights: Floats, table: Table) -> Columns:
    columns, sample = curves._named("predicted", heights), curves.sample
    if sample.log_y:
        columns |= curves._named("exp_predicted", np.exp(heights))
    y = _response(sample, table, sample.log_y)
    return columns if y is None else columns | curves._new_places(heights, y)


def _distances(
    settings: Settings, fit: Distance, stoned: Any, table: Table, x: Floats, z: Any
) -> Columns:
    if settings.get("method", "planes") != "planes":
        raise InputError("A distance function predicts from its planes only. Leave --method out.")
    if fit.direction is None:
        require_positive(replace(fit.sample, x=x, lines=table.lines))
    units = dict(zip(fit.sample.x_names, x.T, strict=True))
    scores = stoned.score(units, z=z) if stoned else {"distance": fit.predict(units, z=z)}
    if outside := int(np.isnan(scores["distance"]).sum()):
        tell(f"No scaling takes {outside} rows to the frontier, so they are left empty.")
    if stoned:
        tell(stoned.note)
    return {name: each.tolist() for name, each in scores.items()}


def _show(
    settings: Settings,
    files: list[Path],
    y: Any,
    columns: Columns,
    stoned: Stoned | None,
    warnings: list[str],
) -> None:
    for warning in warnings:
        tell(warning)
    if files:
        write_files({files[0]: csv_file(columns)})
    if settings.get("json"):
        caveat = {"note": stoned.note} if stoned else {}
        print(json.dumps(strict_json({"y": y, **columns, **caveat, "warnings": warnings})))
    elif not files:
        print(as_csv(columns), end="")


def _warnings(fit: Fit, predicted: Floats, beyond: Flags, table: Table) -> list[str]:
    def line(row: int) -> str:
        return f"line {table.lines[row]}"

    notes = cautions.beyond_note(beyond, line), cautions.impossible_note(fit, predicted, line)
    return list(filter(None, (*notes, cautions.steep_note(fit))))


def _new_rows(settings: Settings, sample: Sample) -> tuple[Table, Floats, Any, Any]:
    """Return the table, its x, its z by name with the fit's dummies, and the units' names."""
    names, levels = contextual_names(sample), dict(sample.categories)
    timed = sample.panel if sample.panel and sample.panel.trend else None
    if timed:
        names, settings = names[:-1], settings | {"period": timed.period_name}
    table, values, ids = read_columns(
        settings,
        [*sample.x_names, *names],
        lambda table: shield_levels(table, [table.find(name) for name in levels]),
    )
    x, z = values[:, : sample.m], values[:, sample.m :]
    if levels:
        labels = {name: labels_at(table, table.find(name)) for name in levels}
        z = expanded(z, names, levels, labels, lambda row: f"line {table.lines[row]}")
    if timed:
        z = np.column_stack((z, panel_prediction.new_times(timed, table)))
    return table, x, dict(zip(sample.z_names, z.T, strict=True)) or None, ids


def _scores(stoned: Stoned, predicted: Floats, table: Table) -> dict[str, Floats]:
    sample, frontier = stoned.fit.sample, stoned._shifted(predicted)
    columns = {"frontier": frontier} | ({"exp_frontier": np.exp(frontier)} if sample.log_y else {})
    y = _response(sample, table, in_logs(stoned))
    return columns if y is None else columns | scores_of(stoned, frontier, y)


def _response(sample: Sample, table: Table, logged: bool) -> Floats | None:
    """Return the new units' response if the table has it, with NaN where it is missing."""
    name = response_name(sample)
    if name_key(name) not in map(name_key, table.names):
        tell(f"{table.name} has no column {name!r}, so its units are not scored.")
        return None
    place, notes = table.find(name), list[str]()
    table.in_use = [*table.in_use, place]
    y = table.numbers(place, notes)
    if logged:
        require_logarithms(y, lambda row: f"line {table.lines[row]}")
    if missing := int(np.isnan(y).sum()):
        notes.append(f"{missing} rows have no value of {name!r} and are not scored.")
    for note in notes:
        tell(note)
    return y
