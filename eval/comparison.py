"""Scores controllers on the same episodes."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ehgym.controllers import Controller, Situation, make_controller
from ehgym.controllers.policy import Policy
from ehgym.data.site import HubSource, Site, load_site
from ehgym.errors import InputError
from ehgym.eval.comparison_report import comparison_report
from ehgym.eval.runs import Run, run_episode
from ehgym.eval.scores import ENDS_OF_THE_SCALE, summarise
from ehgym.eval.statistics import paired_difference
from ehgym.eval.tables import as_csv, episode_table, step_table
from ehgym.folders import claim_folder, describe, write_record, write_whole
from ehgym.settings import require_choice
from ehgym.sim.layout import FlowLayout
from ehgym.sim.simulator import Simulator

DEFAULT_EPISODES = 20
FILES = ("episodes.csv", "steps.csv", "report.html")
Controllers = Sequence[str] | Mapping[str, Controller | str]


class Comparison:
    """What `compare` found."""

    def __init__(
        self,
        site: Site,
        runs: dict[str, list[Run]],
        names: list[str],
        settings: dict[str, Any],
        notes: list[str],
    ) -> None:
        self._site, self._runs, self._settings = site, runs, settings
        self._layout = FlowLayout(site.hub)
        self.notes: list[str] = notes
        """What a reader of the results should know."""
        self.episodes: pd.DataFrame = episode_table(site, runs)
        """A row per controller and episode, `uncontrolled` and `oracle` included."""
        self.summary: pd.DataFrame = summarise(self.episodes).loc[names]
        """A row per controller that was asked for."""

    @property
    def steps(self) -> pd.DataFrame:
        """A row per controller and step."""
        return step_table(self._site, self._layout, self._runs)

    def difference(self, first: str, second: str) -> tuple[float, float, float]:
        """How much more `first` costs per episode than `second`, and its paired 95 % interval."""
        names = [
            require_choice("The controller", name, list(self._runs)) for name in (first, second)
        ]
        own, other = (np.array([run.total("cost") for run in self._runs[name]]) for name in names)
        return paired_difference(own, other)

    def to_dict(self) -> dict[str, Any]:
        """The summary as JSON takes it."""
        summary = self.summary.astype(object).where(self.summary.notna(), None)
        return {
            "hub": self._site.hub.name,
            "currency": self._site.hub.currency,
            "episodes": self._settings["episodes"],
            "controllers": summary.to_dict("index"),
            "notes": self.notes,
        }

    def save(self, out: str | os.PathLike[str]) -> Path:
        """Write `episodes.csv`, `steps.csv`, `report.html` and `run.json`. Returns the report."""
        folder = claim_folder(out, self._settings, FILES)
        write_record(folder, self._settings, self.to_dict())
        write_whole(folder / "episodes.csv", as_csv(self.episodes))
        write_whole(folder / "steps.csv", as_csv(self.steps))
        report = comparison_report(self._site, self._layout, self._runs, self.summary, self.notes)
        write_whole(folder / "report.html", report.encode())
        return folder / "report.html"


def compare(
    hub: HubSource = "office",
    controllers: Controllers | None = None,
    *,
    episodes: int | None = DEFAULT_EPISODES,
    seed: int = 0,
    split: str = "test",
    forecast: str = "history",
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Comparison:
    """Run each controller on the same episodes.

    `controllers` are texts for `make_controller`, or a mapping from names to controllers. `seed`
    picks `episodes` of the split, and None takes them all. The results are saved into `out`.
    """
    site = load_site(hub)
    chosen, notes = _choose_episodes(site, split, episodes, seed)
    simulator = Simulator(site, forecast=forecast)
    simulator.start(np.array(chosen[:1]))
    asked = _named(controllers, Situation(simulator))
    settings: dict[str, Any] = {"command": "compare", **describe(site), "controllers": list(asked)}
    settings |= {"episodes": chosen, "forecast": forecast}
    if out is not None:
        claim_folder(out, settings, FILES)

    everyone = asked | {n: make_controller(f"{n}:") for n in ENDS_OF_THE_SCALE if n not in asked}
    runs: dict[str, list[Run]] = {name: [] for name in everyone}
    # Episode by episode, so that a controller that cannot run is found out at once.
    jobs = [(episode, name) for episode in chosen for name in everyone]
    for done, (episode, name) in enumerate(jobs):
        progress(done, len(jobs))
        runs[name].append(run_episode(simulator, everyone[name], episode))
    progress(len(jobs), len(jobs))

    if any(run.fallbacks for run in runs["oracle"]):
        notes.append(
            "The oracle did not prove its optimum in every episode, so scores may be high."
        )
    comparison = Comparison(site, runs, list(asked), settings, notes)
    if out is not None:
        comparison.save(out)
    return comparison


def _choose_episodes(
    site: Site, split: str, count: int | None, seed: int
) -> tuple[list[int], list[str]]:
    if (count is not None and count < 1) or seed < 0:
        raise InputError(
            f"episodes must be at least 1 and seed at least 0, not {count} and {seed}."
        )
    pool = site.episodes.of(split)
    chosen = np.sort(np.random.default_rng(seed).permutation(pool)[:count]).tolist()
    kind = "" if split == "all" or not site.episodes.is_test_step.any() else f"{split} "
    return chosen, [f"Ran {len(chosen)} of the hub's {len(pool)} {kind}episodes.", *site.notes]


def _named(controllers: Controllers | None, now: Situation) -> dict[str, Controller]:
    if controllers is None:
        defaults = {n: make_controller(f"{n}:") for n in ("uncontrolled", "rule", "mpc", "cc-mpc")}
        with suppress(InputError):  # the shipped agent fits only hubs laid out like `office`
            agent = Policy()
            agent.reset(now)
            defaults["ppo"] = agent
        return defaults | {"oracle": make_controller("oracle:")}
    if isinstance(controllers, str):
        controllers = controllers.split(",")
    if not isinstance(controllers, Mapping):
        controllers = {text.strip(): text.strip() for text in controllers if text.strip()}
    if not controllers:
        raise InputError("No controller was named. Give some, as in rule,mpc.")
    made = {n: make_controller(c) if isinstance(c, str) else c for n, c in controllers.items()}
    for controller in made.values():
        if isinstance(controller, Policy):  # refuses another layout before anything is written
            controller.reset(now)
    return made
