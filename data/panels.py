"""Making a sample into a panel, from each row's unit and period."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from cnls.data.labels import index_of, is_pandas, named_columns, shared_index
from cnls.data.panel_rows import PanelRows
from cnls.data.periods import times_of
from cnls.data.sample import Ints, Sample
from cnls.errors import InputError, require_choice

EFFECTS = ("fixed", "random")
TREND = "trend"
MISSING = ("", "nan", "NaT", "<NA>", "None")


def as_panel(sample: Sample, unit: Any, period: Any, effects: str, trend: bool) -> Sample:
    """Return the sample with its units and periods, and with time as its last z if `trend`."""
    require_choice("effects", effects, EFFECTS)
    if not isinstance(trend, bool | np.bool_):
        raise InputError(f"trend must be True or False, not {trend!r}.")
    name, labels = _labels(sample, unit, "unit")
    units = tuple(sorted(set(labels), key=_natural_order))
    rows = PanelRows(_places(labels, units), units, name, effects, trend=bool(trend))
    if period is not None:
        rows = _with_periods(sample, rows, period)
    _check_units(sample, rows)
    sample = replace(sample, panel=rows)
    return _with_trend(sample, rows) if trend else sample


def _labels(sample: Sample, values: Any, role: str) -> tuple[str, list[Any]]:
    """Return the column's name, and each row's label as a number or as text."""
    if sample.index is not None and index_of(values) is not None:
        shared_index({"X": sample.index.to_series(), role: values})
    columns = named_columns(values) or [(role, values)]
    name, column = columns[0]
    if len(columns) > 1 or not hasattr(column, "__len__") or isinstance(column, str):
        raise InputError(
            f"{role} must be one column with a label for each row, such as table['firm']."
        )
    if is_pandas(column) or hasattr(column, "to_series"):
        cells = column.tolist()
    else:
        array = np.asarray(column, object if isinstance(column, list | tuple) else None)
        cells = list(array[:, 0] if array.shape[1:] == (1,) else array)
    if len(cells) != sample.n:
        raise InputError(
            f"X has {sample.n} rows but {role} has {len(cells)}: give one for each observation."
        )
    labels = [_plain(cell) for cell in cells]
    for row, label in enumerate(labels):
        if label is None:
            raise InputError(
                f"Column {name!r}, {sample.where(row)}: the {role} is missing. "
                "Fill it in or drop the row."
            )
    return name, labels


def _plain(cell: Any) -> Any:
    """Return a label that can be saved, or None if it is missing."""
    if isinstance(cell, np.number | np.str_ | np.bool_):
        cell = cell.item()
    if isinstance(cell, str):
        return cell if cell.strip() else None
    if str(cell) in MISSING:
        return None
    return cell if isinstance(cell, int | float) else re.sub(r"[ T]00:00:00(\.0+)?$", "", str(cell))


def _natural_order(label: Any) -> tuple[Any, ...]:
    """Numbers first, then text in which "firm 2" comes before "firm 10"."""
    if not isinstance(label, str):
        return 0, label
    return 1, re.sub(r"\d+", lambda digits: digits[0].zfill(20), label), label


def _places(labels: list[Any], distinct: tuple[Any, ...]) -> Ints:
    place = {label: number for number, label in enumerate(distinct)}
    return np.array([place[label] for label in labels], np.int64)


def _with_periods(sample: Sample, rows: PanelRows, period: Any) -> PanelRows:
    name, labels = _labels(sample, period, "period")
    periods = tuple(dict.fromkeys(labels))
    times, kind = times_of(periods), getattr(period, "dtype", None)
    if times is None and kind is not None and getattr(kind, "ordered", False):
        order = [_plain(level) for level in kind.categories]
        times = [float(order.index(label)) for label in periods]
    if times is not None:
        periods = tuple(periods[place] for place in np.argsort(times))
    places = _places(labels, periods)
    first_row: dict[tuple[int, int], int] = {}
    for row, pair in enumerate(zip(rows.unit.tolist(), places.tolist(), strict=True)):
        if (first := first_row.setdefault(pair, row)) != row:
            raise InputError(
                f"{rows.unit_name} {rows.units[pair[0]]!r} has {name} {labels[row]!r} twice, in "
                f"{sample.where(first)} and {sample.where(row)}. Correct or drop one of them."
            )
    in_order = None if times is None else tuple(sorted(times))
    return replace(rows, period=places, periods=periods, period_name=name, times=in_order)


def _check_units(sample: Sample, rows: PanelRows) -> None:
    if len(rows.units) < 2:
        raise InputError(
            f"A panel compares units, and {rows.unit_name!r} names only one. Give at least two."
        )
    if rows.sizes.max() == 1:
        raise InputError(
            f"Every row has a different {rows.unit_name!r}, so this is no panel. Give the column "
            "that repeats over time, or use StoNED."
        )
    if (unseen := np.bincount(rows.unit, sample.weights != 0) == 0).any():
        raise InputError(
            f"Every row of {rows.unit_name} {rows.named(unseen)} has weight 0, so it cannot be "
            "scored. Drop those rows."
        )


def _with_trend(sample: Sample, rows: PanelRows) -> Sample:
    if rows.period is None:
        raise InputError("A trend needs each row's period. Give period, or leave the trend out.")
    if rows.times is None:
        raise InputError(
            f"A trend needs periods that have a place in time, and {rows.period_name!r} has "
            f"{', '.join(map(repr, rows.periods[:4]))}. Write them as numbers, as dates like "
            "2021-12-31, or like 2021Q4."
        )
    if TREND in (*sample.x_names, *sample.z_names):
        raise InputError(f"A column is already named {TREND!r}. Rename it, or leave the trend out.")
    time = np.array(rows.times)[rows.period] - rows.times[0]
    return replace(sample, z=np.column_stack((sample.z, time)), z_names=(*sample.z_names, TREND))
