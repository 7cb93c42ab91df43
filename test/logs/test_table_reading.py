import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lissom_core.errors import InputError
from lissom_core.tables import Column, Quantity, TableOptions, read_table, reader

COLUMNS = [
    Column("time", Quantity.TIME, aliases=("t",)),
    Column("tip_x", Quantity.LENGTH, groups=("tip",)),
    Column("pressure1", Quantity.PRESSURE),
]
CLEAN = "time,tip_x,pressure1\n0.5,0.125,1500\n1,-0.25,120000\n"
EXPECTED = [[0.5, 0.125, 1500], [1, -0.25, 120000]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "log.csv"

    def read(content, columns=COLUMNS, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, columns, TableOptions(**options))

    return read


def numbers(table):
    return table.stack(column.name for column in COLUMNS)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding_and_line_end(read, encoding, line_end):
    text = "Prüfstand, 21 °C\ntime,tip_x [µm],pressure1\n0.5,125000,1500\n1,-250000,120000"
    table = read(text.replace("\n", line_end).encode(encoding))
    np.testing.assert_allclose(numbers(table), EXPECTED)


SAVED = {
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted commas": 'time,tip_x,pressure1\n"0,5","0,125",1500\n1,"-0,25",120000\n',
    "german thousands": "time;tip_x;pressure1\n0,5;0,125;1.500\n1;-0,25;120.000\n",
    "english thousands": 'time,tip_x,pressure1\n0.5,0.125,"1,500"\n1,-0.25,"120,000"\n',
    "spaced thousands": "time;tip_x;pressure1\n0,5;0,125;1\u202f500\n1;\u22120,25;120'000\n",
    "aligned": "  time   tip_x [m]  pressure1\n  0.5  0.125   1500\n 1  -0.25  120000\n",
    "numpy": "# time tip_x pressure1\n5e-1 1.25E-01 1.5e+03\n1 -.25 +120000\n",
    "preamble": 'sep=,\n"Run 3\nTime,12:00\n1,2\n# time, tip_x, pressure1\n\n,,\n' + CLEAN,
    "comments": CLEAN.replace("1500\n", '1500 # ok\n# a 5" gap\n\n,,\n% x\n'),
    "case and order": "Note, PRESSURE 1 ,Tip X,T,\na,1500,0.125,0.5,\nb,120000,-0.25,1,\n",
    "brackets": "time (ms),tip_x [mm],pressure1 (bar)\n500,125,0.015\n1000,-250,1.2\n",
    "suffixes": "time/s,tip_x in cm,pressure1_kPa\n0.5,12.5,1.5\n1,-25,120\n",
    "units row": "time,tip_x,pressure1\n[s],[mm],[kPa]\n0.5,125,1.5\n1,-250,120\n",
    "units in cells": "time,tip_x,pressure1\n00:00:00.5,125 mm,1.5kPa\n0:01,(0.25),1.2 bar\n",
    "dates": "t,tip_x,pressure1\n1970-01-01T00:00:00.5Z,.125,1500\n"
    "1970-01-01 01:00:01+01:00,-.25,12e4",
    "joined files": CLEAN.replace("1500\n", "1500\n\ufefftime,tip_x,pressure1\n"),
    "ragged notes": 'time,tip_x,pressure1,note\n0.5,0.125,1500,"two\nlines, 2"\n1,-0.25,120000\n',
    "markdown": "```\n|time|tip_x|pressure1|\n|---|---|---|\n|.5|.125|1500|\n|1|-.25|12e4|\n```",
    "padded": CLEAN + "\x1a\0\0\0",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_as_people_save_it_reads_like_a_clean_one(read, form):
    np.testing.assert_allclose(numbers(read(SAVED[form])), EXPECTED)


@pytest.mark.parametrize(
    ("quantity", "heading", "si"),
    [
        (Quantity.PRESSURE, "a_psi", 6894.757293),
        (Quantity.PRESSURE, "a [MPa]", 1e6),
        (Quantity.PRESSURE, "a [bar(g)]", 1e5),
        (Quantity.ANGLE, "a_deg", math.pi / 180),
        (Quantity.ANGLE, "a (°)", math.pi / 180),
        (Quantity.LENGTH, "a (in)", 0.0254),
        (Quantity.RATIO, "a %", 0.01),
        (Quantity.FORCE, "A [lbf]", 4.448221615),
    ],
)
def test_units_have_their_standard_values(read, quantity, heading, si):
    table = read(f"{heading},b\n1,0\n", [Column("a", quantity)])
    assert table["a"][0] == pytest.approx(si, rel=1e-9) and "a" in table.stated


def test_options_map_headings_give_units_and_skip_rows(read):
    text = "Время;X;P (V);label\n500;125;0,015;ok\n600;9;9;Slack 2\n1000;-250;1,2;ok\n"
    table = read(
        text.encode("cp1251"),
        headings={"time": "время", "tip_x": "x", "pressure1": "P"},
        units={"time": "ms", "tip": "mm", "pressure*": "bar"},
        skip=[("label", "slack*")],
        encoding="cp1251",
    )
    np.testing.assert_allclose(numbers(table), EXPECTED)
    assert table.rows.tolist() == [2, 4]


def test_a_column_that_only_looks_like_the_time_does_no_harm(read):
    columns = [Column("time", Quantity.TIME, required=False, aliases=("t",)), COLUMNS[1]]
    assert "time" not in read("T (°C),tip_x\n21,1\n", columns)
    assert "time" not in read("time,tip_x\nnoon,1\n", columns, headings={"time": "-"})


def test_an_ambiguous_comma_needs_the_option(read):
    text = "time\ttip_x\tpressure1\n1\t2\t1,500\n"
    with pytest.raises(InputError, match=r"row 2, column `pressure1`.*ambiguous.*--decimal"):
        read(text)
    assert read(text, decimal=",")["pressure1"][0] == 1.5
    assert read(text, decimal=".")["pressure1"][0] == 1500


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("1,2,3\n", "has no header"),
        ("time,tip_x,pressure1\n", "no rows of data"),
        ("time,tipp_x,pressure1\n1,2,3\n", "no column `tip_x`.*--column tip_x=tipp_x"),
        ("time,tip_x_mm,Tip X,pressure1\n1,2,3,4\n", "columns 2 .* and 3 .* could both be"),
        (CLEAN.replace("tip_x", "tip_x [bar]"), "'bar' is not a unit of length"),
        (CLEAN.replace("-0.25", "1.2.3"), "row 3, column `tip_x`: '1.2.3' is not a number"),
        (CLEAN.replace("-0.25", "1_0"), "row 3, column `tip_x`"),
        (CLEAN.replace("-0.25", "-0,25"), "row 3: has 4 cells.*Decimal commas"),
        (CLEAN.replace("0.5", "01/02/2024 10:00"), "row 2, column `time`.*not a time"),
        (CLEAN.replace("1500", '"1500'), "row 2: opens a quote"),
        (CLEAN + "tip_x,time,pressure1\n1,2,3\n", "row 4: is a second header"),
        (CLEAN + "time,tip_x [mm],pressure1\n1,2,3\n", "row 4: is a second header"),
        (b"PK\x03\x04" + bytes(50), "spreadsheet"),
        (bytes(range(256)), "not a text file"),
        pytest.param(CLEAN + "1" * 1_100_000, "row 4: is longer than the limit", id="long"),
        pytest.param("a," * 11_000 + "\n1\n", "limit of 10,000 columns", id="wide"),
    ],
)
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_rows_with_gaps_are_counted(read, caplog):
    table = read(CLEAN + "2,,3\n#N/A,1,1\n3,inf,1\n4,0.1\nEnd of run,,\n5,1,1\n").without_gaps()
    assert table["time"].tolist() == [0.5, 1, 5]
    assert "row 4, column `tip_x`" in caplog.text
    assert "5 of 8 rows with gaps left out: 4, 5, 6, 7, 8" in caplog.text


def test_a_row_that_lost_a_cell_is_a_gap_and_not_shifted(read):
    table = read("time,tip_x,pressure1,volts\n1,2,3,4\n2,3,4\n")
    assert table.gaps(["tip_x"]).tolist() == [False, True]


def test_limits_on_size_are_enforced(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(reader.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_table(tmp_path / "huge.csv", COLUMNS)
    monkeypatch.setattr(reader, "MAX_ROWS", 1)
    with pytest.raises(InputError, match="exceeds the limit of 1 rows"):
        read(CLEAN)


def test_rows_keep_their_numbers_across_blocks(read):
    text = "t;tip_x;pressure1;é\r\n" + "".join(f"{i},5;0;0;é\r\n" for i in range(30_000))
    table = read(text.encode("utf-16"))
    np.testing.assert_array_equal(table["time"], np.arange(30_000) + 0.5)
    np.testing.assert_array_equal(table.rows, np.arange(30_000) + 2)


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 3), min_size=1),
    st.sampled_from([(",", "."), ("\t", "."), (";", "."), (";", ","), (" ", ".")]),
)
def test_numbers_come_back_exactly(read, rows, marks):
    separator, decimal = marks
    lines = [[column.name for column in COLUMNS], *(map(repr, row) for row in rows)]
    text = "\n".join(separator.join(line) for line in lines).replace(".", decimal)
    np.testing.assert_array_equal(numbers(read(text)), rows)


@settings(max_examples=300)
@given(st.integers(0, len(CLEAN)), st.text("0123456789,;.\t\n\r\"'#-e:[]()% \0°", max_size=30))
def test_damage_gives_a_table_or_a_message(read, place, damage):
    try:
        table = read(CLEAN[:place] + damage + CLEAN[place:])
    except InputError as error:
        message = str(error)
    else:
        assert not np.isinf(numbers(table)).any()
        return
    assert "log.csv" in message
