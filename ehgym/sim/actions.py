"""An agent's actions, and how they become the kernel's."""

import numpy as np

from ehgym.arrays import Bools, Floats, Ints
from ehgym.errors import InputError
from ehgym.hub import Hub
from ehgym.settings import require_choice
from ehgym.sim.compiling import entry
from ehgym.sim.designs import plant_of
from ehgym.sim.fleet_actions import offered_kw, share_out
from ehgym.sim.records import Designs, Plant, State
from ehgym.sim.safety import make_safe
from ehgym.sim.simulator import Simulator, refuse_not_finite

ACTION_MODES = ("compact", "full", "fleet")
UNGUARDED = -1.0


def hold_steps(hub: Hub, minutes: float) -> int:
    """How many of the hub's steps an action lasts."""
    if not 0 <= minutes < np.inf:
        raise InputError(f"hold_minutes is {minutes}. Give a number of minutes, such as 60.")
    return max(int(minutes // hub.step_minutes), 1)


class Actions:
    """Turns an agent's actions into the compact or full actions that the kernel takes.

    The "fleet" action is the compact one with a single entry for all of a fleet's chargers. With
    `safety`, actions are corrected so that each EV can still reach its target within that share of
    its stated stay, and the import stays within the connection's limit.
    """

    def __init__(self, simulator: Simulator, mode: str, safety: float | None = None) -> None:
        require_choice("action_mode", mode, ACTION_MODES)
        if safety is not None and not 0 <= safety <= 1:
            raise InputError(f"safety is {safety}. Give a share of the stated stay, from 0 to 1.")
        self._simulator, self.mode, self.safety = simulator, mode, safety
        layout = simulator.layout
        names = list(layout.names[: layout.size(mode)])
        self._size = len(names)
        at_rest = layout.completed(np.zeros(0))[: self._size].tolist()
        if mode == "fleet":
            names[layout.chargers] = list(layout.charger_banks)
            at_rest[layout.chargers] = [0.5] * len(layout.charger_banks)
        self.names = tuple(names)
        self.at_rest = np.array(at_rest)
        """The action that leaves the hub uncontrolled, in "fleet" mode."""
        self._order = np.zeros(layout.chargers.stop, dtype=np.int64)

    def for_kernel(self, actions: Floats, stepping: Bools | None = None) -> tuple[Floats, Bools]:
        """Return the kernel's actions, and for each hub whether safety changed its action."""
        stepped_in, simulator = np.zeros(len(actions), dtype=np.bool_), self._simulator
        if self.mode != "fleet" and self.safety is None:
            return actions, stepped_in
        stepping = ~stepped_in if stepping is None else stepping
        refuse_not_finite(actions, stepping, self.names)
        out = np.zeros((len(actions), self._size))
        trust = UNGUARDED if self.safety is None else float(self.safety)
        batch, by_fleet = (
            (simulator.plant, simulator.designs, simulator.state),
            self.mode == "fleet",
        )
        _prepare(*batch, stepping, by_fleet, trust, actions, out, stepped_in, self._order)
        return out, stepped_in

    def nearest(self, action: Floats) -> Floats:
        """Return the action of this mode that is closest to a compact or full one, for hub 0."""
        layout, plant = self._simulator.layout, self._simulator.plant
        full = np.clip(layout.completed(action), -1, 1)
        if self.mode != "fleet":
            return full[: self._size]
        offers = np.zeros((layout.chargers.stop, 4))
        _offers(plant, self._simulator.state, offers)
        wished = full[layout.levels]
        kw = wished * np.where(
            wished > 0, layout.up_kw[: len(wished)], layout.down_kw[: len(wished)]
        )
        kw = np.clip(kw, -offers[:, :2].sum(axis=1), offers[:, 2:].sum(axis=1))
        wishes = []
        for first, end in zip(plant.fleet_edges[:-1], plant.fleet_edges[1:], strict=True):
            below, surplus, wanted, beyond = offers[first:end].sum(axis=0) + 1e-9
            corners = [-below - surplus, -surplus, 0, wanted, wanted + beyond]
            wishes.append(np.interp(kw[first:end].sum(), corners, [-1, -0.5, 0, 0.5, 1]))
        return np.concatenate(
            [full[layout.stores], wishes, full[layout.chargers.stop : self._size]]
        )


@entry
def _prepare(
    shared: Plant,
    designs: Designs,
    state: State,
    stepping: Bools,
    by_fleet: bool,
    trust: float,
    actions: Floats,
    out: Floats,
    stepped_in: Bools,
    order: Ints,
) -> None:
    for hub in range(len(actions)):
        if not stepping[hub]:
            continue
        plant = plant_of(shared, designs, state, hub)
        skipped = out.shape[1] - actions.shape[1]
        for i in range(actions.shape[1]):
            fleet = i - plant.stores
            if by_fleet and 0 <= fleet < len(plant.fleet_edges) - 1:
                share_out(plant, state, hub, fleet, actions[hub, i], out[hub], order)
            else:
                out[hub, i + skipped * (fleet >= 0)] = actions[hub, i]
        if trust != UNGUARDED:
            stepped_in[hub] = make_safe(plant, state, hub, trust, out[hub])


@entry
def _offers(plant: Plant, state: State, out: Floats) -> None:
    for r in range(plant.stores, len(out)):
        for kind in range(out.shape[1]):
            out[r, kind] = offered_kw(plant, state, 0, r, kind)
