"""What the benchmark found."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ehgym.eval.comparison_report import OPERATION_TEXT, SCALE, failure_sections
from ehgym.eval.scores import (
    ENDS_OF_THE_SCALE,
    OPERATION,
    SCORES,
    as_json,
    costs_of,
    scores_of,
    summarise,
    summary_rows,
)
from ehgym.eval.statistics import central_interval, resampled_means
from ehgym.hub import load_hub
from ehgym.hub.suites import suites
from ehgym.report.figures import score_bars
from ehgym.report.page import Report, Section
from ehgym.report.text_tables import Rows
from ehgym.runs.episodes import Failure, by_controller
from ehgym.settings import require_choice


@dataclass(frozen=True)
class Benchmark:
    """The results of `benchmark`. New controllers are listed before the stored baselines."""

    suite: str
    episodes: pd.DataFrame
    """A row per task, controller and episode. `stored` marks the baselines."""
    failures: list[Failure]
    """As in a `Comparison`."""
    notes: list[str]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """As in a `Comparison`, by task and controller."""
        tasks = self.episodes.groupby("task", sort=False)
        return pd.concat(
            {task: summarise(own.drop(columns="task")) for task, own in tasks}, names=["task"]
        )

    @cached_property
    def scores(self) -> pd.DataFrame:
        """Each controller's mean `score`, its interval and its score per task, best first."""
        by_task = self.summary["score"].unstack("task")[self.episodes["task"].unique()]
        table = pd.DataFrame({"score": by_task.mean(axis=1, skipna=False)})
        table["score_low"], table["score_high"] = central_interval(
            self._draws[table.index].to_numpy()
        )
        return table.join(by_task).sort_values("score", ascending=False, kind="stable")

    @cached_property
    def _draws(self) -> pd.DataFrame:
        """Return bootstrapped mean scores. All controllers share the draws of a task's episodes."""
        draws = []
        for seed, (_, own) in enumerate(self.episodes.groupby("task", sort=False)):
            costs = costs_of(own)
            scores = scores_of(costs, resampled_means(costs.to_numpy(), seed))
            draws.append(pd.DataFrame(scores, columns=costs.columns))
        return sum(draws[1:], draws[0]) / len(draws)

    def difference(self, first: str, second: str) -> tuple[float, float, float]:
        """How much higher `first`'s mean score is than `second`'s, and its paired 95 % interval."""
        for name in (first, second):
            require_choice("The controller", name, list(self.scores.index))
        low, high = central_interval((self._draws[first] - self._draws[second]).to_numpy())
        return (
            float(self.scores["score"][first] - self.scores["score"][second]),
            float(low),
            float(high),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the results as JSON data."""
        tasks = {task: as_json(self.summary.loc[task]) for task in self.scores.columns[3:]}
        controllers = {
            name: own | {"stored": name not in self._own}
            for name, own in as_json(self.scores.iloc[:, :3]).items()
        }
        found = {"suite": self.suite, "controllers": controllers, "tasks": tasks}
        return found | {"failures": list(map(asdict, self.failures)), "notes": self.notes}

    def to_markdown(self) -> str:
        """Return the report's tables as Markdown."""
        return self._report().markdown()

    def to_latex(self) -> str:
        """Return the report's tables as LaTeX."""
        return self._report().latex()

    @property
    def _own(self) -> list[str]:
        return list(self.episodes["controller"][~self.episodes["stored"]].unique())

    def _rows(self) -> Rows:
        def cell(score: float) -> str:
            return "-" if np.isnan(score) else f"{score:.3f}"

        return [["Controller", "Score", "95 % interval", *self.scores.columns[3:]]] + [
            [
                name,
                cell(score),
                "-" if np.isnan(low) else f"{low:.3f} to {high:.3f}",
                *map(cell, tasks),
            ]
            for name, score, low, high, *tasks in self.scores.itertuples(name=None)
        ]

    def _conclusion(self) -> str:
        scores = self.scores["score"].dropna()
        best = next(name for name in scores.index if name not in (*self._own, *ENDS_OF_THE_SCALE))
        sentences = [f"The best baseline on {self.suite} is {best}, with {scores[best]:.3f}."]
        for name in reversed([name for name in scores.index if name in self._own]):
            difference, low, high = self.difference(name, best)
            interval = f" (95 % interval {low:+.3f} to {high:+.3f})" * (not np.isnan(low))
            sentences.insert(
                0, f"{name} scores {scores[name]:.3f}, {difference:+.3f} against {best}{interval}."
            )
        lacking = dict.fromkeys([*self._own, *by_controller(self.failures)])
        return " ".join(
            sentences
            + [
                f"{n} did not finish every task, so it has no mean score."
                for n in lacking
                if n not in scores
            ]
        )

    def _report(self) -> Report:
        text = f"{SCALE} The first is the mean of the tasks' scores."
        figure = score_bars(self.scores.dropna(subset="score"))
        sections = [
            *failure_sections(self.failures),
            Section("Scores", text, self._rows(), [figure]),
        ]
        for task in self.scores.columns[3:]:
            own = self.summary.loc[task].sort_values("cost", kind="stable")
            about = f"{suites()[self.suite][task].about}."
            currency = load_hub(f"{self.suite}/{task}").currency
            sections.append(Section(task, about, summary_rows(own, currency, SCORES | OPERATION)))
        return Report(
            f"The ehgym benchmark, {self.suite}",
            self._conclusion(),
            sections,
            [*self.notes, OPERATION_TEXT],
        )
