"""How often and by how much a hub fails its loads, under a controller with no foresight."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from ehgym.arrays import Floats
from ehgym.controllers import Controller, make_controller
from ehgym.controllers.oracle import Oracle
from ehgym.data.site import HubSource, Site, load_site
from ehgym.errors import InputError
from ehgym.eval.outages.years import INDICES, Years, runs_in_batches
from ehgym.planning.periods import HOURS_PER_YEAR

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
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> dict[str, Any]:
    """Simulate `years`, or fewer once each EENS is known to within the share `precision`.

    Returns `years`, `notes` and `carriers`. Each carrier with a load has `lole_hours`, `eens_kwh`
    and `lolf` per year, and their 95 % intervals under `_low` and `_high`.
    """
    if years < 2 or seed < 0 or not (precision is None or 0 < precision < 1):
        raise InputError("Give at least 2 years, a seed from 0 up, and a precision such as 0.05.")
    site = load_site(hub)
    runner = make_controller(controller) if isinstance(controller, str) else controller
    if isinstance(runner, Oracle):
        raise InputError("Reliability is simulated without foresight. Choose another controller.")
    if not site.hub.load:
        raise InputError(f"{site.hub.label} has no load to lose.")
    copies = _years_at_once(site, runner, years)
    simulated, batches, done = Years(site, runner, copies), list[Floats](), 0

    def report(share: float) -> None:
        progress(min(round(done + share * copies), years), years)

    while done < years:
        batches.append(simulated.run((seed, len(batches)), report)[:, : years - done])
        done += batches[-1].shape[1]
        if precision and _is_precise(np.concatenate(batches, axis=1), precision):
            break

    span_hours = site.clock.steps * site.clock.step_hours
    scale = 1.0 if abs(span_hours - HOURS_PER_YEAR) <= 24 else HOURS_PER_YEAR / span_hours
    samples = scale * np.concatenate(batches, axis=1)
    loaded = [c for c in site.hub.carriers if any(d.carrier == c for d in site.hub.load.values())]
    by_carrier = {name: samples[..., site.hub.carriers.index(name)] for name in loaded}
    notes = _notes(site, by_carrier)
    if scale != 1:
        notes.append(f"The span has {span_hours:,g} hours. Each run of it is scaled to a year.")
    if precision and not _is_precise(samples, precision):
        notes.append(f"{done:,} years did not reach a precision of {precision:.1%}.")
    carriers = {name: _estimates(own) for name, own in by_carrier.items()}
    return {"hub": site.hub.name, "years": done, "carriers": carriers, "notes": notes}


def _years_at_once(site: Site, controller: Controller, years: int) -> int:
    if not runs_in_batches(site, controller):
        return 1
    chargers = sum(fleet.chargers for fleet in site.hub.fleet.values())
    # A market keeps a commitment for every step of every copy.
    size = chargers + len(site.hub.converter) + len(site.hub.markets) * site.clock.steps // 100
    most = max(min(YEARS_AT_ONCE, MOST_FLOWS_AT_ONCE // (size + 1)), 1)
    return int(np.ceil(years / np.ceil(years / most)))


def _half_width(samples: Floats) -> Floats:
    """Of the 95 % interval of the mean over the second axis. Years are independent."""
    count = samples.shape[1]
    return stats.t.ppf(0.975, count - 1) * samples.std(axis=1, ddof=1) / np.sqrt(count)


def _is_precise(samples: Floats, precision: float) -> bool:
    """A few bad years say too little of the spread, and none at all, nothing."""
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
    notes = [note for note in site.notes if note not in site.episodes.notes]
    if not site.hub.fallible:
        notes.append("Nothing in this hub can fail. Give components a `failure`.")
    for carrier, samples in by_carrier.items():
        if 0 < (bad_years := np.count_nonzero(samples[0])) < LEAST_BAD_YEARS:
            notes.append(
                f"{carrier}: only {bad_years} years lost load, so its intervals are rough."
            )
    return notes


def reliability_rows(carriers: dict[str, dict[str, float]]) -> list[list[str]]:
    """The indices with their intervals as text, headings first."""
    rows = [["Per year (95 % interval)", "LOLE, hours", "EENS, kWh", "LOLF, events"]]
    for name, own in carriers.items():
        cells = (
            f"{own[key]:{form}} ({own[f'{key}_low']:{form}} to {own[f'{key}_high']:{form}})"
            for key, form in zip(INDICES, (",.3f", ",.0f", ",.3f"), strict=True)
        )
        rows.append([name, *cells])
    return rows
