"""A tariff as tables over month, weekday and minute of the day."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from ehgym.arrays import Bools, Floats
from ehgym.errors import InputError
from ehgym.hub.description import MINUTES_PER_DAY
from ehgym.hub.tariffs import Tariff, When

SHAPE = (12, 7, MINUTES_PER_DAY)
DAY_NAMES = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
DAYS = {name: [i] for i, name in enumerate(DAY_NAMES)} | {
    "weekdays": [0, 1, 2, 3, 4],
    "weekends": [5, 6],
}


@dataclass
class Rates:
    """A tariff's rates, as tables of shape `SHAPE`.

    `export_price` is NaN wherever the tariff sets none.
    """

    price: Floats = field(default_factory=lambda: np.zeros(SHAPE))
    export_price: Floats = field(default_factory=lambda: np.full(SHAPE, np.nan))
    demand_per_kw: dict[str, Floats] = field(default_factory=dict)
    fixed_per_month: float = 0.0
    fixed_per_day: float = 0.0
    holidays: list[date] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def with_written_rates(rates: Rates, tariff: Tariff) -> Rates:
    """Add the periods and charges that the hub file itself lists to `rates`."""
    if tariff.periods:
        rates.price[:] = np.nan
    for period in reversed(tariff.periods):
        minutes = _minutes(period)
        rates.price[minutes] = period.price
        rates.export_price[minutes] = np.nan if period.export_price is None else period.export_price
    if np.isnan(rates.price).any():
        month, day, minute = np.argwhere(np.isnan(rates.price))[0]
        raise InputError(
            f"no period covers {minute // 60:02}:{minute % 60:02} on {DAY_NAMES[day]} in month "
            f"{month + 1}. End 'periods' with one for all other hours, such as {{ price = 0.15 }}."
        )
    covered = np.zeros(SHAPE, dtype=bool)
    for number, period in enumerate(tariff.periods, 1):
        if not (_minutes(period) & ~covered).any():
            raise InputError(f"earlier periods cover all of period {number}. Put it before them.")
        covered |= _minutes(period)
    for number, charge in enumerate(tariff.demand_charges, 1):
        rates.demand_per_kw[f"charge_{number}"] = np.where(_minutes(charge), charge.per_kw, 0.0)
    rates.fixed_per_month += tariff.fixed_per_month
    rates.holidays = tariff.holidays
    return rates


def _minutes(when: When) -> Bools:
    names = [when.days] if isinstance(when.days, str) else when.days or DAY_NAMES
    months = np.isin(np.arange(1, 13), when.months or np.arange(1, 13))
    days = np.isin(np.arange(7), [day for name in names for day in DAYS[name]])
    first, end = (round(60 * hour) for hour in when.hours or (0, 24))
    minute = np.arange(MINUTES_PER_DAY)
    times = (
        (minute >= first) & (minute < end) if first < end else (minute >= first) | (minute < end)
    )
    return months[:, None, None] & days[:, None] & times
