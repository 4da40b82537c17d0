"""`cnls predict`."""

import json
from pathlib import Path

import numpy as np

from cnls.cli.inputs import Settings, input_files, read_columns, tell
from cnls.results.files import check_destinations, write_files
from cnls.results.loading import load
from cnls.results.saved import strict_json
from cnls.results.summary import status_in_words
from cnls.results.tables import Columns, as_csv, csv_file


def run(settings: Settings) -> None:
    files = [Path(settings["output"])] if "output" in settings else []
    check_destinations(files, input_files(settings))
    fit = load(settings["fit"])
    if fit.status != "optimal":
        tell(f"The saved fit is {status_in_words(fit)}.")
    sample = fit.sample
    table, values, ids = read_columns(settings, [*sample.x_names, *sample.z_names])
    x, z = values[:, : fit.m], values[:, fit.m :] if sample.z_names else None
    predicted = fit.predict(x, z, method=settings.get("method", "planes"), outside="nan")
    if outside := int(np.isnan(predicted).sum()):
        tell(f"{outside} rows are outside the function's domain and are left empty.")
    columns: Columns = {"line": table.lines.tolist(), **({"id": list(ids)} if ids else {})}
    columns["predicted"] = predicted.tolist()
    if sample.log_y:
        columns["exp_predicted"] = np.exp(predicted).tolist()
    if files:
        write_files({files[0]: csv_file(columns)})
    if settings.get("json"):
        print(json.dumps(strict_json({"y": sample.y_name, **columns})))
    elif not files:
        print(as_csv(columns), end="")
