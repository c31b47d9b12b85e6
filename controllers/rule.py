"""A time-of-use and least-laxity heuristic that needs no solver."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.controllers.base import Controller
from ehgym.controllers.rule_converters import converter_set_points
from ehgym.controllers.worth import Worth, carrier_worth
from ehgym.errors import InputError
from ehgym.sim.situation import Cars, Situation

TIE = 1e-9


class Rule(Controller):
    """Buys in the cheapest hours ahead and releases in the dearest.

    Cars charge in the cheapest steps of the first `trust` of their stated stay. Where the
    connection is tight, those with the least time to spare go first.
    """

    def __init__(self, trust: float = 0.5, forecast: str | None = None) -> None:
        if not 0 <= trust <= 1:
            raise InputError(f"rule: trust is {trust}. Give a share from 0 to 1.")
        self._trust, self._forecast = trust, forecast

    def act(self, now: Situation) -> Floats:
        now = now.with_forecast(self._forecast)
        layout, cars = now.layout, now.cars
        worth = carrier_worth(now, now.forecast(min(now.steps_left, now.clock.steps_per_day)))
        kw, laxity = np.zeros(layout.compact_size), np.full(layout.chargers.stop, np.inf)
        deadline = cars.arrival + self._trust * (cars.stated_departure - cars.arrival) - now.step
        steps_needed = (cars.target_kwh - cars.level_kwh) / cars.full_power_kwh
        laxity[cars.flow] = deadline - steps_needed
        for car, flow in enumerate(cars.flow):
            kw[flow] = _car_kw(now, cars, car, worth, int(deadline[car]))
        for store, level in enumerate(now.store_kwh):
            spec = layout.reservoir_table[store]
            kw[store] = _store_kw(now, spec, level, worth)

        def demand_kw() -> Floats:
            return worth.demand_kw[:, 0] - kw @ layout.gain[: len(kw)]

        _spare_the_surplus(now, kw, worth)
        kw[layout.converters] = converter_set_points(now, worth, demand_kw())
        _respect_connections(now, kw, laxity, demand_kw(), worth)
        return now.action_for(kw)


def _share_now(price: Floats, steps_needed: float) -> float:
    """How much of the first step to use, if the cheapest `steps_needed` steps are taken."""
    return float(np.clip(steps_needed - (price < price[0] - TIE).sum(), 0, 1))


def _car_kw(now: Situation, cars: Cars, car: int, worth: Worth, deadline: int) -> float:
    spec, hours = now.layout.reservoir_table[cars.flow[car]], now.clock.step_hours
    price = np.nan_to_num(worth.price[spec["carrier"]])
    missing_kwh, step_kwh = cars.target_kwh[car] - cars.level_kwh[car], cars.full_power_kwh[car]
    if missing_kwh > TIE:
        return spec["charge_kw"] * _share_now(price[: max(deadline, 1)], missing_kwh / step_kwh)
    # V2G uses only what lies above the target, so that a car may leave at any time.
    stay = price[: max(cars.stated_departure[car] - now.step, 1)]
    if price[0] > spec["wear_cost"] and price[0] >= stay.max() - TIE:
        return max(missing_kwh / spec["kwh_per_discharge_kw"], -spec["discharge_kw"])
    trusted = stay[: max(len(stay) - round(1 / hours), 1)]
    round_trip = spec["kwh_per_charge_kw"] / spec["kwh_per_discharge_kw"]
    pays = (trusted.max() - spec["wear_cost"]) * round_trip > 1.5 * price[0]
    if not (pays and spec["discharge_kw"]):
        return 0.0
    before_peak = trusted[: max(trusted.argmax(), 1)]
    room_steps = (cars.capacity_kwh[car] - cars.level_kwh[car]) / step_kwh
    return spec["charge_kw"] * _share_now(before_peak, room_steps)


def _store_kw(now: Situation, spec: np.void, level: float, worth: Worth) -> float:
    price, hours = worth.price[spec["carrier"]], now.clock.step_hours
    if not spec["charge_kw"]:
        return 0.0
    if np.isnan(price).any():  # with no price to go by, it evens out the carrier
        return -worth.demand_kw[spec["carrier"], 0]
    cost = price * hours / spec["kwh_per_charge_kw"]
    earning = (price - spec["wear_cost"]) * hours / spec["kwh_per_discharge_kw"]
    fill_step = spec["charge_kw"] * spec["kwh_per_charge_kw"]
    outlet_kw = np.clip(worth.demand_kw[spec["carrier"]], 0, spec["discharge_kw"])
    release = outlet_kw * spec["kwh_per_discharge_kw"]
    ends_in_view = len(price) == now.steps_left

    # Release what the dearer steps before the next cheap spell do not need.
    cheap = np.flatnonzero(cost < earning[0] - TIE)
    reserve = spec["low_kwh"]
    if ends_in_view and earning[0] < spec["shortfall_cost"]:
        reserve = max(reserve, spec["initial_kwh"] - len(cheap) * fill_step)
    until = cheap[0] if len(cheap) else len(price)
    for_dearer = release[:until][earning[:until] > earning[0] + TIE].sum()
    spare_kwh = level - reserve - for_dearer
    if spare_kwh > TIE and earning[0] > 0 and (len(cheap) or ends_in_view):
        return -min(spare_kwh / spec["kwh_per_discharge_kw"], outlet_kw[0])

    # Fill for the steps that pay, and for the episode's end, unless cheaper steps come first.
    paying = earning * spec["keep"] ** np.arange(len(price)) > cost[0] + TIE
    due = spec["low_kwh"] + np.cumsum(release * paying)
    if ends_in_view and cost[0] < spec["shortfall_cost"]:
        due[-1] += spec["initial_kwh"] - spec["low_kwh"]
    cheaper_kwh = fill_step * np.cumsum(cost < cost[0] - TIE)
    refilled = np.flatnonzero(cheaper_kwh >= spec["high_kwh"] - spec["low_kwh"])
    last = refilled[0] if len(refilled) else len(price)
    wanted = (np.minimum(due, spec["high_kwh"]) - cheaper_kwh)[: last + 1].max()
    return float(np.clip((wanted - level) / spec["kwh_per_charge_kw"], 0, spec["charge_kw"]))


def _spare_the_surplus(now: Situation, kw: Floats, worth: Worth) -> None:
    """Discharging beyond a carrier's demand would earn only the export price."""
    reservoirs = kw[now.layout.reservoirs]
    for carrier, demand in enumerate(worth.demand_kw[:, 0]):
        here = now.layout.reservoir_table["carrier"] == carrier
        room = max(demand + reservoirs[here & (reservoirs > 0)].sum(), 0)
        for flow in np.flatnonzero(here & (reservoirs < 0))[::-1]:  # cars first: they may leave
            reservoirs[flow] = max(reservoirs[flow], -room)
            room += reservoirs[flow]


def _respect_connections(
    now: Situation, kw: Floats, laxity: Floats, demand_kw: Floats, worth: Worth
) -> None:
    """Under a limit, the most laxity is cut first. A demand charge spares the cars with none."""
    table, connected = now.layout.reservoir_table, now.layout.carrier_of[now.layout.supplies]
    for index, (carrier, supply) in enumerate(zip(connected, now.hub.supply.values(), strict=True)):
        limits = [(np.inf if supply.max_kw is None else supply.max_kw, -np.inf)]
        counts = (now.charges.supply == index) & (now.charges.rate_per_kw[:, now.step] > 0)
        if counts.any():
            limits.append((max(now.peak_kw[counts].min(), worth.demand_kw[carrier].max()), 0.0))
        here = np.flatnonzero(table["carrier"] == carrier)
        import_kw = demand_kw[carrier]
        for limit_kw, least_laxity in limits:
            for flow in here[np.argsort(-laxity[here], kind="stable")]:
                if import_kw <= limit_kw or laxity[flow] <= least_laxity:
                    break
                floor_kw = -table["discharge_kw"][flow] if flow < now.layout.stores.stop else 0.0
                cut = np.clip(kw[flow] - floor_kw, 0, import_kw - limit_kw)
                kw[flow] -= cut
                import_kw -= cut
