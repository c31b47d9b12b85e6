from datetime import datetime, timedelta
from itertools import combinations
from math import ceil

import numpy as np
import pytest
from hubs import START, continuous, load, make_hub, random_hub
from random_features import with_tasks
from replay_and_bound import assert_replay_and_bound

from ehgym.data import load_site
from ehgym.env import EnergyHubEnv
from ehgym.errors import InputError
from ehgym.eval import compare, dispatch
from ehgym.hub import load_hub
from ehgym.planning import plan

PV = {"pv": {"carrier": "electricity", "capacity_kw": 0.5, "profile": [0, 1, 1, 0]}}


def pump(**keys):
    return {"pump": {"carrier": "electricity", "kw": 2, "run_hours": 3, "hours": [8, 20]} | keys}


def drawn(hub, wishes, mode="compact"):
    """Return the pump's kW and the step's info under each of `wishes`, which buy all it draws."""
    env = EnergyHubEnv(hub, action_mode=mode)
    env.reset(seed=0, options={"episode": 0})
    infos = [env.step(np.atleast_1d(wish))[4] for wish in wishes]
    per_kw = 0.1 * hub.step_hours
    return np.array([info["cost_breakdown"]["imports"] / per_kw for info in infos]).round(9), infos


def costs_per_day(hub, *names):
    table = compare(hub, list(names)).episodes
    assert not table["fallbacks"].any()
    return table.groupby("controller")["cost_per_day"].mean()[list(names)].tolist()


def brute_force(costs, run, interruptible):
    n = ceil(run)
    shares = np.minimum(run - np.arange(n), 1)
    return min(
        costs[list(steps)] @ shares
        for steps in combinations(range(len(costs)), n)
        if interruptible or steps[-1] - steps[0] == n - 1
    )


@pytest.mark.parametrize("interruptible", [True, False])
@pytest.mark.parametrize("run", [0.5, 3, 2.25])
def test_optima_equal_brute_force(run, interruptible):
    price = np.random.default_rng(int(4 * run)).uniform(-0.05, 0.4, 24).round(3)
    task = pump(run_hours=run, interruptible=interruptible)
    hub = make_hub(task=task, supply={"grid": {"price": price.tolist()}})
    least = brute_force(2 * price[8:20], run, interruptible)
    assert costs_per_day(hub, "oracle", "rule") == pytest.approx([least] * 2)


@pytest.mark.parametrize("interruptible", [True, False])
@pytest.mark.parametrize("days", [None, 3])
def test_a_window_across_midnight_costs_the_same_each_day(interruptible, days):
    """A named test period begins and ends at midnight, inside the window."""
    price = np.full(24, 0.4)
    price[[22, 23, 0, 1, 4]] = 0.3, 0.1, 0.1, 0.2, 0.15
    test = {"test": {"from": START + timedelta(days=7), "days": days}} if days else {}
    task = pump(hours=[22, 6], interruptible=interruptible)
    hub = continuous(price=price.tolist(), task=task, **test)
    least = brute_force(2 * np.roll(price, 2)[:8], 3, interruptible)
    assert costs_per_day(hub, "oracle", "rule") == pytest.approx([least] * 2)
    too_dear = {"size": {"max": 5, "cost": 1e6, "life_years": 10}}
    hub = load_hub(hub, renewable={"pv": PV["pv"] | {"capacity_kw": 0} | too_dear})
    assert plan(hub).annual_cost == pytest.approx(365 * least)


@pytest.mark.parametrize("step_minutes", [5, 15, 60])
def test_a_pump_beside_too_little_pv_buys_the_rest(step_minutes):
    """It cannot throttle down to the PV's 0.5 kW, so it buys 1 kW for three hours."""
    hub = make_hub(task=pump(kw=1.5), renewable=PV, step_minutes=step_minutes)
    assert dispatch(hub).cost == pytest.approx(3 * 0.1)


@pytest.mark.parametrize("interruptible", [True, False])
def test_mpc_carries_progress_across_short_horizons(interruptible):
    price = [0.4] * 12 + [0.1, 0.2, 0.3] + [0.4] * 9
    task = pump(run_hours=2.5, interruptible=interruptible)
    hub = make_hub(task=task, supply={"grid": {"price": price}})
    assert costs_per_day(hub, "mpc:horizon_hours=4") == pytest.approx([2 * (0.1 + 0.2 + 0.15)])


def test_it_runs_as_its_window_opens_or_at_the_latest_moment():
    hub = make_hub(task=pump(run_hours=2.5))
    assert drawn(hub, [1] * 24)[0].tolist() == [0] * 8 + [2, 2, 1] + [0] * 13
    assert drawn(hub, [-1] * 24)[0].tolist() == [0] * 17 + [2, 2, 1] + [0] * 4
    early = {"grid": {"price": [0.1] * 11 + [0.0] * 13}}
    assert costs_per_day(load_hub(hub, supply=early), "uncontrolled") == pytest.approx([0.5])


def test_only_an_interruptible_task_pauses():
    wishes = [-1] * 9 + [1] + [-1] * 14
    for interruptible, steps in ((True, [9, 18, 19]), (False, [9, 10, 11])):
        kw, _ = drawn(make_hub(task=pump(interruptible=interruptible)), wishes)
        assert np.flatnonzero(kw).tolist() == steps


def test_it_is_missed_where_its_power_cannot_be_delivered():
    outage = {"grid": {"outages": [{"start": START + timedelta(hours=18), "hours": 1}]}}
    kw, infos = drawn(make_hub(task=pump(missed_cost=3), supply=outage), [-1] * 24)
    assert np.flatnonzero(kw).tolist() == [17, 19]
    assert (infos[18]["unserved_kwh"], infos[18]["cost_breakdown"]["missed_tasks"]) == (2, 6)
    assert not any(info["cars"] for info in infos)


def test_results_show_what_each_task_missed():
    """The connection is too small for the second task."""
    tasks = pump(hours=[22, 6]) | {"saw": pump(kw=5, run_hours=1.5, hours=[23, 3])["pump"]}
    test = {"from": START + timedelta(days=7), "days": 2}
    hub = continuous(task=tasks, supply={"grid": {"max_kw": 4}}, test=test)
    table = compare(hub, ["uncontrolled", "rule", "oracle"]).episodes
    assert table["task.pump.missed_kwh"].tolist() == [0] * 3
    assert table["task.saw.missed_kwh"].tolist() == pytest.approx(table["unserved_kwh"].tolist())
    assert table["task.saw.missed_kwh"].min() > 5


def test_the_rule_avoids_steps_in_which_the_connection_is_dimmed():
    grid = {"price": [0.1] * 11 + [0.2] * 13, "max_kw": [9] * 9 + [1] + [9] * 14}
    hub = make_hub(task=pump(interruptible=False), supply={"grid": grid})
    assert costs_per_day(hub, "rule", "oracle") == pytest.approx([2 * (0.1 + 0.2 + 0.2)] * 2)


def test_a_task_that_can_wait_gives_way_to_one_that_cannot():
    tasks = pump(hours=[0, 24]) | {"urgent": pump(hours=[0, 3])["pump"]}
    hub = make_hub(task=tasks, supply={"grid": {"max_kw": 3}})
    kw, infos = drawn(hub, [[1, -1]] * 24)
    assert kw.tolist() == [2] * 6 + [0] * 18
    assert not any(info["unserved_kwh"] for info in infos)


def test_the_oracle_misses_a_task_that_is_cheaper_to_miss():
    best = dispatch(make_hub(task=pump(missed_cost=0.04)))
    assert [best.cost, best.replayed_cost] == pytest.approx([6 * 0.04] * 2)


def test_observations_show_the_hours_to_run_and_the_time_left():
    env = EnergyHubEnv(make_hub(task=pump(hours=[0, 10])))
    env.reset(seed=0)
    seen = dict(zip(env.observation_names, env.step([1])[0], strict=True))
    assert [seen["task.pump.hours_to_run"], seen["task.pump.hours_left"]] == pytest.approx(
        [0.2, 0.9]
    )


@pytest.mark.parametrize(("day", "hours"), [((3, 30), 23), ((10, 26), 25)])
def test_the_window_follows_the_local_clock(day, hours):
    keys = {"timezone": "Europe/Paris", "start": datetime(2025, *day), "task": pump(hours=[1, 8])}
    kw, _ = drawn(make_hub(**keys), [-1] * hours)
    assert np.flatnonzero(kw).tolist() == [hours - 19, hours - 18, hours - 17]


@pytest.mark.parametrize("interruptible", [True, False])
@pytest.mark.parametrize("run", [3, 6.5])
def test_format_1_draws_a_run_across_midnight_once_a_day(run, interruptible):
    hub = make_hub(task=pump(hours=[22, 6], run_hours=run, interruptible=interruptible))
    for wish in (-1, 1):
        kw, _ = drawn(hub, [wish] * 24)
        assert (kw.sum(), kw[6:22].any()) == (2 * run, False)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"run_hours": 13}, "run_hours"),
        ({"hours": [8.5, 11.5]}, "run_hours"),
        ({"hours": [8, 8]}, "hours"),
        ({"hours": [8, 25]}, "hours"),
    ],
)
def test_a_task_that_does_not_fit_is_refused_by_its_key(keys, named):
    with pytest.raises(InputError, match=f"task.pump.*{named}"):
        make_hub(task=pump(**keys), load={"home": load(1)})


@pytest.mark.parametrize("seed", range(12))
def test_replay_and_bound_hold_on_random_hubs(seed, tmp_path):
    rng = np.random.default_rng(seed)
    hub = random_hub(seed, (15, 60)[seed % 2], tmp_path, format=1 + seed // 2 % 2)
    site = load_site(with_tasks(hub, rng))
    assert_replay_and_bound(site, rng)
