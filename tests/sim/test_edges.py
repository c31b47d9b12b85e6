"""On a site that runs on, an episode's edge costs nothing by itself."""

from datetime import datetime

import numpy as np
import pytest
from hubs import (
    NIGHT_TARIFF,
    car,
    continuous,
    converter,
    fleet,
    load,
    repeating_hub,
    run,
    series,
    store,
    vans,
)

from ehgym.controllers import make_controller
from ehgym.data import load_site
from ehgym.env import EnergyHubEnv
from ehgym.eval import dispatch
from ehgym.hub import load_hub

TEST_WEEK = 3
GAS = {"gas": {"carrier": "gas", "price": 0.06}}


def per_day(hub, controller="oracle", episode=TEST_WEEK):
    done = run(
        hub, make_controller(controller) if isinstance(controller, str) else controller, episode
    )
    return done.total("cost") / (len(done.steps) * load_site(hub).clock.step_hours / 24)


def shifted(hours):
    return np.roll(NIGHT_TARIFF, hours).tolist()


@pytest.mark.parametrize("episode", [0, TEST_WEEK])
@pytest.mark.parametrize("shift", [0, 5, 13, 18, 21])
def test_a_depot_draws_each_vans_need_once(shift, episode):
    """Ten vans need 30 kWh each. It fits the cheap hours, and with no control it misses them."""
    stays = [
        ((a + shift) % 24, (a + shift) % 24 + hours) for a, hours in ((17, 13), (19, 12), (20, 12))
    ]
    hub = continuous(price=shifted(shift), fleet=vans(stays[:1] if shift else stays))
    assert per_day(hub, episode=episode) == pytest.approx(300 * 0.08)
    done = run(hub, make_controller("uncontrolled"), episode)
    assert (done.total("cars"), done.total("cars_short")) == (70, 0)
    if episode == TEST_WEEK:  # the first week begins with the span, whoever is parked
        assert done.total("cost") == pytest.approx(7 * 300 * 0.3)


@pytest.mark.parametrize("step_minutes", [15, 60])
@pytest.mark.parametrize("shift", [0, 3, 11, 17, 20])
def test_a_home_battery_carries_all_the_dear_hours(shift, step_minutes):
    keys = {"load": {"home": load(0.5)}, "storage": {"battery": store(10)}}
    hub = continuous(price=shifted(shift), step_minutes=step_minutes, **keys)
    assert per_day(hub) == pytest.approx(12 * 0.08)
    assert per_day(hub, "uncontrolled") == pytest.approx(3 * 0.08 + 9 * 0.3)


def test_a_running_engine_is_not_started_again():
    """It saves 120 a day, and a start costs 150."""
    engine = converter("gas", 100, {"electricity": 0.4}, min_load=0.5, start_cost=150)
    hub = continuous(price=0.2, supply=GAS, load={"plant": load(100)}, converter={"engine": engine})
    assert per_day(hub) == per_day(hub, "mpc") == pytest.approx(2400 * 0.15)
    assert per_day(hub, "uncontrolled") == pytest.approx(2400 * 0.2)


def test_an_engine_that_stops_before_the_edge_pays_for_its_next_start():
    class StopsAtTheEnd:
        def act(self, now):
            return [1.0 if now.steps_left > 1 else -1.0]

    engine = converter("gas", 100, {"electricity": 0.4}, min_load=0.5, start_cost=150)
    hub = continuous(price=0.2, supply=GAS, load={"plant": load(100)}, converter={"engine": engine})
    assert 7 * per_day(hub, StopsAtTheEnd()) == pytest.approx(7 * 360 + 5 + 150)


def test_a_months_demand_charge_is_paid_once_and_whole(tmp_path):
    start, kw = datetime(2025, 2, 1), np.full(28 * 24, 50.0)
    kw[300] = 150
    plant = {"plant": load(series(tmp_path, kw, start=start))}
    hub = continuous(price=0.0, start=start, supply={"grid": {"demand_charge": 14}}, load=plant)
    assert 28 * per_day(hub, "uncontrolled", episode=0) == pytest.approx(14 * 150)
    assert "set its unserved_cost above 14" in " ".join(load_site(hub).notes)
    firm = load_hub(hub, load={"plant": {"unserved_cost": 15}})
    assert 28 * per_day(firm, episode=0) == pytest.approx(14 * 150)
    assert "unserved_cost" not in " ".join(load_site(firm).notes)


class Raider:
    """Follows the oracle, and in the last `hours` stops charging or empties what it can."""

    def __init__(self, hours, wish):
        self.oracle, self.hours, self.wish = make_controller("oracle"), hours, wish

    def reset(self, now):
        self.oracle.reset(now)

    def act(self, now):
        action = self.oracle.act(now)[: now.layout.compact_size]
        if now.steps_left <= self.hours:
            action[now.layout.levels] = self.wish
        return action


@pytest.mark.parametrize("wish", [-1.0, 0.0, 1.0])
@pytest.mark.parametrize("shift", [0, 15, 21])
def test_nothing_is_gained_by_emptying_or_filling_at_the_edge(shift, wish):
    """The least cost of a day is known by hand. The bound alone would not show a gain."""
    grid = {"grid": {"export_price": 0.05, "max_export_kw": 100}}
    arrival = (17 + shift) % 24
    hub = continuous(
        price=shifted(shift),
        supply=grid,
        test={"from": datetime(2024, 1, 22)},
        load={"home": load(0.5)},
        storage={"battery": store(10)},
        fleet=vans([(arrival, arrival + 13)], 1, discharge_kw=11, wear_cost_per_kwh=0.3),
    )
    for hours in (2, 10):
        assert per_day(hub, Raider(hours, wish)) >= (12 + 30) * 0.08 - 1e-9


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6])
def test_moving_the_whole_day_leaves_the_best_cost_as_it_is(seed):
    shifts = [0, *np.random.default_rng(seed).choice(np.arange(1, 24), 2, replace=False)]
    costs = [per_day(repeating_hub(seed, shift), "oracle:gap=0.005") for shift in shifts]
    assert costs[1:] == pytest.approx([costs[0]] * 2, rel=0.02 if seed % 2 else 0.01)


def test_a_given_initial_level_is_kept_and_paid_back():
    battery = {"battery": store(10, soc_initial=0.5)}
    hub = continuous(load={"home": load(0.5)}, storage=battery)
    assert run(hub, make_controller("oracle"), TEST_WEEK).level_kwh[0, 0] == 5
    assert per_day(hub) == pytest.approx(12 * 0.08)


def test_an_ev_that_is_unlike_any_before_is_not_left_short_by_the_edge(tmp_path):
    """It needs all six hours at 10 kW, and leaves one hour into the week, 19 hours early."""
    edge = 21 * 24
    log = [
        car(edge - 5, edge + 1, 60, stated_departure=edge + 20),
        car(2, 5, 3, stated_departure=5),
    ]
    hub = continuous(fleet=fleet(tmp_path, log), test={"from": datetime(2024, 1, 22)})
    done = run(hub, make_controller("uncontrolled"), TEST_WEEK)
    assert [done.total(name) for name in ("cars", "cars_short", "car_shortfall")] == [1, 0, 0]


def test_test_days_play_no_part_in_how_an_episode_starts_or_is_settled(tmp_path):
    def start_and_settlement(changed_days):
        rng = np.random.default_rng(0)
        price = np.tile(shifted(20), 56) * rng.uniform(0.8, 1.2, 56 * 24)
        for day in changed_days:
            price[24 * day : 24 * day + 24] = rng.uniform(0, 1, 24)
        keys = {"load": {"home": load(0.5)}, "storage": {"battery": store(10, loss_per_hour=0.01)}}
        hub = continuous(56, series(tmp_path, price), **keys)
        runs = [run(hub, make_controller("uncontrolled"), week) for week in (4, 7)]
        return [(own.level_kwh[0, 0], own.total("carry_over")) for own in runs]

    assert start_and_settlement([]) == start_and_settlement([*range(21, 28), *range(49, 56)])
    assert start_and_settlement([]) != start_and_settlement(range(42, 49))


def test_an_episode_is_the_same_whatever_was_prepared_before_it():
    def cost(earlier):
        site = load_site(repeating_hub(2).model_copy(update={"episode_hours": 10.0}))
        EnergyHubEnv(site)._simulator.prepare(np.array(earlier, dtype=np.int64))
        return dispatch(site, episode=30).cost

    assert cost([]) == cost([29, 3, 31, 25])
