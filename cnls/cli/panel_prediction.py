"""What `cnls predict` needs for a panel's fit: each new row's time, and the best unit's level."""

import numpy as np

from cnls.analysis.panels import Panel, frontier_side
from cnls.data.categories import level_of
from cnls.data.panel_rows import PanelRows
from cnls.data.periods import times_of
from cnls.data.reading.levels import labels_at
from cnls.data.reading.table import Table
from cnls.data.sample import Floats
from cnls.errors import InputError
from cnls.results.loading import Saved

NOTE = (
    "The fit is a panel's: predicted is for its average unit, and any frontier for its best. "
    "One row is too noisy to score a unit, so to rank new units, fit the panel with them."
)


def new_times(rows: PanelRows, table: Table) -> Floats:
    """Return each row's time since the fit's first period."""
    assert rows.times is not None
    labels, known = labels_at(table, table.find(rows.period_name)), map(level_of, rows.periods)
    times = dict(zip(known, rows.times, strict=True))
    if new := [label for label in dict.fromkeys(labels) if label not in times]:
        if (found := times_of([*times, *new])) is None:
            odd = next((label for label in new if times_of([*times, label]) is None), new[-1])
            raise InputError(
                f"The trend has no time for {rows.period_name} {odd!r}, on line "
                f"{table.lines[labels.index(odd)]}. Write it like {rows.periods[0]!r}."
            )
        times = dict(zip([*times, *new], found, strict=True))
    return np.array([times[label] for label in labels]) - next(iter(times.values()))


def frontier_columns(saved: Saved, predicted: Floats) -> dict[str, Floats]:
    """Return the frontier, if the file says on which side of the fit it lies."""
    if "panel" not in saved.parts:
        return {}
    panel = Panel(saved.fit, frontier_side(saved.fit.spec, saved.parts["panel"].get("frontier")))
    frontier = panel._shifted(predicted, panel._best_level)
    in_units = {"exp_frontier": np.exp(frontier)} if saved.fit.sample.log_y else {}
    return {"frontier": frontier, **in_units}
