import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from hubs import CASES, load, make_hub, random_hub, store

from ehgym import InputError
from ehgym.env import EnergyHubEnv, EnergyHubVectorEnv

ID = "ehgym/EnergyHub-v0"


def play(env, seed, steps=96):
    rng, seen = np.random.default_rng(0), [env.reset(seed=seed)[0]]
    for _ in range(steps):
        observation, reward, *_ = env.step(rng.uniform(-1, 1, env.action_space.shape))
        seen += [observation, [reward]]
    return np.concatenate(seen)


@pytest.mark.parametrize("mode", ["compact", "full"])
@pytest.mark.parametrize("hub", ["office", str(CASES / "commitment.toml")])
def test_both_checkers_pass_without_warnings(hub, mode):
    sb3 = pytest.importorskip("stable_baselines3.common.env_checker")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env = gymnasium.make(ID, hub=hub, action_mode=mode, render_mode="rgb_array")
        check_env(env.unwrapped)
        sb3.check_env(env, skip_render_check=False)


def test_a_seed_fixes_an_episode_whatever_ran_before(office):
    fresh, used = EnergyHubEnv(office), EnergyHubEnv(office)
    play(used, 1, steps=50)
    play(used, 7)
    assert np.array_equal(play(fresh, 7), play(used, 7))
    assert not np.array_equal(play(fresh, 7), play(fresh, 8))
    assert np.array_equal(fresh.reset(seed=3)[0], used.reset(seed=3)[0])
    assert fresh.reset()[1] == used.reset()[1]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (np.where(np.arange(26) == 2, np.nan, 0), r"Entry 2 .*storage\.cold_tank.* is nan"),
        (np.full(26, np.inf), "is inf"),
        (np.zeros(25), r"shape \(25,\), and must have \(26,\)"),
        (np.zeros((1, 26)), r"shape \(1, 26\)"),
        ("fast", "must be numbers"),
        (None, "shape"),
    ],
)
def test_a_bad_action_is_named_and_changes_nothing(bad, message, office):
    disturbed, calm = EnergyHubEnv(office), EnergyHubEnv(office)
    for env in (disturbed, calm):
        play(env, 0, steps=40)
    with pytest.raises(InputError, match=message):
        disturbed.step(bad)
    assert np.array_equal(disturbed.step(np.ones(26))[0], calm.step(np.ones(26))[0])


def test_one_bad_row_leaves_every_copy_untouched(office):
    disturbed, calm = EnergyHubVectorEnv(3, office), EnergyHubVectorEnv(3, office)
    disturbed.reset(seed=0), calm.reset(seed=0)
    actions = np.ones((3, 26))
    with pytest.raises(InputError, match="in environment 2"):
        disturbed.step(actions * [[1], [1], [np.nan]])
    assert np.array_equal(disturbed.step(actions)[0], calm.step(actions)[0])


def test_an_episode_terminates_and_then_needs_a_reset():
    env = EnergyHubEnv(make_hub(episode_hours=1, storage={"b": store()}))
    with pytest.raises(ResetNeeded):
        env.step([0])
    env.reset()
    assert env.step([0])[2:4] == (True, False)
    with pytest.raises(ResetNeeded):
        env.step([0])


def test_an_episode_may_last_a_year():
    env = EnergyHubEnv(make_hub(days=365, episode_hours=8760, load={"l": load(10)}))
    env.reset()
    steps = [env.step([]) for _ in range(8760)]
    assert [step[2] for step in steps].index(True) == 8759
    assert sum(step[4]["cost"] for step in steps) == pytest.approx(8760)


def test_the_breakdown_adds_up_to_the_cost(tmp_path):
    env = EnergyHubEnv(random_hub(3, 60, tmp_path), reward_scale=0.5)
    env.reset(seed=0)
    for _ in range(10):
        _, reward, _, _, info = env.step(np.ones(env.action_space.shape))
        assert sum(info["cost_breakdown"].values()) == pytest.approx(-2 * reward)


@pytest.mark.parametrize("seed", range(6))
def test_the_default_bounds_hold_without_clipping(seed, tmp_path):
    hub = random_hub(seed, 60, tmp_path)
    plain, wide = EnergyHubEnv(hub), EnergyHubEnv(hub, observation_bounds={"*": (-1e9, 1e9)})
    assert np.array_equal(play(plain, seed, 10), play(wide, seed, 10))


def test_bounds_can_be_set(office):
    env = EnergyHubEnv(office, observation_bounds={"storage.*.soc": (0.0, 0.25)})
    index = env.observation_names.index("storage.battery.soc")
    assert env.reset()[0][index] == env.observation_space.high[index] == 0.25


def test_a_forecast_is_the_same_the_second_time_round(office):
    env = EnergyHubEnv(office)
    env.reset(seed=4)
    now = env.situation
    first = now.forecast(96).values
    assert not np.array_equal(first, office.actual(now.step, now.step + 96).values)
    play(env, 4)
    env.reset(seed=4)
    assert np.array_equal(now.forecast(96).values, first)


@pytest.mark.parametrize(("split", "is_test"), [("train", False), ("test", True)])
def test_resets_stay_in_their_split(split, is_test, office):
    episodes = EnergyHubVectorEnv(2000, office, split=split).reset(seed=0)[1]["episode_index"]
    assert set(episodes // 7 % 4 == 3) == {is_test}
    assert len(set(episodes)) > 85


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        for key, value in theirs.items():
            assert_same(ours[key], value)
    elif theirs.dtype == object:
        assert all(np.array_equal(a, b) for a, b in zip(ours, theirs, strict=True))
    else:
        assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("mode", list(AutoresetMode))
def test_the_native_batch_equals_gymnasiums_loop_over_single_environments(mode, tmp_path):
    hub, rng = random_hub(5, 60, tmp_path, days=3), np.random.default_rng(0)
    native = gymnasium.make_vec(ID, 4, hub=hub, autoreset_mode=mode)
    looped = gymnasium.make_vec(ID, 4, "sync", {"autoreset_mode": mode}, hub=hub)
    assert isinstance(native, EnergyHubVectorEnv)
    assert np.array_equal(native.reset(seed=11)[0], looped.reset(seed=11)[0])
    for step in range(35):
        actions = rng.uniform(-1, 1, native.action_space.shape)
        ours, theirs = native.step(actions), looped.step(actions)
        for own, other in zip(ours, theirs, strict=True):
            if isinstance(other, dict):
                other.pop("flows_kw", None), other.get("final_info", {}).pop("flows_kw", None)
            assert_same(own, other)
        mask = ours[2] & (mode is AutoresetMode.DISABLED) | (np.arange(4) == step - 2)
        if mask.any():
            first, second = (e.reset(options={"reset_mask": mask})[0] for e in (native, looped))
            assert np.array_equal(first, second)


def test_render_draws_the_state(office):
    env = EnergyHubEnv(office, render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    play(env, 0, steps=40)
    assert (before.dtype, before.shape[2]) == (np.uint8, 3)
    assert (before != env.render()).mean() > 0.02


@pytest.mark.parametrize("celsius", [15, 30])
def test_render_draws_a_zones_bar_by_its_temperature(celsius):
    """The bar is 80 pixels for 37.5 °C, and the band's edge covers its top."""
    zone = {"heating": "electricity", "capacity_kwh_per_k": 8, "loss_kw_per_k": 0.2}
    hub = make_hub(zone={"house": zone | {"outdoor_c": 0, "min_c": celsius}})
    env = EnergyHubEnv(hub, render_mode="rgb_array")
    env.reset(seed=0)
    is_filled = (env.render()[-120:, 40] == (0x00, 0x72, 0xB2)).all(axis=1)
    assert is_filled.sum() == pytest.approx(80 * celsius / 37.5, abs=2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"action_mode": "ful"}, "Did you mean 'full'"),
        ({"split": "tests"}, "Did you mean 'test'"),
        ({"forecast": "noisy:eror=1"}, "Did you mean 'error'"),
        ({"observation_bounds": {"soc": (0, 1)}}, "No observation matches"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        EnergyHubEnv(make_hub(), **settings)


def test_the_environment_imports_no_solver_learner_or_plotter():
    script = (
        "import sys, ehgym, ehgym.env;"
        "print([m for m in ('torch', 'casadi', 'plotly', 'matplotlib', 'PIL') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
