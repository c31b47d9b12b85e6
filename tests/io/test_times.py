"""Stamps, calendars and clock changes."""

import numpy as np
import pytest

from ehgym.errors import InputError

PARIS = {"timezone": "Europe/Paris", "start": "2024-01-01"}


def table(header, *stamps):
    """Rows with the values 1, 2, 3 and so on."""
    return f"{header};kw\n" + "".join(f"{s};{i}\n" for i, s in enumerate(stamps, start=1))


@pytest.mark.parametrize(
    "written",
    [
        ("time", "2024-07-13T12:00:00", "2024-07-13T13:00:00.000"),
        ("time", "2024-07-13T12:00:00-07:00", "2024-07-13T13:00:00-0700"),
        ("time", "0024-07-13 12:00", "0024-07-13 12:59:59.997"),
        ("time", "13/07/2024 12:00", "13/7/24 13:00"),
        ("time", "7/13/2024 12:00 PM", "7/13/2024 1:00:00 pm"),
        ("time", "13.07.2024 12.00", "13.07.2024 13.00"),
        ("time", "13-Jul-24 12:00", "Saturday, July 13, 2024 1 PM"),
        ("time", "202407131200", "20240713T130000"),
        ("time", "45486.5", "45486.5416666667"),
        ("Time of reading", "45486.5", "45486.54166667"),
        (
            "time;local_time",
            "2024-07-13 10:00;2024-07-13 12:00",
            "2024-07-13 11:00;2024-07-13 13:00",
        ),
        ("timestamp", "1720872000", "1720875600"),
        ("time", " 07/13  12:00:00", " 07/13  13:00:00"),
        ("time", "12:00", "13:00"),
        ("MTU", "13.07.2024 12:00 - 13.07.2024 13:00", "13.07.2024 13:00 - 13.07.2024 14:00"),
        ("time", "2024-07-13 12:00-13:00", "2024-07-13 13:00-14:00"),
        ("Date;Time", "2024-07-13;12:00", "2024-07-13;13:00"),
        ("Date;Time", "2024-07-13 00:00:00;12:00", "2024-07-13 00:00:00;13:00"),
        ("Date;Time", "20240713;1200", "20240713;1300"),
        ("Date;Start;End", "2024-07-13;12:00;12:59", "2024-07-13;13:00;13:59"),
        ("To;From", "2024-07-13 13:00;2024-07-13 12:00", "2024-07-13 14:00;2024-07-13 13:00"),
        ("Date;Hour Ending", "2024-07-13;13", "2024-07-13;14"),
        ("interval_end", "2024-07-13 13:00", "2024-07-13 14:00"),
        ("Month;Day;Hour", "7;13;12", "7;13;13"),
        ("Year;Month;Day;Hour;Minute", "2024;7;13;12;0", "2024;7;13;13;0"),
    ],
    ids=lambda written: written[1],
)
def test_forms_of_stamp(series, times, written):
    read = series(table(*written))
    assert times(read.edges) == ["2024-07-13T12:00", "2024-07-13T13:00", "2024-07-13T14:00"]
    assert read.values.tolist() == [1, 2]


def test_an_open_date_order_is_settled_by_the_file_or_the_key(series, times):
    stamps = ("03/04/2024 00:00", "03/04/2024 12:00")
    with pytest.raises(InputError, match=r"line 2: '03/04/2024 00:00'.*date_order"):
        series(table("time", *stamps))
    assert times(series(table("time", *stamps), date_order="dmy").edges)[0] == "2024-04-03T00:00"
    assert times(series(table("time (MM/DD/YYYY)", *stamps)).edges)[0] == "2024-03-04T00:00"
    next_day = table("time", *stamps, "04/04/2024 00:00")
    assert times(series(next_day).edges)[0] == "2024-04-03T00:00"


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (("13/07/2024 00:00", "07/13/2024 01:00"), "lines 2-3.*day first"),
        (("2024-02-29 23:00", "2024-02-30 00:00"), "line 3: '2024-02-30 00:00' is not a date"),
        (("2024-07-13 23:00", "2024-07-13 25:00"), "line 3.*not a date"),
        (("2024-07-13 00:00", "2024-07-13 01:0x"), "line 3.*not a date"),
        (("2024-07-13 00:00", "", "2024-07-13 02:00"), "line 3: there is no stamp"),
        (("24-07-13 00:00", "24-07-13 01:00"), "year first or last"),
        (("week 1 day 1", "week 1 day 2"), "lines 2-3.*not a date"),
    ],
)
def test_bad_stamps_are_named(series, stamps, message):
    with pytest.raises(InputError, match=message):
        series(table("time", *stamps))


def test_stamps_that_end_their_intervals(series, times):
    to_24 = table("time", "2024-07-13 23:00", "2024-07-13 24:00")
    assert times(series(to_24).edges)[::2] == ["2024-07-13T22:00", "2024-07-14T00:00"]
    assert times(series(to_24, stamps="start").edges)[0] == "2024-07-13T23:00"
    plain = table("time", "2024-07-13 00:15", "2024-07-13 00:30")
    assert 'stamps = "end"' in series(plain).notes[0]
    assert times(series(plain, stamps="end").edges)[0] == "2024-07-13T00:00"


def test_rows_without_stamps(series, times):
    assert times(series("kw\n1\n2\n").edges)[::2] == ["2024-07-13T00:00", "2024-07-13T02:00"]
    assert times(series("kw\n1\n2\n", step_minutes=15).edges)[2] == "2024-07-13T00:30"
    hours = series(table("hour", 1, 2), hub={"step_minutes": 15})
    assert times(hours.edges)[2] == "2024-07-13T02:00"
    assert series("kw\n1\n#N/A\n3\n").values.tolist() == [1, 2, 3]


def test_a_year_of_rows_without_stamps_starts_in_january(series, times):
    year = series("kw\n" + "\n".join(map(str, range(8760))), hub={"start": "2024-01-01"})
    assert times(year.edges[[0, -1]]) == ["2024-01-01T00:00", "2025-01-01T00:00"]
    assert year.values[[58 * 24, 59 * 24, 60 * 24]].tolist() == [58 * 24, 58 * 24, 59 * 24]


def test_a_stitched_year_gains_a_leap_day(series, times):
    stamps = ("02/28/1988 12:00", "02/28/1988 24:00", "03/01/1995 12:00", "03/01/1995 24:00")
    read = series(table("time", *stamps))
    assert times(read.edges[[0, -1]]) == ["2024-02-28T00:00", "2024-03-02T00:00"]
    assert read.values.tolist() == [1, 2, 1, 2, 3, 4]


def test_a_typical_year_loses_its_leap_day(series):
    read = series(table("Month;Day", "2;28", "2;29", "3;1"), hub={"start": "2023-02-28"})
    assert read.values.tolist() == [1, 3]


def test_rows_with_no_year_run_over_new_year(series, times):
    read = series(table("Month;Day", "12;31", "1;1"), hub={"start": "2024-12-31"})
    assert times(read.edges[[0, -1]]) == ["2024-12-31T00:00", "2025-01-02T00:00"]


def test_months_last_their_own_length(series):
    read = series(table("month", "2024-01", "2024-02", "2024-03", "2024-04"))
    assert (np.diff(read.edges) / 86_400).tolist() == [31, 29, 31, 30]


SPRING = [f"2024-03-31 0{hour}:00" for hour in (0, 1, 3, 4)]
AUTUMN = [f"2024-10-27 0{hour}:00" for hour in (1, 2, 2, 3)]


@pytest.mark.parametrize(
    ("stamps", "keys", "first_utc"),
    [
        (SPRING, {}, "2024-03-30T23:00"),
        (AUTUMN, {}, "2024-10-26T23:00"),
        (SPRING, {"stamps": "end"}, "2024-03-30T22:00"),
        (AUTUMN, {"stamps": "end"}, "2024-10-26T22:00"),
        ([f"2024-03-31 0{h}:00" for h in (1, 2, 4, 5)], {"stamps": "end"}, "2024-03-30T23:00"),
        ([f"2024-10-27 0{h}:00" for h in (2, 3, 3, 4)], {"stamps": "end"}, "2024-10-26T23:00"),
        ([f"2024-03-31 0{h}:00" for h in range(4)], {"timezone": "UTC+1"}, "2024-03-30T23:00"),
        ([f"2024-03-31 0{h}:00Z" for h in range(4)], {}, "2024-03-31T00:00"),
    ],
)
def test_clock_changes_with_a_timezone(series, times, stamps, keys, first_utc):
    read = series(table("time", *stamps), hub=PARIS, **keys)
    assert times(read.edges)[0] == first_utc
    assert np.diff(read.edges).tolist() == [3600] * 4
    assert read.values.tolist() == [1, 2, 3, 4]


def test_newest_first_keeps_the_order_of_a_repeated_hour(series):
    assert series(table("time", *AUTUMN[::-1]), hub=PARIS).values.tolist() == [4, 3, 2, 1]


def test_a_row_in_the_skipped_hour_is_reported(series):
    read = series(table("time", *(f"2024-03-31 0{hour}:00" for hour in range(4))), hub=PARIS)
    assert read.values.tolist() == [1, 2, 4]
    assert "line 4" in read.notes[0] and "UTC+01:00" in read.notes[0]


def test_clock_changes_without_a_timezone(series):
    assert series(table("time", *SPRING)).values.tolist() == [1, 2, 2.5, 3, 4]
    offsets = [stamp + f"+0{hours}:00" for stamp, hours in zip(AUTUMN, "2211", strict=True)]
    for stamps in (AUTUMN, offsets):
        read = series(table("time", *stamps))
        assert read.values.tolist() == [1, 2.5, 4]
        assert "averaged (lines 3-4)" in read.notes[-1]


def test_utc_needs_the_hubs_timezone(series, times):
    content = table("time (UTC)", "2024-07-13 10:00", "2024-07-13 11:00")
    assert "in UTC" in series(content).notes[0]
    assert times(series(content, hub=PARIS).edges)[0] == "2024-07-13T10:00"
    with pytest.raises(InputError, match="Set 'timezone' at the top"):
        series(content, timezone="UTC")
