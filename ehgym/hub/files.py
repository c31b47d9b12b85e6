"""The tables of a hub file that point at data files."""

import re
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, NaiveDatetime, field_validator

from ehgym.errors import suggest
from ehgym.hub.table import Name, NonNegative, Table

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


class SeriesFile(TableFile):
    """A column of a file with time stamps."""

    column: Name | None = None
    """Header of the column. May be left out when the file has only one column of numbers."""
    scale: float = 1.0
    """Factor on every value, after the conversion from its unit."""
    unit: Name | None = None
    """Unit of the values in the file. If left out, the header's, or else the hub's."""
    time_column: Headers | None = None
    """Header of the stamps, or of the date and the time of day. Found if left out."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks. The start, unless the file shows otherwise."""
    step_minutes: Annotated[float, Field(ge=1 / 60, le=527_040)] | None = None
    """Length of a row in a file with no stamps."""
    first_time: NaiveDatetime | None = None
    """Local time at which the first row of a file with no dates begins."""
    max_gap_hours: NonNegative = 3.0
    """Longest run of missing values that is filled."""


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


class TariffFile(Table):
    """A utility tariff."""

    file: Name
    """Path, relative to the hub file."""
