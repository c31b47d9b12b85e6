"""`inspect` tells the kinds of file apart, and its lines work when pasted."""

import json

import pandas as pd
import pytest
from hubs import CASES
from sample_files import RECORD, epw, tmy3

from ehgym import InputError
from ehgym.data import inspect, load_site

NAME = "odd 'name' é"
METER = "Time;Load (kW)\n" + "".join(f"13.01.2024 {hour:02}:00;{hour},5\n" for hour in range(24))
LOG = "Start;End;kWh\n2024-01-13 08:00;2024-01-13 12:00;7,5\n2024-01-13 09:00;;3\n"
LOG += "2024-01-13 09:30;2024-01-13 17:10;4\n2024-01-13 10:05;2024-01-13 11:00;1\n"


@pytest.mark.parametrize(
    ("text", "facts"),
    [
        (lambda: METER, {"kind": "series", "rows": 24}),
        (lambda: LOG, {"sessions": 3, "energy_kwh": 12.5, "skipped": {"no departure": 1}}),
        (lambda: json.dumps({"items": [RECORD]}), {"kind": "tariff", "prices_per_kwh": [0.1, 0.3]}),
        (epw, {"kind": "weather", "format": "EPW", "rows": 8760}),
        (tmy3, {"kind": "weather", "format": "TMY3", "utc_offset_hours": -7}),
    ],
)
def test_a_file_is_told_by_its_content_and_its_lines_load(text, facts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / NAME).write_text(text())
    found = inspect(NAME)
    assert {key: json.loads(json.dumps(found.facts))[key] for key in facts} == facts
    start = "start = 2024-01-13T00:00:00\n" * ("start =" not in found.hub_lines)
    (tmp_path / "hub.toml").write_text(f"format = 1\n{start}{found.hub_lines}", encoding="utf-8")
    assert load_site("hub.toml").clock.steps >= 24


def test_a_series_is_summed_in_its_own_units():
    frame = pd.DataFrame(
        {"Use (Wh)": [500.0, 700, 900]}, pd.date_range("2024", periods=3, freq="15min")
    )
    column = inspect(frame).facts["columns"]["Use (Wh)"]
    assert (column["count"], column["sum"]) == (3, 2100)


def test_a_hub_file_is_checked_whole(tmp_path):
    facts = inspect(CASES / "commitment.toml").facts
    assert (facts["steps"], facts["cars"], facts["series"]["load.power.kw"]["max"]) == (
        96,
        {"garage": 6},
        377,
    )
    (tmp_path / "hub.toml").write_text((CASES / "commitment.toml").read_text())
    with pytest.raises(InputError, match=r"fleet\.garage\.sessions: .*no such file"):
        inspect(tmp_path / "hub.toml")
