"""The report of a distance function as one HTML page."""

from functools import partial

import numpy as np

from cnls import plots
from cnls.output.distance_study import DistanceStudy
from cnls.output.page import MOST_UNITS, _figure, filled_page, with_compared
from cnls.plots.distances import distances
from cnls.results.distance_summary import model_in_words
from cnls.results.sections import Section
from cnls.results.tables import rows_of, unit_names


def as_distance_page(study: DistanceStudy) -> str:
    fit = study.fit
    kind = "Efficiency analysis" if study.stoned else "Distance function"
    figures = [_figure(partial(distances, fit), "Each unit's distance, against its size.")]
    if study.stoned:
        figures.append(_figure(partial(plots.efficiency, study.stoned), "Efficiency scores."))
    figures.append(_figure(partial(plots.convergence, fit), "How the solver converged."))
    title = f"{kind} of {', '.join(fit._model.netputs.names('y'))}"
    return filled_page(study, "distance", title, model_in_words(fit), figures, _units(study))


def _units(study: DistanceStudy) -> tuple[Section, str]:
    columns, fit = study.columns(), study.fit
    order, note, shown = np.arange(fit.n), "In the order of the data.", ["distance"]
    distance = columns["distance"]  # a unit on the frontier is shown at 0, not at its rounding
    columns["distance"] = np.where(np.abs(distance) > 1e-7 * np.abs(distance).max(), distance, 0.0)
    if study.stoned and not np.isnan(columns["rank"]).any():
        order, note = np.argsort(columns["rank"], kind="stable"), "From the most efficient."
        shown = ["rank", "efficiency", "inefficiency", *shown]
    shown = with_compared(study, shown)
    if fit.n > MOST_UNITS:
        note += f" The first {MOST_UNITS:,} of {fit.n:,}."
    note += " The workbook and the CSV file have every unit, with its shadow prices."
    order, names = order[:MOST_UNITS], unit_names(fit)
    table = [[names[row] for row in order], *(columns[name][order] for name in shown)]
    table += list(fit.sample.x[order].T)
    rows = rows_of({str(place): each for place, each in enumerate(table)})
    return Section("Units", rows, ("unit", *shown, *fit.sample.x_names)), note
