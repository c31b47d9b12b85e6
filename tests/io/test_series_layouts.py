"""Sums, calendars, numbered periods, rows per day, running totals and plant output."""

import numpy as np
import pandas as pd
import pytest

from ehgym.errors import InputError
from ehgym.io.tables.day_rows import one_row_per_time
from ehgym.io.tables.table import Table

CHICAGO = {"timezone": "America/Chicago"}


def hourly(header, values, first="2024-07-13", form="%Y-%m-%d %H:%M"):
    stamps = pd.date_range(first, periods=len(values), freq="h").strftime(form)
    return "\n".join([header, *(f"{t},{v}" for t, v in zip(stamps, values, strict=True))])


def test_columns_are_summed_in_their_own_units(series):
    content = hourly("time,a (kW),b (W)", ["1,1000", "9,", "3,3000"])
    assert series(content, column=["a", "b"]).values.tolist() == [2, 4, 6]
    with pytest.raises(InputError, match="twice"):
        series(content, column=["a", "A (kW)"])


def test_a_year_that_is_a_row_short_is_filled_out(series, times):
    content = hourly("time,kw", range(1, 8760), "2011-01-01 01:00")
    read = series(content, hub={"start": "2011-01-01"})
    assert times(read.edges[[0, -1]]) == ["2011-01-01T00:00", "2012-01-01T00:00"]
    assert read.values[:3].tolist() == [1, 1, 2]
    assert times(series(content).edges[:1]) == ["2011-01-01T01:00"]
    moved = series(content, hub={"start": "2023-01-01"}, align="weekday")
    assert moved.values[0] == 24
    assert any("Sun 2023-01-01 takes its Sun 2011-01-02" in note for note in moved.notes)


def test_a_gap_that_alignment_does_not_use_is_no_fault(series):
    content = hourly("time,kw", [1] * 48 + [""] * 9 + [2] * 9, "2011-07-13")
    assert set(series(content, hub={"days": 1}, align="date").values) == {1}


def test_a_typical_year_wraps_and_may_keep_its_weekdays(series, times):
    content = hourly("Date/Time,kw", range(8760), "2011-01-01", "%m/%d %H:%M")
    read = series(content, hub={"start": "2022-12-31"})
    assert times(read.edges[[0, -1]]) == ["2022-12-31T00:00", "2023-12-31T00:00"]
    assert read.values[[0, 24]].tolist() == [364 * 24, 0]
    monday = {"start": "2024-01-01"}
    assert series(content, hub=monday, align="weekday").values[0] == 24
    assert series(content, hub=monday, align="weekday", first_weekday="saturday").values[0] == 48


@pytest.mark.parametrize(
    ("header", "day", "labels", "hub", "minutes"),
    [
        ("Settlement Period", "2024-07-13", range(1, 49), {}, 30),
        ("Settlement Period", "2024-03-31", range(1, 47), {"timezone": "Europe/London"}, 30),
        ("Settlement Period", "2024-10-27", range(1, 51), {"timezone": "Europe/London"}, 30),
        ("Interval", "2024-10-27", range(1, 101), {"timezone": "Europe/Paris"}, 15),
        ("Hour Ending", "2024-11-03", range(1, 26), CHICAGO, 60),
        ("Hour Ending", "2024-11-03", [1, 2, 25, *range(3, 25)], CHICAGO, 60),
        ("Hour Ending", "2024-11-03", [1, 2, "02X", *range(3, 25)], CHICAGO, 60),
        ("Hour Ending", "2024-03-10", [1, 2, *range(4, 25)], CHICAGO, 60),
        ("Hour Ending", "2024-03-10", [1, *range(3, 25)], CHICAGO, 60),
        (
            "Delivery Hour,Delivery Interval",
            "2024-11-03",
            [f"{h},{i}" for h in (1, 2, *range(2, 25)) for i in (1, 2, 3, 4)],
            CHICAGO,
            15,
        ),
    ],
)
def test_numbered_periods(series, header, day, labels, hub, minutes):
    rows = [f"{day},{label},{i}" for i, label in enumerate(labels)]
    read = series("\n".join([f"Date,{header},kw", *rows]), hub=hub)
    assert read.edges[0] == pd.Timestamp(day, tz=hub.get("timezone")).timestamp()
    assert set(np.diff(read.edges)) == {60 * minutes}
    assert read.values.tolist() == list(range(len(rows)))


def test_a_long_day_without_a_timezone_is_averaged(series):
    rows = "".join(f"2024-11-03,{hour},{hour}\n" for hour in range(1, 26))
    assert series("Date,HE,kw\n" + rows).values[:3].tolist() == [1, 2.5, 4]
    with pytest.raises(InputError, match="line 26: period 25 is beyond"):
        series("Date,HE,kw\n" + rows, hub={"timezone": "Europe/Paris"})


def test_a_flag_marks_the_repeated_hour(series):
    rows = ["01:00,1,N", "02:00,3,Y", "02:00,2,N", "03:00,4,N"]
    content = "\n".join(["Date,HourEnding,kw,DSTFlag", *(f"2024-11-03,{row}" for row in rows)])
    assert series(content, hub=CHICAGO).values.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("label", ["{}", "HE{:02}", "kWh_{}"])
def test_a_row_per_day_with_numbered_columns(series, label):
    header = ",".join(["Meter,Date", *(label.format(hour) for hour in range(1, 26))])
    days = [f"A,2024-11-0{day}," + ",".join(map(str, range(n))) for day, n in ((2, 24), (3, 25))]
    read = series("\n".join([header, *days]), hub=CHICAGO, date_order="ymd")
    assert read.values.tolist() == [*range(24), *range(25)]


def test_a_row_per_day_with_times_of_day():
    headers = ["Date", "06:00 (kWh)", "12:00 (kWh)", "18:00 (kWh)", "00:00 (kWh)", "Total"]
    row, kinds = ("2024-07-13", "1", "2", "3", "4", "10"), ["date"] + ["number"] * 5
    long = one_row_per_time(Table("a.csv", headers, [row], np.array([2]), kinds))
    assert long.headers == ["Date", "Time", "Value (kWh)"]
    assert long.rows[::3] == [("2024-07-13", "06:00", "1"), ("2024-07-13", "24:00", "4")]


def test_a_running_total(series, times):
    content = hourly("time,Reading (kWh)", [500, 502, "", 508, 0, 510, 511])
    read = series(content, cumulative=True)
    assert read.values.tolist() == [2, 3, 3, 1, 1, 1]
    assert times(read.edges[[0, -1]]) == ["2024-07-13T00:00", "2024-07-13T06:00"]
    rising = hourly("time,kWh", range(100, 130))
    with pytest.raises(InputError, match="cumulative = true"):
        series(rising)
    assert series(rising, cumulative=False).values[0] == 100


def test_a_long_table_points_to_where(series):
    content = "time,Bus,kw\n" + "".join(f"2024-07-13 00:00,{b},{b}.5\n" for b in (1, 2)) * 2
    with pytest.raises(InputError, match=r'where = \{ Bus = "1" \}'):
        series(content, column="kw")


PVGIS = (
    "Longitude (decimal degrees): 16.4\nNominal power of the PV system (c-Si) (kWp): 4.0\n"
    "time,P,G(i)\n20200601:1010,2000.0,1.0\n20200601:1110,3000.0,2.0\n\nP: PV system power (W)\n"
)
PVWATTS = (
    '"PVWatts Hourly PV Performance Data"\n"DC System Size (kW)","4"\n"Jan","0"\n\n'
    "Month,Day,Hour,DC Array Output (W),AC System Output (W)\n6,1,11,2100,2000\n6,1,12,3100,3000\n"
)
NINJA = (
    "# Renewables.ninja Wind (Point API) - 48.2, 16.4 - Version: 1.3\n"
    "# Units: time in UTC, local_time in Etc/GMT-1, electricity in kW\n"
    '# {"units": {"time": "UTC"}, "params": {"lat": "48.2", "lon": "16.4", "capacity": "4"}}\n'
    "time,local_time,electricity,wind_speed\n"
    "2020-06-01 10:00,2020-06-01 11:00,2,7\n2020-06-01 11:00,2020-06-01 12:00,3,8\n"
)


@pytest.mark.parametrize(
    ("content", "column"), [(PVGIS, "P"), (PVWATTS, "AC System Output"), (NINJA, "electricity")]
)
def test_plant_output_is_per_kw(series, times, content, column):
    hub = {"start": "2020-06-01"}
    for keys in ({}, {"column": column}, {"scale": 0.25}):
        read = series(content, "profile", hub, **keys)
        assert read.values.tolist() == [0.5, 0.75]
        assert times(read.edges)[0] == "2020-06-01T11:00"
    assert series(content, "profile", hub, scale=0.5).values.tolist() == [0.25, 0.375]
    with pytest.raises(InputError, match="3 kW per kW"):
        series(content, "profile", hub, scale=4)


@pytest.mark.parametrize("content", [PVGIS, NINJA])
def test_plant_output_is_in_utc(series, times, content):
    assert times(series(content, "profile", CHICAGO).edges)[0] == "2020-06-01T10:00"


def test_a_tariff_period_is_no_time(series):
    rows = "".join(f"2024-07-13,{hour},{hour % 2 + 1},5\n" for hour in range(1, 25))
    assert set(np.diff(series("Date,Hour,Period,kw\n" + rows).edges)) == {3600}


def test_a_unit_column_named_after_the_values(series):
    content = hourly("period,value,value-units,cost", ["2,megawatthours,9"] * 2)
    assert series(content).values.tolist() == [2000, 2000]
