"""Plans variants of a hub side by side, as a sweep or a study does."""

from collections.abc import Mapping
from typing import Any

from ehgym.data.site import Site, load_site
from ehgym.errors import InputError, blamed_on
from ehgym.hub import Hub
from ehgym.planning.method import Found, Method, Task
from ehgym.planning.periods.demand import grown
from ehgym.planning.results import design_figures, gap_of
from ehgym.planning.sizing.design import Design
from ehgym.work.run import Work


def plan_each(sites: Mapping[str, Site], method: Method[Any], work: Work) -> list[Found]:
    """Plan the sites in parallel. Each site carries its data, so workers need no files."""
    found = work.each(Task.plain, {name: Task(site, method) for name, site in sites.items()})
    return [
        (Design.from_plain(own["design"], site), own["figures"])
        for own, site in zip(found, sites.values(), strict=True)
    ]


def sweep_plans(
    key: str, hubs: Mapping[float, Hub], method: Method[Any], work: Work
) -> dict[str, Any]:
    """Plan once for each value. One that cannot be planned gets an `error` entry instead."""
    plans, tasks = {}, {}
    for value, hub in hubs.items():
        try:
            with blamed_on(label := f"With {key} = {value:g}"):
                own, hub = method.for_sweep(hub)
                tasks[value] = label, Task(grown(load_site(hub)), own)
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
    kept = {key: own[key] for key in labelled[1].method.kept_in_sweep if key in own}
    return {"gap": gap_of(design)} | design_figures(design) | kept
