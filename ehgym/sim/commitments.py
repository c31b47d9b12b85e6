"""The day-ahead market commitment that applies when a controller makes none."""

from dataclasses import replace

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.layout import FlowLayout
from ehgym.data.passive import passive_demand_kw
from ehgym.data.site import Site
from ehgym.data.time_series import TimeSeries
from ehgym.forecast.history import HistoryForecaster


def default_commitment_kw(site: Site, layout: FlowLayout) -> Floats:
    """Return the uncontrolled import, as forecast at gate closure, by market and step."""
    steps = np.arange(site.clock.steps)
    gates = site.clock.gates(site.hub.gate_closure_hour)[site.clock.day]
    charging = TimeSeries(_charging_kw(site), {"kw": slice(None), "profile": slice(0)})
    known_hours = np.zeros(len(layout.carriers))
    cars = replace(site, truth=charging, known_hours=known_hours, day_scenarios={})
    cars_kw = HistoryForecaster(cars).predict(gates, steps).load_kw
    expected = HistoryForecaster(site).predict(gates, steps)
    demand = passive_demand_kw(layout, expected, cars_kw)
    carriers = layout.carrier_of[layout.supplies][layout.market_supplies]
    return demand[carriers].clip(*layout.commitment_limits_kw(expected))


def _charging_kw(site: Site) -> Floats:
    """Return the EVs' demand by carrier and step, if each charges at full power on arrival."""
    carriers = site.hub.carriers
    kw = np.zeros((len(carriers), site.clock.steps))
    for name, fleet in site.hub.fleet.items():
        sessions, row = site.sessions[name], kw[carriers.index(fleet.carrier)]
        full_power_kwh = fleet.charge_kw * fleet.charge_efficiency * site.clock.step_hours
        steps_needed = (sessions["target_kwh"] - sessions["arrival_kwh"]) / full_power_kwh
        for waited in range(int(np.ceil(steps_needed.max(initial=0)))):
            step = sessions["arrival"] + waited
            here = (step >= 0) & (step < np.minimum(sessions["departure"], len(row)))
            np.add.at(row, step[here], fleet.charge_kw * (steps_needed[here] - waited).clip(0, 1))
    return kw
