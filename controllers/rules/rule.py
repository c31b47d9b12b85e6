"""A time-of-use and least-laxity heuristic that needs no solver."""

import numpy as np

from ehgym.arrays import Floats
from ehgym.controllers.base import BatchActor, Controller
from ehgym.controllers.daily import Daily
from ehgym.controllers.prices import CarrierPrices, carrier_prices
from ehgym.controllers.rules.bottlenecks import behind_bottlenecks
from ehgym.controllers.rules.chargers import charging_steps, queued_steps, respect_chargers
from ehgym.controllers.rules.converters import converter_set_points
from ehgym.controllers.rules.duties import duty_set_points
from ehgym.controllers.rules.limits import (
    charge_from_the_surplus,
    firm_capacity_kw,
    respect_limits,
    spare_the_surplus,
)
from ehgym.controllers.rules.preheating import preheating_kw
from ehgym.controllers.rules.stores import as_planned_with, ready_for_reserve
from ehgym.controllers.running_value import RunningValues
from ehgym.data.passive import passive_demand_kw
from ehgym.data.ratings import NO_BAND
from ehgym.data.time_series import TimeSeries
from ehgym.errors import InputError
from ehgym.forecast import Forecaster
from ehgym.forecast.names import load_forecast
from ehgym.sim.situation import Cars, Situation

TIE = 1e-9
EARLY_SHARE = 0.02
FEWEST_SESSIONS, RECENT_SESSIONS = 15, 200


class Rule(Controller):
    """Charges in the cheapest hours ahead, and discharges in the dearest.

    EVs charge in the cheapest time steps within the first share `trust` of their stated stay. Where
    the connection is tight, those with the least time to spare go first. On a format-2 hub, a
    `trust` above 0 rises to the share of their stated stay that nearly all earlier EVs have stayed.
    """

    needs_lockstep = True

    def __init__(self, trust: float = 0.5, forecast: str | Forecaster | None = None) -> None:
        if not 0 <= trust <= 1:
            raise InputError(f"rule: trust is {trust}. Give a share from 0 to 1.")
        self._trust = trust
        self.forecaster = None if forecast is None else load_forecast(forecast)
        self._running_values, self._kept_shares = Daily(RunningValues), Daily(_kept_shares)

    def reset(self, now: Situation) -> None:
        self._running_values, self._kept_shares = Daily(RunningValues), Daily(_kept_shares)

    def act(self, now: Situation) -> Floats:
        return self._actions(now)[0]

    def batch_actor(self, now: Situation) -> BatchActor:
        return lambda step, running: self._actions(now)

    def _actions(self, now: Situation) -> Floats:
        """Return an action for each copy of the hub in `now.batch`.

        The copies may differ in their levels, failures and present loads. EVs are handled only
        when there is a single copy.
        """
        now = now.with_forecast(self.forecaster)
        layout, cars = now.layout, now.cars
        forecast = now.nominal_forecast(min(now.steps_in_view, now.clock.steps_per_day))
        prices = carrier_prices(now, forecast)
        passive_kw = _present_demand_kw(now, forecast, prices)
        duty_flows, duty_kw = layout.converters.start + layout.duties, np.zeros(0)
        if len(duty_flows):  # To the rest of the rule, a task that runs is a load.
            duty_kw = duty_set_points(now)
            passive_kw -= duty_kw @ layout.gain[duty_flows]
        kw = np.zeros((len(passive_kw), layout.compact_size))
        laxity = np.full(layout.chargers.stop, np.inf)
        trust, running = np.full(len(cars.flow), self._trust), None
        if now.hub.is_continuous:
            running = self._running_values(now)
            if self._trust:
                trust = np.maximum(trust, self._kept_shares(now)[cars.flow])
        deadline = cars.arrival + trust * (cars.stated_departure - cars.arrival) - now.step
        steps_needed = charging_steps(now, cars)
        laxity[cars.flow] = deadline - steps_needed
        steps_needed = queued_steps(now, cars, steps_needed, deadline, forecast)
        local = behind_bottlenecks(layout, forecast, prices)
        local_kw = passive_kw + (local.demand_kw[:, 0] - prices.demand_kw[:, 0])
        kw[:, layout.levels] = _levels_kw(
            now, cars, deadline, steps_needed, local, local_kw, forecast
        )
        if now.hub.is_continuous and (prices.demand_kw[:, 0] < 0).any():
            bought_kw = _levels_kw(
                now, cars, deadline, steps_needed, _buying_now(now, forecast), local_kw, forecast
            )
            charge_from_the_surplus(now, kw, bought_kw, local_kw)

        gains = np.vstack([layout.gain[layout.levels], prices.gains[..., 0]])
        respect_chargers(now, cars, kw, laxity, forecast)

        def demand_kw() -> Floats:
            return passive_kw - kw @ gains[: layout.compact_size]

        spare_the_surplus(now, kw, local_kw)
        firm_kw = firm_capacity_kw(now, prices, forecast)
        controlled = slice(layout.converters.start, None)
        kw[:, controlled] = converter_set_points(
            now, prices, demand_kw(), passive_kw - firm_kw, running
        )
        respect_limits(now, kw, laxity, demand_kw(), prices, firm_kw)
        kw[:, duty_flows] = duty_kw
        if len(layout.banded):
            kw[:, layout.banded] = preheating_kw(now, forecast, firm_kw)
        return layout.action_for(kw, forecast)


def _levels_kw(
    now: Situation,
    cars: Cars,
    deadline: Floats,
    steps_needed: Floats,
    prices: CarrierPrices,
    passive_kw: Floats,
    forecast: TimeSeries,
) -> Floats:
    """Return the set-points of the stores and EVs in each copy, by the prices alone."""
    layout, store_kwh, factor = now.layout, now.batch.store_kwh, now.batch.factor
    kw = np.zeros((len(passive_kw), layout.chargers.stop))
    for car, flow in enumerate(cars.flow):
        kw[:, flow] = _ev_kw(now, cars, car, prices, int(deadline[car]), steps_needed[car])
    for store, carrier in enumerate(layout.carrier_of[layout.stores]):
        spec = as_planned_with(now, store, forecast, prices.price[carrier])
        level, present_kw = store_kwh[:, store], passive_kw[:, carrier]
        by_price_kw = _store_kw(now, spec, level, prices, present_kw)
        kw[:, store] = factor[:, store] * ready_for_reserve(spec, level, forecast, by_price_kw)
    return kw


def _buying_now(now: Situation, forecast: TimeSeries) -> CarrierPrices:
    """Return the prices that hold once the present step's surplus has been used up."""
    used_up = forecast.with_values(forecast.values.copy())
    used_up.profile[:, 0] = 0.0
    return behind_bottlenecks(now.layout, used_up, carrier_prices(now, used_up))


def _kept_shares(now: Situation) -> Floats:
    """Return, by charger, the share of the stated stay that nearly all earlier EVs stayed."""
    shares = np.zeros(now.layout.chargers.stop)
    for name, flows in now.layout.charger_banks.items():
        past = now.past_sessions(name.removeprefix("fleet."))
        if len(past) >= FEWEST_SESSIONS:
            past = past[past["arrival"] >= past["arrival"][-RECENT_SESSIONS:][0]]
            stated = np.maximum(past["stated"] - past["arrival"], 1)
            kept = (past["departure"] - past["arrival"]) / stated
            shares[flows] = min(np.quantile(kept, EARLY_SHARE, method="lower"), 1)
    return shares


def _present_demand_kw(now: Situation, forecast: TimeSeries, prices: CarrierPrices) -> Floats:
    """Return the demand by copy and carrier, with fluctuating loads and failed renewables."""
    layout, factor = now.layout, now.batch.factor
    if (factor[:, layout.renewables.start :] == 1).all():
        return np.tile(prices.demand_kw[:, 0], (len(factor), 1))
    by_copy = forecast.with_values(np.repeat(forecast.values[:, :1], len(factor), axis=1))
    by_copy.load_kw[:] *= factor[:, layout.loads].T
    by_copy.profile[:] *= factor[:, layout.renewables].T
    return passive_demand_kw(layout, by_copy).T


def _share_now(price: Floats, steps_needed: float) -> float:
    """How much of the first step to use, if the cheapest `steps_needed` steps are taken."""
    return float(np.clip(steps_needed - (price < price[0] - TIE).sum(), 0, 1))


def _ev_kw(
    now: Situation, cars: Cars, car: int, prices: CarrierPrices, deadline: int, steps_needed: float
) -> float:
    spec, hours = now.layout.level_table[cars.flow[car]], now.clock.step_hours
    price = np.nan_to_num(prices.price[spec["carrier"]])
    missing_kwh, step_kwh = cars.target_kwh[car] - cars.level_kwh[car], cars.full_power_kwh[car]
    if missing_kwh > TIE:
        share = _share_now(price[: max(deadline, 1)], steps_needed)
        if share and (spec["min_kw"] or spec["taper_share"]):
            share = 1.0  # A part of a step would be rounded, or would not keep up with the taper.
        return spec["charge_kw"] * min(share, missing_kwh / step_kwh)
    # V2G uses only what lies above the target, so that an EV may leave at any time.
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


def _store_kw(
    now: Situation, spec: np.void, level: Floats, prices: CarrierPrices, demand_kw: Floats
) -> Floats:
    """Return a store's set-point in each copy, from its level and its carrier's present demand."""
    price, hours = prices.price[spec["carrier"]], now.clock.step_hours
    if (
        not spec["charge_kw"] + spec["discharge_kw"] or spec["band"] != NO_BAND
    ):  # The thermostat keeps the band.
        return 0 * level
    if np.isnan(price).any():  # With no price to go by, the store balances its carrier.
        return -demand_kw
    cost = price * hours / spec["kwh_per_charge_kw"]
    earning = (price - spec["wear_cost"]) * hours / spec["kwh_per_discharge_kw"]
    ends_in_view = len(price) == now.steps_left and not now.hub.is_continuous
    # With nothing to earn it serves as a reserve, unless the episode's end would waste the charge.
    if len(now.layout.fallible) and earning.max() <= cost.min() and not ends_in_view:
        room_kwh = spec["high_kwh"] - level * spec["keep"]
        return np.clip(room_kwh / spec["kwh_per_charge_kw"], 0, spec["charge_kw"])
    fill_step = spec["charge_kw"] * spec["kwh_per_charge_kw"]
    outlet_kw = np.clip(prices.demand_kw[spec["carrier"]], 0, spec["discharge_kw"])
    release = outlet_kw * spec["kwh_per_discharge_kw"]

    # Discharge only what is not needed for dearer steps before the next chance to refill.
    cheap = np.flatnonzero(cost < earning[0] - TIE)
    reserve = spec["low_kwh"]
    if ends_in_view and earning[0] < spec["shortfall_cost"]:
        reserve = max(reserve, spec["initial_kwh"] - len(cheap) * fill_step)
    until = cheap[0] if len(cheap) else len(price)
    for_dearer = release[:until][earning[:until] > earning[0] + TIE].sum()
    spare_kwh = level - reserve - for_dearer
    releases = (spare_kwh > TIE) & (earning[0] > 0 and (len(cheap) > 0 or ends_in_view))
    outlet_now_kw = demand_kw.clip(0, spec["discharge_kw"])
    released_kw = np.minimum(spare_kwh / spec["kwh_per_discharge_kw"], outlet_now_kw)

    # Fill for the steps that pay, and for the episode's end, unless cheaper steps come first.
    paying = earning * spec["keep"] ** np.arange(len(price)) > cost[0] + TIE
    due = spec["low_kwh"] + np.cumsum(release * paying)
    if ends_in_view and cost[0] < spec["shortfall_cost"]:
        due[-1] += spec["initial_kwh"] - spec["low_kwh"]
    cheaper_kwh = fill_step * np.cumsum(cost < cost[0] - TIE)
    if spec["renewables_only"]:  # It can count only on the surplus of those steps.
        surplus_kw = np.clip(-prices.demand_kw[spec["carrier"]], 0, spec["charge_kw"])
        cheaper_kwh = spec["kwh_per_charge_kw"] * np.cumsum(surplus_kw * (cost < cost[0] - TIE))
    refilled = np.flatnonzero(cheaper_kwh >= spec["high_kwh"] - spec["low_kwh"])
    last = refilled[0] if len(refilled) else len(price)
    wanted = (np.minimum(due, spec["high_kwh"]) - cheaper_kwh)[: last + 1].max()
    filling_kw = np.clip((wanted - level) / spec["kwh_per_charge_kw"], 0, spec["charge_kw"])
    return np.where(releases, -released_kw, filling_kw)
