"""Estimates how often and by how much a hub's loads go unserved, by Monte Carlo simulation."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ehgym.arrays import Floats
from ehgym.controllers import Controller
from ehgym.controllers.mpc.oracle import Oracle
from ehgym.controllers.specs import ControllerSpec, codes, controller_spec
from ehgym.data.clock import HOURS_PER_YEAR
from ehgym.data.midnight_note import midnight_notes
from ehgym.data.site import HubSource, Site, load_site
from ehgym.errors import InputError
from ehgym.folders import Location, data_hashes, describe
from ehgym.runs.years import INDICES, Years, runs_in_batches
from ehgym.work.long_runs import Record, long_run
from ehgym.work.run import Progress, Work, no_progress

YEARS_AT_ONCE = 500
MOST_FLOWS_AT_ONCE = 200_000
LEAST_BAD_YEARS = 10


def reliability(
    hub: HubSource,
    controller: Controller | str = "rule",
    *,
    years: int = 1000,
    precision: float | None = None,
    seed: int = 0,
    out: Location | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Simulate `years`, or fewer once each EENS is known to within the share `precision`.

    Returns `years`, `notes` and `carriers`. Each carrier with a load has `lole_hours`, `eens_kwh`
    and `lolf` per year, and their 95 % intervals under `_low` and `_high`.
    """
    if years < 2 or seed < 0 or not (precision is None or 0 < precision < 1):
        raise InputError("Give at least 2 years, a seed from 0 up, and a precision such as 0.05.")
    site, runner = load_site(hub), controller_spec(controller)
    settings = {"command": "reliability", **describe(site), "controller": runner.label}
    asked = {"years": years, "precision": precision, "seed": seed}
    record = Record(settings | asked, (), data_hashes(site), codes({"controller": runner}))
    with long_run(out, record, jobs, scheduler, progress) as work:
        found = simulate_years(site, runner, years, seed, work, precision)
    if out is not None:
        record.save(out, found, {})
    return found


class _Batches:
    """Simulates the batch of years that has a given number."""

    def __init__(
        self, site: Site, runner: ControllerSpec, copies: int, seed: int, is_shared: bool
    ) -> None:
        self._given, self.progress = (site, runner, copies, seed, is_shared), lambda share: None

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return _Batches, self._given

    def __call__(self, number: int) -> Floats:
        site, runner, copies, seed, is_shared = self._given
        return Years(site, runner.afresh(is_shared), copies).run((seed, number), self.progress)


def simulate_years(
    site: Site,
    runner: ControllerSpec,
    years: int,
    seed: int,
    work: Work,
    precision: float | None = None,
) -> dict[str, Any]:
    """See `reliability`. The batches, and where they stop, do not depend on the workers."""
    if isinstance(runner.controller, Oracle):
        raise InputError("Reliability is simulated without foresight. Choose another controller.")
    demanded = {demand.carrier for demand in site.hub.primitives.demands}
    if not demanded:
        raise InputError(f"{site.hub.label} has no load to lose.")
    copies, batches, done = _years_at_once(site, runner.controller, years), list[Floats](), 0
    job, waiting = _Batches(site, runner, copies, seed, work.workers.is_shared), dict[int, Floats]()
    job.progress = lambda share: work.progress(min(round(done + share * copies), years), years)
    pieces = {f"years {runner.identity} {seed} {n}": n for n in range(-(-years // copies))}
    is_precise = False
    for name, batch in replace(work, progress=no_progress).as_finished(job, pieces):
        waiting[pieces[name]] = batch
        while len(batches) in waiting and not is_precise:
            batches.append(waiting.pop(len(batches))[:, : years - done])
            work.progress(done := done + batches[-1].shape[1], years)
            is_precise = precision is not None and _is_precise(
                np.concatenate(batches, axis=1), precision
            )
        if is_precise:
            break

    span_hours = site.clock.steps * site.clock.step_hours
    scale = 1.0 if abs(span_hours - HOURS_PER_YEAR) <= 24 else HOURS_PER_YEAR / span_hours
    samples = scale * np.concatenate(batches, axis=1)
    by_carrier = {
        name: samples[..., c] for c, name in enumerate(site.hub.carriers) if name in demanded
    }
    notes = _notes(site, by_carrier)
    if scale != 1:
        notes.append(f"The span has {span_hours:,g} hours. Each run of it is scaled to a year.")
    if precision and not is_precise:
        notes.append(f"{done:,} years did not reach a precision of {precision:.1%}.")
    carriers = {name: _estimates(own) for name, own in by_carrier.items()}
    return {"hub": site.hub.name, "years": done, "carriers": carriers, "notes": notes}


def _years_at_once(site: Site, controller: Controller, years: int) -> int:
    """Return how many years to simulate side by side, within a limit on memory."""
    if not runs_in_batches(site, controller):
        return 1
    primitives = site.hub.primitives
    chargers = sum(bank.chargers for bank in primitives.charger_banks)
    # A market keeps a commitment for every step of every copy.
    size = chargers + len(primitives.conversions) + len(site.hub.markets) * site.clock.steps // 100
    most = max(min(YEARS_AT_ONCE, MOST_FLOWS_AT_ONCE // (size + 1)), 1)
    return int(np.ceil(years / np.ceil(years / most)))


def _half_width(samples: Floats) -> Floats:
    """Return half the 95 % confidence interval of the mean over axis 1, the independent years."""
    count = samples.shape[1]
    return special.stdtrit(count - 1, 0.975) * samples.std(axis=1, ddof=1) / np.sqrt(count)


def _is_precise(samples: Floats, precision: float) -> bool:
    """Return whether each EENS is known to within the share `precision`.

    The variance can be trusted only once several years have lost load.
    """
    eens = INDICES.index("eens_kwh")
    bad_years = np.count_nonzero(samples[eens], axis=0)
    if not bad_years.any() or (bad_years[bad_years > 0] < LEAST_BAD_YEARS).any():
        return False
    return bool((_half_width(samples)[eens] <= precision * samples[eens].mean(axis=0)).all())


def _estimates(samples: Floats) -> dict[str, float]:
    found: dict[str, float] = {}
    for index, mean, half in zip(INDICES, samples.mean(axis=1), _half_width(samples), strict=True):
        found |= {index: mean, f"{index}_low": max(mean - half, 0.0), f"{index}_high": mean + half}
    return {key: float(value) for key, value in found.items()}


def _notes(site: Site, by_carrier: dict[str, Floats]) -> list[str]:
    # The span runs as one episode, so notes about its usual episodes do not apply.
    parts = (site.hub, site.clock, site.episodes, site.charges, site.sessions)
    about_episodes = {*site.episodes.notes, *midnight_notes(*parts)}
    notes = [note for note in site.notes if note not in about_episodes]
    if not site.hub.primitives.fallible:
        notes.append("Nothing in this hub can fail. Give components a `failure`.")
    if banded := ", ".join(site.hub.primitives.bands):
        notes.append(f"Time outside the band of {banded} does not count as lost load.")
    if tasks := ", ".join(site.hub.primitives.duties):
        notes.append(f"Running time that {tasks} missed does not count as lost load.")
    for carrier, samples in by_carrier.items():
        if 0 < (bad_years := np.count_nonzero(samples[0])) < LEAST_BAD_YEARS:
            notes.append(
                f"{carrier}: only {bad_years} years lost load, so its intervals are rough."
            )
    return notes


def reliability_rows(carriers: dict[str, dict[str, float]]) -> list[list[str]]:
    """Return a table of the indices and their intervals as text, with the headings first."""
    rows = [["Per year (95 % interval)", "LOLE, hours", "EENS, kWh", "LOLF, events"]]
    for name, own in carriers.items():
        cells = (
            f"{own[key]:{form}} ({own[f'{key}_low']:{form}} to {own[f'{key}_high']:{form}})"
            for key, form in zip(INDICES, (",.3f", ",.0f", ",.3f"), strict=True)
        )
        rows.append([name, *cells])
    return rows
