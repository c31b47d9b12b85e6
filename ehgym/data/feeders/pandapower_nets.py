"""Takes a radial network from pandapower's tables."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ehgym.data.feeders.network import Link, Network, radial_network
from ehgym.errors import InputError, MissingExtraError, suggest
from ehgym.hub.feeder import Feeder

REFUSED = ("trafo3w", "impedance", "dcline")
LEFT_OUT = ("sgen", "gen", "storage", "shunt", "ward", "xward", "motor", "asymmetric_load")

Tables = Mapping[str, Any]


def named_net(name: str) -> Tables:
    """One of those that pandapower ships."""
    try:
        from pandapower import networks
    except ImportError:
        raise MissingExtraError(f"The network '{name}'", "feeder") from None
    makers = {
        own: maker
        for own, maker in vars(networks).items()
        if getattr(maker, "__module__", "").startswith("pandapower.networks.")
        and not own.startswith(("_", "get_"))
    }
    if name not in makers:
        nearest = suggest(name, makers).partition(" Known")[0]
        raise InputError(
            f"pandapower has no network '{name}'. {nearest} For a file, write "
            'branches = { file = "..." }.'
        )
    return makers[name]()


def tables_in_json(text: str) -> Tables:
    """Read as plain data, since pandapower's own reader builds any object that a file names."""
    try:
        stored = json.loads(text)["_object"]
        frames = {
            name: json.loads(part["_object"])
            for name, part in (json.loads(stored) if isinstance(stored, str) else stored).items()
            if isinstance(part, dict) and part.get("_class") == "DataFrame"
        }
        return {
            name: pd.DataFrame(own["data"], own["index"], own["columns"])
            for name, own in frames.items()
            if not name.startswith("res_")
        }
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError("it is not as pandapower's to_json writes it. Save it again.") from None


def net_network(net: Tables, feeder: Feeder, notes: list[str]) -> Network:
    """Nodes are the buses' indices. Shunt admittances and tap positions are left out."""
    for table in REFUSED:
        if _in_service(net, table):
            raise InputError(f"its '{table}' elements are not modelled. Replace them by lines.")
    if unused := [table for table in LEFT_OUT if _in_service(net, table)]:
        notes.append(f"feeder: its {', '.join(unused)} are left out. Give them as components.")
    grids = {str(int(grid.bus)): float(grid.vm_pu) for grid in _in_service(net, "ext_grid")}
    if feeder.source is None and len(grids) != 1:
        raise InputError(f"it has {len(grids)} external grids. Set 'source' to one of its buses.")
    source = next(iter(grids)) if feeder.source is None else str(feeder.source)
    loads: dict[str, complex] = defaultdict(complex)
    for load in _in_service(net, "load"):
        loads[str(int(load.bus))] += 1000 * load.scaling * complex(load.p_mw, load.q_mvar)
    try:
        links = list(_links(net, notes))
    except (AttributeError, KeyError) as error:
        raise InputError(f"it lacks {error}. Save it with a current pandapower.") from None
    network = radial_network(links, loads, source, feeder.source_voltage or grids.get(source, 1.0))
    if apart := len(_in_service(net, "bus")) - len(network.nodes):
        notes.append(f"feeder: {apart} buses are not fed from bus {source}, and are left out.")
    return network


def _in_service(net: Tables, table: str) -> list[Any]:
    rows = net[table].itertuples() if table in net else ()
    return [row for row in rows if getattr(row, "in_service", True)]


def _links(net: Tables, notes: list[str]) -> Iterator[Link]:
    kv = {bus.Index: bus.vn_kv for bus in _in_service(net, "bus")}
    switches = _in_service(net, "switch")
    opened = {(switch.et, switch.element) for switch in switches if not switch.closed}
    found = [(s.bus, s.element, 0j, float("inf")) for s in switches if s.et == "b" and s.closed]
    for line in _in_service(net, "line"):
        if ("l", line.Index) not in opened and line.from_bus in kv:
            ohms = complex(line.r_ohm_per_km, line.x_ohm_per_km) * line.length_km / line.parallel
            most_kw = 3**0.5 * kv[line.from_bus] * 1000 * line.max_i_ka * line.df * line.parallel
            found.append((line.from_bus, line.to_bus, ohms / kv[line.from_bus] ** 2, most_kw))
    for unit in _in_service(net, "trafo"):
        if ("t", unit.Index) not in opened:
            rated_mva = unit.sn_mva * unit.parallel
            percent = complex(unit.vkr_percent, (unit.vk_percent**2 - unit.vkr_percent**2) ** 0.5)
            found.append((unit.hv_bus, unit.lv_bus, percent / 100 / rated_mva, 1000 * rated_mva))
            notes.append("feeder: transformers are taken at their buses' ratio, with no tap.")
    for first, second, per_unit_on_mva, most_kw in found:
        if first in kv and second in kv:
            limit_kw = most_kw if most_kw > 0 else float("inf")  # NaN stands for no limit
            yield Link(str(int(first)), str(int(second)), per_unit_on_mva / 1000, limit_kw)
