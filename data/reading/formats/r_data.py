"""R's .rds and .RData files. They are parsed as data: functions in them are never run."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import IO, Any

import numpy as np

from cnls.data.reading.formats.choosing import choose_table
from cnls.data.reading.formats.columnar import as_grid, with_labels
from cnls.data.reading.formats.kinds import library, reading
from cnls.data.reading.grid import Grid, names_found
from cnls.data.reading.limits import require_size
from cnls.errors import InputError

VECTORS = ("LGL", "INT", "REAL", "STR")
UNITS_OF_TIME = {"Date": "D", "POSIXct": "s"}
LATIN_1 = 4  # a flag of R's strings


@dataclass
class Column:
    """A stretch of an R vector: a matrix holds its columns one after another."""

    name: str
    vector: Any
    start: int
    rows: int


def read_r(stream: IO[bytes], name: str, choice: str | int | None, wanted: Sequence[str]) -> Grid:
    parser = library("rdata.parser", "an R file")

    def merit(place: int) -> int:
        return names_found([column.name for column in tables[place][1]], wanted)

    def load(places: list[int]) -> list[list[Any]]:
        return [_cells(columns[place], wanted) for place in places]

    with reading(name, "an R file"):
        expanders = {
            kind: partial(_expand_within_limits, name, expand) if b"compact" in kind else expand
            for kind, expand in parser.DEFAULT_ALTREP_MAP.items()
        }
        root = parser.parse_data(stream.read(), altrep_constructor_dict=expanders).object
        objects = _pairs(root) or {PurePath(name).stem: root}
        tables = [table for title, node in objects.items() for table in _tables(title, node)]
        if not tables and (loose := _side_by_side(objects)):
            tables = [(name, loose)]
        if not tables:
            raise InputError(f"{name} holds no data frame or matrix. Save one with saveRDS().")
        titles = [title for title, _ in tables]
        _, columns = tables[choose_table(titles, merit, name, choice, "table")]
        textual = [
            place
            for place, column in enumerate(columns)
            if _type(column.vector) == "STR" or {"levels", "labels"} & set(_about(column.vector))
        ]
        names = [column.name for column in columns]
        return as_grid(name, names, columns[0].rows, textual, load, wanted)


def _expand_within_limits(name: str, expand: Callable[[Any], Any], sequence: Any) -> Any:
    """R stores 1:n as three numbers, however large n is."""
    require_size(name, rows=int(sequence.value[0]))
    return expand(sequence)


def _type(node: Any) -> str:
    return "NILVALUE" if node is None else node.info.type.name


def _pairs(node: Any) -> dict[str, Any]:
    """Return a linked list's named members: a workspace's objects, or an object's attributes."""
    members = {}
    while _type(node) == "LIST":
        if node.tag is not None:
            symbol = node.tag.referenced_object or node.tag
            members[_text(symbol.value) or ""] = node.value[0]
        node = node.value[1]
    return members


def _about(node: Any) -> dict[str, Any]:
    return _pairs(node.attributes)


def _text(string: Any) -> str | None:
    if string.value is None:
        return None
    try:
        return string.value.decode("cp1252" if string.info.gp & LATIN_1 else "utf-8")
    except UnicodeError:
        return string.value.decode("latin-1")


def _values(node: Any, part: slice = slice(None)) -> list[Any]:
    if _type(node) not in VECTORS:
        return []
    return list(map(_text, node.value[part])) if _type(node) == "STR" else node.value[part].tolist()


def _tables(title: str, node: Any) -> Iterator[tuple[str, list[Column]]]:
    """Yield the data frames and matrices in an object, and in a plain list of such."""
    about = _about(node)
    classes = _values(about.get("class"))
    if _type(node) in VECTORS and len(_values(about.get("dim"))) == 2:
        row_names = about["dimnames"].value[0] if "dimnames" in about else None
        columns = _columns("", node)
    elif _type(node) == "VEC" and ("data.frame" in classes or not classes):
        names = _values(about.get("names")) or [str(k + 1) for k in range(len(node.value))]
        members = list(zip(names, node.value, strict=True))
        row_names = about.get("row.names")
        if classes:
            columns = [column for member in members for column in _columns(*member)]
        elif not (columns := _side_by_side(dict(members))):
            for name, member in members:
                yield from _tables(f"{title}${name}", member)
    else:
        return
    if columns:
        if _type(row_names) == "STR" and not _is_count(_values(row_names)):
            columns = [*_columns("row.names", row_names), *columns]
        yield title, columns


def _is_count(names: list[str]) -> bool:
    return all(name == str(number) for number, name in enumerate(names, start=1))


def _side_by_side(members: dict[str, Any]) -> list[Column]:
    """Return vectors and matrices of one length as a table, as in list(x = ..., y = ...)."""
    if any(_type(node) not in VECTORS for node in members.values()):
        return []
    columns = [column for member in members.items() for column in _columns(*member)]
    return columns if len({column.rows for column in columns}) == 1 else []


def _columns(name: str, node: Any) -> list[Column]:
    if _type(node) not in VECTORS:
        return []
    about = _about(node)
    if len(shape := _values(about.get("dim"))) < 2:
        return [Column(name, node, 0, len(node.value))]
    rows, count = shape[:2]
    if len(shape) > 2 or rows * count != len(node.value) or not rows:
        return []
    titles = _values(about["dimnames"].value[1]) if "dimnames" in about else []
    titles = titles or [f"{'' if name else 'V'}{k + 1}" for k in range(count)]
    if name:
        titles = [name] if count == 1 else [f"{name}.{title}" for title in titles]
    return [Column(title, node, k * rows, rows) for k, title in enumerate(titles)]


def _cells(column: Column, wanted: Sequence[str]) -> list[Any]:
    part, about = slice(column.start, column.start + column.rows), _about(column.vector)
    cells, classes = _values(column.vector, part), _values(about.get("class"))
    if "levels" in about:  # a factor's codes are only places in its list of levels
        levels = dict(enumerate(_values(about["levels"]), start=1))
        return [levels.get(code) for code in cells]
    if "integer64" in classes:  # whole numbers in the bits of doubles
        whole = np.asarray(column.vector.value[part], float).view(np.int64).tolist()
        return [None if value == -(2**63) else value for value in whole]
    absent = set(_values(about.get("na_values")))
    if bounds := _values(about.get("na_range")):
        absent |= {cell for cell in cells if cell is not None and bounds[0] <= cell <= bounds[1]}
    cells = [None if cell != cell or cell in absent else cell for cell in cells]
    for unit in (UNITS_OF_TIME[each] for each in classes if each in UNITS_OF_TIME):
        moments = np.array(cells, float).astype(f"datetime64[{unit}]")
        return [None if np.isnat(moment) else str(moment) for moment in moments]
    if "labels" in about:
        texts = _values(_about(about["labels"]).get("names"))
        labels = dict(zip(_values(about["labels"]), texts, strict=False))
        return with_labels(cells, labels, column.name, wanted)
    return cells
