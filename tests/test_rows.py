"""Which rows of a table are observations, and what its columns are called."""

import re
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cnls
from cnls.data import read_table

HEADER = "Firm,OPEX,CAPEX,Energy"
FIRMS = [
    "Alfa,681,729,75",
    "Beta,559,673,62",
    "Gamma,836,851,78",
    "Delta,7559,8384,683",
    "Eps,424,562,27",
    "Zeta,1483,1587,295",
    "Eta,658,570,44",
    "Theta,1433,1311,171",
]
NORTH, SOUTH = FIRMS[:4], FIRMS[4:]
VALUES = np.array([row.split(",")[1:] for row in FIRMS], float)
BARE = [row.split(",", 1)[1] for row in FIRMS]
COLUMNS = ["OPEX", "CAPEX", "Energy"]
SUM, NORTH_SUM, SOUTH_SUM = "13633,14667,1435", "9635,10637,898", "3998,4030,537"
MEAN = "1704.1,1833.4,179.4"
FIT = "--y Energy --x OPEX,CAPEX --json"


@pytest.fixture
def read(tmp_path):
    def run(lines, columns=COLUMNS, **keywords):
        (tmp_path / "table").write_text("\n".join(lines) + "\n", encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            frame = read_table(tmp_path / "table", columns, **keywords)
        frame.attrs["notices"] = " ".join(str(each.message) for each in caught)
        return frame

    return run


def assert_only_firms(read, lines):
    for columns in (COLUMNS, None):
        frame = read(lines, columns)
        np.testing.assert_array_equal(frame[COLUMNS], VALUES)
        others = {n for n, line in enumerate(lines, 1) if line and n not in frame.index} - {1}
        assert set(frame.attrs["left_out"]) == others and "Left out" in frame.attrs["notices"]


@pytest.mark.parametrize(
    "label",
    re.split(
        "/",
        "Total/TOTAL:/Industry total/Insgesamt/Gesamtergebnis/Total général/Yhteensä/I alt/Ogółem/"
        "Итого по отрасли/ΣΥΝΟΛΟ/Genel Toplam/合　計/全国合计/합계/All firms/EU27_2020/**Total**/",
    ),
)
@pytest.mark.parametrize("place", [0, 3, 8])
def test_a_total_is_left_out_in_any_language_and_place(read, label, place):
    assert_only_firms(read, [HEADER, *FIRMS[:place], f"{label},{SUM}", *FIRMS[place:]])


DESCRIBED = pd.DataFrame(VALUES).describe().round(2).to_csv(header=False).splitlines()
LAYOUTS = {
    "rounded parts": [*FIRMS, "Total,13635,14666,1435"],
    "rounded to hundreds": [*FIRMS, "Total,13600,14700,1400"],
    "total with a gap": [*FIRMS, "Total,13633,,1435"],
    "mean": [*FIRMS, f"Branchendurchschnitt,{MEAN}"],
    "whole mean first": ["Moyenne,1704,1833,179", *FIRMS],
    "nameless mean": [*FIRMS, f",{MEAN}"],
    "describe": [*FIRMS, *DESCRIBED],
    "statistics": [*FIRMS, "", "Min,424,562,27", "Max,7559,8384,683", "Std. Dev.,2398,2672,222"],
    "subtotals": [
        *NORTH,
        f"North total,{NORTH_SUM}",
        *SOUTH,
        f"Итого юг,{SOUTH_SUM}",
        f"Sum,{SUM}",
    ],
    "subtotals first": [f"Summe Nord,{NORTH_SUM}", *NORTH, f"Summe Süd,{SOUTH_SUM}", *SOUTH],
    "nameless subtotals": [*NORTH, f",{NORTH_SUM}", *SOUTH, f",{SOUTH_SUM}", f",{SUM}"],
    "group means": [*NORTH, "Mean N,2408.8,2659.3,224.5", *SOUTH, "Mean S,999.5,1007.5,134.3"],
    "subtotal of one": [FIRMS[0], "Subtotal,681,729,75", *FIRMS[1:], "Subtotal,12952,13938,1360"],
    "units": [",kEUR,kEUR,GWh", *FIRMS],
    "named units": ["Einheit,Tsd. €,Tsd. €,%", *FIRMS],
    "scaled units": [",1000 €,1000 €,1000 t", *FIRMS],
    "no units": [",-,-,-", *FIRMS],
    "bare scales": [",1000,1000,GWh", *FIRMS],
    "index": ["Name,2015=100,2015=100,2015=100", *FIRMS],
    "years": [",2019,2019,2020", *FIRMS],
    "named years": ["Jahr,2021,2021,2021", *FIRMS],
    "column numbers": ["1,2,3,4", *FIRMS],
    "bracketed": ["[1],[2],[3],[4]", *FIRMS],
    "lettered": ["A,1,2,3", *FIRMS],
    "three headers": [",kEUR,kEUR,GWh", ",2020,2020,2020", "(1),(2),(3),(4)", *FIRMS],
    "page break": [*NORTH, "", HEADER, *SOUTH],
    "groups": ["North,,,", *NORTH, "South,,,", *SOUTH],
    "short groups": ["North", *NORTH, "South", *SOUTH],
    "summed groups": ["Nord,,,", *NORTH, f"Nord gesamt,{NORTH_SUM}", "Süd,,,", *SOUTH],
    "source": [*FIRMS, "Source: Energy Authority, 2019"],
    "total and notes": [*FIRMS, f"Total,{SUM}", "Quelle: BNetzA,,,", "1) vorläufig,,,", "Stand,,,"],
    "footnotes": [*FIRMS, "* estimated,,,", "资料来源：国家统计局"],  # noqa: RUF001
    "prose": [*FIRMS, "Figures for the last year are provisional and may change,,,"],
    "years in brackets": [",(2019),(2019),(2019)", *FIRMS],
    "later column numbers": [",5,6,7", *FIRMS],
    "units below": [*FIRMS, "Unit,kEUR,kEUR,GWh"],
    "empty total": [*FIRMS, "Total,,,"],
    "headed summary": [*FIRMS, "", "Summary,,,", f"Mean,{MEAN}"],
    "unknown source": [*FIRMS, "Heimild: Orkustofnun,,,"],
    "numbered notes": [*FIRMS, "1 Provisional,,,", "2 Estimated,,,"],
    "comment": [*NORTH, "# checked up to here", *SOUTH],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_rows_that_are_no_observations_are_left_out_with_a_notice(read, layout):
    assert_only_firms(read, [HEADER, *LAYOUTS[layout]])


@pytest.mark.parametrize(
    ("lines", "doubtful"),
    [
        ([HEADER, f"Finland,{SUM}", *FIRMS], [2]),
        ([HEADER, *FIRMS, "Kopsumma kõik,13634,14667,1436"], [10]),
        ([HEADER, *FIRMS, f"Meðaltal,{MEAN}"], [10]),
        ([HEADER, f"North,{NORTH_SUM}", *NORTH, f"South,{SOUTH_SUM}", *SOUTH], [2, 7]),
        ([HEADER, "Total,15000,16100,1600", *FIRMS], [2]),
        ([HEADER, "EU-27,45000,46100,4600", *FIRMS], [2]),
        ([HEADER, *NORTH, "Weighted average,1200,1300,140", *SOUTH], [6]),
        ([HEADER, *FIRMS, f"Mean,{MEAN}", "CV,1.41,1.46,1.23"], [11]),
        ([HEADER, *FIRMS, f"Summe,{SUM}", "Vorjahr,13100,14050,1380"], [11]),
        ([HEADER, *NORTH, "Subtotal,9000,9900,700", *SOUTH], [6]),
        (["OPEX,CAPEX,Energy", *BARE[:4], NORTH_SUM, *BARE[4:], SOUTH_SUM], [6, 11]),
        (["OPEX,CAPEX,Energy", "2019,2019,2020", *BARE], [2]),
        (["OPEX,CAPEX,Energy", "1,2,3", *BARE], [2]),
    ],
)
def test_one_sign_alone_is_a_question_that_the_flags_answer(read, lines, doubtful):
    with pytest.raises(cnls.InputError, match=f"--drop-lines {','.join(map(str, doubtful))},"):
        read(lines)
    np.testing.assert_array_equal(read(lines, drop_lines=doubtful), VALUES)
    assert len(read(lines, keep_lines=doubtful)) == 8 + len(doubtful)


@pytest.mark.parametrize(
    "firm",
    [
        "Total,900,950,80",
        "Total SA,9000,9500,800",
        "TotalEnergies,900,950,80",
        "Mean Well,900,950,80",
        "Max,900,950,80",
        "Source Energy,900,950,80",
        "#1 Power,900,950,80",
        "Iota,1240,1402,137",
    ],
)
def test_firms_that_resemble_a_total_are_fitted(read, firm):
    assert len(read([HEADER, *FIRMS[:2], firm, *FIRMS[2:]])) == 9


def test_a_firm_named_total_counts_in_the_real_total(read):
    lines = [HEADER, *NORTH, "Total,900,950,80", *SOUTH, "Grand total,14533,15617,1515"]
    assert list(read(lines).attrs["left_out"]) == [11]
    assert len(read([HEADER, *FIRMS, f"Total,{SUM}"], keep_lines=[10])) == 9


def test_totals_of_a_panel_sorted_by_name(read):
    years = {2020: [*NORTH, f"Total,{NORTH_SUM}"], 2021: [*SOUTH, f"Total,{SOUTH_SUM}"]}
    rows = sorted(f"{row},{year}" for year, rows in years.items() for row in rows)
    assert sorted(read([HEADER + ",Year", *rows]).OPEX) == sorted(VALUES[:, 0])


def test_a_name_without_values_is_missing_and_no_heading(read):
    lines = [HEADER, *NORTH, "Iota,,,", *SOUTH, "Kappa,,,"]
    with pytest.raises(cnls.InputError, match="missing values"):
        read(lines)
    assert len(read(lines, None)) == 10
    frame = read(["country,a,b,c", "Aruba,NA,NA,NA", "Angola,5,7,9", "Albania,2,3,4"], None)
    assert list(frame) == ["country", "a", "b", "c"] and len(frame) == 3


def spaced(rows):
    return [row.replace(",", "  ") for row in rows]


@pytest.mark.parametrize(
    "lines",
    [
        ["Firm,Costs,,Energy", ",OPEX,CAPEX,", *FIRMS],
        [",Costs,,Output", HEADER, *FIRMS],
        ["Title", "Firm,Costs,,Output", ",OPEX,CAPEX,Energy", ",kEUR,kEUR,GWh", *FIRMS],
        [HEADER, "Name,kEUR,kEUR,GWh", *FIRMS],
        ["# OPEX,CAPEX,Energy", *BARE],
        ["```csv", HEADER, *FIRMS, "```"],
        spaced(["# OPEX,CAPEX,Energy", *BARE]),
        spaced(["OPEX,CAPEX,Energy", *(f'"{7 * n % 11}",{row}' for n, row in enumerate(BARE))]),
        spaced(["Table data(i,j)", "OPEX,CAPEX,Energy", *FIRMS[:-1], FIRMS[-1] + ";"]),
        ["Table d(i,j) input data", *spaced(["OPEX,CAPEX,Energy", *NORTH, "* south", *SOUTH, ";"])],
        spaced(
            [HEADER, "-" * 20, *FIRMS, "=" * 20, f"Total,{SUM}", "Source: Energy Authority 2019"]
        ),
        [f"| {row.replace(',', ' | ')} |" for row in [HEADER, ":--,--:,:-:,---", *FIRMS]],
    ],
)
def test_headers_of_other_programs(read, lines):
    for columns in (COLUMNS, None):
        np.testing.assert_array_equal(read(lines, columns)[COLUMNS], VALUES)


def test_either_language_of_a_header_names_the_columns(read):
    for columns in (COLUMNS, ["Kulut", "Pääoma", "Energia"]):
        lines = [HEADER, "Yritys,Kulut,Pääoma,Energia", *FIRMS]
        np.testing.assert_array_equal(read(lines, columns), VALUES)


def test_names_that_repeat_under_merged_cells_are_joined(read):
    frame = read(["Firm,Cost,,Energy", ",2019,2020,2020", *FIRMS], None)
    assert list(frame) == ["Firm", "Cost 2019", "Cost 2020", "Energy"] and len(frame) == 8
    assert list(read(["Country,2019,2020,2021", *FIRMS], None))[1:] == ["2019", "2020", "2021"]
    eurostat = ["Dataset:,Energy,,", "", "TIME,2019,2020,2021", "GEO (Labels),,,", *FIRMS]
    np.testing.assert_array_equal(read(eurostat, None)[["2019", "2020", "2021"]], VALUES)


def test_small_first_values_are_no_column_numbers(read):
    assert len(read(["y,x,remark", "1,2,", "2,4,new", "3,5,old"], None)) == 3
    assert len(read(["n,y,x,z", "Firm A,1,2,3", "Firm B,40,50,90", "Firm C,70,40,50"], None)) == 3


def test_a_file_without_a_header_is_read_by_position(read):
    frame = read(["4 5 9", "2 2 4", "1 3 2", "3 6 6"], [1, 3])
    assert frame.to_numpy().tolist() == [[4, 9], [2, 4], [1, 2], [3, 6]]
    assert "no header" in frame.attrs["notices"]
    for lines in (FIRMS, ["My firms", *FIRMS]):
        np.testing.assert_array_equal(read(lines, ["2", "3", "4"]), VALUES)
        assert list(read(lines, None)) == ["1", "2", "3", "4"]
    np.testing.assert_array_equal(read(["0,1,2", *BARE], ["1", "2"]), VALUES[:, 1:])
    assert len(read(["0,1,2", *BARE], None, header_line=0, keep_lines=[1])) == 9
    numbered = read(["1,2,3", *BARE], ["1", "2", "3"])
    assert len(numbered) == 8 and "--header-line 0" in numbered.attrs["notices"]
    assert len(read(["1,2,3", "2,5,7", "3,4,9"], ["2", "3"])) == 3
    with pytest.raises(cnls.InputError, match="by position"):
        read(FIRMS)


def test_a_cell_too_many_is_no_row_name_after_a_heading_for_names(read):
    with pytest.raises(cnls.InputError, match="4 cells but the header has 3"):
        read(spaced(["Firm,OPEX,CAPEX", *FIRMS]), ["OPEX"])


def test_every_output_records_what_was_left_out(cli):
    lines = [HEADER, ",kEUR,kEUR,GWh", *FIRMS, f"Total,{SUM}", "Iota,1,NA,2", "Kappa,5,6,700"]
    Path("t.csv").write_text("\n".join(lines))
    Path("c.toml").write_text("drop_lines = [13]\ndrop_missing = true")
    done = cli("fit t.csv", FIT, "--config c.toml --out o --excel w.xlsx --report r.html")
    reasons = ["a row of units", "the 'Total' row", "a missing value", "as asked"]
    expected = list(zip([2, 11, 12, 13], reasons, strict=True))
    assert (done.json["n"], done.json["ssr"]) == (8, pytest.approx(2401.91366))
    assert [tuple(each.values()) for each in done.json["left_out"]] == expected
    assert list(pd.read_csv("o/left_out.csv").itertuples(index=False)) == expected
    assert list(openpyxl.load_workbook("w.xlsx")["Left out"].values)[1:] == expected
    assert "Left out line 2, a row of units." in Path("r.html").read_text(encoding="utf-8")
    Path("t.csv").write_text("\n".join([HEADER, *FIRMS]))
    assert cli("fit t.csv", FIT, "--out o").json["left_out"] == []
    assert pd.read_csv("o/left_out.csv").empty
    assert cli("fit t.csv", FIT, "--drop-lines 2:4,9").json["n"] == 4
    cli("fit t.csv", FIT, "--drop-lines 40").assert_refused("line 40", "2 to 9")
    cli("fit t.csv", FIT, "--drop-lines 4 --keep-lines 4").assert_refused("both")


def test_last_row_drop_takes_one_row(read):
    assert len(read([HEADER, *FIRMS], last_row="drop")) == 7
    assert len(read([HEADER, *FIRMS, "Source: the regulator,,,"], last_row="drop")) == 8
    assert len(read([HEADER, *FIRMS, "Total,1,2,3", "Mean,4,5,6"], last_row="drop")) == 8


NAME_PARTS = re.split(
    " ",
    "Nord Energi Power Grid Water Union National World Euro Max Media Summit Meander Totally "
    "Source Note Sumitomo All Industry Sähkö Verkko Stadtwerke Énergie Электро 電力 Min Standard",
)


def clean_table(rng):
    n, width = rng.choice([3, 5, 8, 20, 60, 200]), rng.integers(2, 6)
    size = rng.lognormal(0, rng.choice([0.1, 0.5, 1.5]), (n, 1))
    noise = rng.lognormal(0, rng.choice([0.02, 0.3, 1]), (n, width))
    values = np.round(size * noise * 10.0 ** rng.integers(1, 5, width), rng.choice([0, 0, 1, 2]))
    frame = pd.DataFrame(values, columns=[f"v{k}" for k in range(width)])
    words = [" ".join(rng.choice(NAME_PARTS, 2)) + rng.choice(["", " Oy", " SA"]) for _ in range(n)]
    letters = ["".join(rng.choice(list("abcdeilmnorstu"), rng.integers(5, 9))) for _ in range(n)]
    for name, column in [("year", 2000 + rng.integers(0, 5, n)), ("no", np.arange(n) + 1)]:
        if rng.random() < 0.3:
            frame.insert(0, name, column)
    if rng.random() < 0.2:
        frame["quality"] = rng.choice(["Poor", "Average", "Good"], n)
    if rng.random() < 0.8:
        frame.insert(0, "name", [words, letters][rng.integers(2)])
    return frame, [f"v{k}" for k in range(width)]


def test_clean_tables_lose_no_row_and_raise_no_question(read):
    for seed in range(200):
        rng = np.random.default_rng(seed)
        frame, columns = clean_table(rng)
        text = frame.to_csv(index=False, sep=rng.choice([",", ";", "\t"]), float_format="%.10g")
        found = read(text.splitlines(), columns if seed % 3 else None)
        assert found.attrs == {"left_out": {}, "notices": ""}, seed
        np.testing.assert_array_equal(found[columns], frame[columns], err_msg=str(seed))
