"""Tariffs in the hub file."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ehgym.hub.table import Name, NonNegative, Table

Month = Annotated[int, Field(ge=1, le=12)]
Hour = Annotated[float, Field(ge=0, le=24)]
DayName = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "weekdays", "weekends"]


class When(Table):
    """Some hours of the year, on the local clock. A key that is left out does not restrict."""

    months: Annotated[list[Month], Field(min_length=1)] | None = None
    """Months from 1 to 12, each one listed."""
    days: DayName | Annotated[list[DayName], Field(min_length=1)] | None = None
    """Either "weekdays" or "weekends", or days such as ["mon", "sat"]."""
    hours: Annotated[list[Hour], Field(min_length=2, max_length=2)] | None = None
    """From and until, as in [16, 21] or [7.5, 9]. [22, 6] runs over midnight."""

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        if self.hours and self.hours[0] == self.hours[1]:
            raise ValueError("hours begin and end at once. For the whole day, leave them out")
        return self


class Period(When):
    """A price for some hours."""

    price: float
    """Price of imports, per kWh."""
    export_price: float | None = None
    """Price paid for exports, in place of the supply's."""


class DemandPeriod(When):
    """A charge on each month's peak import within some hours."""

    per_kw: NonNegative
    """Price per kW and month."""


class Tariff(Table):
    """A tariff from OpenEI's Utility Rate Database (URDB), or one written out as `periods`."""

    file: Name | None = None
    """A URDB record as JSON, relative to the hub file."""
    label: Name | None = None
    """The label or name of the record to use, where the file holds several."""
    ignore: list[Name] = Field(default_factory=list)
    """Features of the record that are not modelled, and that you accept being left out."""
    periods: list[Period] = Field(default_factory=list)
    """Time-of-use periods. The first one that covers an hour sets its price."""
    demand_charges: list[DemandPeriod] = Field(default_factory=list)
    """Demand charges. Where several cover an hour, all of them apply."""
    fixed_per_month: NonNegative = 0.0
    """A standing charge."""
    holidays: list[date] = Field(default_factory=list)
    """Dates that are billed as Sundays."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.file is None) != bool(self.periods):
            raise ValueError("give either 'file' or 'periods', and not both")
        return self
