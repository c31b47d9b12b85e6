"""The arrays that the kernel reads and writes.

Their types are the same for every hub, so one compiled kernel serves all.
"""

from typing import NamedTuple

import numpy as np


def _record(floats: str = "", ints: str = "") -> np.dtype:
    return np.dtype([(n, "f8") for n in floats.split()] + [(n, "i8") for n in ints.split()])


# A reservoir is a store or a charger.
LEVEL = _record(
    floats="charge_kw discharge_kw keep low_kwh high_kwh initial_kwh capacity_kwh "
    "kwh_per_charge_kw kwh_per_discharge_kw wear_cost shortfall_cost",
    ints="carrier",
)
CONVERTER = _record(
    floats="capacity_kw min_kw start_cost om_cost idle_input idle_cost",
    ints="input balancing closes_loop input_is_balanced cut_rank first_piece end_piece",
)
# A piece of a converter's curves, in shares of its capacity. Like `idle_input` and `idle_cost`, it
# holds only what is beyond the straight line through full load.
PIECE = _record(floats="begin width input cost", ints="converter")
# A port is a supply, renewable, load or dump.
PORT = _record(floats="unserved_cost om_cost", ints="carrier shed_rank market")
NO_MARKET = -1
TARIFF = _record(floats="price export_price co2_kg_per_kwh export_kw")
MARKET = _record(floats="shortage_price surplus_price default_kw")
MONTH = _record(floats="fixed_cost programme_cost", ints="first end")
EPISODE = _record(ints="first end first_session end_session")
# A visit is the part of a car's stay that lies in one episode.
EPISODE_SESSION = _record(
    floats="capacity_kwh floor_kwh arrival_kwh base_kwh need_kwh owed_kwh short_under_kwh",
    ints="flow arrival first end stated source",
)

PROGRESS = np.dtype([*_record(ints="episode step next_session design").descr, ("random", "u8")])
CONTENT = _record(floats="level_kwh low_kwh high_kwh target_kwh top_up_kw", ints="session")
UNIT = _record(floats="set_point_kw ceiling_kw", ints="is_on was_on")
# One carrier's sums while a step is settled.
BUS = _record(
    floats="base_kw surplus_kw import_room_kw export_room_kw dumped_kw dump_room_kw curtailed_kw "
    "generated_kw charging_kw discharging_kw served_kw top_up_kw supply_shift_kw dump_shift_kw "
    "uncurtail_share curtail_share charging_cut discharging_cut shed_kw top_up_cut"
)


class Plant(NamedTuple):
    """A hub and its data. Arrays over time are indexed by step first."""

    levels: np.ndarray
    converters: np.ndarray
    converter_gain: np.ndarray
    pieces: np.ndarray
    ports: np.ndarray
    port_limit_kw: np.ndarray
    tariffs: np.ndarray
    markets: np.ndarray
    months: np.ndarray
    demand_rate: np.ndarray
    demand_supply: np.ndarray
    episodes: np.ndarray
    sessions: np.ndarray
    fleet_edges: np.ndarray
    """Where each fleet's chargers begin among the reservoirs, and then where the last end."""
    fallible: np.ndarray
    """The flows that can be down."""
    is_down: np.ndarray
    stores: int
    first_load: int
    first_dump: int
    step_hours: float
    carbon_price_per_kg: float
    top_up_cost: float


class Designs(NamedTuple):
    """The parts of a plant that depend on its capacities, indexed by design first."""

    levels: np.ndarray
    converters: np.ndarray
    port_limit_kw: np.ndarray
    tariffs: np.ndarray


class State(NamedTuple):
    """Everything that changes, indexed by hub first."""

    progress: np.ndarray
    contents: np.ndarray
    units: np.ndarray
    peak_kw: np.ndarray
    committed_kw: np.ndarray
    """By market and step of the episode. NaN stands for the default."""
    factor: np.ndarray
    """On each flow's limit in the present step: 0 if it is down, and a load's fluctuation."""
    kw: np.ndarray
    buses: np.ndarray


class Sensors(NamedTuple):
    """What observations are made from."""

    by_step: np.ndarray
    peak_scale: np.ndarray
    commitment_scale: np.ndarray
    low: np.ndarray
    high: np.ndarray
    shows_fleets: bool
