"""A made-up year: 800 W/m2 of diffuse light from 11 to 12 each day, 35 °C, and a steady wind."""

import gzip
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hubs import make_hub
from sample_files import HOURS, LIGHT, epw, pvgis, tmy3

from ehgym import InputError
from ehgym.data import load_site

HOU = 0.8 * (1 - 0.005 * 10)


def profile(tmp_path, text, hub=None, name="weather.csv", **keys):
    path = tmp_path / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    pv = {"carrier": "electricity", "capacity_kw": 1, "profile": {"file": str(path), **keys}}
    return load_site(make_hub(renewable={"pv": pv}, **(hub or {}))).truth.profile[0]


SAVED = {
    "as published": lambda text: text,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "spreadsheet": lambda text: text.replace(",", ";").replace(".", ",").replace("\n", ";;\n"),
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED.keys())
@pytest.mark.parametrize("written", [epw, tmy3, pvgis])
def test_each_format_puts_the_light_in_its_hour_all_through_a_leap_year(written, saved, tmp_path):
    output = profile(tmp_path, saved(written()), {"days": 366}, model="hou").reshape(366, 24)
    assert output == pytest.approx(np.tile(HOU * (np.arange(24) == 11), (366, 1)))


def test_a_title_a_total_and_letter_case_do_not_matter_in_tmy3(tmp_path):
    text = "Weather for the site\n\n" + tmy3().upper() + "\nTotal,,292000"
    assert profile(tmp_path, text, model="hou")[10:13] == pytest.approx([0, HOU, 0])


def test_summer_time_moves_the_sun_an_hour_on(tmp_path):
    hub = {"start": datetime(2024, 3, 9), "days": 3, "timezone": "America/Denver"}
    assert np.flatnonzero(profile(tmp_path, epw(), hub, model="hou")).tolist() == [11, 35, 47 + 12]


def test_the_three_pv_models(tmp_path):
    cell_c = 35 + 800 / (25 + 6.84 * 7.5)  # Faiman
    han = 0.8 * (1 - 0.004 * (cell_c - 25))
    assert profile(tmp_path, epw(), model="han")[11] == pytest.approx(han)
    assert profile(tmp_path, epw(), tilt=0, losses=0.1)[11] == pytest.approx(han * 0.9 * 0.96)


def test_a_panel_that_faces_the_sun_gets_the_whole_beam(tmp_path):
    """At 40° north, 11:30 on the equinox, the sun is 41° from the zenith, 14° east of south."""
    text, hub = epw(ghi=0 * LIGHT, dni=LIGHT), {"start": datetime(2023, 3, 20)}
    facing, away = (
        profile(tmp_path, text, hub, model="hou", tilt=41, azimuth=a)[11] for a in (166, 346)
    )
    assert (facing, away) == pytest.approx((HOU, HOU * np.cos(np.radians(82))), abs=0.01)


@pytest.mark.parametrize(
    ("turbine", "wind", "share"),
    [
        ({}, 7.5, (7.5**3 - 27) / (1728 - 27)),
        ({}, 2.0, 0),
        ({}, 20.0, 1),
        ({}, 26.0, 0),
        ({"height_m": 40, "shear": 0.5, "speeds": [5, 25], "output": [0, 2000]}, 7.5, 0.5),
        ({"speeds": [5, 25], "output": [0, 2000]}, 30.0, 0),
    ],
)
def test_wind(turbine, wind, share, tmp_path):
    assert profile(tmp_path, epw(wind=wind), turbine=turbine) == pytest.approx(share)


def test_a_short_gap_is_filled_and_a_long_one_named(tmp_path):
    ghi = LIGHT.copy()
    ghi[12] = 9999
    assert profile(tmp_path, epw(ghi), model="hou")[12] == pytest.approx(HOU / 2)
    ghi[12:20] = 9999
    with pytest.raises(InputError, match="ghi is missing for 8 hours from 01 January 12:00"):
        profile(tmp_path, epw(ghi), model="hou")


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (tmy3, {}, "holds weather. Add 'tilt'"),
        (lambda: "time,kw\n2024-01-01 00:00,1", {"tilt": 30}, "no EPW, TMY3 or PVGIS"),
        (lambda: "LOCATION,Town", {"tilt": 30}, "damaged EPW file"),
        (lambda: "\n".join(epw().split("\n")[:20]), {"tilt": 30}, "no row for 01 January 12:00"),
        (epw, {"tilt": 30, "turbine": {}}, "'tilt' is for PV"),
    ],
)
def test_faults_are_named(text, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        profile(tmp_path, text(), **keys)


def pvgis_pair(offset_hours, header_zone):
    """A clear year at 45° N, 8° E, as PVGIS's CSV and as its EPW. Both hold UTC hours."""
    from pvlib.location import Location

    moments = (HOURS + pd.Timedelta(hours=offset_hours or 0)).tz_localize("UTC")
    sky = Location(45, 8).get_clearsky(moments, model="simplified_solis").fillna(0).round()
    light = [f"{row.ghi},{row.dni},{row.dhi}" for row in sky.itertuples()]
    as_csv = ["Latitude (decimal degrees): 45.000", "Longitude (decimal degrees): 8.000"]
    as_csv += ["Elevation (m): 250"]
    as_epw = [f"LOCATION,unknown,-,unknown,ECMWF/ERA,unknown,45.0,8.0,{header_zone},250"]
    as_epw += ["DESIGN CONDITIONS,0"] * 4 + ["COMMENTS 1,none", "COMMENTS 2", "DATA PERIODS,1"]
    if offset_hours is not None:
        as_csv += [f"Irradiance Time Offset (h): {offset_hours}"]
        as_epw[6] += f",Irradiance Time Offset (h):{offset_hours - 1:.4f}"
    as_csv += ["month,year", *(f"{month},2001" for month in range(1, 13))]
    as_csv += ["time(UTC),T2m,G(h),Gb(n),Gd(h),WS10m"]
    for t, own in zip(HOURS, light, strict=True):
        as_csv.append(f"{t:%Y%m%d:%H%M},20.0,{own},2.0")
        start = f"2001,{t.month},{t.day},{t.hour + 1},0,?,20.0,0,50,90000,0,0,0"
        as_epw.append(f"{start},{own},0,0,0,0,180,2.0" + ",0" * 13)
    return "\n".join([*as_csv, "", "T2m: air"]), "\n".join(as_epw)


@pytest.mark.parametrize(
    ("offset_hours", "header_zone", "saved", "zone"),
    [
        (0.1761, 1, "as published", {}),
        (0.1761, -3, "spreadsheet", {"timezone": "Europe/Rome"}),
        (None, 1, "as published", {}),
    ],
)
def test_pvgis_gives_the_same_year_as_epw_and_as_csv(
    offset_hours, header_zone, saved, zone, tmp_path
):
    hub = {"start": datetime(2023, 1, 1), "days": 365} | zone
    from_csv, from_epw = (
        profile(tmp_path, SAVED[saved](text), hub, tilt=35, azimuth=90)
        for text in pvgis_pair(offset_hours, header_zone)
    )
    assert from_epw == pytest.approx(from_csv, abs=1e-6)
    # The sky is the same before and after noon, so a roof that faces west yields as much.
    west = profile(tmp_path, pvgis_pair(offset_hours, header_zone)[1], hub, tilt=35, azimuth=270)
    assert from_epw.sum() == pytest.approx(west.sum(), rel=0.015)
    assert west.sum() > 1000


def test_deeply_nested_weather_gets_a_message(tmp_path):
    with pytest.raises(InputError, match="nested too deeply"):
        profile(tmp_path, '{"months_selected": ' + "[" * 100_000 + "]" * 100_000 + "}", tilt=0)
