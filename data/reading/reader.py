"""The one reader behind the command line and `read_table`."""

import gc
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from cnls.data.reading.delimited import WHITESPACE
from cnls.data.reading.dialect import DECIMALS, DIALECT_KEYS, Dialect
from cnls.data.reading.layout import as_table
from cnls.data.reading.left_out import MISSING_VALUE, Verdicts, listed
from cnls.data.reading.limits import within_memory
from cnls.data.reading.rows import NOTE
from cnls.data.reading.sources import Source, open_grid, source_name
from cnls.data.reading.table import Table
from cnls.data.reading.totals import judge_summaries
from cnls.data.sample import Floats
from cnls.errors import InputError
from cnls.parameters import described


@described(
    source='A file, the name of a bundled data set, or "-" for standard input.',
    columns="The columns to return, each of which must be numeric and complete; positions from 1 "
    "if the file has no header. With None, all are returned: text stays text and missing numbers "
    "are NaN.",
    sheet="A workbook's sheet, by name or number.",
    encoding="A text file's encoding.",
    delimiter="The character between a text file's fields.",
    decimal='The decimal mark: "." or ",".',
    header_line="The number of the line that names the columns, counted from 1; or 0 if "
    "there is none.",
    last_row='"keep" or "drop" a last row that may be a total.',
    drop_lines="The numbers of lines to leave out.",
    keep_lines="The numbers of lines to read as observations, whatever they look like.",
    drop_missing="Leave out the rows in which one of `columns` is missing.",
)
def read_table(
    source: Source,
    columns: Sequence[str | int] | None = None,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    last_row: str | None = None,
    drop_missing: bool = False,
    drop_lines: Sequence[int] = (),
    keep_lines: Sequence[int] = (),
) -> Any:
    """Read a table into a DataFrame indexed by line.

    A keyword left at None is worked out from the file. Whatever is left out or guessed is a
    warning, and `attrs["left_out"]` maps each line that was left out to the reason.

    Examples
    --------
    >>> cnls.data.read_table("electricity", ["Energy", "OPEX"]).shape
    (89, 2)
    """
    settings = Dialect(**{key: value for key, value in locals().items() if key in DIALECT_KEYS})
    wanted = [columns] if isinstance(columns, str) else [str(each) for each in columns or ()]
    with within_memory(source_name(source)):
        frame, notes = _read_frame(source, wanted, settings)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return frame


def _read_frame(source: Source, wanted: list[str], settings: Dialect) -> tuple[Any, list[str]]:
    import pandas as pd

    table = open_table(source, wanted, settings)
    if wanted:
        names, values = wanted, list(numeric_columns(table, wanted, settings.drop_missing).T)
    else:
        names, values = (
            table.names,
            [table.as_it_reads(place) for place in range(len(table.names))],
        )
    frame = pd.DataFrame(dict(enumerate(values)), index=pd.Index(table.lines, name="line"))
    frame.columns = pd.Index(names)
    if settings.drop_missing and not wanted:
        complete = frame.select_dtypes("number").notna().all(axis=1).to_numpy()
        _drop_incomplete(table, complete)
        frame = frame[complete]
    frame.attrs["left_out"] = dict(sorted(table.left_out.items()))
    return frame, table.notes


def numeric_columns(table: Table, wanted: Sequence[str], drop_missing: bool) -> Floats:
    """Return the wanted columns as numbers; with `drop_missing` the table loses incomplete rows."""
    places = [table.find(name) for name in wanted]
    values = table.quantities(places)
    missing = np.isnan(values)
    if missing.any() and not drop_missing:
        causes = "; ".join(
            f"column {table.names[place]!r}, {listed(table.lines[gaps])}"
            for place, gaps in zip(places, missing.T, strict=True)
            if gaps.any()
        )
        raise InputError(
            f"{table.name} has missing values: {causes}. Fill them in, or leave those rows out "
            "with --drop-missing."
        )
    complete = ~missing.any(axis=1)
    _drop_incomplete(table, complete)
    return values[complete]


def _drop_incomplete(table: Table, complete: Any) -> None:
    if complete.all():
        return
    if not complete.any():
        raise InputError(f"Every row of {table.name} has a missing value in the columns in use.")
    table.dropped = int((~complete).sum())
    table.left_out |= dict.fromkeys(table.lines[~complete].tolist(), MISSING_VALUE)
    table.notes.append(
        f"Dropped {table.dropped} of {len(complete)} rows with missing values: "
        f"{listed(table.lines[~complete])}."
    )
    table.keep(np.flatnonzero(complete).tolist())


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Rows form no cycles, and Python would search a million of them for some again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_without_collecting()
def open_table(
    source: Source, wanted: Sequence[str], dialect: Dialect, labels: Sequence[str] = ()
) -> Table:
    """Read the cells of a table's observations. The `wanted` names, and those of the columns that
    label the rows, help to find its sheet, encoding and header."""
    names = [*wanted, *labels]
    opened, verdicts = open_grid(source, names, dialect), Verdicts(set(dialect.keep_lines))
    table = as_table(opened, names, wanted, dialect, verdicts)
    table.decimal = DECIMALS.get(dialect.decimal or "")
    # Commas and spaces part the cells that programs write; a spreadsheet may group with points.
    by_program = opened.grid.delimiter in (",", WHITESPACE) and len(table.names) > 1
    table.usual_mark = "." if by_program else None
    table.in_use = [table.find(each) for each in table.rejoined(wanted)]
    used = table.in_use or range(len(table.names))
    last_line = int(table.lines[-1])
    if dialect.last_row == "keep":
        verdicts.kept.add(last_line)
    naming = table.find(table.rejoined(labels)[0]) if labels else None
    judge_summaries(table, used, naming, verdicts)
    if dialect.last_row == "drop":
        _drop_last_row(table, verdicts)
    verdicts.require_no_doubt(table.name, last_line)
    if (summaries := np.isin(table.lines, list(verdicts.left_out))).any():
        table.keep(np.flatnonzero(~summaries).tolist())
    if not len(table.lines):
        raise InputError(f"{table.name} has no rows left. {' '.join(verdicts.notices())}")
    table.left_out = verdicts.left_out
    table.notes += verdicts.notices()
    return table


def _drop_last_row(table: Table, verdicts: Verdicts) -> None:
    """Leave out the last row, and the doubtful ones right above it."""
    last = int(table.lines[-1])
    # A single note right below the data is itself the last row.
    if not (verdicts.left_out.get(last + 1) == NOTE and last + 2 not in verdicts.left_out):
        verdicts.leave_out(last, "the last row")
    for line in map(int, reversed(table.lines)):
        if verdicts.doubts.pop(line, None):
            verdicts.leave_out(line, "a doubtful row at the foot")
        if line not in verdicts.left_out:
            break
