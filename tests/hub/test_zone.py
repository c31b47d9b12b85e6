"""A zone in the simulator, the optimiser, the controllers, the planner and the results."""

import numpy as np
import pytest
from hubs import converter, make_hub

from ehgym import InputError
from ehgym.env import EnergyHubEnv
from ehgym.eval import compare, dispatch, plan

HOUSE = {"capacity_kwh_per_k": 8.0, "loss_kw_per_k": 0.2, "min_c": 19, "max_c": 23}


def house(outdoor_c=0, heat_pump_kw=12, zone=None, size=None, **keys):
    """A heat pump with a COP of 3 and a chiller with one of 4."""
    sized = {"size": size} if size else {}
    return make_hub(
        converter={
            "heat_pump": converter(
                "electricity", heat_pump_kw, {"heat": 3}, balancing=True, **sized
            ),
            "chiller": converter("electricity", 12, {"cold": 4}, balancing=True),
        },
        zone={
            "house": HOUSE
            | {"heating": "heat", "cooling": "cold", "outdoor_c": outdoor_c}
            | (zone or {})
        },
        **keys,
    )


def steps_of(hub, controller="uncontrolled"):
    found = compare(hub, [controller])
    return found, found.steps.query("controller == @controller")


@pytest.mark.parametrize(
    ("outdoor_c", "gains_kw", "held_c", "electricity_kw"),
    [(0, 0, 19, 0.2 * 19 / 3), (0, 2, 19, 1.8 / 3), (33, 1, 23, 3 / 4), (21, 0, 21, 0)],
)
@pytest.mark.parametrize("controller", ["uncontrolled", "rule"])
def test_the_thermostat_keeps_the_bands_edge(
    outdoor_c, gains_kw, held_c, electricity_kw, controller
):
    found, steps = steps_of(house(outdoor_c, zone={"gains_kw": gains_kw}), controller)
    assert steps["zone.house.temperature_c"].to_numpy() == pytest.approx(held_c, abs=1e-3)
    assert found.summary.loc[controller, "cost"] == pytest.approx(24 * 0.1 * electricity_kw)


@pytest.mark.parametrize("step_minutes", [5, 15, 60])
def test_it_follows_the_closed_form_step_response(step_minutes):
    """2 kW hold only 10 °C, so it cools from 19 with a time constant of 40 hours."""
    hub = house(heat_pump_kw=2, step_minutes=step_minutes, zone={"discomfort_cost": 0.5})
    found, steps = steps_of(hub)
    hours = np.arange(len(steps) + 1) * step_minutes / 60
    exact_c = 10 + 9 * np.exp(-hours / 40)
    assert steps["zone.house.temperature_c"].to_numpy() == pytest.approx(exact_c[:-1], abs=1e-3)
    episode, kh = found.episodes.iloc[0], (19 - exact_c[1:]).sum() * step_minutes / 60
    assert episode["zone.house.discomfort_kh"] == pytest.approx(kh, rel=1e-4)
    assert episode["cost.discomfort"] == pytest.approx(0.5 * kh)


def test_planning_controllers_preheat_in_cheap_hours():
    """Heat is free in the first hour, when 12 kW warm the house by 8.2 kW's worth."""
    hub = house(supply={"grid": {"price": [0.0] + [0.3] * 23}})
    keep = np.exp(-1 / 40)
    celsius, cost = 19 * keep + (1 - keep) * 12 / 0.2, 0.0
    for _ in range(23):
        heat_kw = max((19 - keep * celsius) * 0.2 / (1 - keep), 0)
        celsius, cost = keep * celsius + (1 - keep) * heat_kw / 0.2, cost + 0.3 * heat_kw / 3
    names = ["oracle", "mpc", "cc-mpc", "day-ahead", "scenario-mpc"]
    assert compare(hub, names).summary["cost"].to_numpy() == pytest.approx(cost, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_replay_and_bound_hold_with_any_price_of_discomfort(seed):
    rng = np.random.default_rng(seed)
    low = rng.uniform(15, 21, 24)
    zone = {"min_c": low.tolist(), "max_c": (low + rng.uniform(0, 4, 24)).tolist()}
    zone |= {"gains_kw": rng.uniform(0, 3, 24).tolist(), "discomfort_cost": rng.uniform(0, 0.3)}
    grid = {"grid": {"price": rng.uniform(-0.1, 0.4, 24).tolist(), "max_kw": 3}}
    hub = house(rng.uniform(-10, 40, 4).tolist(), zone=zone, supply=grid, step_minutes=30)
    best = dispatch(hub)
    assert best.replayed_cost == pytest.approx(best.cost, abs=1e-6)
    for mode in ("compact", "full"):
        env = EnergyHubEnv(hub, action_mode=mode)
        env.reset(seed=seed)
        env.action_space.seed(seed)
        assert sum(env.step(env.action_space.sample())[4]["cost"] for _ in range(48)) >= best.bound


def test_a_compact_action_cannot_leave_the_band():
    env = EnergyHubEnv(house(heat_pump_kw=500))
    env.reset(seed=0)
    place = env.observation_names.index("zone.house.temperature_c")
    for action, edge_c in ((1.0, 23), (1.0, 23), (-1.0, None), (-1.0, None)):
        observation, *_, info = env.step(np.array([action]))
        celsius = observation[place] * env.observation_scales[place]
        assert celsius == pytest.approx(edge_c) if edge_c else 19 - 1e-4 < celsius < 22
        assert info["cost_breakdown"]["discomfort"] == 0


def test_a_plan_sizes_the_heat_pump_for_the_zone():
    size = {"max": 20, "cost": 100, "life_years": 10}
    found = plan(house(size=size, discount_rate=0))
    assert found.capacities["heat_pump"] == pytest.approx(3.8)
    assert found.annual_cost == pytest.approx(38 + 8760 * 0.1 * 3.8 / 3)


@pytest.mark.parametrize(
    ("zone", "message"),
    [
        ({"min_c": [19, 24]}, "zone.house.min_c is above zone.house.max_c at 2024-01-01 12:00"),
        ({"heating": None, "cooling": None}, "give it a 'heating' carrier"),
        ({"cooling": None, "cooling_kw": 3}, "'cooling_kw' needs a 'cooling' carrier"),
        ({"loss_kw_per_k": 2000}, "Check the units"),
    ],
)
def test_a_value_that_makes_no_sense_is_refused_by_its_name(zone, message):
    with pytest.raises(InputError, match=message):
        dispatch(house(zone=zone))


@pytest.mark.parametrize(
    ("outdoor_c", "band", "hub_format", "step_minutes"),
    [(0, {"min_c": [17, 21, 18, 21]}, 2, 60), (33, {"max_c": [27, 27, 22, 27]}, 1, 15)],
)
def test_controllers_meet_a_band_that_narrows(outdoor_c, band, hub_format, step_minutes, tmp_path):
    """The step in the band takes more than an hour at full power, so a thermostat is late."""
    keys = {"format": hub_format, "step_minutes": step_minutes, "days": 28}
    found = compare(house(outdoor_c, zone=band, **keys), ["rule", "mpc"], episodes=1, out=tmp_path)
    assert found.summary["discomfort_kh"].tolist() == pytest.approx([0, 0], abs=1e-3)
    assert steps_of(house(outdoor_c, zone=band))[0].summary["discomfort_kh"].iloc[0] > 1
    assert "Outside the comfort band" in (tmp_path / "report.html").read_text(encoding="utf-8")
