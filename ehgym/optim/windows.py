"""Builds windows from a controller's situation."""

import numpy as np

from ehgym.data.billing import month_share
from ehgym.data.outlook import Outlook
from ehgym.optim.window import HOLDING, DemandCharges, Holdings, Window
from ehgym.sim.situation import Situation


def window_from(now: Situation, outlook: Outlook, holdings: Holdings) -> Window:
    """The window that starts at the present step."""
    steps = now.step + np.arange(outlook.steps)
    share = month_share(now.clock, steps, now.episode.start, now.episode.stop)
    months = now.clock.wall[steps].astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
    demand = DemandCharges(months, now.charges.rate_per_kw[:, steps] * share, now.peak_kw)
    return Window(
        first=now.step,
        outlook=outlook,
        holdings=holdings,
        was_on=now.converter_is_on,
        demand=demand,
        unserved_cost=np.array([load.unserved_cost for load in now.hub.load.values()]),
        committed_kw=now.committed_kw(outlook.steps),
        is_certain=now._has_perfect_forecast,
        is_down=now._expected_outages(outlook.steps),
    )


def store_holdings(now: Situation, steps: int) -> Holdings:
    """The stores, which should end the window at their initial levels."""
    stores = now.layout.reservoir_table[now.layout.stores]
    table = np.zeros(len(stores), HOLDING)
    table["lane"] = table["reservoir"] = np.arange(len(stores))
    table["end"], table["count"], table["level_kwh"] = steps, 1, now.store_kwh
    table["low_kwh"], table["high_kwh"] = stores["low_kwh"], stores["high_kwh"]
    table["target_kwh"] = stores["initial_kwh"]
    return Holdings.due_at_end(table, stores["shortfall_cost"])


def foreseen_holdings(
    now: Situation, visits: np.ndarray, lanes: np.ndarray, steps: int
) -> Holdings:
    """The episode's true visits that fall in the window, each in the given lane."""
    inside = (visits["end"] > now.step) & (visits["first"] < now.step + steps)
    visits, cars = visits[inside], now.cars
    table = np.zeros(len(visits), HOLDING)
    table["lane"], table["reservoir"], table["count"] = lanes[inside], visits["reservoir"], 1
    table["first"] = np.maximum(visits["first"] - now.step, 0)
    table["end"] = np.minimum(visits["end"] - now.step, steps)
    table["low_kwh"], table["high_kwh"] = visits["floor_kwh"], visits["capacity_kwh"]
    table["level_kwh"] = visits["arrival_kwh"]
    here = (table["first"] == 0) & np.isin(table["reservoir"], cars.flow)
    table["level_kwh"][here] = cars.level_kwh[np.searchsorted(cars.flow, table["reservoir"][here])]

    chargers = now.layout.reservoir_table[visits["reservoir"]]
    full_power_kwh = now.layout.full_power_kwh[visits["reservoir"]]
    after_window_kwh = (visits["end"] - now.step - table["end"]) * full_power_kwh
    table["target_kwh"] = np.maximum(visits["owed_kwh"] - after_window_kwh, 0)
    return Holdings.due_at_end(table, chargers["shortfall_cost"])
