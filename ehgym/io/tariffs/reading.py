"""Reads each supply's tariff, from the hub file and from any file that it names."""

from ehgym.errors import InputError, blamed_on
from ehgym.hub import Hub
from ehgym.hub.tariffs import Tariff
from ehgym.io.plain_text import read_text
from ehgym.io.tariffs.rates import Rates, with_written_rates
from ehgym.io.tariffs.urdb import unmodelled_features, urdb_rates
from ehgym.io.tariffs.urdb_records import choose_record, urdb_records


def read_tariffs(hub: Hub) -> dict[str, Rates]:
    """The rates of each supply that has a tariff."""
    rates = {}
    for name, supply in hub.supply.items():
        if supply.tariff:
            is_unpriced = (
                supply.max_export_kw != 0 and "export_price" not in supply.model_fields_set
            )
            with blamed_on(hub.label, f"supply.{name}.tariff"):
                own = _from_file(hub, supply.tariff, is_unpriced)
                rates[name] = with_written_rates(own, supply.tariff)
    return rates


def _from_file(hub: Hub, tariff: Tariff, needs_export_price: bool) -> Rates:
    if tariff.file is None:
        return Rates()
    text = read_text(hub.folder, tariff.file)
    with blamed_on(tariff.file):
        record = choose_record(urdb_records(text), tariff.label)
        features = unmodelled_features(record, needs_export_price)
        if refused := [name for name in features if name not in tariff.ignore]:
            listed = "; ".join(f"{name} ({features[name]})" for name in refused)
            names = ", ".join(f'"{name}"' for name in features)
            raise InputError(f"not modelled: {listed}. To bill without, set ignore = [{names}].")
        rates = urdb_rates(record)
    if features:
        first_tier = " Only first tiers count." * ("tiers" in features)
        rates.notes.append(f"left out as asked: {', '.join(features)}.{first_tier}")
    rates.notes = [f"{tariff.file}: {note}" for note in rates.notes]
    return rates
