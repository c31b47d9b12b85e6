"""Trains agents on a hub's training days."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch

from ehgym.controllers.policy_file import FILE_NAME
from ehgym.data.site import HubSource, load_site
from ehgym.env.rewards import RewardFunction
from ehgym.errors import InputError
from ehgym.folders import RECORD, claim_folder, describe, read_record, write_record, write_whole
from ehgym.train import checkpoints
from ehgym.train.cloning import read_demonstrations
from ehgym.train.learning import Learner
from ehgym.train.recipe import read_recipe

Location = str | os.PathLike[str]


def train(
    hub: HubSource,
    out: Location,
    *,
    algo: str = "ppo",
    steps: int | None = None,
    seed: int = 0,
    seeds: int = 1,
    recipe: Location | Mapping[str, Any] | None = None,
    demonstrations: Location | None = None,
    reward: RewardFunction | None = None,
    resume: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> dict[str, Any]:
    """Train `seeds` agents from `seed` on. `out` then serves as a controller: the best of them.

    `recipe` changes the algorithm's tuned one. With `demonstrations`, a dataset that `record`
    wrote, each agent starts as its clone. `resume` goes on with an interrupted run.
    """
    if seeds < 1 or not 0 <= seed <= 2**32 - seeds:
        raise InputError(f"seeds must be at least 1 and seed at least 0, not {seeds} and {seed}.")
    plan, site = read_recipe(algo, recipe, steps), load_site(hub)
    shown = (
        None if demonstrations is None else read_demonstrations(Path(demonstrations), site, plan)
    )
    origin: dict[str, Any] = {**describe(site), "algo": algo}
    settings = {"command": "train", **origin, "seed": seed, "seeds": seeds, **plan.model_dump()}
    settings["demonstrations"] = shown.digest if shown else None
    settings["reward"] = getattr(reward, "__qualname__", type(reward).__name__) if reward else None
    folder = claim_folder(out, settings, (FILE_NAME, "curve.csv", checkpoints.FILE_NAME))
    finished = read_record(folder)["results"].get("seeds", {}) if (folder / RECORD).exists() else {}
    is_interrupted = len(finished) < seeds and any(folder.glob(f"**/{checkpoints.FILE_NAME}"))
    if is_interrupted and not resume:
        raise InputError(
            f"{folder} holds an unfinished run. Add --resume, or choose another folder."
        )

    places = {
        str(s): folder / f"seed-{s}" if seeds > 1 else folder for s in range(seed, seed + seeds)
    }
    for number, place in places.items():
        if number in finished:
            continue

        def report(done: int) -> None:
            progress(len(finished) * plan.steps + done, max(seeds * plan.steps, 1))

        with _fast_torch():
            learner = Learner(site, plan, origin | {"seed": int(number)}, reward, report)
            write_record(folder, settings, {"seeds": finished})
            place.mkdir(exist_ok=True)
            finished[number] = learner.run(place, shown)
        write_record(folder, settings, {"seeds": finished})
        (place / checkpoints.FILE_NAME).unlink(missing_ok=True)

    best = max(finished, key=lambda number: finished[number]["validation_reward"])
    write_whole(folder / FILE_NAME, (places[best] / FILE_NAME).read_bytes())
    total, seconds = (sum(run[key] for run in finished.values()) for key in ("steps", "seconds"))
    results = {"steps": total // seeds, "steps_per_second": total / seconds, "best_seed": int(best)}
    results |= {"seeds": finished, "notes": list(site.notes)}
    write_record(folder, settings, results)
    return results


@contextmanager
def _fast_torch() -> Iterator[None]:
    """Networks this small gain nothing from threads, and lose much to denormal numbers."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)
        torch.set_num_threads(threads)
