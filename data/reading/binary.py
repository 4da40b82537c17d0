"""Excel workbooks, Stata files and Parquet files."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from typing import Any

from cnls.data.reading.grid import SAMPLE_ROWS, Grid, is_filled, names_found
from cnls.data.reading.limits import require_size
from cnls.data.reading.numbers import is_number
from cnls.errors import CnlsError, InputError, missing_extra, unknown

UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed",
    b"%PDF": "a PDF document",
}


def kind_of(raw: bytes, name: str) -> str:
    """Tell the format from the first bytes, since standard input has no file name."""
    for start, description in UNSUPPORTED.items():
        if raw.startswith(start):
            raise InputError(f"{name} is {description}. Save the table as plain .xlsx or CSV.")
    if raw.startswith(b"PK\x03\x04"):
        return "xlsx"
    if raw.startswith(b"PAR1\x15") or (raw.startswith(b"PAR1") and raw.endswith(b"PAR1")):
        return "parquet"
    old_stata = len(raw) > 4 and 102 <= raw[0] <= 115 and raw[1:3] in (b"\x01\x01", b"\x02\x01")
    return "stata" if old_stata or raw.startswith(b"<stata_dta>") else "text"


@contextmanager
def _reading(name: str, what: str) -> Iterator[None]:
    """These libraries raise all kinds of errors on a damaged file, and warn about styles."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (CnlsError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{name} cannot be read as {what} ({error}). Save it again, or as CSV."
        ) from None


def read_workbook(raw: bytes, name: str, sheet: str | int | None, wanted: Sequence[str]) -> Grid:
    import openpyxl

    with _reading(name, "an .xlsx workbook"):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            require_size(
                f"{name}, unpacked,", size=sum(part.file_size for part in archive.filelist)
            )
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        grid, widest = Grid([], []), 0
        for line, row in _filled_rows(_choose_sheet(book.worksheets, name, sheet, wanted)):
            grid.rows.append(row)
            grid.lines.append(line)
            widest = max(widest, len(row))
            require_size(name, rows=len(grid.rows), columns=widest)
        return grid


def _filled_rows(sheet: Any) -> Iterator[tuple[int, Sequence[Any]]]:
    sheet.reset_dimensions()  # some programs store wrong ones, which would cut the table short
    rows = enumerate(sheet.iter_rows(min_row=1, values_only=True), start=1)
    return ((line, row) for line, row in rows if any(map(is_filled, row)))


def _choose_sheet(sheets: list[Any], name: str, choice: Any, wanted: Sequence[str]) -> Any:
    titles = [sheet.title for sheet in sheets]
    if choice is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == str(choice).strip().casefold():
                return sheet
        if str(choice).isdecimal() and 1 <= int(choice) <= len(sheets):
            return sheets[int(choice) - 1]
        raise unknown("sheet", choice, titles, f" in {name}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    tops = {each: [row for _, row in islice(_filled_rows(each), SAMPLE_ROWS)] for each in visible}
    found = {
        each: (
            max(names_found(row, wanted) for row in top),
            any(any(map(is_number, row)) for row in top),
        )
        for each, top in tops.items()
        if top
    }
    best = [each for each, count in found.items() if count == max(found.values())]
    if len(best) > 1:
        listed = ", ".join(repr(sheet.title) for sheet in best)
        raise InputError(f"{name} has several sheets with data: {listed}. Choose one with --sheet.")
    return (best or sheets)[0]


def read_stata(raw: bytes, name: str) -> Grid:
    import pandas as pd

    with _reading(name, "a Stata file"):
        frame = pd.read_stata(io.BytesIO(raw), convert_categoricals=False)
    require_size(name, rows=len(frame), columns=frame.shape[1])
    cells = frame.astype(object).where(frame.notna(), None)
    return _with_header(list(frame.columns), [cells[column].tolist() for column in frame.columns])


def read_parquet(raw: bytes, name: str) -> Grid:
    try:
        import pyarrow.parquet as parquet
    except ImportError:
        raise missing_extra("Reading Parquet", "pyarrow", "parquet") from None
    with _reading(name, "a Parquet file"):
        file = parquet.ParquetFile(io.BytesIO(raw))
        require_size(name, rows=file.metadata.num_rows, columns=file.metadata.num_columns)
        table = file.read(use_threads=False)
        columns = [
            [float(cell) if isinstance(cell, Decimal) else cell for cell in column.to_pylist()]
            for column in table.columns
        ]
    return _with_header(table.column_names, columns)


def _with_header(names: list[str], columns: list[list[Any]]) -> Grid:
    """Number the observations from 1, as Stata does, with the names as line 0."""
    rows: list[Sequence[Any]] = [names, *zip(*columns, strict=True)]
    return Grid(rows, list(range(len(rows))))
