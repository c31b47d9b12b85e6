"""Reads a hub's feeder from a list of branches, a table or a pandapower network."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ehgym.errors import InputError, blamed_on
from ehgym.hub import Hub
from ehgym.hub.feeder import Branch, Feeder
from ehgym.hub.files import TableFile
from ehgym.io import FileReader
from ehgym.io.feeders.branch_table import node_name, table_branches
from ehgym.io.feeders.pandapower_nets import net_network
from ehgym.io.feeders.pandapower_tables import named_net, tables_in_json
from ehgym.power_flow import Link, Network, radial_network


def read_network(hub: Hub, feeder: Feeder, reader: FileReader, notes: list[str]) -> Network:
    """Read the network, and check that it has the nodes at which the hub puts its components."""
    network = _read(feeder, reader, notes)
    for name, node in feeder.nodes.items():
        if node_name(node) not in network.nodes:
            known = ", ".join(network.nodes[:12]) + ", ..." * (len(network.nodes) > 12)
            raise InputError(f"{name} stands at node {node}, which it lacks. It has {known}.")
    spread = [
        name
        for name, load in hub.load.items()
        if load.carrier == feeder.carrier and f"load.{name}" not in feeder.nodes
    ]
    if spread and network.load_kva.real.sum() <= 0:
        raise InputError(
            f"load.{spread[0]} has no place. Give it one in 'nodes', or the branches a load_kw."
        )
    limits_kw = np.where(np.isinf(network.max_kw), feeder.max_kw or np.inf, network.max_kw)
    return replace(network, max_kw=limits_kw)


def holds_pandapower(reader: FileReader, given: TableFile) -> bool:
    """Whether a file is a pandapower network."""
    with suppress(InputError):  # not text, so the table reader will say what it is
        text = reader.text(given.file) if isinstance(given.file, str) else ""
        return text.lstrip().startswith("{") and '"pandapowerNet"' in text
    return False


def _read(feeder: Feeder, reader: FileReader, notes: list[str]) -> Network:
    given = feeder.branches
    if given is None:
        net: Any = feeder.network
        return net_network(named_net(net) if isinstance(net, str) else net.net, feeder, notes)
    if isinstance(given, list):
        return _from_branches(given, feeder)
    if given.name.lower().endswith((".p", ".pkl", ".pickle")):
        raise InputError(f"{given.name} is a pickle, which can run code. Save it as JSON.")
    if holds_pandapower(reader, given):
        with blamed_on(given.name):
            return net_network(tables_in_json(reader.text(given.file)), feeder, notes)
    return _from_branches(table_branches(reader.table(given), given.decimal, notes), feeder)


def _from_branches(branches: list[Branch], feeder: Feeder) -> Network:
    if feeder.kv is None:
        raise InputError("'kv' is missing. Give the rated voltage, as in kv=12.66.")
    links, loads = [], defaultdict[str, complex](complex)
    for branch in branches:
        first, second = map(node_name, branch.between)
        impedance = complex(branch.r_ohm, branch.x_ohm) / (1000 * feeder.kv**2)
        links.append(Link(first, second, impedance, branch.max_kw or np.inf))
        loads[second] += complex(branch.load_kw, branch.load_kvar)
    starts = list(dict.fromkeys(link.first for link in links if link.first not in loads))
    if feeder.source is None and len(starts) > 1:
        raise InputError(f"no branch ends at {' or '.join(starts[:4])}. Set 'source' to one.")
    source = [*starts, links[0].first][0] if feeder.source is None else node_name(feeder.source)
    network = radial_network(links, loads, source, feeder.source_voltage or 1.0)
    if apart := [link for link in links if link.first not in network.nodes]:
        raise InputError(
            f"the branch {apart[0].first}-{apart[0].second} is not joined to node {source}. "
            "Check the nodes' names."
        )
    return network
