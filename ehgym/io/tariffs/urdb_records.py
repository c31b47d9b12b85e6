"""Finds the records in a file from OpenEI's Utility Rate Database (URDB)."""

import json
import re
from typing import Any

from ehgym.errors import InputError
from ehgym.hub.nesting import refuse_deep_nesting, too_deep

Record = dict[str, Any]

STRUCTURES = ("energyratestructure", "demandratestructure", "flatdemandstructure")
# The bulk download's keys, in lower case, that the API calls something else.
API_KEYS = {
    "_id": "label",
    "ratename": "name",
    "utilityname": "utility",
    "demandreactpwrcharge": "demandreactivepowercharge",
}
# The bulk download is MongoDB's JSON, which wraps a value as in {"$oid": "539f..."}.
_WRAPPER = re.compile(r"\$oid|\$number\w+|.*tiers")
_SPACE = re.compile(r"\s*")
_MOST_LISTED = 10


def urdb_records(text: str) -> list[Record]:
    """Return the records in JSON or JSON Lines, with the API's keys. The list may be empty."""
    decoder, position, records = json.JSONDecoder(object_hook=_with_api_keys), 0, []
    while (space := _SPACE.match(text, position)) and space.end() < len(text):
        try:
            content, position = decoder.raw_decode(text, space.end())
        except ValueError:
            return []
        except RecursionError:
            raise too_deep("it") from None
        if isinstance(content, dict):
            content = content.get("items", content.get("urdb_response", content))
        records += content if isinstance(content, list) else [content]
    return [r for r in records if isinstance(r, dict) and not r.keys().isdisjoint(STRUCTURES)]


def _with_api_keys(table: Record) -> Any:
    """The bulk download spells keys such as `energyRateStrux`, and wraps tiers and identifiers."""
    table = {re.sub("sched$", "schedule", key.lower().strip()): v for key, v in table.items()}
    table = {key.replace("strux", "structure"): value for key, value in table.items()}
    for bulk_key, api_key in API_KEYS.items():
        if bulk_key in table and not table.get(api_key):
            table[api_key] = table.pop(bulk_key)
    keys = list(table)
    return table[keys[0]] if len(keys) == 1 and _WRAPPER.fullmatch(keys[0]) else table


def choose_record(records: list[Record], label: str | None) -> Record:
    """Return the only record, or the one with this label or name."""
    if not records:
        raise InputError(
            "it is not JSON with a URDB record. Download the rate from OpenEI as JSON."
        )
    chosen = [r for r in records if label in (None, r.get("label"), r.get("name"))]
    listed = (chosen or records)[:_MOST_LISTED]
    for record in listed:
        refuse_deep_nesting(record, "it")
    if len(chosen) != 1:
        known = ", ".join(f"{r.get('label')} ({r.get('name')})" for r in listed)
        raise InputError(f"{len(chosen)} of its records fit. Set 'label' to one of: {known}.")
    return chosen[0]
