"""The ratings of levels and conversions as tables, which the kernel and the optimiser both read."""

from math import log

import numpy as np

from ehgym.arrays import Bools, record_type
from ehgym.data.ageing import calendar_rates, depth_steps
from ehgym.data.taper import taper_pieces
from ehgym.hub.primitives import ChargerBank, Conversion, Level, Primitives

LEVEL = record_type(
    floats="charge_kw discharge_kw keep low_kwh high_kwh initial_kwh capacity_kwh "
    "kwh_per_charge_kw kwh_per_discharge_kw wear_cost shortfall_cost "
    "zero_reading kwh_per_reading band_cost reserve_cost holding_cost",
    ints="carrier band reserve renewables_only",
)
# A charger's taper covers `taper_share` of a battery. `circuit` is its row among those series.
CHARGER = record_type(floats="min_kw taper_share", ints="taper_pieces circuit")
LEVEL = np.dtype(LEVEL.descr + CHARGER.descr)
NO_CIRCUIT = -1
# `ramp_kw` is per time step, and `jump_kw` is the greatest output next to a start or a stop.
# `fuel_flow` is a supply whose failure stops the converter too. `nominal_input` is the kW of
# input per kW of output that the curves are stated for.
CONVERTER = record_type(
    floats="capacity_kw min_kw start_cost om_cost idle_input idle_cost ramp_kw jump_kw "
    "run_steps missed_cost nominal_input",
    ints="input balancing absorbs closes_loop input_is_balanced cut_rank first_piece end_piece "
    "up_steps down_steps is_inflexible fuel_flow duty is_interruptible loop_input passes_surplus",
)
# One linear piece of a converter's part-load curves, in shares of its capacity. Like `idle_input`
# and `idle_cost`, it holds only the difference from a constant full-load efficiency and price.
PIECE = record_type(floats="begin width input cost", ints="converter")
NO_BAND = NO_RESERVE = NO_CARRIER = NO_FLOW = -1
NO_DUTY = -1


def tabulate_levels(primitives: Primitives, step_hours: float) -> np.ndarray:
    """Return a row for each level and then for each charger. Energies are per time step."""
    specs: list[Level | ChargerBank] = [*primitives.levels, *primitives.charger_banks]
    table, carriers, bands = np.zeros(len(specs), LEVEL), primitives.carriers, primitives.bands
    reserved = ["reserve" in spec.series for spec in specs]
    table["reserve"] = np.where(reserved, np.cumsum(reserved) - 1, NO_RESERVE)
    for row, spec in zip(table, specs, strict=True):
        row["carrier"] = carriers.index(spec.carrier)
        row["band"] = list(bands).index(spec.name) if spec.name in bands else NO_BAND
        row["kwh_per_charge_kw"] = step_hours * spec.charge_efficiency
        row["kwh_per_discharge_kw"] = step_hours / spec.discharge_efficiency
        row["wear_cost"], row["shortfall_cost"] = spec.wear_cost_per_kwh, spec.shortfall_cost
        if isinstance(spec, ChargerBank):
            row["charge_kw"], row["discharge_kw"] = spec.charge_kw, spec.discharge_kw
            row["keep"] = 1.0
        else:
            _tabulate_level(spec, step_hours, row)
    _tabulate_chargers(primitives, step_hours, table)
    counts = [spec.chargers if isinstance(spec, ChargerBank) else 1 for spec in specs]
    return np.repeat(table, np.array(counts, dtype=np.int64))


def _tabulate_chargers(primitives: Primitives, step_hours: float, table: np.ndarray) -> None:
    table["circuit"], circuits = NO_CIRCUIT, 0
    for row, bank in zip(table[len(primitives.levels) :], primitives.charger_banks, strict=True):
        row["min_kw"], row["taper_share"] = bank.min_charge_kw, 1 - bank.taper_from_soc
        row["taper_pieces"] = taper_pieces(step_hours)
        if "circuit_kw" in bank.series:
            row["circuit"], circuits = circuits, circuits + 1


def limits_chargers(table: np.ndarray) -> bool:
    """Return whether any charger of a level table has a minimum, a taper or a shared circuit."""
    return bool(((table["min_kw"] + table["taper_share"] > 0) | (table["circuit"] >= 0)).any())


def _tabulate_level(spec: Level, step_hours: float, row: np.void) -> None:
    row["charge_kw"] = spec.charge_rate * spec.capacity_kwh + spec.charge_kw
    row["discharge_kw"] = spec.discharge_rate * spec.capacity_kwh + spec.discharge_kw
    row["renewables_only"], row["reserve_cost"] = spec.renewables_only, spec.reserve_cost
    if ageing := spec.ageing:
        price = ageing.replacement_cost_per_kwh
        row["wear_cost"] += price * depth_steps(ageing)[1][0] / spec.discharge_efficiency
        row["holding_cost"] = price * calendar_rates(ageing)[1]  # per kWh held and hour
    row["keep"] = spec.keep_per_hour**step_hours
    row["capacity_kwh"] = spec.capacity_kwh
    row["low_kwh"] = spec.soc_min * spec.capacity_kwh
    row["high_kwh"] = spec.soc_max * spec.capacity_kwh
    row["initial_kwh"] = spec.soc_initial * spec.capacity_kwh
    row["kwh_per_reading"] = max(spec.capacity_kwh, 1e-9)
    if band := spec.band:
        row["zero_reading"], row["kwh_per_reading"] = band.zero, band.kwh_per_unit
        row["band_cost"] = band.cost / band.kwh_per_unit
        # Part of what flows in during a step leaks out in that step. This is the exact solution.
        leaks_per_step = -log(spec.keep_per_hour) * step_hours
        if leaks_per_step:
            for key in ("kwh_per_charge_kw", "kwh_per_discharge_kw"):
                row[key] *= (1 - row["keep"]) / leaks_per_step


def tabulate_converters(
    specs: list[Conversion], carriers: list[str], step_hours: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return a row for each conversion, and one for each piece of their curves."""
    table = np.zeros(len(specs), CONVERTER)
    table["capacity_kw"] = [spec.capacity_kw for spec in specs]
    table["min_kw"] = [spec.min_load * spec.capacity_kw for spec in specs]
    table["start_cost"] = [spec.start_cost for spec in specs]
    table["om_cost"] = [spec.om_cost_per_kwh for spec in specs]
    table["input"] = [carriers.index(spec.input) for spec in specs]
    table["balancing"] = [spec.balancing for spec in specs]
    table["absorbs"] = [carriers.index(s.absorbs) if s.absorbs else NO_CARRIER for s in specs]
    _tabulate_flexibility(specs, step_hours, table)
    _tabulate_duties(specs, step_hours, table)
    looped = looped_inputs(specs)
    table["closes_loop"] = [carrier is not None for carrier in looped]
    table["loop_input"] = [carriers.index(c) if c else NO_CARRIER for c in looped]
    table["nominal_input"] = [-spec.gains[spec.input] for spec in specs]
    balanced = {carrier for spec in specs if spec.balancing for carrier in spec.outputs}
    table["input_is_balanced"] = [not balanced.isdisjoint(spec.inputs) for spec in specs]
    # Entry n is the nth converter to turn down when a carrier cannot balance. Balancing converters
    # come last, and within each group the last in the hub file comes first.
    table["cut_rank"] = sorted(range(len(specs)), key=lambda j: (specs[j].balancing, -j))
    pieces = [np.zeros(0, PIECE)]
    for j, (row, spec) in enumerate(zip(table, specs, strict=True)):
        row["first_piece"] = sum(map(len, pieces))
        if spec.curves:
            pieces.append(_tabulate_curves(spec, row))
            pieces[-1]["converter"] = j
        row["end_piece"] = sum(map(len, pieces))
    return table, np.concatenate(pieces)


def _tabulate_flexibility(specs: list[Conversion], step_hours: float, table: np.ndarray) -> None:
    table["ramp_kw"] = [spec.ramp_kw_per_hour * step_hours for spec in specs]
    table["jump_kw"] = np.maximum(table["ramp_kw"], [spec.start_kw for spec in specs])
    for key in ("up", "down"):
        hours = np.array([getattr(spec, f"min_{key}_hours") for spec in specs])
        table[f"{key}_steps"] = np.ceil(hours / step_hours - 1e-9).clip(min=1)
    has_minimum_time = np.maximum(table["up_steps"], table["down_steps"]) > 1
    table["is_inflexible"] = np.isfinite(table["ramp_kw"]) | has_minimum_time
    table["fuel_flow"] = NO_FLOW


def _tabulate_duties(specs: list[Conversion], step_hours: float, table: np.ndarray) -> None:
    table["duty"] = NO_DUTY
    duties = [(row, spec.duty) for row, spec in zip(table, specs, strict=True) if spec.duty]
    for number, (row, duty) in enumerate(duties):
        row["duty"], row["run_steps"] = number, duty.run_steps(step_hours)
        row["is_interruptible"], row["missed_cost"] = duty.is_interruptible, duty.missed_cost


def has_on_off(table: np.ndarray) -> Bools:
    """Return whether each converter of a table needs a decision on whether it runs."""
    has_minimum_time = np.maximum(table["up_steps"], table["down_steps"]) > 1
    is_switched = (table["min_kw"] + table["start_cost"] > 0) | has_minimum_time
    return is_switched & (table["duty"] == NO_DUTY)  # A duty brings decisions of its own.


def _tabulate_curves(spec: Conversion, row: np.void) -> np.ndarray:
    """Return the pieces of a conversion's curves, and write its no-load values into `row`.

    The cost per kWh at full load is added to `om_cost`, for controllers that ignore curves.
    """
    corners = np.concatenate([[0.0], *(curve.corners[0] for curve in spec.curves)])
    shares = np.unique(corners.round(12))
    pieces = np.zeros(len(shares) - 1, PIECE)
    pieces["begin"], pieces["width"] = shares[:-1], np.diff(shares)
    for key, curve in (("input", spec.input_curve), ("cost", spec.cost_curve)):
        if curve:
            values = curve.at(shares)
            row[f"idle_{key}"] = values[0]
            pieces[key] = np.diff(values) / pieces["width"] - values[-1]
    row["om_cost"] += spec.cost_curve.at(1) if spec.cost_curve else 0.0
    return pieces


def looped_inputs(specs: list[Conversion]) -> list[str | None]:
    """For each balancing converter, find an input that its output reaches through earlier ones."""
    feeds: dict[str, set[str]] = {}
    closers = []
    for spec in specs:
        reached = set(spec.outputs)
        while further := {c for carrier in reached for c in feeds.get(carrier, ())} - reached:
            reached |= further
        closers.append(next((c for c in spec.inputs if spec.balancing and c in reached), None))
        if spec.balancing and not closers[-1]:
            for carrier in spec.inputs:
                feeds.setdefault(carrier, set()).update(spec.outputs)
    return closers
