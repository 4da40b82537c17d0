"""The cells of an .xlsx sheet, with what plain values lose: formulas, raised marks and merges.

This builds on openpyxl's parser of sheets, since its public rows give a cell's formula or its
value but not both, and no merged cells unless the whole workbook is in memory.
"""

import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import openpyxl
from openpyxl.cell.rich_text import CellRichText
from openpyxl.styles.numbers import BUILTIN_FORMATS_MAX_SIZE
from openpyxl.utils import range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from cnls.data.reading.formats.labelled import Labelled
from cnls.data.reading.formats.sheets import Sheet

RAISED = str.maketrans(
    "0123456789+-()abcdefghijklmnoprstuvwxyz", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ"
)


def sheets_of(stream: IO[bytes]) -> list[Sheet]:
    with zipfile.ZipFile(stream) as archive:
        parts = [part for part in archive.namelist() if part.endswith("workbook.xml")]
        # Programs that write formulas but cannot calculate them ask Excel to do so.
        stale = any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(part)) for part in parts)
    book = openpyxl.load_workbook(stream, read_only=True, data_only=True, rich_text=True)
    return [XlsxSheet(sheet, stale) for sheet in book.worksheets]


class XlsxSheet(Sheet):
    def __init__(self, sheet: Any, stale: bool) -> None:
        super().__init__(sheet.title, sheet.sheet_state == "visible")
        self._sheet, self._stale = sheet, stale

    def cells(self) -> Iterator[tuple[int, list[Any]]]:
        with self._sheet._get_source() as source:
            parser = _Parser(source, self._sheet)
            for line, cells in parser.parse():
                filled = {c["column"]: c["value"] for c in cells if c["value"] is not None}
                yield line, [filled.get(k) for k in range(1, max(filled, default=0) + 1)]
        self.uncalculated = parser.without_value
        if self._stale:  # they store 0 for every result
            zeros = parser.zeros.items()
            self.uncalculated |= {at: text for at, text in zeros if at[1] not in parser.calculated}
        merges = parser.merged_cells.mergeCell if parser.merged_cells else ()
        self.merges = [
            (top, bottom, left - 1)
            for left, top, _, bottom in (range_boundaries(each.ref) for each in merges)
        ]


class _Parser(WorkSheetParser):
    def __init__(self, source: IO[bytes], sheet: Any) -> None:
        book = sheet.parent
        super().__init__(
            source,
            sheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
            rich_text=True,
        )
        self.without_value: dict[tuple[int, int], str] = {}
        self.zeros: dict[tuple[int, int], str] = {}
        self.calculated: set[int] = set()
        codes = dict(enumerate(book._number_formats, start=BUILTIN_FORMATS_MAX_SIZE))
        self.padded = {
            style: len(code)
            for style, each in enumerate(book._cell_styles)
            if re.fullmatch("00+", code := codes.get(each.numFmtId, ""))
        }

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell = super().parse_cell(element)
        value = cell["value"]
        if isinstance(value, CellRichText):
            cell["value"] = _with_raised_marks(value)
        elif cell["style_id"] in self.padded and type(value) is int:  # a code shown as 00123
            cell["value"] = Labelled(value, f"{value:0{self.padded[cell['style_id']]}}")
        if (formula := element.find(FORMULA_TAG)) is not None:
            at = (cell["row"], cell["column"] - 1)
            if value is None and element.get("t") != "str":
                self.without_value[at] = formula.text or ""
            elif value == 0:
                self.zeros[at] = formula.text or ""
            else:
                self.calculated.add(at[1])
        return cell


def _with_raised_marks(runs: Any) -> str:
    """Keep a footnote mark raised, so that 559 with note 1 does not become 5591."""
    raised = [getattr(getattr(run, "font", None), "vertAlign", "") == "superscript" for run in runs]
    return "".join(
        str(run).translate(RAISED) if up and not all(raised) else str(run)
        for run, up in zip(runs, raised, strict=True)
    )
