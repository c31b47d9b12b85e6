"""Writes the lines of a hub file that read each column of a series file, and tries them."""

import math
import re
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

from ehgym.arrays import Ints
from ehgym.errors import InputError
from ehgym.hub import Hub
from ehgym.hub.series_file import SeriesFile
from ehgym.io.records import Intervals, Quantity
from ehgym.io.series.alignment import whole_years
from ehgym.io.series.plant_outputs import MOST_KW_PER_KW, PlantOutput
from ehgym.io.series.reading import read_timed, value_columns
from ehgym.io.series.repairs import in_order
from ehgym.io.series.running_totals import is_running_total
from ehgym.io.series.times import TimedTable
from ehgym.io.tables.long_tables import inline_table, toml_value
from ehgym.io.tables.numbers import read_numbers
from ehgym.io.tables.table import Table, bare_name
from ehgym.io.times.instants import SECONDS_PER_HOUR, instant_of, wall_time
from ehgym.io.units.conversion import find_unit
from ehgym.io.units.headings import column_unit

_MOST_COLUMNS = 100
_KEYS = {"power": "kw", "profile": "profile", "price": "price", "carbon": "co2_kg_per_kwh"}
_SIGNS: dict[Quantity, str] = {
    "carbon": r"co2|co₂|carbon|moer|emission|intensity",
    "price": r"price|preis|prix|precio|prijs|tariff|lb?mp|rrp|[$€£]"
    r"|(?<![a-z])(eur|usd|gbp)(?![a-z])",
    "profile": r"(?<![a-z])pv(?![a-z])|solar|photovolt|wind(?!ow)|capacity.?factor",
}
_NO_SERIES = re.compile(r"temperat|speed|humid|irradia|volt(?!aic|aik)|cost|flag|quality", re.I)
_CARRIERS = {"gas": r"gas|therms?\b", "heat": r"heat|wärme|steam", "cooling": r"cool|chill"}


def stated_unit(table: Table, column: int, in_cells: str, plant: PlantOutput | None) -> str | None:
    """A column's unit as the file words it."""
    if plant and column in plant.columns:
        return plant.unit
    for quantity in ("price", "power", "carbon", "profile"):
        try:
            unit = column_unit(table, column, in_cells, None, quantity, [], is_scaled=True)
        except InputError:
            continue
        if unit is not None and unit.text:
            return unit.text
    brackets = re.search(r"\s[(\[]([^()\[\]]+)[)\]]$", table.headers[column])
    return brackets[1] if brackets else None


def hub_lines(timed: TimedTable, edges: Ints, spec: SeriesFile, hub: Hub, notes: list[str]) -> str:
    """Return TOML that loads without changes. The notes from reading each column go to `notes`."""
    minutes, rest = divmod(timed.line.step_seconds, 60)
    step = minutes if not rest and 0 < minutes <= 60 and 60 % minutes == 0 else 60
    hub = hub.model_copy(update={"start": _start(timed, edges, spec, hub), "step_minutes": step})
    # The format is a comment, so that the lines can follow a file that already states its own.
    lines = ["# A new hub file begins with the line: format = 2"]
    lines += [f"start = {toml_value(hub.start)}", f"step_minutes = {step}"]
    if hub.timezone:
        lines.append(f"timezone = {toml_value(hub.timezone)}")

    table, names = timed.table, set[str]()
    supply: dict[str, str] = {}
    spare = []
    columns = value_columns(table, timed.times.columns)
    if timed.plant and timed.plant.columns:
        columns = timed.plant.columns[:1]
    quantity: Quantity | None = None
    for column in columns[:_MOST_COLUMNS]:
        header = table.headers[column]
        # Columns such as f1 to f36 are taken to hold the same quantity as the column before.
        before = quantity if re.fullmatch(r"[a-z]\d+", header) else None
        quantity = _quantity(timed, column, before)
        if quantity is None or not header:
            continue
        try:
            keys = _keys(timed, column, quantity, spec, hub, notes)
        except InputError as error:
            notes.append(str(error))
            spare.append(f"# {toml_value(header)} cannot be used yet: see the notes.")
            continue
        line = f"{_KEYS[quantity]} = {inline_table(keys)}"
        if quantity == "power":
            lines += ["", f"[load.{_name(header, names)}]", f'carrier = "{_carrier(header)}"', line]
        elif quantity == "profile":
            size = (timed.plant and timed.plant.capacity_kw) or 1 / abs(keys.get("scale", 1))
            name = _name("plant" if timed.plant else header, names)
            lines += ["", f"[renewable.{name}]", 'carrier = "electricity"']
            lines += [f"capacity_kw = {size:.6g}  # set your plant's size", line]
        elif supply.setdefault(quantity, line) != line:
            spare.append(f"# {line}")
    if supply:
        supply.setdefault("price", "price = 0.0  # set your price")
        lines += ["", "[supply.grid]", 'carrier = "electricity"', *supply.values()]
    if len(columns) > _MOST_COLUMNS:
        spare.append(f"# {len(columns) - _MOST_COLUMNS:,} more columns are named in the same way.")
    if sum(line.startswith("[load.") for line in lines) > 1:
        spare.append('# Keep the loads that you need. column = ["A", "B"] sums columns into one.')
    return "\n".join([*lines, *spare]) + "\n"


def _start(timed: TimedTable, edges: Ints, spec: SeriesFile, hub: Hub) -> datetime:
    """Return the first row's time, or midnight if a whole year will be padded back to it."""
    first = wall_time(edges[0], hub.timezone)
    if not whole_years(edges):
        return first
    midnight = datetime.combine((first + timedelta(hours=12)).date(), time())
    lacks_hours = (first - midnight) / timedelta(hours=1)
    wraps = timed.plant is not None or timed.line.is_typical
    is_filled = 0 <= lacks_hours <= spec.max_gap_hours
    return midnight if wraps or is_filled else first


def _quantity(timed: TimedTable, column: int, before: Quantity | None) -> Quantity | None:
    """What a column most likely holds. None if it is nothing that a hub reads."""
    header = timed.table.headers[column]
    if timed.plant:
        return "profile" if column in timed.plant.columns else None
    named = next((q for q, sign in _SIGNS.items() if re.search(sign, header, re.I)), None)
    unit = find_unit(header, "power")
    if unit is None:
        return None if _NO_SERIES.search(header) else named or before or "power"
    if unit.measures == "other" or (unit.measures == "profile" and named != "profile"):
        return None
    if unit.measures == "carbon":
        return "carbon"
    if named is None and unit.measures == "price":
        return "profile" if re.search(r"(per|/).?kwp?\b", header, re.I) else "price"
    is_power = unit.measures == "power" and not unit.per_row
    return "power" if named is None or (is_power and named != "profile") else named


def _keys(
    timed: TimedTable, column: int, quantity: Quantity, spec: SeriesFile, hub: Hub, notes: list[str]
) -> dict[str, Any]:
    """Return the keys that are needed to read a column, after trying them on the file."""
    table, header = timed.table, timed.table.headers[column]
    given = spec.model_dump(exclude_defaults=True, exclude={"file", "column"})
    keys: dict[str, Any] = {"file": spec.name, "column": header} | given
    said = f"{table.name}, {table.listed([column])}:"
    numbers = read_numbers(table, column, spec.decimal)
    pieces = in_order(table, timed.line, numbers.values, hub.timezone, [], column)
    known = np.flatnonzero(~np.isnan(pieces.values))
    if not len(known):
        raise table.error(f"{table.listed([column])} has no values.")
    values, is_amount = pieces.values[known], quantity in ("power", "profile")

    unit = column_unit(table, column, numbers.unit, spec.unit, quantity, [])
    if unit is None and np.median(np.abs(values)) > 5 and not is_amount:
        keys["unit"] = "g/kWh" if quantity == "carbon" else "per MWh"
        notes.append(f"{said} no unit is stated, and its size suggests {keys['unit']}. Check it.")
    if is_amount and is_running_total(header, values, unit):
        keys["cumulative"] = True
        notes.append(f"{said} it keeps rising, so it is read with cumulative = true.")
    if is_amount and values.max() <= -0.05 * values.min() and values.min() < 0:
        keys["scale"] = -1.0
        notes.append(f"{said} it is negative, so 'scale' reverses its sign.")
    waits = np.append(pieces.edges[known], pieces.edges[-1]) - pieces.edges[np.append(0, known + 1)]
    if (hours := waits[:-1].max() / SECONDS_PER_HOUR) > spec.max_gap_hours:
        keys["max_gap_hours"] = math.ceil(hours)
        notes.append(
            f"{said} it has no values for {hours:g} hours up to "
            f"{table.where([pieces.rows[known[waits[:-1].argmax()]]])}. 'max_gap_hours' fills "
            "that. To avoid it instead, set the hub's 'start' and 'days'."
        )

    def read() -> Intervals:
        return read_timed(timed, spec.model_copy(update=keys | {"file": spec.file}), quantity, hub)

    series = read()
    is_plant = timed.plant is not None
    if quantity == "profile" and not is_plant and (peak := series.values.max()) > MOST_KW_PER_KW:
        keys["scale"] = float(f"{keys.get('scale', 1) / peak:.6g}")
        notes.append(f"{said} 'scale' takes its peak of {peak:g} kW as the plant's size.")
        series = read()
    if series.edges[0] > instant_of(hub.start, hub.timezone):
        notes.append(f"{said} it begins at {wall_time(series.edges[0], hub.timezone)}.")
    notes += series.notes
    return keys


def _name(header: str, taken: set[str]) -> str:
    words = re.findall(r"[a-z0-9]+", re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", header).lower())
    stem = name = "_".join(words)[:40].strip("_") or "series"
    while name in taken or name == "grid":
        name = f"{stem}_{len(taken) + 1}" if name == stem else f"{name}_"
    taken.add(name)
    return name


def _carrier(header: str) -> str:
    if "electric" in bare_name(header):
        return "electricity"
    found = (carrier for carrier, sign in _CARRIERS.items() if re.search(sign, header, re.I))
    return next(found, "electricity")
