"""The devices' ratings as tables, which the kernel and the optimiser both read."""

import numpy as np

from ehgym.hub import Hub
from ehgym.hub.components import Converter, Fleet, Storage
from ehgym.sim.records import CONVERTER, LEVEL, PIECE


def tabulate_levels(hub: Hub) -> np.ndarray:
    """The stores and then the chargers, per step."""
    specs: list[Storage | Fleet] = [*hub.storage.values(), *hub.fleet.values()]
    table = np.zeros(len(specs), LEVEL)
    for row, spec in zip(table, specs, strict=True):
        row["carrier"] = hub.carriers.index(spec.carrier)
        row["kwh_per_charge_kw"] = hub.step_hours * spec.charge_efficiency
        row["kwh_per_discharge_kw"] = hub.step_hours / spec.discharge_efficiency
        row["wear_cost"] = spec.wear_cost_per_kwh
        if isinstance(spec, Fleet):
            row["charge_kw"], row["discharge_kw"] = spec.charge_kw, spec.discharge_kw
            row["keep"], row["shortfall_cost"] = 1.0, spec.shortfall_cost
        else:
            row["charge_kw"] = row["discharge_kw"] = spec.c_rate * spec.capacity_kwh
            row["keep"] = (1 - spec.loss_per_hour) ** hub.step_hours
            row["capacity_kwh"], row["shortfall_cost"] = spec.capacity_kwh, spec.end_shortfall_cost
            row["low_kwh"] = spec.soc_min * spec.capacity_kwh
            row["high_kwh"] = spec.soc_max * spec.capacity_kwh
            row["initial_kwh"] = spec.soc_initial * spec.capacity_kwh
    counts = [spec.chargers if isinstance(spec, Fleet) else 1 for spec in specs]
    return np.repeat(table, np.array(counts, dtype=np.int64))


def tabulate_converters(
    specs: list[Converter], carriers: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Converters by rated output, and the pieces of their curves."""
    table = np.zeros(len(specs), CONVERTER)
    table["capacity_kw"] = [spec.capacity_kw for spec in specs]
    table["min_kw"] = [spec.least_load * spec.capacity_kw for spec in specs]
    table["start_cost"] = [spec.start_cost for spec in specs]
    table["om_cost"] = [spec.om_cost_per_kwh for spec in specs]
    table["input"] = [carriers.index(spec.input) for spec in specs]
    table["balancing"] = [spec.balancing for spec in specs]
    table["closes_loop"] = _loop_closers(specs)
    balanced = {carrier for spec in specs if spec.balancing for carrier in spec.outputs}
    table["input_is_balanced"] = [spec.input in balanced for spec in specs]
    # Entry n names the nth converter to cut: balancing ones last, each kind from the file's end.
    table["cut_rank"] = sorted(range(len(specs)), key=lambda j: (specs[j].balancing, -j))
    pieces = [np.zeros(0, PIECE)]
    for j, (row, spec) in enumerate(zip(table, specs, strict=True)):
        row["first_piece"] = sum(map(len, pieces))
        if spec.curves:
            pieces.append(_tabulate_curves(spec, row))
            pieces[-1]["converter"] = j
        row["end_piece"] = sum(map(len, pieces))
    return table, np.concatenate(pieces)


def _tabulate_curves(spec: Converter, row: np.void) -> np.ndarray:
    """The full-load cost joins `om_cost`, where rules that know no curves find it."""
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


def _loop_closers(specs: list[Converter]) -> list[bool]:
    """Which balancing converters feed, through earlier ones, their own input."""
    feeds: dict[str, set[str]] = {}
    closers = []
    for spec in specs:
        reached = set(spec.outputs)
        while further := {c for carrier in reached for c in feeds.get(carrier, ())} - reached:
            reached |= further
        closers.append(spec.balancing and spec.input in reached)
        if spec.balancing and not closers[-1]:
            feeds.setdefault(spec.input, set()).update(spec.outputs)
    return closers
