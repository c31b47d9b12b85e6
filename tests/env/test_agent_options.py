"""What helps agents learn. None of it may change what a course of flows costs."""

import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import vector
from hubs import car, fleet, load, make_hub, random_hub, store

from ehgym import InputError
from ehgym.env import DiscreteActions, EnergyHubEnv, EnergyHubVectorEnv, SafetyWrapper
from ehgym.hub import load_hub

EVERYTHING = {"action_mode": "fleet", "safety": 0.5, "shaping": 0.99}


def three_cars(tmp_path, **keys):
    """Laxities of 8, 0.5 and 3 hours, and room for 6 kWh above each target."""
    # They arrive one after another just before the first step, which fixes their chargers.
    sessions = ((-0.03, 20, 10), (-0.02, 5, 1), (-0.01, 30, 6))
    cars = [car(arrival, 20, kwh, stated_departure=end) for arrival, kwh, end in sessions]
    garage = fleet(tmp_path, cars, chargers=4, discharge_kw=10)
    return make_hub(fleet=garage, load={"l": load(100)}, **keys)


@pytest.mark.parametrize(
    ("wish", "kw"),
    [
        (0, [0, 0, 0]),
        (0.08, [0, 4, 0]),
        (0.25, [0, 5, 7.5]),
        (0.5, [10, 5, 10]),
        (0.75, [10, 7.5, 10]),
        (1, [10, 10, 10]),
        (-0.5, [0, 0, 0]),
        (-0.75, [-10, 0, -5]),
    ],
)
def test_a_fleets_action_is_shared_out_by_least_laxity(wish, kw, tmp_path):
    env = EnergyHubEnv(three_cars(tmp_path), action_mode="fleet")
    env.reset()
    assert env.action_names == ("fleet.garage",)
    per_charger = np.append(kw, 0) / 10
    assert env._actions.nearest(per_charger) == pytest.approx(
        [wish * any(kw)], abs=0.5 * (not any(kw)) + 1e-6
    )
    assert env.step([wish])[4]["flows_kw"][:4] == pytest.approx([*kw, 0])


def test_a_fleet_is_observed_by_its_means_per_charger(tmp_path):
    env = EnergyHubEnv(three_cars(tmp_path), action_mode="fleet")
    seen = dict(zip(env.observation_names, env.reset()[0] * env.observation_scales, strict=True))
    names = ("plugged_in", "laxity_under_1h", "laxity_under_4h", "charging_hours_needed")
    assert [4 * seen[f"fleet.garage.{name}"] for name in names] == pytest.approx([3, 1, 2, 5.5])


def test_the_fleet_layout_is_the_same_for_any_number_of_chargers():
    hubs = (load_hub("office", days=2, fleet={"garage": {"chargers": n}}) for n in (5, 80))
    few, many = (EnergyHubEnv(hub, action_mode="fleet") for hub in hubs)
    assert (few.action_names, few.observation_names) == (many.action_names, many.observation_names)


def test_safety_raises_only_the_cars_that_must_charge_and_only_as_far(tmp_path):
    env = SafetyWrapper(EnergyHubEnv(three_cars(tmp_path)), trust=1)
    env.reset()
    info = env.step([-1, -1, 0.3, -1])[4]
    assert (info["flows_kw"][:3], info["stepped_in"]) == (pytest.approx([-10, 5, 3]), True)
    assert not env.step([1, 0, 1, 0])[4]["stepped_in"]
    assert env.stepped_in_share == 0.5
    assert not env.unwrapped.step([-1, -1, -1, -1])[4]["stepped_in"]


def test_safety_fits_the_connection_by_equal_cuts_that_spare_pressed_cars(tmp_path):
    hub = three_cars(tmp_path, supply={"grid": {"max_kw": 114}}, storage={"b": store(c_rate=0.2)})
    env = EnergyHubEnv(hub, safety=1)
    env.reset()
    # 100 + 10 + 10 + 5 + 10 is 21 over the limit, and the second car cannot give way.
    assert env.step([0.5, 1, 0.5, 1, 0])[4]["flows_kw"][:4] == pytest.approx([3, 3, 5, 3])


@pytest.mark.parametrize("mode", ["compact", "fleet"])
def test_under_safety_no_punctual_car_is_left_short_whatever_the_agent_does(mode, tmp_path):
    rng = np.random.default_rng(0)
    sessions = zip(
        rng.uniform(0, 12, 12), rng.uniform(1, 11, 12), rng.uniform(1, 50, 12), strict=True
    )
    cars = [
        car(start, start + hours, kwh, stated_departure=start + hours)
        for start, hours, kwh in sessions
    ]
    garage = fleet(tmp_path, cars, chargers=12, discharge_kw=7, charge_efficiency=0.9)
    hub, short = make_hub(step_minutes=15, fleet=garage, load={"l": load(99)}), []
    for safety in (1, None):
        envs = EnergyHubVectorEnv(50, hub, action_mode=mode, safety=safety)
        envs.reset(seed=0)
        infos = [envs.step(rng.uniform(-1, 1, envs.action_space.shape))[4] for _ in range(96)]
        short.append(sum(info["cars_short"].sum() for info in infos))
    assert short[0] == 0 < short[1]


def course(env, steps=10):
    rng = np.random.default_rng(0)
    return [env.step(rng.uniform(-1, 1, env.action_space.shape)) for _ in range(steps)]


@pytest.mark.parametrize("seed", range(4))
def test_shaping_shifts_every_return_by_the_same_amount_and_no_cost(seed, tmp_path):
    hub, courses = random_hub(seed, 60, tmp_path), []
    for shaping in (None, 0.9):
        envs = EnergyHubVectorEnv(8, hub, shaping=shaping)
        envs.reset(options={"episode": 1})
        courses.append(np.array([(step[1], step[4]["cost"]) for step in course(envs)]))
    plain, shaped = courses
    assert np.array_equal(plain[:, 1], shaped[:, 1])
    assert not np.allclose(plain[:, 0], shaped[:, 0])
    assert np.ptp(0.9 ** np.arange(10) @ (shaped - plain)[:, 0]) < 1e-12


def test_an_own_reward_replaces_only_the_reward():
    hub = make_hub(supply={"grid": {"co2_kg_per_kwh": 0.5}}, load={"l": load(40)})
    env = EnergyHubEnv(hub, reward=lambda info: -info["co2_kg"], reward_scale=2)
    env.reset()
    _, reward, _, _, info = env.step([])
    assert (reward, info["cost"]) == (-40, 4)
    env = EnergyHubEnv(hub, reward=lambda info: np.nan)
    env.reset()
    with pytest.raises(InputError, match="one finite number"):
        env.step([])


def test_observations_and_look_ahead_can_be_chosen(office):
    chosen = ["*.soc", "supply.grid.price*", "fleet.garage.plugged_in"]
    env = EnergyHubEnv(office, observations=chosen, lookahead_hours=[0.5, 17])
    observation = env.reset(options={"episode": 2})[0] * env.observation_scales
    assert len(observation) == 3 + 3 + 1 + 20
    assert observation[:6] == pytest.approx([0.11, 0.11, 0.27, 0.5, 0.5, 0.5])


@pytest.mark.parametrize(("joint", "action"), [(False, [2, 0]), (True, 6)])
def test_discrete_actions(joint, action):
    hub = make_hub(storage={name: store(c_rate=0.1) for name in "ab"})
    env = DiscreteActions(EnergyHubEnv(hub), levels=3, joint=joint)
    env.reset()
    assert env.step(action)[4]["flows_kw"][:2].tolist() == [10, -10]
    with pytest.raises(InputError, match="is not in"):
        env.step(np.add(action, 9))


@pytest.mark.filterwarnings("error")
def test_the_checker_passes_with_every_option():
    check_env(gymnasium.make("ehgym/EnergyHub-v0", hub="office", **EVERYTHING).unwrapped)


def summary(steps):
    return np.concatenate([np.ravel(part) for step in steps for part in step[:3]])


@pytest.mark.parametrize("copies", [None, 3])
def test_an_environment_goes_on_alike_after_pickling_copying_or_restoring(copies, tmp_path):
    hub = random_hub(1, 60, tmp_path, days=3)

    def make():
        return (
            EnergyHubVectorEnv(copies, hub, **EVERYTHING)
            if copies
            else EnergyHubEnv(hub, **EVERYTHING)
        )

    env, restored = make(), make()
    env.reset(seed=0)
    course(env, 4)
    state, twins = env.get_state(), [pickle.loads(pickle.dumps(env)), copy.deepcopy(env)]
    steps = 30 if copies else 6
    expected, next_start = summary(course(env, steps)), env.reset()[0]
    restored.set_state(state), env.set_state(state)
    for twin in (*twins, restored, env):
        assert np.array_equal(summary(course(twin, steps)), expected)
        assert np.array_equal(twin.reset()[0], next_start)


def test_a_state_from_another_hub_is_refused(office):
    long, short = EnergyHubEnv(office), EnergyHubEnv(load_hub("office", days=2))
    long.reset(options={"episode": 300})
    for other in (short, EnergyHubEnv(make_hub())):
        with pytest.raises(InputError, match="another hub or size"):
            other.set_state(long.get_state())


def test_threads_and_batches_change_nothing(office):
    one, two = (EnergyHubVectorEnv(5, office, threads=n, **EVERYTHING) for n in (1, 2))
    single = EnergyHubEnv(office, **EVERYTHING)
    one.reset(seed=3), two.reset(seed=3), single.reset(seed=7)
    for actions in np.random.default_rng(0).uniform(-1, 1, (96, 5, 7)):
        first, second, alone = one.step(actions), two.step(actions), single.step(actions[4])
        assert np.array_equal(summary([first]), summary([second]))
        assert (first[0][4].tolist(), first[1][4]) == (alone[0].tolist(), pytest.approx(alone[1]))
    assert np.array_equal(one.step(actions)[0], two.step(actions)[0])
    with pytest.raises(InputError, match=r"fleet\.garage\) in environment 0"):
        two.step(np.where(np.arange(7) == 3, np.nan, actions))


def test_it_works_under_gymnasiums_vector_wrappers(office):
    envs = vector.RecordEpisodeStatistics(EnergyHubVectorEnv(3, office))
    envs = vector.NormalizeReward(vector.NormalizeObservation(vector.ClipAction(envs)))
    listed = vector.DictInfoToList(EnergyHubVectorEnv(3, office))
    envs.reset(seed=0)
    listed.reset(seed=0)
    # Old releases of DictInfoToList fail on top of RecordEpisodeStatistics, so they run apart.
    episode = [envs.step(np.full((3, 26), 5.0))[4] for _ in range(96)][-1]["episode"]
    infos = [listed.step(np.ones((3, 26)))[4][2] for _ in range(98)]
    assert episode["l"][2] == 96
    assert episode["r"][2] == pytest.approx(-0.01 * sum(info["cost"] for info in infos[:96]))
    assert "cost" not in infos[96]
    assert infos[97]["cost_breakdown"]["imports"] > 0
