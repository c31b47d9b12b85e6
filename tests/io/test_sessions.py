"""Charging logs."""

import numpy as np
import pytest

from ehgym.errors import InputError

IN, OUT = "2024-07-13 22:00", "2024-07-14 06:30"
ENERGY = "arrival,departure,energy_kwh\n"
BATTERY = "arrival,departure,capacity_kwh,arrival_soc,target_soc\n"


@pytest.mark.parametrize(
    "content",
    [
        f"{ENERGY}{IN},{OUT},7.5",
        f"Connection Time,Disconnect Time,kWhRequested,kWhDelivered\n{IN},{OUT},20,7.5",
        "Start_plugin;Start_plugin_hour;End_plugout;El_kWh\n"
        "13.07.2024 22:00;22;14.07.2024 06:30;7,5",
        "kwhTotal,created,ended,startTime,endTime\n7.5,0024-07-13 22:00,0024-07-14 06:30,22,6",
        "Start Date,Start Time,End Date,End Time,Energy (Wh)\n"
        "7/13/24,10:00 PM,7/14/24,6:30 AM,7500",
        "Date,Arrival,Departure,Energy\n2024-07-13,22:00,06:30,7.5 kWh",
        f"Start,Total Duration (hh:mm:ss),Energy (kWh)\n{IN},8:30:00,7.5",
        f"Start,duration_min,kWh\n{IN},510,7.5",
        f"Charging report\n\n{ENERGY}{IN},{OUT},7.5\nTotal,,7.5",
    ],
)
def test_usual_layouts(sessions, times, content):
    log = sessions(content)
    assert times(log.arrival) + times(log.departure) == ["2024-07-13T22:00", "2024-07-14T06:30"]
    assert log.energy_kwh.tolist() == [7.5]
    assert np.isnan([log.stated_departure, log.capacity_kwh]).all() and not log.skipped


def test_other_headers_are_mapped(sessions):
    content = f"Came,Went,Sold\n{IN},{OUT},7500"
    with pytest.raises(InputError, match=r"columns = \{ arrival = .*'Came'"):
        sessions(content)
    columns = {"arrival": "came", "departure": "went", "energy_kwh": "sold"}
    with pytest.raises(InputError, match="Set 'unit'"):
        sessions(content, columns=columns)
    assert sessions(content, columns=columns, unit="Wh").energy_kwh.tolist() == [7.5]


@pytest.mark.parametrize("levels", ["0.01,0.9", "1,90", "1%,90%"])
def test_levels_as_shares_or_in_percent(sessions, levels):
    log = sessions(f"{BATTERY}{IN},{OUT},60,{levels}")
    assert [log.capacity_kwh[0], log.arrival_soc[0], log.target_soc[0]] == [60, 0.01, 0.9]


def test_a_target_of_one_is_a_full_battery(sessions):
    assert sessions(f"{BATTERY}{IN},{OUT},60,0,1").target_soc.tolist() == [1]


def test_a_missing_battery_column_is_named(sessions):
    with pytest.raises(InputError, match="recognised as target_soc"):
        sessions(f"arrival,departure,capacity_kwh,arrival_soc\n{IN},{OUT},60,0.2")


@pytest.mark.parametrize("header", [ENERGY, BATTERY, "Report\n" + ENERGY])
def test_a_header_alone_is_an_empty_log(sessions, header):
    log = sessions(header)
    assert len(log.arrival) == 0 and log.skipped == {}


def test_impossible_rows_are_counted_by_reason(sessions):
    rows = [
        f"soon,{OUT},1",
        f"{IN},NA,1",
        f"{OUT},{IN},1",
        f"{IN},{OUT},0",
        f"{IN},{OUT},",
        f"{IN},{OUT},-1",
        f"{IN},{OUT},lots",
        f",{OUT},1",
    ]
    log = sessions(ENERGY + "\n".join(rows))
    assert log.energy_kwh.tolist() == [0]
    reasons = ["unreadable time", "no arrival", "no departure", "departure not after arrival"]
    reasons += ["unreadable number", "no energy", "negative energy"]
    assert log.skipped == dict.fromkeys(reasons, 1)


def test_impossible_batteries_are_skipped(sessions):
    log = sessions(f"{BATTERY}{IN},{OUT},0,0.2,0.9\n{IN},{OUT},60,0.2,1.2\n{IN},{OUT},60,0.2,0.9")
    assert log.skipped == {"capacity not positive": 1, "state of charge out of range": 1}


def test_like_rows_are_copies_only_with_one_id(sessions):
    row = f"{IN},{OUT},5\n"
    assert len(sessions(ENERGY + row * 2).arrival) == 2
    assert sessions(f"session_id,{ENERGY}7,{row}7,{row}8,{row}").skipped == {"duplicate": 1}


def test_sessions_are_sorted_and_ties_keep_their_order(sessions):
    log = sessions(f"{ENERGY}{IN},{OUT},3\n{IN},{OUT},1\n2024-07-13 08:00,{OUT},2")
    assert log.energy_kwh.tolist() == [2, 3, 1]


def test_only_real_statements_are_stated_departures(sessions):
    header = "arrival,departure,energy_kwh,estimated_departure,claimed\n"
    cells = ["2024-07-14 07:00,True", ",True", f"{OUT},False", "2024-07-13 07:00,True"]
    log = sessions(header + "\n".join(f"{IN},{OUT},5,{end}" for end in cells))
    assert log.stated_departure[0] - log.arrival[0] == 9 * 3600
    assert np.isnan(log.stated_departure[1:]).all()


def test_one_date_in_any_column_settles_the_order(sessions, times):
    log = sessions(f"{ENERGY}12/07/2024 22:00,13/07/2024 06:00,5")
    assert times(log.arrival) == ["2024-07-12T22:00"]
    with pytest.raises(InputError, match="date_order"):
        sessions(f"{ENERGY}03/04/2024 08:00,03/04/2024 16:00,5")


def test_stays_across_clock_changes_have_their_real_length(sessions):
    rows = ["2024-03-31 01:00,2024-03-31 04:00,5", "2024-10-27 02:45,2024-10-27 02:15,5"]
    log = sessions(ENERGY + "\n".join(rows), hub={"timezone": "Europe/Paris"})
    assert (log.departure - log.arrival).tolist() == [7200, 1800]
