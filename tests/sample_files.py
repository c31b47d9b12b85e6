"""A made-up tariff record, and a made-up year of weather in three formats."""

import numpy as np
import pandas as pd

EVENINGS = [[0] * 16 + [1] * 5 + [0] * 3] * 12
NEVER = [[0] * 24] * 12
RECORD = {
    "label": "abc",
    "name": "Business",
    "energyratestructure": [[{"rate": 0.09, "adj": 0.01}], [{"rate": 0.3, "unit": "kWh"}]],
    "energyweekdayschedule": EVENINGS,
    "energyweekendschedule": NEVER,
    "flatdemandstructure": [[{"rate": 4, "adj": 1}], [{"rate": 9}]],
    "flatdemandmonths": [0] + [1] * 11,
    "demandratestructure": [[{"rate": 0}], [{"rate": 7}]],
    "demandweekdayschedule": EVENINGS,
    "demandweekendschedule": NEVER,
    "fixedchargefirstmeter": 100,
    "fixedchargeunits": "$/month",
}
HOURS = pd.date_range("2001-01-01", periods=8760, freq="h")
LIGHT = np.where(HOURS.hour == 11, 800, 0)


def epw(ghi=LIGHT, dni=0 * LIGHT, wind=7.5):
    head = ["LOCATION,Town,ST,USA,TMY3,1,40.0,-105.0,-7.0,1600", *["COMMENTS,none"] * 7]
    rows = [
        f"{1990 + t.month},{t.month},{t.day},{t.hour + 1},0,?,35.0,0,50,90000,0,0,0,"
        f"{g},{n},{g * (n == 0)},0,0,0,0,180,{wind}" + ",0" * 13
        for t, g, n in zip(HOURS, ghi, dni, strict=True)
    ]
    return "\n".join(head + rows)


def tmy3():
    head = '1,"TOWN, EAST",ST,-7.0,40.0,-105.0,1600\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),'
    rows = [
        f"{t:%m/%d}/1996,{t.hour + 1:02}:00,{g},0,{g},35.0,7.5"
        for t, g in zip(HOURS, LIGHT, strict=True)
    ]
    return head + "DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),Wspd (m/s)\n" + "\n".join(rows)


def pvgis():
    head = ["Latitude (decimal degrees): 40.0", "Longitude (decimal degrees): -105.0"]
    head += ["Elevation (m): 1600", "month,year", *(f"{month},2001" for month in range(1, 13))]
    rows = [
        f"{t:%Y%m%d:%H%M},35.0,{g},0,{g},7.5" for t, g in zip(HOURS, np.roll(LIGHT, 7), strict=True)
    ]
    return "\n".join([*head, "time(UTC),T2m,G(h),Gb(n),Gd(h),WS10m", *rows, "", "T2m: air"])
