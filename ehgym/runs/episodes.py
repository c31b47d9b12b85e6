"""Runs controllers through many episodes. Each episode is one piece of work for a worker."""

import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ehgym.controllers.specs import ControllerSpec
from ehgym.data.site import Site
from ehgym.errors import InputError
from ehgym.forecast import Forecaster
from ehgym.runs.run import Run, run_episode
from ehgym.sim.simulator import Simulator
from ehgym.work.run import Work

OWN_FILES = ("episodes.py", "run.py")
PARTS_OF_A_RUN = 100


class Episode(NamedTuple):
    """Names one run: a site (`case`), a controller, and the episode's number."""

    case: str
    controller: str
    number: int


@dataclass(frozen=True)
class Failure:
    """An exception that a user's controller raised, and the episode in which it did."""

    controller: str
    hub: str
    episode: int
    start: str
    error: str
    traceback: str

    def __str__(self) -> str:
        place = f"episode {self.episode} of {self.hub}, which starts at {self.start}"
        return f"{self.controller} failed in {place}: {self.error.rstrip('.')}."


def by_controller(failures: Sequence[Failure]) -> dict[str, list[Failure]]:
    """Group the failures by controller, in the order in which the controllers first failed."""
    names = dict.fromkeys(failure.controller for failure in failures)
    return {name: [own for own in failures if own.controller == name] for name in names}


class _Runner:
    """The job that a worker runs for each episode. It builds one simulator per site."""

    def __init__(
        self,
        sites: Mapping[str, Site],
        named: Mapping[str, ControllerSpec],
        forecast: str | Forecaster,
        is_shared: bool,
    ) -> None:
        self._given = sites, named, forecast, is_shared
        self._simulators: dict[str, Simulator] = {}
        self.progress: Callable[[float], None] | None = None

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return _Runner, self._given  # other processes cannot report progress within a run

    def __call__(self, episode: Episode) -> dict[str, Any]:
        sites, named, forecast, is_shared = self._given
        site, own = sites[episode.case], named[episode.controller]
        if episode.case not in self._simulators:
            self._simulators[episode.case] = Simulator(site, forecast=forecast)
        controller = own.afresh(is_shared)
        try:
            return {
                "run": run_episode(
                    self._simulators[episode.case], controller, episode.number, self.progress
                ).plain()
            }
        except (Exception, SystemExit) as error:
            if not own.is_users:
                raise
            start = site.clock.time(site.episodes.bounds(episode.number)[0])
            where = (episode.controller, site.hub.name, episode.number, f"{start:%Y-%m-%d %H:%M}")
            return {"failure": (*where, *_described(error))}


def _described(error: BaseException) -> tuple[str, str]:
    report = traceback.TracebackException.from_exception(error)
    here = Path(__file__).parent
    while report.stack and Path(report.stack[0].filename) in [here / name for name in OWN_FILES]:
        del report.stack[0]
    summary = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return summary, "".join(report.format()) if report.stack else ""


def _with_finer_progress(work: Work, runner: _Runner) -> Work:
    """Count progress in parts of a run, since a run of a month or a year takes a while."""

    def after_run(done: int, total: int) -> None:
        def within_run(share: float) -> None:
            work.progress(int(PARTS_OF_A_RUN * (done + share)), PARTS_OF_A_RUN * total)

        runner.progress = within_run
        within_run(0.0)

    return replace(work, progress=after_run)


def run_episodes(
    sites: Mapping[str, Site],
    named: Mapping[str, ControllerSpec],
    episodes: Sequence[Episode],
    work: Work,
    forecast: str | Forecaster = "history",
) -> tuple[dict[str, dict[str, list[Run]]], list[Failure]]:
    """Return the runs by case and controller, and the failures of users' controllers.

    Runs keep the order of `episodes`. A controller that failed in a case has no runs in it.
    """
    runner = _Runner(sites, named, forecast, work.workers.is_shared)
    pieces = {repr((*own, named[own.controller].identity)): own for own in episodes}
    if any(site.hub.is_continuous for site in sites.values()):
        work = _with_finer_progress(work, runner)
    found = dict(work.as_finished(runner, pieces, is_final=lambda result: "run" in result))
    failed = {own[:2] for name, own in pieces.items() if "failure" in found[name]}
    runs: dict[str, dict[str, list[Run]]] = {case: {} for case in sites}
    for name, own in pieces.items():
        if own[:2] not in failed:
            runs[own.case].setdefault(own.controller, []).append(Run.from_plain(found[name]["run"]))
    return runs, [Failure(*found[name]["failure"]) for name in pieces if "failure" in found[name]]
