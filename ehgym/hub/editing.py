"""Changes single numbers of a hub."""

from collections.abc import Mapping, Sequence
from typing import Any

from ehgym.errors import InputError, suggest
from ehgym.hub.description import Hub
from ehgym.hub.loading import checked


def with_keys(hub: Hub, changes: Mapping[str, Mapping[str, Any]]) -> Hub:
    """Return the hub with some keys of some components replaced. The result is not validated."""
    tables = {
        table: dict(getattr(hub, table)) for table in {name.partition(".")[0] for name in changes}
    }
    for component, keys in changes.items():
        table, _, name = component.partition(".")
        tables[table][name] = tables[table][name].model_copy(update=keys)
    return hub.model_copy(update=tables)


def with_capacities(hub: Hub, capacities: Mapping[str, float]) -> Hub:
    """Return the hub as it would be built with the given capacities."""
    devices = hub.devices
    return with_keys(hub, {n: {devices[n].CAPACITY_KEY: float(v)} for n, v in capacities.items()})


def present_capacities(hub: Hub) -> dict[str, float]:
    """Return the capacity that the hub file gives each device with a `size`."""
    devices = hub.devices
    return {n: getattr(devices[n], devices[n].CAPACITY_KEY) for n in hub.primitives.sized}


def with_prices(hub: Hub, prices: Mapping[str, Sequence[float]]) -> Hub:
    """Return the hub with new daily retail prices for some demand response programmes."""
    return with_keys(hub, {f"response.{n}": {"price": list(day)} for n, day in prices.items()})


def with_number(hub: Hub, key: str, value: float) -> Hub:
    """Return the hub with a new number at a dotted key, such as "storage.battery.size.cost"."""
    keys = hub.model_dump(exclude_unset=True)
    place: Any = keys
    known: Any = hub.model_dump()
    rest = key
    while True:
        names = [str(i) for i in range(len(known))] if isinstance(known, list) else list(known)
        # Users' names may hold dots.
        fitting = [name for name in names if rest == name or rest.startswith(f"{name}.")]
        if not fitting:
            raise InputError(
                f"{hub.label} has no '{key}'. {suggest(rest.partition('.')[0], names)}"
            )
        name = max(fitting, key=len)
        index: Any = int(name) if isinstance(known, list) else name
        rest = rest[len(name) + 1 :]
        if not rest:
            break
        if not isinstance(known[index], dict | list):
            raise InputError(f"{hub.label} has no '{key}', since '{name}' is no table.")
        known = known[index]
        place = place[index] if isinstance(place, list) else place.setdefault(index, known)
    if isinstance(known[index], bool) or not isinstance(known[index], int | float | None):
        raise InputError(f"'{key}' is not a number in {hub.label}. For a file, sweep its 'scale'.")
    place[index] = int(value) if float(value).is_integer() else value
    changed = checked(Hub, keys, hub.label)
    changed._path = hub._path
    return changed
