"""The report as one HTML page that needs nothing else."""

import base64
import importlib.metadata
import io
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from cnls import plots
from cnls.analysis.side_by_side import SideBySide
from cnls.output.dea_study import DeaStudy
from cnls.output.study import Study
from cnls.plots.fits import slice_layout
from cnls.plots.panels import over_time_layout
from cnls.plots.scores import in_pairs, pairs_layout, pairs_of
from cnls.results.sections import Section, columns_of, html_table
from cnls.results.summary import model_in_words, status_in_words
from cnls.results.tables import rows_of, unit_names

MOST_UNITS = 5000


def as_page(study: Study) -> str:
    fit = study.fit
    kind = "Efficiency analysis" if study.stoned or study.panel else "Shape-constrained fit"
    title, units = f"{kind} of {fit.sample.y_name}", (_ranking if study.panel else _units)(study)
    return filled_page(study, "fit", title, model_in_words(fit), _figures(study), units)


def filled_page(
    study: Study,
    command: str,
    title: str,
    model: str,
    figures: list[str],
    table: tuple[Section, str],
) -> str:
    """`command` repeats the study, and `table` holds the units and a note on them."""
    fit = study.fit
    status = f"Status: {status_in_words(fit)}."
    if fit.status == "optimal":
        status += " The certificate below checks it over all pairs of observations."
    text = {
        "command": command,
        "title": title,
        "model": model,
        "status": status,
        "tone": "" if fit.status == "optimal" else "warning",
    }
    return page_of(study, text, figures, table)


def page_of(
    study: Study | DeaStudy, text: dict[str, str], figures: list[str], table: tuple[Section, str]
) -> str:
    """`text` has the command, title, model, status and tone."""
    (first, *others), (units, units_note) = study.sections(), table
    text = text | {
        "units_note": units_note,
        "config": study.config(),
        "version": importlib.metadata.version("cnls"),
    }
    return Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).substitute(
        {name: escape(value) for name, value in text.items()},
        notes="".join(f'<p class="note">{escape(note)}</p>' for note in study.notes),
        sections="".join(map(_section, [replace(first, note=""), *others])),
        figures="".join(_comparison_figures(study.comparison) + figures),
        units=html_table(units),
    )


def with_compared(study: Study, shown: list[str]) -> list[str]:
    """Put the methods' scores side by side, after the rank."""
    compared = list(columns_of(study.comparison)) if study.comparison else []
    rest = [name for name in shown if name != "rank" and f"stoned_{name}" not in compared]
    return ["rank"] * ("rank" in shown) + compared + rest


def _comparison_figures(comparison: SideBySide | None) -> list[str]:
    if not (comparison and pairs_of(comparison)):
        return []
    rows, columns = pairs_layout(comparison)
    caption = "Each unit under two methods. On the dashed line they agree."
    size, style = ((3.2 * columns, 3 * rows), "wide") if columns > 1 else ((5, 3.4), "")
    return [_figure(partial(in_pairs, comparison), caption, size, style)]


def _section(section: Section) -> str:
    note = f'<p class="note">{escape(section.note)}</p>' if section.note else ""
    table = f'<div class="scroll">{html_table(section)}</div>'
    return f"<section><h2>{escape(section.title)}</h2>{note}{table}</section>"


def _ranking(study: Study) -> tuple[Section, str]:
    columns, note = study.ranking(), "From the most efficient."
    rows = [(str(name), *rest) for name, *rest in rows_of(columns)]
    if len(rows) > MOST_UNITS:
        note += f" The first {MOST_UNITS:,} of {len(rows):,}; the workbook and units.csv have all."
    return Section("Units", rows[:MOST_UNITS], tuple(columns)), note


def _units(study: Study) -> tuple[Section, str]:
    columns, fit = study.columns(), study.fit
    order, note = np.arange(fit.n), "In the order of the data."
    shown = [fit.sample.y_name, "fitted", "residual"]
    shown[0] += "_data" * (shown[0] + "_data" in columns)
    if study.stoned and not np.isnan(columns["rank"]).any():
        order, note = np.argsort(columns["rank"], kind="stable"), "From the most efficient."
        shown = ["rank", "efficiency", "inefficiency", *shown, "frontier"]
    shown = with_compared(study, shown) + ["adjustment"] * bool(study.hedonic)
    costs = list(columns_of(study.abatement)) if study.abatement else []
    shown += costs
    note += " The columns from tau on are abatement costs, with their ranges." * bool(costs)
    if study.hedonic:
        note += f" Adjustments: {study.hedonic.note}"
    if fit.n > MOST_UNITS:
        note += f" The first {MOST_UNITS:,} of {fit.n:,}; the workbook and the CSV file have all."
    order, names = order[:MOST_UNITS], unit_names(fit)
    table = {"": [names[row] for row in order]} | {name: columns[name][order] for name in shown}
    heads = (name.removeprefix("abatement_") if name in costs else name for name in shown)
    return Section("Units", rows_of(table), ("unit", *heads)), note


def _figures(study: Study) -> list[str]:
    fit = study.fit
    draw = partial(plots.function, fit, stoned=study.stoned)
    if fit.m > 2:
        rows, columns = slice_layout(fit.m)
        caption = (
            "The fit along each input, the others at their medians, with the residuals around it."
        )
        figures = [_figure(draw, caption, (3.2 * columns, 2.7 * rows), "wide")]
    else:
        figures = [_figure(draw, "The fitted function and the data.", (5, 4))]
    if scored := study.panel or study.stoned:
        figures.append(_figure(partial(plots.efficiency, scored), "Efficiency scores."))
    if study.hedonic:
        figures.append(_figure(partial(plots.adjustments, study.hedonic), "Adjustments."))
    if fit.tuning:
        caption = "The penalties that were tried. Only a clear gain displaces a moderate smooth."
        figures.append(_figure(partial(plots.tuning, fit), caption))
    figures.append(_figure(partial(plots.residuals, fit), "Residuals against fitted values."))
    if fit.spec.has_planes:
        figures.append(_figure(partial(plots.convergence, fit), "How the solver converged."))
    if panel := study.panel:
        size, caption = over_time_layout(panel)[1], "Each unit over time, from the most efficient."
        figures.append(_figure(partial(plots.over_time, panel), caption, size, "wide"))
    return figures


def _figure(
    draw: Callable[..., Any], caption: str, size: tuple[float, float] = (5, 3.4), style: str = ""
) -> str:
    from matplotlib.figure import Figure

    figure, image = Figure(size, layout="constrained"), io.BytesIO()
    draw(ax=figure.add_subplot())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the tables still show such a name in full
        figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
    picture = f'<img alt="{caption}" src="{source}">'
    return f'<figure class="{style}">{picture}<figcaption>{caption}</figcaption></figure>'
