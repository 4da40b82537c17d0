import io
import sys
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from reference import PRODUCTION_SSR

import cnls
from cnls.data import read_table
from cnls.data.reading import limits

FIRMS = cnls.data.electricity()
FIRMS.insert(0, "Yhtiö", [f"Sähkö {k} Oy" for k in range(89)])
FIT = "--y Energy --x OPEX,CAPEX --json"


def text(sep=",", number="{:.0f}".format, frame=FIRMS, **keywords):
    shown = frame.assign(**{name: frame[name].map(number) for name in ("OPEX", "CAPEX")})
    return shown.to_csv(sep=sep, index=False, **keywords)


def grouped(thousands, decimal, pattern="{}"):
    return lambda value: pattern.format(f"{value:,.2f}".translate({44: thousands, 46: decimal}))


def binary(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return binary(book.save)


ROWS = [list(FIRMS.columns), *FIRMS.to_numpy().tolist()]
TOTAL = "Total," + ",".join(f"{value:.2f}" for value in FIRMS.iloc[:, 1:].sum()) + "\n"
FORMS = {
    "csv": text(),
    "tsv": text("\t"),
    "pipes": text("|"),
    "whitespace": FIRMS.iloc[:, 1:].to_string(index=False),
    "R's table": FIRMS.set_axis(range(1, 90)).to_csv(sep=" ", index_label=False),
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16": text("\t").encode("utf-16"),
    "utf-16 unmarked": text().encode("utf-16-be"),
    "code page": text(";", "{:.0f} €".format).encode("cp1252"),
    "crlf": text(lineterminator="\r\n"),
    "cr": text(lineterminator="\r"),
    "decimal commas": text(";", grouped("", ","), decimal=","),
    "quoted decimal commas": text(",", grouped("", ","), decimal=","),
    "thousands points": text(";", grouped(".", ",", "{} €"), decimal=","),
    "thousands points settled elsewhere": text(
        ";", lambda v: f"{v:,.0f}".replace(",", "."), decimal=","
    ),
    "thousands commas": text(",", grouped(",", ".", "${}")),
    "thousands commas settled elsewhere": text(",", "{:,.0f}".format),
    "thousands spaces": text(";", grouped("\u202f", ",")),
    "thousands apostrophes": text(";", grouped("'", ".", "CHF {}")),
    "percent": text(",", lambda value: f"{100 * value:.0f}%"),
    "unicode minus": text(",", lambda value: f"{value - 5000:.0f}".replace("-", "\u2212")),
    "parentheses": text(",", lambda value: f"({1e6 - value:.0f})"),
    "titles": "Firms, Finland\nYear,2008\n\n" + text(),
    "separator hint": "sep=;\r\n" + text(";"),
    "empty rows and columns": "".join(f",{line},,\n\n,,,\n" for line in text().splitlines()),
    "spaces and case": text().replace("OPEX", " opex ").replace("Energy", "ENERGY\u00a0"),
    "total and notes": text() + TOTAL + "\nSource: the regulator, 2012\n",
    "xlsx": workbook(
        {"Notes": [["About"]], "Data": [["Title"], [], *([None, *row] for row in ROWS)]}
    ),
    "stata": binary(lambda file: FIRMS.iloc[:, 1:].to_stata(file, version=118)),
    "old stata": binary(lambda file: FIRMS.iloc[:, 1:].to_stata(file)),
    "parquet": binary(FIRMS.to_parquet),
}


def save(content, name="table"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_reference_fit(cli, form, monkeypatch):
    done = cli("fit", save(FORMS[form]), FIT)
    assert (done.json["n"], done.json["ssr"]) == (89, pytest.approx(PRODUCTION_SSR))
    with warnings.catch_warnings(action="ignore"):
        unaided = read_table("table")
    assert len(unaided) == 89 and unaided["CAPEX"].dtype == float
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("table").read_bytes())))
    assert cli("fit -", FIT).json["ssr"] == pytest.approx(PRODUCTION_SSR)


@pytest.mark.filterwarnings("ignore:Read .* as cp")
def test_random_tables_in_random_dialects_read_back_or_name_the_doubt(tmp_path):
    doubts, path = 0, tmp_path / "table.txt"
    for seed in range(600):
        rng = np.random.default_rng(seed)

        def pick(*choices, rng=rng):
            return choices[rng.integers(len(choices))]

        n, names = pick(1, 2, 3, 8, 40), ["Größe", "unit cost", "y, net", "B"][: pick(1, 2, 3, 4)]
        sep, mark = pick(",", ";", "\t", " "), pick(".", ",")
        group, minus = pick("", "", "\u00a0", "'", {".": ",", ",": "."}[mark]), pick("-", "\u2013")
        if sep in ", " and group == ".":  # docs/files.md: there a lone 1.234 has a decimal point
            group = ""
        columns, cells = {}, {}
        for name in names:
            digits, pattern = pick(0, 1, 3, 3, 5), pick("{}", "{}", "€{}", "{} €", "{}%")
            values = np.round(rng.normal(0.5, 1, n) * 10.0 ** pick(0, 2, 3, 7), digits)
            columns[name] = values / (100 if "%" in pattern else 1)
            written = (
                f"{value:,.{digits}f}".translate({44: group, 46: mark, 45: minus})
                for value in values
            )
            cells[name] = [pattern.format(each) for each in written]
        end = pick("\n", "\r\n", "\r")
        frame = pd.DataFrame(cells).assign(**pick({}, {"name": [f"Firm {k}" for k in range(n)]}))
        content = pick("", f"Results{end}{end}") + frame.to_csv(
            sep=sep, index=False, lineterminator=end
        )
        path.write_bytes(content.encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")))
        wanted = pick(names, None)
        try:
            table = read_table(path, wanted)
        except cnls.InputError as error:
            assert "is ambiguous" in str(error) and "--decimal" in str(error), (seed, content)
            doubts, table = doubts + 1, read_table(path, wanted, decimal=mark)
        for name, values in columns.items():
            assert name in table, (seed, content)
            np.testing.assert_allclose(table[name], values, rtol=1e-12, err_msg=f"{seed} {content}")
    assert 0 < doubts < 100


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('y,x\n1,"1,234"\n2,5\n', ["line 2", "'1,234' is ambiguous", "--decimal"]),
        ("y;x\n1;5\n2;1.234\n", ["line 3", "ambiguous"]),
        ("y;x\n1;1.5\n2;2,5\n", ["line 3", "another decimal mark"]),
        ("y,x\n1,2\n2,1,234\n3,4\n", ["line 3", "3 cells"]),
        ("y x z\n1 2 3\n2 4\n3 4 5\n", ["line 3", "2 cells"]),
        ('y,x,note\n1,2,"open\n2,3,b\n', ["line 2", "not closed"]),
        ("y,x\n1,5%\n2,7\n3,6%\n", ["line 3", "unit"]),
        ("y,x\n1,$5\n2,€7\n", ["line 3", "unit"]),
        ("y,x\n1,1_000\n2,3\n", ["line 2", "not a number"]),
        ("y,x\n1,01.02.2024\n2,3\n", ["line 2", "not a number"]),
        ("y,x\n1,12 34\n2,3\n", ["line 2", "not a number"]),
        ("y,x,x\n1,2,3\n", ["2 columns named 'x'"]),
        ("1,2\n3,4\n", ["No header", "--header-line"]),
        ("y,x\n", ["no data"]),
        ("", ["empty"]),
        ("n,y,x\na,1,2\nb,3,5\nAverage,2,3.5\n", ["line 4", "--last-row"]),
        ("n,y,x\na,1,2\nb,3,5\nTotal SA,2,9\n", ["line 4", "--last-row"]),
        ("y,x\n1,2\n2,3\n3,5\n4,6\n5,9\n15,25\n", ["line 7", "sum of the rows"]),
        (b"\xd0\xcf\x11\xe0....", [".xls"]),
        (b"PK\x03\x04 cut short", ["cannot be read"]),
        (FORMS["parquet"][:900], ["cannot be read"]),
        (FORMS["stata"][:900], ["cannot be read"]),
        (bytes(range(256)), ["not text"]),
        (workbook({"A": [["y", "x"], [1, 2]], "B": [["y", "x"], [3, 4]]}), ["'A', 'B'", "--sheet"]),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_what_could_be_misread_is_refused(cli, content, words):
    cli("fit", save(content), "--y y --x x").assert_refused(*words)


def test_flags_settle_each_guess(cli):
    def x_of(content, flags):
        assert cli("fit", save(content), "--y y --x x --out o", flags).status == 0
        return pd.read_csv("o/observations.csv").x.tolist()

    assert x_of('y,x\n1,"1,234"\n2,5\n', "--decimal comma") == [1.234, 5]
    assert x_of('y,x\n1,"1,234"\n2,5\n', "--decimal point") == [1234, 5]
    assert x_of("y:x\n1:2\n", "--delimiter :") == [2]
    assert x_of("y,x\nx,y\n1,2\n", "--header-line 2") == [1]
    assert x_of("y,x\n1,2\n".encode("cp037"), "--encoding cp037") == [2]
    assert x_of("n,y,x\na,1,2\nTotal SA,2,9\n", "--last-row keep") == [2, 9]
    assert x_of("n,y,x\na,1,2\nTotal SA,2,9\n", "--last-row drop") == [2]
    assert x_of(
        workbook({"A": [["y", "x"], [1, 2]], "B": [["y", "x"], [3, True]]}), "--sheet b"
    ) == [1]
    assert x_of("y,x\n1,Yes\n2,no\n3,TRUE\n4,false\n5,1\n", "") == [1, 0, 1, 0, 1]


def test_the_code_page_that_spells_the_columns_is_chosen(cli):
    done = cli("fit", save("выпуск;труд\n1;2\n2;3\n".encode("cp1251")), "--y выпуск --x труд")
    assert done.status == 0 and "cp1251" in done.err


def test_dropped_rows_are_counted_and_the_rest_keep_their_lines(cli):
    save('Title\n\nname,y,x,unused\n"two\nlines",1,1,\nb,,2,?\n\nc,3,3,text\nd,4,NA,\ne,5,6,\n')
    cli("fit table --y y --x x").assert_refused("'y', line 6", "'x', line 9", "--drop-missing")
    done = cli("fit table --y y --x x --id name --drop-missing --out o --json")
    assert (done.json["n"], done.json["dropped"]) == (3, 2) and "lines 6, 9" in done.err
    written = pd.read_csv("o/observations.csv")
    assert (written.line.tolist(), written.id.tolist()) == ([4, 8, 10], ["two\nlines", "c", "e"])
    with pytest.warns(UserWarning, match="Dropped 2 of 5"):
        assert read_table("table", ["y", "x"], drop_missing=True).index.tolist() == [4, 8, 10]


def test_a_total_is_never_left_out_in_silence(cli):
    assert "line 91, the 'Total' row" in cli("fit", save(text() + TOTAL), FIT).err


def test_limits(cli, monkeypatch):
    with open("huge", "wb") as sparse:
        sparse.truncate(limits.MAX_BYTES + 1)
    cli("fit huge --y y --x x").assert_refused("limit of 500,000,000 bytes")
    cli("fit", save("y,x" + ",c" * 20_000 + "\n"), "--y y --x x").assert_refused("16,384 columns")
    monkeypatch.setattr(limits, "MAX_ROWS", 50)
    for form in ("csv", "cr", "xlsx", "stata", "parquet"):
        cli("fit", save(FORMS[form]), FIT).assert_refused("limit of 50 rows")
