"""Battery ageing by depth of cycle and by calendar."""

import numpy as np
import pytest
from hubs import load, make_hub, store

from ehgym.env import EnergyHubEnv
from ehgym.eval import compare, dispatch
from ehgym.hub import load_hub
from ehgym.planning import plan

# A full cycle costs 0.2 per kWh. The four quarters cost 0.05, 0.15, 0.25 and 0.35 per kWh.
AGEING = {"replacement_cost_per_kwh": 1000, "segments": 4, "full_to_empty_ratio": 1}
# From benchmarks/rainflow_check.py, with version 3.3.0 of the rainflow package.
RAINFLOW_COST = 4.275000


def arbitrage(price=(0.1, 0.3), battery=(), **keys):
    """A load of 1 kW and a battery of 8 kWh. By default, only its upper half is worth cycling."""
    return make_hub(
        supply={"grid": {"price": list(price)}},
        load={"home": load(1)},
        storage={"battery": store(8, **{"ageing": AGEING} | dict(battery))},
        **keys,
    )


def test_the_cost_of_cycling_equals_rainflow_counting():
    hours = np.arange(169)
    soc = 0.5 + 0.3 * np.cos(2 * np.pi * hours / 24) + 0.2 * np.cos(hours**2)
    soc[[0, -1]] = 1.0
    ageing = {"replacement_cost_per_kwh": 300, "full_to_empty_ratio": 1}
    hub = make_hub(
        days=7,
        episode_hours=168,
        supply={"grid": {"max_export_kw": 100}},
        storage={"battery": store(10, c_rate=1, soc_initial=1, ageing=ageing)},
    )
    env = EnergyHubEnv(hub)
    env.reset(options={"episode": 0})
    steps = [env.step([rise]) for rise in np.diff(np.round(8 * soc) / 8)]
    assert sum(s[4]["cost_breakdown"]["wear"] for s in steps) == pytest.approx(RAINFLOW_COST)


@pytest.mark.parametrize("step_minutes", [5, 15, 60])
def test_a_battery_is_cycled_only_as_deep_as_pays(step_minutes):
    best = dispatch(arbitrage(battery={"soc_initial": 0}, step_minutes=step_minutes))
    assert best.cost == pytest.approx(12 * 0.4 - 4 * 0.2 + 2 * (0.05 + 0.15))
    assert best.replayed_cost == pytest.approx(best.cost)


def test_standing_full_costs_what_it_adds_to_the_calendar_ageing():
    """Half full it lasts 20 years, so full it loses 1.5 / 20 a year, and empty 0.5 / 20."""
    battery = {"soc_initial": 1, "c_rate": 0, "ageing": {"replacement_cost_per_kwh": 1000}}
    best = dispatch(arbitrage([0.0], battery))
    assert [best.cost, best.replayed_cost] == pytest.approx([8000 / 20 / 365] * 2)


def test_a_cycle_that_spans_midnight_is_one_cycle_under_mpc_and_at_an_episodes_edge():
    hub = arbitrage([0.3, 0.1, 0.1, 0.3], format=2, days=28)
    episodes = compare(hub, ["mpc", "oracle"], jobs=1).episodes.set_index("controller")
    lost_per_day = 0.2 * (0.5**2 / 5000 + 1 / 20 / 365)
    for name in ("mpc", "oracle"):
        run = episodes.loc[name]
        assert run["cost_per_day"] == pytest.approx(4.4, rel=0.01)
        assert run["storage.battery.capacity_lost"] == pytest.approx(7 * lost_per_day, rel=0.05)


@pytest.mark.parametrize("hub_format", [1, 2])
def test_a_plan_buys_capacity_to_keep_cycles_shallow_and_gives_the_life(hub_format):
    """The battery shifts 6 kWh a day, as fast as it may discharge.

    From 12 to 24 kWh, each further kWh moves a quarter of a kWh a day into a segment that is 0.1
    cheaper. That saves 9.125 a year, and costs 5.
    """
    size = {"max": 100, "cost": 50, "life_years": 10}
    battery = {"size": size, "discharge_kw": 0.5}
    hub = arbitrage(battery=battery, format=hub_format, days=28, discount_rate=0)
    found = plan(hub)
    assert found.capacities["battery"] == pytest.approx(24)
    assert found.annual_cost == pytest.approx(24 * 5 + 365 * (4.8 - 6 * 0.15), rel=1e-3)
    life_years = found.results["ageing"]["storage.battery"]["life_years"]
    assert life_years == pytest.approx(1 / (365 * 0.25**2 / 5000 + 1 / 20), rel=1e-3)


def test_a_plan_leaves_room_for_a_reserve_that_grows_with_the_capacity():
    size = {"max": 100, "cost": 50, "life_years": 10}
    hub = arbitrage(battery={"size": size, "ageing": None, "soc_min": [0.25]}, days=28)
    assert plan(load_hub(hub, discount_rate=0)).capacities["battery"] == pytest.approx(12 / 0.75)
