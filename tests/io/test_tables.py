"""However a table is saved, it gives the same series."""

import gzip
from itertools import permutations

import pytest

from ehgym.errors import InputError
from ehgym.hub.series_file import SeriesFile
from ehgym.io.tables import delimited, text

A, B, C = "2024-07-13 00:00", "2024-07-13 01:00", "2024-07-13 02:00"
ROWS = f"{A},1200.5\n{B},900\n{C},1000.25\n"
CLEAN = "time,Wärme\n" + ROWS

SAVED = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "grouped with commas": f'time,Wärme\n{A},"1,200.5"\n{B},900\n{C},"1,000.25"',
    "grouped with points": f"time;Wärme\n{A};1.200,5\n{B};900\n{C};1.000,25",
    "grouped with spaces": f"time;Wärme\n{A};1\u00a0200,5\n{B};900\n{C};1 000,25",
    "exponents": f"time,Wärme\n{A},1.2005E+03\n{B},9e2\n{C},+1000.25",
    "case and spaces": " Time , WÄRME (kW) \n" + ROWS.replace(",", " , "),
    "titles": "Meter report\nSite:,North\nMeter,123\nExported,2024-07-14\n,\n" + CLEAN,
    "unit row": "time,Wärme\n,kW\n" + ROWS,
    "unit row with gaps": "time,Wärme,a,b\n,-,$,\n" + ROWS.replace("\n", ",1,2\n"),
    "full-width digits": CLEAN.replace("900", "\uff19\uff10\uff10"),
    "totals and legend": CLEAN + "Total,3100.75\n\nWärme: heat, in kW\n(c) 2024",
    "unlabelled total": CLEAN + ",3100.75",
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "ragged rows": f"time,Wärme,note\n{A},1200.5\n{B},900,checked\n{C},1000.25,,",
    "out of order": f"time,Wärme\n{B},900\n{C},1000.25\n{A},1200.5",
    "exports joined": CLEAN + CLEAN,
    "unnamed stamps": ",Wärme\n" + ROWS,
}


@pytest.mark.parametrize("how", SAVED)
def test_a_saved_table_reads_like_a_clean_one(series, times, how):
    read = series(SAVED[how], column="Wärme")
    assert read.values.tolist() == [1200.5, 900, 1000.25]
    assert times(read.edges)[::3] == ["2024-07-13T00:00", "2024-07-13T03:00"]


@pytest.mark.parametrize(
    "content", [CLEAN, ROWS, "time,1001\n" + ROWS, "Site,North\nZeit,kW\n" + ROWS]
)
def test_the_only_column_of_numbers_needs_no_name(series, content):
    assert series(content).values.tolist() == [1200.5, 900, 1000.25]


def test_one_column_with_decimal_commas(series):
    assert series("load\n1,5\n2\n2,25\n").values.tolist() == [1.5, 2, 2.25]


def test_a_code_page_can_be_named(series):
    content = ("time,Тепло\n" + ROWS).encode("cp1251")
    assert series(content, column="Тепло", encoding="cp1251").values[1] == 900
    with pytest.raises(InputError, match="set 'encoding'"):
        series(content, column="Тепло")


def test_an_open_decimal_mark_is_settled_by_the_file_or_the_key(series):
    content = f'time,kw\n{A},"1,234"\n{B},987\n'
    with pytest.raises(InputError, match=r"line 2: in '1,234'.*decimal = "):
        series(content)
    assert series(content, decimal=".").values[0] == 1234
    assert series(content, decimal=",").values[0] == 1.234
    assert series(f"time;kw\n{A};1,234\n{B};0,987\n").values[0] == 1.234
    assert series(f"time;kw;price\n{A};1.234;0,2\n", column="kw").values[0] == 1234
    assert series(f"time,kw\n{A},1.234\n").values[0] == 1.234


def test_signs_and_currencies(series):
    content = f"time,price\n{A},$0.25\n{B},($0.50)\n{C},\u22120.75\n"
    assert series(content, "price").values.tolist() == [0.25, -0.5, -0.75]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,kw\n", "no rows"),
        ("time,kwatts\n" + ROWS, "no column 'kw'.*'kwatts'"),
        (f"time,kw\n{A},1\n\n{B},1O\n", "line 4: '1O' in 'kw' is not a number"),
        (f"time,kw\n{A},1\n{B},1e999\n", "line 3.*not a number"),
        (f"time,kw\n{A},1\n{B},1,200.5\n", "line 3: it has 3 cells under 2 headers"),
        (f"time;kw\n{A};1.5\n{B};1,5\n", "decimal point in '1.5' and a decimal comma"),
        (f"time,kw\n{A},1 kW\n{B},1 MW\n", "not in one unit"),
        (f'time,kw\n{A},"1\n{B},2\n', "line 2.*quotation mark"),
        (f"time,kw,KW \n{A},1,2\n".replace("kw,", "Kw,"), "fits 2 columns"),
        (f"time of day kw\n{A} 1.5\n{B} 2.5\n", "line 2.*Part the cells"),
        (b"PK\x03\x04rest", "workbook"),
        (b"\x89PNG\x00\x01\x02\x03\x04\x05\x06\x07", "not a text file"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged gzip"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(series, content, message):
    with pytest.raises(InputError, match=f"^data.csv.*{message}"):
        series(content, column="kw")


def test_a_missing_file_is_named(reader_of):
    with pytest.raises(InputError, match=r"other\.csv: no such file"):
        reader_of("").series(SeriesFile(file="other.csv"), "power")


def test_limits_hold_after_unpacking(series, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        series(gzip.compress(b"0\n" * 1000, mtime=0))
    monkeypatch.setattr(delimited, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="limit of 3 rows"):
        series(CLEAN)


def test_a_file_is_read_once(reader_of, tmp_path):
    reader = reader_of(f"time,a,b\n{A},1,2\n")
    assert reader.series(SeriesFile(file="data.csv", column="a"), "power").values == [1]
    (tmp_path / "data.csv").unlink()
    assert reader.series(SeriesFile(file="data.csv", column="b"), "power").values == [2]


@pytest.mark.parametrize("header", ["Tags", "Tags{0}more{0}and{0}more"])
@pytest.mark.parametrize("cell", ["A{0} B{0} C{0} D", "1{0}2{0}3{0}4{0}5{0}6"])
@pytest.mark.parametrize(("delimiter", "inside"), list(permutations(",;|\t", 2)))
def test_a_cell_may_hold_another_delimiter(series, delimiter, inside, cell, header):
    rows = [("time", header.format(inside), "kW")]
    rows += [(time, cell.format(inside), kw) for time, kw in ((A, "1.5"), (B, "2"), (C, "3"))]
    content = "\n".join(delimiter.join(row) for row in rows)
    assert series(content, column="kW").values.tolist() == [1.5, 2, 3]


def test_a_column_without_times_may_stand_beside_semicolons(series):
    assert series("kW,Tags\n" + "5,a;b;c\n" * 4).values.tolist() == [5] * 4


def test_commas_in_a_title_and_in_numbers_do_not_make_the_delimiter(series):
    content = f"Meter, North\n{A};1,5\n{B};2,5\n{C};3,5\n"
    assert series(content).values.tolist() == [1.5, 2.5, 3.5]


def test_a_charging_log_may_hold_semicolons_in_each_row(sessions):
    rows = [
        f'2024-07-{day} 09:15,2024-07-{day} 12:40,{day}.5,"Lot 1, Town",Staff; Fleet; Guests'
        for day in range(13, 19)
    ]
    log = sessions("\n".join(["Start,End,Total kWh,Site,Group", *rows]))
    assert log.energy_kwh.tolist() == [13.5, 14.5, 15.5, 16.5, 17.5, 18.5]
