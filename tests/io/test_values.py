"""Units, gaps, duplicates, spikes and signs."""

import numpy as np
import pandas as pd
import pytest

from ehgym.errors import InputError


def table(values, header="kw", minutes=60):
    """A row per value from the hub's start. None leaves the row out."""
    stamps = pd.date_range("2024-07-13", periods=len(values), freq=f"{minutes}min")
    rows = [f"{t},{value}" for t, value in zip(stamps, values, strict=True) if value is not None]
    return "\n".join([f"time,{header}", *rows])


@pytest.mark.parametrize(
    ("header", "quantity", "expected"),
    [
        ("electricity_kw", "power", 2),
        ("W wing", "power", 2),
        ("Load (W)", "power", 0.002),
        ("load_MW", "power", 2000),
        ("5 MW plant [kW](Hourly)", "power", 2),
        ("Usage kWh", "power", 8),
        ("Energie (kW·h)", "power", 8),
        ("importWh", "power", 0.008),
        ("Heat (MWh)", "power", 8000),
        ("Load (kWh/h)", "power", 2),
        ("Gas (therms)", "power", 234.457),
        ("Steam MMBtu", "power", 2344.57),
        ("Chilled water (ton-hours)", "power", 28.1348),
        ("Cooling (tons)", "power", 7.0337),
        ("price_per_kwh", "price", 2),
        ("Day-ahead Price [EUR/MWh]", "price", 0.002),
        ("price_eur_mwh", "price", 0.002),
        ("Preis (ct/kWh)", "price", 0.02),
        ("Gas ($/therm)", "price", 0.068243),
        ("co2_kg_per_kwh", "carbon", 2),
        ("Intensity gCO₂eq/kWh (direct)", "carbon", 0.002),
        ("MOER (lbs/MWh)", "carbon", 0.00090718),
        ("t CO2/MWh", "carbon", 2),
        ("pv_per_kw", "profile", 2),
        ("PV (%)", "profile", 0.02),
        ("PV (W/kWp)", "profile", 0.002),
    ],
)
def test_units_in_headers(series, header, quantity, expected):
    read = series(table([2, 2], header, minutes=15), quantity)
    assert read.values == pytest.approx([expected] * 2, rel=1e-4)


def test_units_in_cells_or_in_a_column(series):
    assert series(table(["2 MW", "3 MW"], "load")).values.tolist() == [2000, 3000]
    assert series(table(["2,kWh", "3,kWh"], "usage,units", 30)).values.tolist() == [4, 6]


def test_the_unit_key_overrides_the_header_and_says_so(series):
    read = series(table([2, 3], "Load (kW)"), unit="MW", scale=0.5)
    assert read.values.tolist() == [1000, 1500]
    assert "says 'kW', but unit = 'MW'" in read.notes[0]


@pytest.mark.parametrize(
    ("header", "quantity", "keys", "message"),
    [
        ("load", "power", {"unit": "horses"}, "no unit of power"),
        ("load", "power", {"unit": "EUR/MWh"}, "no unit of power"),
        ("Gas (m3)", "power", {}, "not one of power"),
        ("Price (EUR/MWh)", "power", {}, "not one of power"),
        ("Price (EUR/MWh)", "price", {"scale": 0.001}, "convert them again"),
        ("co2", "carbon", {}, "g/kWh"),
    ],
)
def test_a_doubtful_unit_is_refused(series, header, quantity, keys, message):
    with pytest.raises(InputError, match=message):
        series(table([200, 300], header), quantity, **keys)


@pytest.mark.parametrize("missing", ["", "NA", "-", "#N/A", None])
def test_a_short_gap_is_filled_and_reported(series, missing):
    read = series(table([1, 2, missing, 4, 5]))
    assert read.values.tolist() == [1, 2, 3, 4, 5]
    assert "1 h without values, first at 2024-07-13 02:00" in read.notes[0]


def test_a_missing_price_is_the_one_before(series):
    assert series(table([1, "", 3], "price"), "price").values.tolist() == [1, 1, 3]


def test_a_long_gap_is_refused_only_where_the_hub_needs_it(series):
    content = table([1, 1, 1, "", "", "", "", 6, 6])
    with pytest.raises(InputError, match=r"lines 5-9.*4 hours.*max_gap_hours"):
        series(content)
    assert series(content, max_gap_hours=4).values.tolist() == [1, 1, 1, 2, 3, 4, 5, 6, 6]
    assert series(content, hub={"start": "2024-07-13T07:00"}).values.tolist() == [6, 6]
    assert series(content, hub={"days": 0.125}).values.tolist() == [1, 1, 1]


def test_prices_not_yet_published_end_the_series(series):
    assert series(table([1, 2] + ["-"] * 9, "price"), "price").values.tolist() == [1, 2]


def test_energy_follows_a_change_of_step(series):
    hourly = [cell for _ in range(8) for cell in (4, None, None, None)]
    read = series(table(hourly + [1] * 12, "kWh", minutes=15))
    assert read.values.tolist() == [4] * 20
    assert np.diff(read.edges).tolist() == [3600] * 8 + [900] * 12


def test_rows_that_contradict_each_other_are_refused(series):
    with pytest.raises(InputError, match=r"lines 3-4: 2024-07-13 01:00:00 comes 2 times"):
        series(table([1, 2]) + "\n2024-07-13 01:00:00,3")


def test_a_spike_is_kept_and_named(series):
    read = series(table([5, 6, 9999, 5, 6]))
    assert read.values[2] == 9999
    assert "line 4" in read.notes[0]


def test_a_negative_load_is_named_after_scale(series):
    with pytest.raises(InputError, match="line 3: 'kw' is negative"):
        series(table([1, -2, 3]))
    assert series(table([-1, -2]), scale=-1).values.tolist() == [1, 2]


def test_standby_use_is_no_generation(series):
    assert series(table([-0.01, 0.8], "pv"), "profile").values.tolist() == [0, 0.8]


def test_a_clean_file_has_no_notes(series):
    assert series(table([1, 2, 3], "load_kw", minutes=15)).notes == ()
