"""Reports what a tariff file from the Utility Rate Database (URDB) holds."""

import re

import numpy as np

from ehgym.io.plain_text import toml_text
from ehgym.io.records import Inspection
from ehgym.io.tariffs.urdb import unmodelled_features, urdb_rates
from ehgym.io.tariffs.urdb_records import choose_record, urdb_records

MOST_RECORDS_LISTED = 20


def looks_like_tariff(text: str) -> bool:
    """Return whether the text names one of the URDB's rate structures."""
    return bool(re.search(r'"(energyrate|demandrate|flatdemand)stru', text[:100_000], re.I))


def inspect_tariff(file: str, text: str, label: str | None) -> Inspection:
    """Describe the record called `label`, or else the first, and name the file's other records."""
    records = urdb_records(text)
    record = choose_record(records[:1] if label is None else records, label)
    rates = urdb_rates(record)
    features = unmodelled_features(record, needs_export_price=False)
    prices = np.unique(rates.price.round(8)).tolist()
    demand = {
        part: float(table.max()) for part, table in rates.demand_per_kw.items() if table.any()
    }
    facts = {"kind": "tariff", "name": str(record.get("name")), "prices_per_kwh": prices}
    facts |= {"demand_per_kw": demand, "not_modelled": features}
    facts |= {"fixed_per_month": rates.fixed_per_month, "fixed_per_day": rates.fixed_per_day}
    label_key = f", label = {toml_text(str(record.get('label')))}" * (len(records) > 1)
    listed = [other for other in records if other is not record][:MOST_RECORDS_LISTED]
    others = [f"It also holds {other.get('label')} ({other.get('name')})." for other in listed]
    return Inspection(
        facts,
        [
            f"Tariff (URDB): {record.get('name')}, {record.get('utility')}",
            f"Energy per kWh: {', '.join(f'{price:g}' for price in prices)}",
            f"Demand per kW: {', '.join(f'{v:g} ({k})' for k, v in demand.items()) or 'none'}",
            f"Fixed: {rates.fixed_per_month:g} a month, {rates.fixed_per_day:g} a day",
        ],
        hub_lines='[supply.grid]\ncarrier = "electricity"\n'
        f"tariff = {{ file = {toml_text(file)}{label_key} }}",
        notes=[*(f"Not modelled: {k} ({v})." for k, v in features.items()), *rates.notes, *others],
    )
