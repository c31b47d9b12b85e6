"""A radial network, and its AC power flow by backward and forward sweeps."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ehgym.arrays import Floats, Ints
from ehgym.errors import InputError

MOST_NODES = 5000
MOST_SWEEPS = 300
SETTLED = 1e-11


class Link(NamedTuple):
    """A branch as it was read. Impedance is per unit on 1 kVA, so that power stays in kW."""

    first: str
    second: str
    impedance: complex
    max_kw: float


@dataclass(frozen=True)
class PowerFlow:
    """The result of a power flow.

    Arrays are by node or branch, and then by case. A case with no solution is NaN throughout.
    """

    voltage: Floats
    """By node, in per unit."""
    sent_kw: Floats
    """By branch, at the end that is nearer the source."""
    losses_kw: Floats
    """The losses of the whole feeder."""
    stability_index: Floats
    """By branch: (19) of Han et al., from the flow that arrives. Lower is safer."""


@dataclass(frozen=True, eq=False)
class Network:
    """Node 0 is the source, and branch `b` feeds node `b + 1`."""

    nodes: tuple[str, ...]
    parent: Ints
    """By branch, the node that it comes from."""
    impedance: np.ndarray
    max_kw: Floats
    load_kva: np.ndarray
    """By node, the usual load as kW + j kvar."""
    source_voltage: float
    feeds: sparse.csr_array
    """By branch and node: 1 where the node's load passes through the branch."""

    @property
    def branches(self) -> list[str]:
        """The names of the branches, such as "5-6"."""
        return [f"{self.nodes[a]}-{b}" for a, b in zip(self.parent, self.nodes[1:], strict=True)]

    def power_flow(self, load_kva: ArrayLike | None = None) -> PowerFlow:
        """Solve for constant-power loads by node, or by node and case.

        By default, the usual loads.
        """
        given = np.asarray(self.load_kva if load_kva is None else load_kva, dtype=complex)
        if given.shape[:1] != (len(self.nodes),) or given.ndim > 2:
            raise InputError(f"Give one load for each of the {len(self.nodes)} nodes.")
        loads, impedance = given.reshape(len(given), -1), self.impedance[:, None]
        voltage, paths = np.full(loads.shape, self.source_voltage, dtype=complex), self.feeds.T
        with np.errstate(all="ignore"):
            for _ in range(MOST_SWEEPS):
                current = self.feeds @ np.conj(loads / voltage)
                before, voltage = voltage, self.source_voltage - paths @ (impedance * current)
                is_settled = np.abs(voltage - before).max(axis=0) < SETTLED
                if is_settled.all():
                    break
            voltage[:, ~is_settled] = current[:, ~is_settled] = np.nan
        arrived, lost = voltage[1:] * np.conj(current), impedance.real * np.abs(current) ** 2
        drop, sending = impedance * np.conj(arrived), np.abs(voltage[self.parent]) ** 2
        index = 4 * (drop.imag**2 + drop.real * sending) / sending**2
        found = (np.abs(voltage), arrived.real + lost, lost.sum(axis=0), index)
        return PowerFlow(*(values if given.ndim == 2 else values[..., 0] for values in found))


def radial_network(
    links: Sequence[Link], load_kva: Mapping[str, complex], source: str, source_voltage: float
) -> Network:
    """Return the network of the nodes that the source reaches. A loop is refused."""
    ends: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for number, link in enumerate(links):
        ends[link.first].append((number, link.second))
        ends[link.second].append((number, link.first))
    if source not in ends:
        raise InputError(f"no branch touches the source, node {source}. Set 'source'.")
    if len(ends) > MOST_NODES:
        raise InputError(f"it has {len(ends):,} nodes, and the limit is {MOST_NODES:,}.")
    nodes, paths, parent, used = [source], {source: list[int]()}, list[int](), dict[int, Link]()
    for place, node in enumerate(nodes):  # it grows as the walk goes on
        for number, other in ends[node]:
            if number in used:
                continue
            if other in paths:
                raise InputError(
                    f"the branch between {node} and {other} lies on a loop, and a feeder must be "
                    "radial. Take out the tie lines."
                )
            paths[other], used[number] = [*paths[node], len(parent)], links[number]
            nodes.append(other)
            parent.append(place)
    branch = np.concatenate([paths[node] for node in nodes[1:]])
    fed = np.repeat(np.arange(len(nodes)), [len(paths[node]) for node in nodes])
    return Network(
        nodes=tuple(nodes),
        parent=np.array(parent),
        impedance=np.array([link.impedance for link in used.values()], dtype=complex),
        max_kw=np.array([link.max_kw for link in used.values()], dtype=float),
        load_kva=np.array([load_kva.get(node, 0) for node in nodes], dtype=complex),
        source_voltage=source_voltage,
        feeds=sparse.csr_array((np.ones(len(fed)), (branch, fed)), (len(parent), len(nodes))),
    )
