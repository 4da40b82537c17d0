"""The report of curves that do not cross as one HTML page."""

from functools import partial

from cnls import plots
from cnls.output.curves_study import CurvesStudy
from cnls.output.page import MOST_UNITS, _figure, filled_page
from cnls.plots.fits import slice_layout
from cnls.results.curves_summary import curves_in_words
from cnls.results.sections import Section
from cnls.results.tables import rows_of, unit_names


def as_curves_page(study: CurvesStudy) -> str:
    curves, sample = study.fit, study.fit.sample
    draw, (rows, columns) = partial(plots.quantiles, curves), slice_layout(sample.m)
    if sample.m == 1:
        figure = _figure(draw, "The curves and the data.")
    else:
        caption = (
            "The curves along each input, the others at their medians. Each unit is drawn at its "
            "own place between them."
        )
        figure = _figure(draw, caption, (9.6, 9.6 / columns * 0.8 * rows), "wide")
    figures = [figure, _figure(partial(plots.convergence, curves), "How the solver converged.")]
    title = f"{curves.fits[0].spec.loss.capitalize()} curves of {sample.y_name}"
    return filled_page(study, "fit", title, curves_in_words(curves), figures, _units(study))


def _units(study: CurvesStudy) -> tuple[Section, str]:
    curves, sample, note = study.fit, study.fit.sample, "In the order of the data."
    places, heights = curves._places(curves._heights, sample.y), curves._heights
    columns = [unit_names(curves), sample.y, *places.values(), *heights.T]
    header = ("unit", sample.y_name, *places, *curves._named("fitted", heights))
    if curves.n > MOST_UNITS:
        note += f" The first {MOST_UNITS:,} of {curves.n:,}."
    note += " The workbook and the CSV file have every unit, with each curve's slopes."
    rows = rows_of({str(place): each[:MOST_UNITS] for place, each in enumerate(columns)})
    return Section("Units", rows, header), note
