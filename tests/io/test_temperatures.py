"""Temperatures from tables and weather files, and a zone's other series."""

from pathlib import Path

import pandas as pd
import pvlib
import pytest

from ehgym import InputError
from ehgym.data import inspect, load_site
from ehgym.hub import Hub

TMY3 = str(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV")


def hourly(header, *cells, day="2024-07-13"):
    rows = [f"{day} {hour:02}:00,{cell}" for hour, cell in enumerate(cells)]
    return "\n".join([f"time,{header}", *rows])


def house(start="2023-01-01", timezone=None, step_minutes=60, **zone):
    keys = {"heating": "heat", "capacity_kwh_per_k": 8, "loss_kw_per_k": 0.2, "min_c": 19}
    return Hub.model_validate(
        {"format": 1, "start": start, "days": 1, "timezone": timezone, "step_minutes": step_minutes}
        | {"supply": {"network": {"carrier": "heat", "price": 0.1}}}
        | {"zone": {"house": keys | {"outdoor_c": 0} | zone}}
    )


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        (["T (°C)", "T [℃]", "outdoor_c", "Air degC", "Zone F", "Room K"], [-40, -5, 0, 20]),
        (["T (°F)", "T (ºF)", "temp_f", "TempF", "tmpf", "deg F", "Fahrenheit"], [-40, 23, 32, 68]),
        (["T (K)", "T [°K]", "temperature_k", "Air, kelvin"], [233.15, 268.15, 273.15, 293.15]),
        (["T"], ["-40 °F", "23 °F", "32 °F", "68 °F"]),
    ],
)
def test_each_scale_is_converted(series, headers, cells):
    for header in headers:
        found = series(hourly(f'"{header}"', *cells), "temperature")
        assert found.values == pytest.approx([-40, -5, 0, 20]), header


@pytest.mark.parametrize(
    ("unit", "cells"), [("°F", "23 50"), ("degF", "23 50"), ("F", "23 50"), ("K", "268.15 283.15")]
)
def test_the_unit_may_be_a_key_or_a_row_under_the_header(series, unit, cells):
    text = hourly("Outside", *cells.split())
    assert series(text, "temperature", unit=unit).values == pytest.approx([-5, 10])
    with_row = text.replace("\n", f"\n,{unit}\n", 1)
    assert series(with_row, "temperature").values == pytest.approx([-5, 10])


def test_a_column_of_degrees_is_not_taken_for_a_load(series):
    assert series(hourly("kW,Air", "3,5 °C", "4,6 °C")).values.tolist() == [3, 4]


def test_tenths_of_a_degree_are_scaled_before_they_are_converted(series):
    found = series(hourly("T", 230, 950), "temperature", unit="°F", scale=0.1)
    assert found.values == pytest.approx([-5, 35])


@pytest.mark.parametrize("missing", ["", "-9999", "999.9"])
def test_a_gap_is_interpolated(series, missing):
    found = series(hourly("T (°F)", 14, missing, missing, 41), "temperature")
    assert found.values == pytest.approx([-10, -5, 0, 5])
    assert "2 h without values" in found.notes[-1]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (hourly("T", 50, 68), {}, "would be 68 °C"),
        (hourly("T (K)", 5, 6), {}, "would be -268.15 °C"),
        (hourly("T (°C)", 280, 281), {}, "would be 280 °C"),
        (hourly("Load (kW)", 5, 6), {}, "not one of temperature"),
        (hourly("T", 5, 6), {"unit": "kW"}, "no unit of temperature"),
        (hourly("a,b", "1,2", "3,4"), {"column": ["a", "b"]}, "cannot be summed"),
    ],
)
def test_what_is_no_temperature_is_refused(series, text, keys, message):
    with pytest.raises(InputError, match=message):
        series(text, "temperature", **keys)


def test_another_year_keeps_the_time_of_the_sun():
    # On 28 March, Berlin had summer time in 2023, but not yet in 2019.
    times = pd.date_range("2019-03-27", periods=72, freq="h")
    air = {"file": pd.Series(times.hour - 10.0, times, name="T (°C)"), "align": "date"}
    site = load_site(house("2023-03-28", "Europe/Berlin", outdoor_c=air))
    assert site.truth.of("ambient")[0, 1:4].tolist() == [-10, -9, -8]


def test_gains_may_be_negative_and_inspect_lists_them(tmp_path):
    path = tmp_path / "gains.csv"
    path.write_text(hourly("Gains (W)", *[-500, 1500] * 12, day="2023-01-01"))
    listed = inspect(house(gains_kw={"file": str(path)}, outdoor_c=[-4, 2])).facts["series"]
    assert listed["zone.house.gains_kw"] == {"mean": 0.5, "min": -0.5, "max": 1.5}
    assert listed["zone.house.outdoor_c"] == {"mean": -1, "min": -4, "max": 2}


def test_inspect_shows_market_prices_as_the_hub_file_gives_them():
    market = {"shortage_price": 0.5, "surplus_price": 0.125, "imbalance_fee": 0.0625}
    supply = {"network": {"carrier": "heat", "price": 0.25, "max_kw": 9, "market": market}}
    hub = Hub.model_validate(house().model_dump(exclude_unset=True) | {"supply": supply})
    listed = inspect(hub).facts["series"]
    assert listed["supply.network.market.shortage_price"]["mean"] == 0.5
    assert listed["supply.network.market.surplus_price"]["mean"] == 0.125


@pytest.fixture
def epw(tmp_path):
    """A July day at UTC+1. The hour that ends at h o'clock has h - 10 °C."""
    lines = ["LOCATION,Town,,,,0,52.0,13.0,1.0,50", *["COMMENTS"] * 7]
    lines += [f"2001,7,1,{hour},0,?,{hour - 10}" + ",0" * 28 for hour in range(1, 25)]
    lines += [f"2001,7,2,{hour},0,?,{hour + 14}" + ",0" * 28 for hour in range(1, 25)]
    (tmp_path / "town.epw").write_text("\n".join(lines))
    return str(tmp_path / "town.epw")


@pytest.mark.parametrize(
    ("timezone", "step_minutes", "expected"),
    [
        (None, 60, [15, 16]),
        (None, 30, [15, 15]),
        (None, 120, [15.5, 17.5]),
        ("Europe/Berlin", 60, [14, 15]),
    ],
)
def test_weather_lines_up_with_the_clock(epw, timezone, step_minutes, expected):
    site = load_site(house("2023-07-02", timezone, step_minutes, outdoor_c={"file": epw}))
    assert site.truth.of("ambient")[0, :2].tolist() == expected


def test_a_tmy3_file_is_told_by_its_content():
    rows = pd.read_csv(TMY3, skiprows=1, nrows=24)  # The first row is the hour that ends at 01:00.
    site = load_site(house(outdoor_c={"file": TMY3}))
    assert site.truth.of("ambient")[0].tolist() == rows["Dry-bulb (C)"].tolist()


def test_keys_that_would_have_no_effect_are_refused(epw):
    with pytest.raises(InputError, match="'tilt' has no bearing"):
        load_site(house("2023-07-02", outdoor_c={"file": epw, "tilt": 30}))
