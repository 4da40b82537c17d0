"""Opening .xlsx, .xls and .ods workbooks."""

import zipfile
from collections.abc import Iterator, Sequence
from typing import IO, Any
from xml.etree.ElementTree import iterparse

from cnls.data.reading.formats.kinds import library, reading
from cnls.data.reading.formats.sheets import Sheet, read_sheet
from cnls.data.reading.grid import Grid
from cnls.data.reading.limits import require_size

WORKBOOKS = ("xlsx", "xls", "ods")
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def read_workbook(
    stream: IO[bytes], name: str, kind: str, choice: str | int | None, wanted: Sequence[str]
) -> tuple[Grid, list[str]]:
    what = f"an .{kind} workbook"
    with reading(name, f"{what} without a password" if kind == "xls" else what):
        if kind != "xls":
            with zipfile.ZipFile(stream) as archive:
                size = sum(part.file_size for part in archive.filelist)
            require_size(f"{name}, unpacked,", size=size)
        if kind == "xlsx":
            from cnls.data.reading.formats.xlsx import sheets_of

            return read_sheet(sheets_of(stream), name, choice, wanted)
        calamine = library("python_calamine", what)
        formulas = _survey_ods(stream, name) if kind == "ods" else {}
        stream.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(stream)
        sheets = [
            CalamineSheet(book, each.name, each.visible == calamine.SheetVisibleEnum.Visible)
            for each in book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        for sheet in sheets:
            sheet.uncalculated = formulas.get(sheet.title, {})
        return read_sheet(sheets, name, choice, wanted)


class CalamineSheet(Sheet):
    def __init__(self, book: Any, title: str, visible: bool) -> None:
        super().__init__(title, visible)
        self._book = book

    def cells(self) -> Iterator[tuple[int, list[Any]]]:
        sheet = self._book.get_sheet_by_name(self.title)
        self.merges = [
            (top + 1, bottom + 1, left)
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
        ]
        for line, row in enumerate(sheet.to_python(skip_empty_area=False), start=1):
            yield line, [None if cell == "" else cell for cell in row]


def _survey_ods(stream: IO[bytes], name: str) -> dict[str, dict[tuple[int, int], str]]:
    """Return each sheet's formulas that have no result, and refuse a sheet past the limits.

    A few bytes can repeat a cell a billion times, and the library would make them all.
    """
    sheets: dict[str, dict[tuple[int, int], str]] = {}
    formulas: dict[tuple[int, int], str] = {}
    line, widest = 1, 0
    with zipfile.ZipFile(stream) as archive, archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{TABLE}table":
                sheets[element.get(f"{TABLE}name", "")] = formulas
                formulas, line, widest = {}, 1, 0
            elif element.tag == f"{TABLE}table-row":
                place = width = 0
                for cell in element:
                    filled = len(cell) or any(key.endswith("value") for key in cell.attrib)
                    if not filled and f"{TABLE}formula" in cell.attrib:
                        formulas[line, place] = cell.attrib[f"{TABLE}formula"]
                    place += int(cell.get(f"{TABLE}number-columns-repeated", 1))
                    width = place if filled else width
                line += int(element.get(f"{TABLE}number-rows-repeated", 1))
                if width:
                    widest = max(widest, width)
                    require_size(name, rows=line - 1, columns=widest)
                element.clear()
    return sheets
