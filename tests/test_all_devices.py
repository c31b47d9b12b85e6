"""All kinds of devices and limits at once."""

import numpy as np
import pytest
from hubs import continuous, converter, fleet, load, random_hub, run, store, vans
from random_features import with_everything, with_trips

from ehgym.controllers import make_controller
from ehgym.data import load_site
from ehgym.data.layout import FlowLayout
from ehgym.env import EnergyHubVectorEnv
from ehgym.eval import dispatch, plan
from ehgym.hub import load_hub

COPIES = 48


@pytest.mark.parametrize("seed", range(1, 13))
def test_the_optimum_replays_and_no_actions_beat_it(seed, tmp_path):
    rng = np.random.default_rng(seed)
    hub = random_hub(seed, (15, 5)[seed % 5 == 0], tmp_path, format=1 + seed % 2, days=0.5)
    hub = with_trips(hub, rng, tmp_path) if seed % 3 == 0 else hub
    site = load_site(with_everything(hub, rng))
    episode = int(site.episodes.for_agents[1])
    best = dispatch(site, episode=episode, time_limit=20)
    assert best.replayed_cost == pytest.approx(best.cost, rel=1e-7, abs=1e-5)

    oracle, layout = (
        run(site, make_controller("oracle:time_limit=20"), episode),
        FlowLayout(site.hub),
    )
    envs, costs = EnergyHubVectorEnv(COPIES, site, action_mode="full"), 0.0
    envs.reset(options={"episode": episode})
    spread, shape = np.geomspace(1e-3, 3, COPIES)[:, None], envs.action_space.shape
    for step, kw in zip(oracle.steps, oracle.kw, strict=True):
        nudges = spread * rng.uniform(-1, 1, shape) * (rng.random(shape) < spread + 0.05)
        costs += envs.step(layout.action_for(kw, site.actual(step, step + 1)) + nudges)[4]["cost"]
    assert costs.min() >= best.bound - 1e-7 * abs(best.bound) - 1e-5


def test_a_repeating_day_costs_the_same_at_any_step_length():
    """With no control, nothing depends on how often a decision is made."""
    heat_pump = converter("electricity", 12, {"heat": [2, 4]}, balancing=True)
    house = {"heating": "heat", "capacity_kwh_per_k": 8, "loss_kw_per_k": 0.2, "min_c": 19}
    hub = continuous(
        days=7,
        supply={"grid": {"max_kw": [30, 40], "max_export_kw": [1, 2], "export_price": 0.05}},
        load={"home": load([0.5, 1])},
        renewable={"pv": {"carrier": "electricity", "capacity_kw": 6, "profile": [0, 1, 1, 0]}},
        converter={"heat_pump": heat_pump},
        storage={"battery": store(10, charge_kw=2, soc_min=[0.5, 0.5], soc_initial=0.5)},
        fleet=vans([(19, 23)], 2, taper_from_soc=0.7, max_kw=22),
        zone={"house": house | {"outdoor_c": [-5, 5], "max_c": 19}},
        task={"pump": {"carrier": "electricity", "kw": 1.5, "run_hours": 2.5, "hours": [0, 6]}},
    )
    sites = (load_hub(hub, step_minutes=minutes) for minutes in (5, 15, 60))
    costs = [run(site, make_controller("uncontrolled")).total("cost") for site in sites]
    assert costs[1:] == pytest.approx([costs[0]] * 2, rel=1e-6)


def depot_with_a_workshop(hub_format, folder):
    """Only its battery is sized. The vans have every limit that a fleet can have."""
    limits = {"min_charge_kw": 4, "taper_from_soc": 0.8, "max_kw": [15, 22]}
    log = [
        {"arrival": 24 * day + 19, "departure": 24 * day + 30, "vehicle": "van", "trip_kwh": 20}
        for day in range(8)
    ]
    size = {"max": 40, "cost": 300, "life_years": 12}
    failure = {"mttf_hours": 2000, "mttr_hours": 2}
    return continuous(
        days=8,
        format=hub_format,
        supply={"grid": {"failure": failure}},
        load={"workshop": load(0.5)},
        storage={"battery": store(0, size=size)},
        fleet=fleet(folder, log, charge_kw=11, **limits),
        planning={"typical_days": 2, "scenarios": 2, "population": 4, "generations": 1},
    )


@pytest.mark.parametrize("method", ["deterministic", "stochastic", "robust", "interval", "pareto"])
def test_every_method_plans_with_the_chargers_limits(method, tmp_path):
    """By hand: 20 kWh a night and the workshop's 12 kWh a day at 0.08, with a battery of 9 kWh."""
    hub = load_hub(depot_with_a_workshop(2, tmp_path), supply={"grid": {"co2_kg_per_kwh": 0.3}})
    least = 365 * 32 * 0.08 + 9 * 300 * 0.05 / (1 - 1.05**-12)
    # The searches get only eight designs, and the robust plan also pays for a failure.
    most = 1.02 if method in ("deterministic", "stochastic") else 3.0
    assert 0.98 <= plan(hub, method, jobs=1).annual_cost / least <= most


@pytest.mark.parametrize(
    "text",
    ["rule", "day-ahead", "mpc", "cc-mpc", "cc-mpc:method=patterns", "scenario-mpc:scenarios=2"],
)
def test_every_controller_gets_the_van_ready(text, tmp_path):
    done = run(depot_with_a_workshop(1, tmp_path), make_controller(text), episode=6)
    assert (done.fallbacks, done.total("cars_short")) == (0, 0)
