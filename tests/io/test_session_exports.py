import json
import tomllib

import pytest

from ehgym.errors import InputError
from ehgym.hub import Hub
from ehgym.hub.files import SessionFile, TableFile
from ehgym.io.sessions.inspection import inspect_sessions, looks_like_sessions

# Each is 7.5 kWh from 08:00 to 10:30 on 13 July 2024 in Los Angeles.
EXPORTS = {
    "zone columns": "Station Name,Start Date,Start Time Zone,End Date,End Time Zone,"
    "Transaction Date (Pacific Time),Total Duration (hh:mm:ss),Energy (kWh),Ended By\n"
    "A,7/13/2024 8:00,PDT,7/13/2024 17:30,UTC,7/13/2024 10:31,2:30:00,7.5,Plug Out\n",
    "underscores": "Station_Name,Start_Date___Time,Total_Duration__hh_mm_ss_,Energy__kWh_\n"
    "A,7/13/2024 8:00,2:30:00,7.5\n",
    "dates and times": "_id,CP ID,Start Date,Start Time,End Date,End Time,Total kWh,Site\n"
    "1,5,2024-07-13T00:00:00,08:00,2024-07-13T00:00:00,10:30,7.5,A\n",
    "short words": "SDR ID,Site,CP ID,Start,Duration,Consum(kWh),End\n"
    "1,A,5,13/07/2024 08:00,02:30:00,7.5,13/07/2024 10:30\n",
    "utc in headers": "TransactionId,ChargePoint,UTCTransactionStart,UTCTransactionStop,"
    "StartCard,ConnectedTime,ChargeTime,TotalEnergy,MaxPower\n"
    "1,a,2024-07-13 15:00:00,2024-07-13 17:30:00,b,2.5,2,7.5,3.7\n",
    "german": "Ladepunkt;Ladebeginn;Ladeende;Energiemenge (kWh)\n"
    "A;13.07.2024 08:00;13.07.2024 10:30;7,5\n",
}
ACN_SESSION = {
    "connectionTime": "Sat, 13 Jul 2024 15:00:00 GMT",
    "disconnectTime": "Sat, 13 Jul 2024 17:30:00 GMT",
    "doneChargingTime": "Sat, 13 Jul 2024 16:00:00 GMT",
    "kWhDelivered": 7.5,
    "timezone": "America/Los_Angeles",
    "userInputs": [
        {"kWhRequested": 9, "requestedDeparture": "Sat, 13 Jul 2024 18:00:00 GMT"},
        {"kWhRequested": 9, "requestedDeparture": "Sat, 13 Jul 2024 19:00:00 GMT"},
    ],
}
EXPORTS["json"] = json.dumps({"_meta": {"site": "x"}, "_items": [ACN_SESSION]})
LOG = """Site,Station ID,Start,End,kWh
"A ""1\\",1,2024-07-13 08:00,2024-07-13 10:00,12
"A ""1\\",2,2024-07-13 09:00,2024-07-13 12:00,0
"A ""1\\",1,2024-07-13 10:00,2024-07-13 14:00,6
"A ""1\\",2,2024-07-13 15:00,,1
B,3,2024-07-13 09:10,2024-07-13 09:40,2
"""


@pytest.mark.parametrize("export", EXPORTS)
def test_exports_of_several_publishers(sessions, reader_of, times, export):
    log = sessions(EXPORTS[export], hub={"timezone": "America/Los_Angeles"})
    assert times(log.arrival) + times(log.departure) == ["2024-07-13T15:00", "2024-07-13T17:30"]
    assert log.energy_kwh.tolist() == [7.5]
    assert looks_like_sessions(reader_of(EXPORTS[export]).table(TableFile(file="data.csv")))


def test_the_first_stated_departure_counts(sessions, times):
    log = sessions(EXPORTS["json"], hub={"timezone": "America/Los_Angeles"})
    assert times(log.stated_departure) == ["2024-07-13T18:00"]


def test_site_and_station_pick_sessions(sessions):
    log = sessions(LOG, station=[1, "3"])
    assert (log.energy_kwh.tolist(), log.skipped) == ([12, 2, 6], {})
    assert sessions(LOG, site="b").energy_kwh.tolist() == [2]
    with pytest.raises(InputError, match="In 'station', choose from '1', '2', '3'"):
        sessions(LOG, station=4)


def test_inspection_counts_and_gives_lines_that_load(reader_of):
    spec = SessionFile(file="data.csv", site='A "1\\', where={"Station ID": [1, 2]})
    found = inspect_sessions(reader_of(LOG).table(spec), spec, None)
    expected = {
        "rows": 4,
        "sessions": 3,
        "energy_kwh": 18,
        "energy_in_all_rows_kwh": 19,
        "skipped": {"no departure": 1},
        "last_arrival": "2024-07-13 10:00",
        "median_stay_hours": 3,
        "stations": 2,
        "most_plugged_in": 2,
    }
    assert {key: json.loads(json.dumps(found.facts))[key] for key in expected} == expected
    keys = {"format": 1, "start": "2024-07-13"} | tomllib.loads(found.hub_lines)
    fleet = Hub.model_validate(keys).fleet["data"]
    assert (fleet.sessions, fleet.chargers, fleet.charge_kw) == (spec, 2, 7.4)


@pytest.mark.parametrize("end", ["{next}:00", "{hour}:59"])
def test_a_series_with_start_and_end_is_no_log(reader_of, end):
    rows = [
        f"2024-07-13 {h}:00,2024-07-13 {end.format(hour=h, next=h + 1)},2\n" for h in (10, 11, 12)
    ]
    spec = TableFile(file="data.csv")
    assert not looks_like_sessions(reader_of("Start,End,kWh\n" + "".join(rows)).table(spec))
    assert looks_like_sessions(reader_of(LOG).table(spec))
