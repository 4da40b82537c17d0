"""Formats, the splitting of text, and limits."""

import bz2
import csv
import gzip
import io
import lzma
import re
import sys
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import PatternFill

from cnls import InputError
from cnls.data import read_table
from cnls.data.reading import decoding, delimited, limits, narrowing
from cnls.data.reading.dialect import Dialect
from cnls.data.reading.formats import columnar
from cnls.data.reading.sources import open_grid

FILES = Path(__file__).parent / "files"
FIRMS = pd.DataFrame(
    {
        "Firm": ["Alfa", "Beta", "Gamma", "Delta", "Eps", "Zeta", "Eta", "Theta"],
        "OPEX": [681.0, 559, 836, 7559, 424, 1483, 658, 1433],
        "CAPEX": [729.0, 673, 851, 8384, 562, 1587, 570, 1311],
        "Energy": [75.0, 62, 78, 683, 27, 295, 44, 171],
    }
)
CSV = FIRMS.to_csv(index=False).encode()
USED = ["Energy", "OPEX"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(content):
    Path("table").write_bytes(content.encode() if isinstance(content, str) else content)
    return "table"


def written(write):
    write("written")
    return Path("written").read_bytes()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("data/firms.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def edited(content, part, edit):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(parts | {part: edit(parts[part].decode())})


def xlsx(frame=FIRMS, change=None, **cells):
    book = openpyxl.Workbook()
    for row in [list(frame.columns), *frame.to_numpy().tolist()]:
        book.active.append(row)
    for at, value in cells.items():
        book.active[at] = value
    if change:
        change(book.active)
    return written(book.save)


def for_r(frame):
    return frame.astype({name: object for name in frame if frame[name].dtype == "str"})


WRITERS = {
    "csv": lambda frame: frame.to_csv(index=False).encode(),
    "xlsx": xlsx,
    "dta": lambda frame: written(lambda path: frame.to_stata(path, write_index=False)),
    "parquet": lambda frame: frame.to_parquet(),
    "sav": lambda frame: written(lambda path: pyreadstat.write_sav(frame, path)),
    "zsav": lambda frame: written(lambda path: pyreadstat.write_sav(frame, path, compress=True)),
    "xpt": lambda frame: written(lambda path: pyreadstat.write_xport(frame, path)),
    "rds": lambda frame: written(lambda path: rdata.write_rds(path, for_r(frame))),
    "rda": lambda frame: written(lambda path: rdata.write_rda(path, {"d": for_r(frame), "n": 1})),
}
STORED = {"xls": "old.xls", "ods": "calc.ods"}
PACKERS = (
    bytes,
    gzip.compress,
    bz2.compress,
    lzma.compress,
    tarred,
    lambda content: zipped({"a/firms": content, "README.txt": "x", "__MACOSX/a/._firms": "x"}),
)


def content_of(kind):
    return (FILES / STORED[kind]).read_bytes() if kind in STORED else WRITERS[kind](FIRMS)


@pytest.mark.parametrize("kind", [*WRITERS, *STORED])
def test_every_format_reads_back_in_every_packing(kind):
    content = content_of(kind)
    for pack in PACKERS:
        assert read_table(save(pack(content))).to_dict("list") == FIRMS.to_dict("list")


@pytest.mark.parametrize("kind", ["xls", "ods", "sav", "rds", "rda", "parquet"])
def test_a_file_cut_short_is_refused(cli, kind):
    content = content_of(kind)
    cli("fit", save(content[: len(content) // 2]), "--y Energy --x OPEX").assert_refused("cannot")


@pytest.mark.parametrize(
    ("kind", "module"), [("ods", "python_calamine"), ("sav", "pyreadstat"), ("rds", "rdata.parser")]
)
def test_a_missing_reader_names_its_extra(cli, monkeypatch, kind, module):
    save(content_of(kind))
    monkeypatch.setitem(sys.modules, module, None)
    cli("fit table --y Energy --x OPEX").assert_refused('".[formats]"')


def test_the_columns_or_the_user_choose_among_tables():
    half, other = FIRMS[:4], pd.DataFrame({"a": [1.0, 2.0]})
    for pack in (
        lambda frames: zipped({f"{k}.csv": each.to_csv(index=False) for k, each in frames.items()}),
        lambda frames: written(lambda p: rdata.write_rda(p, {k: for_r(frames[k]) for k in frames})),
    ):
        assert len(read_table(save(pack({"other": other, "all": FIRMS})), USED)) == 8
        with pytest.raises(InputError, match=r"'all.*'half.*--sheet"):
            read_table(save(pack({"all": FIRMS, "half": half})), USED)
        assert len(read_table("table", USED, sheet="half")) == 4


def test_r_factors_row_names_and_missing_values():
    frame = pd.DataFrame(
        {"year": pd.Categorical(["2019", "1990", None]), "n": pd.array([1, None, 3], "Int32")},
        index=pd.Index(["Oulu", "Åbo", "Vasa"], dtype=object),
    )
    table = read_table(save(written(lambda path: rdata.write_rds(path, frame))))
    assert table["row.names"].tolist() == ["Oulu", "Åbo", "Vasa"]
    np.testing.assert_array_equal(table[["year", "n"]].T, [[2019, 1990, np.nan], [1, np.nan, 3]])


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_value_labels_keep_their_meaning(cli, kind):
    frame = FIRMS.assign(Firm=range(8), urban=[0, 1] * 4, year=[1, 2] * 4, staff=[-9, *range(7)])
    labels = {
        "Firm": dict(enumerate(FIRMS.Firm)),
        "urban": {0: "rural", 1: "urban"},
        "year": {1: "1990", 2: "2019"},
        "staff": {-9: "Not available", 0: "None"},
    }
    if kind == "dta":
        frame.to_stata("table", write_index=False, value_labels=labels)
    else:
        pyreadstat.write_sav(frame, "table", variable_value_labels=labels)
    assert cli("fit table --y Energy --x OPEX --z urban --id Firm --out o").status == 0
    fitted = pd.read_csv("o/observations.csv")
    assert (fitted.id.tolist(), fitted.urban.tolist()) == (list(FIRMS.Firm), [0, 1] * 4)
    table = read_table("table")
    assert (list(table.Firm), list(table.year)) == (list(FIRMS.Firm), [1990, 2019] * 4)
    np.testing.assert_array_equal(table.staff, [np.nan, *range(7)])


def test_a_total_is_known_by_its_value_label(cli):
    frame = FIRMS.assign(Firm=range(8))
    frame.loc[8] = 99, *frame.iloc[:, 1:].sum()
    labels = {"Firm": dict(enumerate(FIRMS.Firm)) | {99: "Total"}}
    frame.to_stata("table", write_index=False, value_labels=labels)
    for flags in ("", "--id Firm"):
        assert cli("fit table --y Energy --x OPEX --json", flags).json["n"] == 8


def with_results(content, result):
    def fill(sheet):
        return re.sub(r"</f><v ?/>|</f><v></v>", f"</f><v>{result}</v>", sheet)

    return edited(content, "xl/worksheets/sheet1.xml", fill)


def test_formulas_never_calculated_stop_only_where_they_are_used():
    content = xlsx(B3="=C3-114")
    for uncalculated in (content, with_results(content, 0)):
        with pytest.raises(InputError, match="B3 holds a formula that was never calculated"):
            read_table(save(uncalculated), USED)
        assert len(read_table("table", ["Energy", "CAPEX"])) == 8
    assert list(read_table(save(with_results(content, 559)), USED).OPEX) == list(FIRMS.OPEX)
    saved_by_excel = edited(
        with_results(content, 0), "xl/workbook.xml", lambda s: s.replace('fullCalcOnLoad="1"', "")
    )
    assert read_table(save(saved_by_excel), USED).OPEX[3] == 0
    with pytest.warns(UserWarning, match="line 10"):
        assert len(read_table(save(xlsx(A10="All", B10="=SUM(B2:B9)")), USED)) == 8


def ods_with_row(row):
    def add(sheet):
        return sheet.replace("</table:table>", f"{row}</table:table>")

    return save(edited(content_of("ods"), "content.xml", add))


def test_ods_formulas_and_repeats():
    cells = '<table:table-cell/><table:table-cell table:formula="of:=1+1"/>'
    with pytest.raises(InputError, match="B10 holds a formula"):
        read_table(ods_with_row(f"<table:table-row>{cells}</table:table-row>"), USED)
    row = (
        '<table:table-row table:number-rows-repeated="1000000">'
        '<table:table-cell table:number-columns-repeated="1000" {}/></table:table-row>'
    )
    assert len(read_table(ods_with_row(row.format("")), USED)) == 8
    with pytest.raises(InputError, match="limit of 50,000,000 cells"):
        read_table(ods_with_row(row.format('office:value-type="float" office:value="1"')), USED)


def test_what_a_sheet_shows_reaches_the_grid(cli, monkeypatch):
    def change(sheet):
        sheet["XFD1"].fill = PatternFill("solid", "FFFF00")
        sheet["A2"].number_format = "00000"
        for cells in ("A4:A5", "C4:C5", "B9:C9"):
            sheet.merge_cells(cells)

    noted = CellRichText("559", TextBlock(InlineFont(vertAlign="superscript"), "1"))
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    grid = open_grid(save(xlsx(change=change, A2=123, B3=noted)), USED, Dialect()).grid
    assert grid.rows[2][1] == "559¹"
    assert grid.rows[4] == ["Gamma", 7559, None, 683]
    assert cli("fit table --y Energy --x OPEX --id Firm --out o").status == 0
    fitted = pd.read_csv("o/observations.csv", dtype={"id": str})
    assert (fitted.id[0], list(fitted.OPEX)) == ("00123", list(FIRMS.OPEX))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('"n" "y" "x"\n"1" "a" 1 2\n"2" "AS \\"B\\"" 3 5\n', 'AS "B"'),
        ('n,y,x\na,1,2\n"B \\"C\\", D",3,5\n', 'B "C", D'),
        ('n,y,x\n"a",1,2\n"C:\\",3,5\n', "C:\\"),
        ('n\ty\tx\na\t1\t2\n"B" AS\t3\t5\n', '"B" AS'),
        ('n\ty\tx\na\t1\t2\n"B AS\t3\t5\n', '"B AS'),
        ('n;y;x\n"a;b" ;1;2\n"AS "B"";3;5\n', 'AS "B"'),
        ('n,y,x\na,1,2\n"the \n""B"" \nfirm",3,5\n', 'the \n"B" \nfirm'),
        ('| n | y | x |\n|:--|--:|--:|\n| "a | 1 | 2 |\n| B \\| C | **3** | 5\n', "B | C"),
        ("unit,n\\TIME_PERIOD\ty \tx \nGWH,a\t1 \t2 \nGWH,B\t3 \t5 \n", "B"),
        ("n          y   x\na          1   2\nB og C AS  3   5\n", "B og C AS"),
        ("n        y  note  x\na 1      1  new   2\nB        3        5\n", "B"),
        ("  n \t y   x\n a\t1 2  \n B  3\t\t5\n", "B"),
    ],
)
def test_text_is_split_as_its_writer_meant(cli, content, name):
    assert cli("fit", save(content), "--y y --x x --id n --out o").status == 0
    fitted = pd.read_csv("o/observations.csv")
    assert (fitted.id[1], list(fitted.y), list(fitted.x)) == (name, [1, 3], [2, 5])


def test_a_cell_of_several_lines_does_not_hide_the_delimiter():
    assert list(read_table(save('id,note\n1,"the \n""Nord"" \nfirm"\n2,5\n')).id) == [1, 2]


def test_lines_do_not_depend_on_where_blocks_end(monkeypatch):
    lines = ["ä,ö\r\n", "1,2\r", "3,€\n", "\r\n", "5,6"]
    for size in range(4, 12):
        monkeypatch.setattr(decoding, "BLOCK_BYTES", size)
        for encoding in ("utf-8-sig", "utf-16", "cp1252"):
            stream = io.BytesIO("".join([*lines, "\x1a"]).encode(encoding))
            assert list(decoding.decode(stream, "table").lines()) == lines


def wide(rows, columns=30):
    values = np.random.default_rng(0).uniform(1, 99, (rows, columns)).round(2)
    return pd.DataFrame(values, columns=[f"c{k}" for k in range(columns)])


@pytest.fixture
def every_table_is_large(monkeypatch):
    monkeypatch.setattr(narrowing, "WHOLE_CELLS", 1000)
    monkeypatch.setattr(columnar, "WHOLE_CELLS", 1000)


@pytest.mark.parametrize("kind", ["csv", "xlsx", "dta", "parquet", "sav", "xpt", "rds"])
def test_a_narrowed_table_keeps_its_values_and_its_labels(every_table_is_large, kind):
    frame = wide(60)
    frame.loc[60] = frame.sum()
    frame = frame.assign(**{f"c{k}": "text" for k in range(4, 10)}, c20=["a firm"] * 60 + ["Total"])
    save(WRITERS[kind](frame))
    assert len(open_grid("table", ["c25", "c12"], Dialect()).grid.rows[0]) < 20
    with pytest.warns(UserWarning, match="Total"):
        table = read_table("table", ["c25", "c12"])
    np.testing.assert_allclose(table, frame[["c25", "c12"]][:60])


def test_a_narrowed_table_is_judged_as_a_whole_one(every_table_is_large):
    frame = wide(300)
    r_table = frame.set_axis(range(1, 301)).to_csv(sep=" ", index_label=False)
    np.testing.assert_array_equal(read_table(save(r_table), ["c9", "c29"]), frame[["c9", "c29"]])
    lines = frame.to_csv(index=False).splitlines(keepends=True)
    for wrong in ("1," + lines[250], lines[250].partition(",")[2], "," * 20 + "1," * 9 + "1\n"):
        with pytest.raises(InputError, match=r"line 251(: the row has (more|fewer) cells|\. Fill)"):
            read_table(save("".join([*lines[:250], wrong, *lines[251:]])), ["c9", "c12"])
    counts = pd.DataFrame("1.234", frame.index, frame.columns).assign(c20=frame.c20)
    save(counts.to_csv(index=False, sep=";", decimal=","))
    assert set(read_table("table", ["c9"]).c9) == {1234}


def test_a_narrowed_table_keeps_the_positions_of_its_columns(every_table_is_large):
    frame = wide(300)
    frame.iloc[5, 20:22] = 9, 12  # a row that looks like the names
    save(frame.to_csv(index=False, header=False, float_format="%g"))
    grid = open_grid("table", ["9", "12"], Dialect()).grid
    assert len(grid.rows[0]) < 30 and [float(row[11]) for row in grid.rows] == list(frame.c11)


def test_memory_follows_the_columns_in_use(every_table_is_large, monkeypatch):
    def peak(columns):
        tracemalloc.start()
        open_grid("table", columns, Dialect())
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    monkeypatch.setattr(decoding, "BLOCK_BYTES", 10_000)
    monkeypatch.setattr(narrowing, "BATCH_CELLS", 1000)
    save(wide(3000, 100).to_csv(index=False))
    assert peak(["c7", "c40"]) < peak([]) / 2


@pytest.mark.parametrize("delimiter", ",\t ")
def test_too_many_cells_are_refused_before_they_are_split(monkeypatch, delimiter):
    monkeypatch.setattr(limits, "MAX_CELLS", 3030)
    content = wide(100).to_csv(index=False, sep=delimiter, quoting=csv.QUOTE_NONE)
    assert len(read_table(save(content.replace("\n", "\n\n")), ["c1"])) == 100
    monkeypatch.setattr(delimited, "collect", None)
    with pytest.raises(InputError, match="limit of 3,030 cells"):
        read_table(save(wide(101).to_csv(index=False, sep=delimiter)), ["c1"])


@pytest.mark.parametrize("pack", PACKERS[1:])
def test_the_limit_counts_unpacked_bytes(monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 50_000)
    with pytest.raises(InputError, match="unpacked, is past the limit of 50,000 bytes"):
        read_table(save(pack(CSV * 1000)))


@pytest.mark.parametrize("step", ["reader.open_grid", "table.Table.numbers"])
def test_running_out_of_memory_is_a_clear_error(cli, monkeypatch, step):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(f"cnls.data.reading.{step}", fail)
    cli("fit", save(CSV), "--y Energy --x OPEX").assert_refused("not enough memory to read table")
    for columns in (USED, None):
        with pytest.raises(InputError, match="not enough memory"):
            read_table("table", columns)
