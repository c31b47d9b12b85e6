"""Takes a radial network from pandapower's tables."""

import math
from collections import defaultdict
from collections.abc import Iterator

from ehgym.errors import InputError
from ehgym.hub.feeder import Feeder
from ehgym.io.feeders.pandapower_omissions import omissions, refuse_unmodelled_branches
from ehgym.io.feeders.pandapower_tables import Element, Tables, in_service
from ehgym.power_flow import Link, Network, radial_network

# By default, pandapower's power flow splits a switch's z_ohm into R and X at this ratio.
SWITCH_RX_RATIO = 2.0
# For each table of branches: the columns of its two buses, and its code in a switch's `et`.
BRANCH_TABLES = {"line": ("from_bus", "to_bus", "l"), "trafo": ("hv_bus", "lv_bus", "t")}


def net_network(net: Tables, feeder: Feeder, notes: list[str]) -> Network:
    """Build the network, with bus indices as node names. Add what is left out to `notes`."""
    refuse_unmodelled_branches(net)
    grids = {str(raw.bus()): raw.positive("vm_pu") for raw in in_service(net, "ext_grid")}
    if feeder.source is None and len(grids) != 1:
        raise InputError(f"it has {len(grids)} external grids. Set 'source' to one of its buses.")
    source = next(iter(grids)) if feeder.source is None else str(feeder.source)
    loads: dict[str, complex] = defaultdict(complex)
    for load in in_service(net, "load"):
        mva = complex(load.number("p_mw"), load.number("q_mvar", 0))
        loads[str(load.bus())] += 1000 * load.number("scaling", 1) * mva
    bus_kv = {bus.index: bus.positive("vn_kv") for bus in in_service(net, "bus")}
    links = [*_couplers(net, bus_kv), *_lines_and_transformers(net, bus_kv)]
    network = radial_network(links, loads, source, feeder.source_voltage or grids.get(source, 1.0))
    notes += [f"feeder: {omission}" for omission in omissions(net, feeder)]
    if apart := len(bus_kv) - len(network.nodes):
        notes.append(f"feeder: {apart} buses are not fed from bus {source}, and are left out.")
    return network


def _couplers(net: Tables, bus_kv: dict[int, float]) -> Iterator[Link]:
    """Yield the closed switches between two buses. pandapower uses z_ohm for no other switch."""
    options = Element("its", "user_pf_options", net.get("user_pf_options") or {})
    r_to_x = complex(options.number("switch_rx_ratio", SWITCH_RX_RATIO), 1)
    for switch in in_service(net, "switch"):
        first, second = switch.bus(), switch.bus("element")
        is_coupler = switch.cells.get("et") == "b" and switch.number("closed")
        if is_coupler and first in bus_kv and second in bus_kv:
            kv, ohms = bus_kv[first], max(switch.number("z_ohm", 0), 0) * r_to_x / abs(r_to_x)
            yield Link(str(first), str(second), _per_unit(ohms, kv), _rated_kw(switch, "in_ka", kv))


def _lines_and_transformers(net: Tables, bus_kv: dict[int, float]) -> Iterator[Link]:
    switches = defaultdict(list)
    for switch in in_service(net, "switch"):
        switches[switch.cells.get("et"), switch.number("element")].append(switch)
    for table, (first_column, second_column, code) in BRANCH_TABLES.items():
        for branch in in_service(net, table):
            first, second = branch.bus(first_column), branch.bus(second_column)
            own_switches = switches[code, branch.index]
            is_closed = all(switch.number("closed") for switch in own_switches)
            if not (is_closed and first in bus_kv and second in bus_kv):
                continue
            impedance, rated_kw = (
                _line(branch, bus_kv[first]) if table == "line" else _transformer(branch)
            )
            parallel = branch.positive("parallel", 1)
            limits_kw = [rated_kw * branch.positive("df", 1) * parallel]
            limits_kw += [
                _rated_kw(switch, "in_ka", bus_kv[switch.bus()])
                for switch in own_switches
                if switch.bus() in bus_kv
            ]
            yield Link(str(first), str(second), impedance / parallel, min(limits_kw))


def _line(line: Element, kv: float) -> tuple[complex, float]:
    """Return the impedance in per unit and the rating in kW of one circuit."""
    ohms_per_km = complex(line.number("r_ohm_per_km"), line.number("x_ohm_per_km"))
    return _per_unit(ohms_per_km * line.number("length_km"), kv), _rated_kw(line, "max_i_ka", kv)


def _transformer(transformer: Element) -> tuple[complex, float]:
    """Return the impedance in per unit and the rating in kW of one unit."""
    rated_kw = 1000 * transformer.positive("sn_mva")
    total, resistive = transformer.number("vk_percent"), transformer.number("vkr_percent")
    if abs(resistive) > abs(total):
        raise transformer.error("has a vkr_percent above its vk_percent. Correct one of them.")
    reactive = math.copysign(math.sqrt(total**2 - resistive**2), total)
    return complex(resistive, reactive) / 100 / rated_kw, rated_kw


def _per_unit(ohms: complex, kv: float) -> complex:
    return ohms / (1000 * kv**2)


def _rated_kw(element: Element, column: str, kv: float) -> float:
    """Convert a rated current in kA. An empty cell or a zero stands for no limit."""
    current_ka = element.number(column, 0)
    return math.sqrt(3) * kv * 1000 * current_ka if current_ka > 0 else math.inf
