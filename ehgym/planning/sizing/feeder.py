"""Places the hub on its feeder: the limits (25) of Han et al., and the exact power flow."""

from typing import Any

import casadi
import numpy as np

from ehgym.arrays import Floats
from ehgym.data.layout import FlowLayout
from ehgym.data.time_series import TimeSeries
from ehgym.hub.feeder import Feeder
from ehgym.io.feeders.branch_table import node_name
from ehgym.optim.model import HubModel
from ehgym.optim.program import Expression, Problem, Program, constant, scatter
from ehgym.power_flow import Network

# How far the exact flow may pass the limits that were planned with linear equations.
VOLTAGE_TOLERANCE = 0.003
FLOW_TOLERANCE = 0.02
BISECTIONS = 30


class Placement:
    """The node of each device. A load without one is spread like the network's own loads."""

    def __init__(self, feeder: Feeder, network: Network, layout: FlowLayout) -> None:
        self.feeder, self.network = feeder, network
        self.carrier = layout.carriers.index(feeder.carrier)
        self.kva = np.zeros((len(network.nodes), len(layout.components)), dtype=complex)
        """By node and component: what the node takes for each kW that the component takes."""
        generates = np.zeros(len(network.nodes), dtype=bool)
        primitives = layout.primitives
        demands = {demand.name: demand for demand in primitives.demands}
        stores = {level.name for level in primitives.levels if not level.band}
        stores |= set(layout.charger_banks)
        for column, (name, flows) in zip(self.kva.T, layout.components.items(), strict=True):
            is_load = name in demands
            # All the primitives of a device stand at its node. Their names begin with its own.
            device = name if name in feeder.nodes else name.rpartition(".")[0]
            if device in feeder.nodes:
                node = network.nodes.index(node_name(feeder.nodes[device]))
                column[node] = 1 + 1j * is_load * np.tan(np.arccos(feeder.power_factor))
                generates[node] |= name in stores or (layout.gain[flows, self.carrier] > 0).any()
            elif is_load and demands[name].carrier == feeder.carrier:
                column[:] = network.load_kva / network.load_kva.real.sum()
        is_limited = generates[1:] & np.isfinite(network.max_kw)
        self.reverse_kw = network.max_kw * np.where(is_limited, feeder.reverse_share, 1.0)
        """The limit on each branch's flow towards the substation."""

    def figures(
        self, layout: FlowLayout, kw: Floats, hours: Floats, series: TimeSeries | None = None
    ) -> dict[str, Any]:
        """Run the exact power flow for some steps, each of which lasts `hours` a year.

        In the result, `excess` is above zero if a limit is passed or the voltage collapses.
        """
        network, feeder = self.network, self.feeder
        flow = network.power_flow(
            -self.kva @ layout.by_component(kw, series)[1][..., self.carrier].T
        )
        voltage, sent_kw = np.nan_to_num(flow.voltage), np.nan_to_num(flow.sent_kw)
        index = np.nan_to_num(flow.stability_index, nan=1.0).max(axis=1)
        reverse = -sent_kw.min(axis=1) / np.maximum(self.reverse_kw, 1.0)
        loading = np.maximum(sent_kw.max(axis=1) / network.max_kw, reverse)
        beyond = max(feeder.min_voltage - voltage.min(), voltage.max() - feeder.max_voltage)
        return {
            "min_voltage": float(voltage.min()),
            "max_voltage": float(voltage.max()),
            "lowest_node": network.nodes[voltage.min(axis=1).argmin()],
            "stability_index": float(index.max()),
            "weakest_branch": network.branches[index.argmax()],
            "loading": float(loading.max()),
            "fullest_branch": network.branches[loading.argmax()],
            "losses_kwh": float(np.nan_to_num(flow.losses_kw) @ hours),
            "excess": float(max(beyond - VOLTAGE_TOLERANCE, loading.max() - 1 - FLOW_TOLERANCE, 0)),
        }


class FeederLimits:
    """Linear DistFlow constraints on each branch's flow and each node's squared voltage.

    The linear equations ignore losses. To make up for that, the limits are tightened by the losses
    of a feeder that is loaded to its limit.
    """

    def __init__(
        self, program: Program, model: HubModel, placement: Placement, series: TimeSeries
    ) -> None:
        network, feeder, layout = placement.network, placement.feeder, model.layout
        per_kw = _linear_effects(network, placement.kva)
        loads = [list(layout.components).index(own.name) for own in layout.primitives.demands]
        self._per_load_kw = per_kw[:, loads]
        self.rows = program.rows(constant(per_kw) @ _taken_kw(model, placement.carrier, series))
        loss_share, loss_drop = _losses_at_the_limit(placement)
        source = network.source_voltage**2
        rise = np.full(len(network.parent), source - feeder.max_voltage**2)
        drop = source - feeder.min_voltage**2 - loss_drop
        # Voltage drops are multiplied by 1000, so that their rows are scaled like the others.
        self._lower = np.append(-placement.reverse_kw, 1000 * rise)[:, None]
        self._upper = np.append(network.max_kw / (1 + loss_share), 1000 * drop)[:, None]

    def load(self, problem: Problem, load_kw: Floats) -> None:
        """Write the constraints' bounds for these loads into `problem`."""
        by_loads = self._per_load_kw @ load_kw
        problem.row_lower[self.rows] = self._lower - by_loads
        problem.row_upper[self.rows] = self._upper - by_loads
        problem.lazy_rows = self.rows.ravel()


def _linear_effects(network: Network, kva: np.ndarray) -> Floats:
    """For each column of nodal loads, return the branch flows and then the voltage drops."""
    flows = network.feeds @ kva
    drops = 2 * network.feeds.T @ (network.impedance[:, None] * np.conj(flows)).real
    return np.vstack([flows.real, 1000 * drops[1:]])


def _taken_kw(model: HubModel, carrier: int, series: TimeSeries) -> Expression:
    """Return the power that each device takes from the carrier in each time step.

    A load's demand is a constant that goes into the bounds, so only its shedding appears here.
    """
    layout, index, converters = model.layout, model.index, model.converters
    sizes = [flows.stop - flows.start for flows in layout.components.values()]
    component, count = np.repeat(np.arange(len(sizes)), sizes), len(sizes)
    takes = -np.eye(count)[:, component] * layout.gain[: len(component), carrier]
    gains = layout.converter_gains(series) * np.ones(series.steps)
    converted_kw = (
        constant(-gains[:, carrier]) * converters.output.symbol
        + constant(layout.curve_shares(gains)[:, carrier]) * converters.curves.further_input_kw
    )
    cells = np.arange(len(index.cell_position))
    places = component[index.cell_flow] + count * index.cell_position
    from_cells = scatter(
        -layout.gain[index.cell_flow, carrier], places, cells, count * index.positions, len(cells)
    )
    charging = from_cells @ (model.levels.charge.symbol - model.levels.discharge.symbol)
    return (
        casadi.reshape(charging, count, index.positions)
        + constant(np.eye(count)[:, component[layout.converters]]) @ converted_kw
        + constant(takes[:, layout.renewables]) @ model.generated.symbol
        - constant(takes[:, layout.loads]) @ model.shed.symbol
    )


def _losses_at_the_limit(placement: Placement) -> tuple[Floats, Floats]:
    """Return what losses add to each branch's flow, as a share, and to each voltage drop.

    They are measured with the loads scaled up until the lowest voltage reaches its limit. The share
    is reduced for a branch whose own limit is below that flow.
    """
    network, branches = placement.network, len(placement.network.parent)
    pattern = network.load_kva if network.load_kva.any() else placement.kva.sum(axis=1)
    flows_kw, drops = np.split(_linear_effects(network, pattern[:, None])[:, 0], 2)
    if drops.max() <= 0:
        return np.zeros(branches), np.zeros(branches)
    low, high = 0.0, 1000 * network.source_voltage**2 / drops.max()
    for _ in range(BISECTIONS):
        scale = (low + high) / 2
        holds = network.power_flow(scale * pattern).voltage.min() >= placement.feeder.min_voltage
        low, high = (scale, high) if holds else (low, scale)
    exact, flows_kw = network.power_flow(low * pattern), np.maximum(low * flows_kw, 1e-9)
    loss_share = (exact.sent_kw / flows_kw - 1).clip(0, 1) * np.minimum(
        network.max_kw / flows_kw, 1
    )
    loss_drop = network.source_voltage**2 - exact.voltage[1:] ** 2 - low * drops / 1000
    return loss_share, loss_drop.clip(min=0)
