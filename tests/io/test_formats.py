import gzip
import io
import json
import pickle
import zipfile
from datetime import date, datetime, time

import pandas as pd
import pytest
from openpyxl import Workbook

from ehgym.errors import InputError
from ehgym.hub import Hub, load_hub
from ehgym.hub.files import SessionFile, TableFile
from ehgym.hub.series_file import SeriesFile
from ehgym.io import FileReader
from ehgym.io.tables import delimited, text

KW = [1.234, 2.345, 3.456]
STAMPS = ["2024-07-13T00:00", "2024-07-13T01:00", "2024-07-13T02:00"]
FRAME = pd.DataFrame({"kW": KW}, index=pd.to_datetime(STAMPS))
RECORDS = [{"time": t, "kW": kw} for t, kw in zip(STAMPS, KW, strict=True)]
ROWS = [["time", "kW"], *([datetime(2024, 7, 13, h), kw] for h, kw in enumerate(KW))]
CSV = "time,kW\n" + "".join(f"{r['time']},{r['kW']}\n" for r in RECORDS)


def workbook(formats=None, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for column, number_format in (formats or {}).items():
            for cell in sheet[column]:
                cell.number_format = number_format
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


FORMS = {
    "xlsx": workbook(Data=ROWS),
    "xlsx with titles": workbook(
        Notes=[["Meter", 7], ["Site", "A"]],
        Data=[["Report"], [], *ROWS, ["Total", "=SUM(B4:B6)"]],
    ),
    "xlsx date and time": workbook(
        Data=[["Date", "Time", "kW"], *([date(2024, 7, 13), time(h), v] for h, v in enumerate(KW))]
    ),
    "xlsx with dashes for units": workbook(Data=[ROWS[0], [None, "-"], *ROWS[1:]]),
    "json under a remark": "// exported\n" + json.dumps(RECORDS),
    "gzipped xlsx": gzip.compress(workbook(Data=ROWS)),
    "zip": zipped({"README.txt": "Hello", "a/meter.csv": CSV, "__MACOSX/._meter.csv": "x"}),
    "records": json.dumps(RECORDS),
    "wrapped": json.dumps({"outputs": {"hourly": RECORDS}, "inputs": {"at": [45.1]}}),
    "wrapped in a list": json.dumps({"meters": [{"id": 7, "readings": RECORDS}]}),
    "lists": json.dumps({"hourly": {"time": STAMPS, "kW": KW}}),
    "pairs": json.dumps([[r["time"], r["kW"]] for r in RECORDS]),
    "rows": json.dumps([["time", "kW"], *([r["time"], r["kW"]] for r in RECORDS)]),
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "spaces": CSV.replace(",", " ").replace("T", " "),
    "aligned": CSV.replace(",", "    "),
    **{
        f"{type(data).__name__} {orient}": data.to_json(orient=orient, date_format="iso")
        for data in (FRAME, FRAME["kW"])
        for orient in ("split", "table", "index", "columns")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_series(series, times, form):
    read = series(FORMS[form])
    assert read.values.tolist() == KW
    assert times(read.edges)[:3] == STAMPS


def test_parquet_keeps_its_index_and_zone(series, times):
    pytest.importorskip("pyarrow")
    content = FRAME.assign(site="A").tz_localize("Europe/Paris").to_parquet()
    read = series(content, hub={"timezone": "Europe/London"})
    assert (read.values.tolist(), times(read.edges)[0]) == (KW, "2024-07-12T22:00")
    with pytest.raises(InputError, match="damaged Parquet"):
        series(content[:-20])


def test_typed_numbers_ignore_the_decimal_mark_of_text(series):
    content = workbook(Data=[*ROWS[:3], [ROWS[3][0], "3,5"]])
    assert series(content).values.tolist() == [1.234, 2.345, 3.5]
    assert series(content, decimal=",").values.tolist() == [1.234, 2.345, 3.5]


def test_percent_cells_are_shares(series):
    rows = [["time", "PV (%)"], [ROWS[1][0], 0.07], [ROWS[2][0], 0.5]]
    read = series(workbook({"B": "0.0%"}, Data=rows), "profile")
    assert read.values == pytest.approx([0.07, 0.5])


@pytest.mark.parametrize(
    "content",
    [
        workbook(a=ROWS[:3], b=ROWS),
        json.dumps({"a": RECORDS[:2], "b": RECORDS}),
        zipped({"a": CSV, "b": CSV}),
    ],
    ids=["xlsx", "json", "zip"],
)
def test_several_tables_need_a_sheet(series, content):
    with pytest.raises(InputError, match="Set 'sheet' to one of 'a', 'b'"):
        series(content)
    assert series(content, sheet="B").values.tolist() == KW


def test_json_metadata_becomes_the_preamble(reader_of):
    content = json.dumps(
        {
            "data": {"1720828800000": {"electricity": 1}, "1720832400000": {"electricity": 2}},
            "metadata": {"params": {"capacity": 4.5}},
        }
    )
    table = reader_of(content).table(TableFile(file="data.csv"))
    assert table.headers == ["time", "electricity"]
    assert table.preamble == (("metadata.params.capacity", "4.5"),)


BAD = {
    r"old \.xls": b"\xd0\xcf\x11\xe0" + bytes(20),
    "pickle": pickle.dumps(RECORDS, protocol=4),
    "damaged workbook": workbook(Data=ROWS)[:500],
    "B3 has no saved value": workbook(Data=[*ROWS[:2], [ROWS[2][0], "=B2*2"], ROWS[3]]),
    "line 1, column .*not valid JSON": json.dumps(RECORDS)[:-5],
    "holds no table": '{"error": "no key"}',
    "nested too deeply": "[" * 100_000,
    "'kW' has 2 values": json.dumps({"time": STAMPS, "kW": KW[:2]}),
    "key '2024-07-13' twice": '{"2024-07-13": 1, "2024-07-13": 2}',
}


@pytest.mark.parametrize("message", BAD)
def test_bad_files_are_named(series, message):
    with pytest.raises(InputError, match=message):
        series(BAD[message])


def test_limits_hold_after_unpacking(series, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 30_000)
    for content in (workbook(Data=[["x" * 20_000, "y" * 20_000]]), zipped({"a": CSV * 999})):
        with pytest.raises(InputError, match="the limit"):
            series(content)
    monkeypatch.setattr(delimited, "MAX_ROWS", 2)
    for form in ("xlsx", "records", "lists"):
        with pytest.raises(InputError, match="over the limit"):
            series(FORMS[form])


def test_parquet_that_unpacks_beyond_the_limit_is_refused(series, monkeypatch):
    pytest.importorskip("pyarrow")
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 30_000)
    with pytest.raises(InputError, match="the limit"):
        series(pd.DataFrame({"a": ["x" * 1000] * 1000}).to_parquet())


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        FRAME["kW"].rename(None),
        FRAME.reset_index(),
        FRAME.astype("float32"),
        FRAME.convert_dtypes(),
        FRAME.to_period("h"),
        FRAME.tz_localize("America/Denver"),
    ],
)
def test_pandas_objects_are_read_like_files(reader_of, times, data):
    read = reader_of("").series(SeriesFile.model_validate(data), "power")
    assert (read.values.tolist(), times(read.edges)[:3]) == (KW, STAMPS)


def test_a_hub_keeps_its_pandas_objects():
    log = pd.DataFrame({"arrival": FRAME.index[:1], "departure": FRAME.index[2:], "kWh": [5]})
    hub = Hub.model_validate(
        {
            "format": 1,
            "start": "2024-07-13",
            "load": {"a": {"carrier": "e", "kw": {"file": FRAME}}},
            "fleet": {"f": {"carrier": "e", "chargers": 1, "charge_kw": 7, "sessions": log}},
        }
    )
    assert load_hub(hub, name="again").load["a"].kw.file is FRAME
    assert pickle.loads(pickle.dumps(hub)) == hub
    other = load_hub(hub, load={"a": {"kw": {"file": FRAME * 2}}})
    assert other.model_dump_json() != hub.model_dump_json()
    assert FileReader(hub).sessions(SessionFile(file=log)).energy_kwh.tolist() == [5]


LONG = "time,Site,Meter,kW\n" + "".join(
    f"{t},{site},{meter},{base + i}\n"
    for i, t in enumerate(STAMPS)
    for site, meter, base in (("A", "01", 10), ("A", "02", 20), ("B", "03", 30))
)


def test_where_picks_rows_of_a_long_table(series):
    assert series(LONG, where={"site": "a", "Meter": 2}).values.tolist() == [20, 21, 22]
    with pytest.raises(InputError, match=r"no row has 'C' in 'Site'.*'A', 'B'"):
        series(LONG, where={"Site": ["A", "C"]})
    with pytest.raises(InputError, match="'Meter' is '03'"):
        series(LONG, where={"Site": "B", "Meter": 1})
