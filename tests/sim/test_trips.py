"""Vehicles that come back from trips with what they left with."""

import numpy as np
import pytest
from hubs import continuous, fleet, make_hub, random_hub, run
from random_features import with_trips

from ehgym.controllers import make_controller
from ehgym.data import load_site
from ehgym.errors import InputError
from ehgym.eval import dispatch
from ehgym.sim.ledger import LEDGER
from ehgym.sim.simulator import Simulator


def stop(arrival, departure, trip_kwh, target_soc, vehicle="van"):
    times = {"arrival": arrival, "departure": departure, "stated_departure": departure}
    battery = {"capacity_kwh": 50, "target_soc": target_soc}
    return times | battery | {"vehicle": vehicle, "trip_kwh": trip_kwh}


def test_the_oracle_charges_at_night_for_the_stop_at_noon(tmp_path):
    """The van comes with 20 kWh and needs 10 at each stop. A kWh costs 0.1 at night, else 0.3."""
    garage = fleet(tmp_path, [stop(0, 5, 10, 0.6), stop(12, 14, 10, 0.6)])
    hub = make_hub(fleet=garage, supply={"grid": {"price": [0.1, 0.3, 0.3, 0.3]}})
    best = dispatch(hub)
    assert (best.cost, best.replayed_cost) == pytest.approx((2, 2))
    for name in ("uncontrolled", "mpc"):
        assert run(hub, make_controller(name)).total("cost") == pytest.approx(1 + 3)


def test_a_trip_that_empties_the_battery_is_paid_as_shortfall(tmp_path):
    """With no control, the van leaves with 30 kWh for a trip of 42, and comes back empty."""
    hub = make_hub(fleet=fleet(tmp_path, [stop(0, 5, 10, 0.6), stop(12, 18, 42, 0.6)]))
    result = run(hub, make_controller("uncontrolled"))
    assert result.total("car_shortfall_kwh") == pytest.approx(12)
    assert result.total("cost") == pytest.approx(12 + 0.1 * (10 + 30))
    assert dispatch(hub).replayed_cost == pytest.approx(0.1 * (10 + 42))


def test_an_edge_during_a_trip_costs_nothing(tmp_path):
    """All 20 kWh of each day can be bought at the night's 0.08."""
    stops = [
        stop(24 * day + first, 24 * day + end, 10, 0.6)
        for day in range(-1, 29)
        for first, end in ((-10, -8), (-6, 11))
    ]
    site = load_site(continuous(fleet=fleet(tmp_path, stops)))
    best = dispatch(site, episode=int(site.episodes.test[0]))
    assert (best.cost, best.replayed_cost) == pytest.approx([7 * 20 * 0.08] * 2)


def test_trips_without_vehicles_are_refused(tmp_path):
    garage = fleet(tmp_path, [{"arrival": 1, "departure": 5, "trip_kwh": 8}])
    with pytest.raises(InputError, match="vehicle"):
        load_site(make_hub(fleet=garage))


@pytest.mark.parametrize("seed", range(6))
def test_replay_and_bound_hold_on_random_hubs(seed, tmp_path):
    rng = np.random.default_rng(seed)
    hub = random_hub(seed, (15, 60)[seed % 2], tmp_path, format=1 + seed // 2 % 2)
    site = load_site(with_trips(hub, rng, tmp_path))
    episode = int(site.episodes.for_agents[1])
    best = dispatch(site, episode=episode)
    assert best.replayed_cost == pytest.approx(best.cost, rel=1e-9, abs=1e-5)
    simulator, costs = Simulator(site, 32), 0.0
    assert simulator.plant.sessions["returns"].any()
    simulator.start(np.array([episode]))
    for _ in range(*site.episodes.bounds(episode)):
        actions = rng.uniform(-1.3, 1.3, (32, len(simulator.layout.names)))
        costs += simulator.step(actions).ledgers[:, LEDGER.index("cost")]
    assert costs.min() >= best.bound - 1e-6
