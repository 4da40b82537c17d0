"""What a cell means, and which columns may settle the decimal mark."""

# ruff: noqa: RUF001

import math
import warnings

import numpy as np
import pandas as pd
import pytest

from cnls import InputError, load
from cnls.cli import main
from cnls.data import read_table
from cnls.data.reading.numbers import NO_VALUE, NOT_A_NUMBER, parse, plain_numbers

GROUPED = ["681", "559", "7.559", "424", "1.483", "658"]
OPEN = ["1.234", "2.559", "7.559", "4.240", "1.483", "6.581"]


@pytest.fixture
def read(tmp_path):
    """Write columns beside a name and y, and return the frame and the notices."""

    def read(columns, wanted=("y", "x"), sep=";", **keywords):
        rows = list(zip(*columns.values(), strict=True))
        lines = [("name", "y", *columns)]
        lines += [
            (f"Firm {'ABCDEF'[k]}", str(37 * k % 11 + 20), *row) for k, row in enumerate(rows)
        ]
        path = tmp_path / "table.csv"
        path.write_text("".join(sep.join(line) + "\n" for line in lines), encoding="utf-8")
        with warnings.catch_warnings(record=True, action="always") as caught:
            frame = read_table(path, wanted, **keywords)
        return frame, [str(each.message) for each in caught]

    return read


@pytest.mark.parametrize(
    "cell",
    [
        ": ",
        ": c",
        ":z",
        ".a",
        ".Z",
        "._",
        "#DIV/0!",
        "#WERT!",
        "#¡VALOR!",
        "#NOM?",
        "#ДЕЛ/0!",
        "#N/D",
        "Err:502",
        "…",
        "...",
        "n.d.",
        "k. A.",
        "N.A",
        "[x]",
        "(D)",
        "\\N",
        "--",
        "—",
        "..¹",
    ],
)
def test_missing_marks(cell):
    assert parse(cell) is NO_VALUE


@pytest.mark.parametrize(
    "cell",
    [
        "x",
        "Nr",
        "ND",
        "Eps",
        "#1",
        "####",
        "5 m",
        "5 k",
        "5 kg",
        "5p",
        "5 m²",
        "10³",
        "5591)",
        "<5",
        "65+",
        "1-2",
        "(27",
        "-27-",
        "(-27)",
        "1,23,45",
        "12:30",
        "$",
        "*",
        "p",
    ],
)
def test_other_text_is_neither_a_number_nor_missing(cell):
    assert parse(cell) is NOT_A_NUMBER


@pytest.mark.parametrize(
    ("cells", "mark", "right"),
    [
        (" $(27.00)|($27.00)|(27.00) €|27.00-|27.00- EUR|27.00 €-|－２７|(2700%)", ".", -27),
        ("27,00-|(27,00 €)|-27,-", ",", -27),
        (" $-   |- €|€ –|$-??", ".", 0),
        ("7,55,900.00|₹7,55,900|Rs. 7,55,900|７５５，９００円|७,५५,९००|٧٥٥٬٩٠٠", ".", 755900),
        ("1.234,-|1.234,– €", ",", 1234),
        ("١٫٢٣٤|۱٫۲۳۴", ",", 1.234),
        ("559¹|559¹⁾|559¹,²|559ᵃ|559*|*559|559 †|559[1]|559 (a)|559 1)|559 p|559 bep", ".", 559),
    ],
)
def test_numbers(cells, mark, right):
    for cell in cells.split("|"):
        assert parse(cell).under(mark) == right, cell


def test_a_footnote_mark_is_left_off_with_a_notice(read):
    frame, notes = read({"x": ["681", "559¹", "836 p", "424"]})
    assert frame.x.tolist() == [681, 559, 836, 424]
    assert len(notes) == 1 and "line 3: '559¹' is read as 559" in notes[0]


@pytest.mark.parametrize("x", [GROUPED, OPEN])
@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("WZ", "35.13 " * 6),
        ("NACE Rev. 2", "5.1 35.13 49.1 8.12 10.7 36.2"),
        ("productCode", "8471.30 8517.12 2709.00 8703.23 3004.90 1001.99"),
        ("a", "35.13 35.11 49.10 10.71 36.00 35.22"),
        ("a", "01.11 35.1 49.10 10.7 36.0 35.2"),
        ("a", "2024.01 2024.02 2024.03 2024.10 2024.11 2024.12"),
        ("a", "1.2024 2.2024 3.2024 10.2024 11.2024 12.2024"),
        ("a", "1.8 1.9 1.10 1.11 2.0 2.1"),
        ("a", "1.1 1.2 1.1 1.2 2.1 2.1"),
        ("a", "12.345.678 22.345.671 32.345.672 42.345.673 52.345.674 62.345.675"),
    ],
)
def test_codes_do_not_settle_the_mark(read, x, name, cells):
    with pytest.raises(InputError, match="ambiguous"):
        read({"x": x, name: cells.split()})
    frame, notes = read({"x": x, name: cells.split(), "share": [f"0,{k}" for k in range(1, 7)]})
    assert (frame.x.iloc[2], notes) == (7559, [])


def test_quantities_settle_the_mark(read):
    shares, rates = [f"0.{k}" for k in range(1, 7)], [f"{k}.5" for k in range(8, 14)]
    for other, wanted, noticed in [(shares, [], 0), (rates, ["w"], 0), (rates, [], 1)]:
        frame, notes = read({"x": OPEN, "w": other}, ["x", *wanted])
        assert (frame.x.iloc[2], len(notes)) == (7.559, noticed)
    frame, notes = read({"x": OPEN, "Price": ["35.13"] * 6})
    assert (frame.x.iloc[2], notes) == (7.559, [])
    with pytest.raises(InputError, match="ambiguous"):
        read({"x": GROUPED, "latitude": [f"5{k}.5200" for k in range(6)]})


def test_the_usual_point_gets_a_notice_only_among_whole_numbers(read):
    frame, notes = read({"x": GROUPED}, sep=",")
    assert frame.x.iloc[2] == 7.559
    assert len(notes) == 1 and "If it means 7559, give --decimal comma" in notes[0]
    assert read({"x": OPEN}, sep=",")[1] == []
    frame, notes = read({"x": GROUPED}, sep=",", decimal=",")
    assert (frame.x.iloc[2], notes) == (7559, [])


@pytest.mark.parametrize(
    "codes",
    [
        ["007", "120", "013"],
        ["01.11", "35.10", "35.13"],
        ["12345678901234567", "12345678901234568", "12345678901234569"],
        ["5 b", "6 c", "7 b"],
    ],
)
def test_codes_stay_text(read, codes):
    frame = read({"a": codes, "x": ["0.5", "0", "10"]}, None)[0]
    assert (frame.a.tolist(), frame.x.tolist()) == (codes, [0.5, 0, 10])


def test_the_quick_way_agrees_with_reading_each_cell():
    rng, quick = np.random.default_rng(0), 0
    pool = [
        "1",
        "-25",
        "1.5",
        "1,5",
        "1.234",
        "1,234",
        "0,125",
        "1.234,5",
        "1,234.5",
        "1.234.567",
        "12.34,5",
        "1,5e3",
        "",
        ":",
        "5.",
        "x",
    ]
    for _ in range(3000):
        cells, decimal = rng.choice(pool, 3).tolist(), rng.choice([None, None, ".", ","])
        if (values := plain_numbers(cells, decimal)) is not None:
            quick += 1
            readings = [[parse(cell).under(mark) for cell in cells] for mark in decimal or ".,"]
            readings = [each for each in readings if None not in each]
            assert readings, cells
            for reading in readings:
                assert np.array_equal(values, reading, equal_nan=True), cells
    assert quick > 300
    assert math.isclose(plain_numbers(["1.234,5", "7"], None)[0], 1234.5)


@pytest.mark.parametrize(
    ("given", "right"),
    [
        ("Labor force, total [SL.TLF]", ["Labor force, total [SL.TLF]"]),
        ('"Labor force, total [SL.TLF]",a', ["Labor force, total [SL.TLF]", "a"]),
        (
            "a,Labor force, total [SL.TLF],a, net,2020",
            ["a", "Labor force, total [SL.TLF]", "a, net,2020"],
        ),
        ("a, b", ["a", "b"]),
    ],
)
def test_a_name_may_hold_a_comma(cli, given, right):
    names = ["GDP, PPP", "Labor force, total [SL.TLF]", "a", "b", "a, b", "a, net,2020", "z, 1"]
    values = np.random.default_rng(1).uniform(1, 9, (12, len(names))).round(2)
    pd.DataFrame(values, columns=names).to_csv("data.csv", index=False)
    arguments = ["--y", "GDP, PPP", "--x", given, "--z", "z, 1", "--solver", "structured"]
    assert main(["fit", "data.csv", *arguments, "--out", "o"]) == 0
    sample = load("o/fit.json").sample
    assert (sample.x_names, sample.z_names) == (tuple(right), ("z, 1",))
    assert sample.x.tolist() == values[:, [names.index(name) for name in right]].tolist()
