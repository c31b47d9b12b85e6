"""Reads the vehicles and trips of a charging log."""

from hashlib import blake2b
from unicodedata import normalize

import numpy as np
import pandas as pd

from ehgym.arrays import Floats

DEFAULT_CAPACITY_KWH = 60.0
DEFAULT_TARGET_SOC = 0.9


def vehicle_ids(names: list[str]) -> Floats:
    """Return a positive number for each name, or NaN for a blank. It depends on the name alone."""
    # Names that look alike are one vehicle, however their spaces and accents are encoded.
    names = [" ".join(normalize("NFKC", name).split()) for name in names]
    digests = {name: blake2b(name.encode(), digest_size=6).digest() for name in set(names)}
    return np.array([int.from_bytes(digests[name]) + 1 if name else np.nan for name in names])


def with_assumed_batteries(
    amounts: Floats, trip_kwh: Floats, vehicle: Floats, arrival: Floats
) -> Floats:
    """Fill in the battery fields that a log of trips leaves out.

    `amounts` has a row each for the energy, the capacity, and the states of charge on arrival and
    at the target. A vehicle keeps its last capacity, and is assumed to have left at its target.
    """
    energy_kwh, capacity, arrival_soc, target_soc = amounts
    target_soc = np.where(np.isnan(target_soc), DEFAULT_TARGET_SOC, target_soc)
    order = np.argsort(arrival, kind="stable")
    assumed = np.fmax(DEFAULT_CAPACITY_KWH, trip_kwh / DEFAULT_TARGET_SOC)
    rows = pd.DataFrame({"given": capacity, "assumed": assumed}).iloc[order]
    by_vehicle = rows.groupby(
        np.nan_to_num(vehicle[order], nan=-1.0) - np.isnan(vehicle[order]) * order
    )
    capacity = (
        by_vehicle["given"].ffill().fillna(by_vehicle["assumed"].cummax()).sort_index().to_numpy()
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        after_trip = (target_soc - np.nan_to_num(trip_kwh) / capacity).clip(min=0)
    arrival_soc = np.where(np.isnan(arrival_soc), after_trip, arrival_soc)
    # A row with no trip is read like one of any other log, if it gives an energy.
    is_plain = np.isnan(trip_kwh) & (np.isnan(vehicle) | ~np.isnan(energy_kwh))
    return np.where(is_plain, amounts, [energy_kwh, capacity, arrival_soc, target_soc])
