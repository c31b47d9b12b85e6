"""What inspecting a series file reports, and that its lines load."""

import json
import tomllib

import pytest

from ehgym.data.site import load_site
from ehgym.hub import Hub
from ehgym.hub.series_file import SeriesFile
from ehgym.io.series.inspection import inspect_series


@pytest.fixture
def inspect(reader_of):
    def run(content):
        spec = SeriesFile(file="data.csv")
        keys = {"format": 1, "start": "2023-01-01", "load": {"a": {"carrier": "e", "kw": 1.0}}}
        found = inspect_series(reader_of(content).table(spec), spec, Hub.model_validate(keys))
        json.dumps(found.facts, allow_nan=False)
        if found.hub_lines:
            load_site(
                Hub.model_validate(keys | tomllib.loads(found.hub_lines) | {"episode_hours": 1})
            )
        return found

    return run


def test_faults_are_reported_and_the_lines_load(inspect):
    found = inspect(
        'time,"Load ""A"" (kWh)",PV (kW),Price (EUR/MWh),CO2\n'
        "03/04/2024 00:00,1,0,50,200\n03/04/2024 01:00,,-8,60,210\n03/04/2024 02:00,3,-4,70,220\n"
        "03/04/2024 09:00,4,0,80,230\nTotal,8,-12,,\n"
    )
    load = found.facts["columns"]['Load "A" (kWh)']
    assert (load["count"], load["sum"], load["missing"], load["unit"]) == (3, 8, 1, "kWh")
    assert found.facts["columns"]["PV (kW)"]["sum"] == -12
    assert (found.facts["skipped_rows"], found.facts["gaps"][0]["hours"]) == (1, 6)
    assert any("date_order" in note for note in found.notes)
    lines = tomllib.loads(found.hub_lines)
    assert lines["renewable"]["pv"]["profile"]["scale"] == -0.125
    assert lines["supply"]["grid"]["co2_kg_per_kwh"]["unit"] == "g/kWh"


def test_a_long_table_gets_where(inspect):
    rows = "".join(
        f"2024-07-13 0{h}:00,{site},{h + ord(site)}\n" for h in range(3) for site in "AB"
    )
    lines = tomllib.loads(inspect("time,Site,kw\n" + rows).hub_lines)
    assert lines["load"]["kw"]["kw"]["where"] == {"Site": "A"}


def test_bad_stamps_leave_the_figures(inspect):
    found = inspect("time,kw\n2024-02-29 23:00,1\n2024-02-30 00:00,2\n")
    assert found.facts["columns"]["kw"]["sum"] == 3
    assert "line 3" in found.notes[0]
