"""The HTML page of a DEA analysis."""

from functools import partial

import numpy as np

from cnls.analysis.side_by_side import scores_of
from cnls.output.dea_study import DeaStudy
from cnls.output.page import MOST_UNITS, _figure, page_of
from cnls.plots.scores import by_rank
from cnls.results.sections import Section, columns_of
from cnls.results.tables import rows_of

MEANINGS = {
    "input": "A score is the share of its inputs with which a unit could make its outputs.",
    "output": "A score is the factor by which a unit could raise its outputs, with its inputs.",
    "directional": "A score is the number of steps in the direction from a unit to the frontier.",
}


def as_dea_page(study: DeaStudy) -> str:
    dea, model = study.dea, study.dea._model
    caption = "Efficiency: 1 over the score." if model.orientation == "output" else "The scores."
    figures = [_figure(partial(by_rank, scores_of(dea)), caption, (9.6, 3), "wide")]
    text = {
        "title": f"Efficiency analysis of {', '.join(model.units.names('y'))}",
        "model": f"{dea._in_words()}. {MEANINGS[model.orientation]}",
        "status": study.sections()[0].note,
        "tone": "warning" if dea.infeasible else "",
        "command": "dea",
    }
    return page_of(study, text, figures, _units(study))


def _units(study: DeaStudy) -> tuple[Section, str]:
    dea, columns = study.dea, columns_of(study.dea)
    peers = dea._peer_names
    shown = {"unit": dea._names, "rank": columns["rank"], "score": columns["score"]}
    shown |= columns_of(study.comparison) if study.comparison else {}
    shown["peers"] = [
        ", ".join(f"{peers[peer]} ({share:.2g})" for peer, share in mix) for mix in dea._mixes
    ]
    shown |= {name: values for name, values in columns.items() if name.startswith("slack_")}
    rows, order = rows_of(shown), np.argsort(np.asarray(dea.rank), kind="stable")
    note = "From the most efficient. The workbook and the CSV file also have the targets."
    if len(rows) > MOST_UNITS:
        note += f" These are the first {MOST_UNITS:,} of {len(rows):,}."
    return Section("Units", [rows[unit] for unit in order[:MOST_UNITS]], tuple(shown)), note
