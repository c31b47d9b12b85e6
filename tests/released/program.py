"""A user's program over the public functions.

Each part takes a copy of the stored files, and returns the values that no release may change.
"""

import copy
import pickle

import gymnasium
import numpy as np
import pandas as pd

import ehgym
from ehgym.controllers import Controller, make_controller
from ehgym.data import inspect, load_site, write_preset
from ehgym.env import DiscreteActions, EnergyHubEnv, EnergyHubVectorEnv, SafetyWrapper
from ehgym.eval import benchmark, compare, dispatch, plan, reliability
from ehgym.hub import load_hub
from ehgym.planning import Parallelepiped, Targets, match_moments, possibility, topsis

ID = "ehgym/EnergyHub-v0"
HUB = "site/hub.toml"


class CheapHours(Controller):
    """Fills the stores in cheap steps, and commits the forecast load of the first load."""

    def __init__(self, hours: int = 6):
        self.hours = hours

    def reset(self, now):
        self.seen = []

    def commit(self, ahead):
        return ahead.forecast(ahead.steps_left).load_kw[:1]

    def act(self, now):
        layout, cars = now.layout, now.cars
        ahead = now.forecast(min(now.steps_left, self.hours))
        price = ahead.price[0]
        action = now.action_for(np.zeros(layout.compact_size))
        action[layout.stores] = 0.5 if price[0] < price.mean() - 1e-9 else -0.5
        action[layout.converters] = -1 if now.is_down.any() else 0.2
        action[cars.flow] = (cars.target_kwh - cars.level_kwh) / cars.full_power_kwh
        self.seen.append(
            {
                "when": [now.step, now.episode.start, now.steps_left, now.time.isoformat()],
                "step_hours": [now.hub.step_hours, now.clock.step_hours],
                "state": [now.store_kwh, now.converter_is_on, now.is_down, now.peak_kw],
                "cars": [cars.flow, cars.arrival, cars.stated_departure, cars.level_kwh],
                "batteries": [cars.floor_kwh, cars.capacity_kwh, cars.arrival_kwh],
                "forecast": [ahead.load_kw, ahead.profile, ahead.price, ahead.export_price],
                "co2": ahead.co2_kg_per_kwh,
                "committed_kw": now.committed_kw(2),
                "observation": dict(zip(now.observation_names, now.observation, strict=True)),
                "scenarios": now.scenarios(3, 4, np.random.default_rng(0)).load_kw.shape,
            }
        )
        return action


def fixed_action(step, shape):
    return np.sin(0.9 * step + 1.3 * np.arange(np.prod(shape))).reshape(shape)


def play(env, **reset):
    """One episode of fixed actions: its sums, and its middle step in full."""
    first, info = env.reset(**reset)
    steps = []
    while not steps or not steps[-1][2]:
        steps.append(env.step(fixed_action(len(steps), env.action_space.shape)))
    observations, rewards, _, truncated, infos = zip(*steps, strict=True)
    weights = 2 + np.cos(np.arange(len(steps)))
    return {
        "reset": [first, info],
        "middle": steps[len(steps) // 2],
        "last_info": infos[-1],
        "observations": weights @ np.array(observations),
        "flows_kw": weights @ np.array([info["flows_kw"] for info in infos]),
        "rewards": rewards,
        "truncated": any(truncated),
    }


def spaces(env):
    own = env.unwrapped
    return {
        "names": [own.action_names, own.observation_names, own.flow_names],
        "scales": own.observation_scales,
        "bounds": [
            [box.low, box.high, str(box.dtype)] for box in (env.action_space, env.observation_space)
        ],
    }


def default_environment(files):
    env = gymnasium.make(ID)
    return {
        "hub": env.unwrapped.site.hub.name,
        "spaces": spaces(env),
        "seeded": play(env, seed=3),
        "next_episodes": [env.reset()[1]["episode_index"] for _ in range(5)],
        "summer": play(env, options={"episode": 193}),
    }


def default_vector_environment(files):
    envs = gymnasium.make_vec(ID, num_envs=2)
    envs.reset(seed=3)
    steps = [envs.step(fixed_action(step, envs.action_space.shape)) for step in range(98)]
    return {"rewards": [step[1] for step in steps], "end": steps[95][2:], "restart": steps[96]}


def environment_options(files):
    site = load_site(files / HUB)
    options = {
        "full": {"action_mode": "full", "split": "test", "forecast": "perfect"},
        "fleet": {"action_mode": "fleet", "safety": 0.5, "hold_minutes": 120, "shaping": 0.99},
        "chosen": {
            "observations": ["time.*", "load.*", "*.soc"],
            "lookahead_hours": [3],
            "observation_bounds": {"load.*": (0, 0.4)},
            "forecast": "noisy:error=0.3:seed=1",
            "reward": lambda info: -info["cost"] - info["co2_kg"],
            "reward_scale": 0.1,
        },
    }
    envs = {name: gymnasium.make(ID, hub=site, **own) for name, own in options.items()}
    return {name: [spaces(env), play(env, seed=1)] for name, env in envs.items()}


def wrappers_and_state(files):
    site = load_site(files / HUB)
    safe = SafetyWrapper(EnergyHubEnv(site, action_mode="fleet", render_mode="rgb_array"), 0.5)
    env = DiscreteActions(safe, levels=3, joint=True)
    env.reset(seed=0)
    rewards = [env.step(step % 9)[1] for step in range(14)]
    own = env.unwrapped
    state, twins = own.get_state(), [copy.deepcopy(own), pickle.loads(pickle.dumps(own))]
    again = [env.step(5)[1]]
    own.set_state(state)
    again += [twin.step(np.zeros(3))[1] for twin in (own, *twins)]
    envs = EnergyHubVectorEnv(3, site, autoreset_mode="SameStep", threads=1)
    envs.reset(seed=5)
    batch = [envs.step(fixed_action(step, envs.action_space.shape))[1] for step in range(26)]
    return [env.action_space.n, rewards, safe.stepped_in_share, again, env.render().ndim, batch]


def drive(site, controller, episode):
    """A controller's actions in the environment, and their costs."""
    env, actions, costs = EnergyHubEnv(site, action_mode="full"), [], []
    env.reset(options={"episode": episode})
    now = env.situation
    controller.reset(now)
    for _ in now.episode:
        for ahead in now.days_due:
            if (kw := controller.commit(ahead)) is not None:
                env.commit(ahead, kw)
        actions.append(controller.act(now))
        costs.append(env.step(now.layout.completed(actions[-1]))[4]["cost"])
    return {"actions": actions, "costs": costs}


def own_controller(files):
    controller = CheapHours()
    return drive(files / HUB, controller, 22) | {"seen": controller.seen[5::6]}


def stored_policy(files):
    return [
        drive(files / HUB, make_controller(str(files / name)), 23)
        for name in ("policy", "policy/policy.npz")
    ]


def comparison(files):
    fixed = {"mine": CheapHours(hours=4), "uncontrolled": "uncontrolled", "oracle": "oracle"}
    improving = {
        "rule": "rule:trust=0.6",
        "day-ahead": "day-ahead:alpha=0.9",
        "mpc": "mpc:horizon_hours=4:forecast=noisy:error=0.3",
        "cc-mpc": "cc-mpc:alpha=0.9:horizon_hours=4:method=quantile",
        "scenario-mpc": "scenario-mpc:horizon_hours=3:scenarios=2:samples=4",
    }
    found = compare(files / HUB, fixed | improving, episodes=2, seed=1)
    costs = found.summary["cost"]
    return {
        "costs": costs[list(fixed)].to_dict(),
        "score": found.summary.loc["mine", "score"],
        "difference": found.difference("mine", "oracle")[0],
        "none_beats_the_oracle": (costs >= costs["oracle"] - 1e-6).all(),
        "rows": [len(found.episodes), len(found.steps), found.failures],
        "texts": ["mine" in text for text in (found.to_markdown(), found.to_latex())],
        "report": found.save(files / "saved").name,
    }


def optimum_and_plan(files):
    best = dispatch(files / HUB, episode=22)
    design = plan(files / HUB, typical_days=None, step_minutes=180, gap=1e-8)
    years = reliability(files / HUB, "uncontrolled", years=2, seed=0)
    return {
        "dispatch": [best.cost, best.bound, best.replayed_cost, len(best.steps)],
        "plan": [design.annual_cost, sorted(design.capacities)],
        "is_built": design.hub.storage["battery"].capacity_kwh == design.capacities["battery"],
        "reliability": [years["years"], years["carriers"]["electricity"]["eens_kwh"] > 0],
    }


def hubs_and_data(files):
    hub = load_hub(files / HUB, step_minutes=30, storage={"battery": {"capacity_kwh": 10}})
    series = pd.read_csv(files / "site/series.csv", index_col="time", parse_dates=True)
    site = load_site(load_hub(hub, load={"machines": {"kw": 2 * series["machines_kw"]}}))
    try:
        load_hub(hub, step_minutes=7)
        refusal = ""
    except ehgym.InputError as error:
        refusal = str(error)
    return {
        "hub": hub.model_dump(mode="json"),
        "site": [site.clock.steps, site.episodes.test, site.truth.load_kw.sum(axis=1)],
        "stays": len(site.stays["vans"]),
        "refusal_names_the_key": "step_minutes" in refusal,
        "log_is_recognised": "sessions" in inspect(files / "site/sessions.csv").hub_lines,
        "written": load_hub(write_preset(files / "written", "campus")).name,
    }


def suite_v1(files):
    rows = benchmark(suite="v1").episodes
    found = {}
    for task, own in rows.groupby("task"):
        ends = own[own["controller"].isin(["uncontrolled", "oracle"])]
        episodes = sorted(set(own["episode"]))
        envs = gymnasium.make(ID, hub=f"v1/{task}")
        played = play(envs, options={"episode": episodes[1]})
        found[task] = {
            "episodes": episodes,
            "ends_of_the_scale": ends.groupby("controller")["cost"].sum().to_dict(),
            "played": [sum(played["rewards"]), np.abs(played["flows_kw"]).sum()],
        }
    return {"tasks": sorted(found)} | found


def planning_tools(files):
    box = Parallelepiped.of([(0, 2), (10, 14)], [[1, 0.5], [0.5, 1]], shape="root")
    samples = np.column_stack([np.sin(np.arange(50)), np.cos(0.3 * np.arange(50))])
    matched = match_moments(Targets.of(samples), 20, seed=0)
    return {
        "box": [box.vertices, box.at([0.5, -1]), box.range_of([1, 2])],
        "possibility": possibility((1, 3), (2, 6)),
        "topsis": topsis([[1, 9], [4, 4], [8, 2]], [2, 1]),
        "matched": [matched.scenarios.shape, matched.errors["mean"] < 0.05],
    }


def recording_and_training(files):
    from ehgym.train import HubVecEnv, record, train

    site, recipe = load_site(files / HUB), files / "site/recipe.toml"
    dataset = record(site, files / "shown", CheapHours(), episodes=2, recipe=recipe)
    first = next(dataset.iterate_episodes())
    results = train(
        site, files / "agent", steps=24, recipe=recipe, demonstrations=files / "dataset"
    )
    envs = HubVecEnv(2, site, action_mode="fleet")
    envs.seed(0)
    envs.reset()
    steps = [envs.step(fixed_action(step, (2, 3))) for step in range(24)]
    return {
        "recorded": [dataset.total_steps, first.actions, first.rewards, first.observations[3]],
        "trained": [results["best_seed"], (files / "agent/policy.npz").is_file()],
        "rewards": [step[1] for step in steps],
        "episode": {key: steps[-1][3][0]["episode"][key] for key in ("r", "l", "cost")},
    }


PARTS = (
    default_environment,
    default_vector_environment,
    environment_options,
    wrappers_and_state,
    own_controller,
    stored_policy,
    comparison,
    optimum_and_plan,
    hubs_and_data,
    suite_v1,
    planning_tools,
    recording_and_training,
)


def plain(value):
    """As JSON takes it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [plain(own) for own in value]
    return float(f"{value:.9g}") if isinstance(value, float) else value
