"""The commitment of a controller that makes none."""

from dataclasses import replace

import numpy as np

from ehgym.arrays import Floats
from ehgym.data.history import HistoryForecast
from ehgym.data.outlook import Outlook
from ehgym.data.site import Site
from ehgym.sim.layout import FlowLayout
from ehgym.sim.passive import passive_demand_kw


def default_commitment_kw(site: Site, layout: FlowLayout) -> Floats:
    """By market and step: the import with no control, as `history` expects it at the gate."""
    steps = np.arange(site.clock.steps)
    gates = site.clock.gates(site.hub.gate_closure_hour)[site.clock.day]
    charging = Outlook(_charging_kw(site), {"kw": slice(None), "profile": slice(0)})
    known_hours = np.zeros(len(layout.carriers))
    cars = replace(site, truth=charging, known_hours=known_hours, day_scenarios={})
    cars_kw = HistoryForecast(cars).predict(gates, steps).load_kw
    demand = passive_demand_kw(layout, HistoryForecast(site).predict(gates, steps), cars_kw)
    carriers = layout.carrier_of[layout.supplies][layout.market_supplies]
    return demand[carriers].clip(*layout.commitment_kw[..., None])


def _charging_kw(site: Site) -> Floats:
    """By carrier and step, if every car charges at once."""
    kw = np.zeros((len(site.hub.carriers), site.clock.steps))
    for name, fleet in site.hub.fleet.items():
        stays, row = site.stays[name], kw[site.hub.carriers.index(fleet.carrier)]
        full_power_kwh = fleet.charge_kw * fleet.charge_efficiency * site.clock.step_hours
        steps_needed = (stays["target_kwh"] - stays["arrival_kwh"]) / full_power_kwh
        for waited in range(int(np.ceil(steps_needed.max(initial=0)))):
            step = stays["arrival"] + waited
            here = (step >= 0) & (step < np.minimum(stays["departure"], len(row)))
            np.add.at(row, step[here], fleet.charge_kw * (steps_needed[here] - waited).clip(0, 1))
    return kw
