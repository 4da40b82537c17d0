"""Tables with one row an observation, and CSV that is safe to open in a spreadsheet."""

import csv
import io
from typing import TYPE_CHECKING, Any

import numpy as np

from cnls.data.categories import level_columns
from cnls.data.sample import Sample

if TYPE_CHECKING:
    from cnls.results.result import Fit

Columns = dict[str, Any]


def observation_columns(fit: "Fit", extra: Columns | None = None) -> Columns:
    """Return the data and the results."""
    sample = fit.sample
    results = {"fitted": np.asarray(fit.fitted), "residual": np.asarray(fit.residuals)}
    if fit.spec.has_planes:
        results["alpha"], beta = np.asarray(fit.alpha), np.asarray(fit.beta)
        results |= {f"beta_{name}": beta[:, p] for p, name in enumerate(sample.x_names)}
    return beside_data(sample, results | (extra or {}), response=True)


def beside_data(sample: Sample, results: Columns, response: bool = False) -> Columns:
    """Put the labels and data before the results. A data column named like one gains "_data"."""
    labels: Columns = {}
    if sample.lines is not None:
        labels["line"] = sample.lines
    if sample.ids is not None:
        labels["id"] = list(sample.ids)
    if panel := sample.panel:
        labels["unit"] = [panel.units[place] for place in panel.unit]
        if panel.period is not None:
            labels["period"] = [panel.periods[place] for place in panel.period]
    data: list[tuple[str, Any]] = [(sample.y_name, sample.y)] * response
    data += zip(sample.x_names + sample.z_names, [*sample.x.T, *sample.z.T], strict=True)
    data += level_columns(sample).items()
    if (sample.weights != 1).any():
        data.append(("weight", sample.weights))
    for name, values in data:
        while name in labels or name in results:
            name += "_data"
        labels[name] = values
    return labels | results


def unit_names(fit: "Fit") -> list[str]:
    return row_names(fit.sample)


def row_names(sample: Sample) -> list[str]:
    """Name each row by its id, or else its label in the index, its line or its number."""
    if sample.ids is not None:
        return list(sample.ids)
    if sample.index is not None:
        return [str(label) for label in sample.index]
    return [sample.where(row) for row in range(sample.n)]


def with_index(sample: Sample, columns: Columns) -> Columns:
    """Put a pandas index first, unless the rows have ids."""
    has_index = sample.index is not None and "id" not in columns
    return {"id": row_names(sample)} | columns if has_index else columns


def rows_of(columns: Columns) -> list[tuple[Any, ...]]:
    lists = (
        each if isinstance(each, list) else np.asarray(each).tolist() for each in columns.values()
    )
    return list(zip(*lists, strict=True))


def csv_cell(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and (
        value[:1] in ("\t", "\r") or value.lstrip()[:1] in tuple("=+-@")
    ):
        return f"'{value}"
    return "" if value != value else value


def as_csv(columns: Columns) -> str:
    text = io.StringIO()
    for row in [tuple(columns), *rows_of(columns)]:
        # A spreadsheet set to semicolons or tabs would split unquoted text there.
        risky = any(isinstance(cell, str) and set(cell) & set(";\t\r") for cell in row)
        quoting: Any = csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
        csv.writer(text, lineterminator="\n", quoting=quoting).writerow(map(csv_cell, row))
    return text.getvalue()


def csv_file(columns: Columns) -> bytes:
    """Excel reads a file as UTF-8 only if it has a byte-order mark."""
    text = as_csv(columns)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
