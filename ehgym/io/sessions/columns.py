"""Finds the columns of a charging log by their usual names."""

import re

from ehgym.hub.files import SessionFile
from ehgym.io.tables.cells import BLANK, DATE, DATETIME, NUMBER, TEXT, TIME
from ehgym.io.tables.table import Table, bare_name

BATTERY_FIELDS = ("capacity_kwh", "arrival_soc", "target_soc")

_OF = "(?:session|transaction|charge|charging|connection|ev|car|vehicle|actual|utc|local)*"
_WHEN = "(?:date|time|stamp|at|on|ts|utc|local)*"
_LEAVING = "(?:departure|depart|leave|end|disconnect|unplug|plugout)"
_KWH = "(?:in)?(?:[km]?wh)?"
_SOC = "(?:soc|stateofcharge)"
_SHARE = "(?:pct|percent)?"

# Within a field, an earlier name wins. Plug-in times come before charging times, because an EV is
# plugged in for longer than it charges.
_TIME_NAMES = {
    "arrival": (
        "arrival|arrived?|arr|ankunft",
        "(?:start)?plug(?:ged)?in|connect(?:ion|ed)?(?:start)?|checkin|entry",
        "start(?:ed|zeit)?|begin|(?:lade)?beginn|from",
        "created",
    ),
    "departure": (
        "departure|depart(?:ed)?|dep|leave|left|abfahrt",
        "(?:end)?plug(?:ged)?out|unplug(?:ged)?|disconnect(?:ion|ed)?|connectionend|checkout|exit",
        "end(?:ed|e|zeit)?|ladeende|stop(?:ped)?|finish(?:ed)?|to|until",
    ),
    "stated_departure": (
        f"(?:user(?:inputs)?)?(?:stated|estimated|requested|expected|planned|declared|scheduled){_LEAVING}",
    ),
}
_AMOUNT_NAMES = {
    "energy_kwh": (
        f"(?:energy|el|energie)?{_KWH}",
        f"(?:total)?(?:energy|kwh)?(?:delivered|charged|consumed|supplied|dispensed|total|used)"
        f"(?:energy)?{_KWH}",
        f"(?:total|session|charge|charging)(?:energy{_KWH}|[km]?wh)|(?:consum(?:ption)?|usage){_KWH}",
        f"(?:geladene)?(?:energiemenge|lademenge|energie|verbrauch){_KWH}|volume{_KWH}",
        f"(?:energy|kwh)?(?:requested|required|needed|need|demand)(?:energy)?{_KWH}",
    ),
    "capacity_kwh": (f"(?:ev|car|vehicle)?(?:battery(?:capacity|size)?|capacity){_KWH}",),
    "arrival_soc": (
        f"(?:(?:arrival|initial|start|starting){_SOC}|{_SOC}(?:at|on)?"
        f"(?:arrival|arr|initial|init|start|in)){_SHARE}",
    ),
    "target_soc": (
        f"(?:(?:target|desired|requested|required){_SOC}|{_SOC}(?:target|desired)){_SHARE}",
        f"(?:(?:departure|final|end|ending){_SOC}|{_SOC}(?:at|on)?"
        f"(?:departure|dep|final|end|out)){_SHARE}",
    ),
    "trip_kwh": (f"trip(?:energy|consumption){_KWH}|trip(?:in)?[km]?wh",),
    "vehicle": ("(?:vehicle|ev|car|van|bus|truck)(?:name|id|no|number)?|vin",),
    "duration": (
        "(?:total|session|connection|connected|parking|plugin)?(?:duration|dwell|stay)(?:time)?"
        "(?:h|hrs|hours|min|mins|minutes|s|sec|seconds|hhmmss|hhmm)?",
    ),
}
_LABEL = "(?:name|id|no|number|code|ref)?"
_PLACE_NAMES = {
    "site": (
        f"(?:charging)?site{_LABEL}",
        f"(?:location|garage|carpark|facility|standort){_LABEL}",
    ),
    "station": (
        f"(?:charging|charge)?station{_LABEL}",
        f"(?:charg(?:e|ing)(?:point|box)|charger|cp|evse|ladepunkt|ladestation){_LABEL}",
    ),
}


def find_session_columns(table: Table, spec: SessionFile) -> dict[str, list[int]]:
    """Return the columns of each field. A field has two if its date and time of day are apart."""
    found = {
        field: [
            table.find(h, f"columns.{field}")
            for h in ([given] if isinstance(given, str) else given)
        ]
        for field, given in spec.columns.items()
    }
    taken = {column for columns in found.values() for column in columns}
    names = {i: bare_name(header) for i, header in enumerate(table.headers) if i not in taken}
    for field, stems in _TIME_NAMES.items():
        patterns = [f"{_OF}{_WHEN}(?:of)?(?:{stem}){_WHEN}" for stem in stems]
        if field not in found and (columns := _time_columns(table, _matching(names, patterns))):
            found[field] = columns
    for field, amounts in _AMOUNT_NAMES.items():
        matching = sorted(_matching(names, amounts), key=lambda i: table.kinds[i] == BLANK)
        if field not in found and matching:
            found[field] = matching[:1]

    arrival = found.get("arrival", [])
    if len(arrival) == 1 and table.kinds[arrival[0]] == TIME:
        dates = [i for i in names if table.kinds[i] in (DATE, DATETIME)]
        found["arrival"] = _matching({i: names[i] for i in dates}, [f"{_OF}(?:date|day|datum)"])[:1]
        found["arrival"] += arrival
    if "departure" in found and "duration" not in spec.columns:
        found.pop("duration", None)
    _require(table, found, "arrival")
    _require(table, found, "departure", unless="duration")
    needs_trips = "trip_kwh" in spec.columns or not found.keys() & {"energy_kwh", "arrival_soc"}
    if needs_trips and "trip_kwh" in found:
        _require(table, found, "vehicle")
    if "trip_kwh" in found and "vehicle" in found:
        return found
    found = {field: found[field] for field in found if field not in ("vehicle", "trip_kwh")}
    if lacking := [field for field in BATTERY_FIELDS if field not in found]:
        wanted = "energy_kwh" if len(lacking) == len(BATTERY_FIELDS) else lacking[0]
        _require(table, found, wanted, unless="energy_kwh")
        found = {field: found[field] for field in found if field not in BATTERY_FIELDS}
    return found


def find_place_columns(table: Table, place: str) -> list[int]:
    """The columns that name a session's "site" or "station", the likeliest first."""
    names = dict(enumerate(map(bare_name, table.headers)))
    return [i for i in _matching(names, _PLACE_NAMES[place]) if any(table.cells(i))]


def find_zone_column(table: Table, field: str) -> int | None:
    """A column such as "Start Time Zone", or else one "Time Zone" for all fields."""
    names = dict(enumerate(map(bare_name, table.headers)))
    patterns = [f"{_OF}(?:{stem}){_WHEN}(?:zone|tz)" for stem in _TIME_NAMES[field]]
    return next(iter(_matching(names, [*patterns, "timezone|tz"])), None)


def _matching(names: dict[int, str], patterns: list[str] | tuple[str, ...]) -> list[int]:
    return [i for p in patterns for i, name in names.items() if name and re.fullmatch(p, name)]


def _time_columns(table: Table, candidates: list[int]) -> list[int]:
    """Choose time columns by content: a "start time" may be a stamp, a time of day or an hour."""
    first = {table.kinds[i]: i for i in reversed(candidates)}
    if DATETIME in first and TIME not in first:
        return [first[DATETIME]]
    if TIME in first:
        dates = [first[kind] for kind in (DATE, DATETIME) if kind in first]
        return [*dates[:1], first[TIME]]
    return [first[kind] for kind in (DATE, NUMBER, TEXT, BLANK) if kind in first][:1]


def _require(table: Table, found: dict[str, list[int]], field: str, unless: str = "") -> None:
    if field not in found and unless not in found:
        raise table.error(
            f"no column is recognised as {field}. Name it with "
            f'columns = {{ {field} = "..." }}, choosing from {table.listed()}.'
        )
