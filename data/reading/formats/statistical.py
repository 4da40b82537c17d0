"""Stata, SPSS, SAS and Parquet files."""

import io
from collections.abc import Sequence
from decimal import Decimal
from typing import IO, Any

from cnls.data.reading import limits
from cnls.data.reading.formats.columnar import as_grid, with_labels
from cnls.data.reading.formats.kinds import library, reading
from cnls.data.reading.grid import Grid

READSTAT = {"sav": "an SPSS file", "xport": "a SAS transport file", "sas7bdat": "a SAS file"}
CHUNK_CELLS = 1_000_000


def read_stata(stream: IO[bytes], name: str, wanted: Sequence[str]) -> Grid:
    import pandas as pd

    def opened(rows: int) -> Any:
        stream.seek(0)
        return pd.read_stata(stream, convert_categoricals=False, chunksize=rows)

    def load(places: list[int]) -> list[list[Any]]:
        columns: list[list[Any]] = [[] for _ in places]
        with opened(1 + CHUNK_CELLS // len(names)) as reader:
            for chunk in reader:
                for column, place in zip(columns, places, strict=True):
                    cells = chunk.iloc[:, place]
                    column += cells.astype(object).where(cells.notna(), None).tolist()
        return [
            with_labels(column, labels[place], names[place], wanted)
            for column, place in zip(columns, places, strict=True)
        ]

    with reading(name, "a Stata file"):
        with opened(1) as reader:
            names = list(reader.variable_labels())
            # pandas has no public word for the number of rows, or for a column's set of labels.
            rows, label_names = reader._nobs, reader._lbllist
            limits.require_size(name, rows=rows, columns=len(names))
            types = reader.read(min(rows, 1)).dtypes
            labels = [reader.value_labels().get(each, {}) for each in label_names]
        textual = [place for place, kind in enumerate(types) if kind.kind == "O" or labels[place]]
        return as_grid(name, names, rows, textual, load, wanted)


def read_spss_or_sas(stream: IO[bytes], name: str, kind: str, wanted: Sequence[str]) -> Grid:
    read = getattr(library("pyreadstat", READSTAT[kind]), f"read_{kind}")

    def parsed(**options: Any) -> Any:
        stream.seek(0)
        try:
            return read(stream, output_format="dict", **options)
        except UnicodeError:  # a transport file does not say which code page it has
            stream.seek(0)
            return read(stream, output_format="dict", encoding="WINDOWS-1252", **options)

    def load(places: list[int]) -> list[list[Any]]:
        chosen = [names[place] for place in places]
        columns, _ = parsed(usecols=chosen)
        return [
            with_labels(list(columns[each]), labels.get(each, {}), each, wanted) for each in chosen
        ]

    with reading(name, READSTAT[kind]):
        _, about = parsed(metadataonly=True)
        names, labels, rows = about.column_names, about.variable_value_labels, about.number_rows
        if rows is None or rows < 0:
            rows = stream.seek(0, io.SEEK_END) // sum(about.variable_storage_width.values())
        types = about.readstat_variable_types
        textual = [p for p, each in enumerate(names) if types[each] == "string" or each in labels]
        return as_grid(name, names, rows, textual, load, wanted)


def read_parquet(stream: IO[bytes], name: str, wanted: Sequence[str]) -> Grid:
    parquet = library("pyarrow.parquet", "Parquet", "parquet")

    def load(places: list[int]) -> list[list[Any]]:
        chosen = [names[place] for place in places]
        groups = [file.metadata.row_group(k) for k in range(file.metadata.num_row_groups)]
        parts = (group.column(k) for group in groups for k in range(group.num_columns))
        size = sum(part.total_uncompressed_size for part in parts if part.path_in_schema in chosen)
        limits.require_size(f"{name}, unpacked,", size=size)
        table = file.read(None if chosen == names else chosen, use_threads=False)
        return [
            [float(cell) if isinstance(cell, Decimal) else cell for cell in column.to_pylist()]
            for column in table.columns
        ]

    with reading(name, "a Parquet file"):
        file = parquet.ParquetFile(stream)
        names, types = file.schema_arrow.names, file.schema_arrow.types
        textual = [place for place, kind in enumerate(types) if "string" in str(kind)]
        return as_grid(name, names, file.metadata.num_rows, textual, load, wanted)
