"""The runs of the campus study."""

from dataclasses import dataclass

import numpy as np

from ehgym.arrays import Floats
from ehgym.controllers.specs import controller_spec
from ehgym.data.layout import FlowLayout
from ehgym.data.site import Site, load_site
from ehgym.hub import load_hub
from ehgym.runs.episodes import Episode, run_episodes
from ehgym.work.run import Work

PAPER_ALPHA = 0.95
# The thesis moves weight to the sunnier scenarios, and does not say how much.
HIGHER_PV_PROBABILITIES = [0.05, 0.05, 0.2, 0.3, 0.4]


def day_ahead(alpha: float = PAPER_ALPHA) -> str:
    return f"day-ahead:alpha={alpha:g}"


def rolling(alpha: float = PAPER_ALPHA) -> str:
    return f"cc-mpc:method=patterns:alpha={alpha:g}"


def with_horizon(hours: int) -> str:
    return f"cc-mpc:horizon_hours={hours}"


def with_error(text: str, error: float) -> str:
    return f"{text}:forecast=noisy:error={error:g}"


MAIN = {
    "day-ahead, all patterns": day_ahead(1),
    "day-ahead, chance constraint": day_ahead(),
    "rolling, all patterns": rolling(1),
    "rolling, chance constraint": rolling(),
    "day-ahead, mean pattern": "day-ahead",
    "rolling, mean pattern": "mpc",
    "rolling, a deadline per car": with_horizon(24),
    "no control": "uncontrolled",
    "oracle": "oracle",
}


@dataclass(frozen=True)
class Sweeps:
    """The size of the study, which is smaller in a quick run."""

    days: int
    alphas: tuple[float, ...]
    horizons: tuple[int, ...]
    errors: tuple[float, ...]


FULL = Sweeps(14, (0.8, 0.9, 0.95, 0.99, 1.0), (2, 4, 8, 12, 24), (0.0, 0.2, 0.4, 0.8))
QUICK = Sweeps(2, (0.95, 1.0), (4, 24), (0.0, 0.4))


class CampusRuns:
    """Every controller of the study on the first test days, by case and controller."""

    def __init__(self, site: Site, sweeps: Sweeps, work: Work) -> None:
        sunnier = {"pv": {"profile": {"probabilities": HIGHER_PV_PROBABILITIES}}}
        self.sites = {"base": site, "higher PV": load_site(load_hub(site.hub, renewable=sunnier))}
        base = [*MAIN.values(), *map(with_horizon, sweeps.horizons)]
        base += [scheme(alpha) for scheme in (day_ahead, rolling) for alpha in sweeps.alphas]
        base += [with_error(t, e) for t in (day_ahead(), with_horizon(24)) for e in sweeps.errors]
        jobs = [("base", text) for text in dict.fromkeys(base)]
        jobs += [
            ("higher PV", scheme(a)) for scheme in (day_ahead, rolling) for a in (1, PAPER_ALPHA)
        ]

        days = site.episodes.test[: sweeps.days].tolist()
        turns = [Episode(case, text, day) for case, text in jobs for day in days]
        self.layout = FlowLayout(site.hub)
        self.runs = run_episodes(self.sites, {t: controller_spec(t) for _, t in jobs}, turns, work)[
            0
        ]

    def total(self, text: str, name: str = "cost", case: str = "base") -> Floats:
        """Return one entry of the ledger for each day."""
        return np.array([run.total(name) for run in self.runs[case][text]])

    def planned(self, text: str, case: str = "base") -> Floats:
        """Return a value for each day, or NaN if the controller does not plan whole days."""
        return np.array([run.planned_cost for run in self.runs[case][text]], dtype=float)

    def short_share(self, text: str, case: str = "base") -> float:
        return self.total(text, "cars_short", case).sum() / self.total(text, "cars", case).sum()

    def kw(self, text: str, component: str, case: str = "base") -> Floats:
        """Return a component's flow by day and hour."""
        flows = self.layout.components[component]
        return np.array([run.kw[:, flows].sum(axis=1) for run in self.runs[case][text]])
