"""Reads real public exports, and checks them against figures that were computed independently.

Usage: python benchmarks/public_files.py FOLDER

The files are not in the repository. docs/own-site.md names their sources.
"""

import sys
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from ehgym.data import inspect, load_site
from ehgym.eval import dispatch
from ehgym.hub import Hub

Check = tuple[str, float, float]

RSF = {"Total Cooling": 26954, "Total Heating": 759730, "Total Mechanical": 125538}
RSF |= {"Total Lighting": 177976, "Total Plug Loads": 363734, "Total Data Center": 897688}
RSF |= {"Total Building": 2345624, "PV": -919314, "Building Net": 1426310}
DOE = {"Electricity:Facility": 5952262.30, "Fans:Electricity": 152131.91, "Heating:Electricity": 0}
DOE |= {"Cooling:Electricity": 879203.03, "InteriorLights:Electricity": 1565646.76}
DOE |= {"InteriorEquipment:Electricity": 2328882.73, "Gas:Facility": 575134.37}
DOE |= {"Heating:Gas": 514024.72, "Water Heater:WaterSystems:Gas": 61109.65}


def hub(start: datetime, **keys: Any) -> Hub:
    return Hub.model_validate({"format": 1, "start": start} | keys)


def sums(
    count: int, expected: dict[str, float], suffix: str = ""
) -> Callable[[Path], Iterator[Check]]:
    def checks(path: Path) -> Iterator[Check]:
        columns = inspect(path).facts["columns"]
        for header, total in expected.items():
            yield f"{header}, rows", columns[header + suffix]["count"], count
            yield f"{header}, sum", columns[header + suffix]["sum"], total

    return checks


def pv(
    count: int, column: str, watt_hours: float, kw: float, year: int
) -> Callable[[Path], Iterator[Check]]:
    def checks(path: Path) -> Iterator[Check]:
        yield from sums(count, {column: watt_hours})(path)
        plant = {"carrier": "power", "capacity_kw": kw, "profile": {"file": str(path)}}
        site = load_site(hub(datetime(year, 1, 1), renewable={"pv": plant}))
        yield "kWh in a hub", kw * site.truth.profile.sum(), watt_hours / 1000

    return checks


def sessions(rows: int, kwh: float, skipped: int) -> Callable[[Path], Iterator[Check]]:
    def checks(path: Path) -> Iterator[Check]:
        facts = inspect(path).facts
        yield "sessions", facts["sessions"], rows - skipped
        yield "skipped", sum(facts["skipped"].values()), skipped
        yield "kWh in all rows", facts["energy_in_all_rows_kwh"], kwh

    return checks


def weather(ghi_kwh: float, air_c: float, wind: float) -> Callable[[Path], Iterator[Check]]:
    def checks(path: Path) -> Iterator[Check]:
        columns = inspect(path).facts["columns"]
        yield "rows", columns["ghi"]["count"], 8760
        yield "GHI, kWh/m2", round(columns["ghi"]["sum"] / 1000, 2), ghi_kwh
        yield "mean air, °C", round(columns["temp_air"]["mean"], 3), air_c
        yield "mean wind, m/s", round(columns["wind_speed"]["mean"], 3), wind

    return checks


def tariff(energy: float, demand: float) -> Callable[[Path], Iterator[Check]]:
    def checks(path: Path) -> Iterator[Check]:
        grid = {"carrier": "power", "tariff": {"file": str(path)}}
        keys = {"supply": {"grid": grid}, "load": {"site": {"carrier": "power", "kw": 100}}}
        best = dispatch(hub(datetime(2023, 1, 1), episode_hours=8760, **keys))
        yield "energy at 100 kW", round(best.cost_breakdown["imports"], 2), energy
        yield "demand charges", best.cost_breakdown["demand_charges"], demand
        yield "whole bill", round(best.cost, 2), energy + demand + 5369.28

    return checks


def carbon(path: Path) -> Iterator[Check]:
    column = inspect(path).facts["columns"]["moer"]
    yield "rows", column["count"], 9504
    yield "mean, g/kWh", round(1000 * column["sum"] / column["count"], 3), 252.371


def prices(path: Path) -> Iterator[Check]:
    grid = {"grid": {"carrier": "power", "price": {"file": str(path)}}}
    site = load_site(hub(datetime(2024, 1, 1), timezone="Europe/Paris", supply=grid))
    per_mwh = 1000 * site.truth.price[0]
    yield "hours", len(per_mwh), 8784
    yield "mean per MWh", round(per_mwh.mean(), 4), 58.0181
    yield "least", per_mwh.min(), -87.29
    yield "negative hours", (per_mwh < 0).sum(), 352


FILES = {
    "rsfmeasureddata2011.csv": sums(8759, dict(RSF), " (kW)"),
    "RefBldgLargeOffice*SAN_FRANCISCO.csv": sums(8760, DOE, " [kW](Hourly)"),
    "acn_jpl_*.csv": sessions(5804, 85732.429, 0),
    "station_data_dataverse.csv": sessions(3395, 19723.690, 0),
    "norway_apartment_charging_reports.csv": sessions(6878, 87493.280, 34 + 17),
    "urdb_SCE_TOU-8_Option-D.json": tariff(100888.10, 18880 + 30432),
    "urdb_SCE_TOU-EV-9_*.json": tariff(195839.58, 0),
    "entsoe_layout_FR_2024.csv": prices,
    "USA_CO_Denver*.epw": weather(1660.37, 10.017, 3.915),
    "723170TYA.CSV": weather(1566.20, 14.422, 3.054),
    "pvgis_Timeseries_*.csv": pv(8784, "P", 1351997.90, 1, 2020),
    "pvwatts_8760_rackmount.csv": pv(8760, "AC System Output (W)", 6023671.24, 4, 2023),
    "SGIP_CAISO_SCE_2019-10.csv.gz": carbon,
}


def main(folder: Path) -> int:
    failed = 0
    for pattern, checks in FILES.items():
        path = next(folder.absolute().rglob(pattern), None)
        found = list(checks(path)) if path else [("copies found", 0, 1)]
        misses = [check for check in found if abs(check[1] - check[2]) > 0.006]
        print(f"{pattern}: {len(found) - len(misses)} of {len(found)} figures agree")
        for name, value, expected in misses:
            print(f"  {name}: {value}, expected {expected}")
        failed += bool(misses)
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
