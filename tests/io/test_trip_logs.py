"""Logs of vehicles and their trips, as people save them."""

import pytest

from ehgym.hub.files import SessionFile
from ehgym.io.sessions.reading import read_sessions
from ehgym.io.tables.formats import read_table


def log_of(second_name="Léo 1", second_target="0.8"):
    text = (
        "vehicle,arrival,departure,capacity_kwh,target_soc,trip_kwh\n"
        "Léo 1,2025-01-16 12:00,2025-01-16 13:00,60,0.5,30\n"
        f"{second_name},2025-01-16 18:00,2025-01-17 07:00,60,{second_target},20\n"
        "Léo 2,2025-01-17 17:00,2025-01-18 06:00,75,0.7,12\n"
    )
    table = read_table(text.encode(), "trips.csv", None, None)
    return read_sessions(table, SessionFile(file="trips.csv"), "UTC")


@pytest.mark.parametrize("spelling", ["Léo\u00a01", "Le\u0301o 1", "Léo  1"])
def test_names_that_look_alike_are_one_vehicle(spelling):
    first, second, other = log_of(second_name=spelling).trips[:, 0]
    assert first == second != other


def test_an_unreadable_target_is_assumed_with_a_note():
    log = log_of(second_target="about 0.8")
    assert log.target_soc.tolist() == [0.5, 0.9, 0.7]
    assert any("unreadable number" in note and "line 3" in note for note in log.notes)
    assert not any("unreadable" in note for note in log_of().notes)
