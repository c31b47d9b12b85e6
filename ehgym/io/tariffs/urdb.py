"""Reads a record of OpenEI's Utility Rate Database."""

import math
import re
from typing import Any

import numpy as np

from ehgym.arrays import Floats, Ints
from ehgym.errors import InputError
from ehgym.io.tariffs.rates import SHAPE, Rates
from ehgym.io.tariffs.urdb_records import STRUCTURES, Record

MODELLED = {
    *STRUCTURES,
    *(f"{kind}{days}schedule" for kind in ("energy", "demand") for days in ("weekday", "weekend")),
    "flatdemandmonths",
    "fueladjustmentsmonthly",
    "fixedchargefirstmeter",
    "fixedmonthlycharge",
}
# These cost nothing for one meter at unity power factor, or only say when another key applies.
HARMLESS = re.compile(
    r"fixedchargeeaaddl|demandreactivepowercharge|coincident\w*schedule|lookbackrange|lookbackmonths"
)
BILLING_WORDS = re.compile(r"charge|structure|ratchet|lookback|adjust|tax|credit|discount|fee")
MEANINGS = {
    "mincharge": "a minimum charge",
    "minmonthlycharge": "a minimum charge",
    "annualmincharge": "a minimum charge",
    "demandratchetpercentage": "a demand ratchet",
    "lookbackpercent": "a demand ratchet",
    "coincidentratestructure": "a coincident demand charge",
    "tiers": "prices that change with the amount used",
}
# Every step's net import or export is billed by itself, which URDB calls instantaneous net billing.
METERING_NOTES = {
    "net billing instantaneous": "",
    "net billing hourly": "each step is netted by itself. Set step_minutes = 60 to net by the hour",
    "net metering": "each step is netted by itself, and exports earn the export price",
    "buy all sell all": "here, generation on site serves the load first, so the bill differs",
}


def unmodelled_features(record: Record, needs_export_price: bool) -> dict[str, str]:
    """Describe, by name, the features that would change the bill and are not modelled.

    `needs_export_price` says that the supply can export and has no price for it.
    """
    names = [
        key
        for key, value in record.items()
        if key not in MODELLED
        and BILLING_WORDS.search(key)
        and not HARMLESS.fullmatch(key)
        and _has_amount(value)
    ]
    periods = [period for key in STRUCTURES for period in _periods(record, key)]
    if any(len({(_price(tier), tier.get("sell")) for tier in tiers}) > 1 for tiers in periods):
        names.append("tiers")
    features = {name: MEANINGS.get(name, "an unknown charge") for name in names}
    rule, has_sell_rate = _metering_rule(record), any("sell" in tiers[0] for tiers in periods)
    if "net metering" in rule and needs_export_price and not has_sell_rate:
        features["dgrules"] = "net metering; set the supply's 'export_price'"
    for structure, prefix in (
        ("flatdemandstructure", "flatdemand"),
        ("demandratestructure", "demandrate"),
    ):
        keys = [
            key for key in (f"{prefix}unit", f"{prefix}units", "demandunits") if record.get(key)
        ]
        if keys and _has_amount(record.get(structure)) and str(record[keys[0]]).lower() != "kw":
            features[keys[0]] = f"demand billed in {record[keys[0]]}, not in kW per month"
    return features


def urdb_rates(record: Record) -> Rates:
    """Return the rates of the record's first tiers. A price is `rate` plus `adj`."""
    rates = Rates()
    if energy := _periods(record, "energyratestructure"):
        period = _schedule(record, "energy", len(energy))
        rates.price = np.array([_price(tiers[0]) for tiers in energy])[period]
        sold = [_number(t[0], "sell") if t[0].get("sell") is not None else np.nan for t in energy]
        rates.export_price = np.array(sold)[period]
    if record.get("fueladjustmentsmonthly"):
        rates.price = rates.price + _array(record, "fueladjustmentsmonthly", (12,))[:, None, None]

    if _has_amount(flat := _periods(record, "flatdemandstructure")):
        record.setdefault("flatdemandmonths", [0] * 12 if len(flat) == 1 else None)
        months = _indices(record, "flatdemandmonths", (12,), len(flat))
        by_month = np.array([_price(tiers[0]) for tiers in flat])[months]
        rates.demand_per_kw["flat"] = np.broadcast_to(by_month[:, None, None], SHAPE)
    if _has_amount(timed := _periods(record, "demandratestructure")):
        period = _schedule(record, "demand", len(timed))
        for index, tiers in enumerate(timed):
            rates.demand_per_kw[f"period_{index}"] = _price(tiers[0]) * (period == index)
    if any(table.min() < 0 for table in rates.demand_per_kw.values()):
        raise InputError("a negative demand rate is not modelled. Set it to 0 in the file.")
    _add_fixed_charge(rates, record)

    if record.get("demandreactivepowercharge"):
        rates.notes.append(
            "demandreactivepowercharge comes to 0, as the hub has no reactive power."
        )
    if texts := [key for key in record if key.endswith(("attrs", "keyvals")) and record[key]]:
        rates.notes.append(f"{' and '.join(texts)} hold free text that is not billed. Read it.")
    if record.get("demandwindow") and rates.demand_per_kw:
        rates.notes.append(
            f"its demandwindow is {record['demandwindow']} minutes; peaks are by step."
        )
    if (rule := _metering_rule(record)) and (
        difference := METERING_NOTES.get(rule, "each step is netted by itself")
    ):
        rates.notes.append(f"its dgrules are {rule}, but {difference}.")
    return rates


def _metering_rule(record: Record) -> str:
    """Return the rule for generation on site as lower-case words, or "" if none is stated."""
    stated = record.get("dgrules") or ("net metering" if record.get("usenetmetering") else "")
    return " ".join(re.findall(r"\w+", str(stated).lower()))


def _add_fixed_charge(rates: Rates, record: Record) -> None:
    key = "fixedchargefirstmeter" if "fixedchargefirstmeter" in record else "fixedmonthlycharge"
    amount, unit = _number(record, key), str(record.get("fixedchargeunits") or "month").lower()
    if unit.endswith("day"):
        rates.fixed_per_day = amount
    elif unit.endswith(("month", "year")):
        rates.fixed_per_month = amount / 12 if unit.endswith("year") else amount
    elif amount:
        raise InputError(f"fixedchargeunits is '{unit}'. Write $/day, $/month or $/year.")


def _periods(record: Record, key: str) -> list[list[Record]]:
    periods = record.get(key) or []
    if not isinstance(periods, list) or not all(
        isinstance(tiers, list) and all(isinstance(tier, dict) for tier in tiers)
        for tiers in periods
    ):
        raise InputError(f'{key} should list each period\'s tiers, as in [[{{"rate": 0.1}}]].')
    return [tiers or [{}] for tiers in periods]


def _price(tier: Record) -> float:
    if tier.get("rate", 0) in (None, ""):
        raise InputError("a rate is empty. Fill it in, with 0 if that period is free.")
    return _number(tier, "rate") + _number(tier, "adj")


def _number(table: Record, key: str) -> float:
    try:
        if math.isfinite(number := float(table.get(key) or 0)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{key} is {table[key]!r:.40}. Write a number with a decimal point.")


def _has_amount(value: Any) -> bool:
    if isinstance(value, dict):
        return any(_has_amount(part) for key, part in value.items() if key not in ("max", "unit"))
    if isinstance(value, list):
        return any(map(_has_amount, value))
    try:
        return float(value) != 0
    except (TypeError, ValueError):
        return False


def _array(record: Record, key: str, shape: tuple[int, ...]) -> Floats:
    try:
        values = np.array(record.get(key), dtype=float)
        if values.shape == shape and np.isfinite(values).all():
            return values
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{key} should hold {' by '.join(map(str, shape))} numbers. Download it again."
    )


def _indices(record: Record, key: str, shape: tuple[int, ...], periods: int) -> Ints:
    values = _array(record, key, shape)
    if not np.isin(values, range(periods)).all():
        raise InputError(f"{key} should name periods 0 to {periods - 1}. Download it again.")
    return values.astype(np.int64)


def _schedule(record: Record, kind: str, periods: int) -> Ints:
    """Return the number of the tariff period that each minute belongs to."""
    keys = [f"{kind}{days}schedule" for days in ("weekday", "weekend")]
    if periods == 1 and not any(map(record.get, keys)):
        return np.zeros(SHAPE, dtype=np.int64)
    weekday, weekend = (_indices(record, key, (12, 24), periods) for key in keys)
    return np.stack([weekday] * 5 + [weekend] * 2, axis=1).repeat(60, axis=2)
