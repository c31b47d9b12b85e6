"""Says what is recognised in a feeder's file, with its power flow at its own loads."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ehgym.errors import InputError
from ehgym.hub import Hub
from ehgym.hub.feeder import Feeder
from ehgym.hub.files import TableFile
from ehgym.hub.loading import checked
from ehgym.io import FileReader
from ehgym.io.feeders.branch_table import looks_like_branches
from ehgym.io.feeders.reading import holds_pandapower, read_network
from ehgym.io.plain_text import toml_text
from ehgym.io.records import Inspection
from ehgym.power_flow import Network


def inspect_feeder(hub: Hub, given: Mapping[str, Any], reader: FileReader) -> Inspection | None:
    """Report on a feeder's file, or return None for another kind of file.

    `given` may hold keys of the feeder, such as `kv`.
    """
    keys = {key: value for key, value in given.items() if key in Feeder.model_fields}
    own = {key: value for key, value in given.items() if key not in keys}
    is_feeder = bool(keys)
    with suppress(InputError):  # the other readers will say what is wrong with it
        spec = checked(TableFile, own, "inspect")
        is_feeder |= holds_pandapower(reader, spec) or looks_like_branches(reader.table(spec))
    if not is_feeder:
        return None
    feeder, notes = checked(Feeder, keys | {"branches": own}, "inspect"), list[str]()
    network = read_network(hub, feeder, reader, notes)
    lines = ["[feeder]", f"branches = {{ file = {toml_text(spec.name)} }}"]
    lines += [f"{k} = {toml_text(v) if isinstance(v, str) else v}" for k, v in keys.items()]
    facts = {"kind": "feeder"} | feeder_facts(network)
    return Inspection(
        facts, feeder_lines(network), hub_lines="\n".join(lines), notes=list(dict.fromkeys(notes))
    )


def feeder_facts(network: Network) -> dict[str, Any]:
    """Return the feeder's size and power flow. The latter is left out if it has no solution."""
    flow, load_kva = network.power_flow(), network.load_kva.sum()
    facts = {"nodes": len(network.nodes), "load_kw": load_kva.real, "load_kvar": load_kva.imag}
    if np.isnan(flow.losses_kw):
        return facts
    return facts | {
        "losses_kw": float(flow.losses_kw),
        "min_voltage": float(flow.voltage.min()),
        "lowest_node": network.nodes[flow.voltage.argmin()],
        "stability_index": float(flow.stability_index.max()),
        "weakest_branch": network.branches[flow.stability_index.argmax()],
    }


def feeder_lines(network: Network) -> list[str]:
    """Return `feeder_facts` as lines of text."""
    facts = feeder_facts(network)
    flow = (
        "At those loads: {losses_kw:,.3f} kW of losses, {min_voltage:.5f} p.u. at node "
        "{lowest_node}, and a stability index of {stability_index:.6f} on branch {weakest_branch}"
    )
    return [
        "Feeder: {nodes} nodes, with loads of {load_kw:,.1f} kW and {load_kvar:,.1f} kvar".format(
            **facts
        ),
        flow.format(**facts)
        if "losses_kw" in facts
        else "At those loads the voltage collapses. Check kv and the units.",
    ]
