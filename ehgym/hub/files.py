"""The tables of a hub file that point at data files."""

import re
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from ehgym.errors import suggest
from ehgym.hub.table import Name, Table

FIXED_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?")
SESSION_FIELDS = (
    "arrival",
    "departure",
    "duration",
    "stated_departure",
    "energy_kwh",
    "capacity_kwh",
    "arrival_soc",
    "target_soc",
)

Headers = Name | Annotated[list[Name], Field(min_length=1, max_length=2)]


class TableFile(Table):
    """A file of rows and columns. Only `file` is needed, unless the file is ambiguous."""

    file: Name
    """Path, relative to the hub file."""
    encoding: Name | None = None
    """Code page, such as "cp1251", of a file that is neither Unicode nor Western European."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where numbers such as 1,234 leave it open."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Order of day, month and year, where dates such as 03/04/2024 leave it open."""
    timezone: Name | None = None
    """Zone of stamps with no offset, if not the hub's: "UTC", "UTC-07:00" or an IANA name."""

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str | None) -> str | None:
        try:
            if name is not None and not FIXED_OFFSET.fullmatch(name):
                ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(
                f"unknown zone '{name}'. Write 'UTC', 'UTC-07:00' or a name like 'Europe/Paris'"
            ) from None
        return name


class SessionFile(TableFile):
    """A log with one charging session per row."""

    columns: dict[str, Headers] = Field(default_factory=dict)
    """Headers that are not recognised, by field: `{ arrival = "In", energy_kwh = "Sold" }`."""
    unit: Name | None = None
    """Unit of the energy column. If left out, the header's, or else kWh."""

    @field_validator("columns")
    @classmethod
    def _check_fields(cls, columns: dict[str, Headers]) -> dict[str, Headers]:
        for name in columns:
            if name not in SESSION_FIELDS:
                raise ValueError(f"unknown field '{name}'. {suggest(name, SESSION_FIELDS)}")
        return columns
