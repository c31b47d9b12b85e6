"""Recognises the output of a modelled PV or wind plant: PVGIS, PVWatts and Renewables.ninja."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ehgym.arrays import Floats
from ehgym.io.tables.table import Table, bare_name, squeezed
from ehgym.io.times.instants import SECONDS_PER_HOUR
from ehgym.io.times.stamps import Stamps
from ehgym.io.times.time_columns import TimeColumns
from ehgym.io.units.conversion import Unit

MOST_KW_PER_KW = 1.5

_NUMBER = r"[^\w\n-]*(-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_PVGIS_STAMP = re.compile(r"\d{8}:\d{4}")


@dataclass(frozen=True)
class PlantOutput:
    """What is known of a modelled plant's file, beyond what its headers say."""

    maker: str
    columns: list[int]
    """The columns that hold power, with the plant's net output first."""
    unit: str
    capacity_kw: float | None
    longitude: float | None = None


def find_plant(table: Table) -> PlantOutput | None:
    """The plant whose output the table holds, if it is in one of the known layouts."""
    names = [squeezed(header) for header in table.headers]
    preamble = "\n".join(" ".join(row) for row in table.preamble).lower()

    def stated(label: str) -> float | None:
        found = re.search(rf"(?:{label}){_NUMBER}", preamble)
        return float(found[1].replace(",", ".")) if found else None

    def columns(*patterns: str) -> list[int]:
        return [i for sign in patterns for i, name in enumerate(names) if re.fullmatch(sign, name)]

    longitude = stated(r"longitude(?: \(decimal degrees\))?|\blon\b")
    if any(_PVGIS_STAMP.fullmatch(cell.strip()) for cell in table.rows[0]):
        capacity = stated(r"nominal power[^\n]*\(kwp\)|peak_power")
        return PlantOutput("PVGIS", columns("pw?", "epv"), "W", capacity or None, longitude)
    capacity = stated(r"dc system size \(kw\)|system_capacity")
    outputs = columns("acsystemoutputw", "dcarrayoutputw")
    if capacity:
        outputs = outputs or columns(
            "acsystemoutput.*", "(outputs)?ac", "dcarrayoutput.*", "(outputs)?dc"
        )
    if outputs:
        return PlantOutput("PVWatts", outputs, "W", capacity or None)
    capacity, outputs = stated(r"\bcapacity"), columns("electricity(kw)?", "output", "kw")
    is_ninja = "renewables.ninja" in preamble or "params.capacity" in preamble
    if outputs and (is_ninja or names[:3] == ["time", "localtime", "electricity"]):
        return PlantOutput("Renewables.ninja", outputs, "kW", capacity or None, longitude)
    return None


def utc_header(table: Table, plant: PlantOutput, has_zone: bool) -> str | None:
    """The column of UTC stamps, where the local ones beside it would be the worse choice."""
    if plant.maker == "Renewables.ninja" and has_zone:
        return next((h for h in table.headers if bare_name(h) in ("time", "utc")), None)
    return None


def on_plant_clock(
    table: Table, plant: PlantOutput, times: TimeColumns, has_zone: bool
) -> TimeColumns:
    """Reads the stamps as UTC. A hub with no zone gets the standard time of the longitude."""
    stamps = times.stamps
    if plant.maker == "PVWatts" or stamps is None or not stamps.is_valid.all():
        return times
    if "local" in table.headers[times.columns[0]].lower():
        return times
    # PVGIS stamps an hour with the minute at which the satellite passed.
    wall = stamps.wall - (stamps.wall % SECONDS_PER_HOUR if plant.maker == "PVGIS" else 0)
    if has_zone or plant.longitude is None:
        utc = replace(Stamps.at(wall.astype(float)), offset=np.nan_to_num(stamps.offset))
        return replace(times, stamps=utc)
    hours = round(plant.longitude / 15)
    note = (
        f"its UTC stamps are moved to UTC{hours:+}, the standard time of longitude "
        f"{plant.longitude:g}. Set the hub's 'timezone' to use the local clock."
    )
    local = Stamps.at((wall + hours * SECONDS_PER_HOUR).astype(float))
    return replace(times, stamps=local, zone=None, notes=(*times.notes, note))


def per_kw_of_plant(
    table: Table, plant: PlantOutput, kw: Floats, unit: Unit, scale: float, notes: list[str]
) -> Floats:
    """Divide the output by the plant's size. Apply `scale`, unless it repeats that division."""
    size = plant.capacity_kw if unit.measures == "power" else None
    if size is None:
        if scale == 1 and unit.measures == "power":
            notes.append("the plant's size is not stated, so it is taken as 1 kW.")
    else:
        notes.append(f"{plant.maker} output is divided by the plant's {size:g} kW.")
        by_hand = (1 / size, unit.factor / size, unit.factor)
        if scale != 1 and any(math.isclose(scale, own, rel_tol=0.01) for own in by_hand):
            notes.append(f"scale = {scale:g} would convert it again, and is not applied.")
            scale = 1
        elif scale != 1:
            notes.append(f"scale = {scale:g} applies on top of that.")
    profile = kw / (size or 1) * scale
    if (peak := np.nanmax(profile)) > MOST_KW_PER_KW:
        cure = "Remove 'scale' and 'unit'" if plant.capacity_kw else "Set 'scale' to 1 / its kW"
        raise table.error(
            f"the plant's output comes to {peak:g} kW per kW. {cure}, "
            "and give your own plant's size as 'capacity_kw'."
        )
    return profile
