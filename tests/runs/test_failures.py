"""Components that are down: in the simulator, for controllers, and in reliability runs."""

import numpy as np
import pytest
from hubs import at, continuous, converter, load, make_hub, random_hub, run, store, vans

from ehgym.controllers import Situation, make_controller
from ehgym.data import load_site
from ehgym.env import EnergyHubEnv, EnergyHubVectorEnv
from ehgym.errors import InputError
from ehgym.eval import dispatch, reliability
from ehgym.hub import load_hub


def outage(hour, hours):
    return {"outages": [{"start": at(hour), "hours": hours}]}


def backed_up(**grid):
    """A grid, and a full battery that can carry the load for five hours."""
    battery = store(50, c_rate=1, soc_initial=1, end_shortfall_cost=0.5)
    return make_hub(supply={"grid": grid}, load={"l": load(10)}, storage={"b": battery})


@pytest.mark.parametrize(("text", "kwh"), [("uncontrolled", 70), ("rule", 20), ("oracle", 20)])
def test_a_grid_outage_loses_what_the_battery_does_not_cover(text, kwh):
    hub = backed_up(**outage(3.5, 6))  # it touches seven steps
    assert run(hub, make_controller(text)).total("unserved_kwh") == pytest.approx(kwh)


@pytest.mark.parametrize(("days", "kwh"), [(1, 50), (2, 100)])
def test_the_rule_fills_a_reserve_only_if_the_episode_goes_on(days, kwh):
    keys = {"days": days, "episode_hours": 24 * days, "supply": {"grid": outage(23, 1)}}
    hub = make_hub(**keys, load={"l": load(10)}, storage={"b": store(100, soc_initial=0.5)})
    assert run(hub, make_controller("rule")).level_kwh[12, 0] == pytest.approx(kwh)


@pytest.mark.parametrize("start", [at(24), at(24).date(), "2024-01-02 00:00"])
def test_an_outage_starts_at_a_time_a_date_or_a_text(start):
    hub = make_hub(days=2, supply={"grid": {"outages": [{"start": start, "hours": 2}]}})
    assert np.flatnonzero(load_site(hub).outages["supply.grid"]).tolist() == [24, 25]


def test_mpc_plans_round_a_failure_once_it_sees_it():
    units = {
        "pump": converter("electricity", 30, {"heat": 3}, **outage(5, 4)),
        "rod": converter("electricity", 30, {"heat": 1}),
    }
    hub = make_hub(converter=units, load={"l": load(30, "heat")})
    assert run(hub, make_controller("mpc")).total("cost") == pytest.approx(20 * 1 + 4 * 3)


@pytest.mark.parametrize("text", ["rule", "mpc", "cc-mpc", "scenario-mpc", "day-ahead", "oracle"])
def test_only_the_oracle_knows_what_will_fail(text):
    def seen(**grid):
        env = EnergyHubEnv(backed_up(price=[0.3, 0.2, 0.1], **grid), action_mode="full")
        controller, trace = make_controller(text), [env.reset()[0]]
        controller.reset(env.situation)
        for _ in range(7):
            action = env.situation.layout.completed(controller.act(env.situation))
            trace += [action, env.step(action)[0]]
        assert env.observation_names[-1] == "supply.grid.is_down"
        return np.concatenate(trace[:-1]), trace[-1][-1]

    (soon, is_down), (late, is_down_yet) = seen(**outage(7, 9)), seen(**outage(23, 1))
    assert np.array_equal(soon, late) == (text != "oracle")
    assert (is_down, is_down_yet) == (1, 0)


@pytest.mark.parametrize("seed", range(16))
def test_replay_and_bound_hold_with_failures(seed, tmp_path):
    hub, rng = random_hub(seed, 60, tmp_path), np.random.default_rng(seed)
    failure = {"failure": {"mttf_hours": 4, "mttr_hours": 2, "seed": seed}}
    tables = ("supply", "converter", "storage", "renewable")
    site = load_site(load_hub(hub, **{t: dict.fromkeys(getattr(hub, t), failure) for t in tables}))
    best = dispatch(site, episode=0)
    assert best.replayed_cost == pytest.approx(best.cost, abs=1e-6)
    assert run(site, make_controller("rule")).total("cost") >= best.bound - 1e-6
    envs, costs = EnergyHubVectorEnv(64, site, action_mode="full"), 0
    envs.reset(options={"episode": 0})
    for step in range(10):
        info = envs.step(rng.uniform(-1, 1, envs.action_space.shape))[4]
        costs += info["cost"]
        down = [envs.flow_names.index(name) for name, own in site.outages.items() if own[step]]
        assert not info["flows_kw"][:, down].any()
    assert costs.min() >= best.bound - 1e-6


def two_units(days=365, **keys):
    failure = {"mttf_hours": 90, "mttr_hours": 10}
    unit = converter("electricity", 60, {"heat": 1}, balancing=True, failure=failure)
    keys = {"load": {"l": load(100, "heat")}, "converter": {"a": unit, "b": unit}} | keys
    return make_hub(days=days, **keys)


def test_the_spans_own_failures_have_the_stated_share_and_length():
    a, b = load_site(two_units(days=7300)).outages.values()
    assert a.mean() == pytest.approx(0.1, abs=0.01)
    assert (a & b).mean() == pytest.approx(0.01, abs=0.003)
    assert a.sum() / (np.diff(a * 1) > 0).sum() == pytest.approx(10.6, abs=0.8)


def test_indices_agree_with_the_outage_table():
    """One unit is down 18 % of the time and both 1 %. Both stay up an hour with 0.98950^2."""
    found = reliability(two_units(), years=200)["carriers"]["heat"]
    exact = {"lole_hours": 0.19, "eens_kwh": 0.18 * 40 + 0.01 * 100, "lolf": 0.81 * 0.020921}
    for index, per_hour in exact.items():
        assert found[index] == pytest.approx(8760 * per_hour, rel=0.02)
        assert 0.005 < (found[f"{index}_high"] - found[f"{index}_low"]) / found[index] < 0.05


def test_fluctuation_is_normal_within_its_range():
    """The limit is one deviation above the load, which 15.87 % of the steps exceed."""
    hub = make_hub(supply={"grid": {"max_kw": 110}}, load={"l": load(100, fluctuation=0.3)})
    found = reliability(hub, years=2000)["carriers"]["electricity"]
    assert found["lole_hours"] == pytest.approx(0.1587 * 8760, rel=0.03)
    roomy = make_hub(load={"l": load(100, fluctuation=0.3)})
    for text in ("rule", "mpc"):
        assert reliability(roomy, text, years=2)["carriers"]["electricity"]["eens_kwh"] == 0


def test_stores_are_carried_from_day_to_day():
    hub = load_hub(backed_up(**outage(20, 10)), days=2)
    found = reliability(hub, years=2)["carriers"]["electricity"]
    assert [found[key] * 2 / 365 for key in ("lole_hours", "eens_kwh", "lolf")] == pytest.approx(
        [5, 50, 1]
    )


def test_the_rule_acts_in_a_batch_as_it_does_alone():
    site = load_site(load_hub("industrial-park", days=2))
    rng, rule = np.random.default_rng(0), make_controller("rule")
    batch, alone = (EnergyHubVectorEnv(n, site)._simulator for n in (8, 1))
    batch.start(np.array([0]))
    for _ in range(24):
        batch.state.factor[:, batch.layout.fallible] = rng.random((8, 27)) < 0.7
        batch.state.factor[:, batch.layout.loads] = rng.uniform(0.9, 1.1, (8, 3))
        actions = rule.batch_actor(Situation(batch))(0, np.ones(8, dtype=bool))
        for copy, action in enumerate(actions):
            for own, whole in zip(alone.state, batch.state, strict=True):
                own[0] = whole[copy]
            assert rule.act(Situation(alone)) == pytest.approx(action)
        batch.step(actions)


def test_a_precision_stops_the_run_and_foresight_is_refused():
    found = reliability(two_units(days=10), years=100_000, precision=0.05)
    heat = found["carriers"]["heat"]
    assert found["years"] < 5000 and heat["eens_kwh_high"] <= 1.05 * heat["eens_kwh"]
    with pytest.raises(InputError, match="without foresight"):
        reliability(two_units(days=1), "oracle")


def test_a_reliability_run_says_that_a_cold_zone_is_not_lost_load():
    zone = {"heating": "electricity", "capacity_kwh_per_k": 8, "loss_kw_per_k": 0.2}
    zone |= {"outdoor_c": 0, "min_c": 19}
    found = reliability(make_hub(zone={"house": zone}, load={"l": load(1)}), years=2)
    assert list(found["carriers"]) == ["electricity"]
    assert "Time outside the band of zone.house does not count as lost load." in found["notes"]


def test_a_site_that_runs_on_starts_with_its_backup_as_the_controller_keeps_it():
    """`rule` keeps the battery full, which covers five of the seven hours."""
    keys = {"load": {"l": load(10)}, "storage": {"b": store(50, c_rate=1)}}
    hub = continuous(14, price=0.2, supply={"grid": outage(0, 7)}, **keys)
    found = reliability(hub, "rule", years=2)["carriers"]["electricity"]
    assert found["eens_kwh"] == pytest.approx(20 * 365 / 14)


def test_overnight_evs_leave_a_depots_load_its_scripted_outage():
    keys = {"load": {"l": load(5)}, "fleet": vans([(18, 31)], cars=2)}
    hub = continuous(14, supply={"grid": outage(46, 4)}, **keys)
    found = reliability(hub, "uncontrolled", years=3)["carriers"]["electricity"]
    assert [found["lolf"], found["eens_kwh"]] == pytest.approx([365 / 14, 20 * 365 / 14])
