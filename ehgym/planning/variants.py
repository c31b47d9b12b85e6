"""Plans variants of a hub side by side, as a sweep or a study does."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ehgym.data.site import Site, load_site
from ehgym.errors import InputError, blamed_on
from ehgym.hub import Hub, load_hub
from ehgym.planning.method import Found, Settings, Task
from ehgym.planning.periods.demand import grown
from ehgym.planning.results import design_figures, gap_of
from ehgym.planning.sizing.design import Design
from ehgym.work.run import Work


def plan_each(sites: Mapping[str, Site], settings: Settings, work: Work) -> list[Found]:
    """A worker gets the site with its data, so it needs no files."""
    found = work.each(Task.plain, {name: Task(site, settings) for name, site in sites.items()})
    return [
        (Design.from_plain(own["design"], site), own["figures"])
        for own, site in zip(found, sites.values(), strict=True)
    ]


def sweep_plans(
    key: str, hubs: Mapping[float, Hub], settings: Settings, work: Work
) -> dict[str, Any]:
    """A value that cannot be planned for gets an `error`, since the others are still of use."""
    plans, tasks = {}, {}
    for value, hub in hubs.items():
        try:
            with blamed_on(label := f"With {key} = {value:g}"):
                hub = load_hub(hub, planning={"appraisal": None})  # a sweep shows no schemes
                tasks[value] = label, Task(grown(load_site(hub)), replace(settings, point=None))
        except InputError as error:
            plans[value] = {"error": str(error)}
    found = work.within("sweep").each(
        _figures, {repr(value): task for value, task in tasks.items()}
    )
    plans |= dict(zip(tasks, found, strict=True))
    return {"key": key, "plans": [{"value": value} | plans[value] for value in hubs]}


def _figures(labelled: tuple[str, Task]) -> dict[str, Any]:
    try:
        with blamed_on(labelled[0]):
            design, own = labelled[1].design()
    except InputError as error:
        return {"error": str(error)}
    kept = {key: own[key] for key in ("interval", "retail_prices") if key in own}
    return {"gap": gap_of(design)} | design_figures(design) | kept
