"""Adds the keys of single features to a `random_hub`."""

import numpy as np
from hubs import START, fleet

from ehgym.hub import load_hub


def with_stores(hub, rng):
    """Give the stores powers of their own, a reserve, ageing, and no grid charging."""
    has_renewable, stores = {own.carrier for own in hub.renewable.values()}, {}
    for name, own in hub.storage.items():
        options = {
            "charge_kw": own.capacity_kwh * rng.uniform(0.3, 1),
            "discharge_kw": own.capacity_kwh * rng.uniform(0.1, 1),
            "soc_min": (own.soc_max * rng.random(12) * (rng.random(12) < 0.6)).tolist(),
            "grid_charging": own.carrier not in has_renewable,
            "ageing": {"replacement_cost_per_kwh": rng.uniform(50, 500), "segments": 4},
        }
        stores[name] = {key: value for key, value in options.items() if rng.random() < 0.65}
    return load_hub(hub, storage=stores)


def with_tasks(hub, rng):
    """Add two tasks whose windows are a few steps long, and so may cross an episode's edges."""
    tasks, day = {}, round(24 / hub.step_hours)
    for name in ("first", "second"):
        length = int(rng.choice([3, 5, 8, day]))
        opens = int(rng.integers(0, min(day, 24)))
        steps = rng.integers(1, min(length, 5) + 1) - rng.choice([0, 0.25, 0.6])
        hours = [0, 24] if length == day else [opens, (opens + length) % day]
        tasks[name] = {
            "carrier": str(
                rng.choice(["electricity", *(load.carrier for load in hub.load.values())])
            ),
            "kw": rng.uniform(5, 60),
            "run_hours": steps * hub.step_hours,
            "hours": hours if length == day else [step * hub.step_hours for step in hours],
            "interruptible": bool(rng.random() < 0.5),
            "missed_cost": rng.choice([0.15, 10.0]),
        }
    return load_hub(hub, task=tasks)


def with_varying_gains(hub, rng):
    """Gives most outputs a series or a COP, and a converter's third carrier a role as co-input."""

    def day(low, high):
        return rng.uniform(low, high, 24).round(3).tolist()

    def efficiency(is_rated):
        if rng.random() < 0.25:
            mode = str(rng.choice(["heating", "cooling"]))
            return {"mode": mode, "outdoor_c": day(-10, 40), "supply_c": day(5, 50), "max_cop": 3}
        return day(0.2, 1.5) if is_rated else [max(value, 0) for value in day(-0.5, 1.5)]

    changes = {}
    for name, unit in hub.converter.items():
        spare = sorted({"electricity", "heat", "gas"} - {unit.input, *unit.outputs})
        varying = [carrier for carrier in unit.outputs if rng.random() < 0.7]
        changes[name] = {
            "outputs": {
                carrier: efficiency(unit.rated_on in (carrier, None)) for carrier in varying
            },
            "co_inputs": {carrier: rng.uniform(0.05, 0.6) for carrier in spare},
        }
    return load_hub(hub, converter=changes)


def with_connections(hub, rng):
    """Let the supplies' limits change with time, and balancing converters pass on a surplus."""

    def limit(most_kw):
        return (rng.uniform(0, most_kw, 24) * (rng.random(24) < 0.85)).round(3).tolist()

    return load_hub(
        hub,
        supply={name: {"max_kw": limit(150), "max_export_kw": limit(60)} for name in hub.supply},
        converter={name: {"passes_surplus": own.balancing} for name, own in hub.converter.items()},
    )


def with_charger_limits(hub, rng):
    """Every fleet gets a circuit, and most get a minimum or a taper."""
    limits = {
        name: {
            "max_kw": (own.charge_kw * rng.uniform(1, 2, 24) * (rng.random(24) < 0.9)).tolist(),
            "min_charge_kw": own.charge_kw * rng.choice([0, 0.3, 0.6, 1]),
            "taper_from_soc": rng.choice([0.3, 0.8, 1.0]),
        }
        for name, own in hub.fleet.items()
    }
    return load_hub(hub, fleet=limits)


def with_trips(hub, rng, folder):
    """Replace the garage's log by two vehicles that stop again and again, for a few steps each."""
    cars, first_hour = [], (hub.start - START).total_seconds() / 3600
    for vehicle in ("a", "b"):
        hours = first_hour + hub.step_hours * np.cumsum(rng.integers(1, 6, (15, 2))).reshape(-1, 2)
        battery = {"vehicle": vehicle, "capacity_kwh": rng.uniform(20, 60)}
        cars += [
            {"arrival": arrival, "departure": departure, "trip_kwh": rng.uniform(0, 25)}
            | {"target_soc": rng.uniform(0.3, 1), **battery}
            for arrival, departure in hours
        ]
    return load_hub(hub, fleet={"garage": {"sessions": fleet(folder, cars)["garage"]["sessions"]}})


def with_flexibility_limits(hub, rng):
    """Give the converters ramps and minimum times, and let some of them fail."""
    hours = hub.step_hours * rng.integers(0, 5, (len(hub.converter), 2))
    limits = {
        name: {"min_up_hours": up, "min_down_hours": down}
        | {"ramp_kw_per_hour": rng.uniform(5, 60) / hub.step_hours}
        | ({"failure": {"mttf_hours": 3, "mttr_hours": 0.5}} if rng.random() < 0.3 else {})
        for name, (up, down) in zip(hub.converter, hours.tolist(), strict=True)
    }
    return load_hub(hub, converter=limits)


def with_zone(hub, rng):
    """Add a building that the hub's heat warms and its electricity cools."""
    low = rng.uniform(15, 21, 24)
    zone = {
        "heating": "heat",
        "cooling": "electricity",
        "capacity_kwh_per_k": rng.uniform(2, 20),
        "loss_kw_per_k": rng.uniform(0.2, 2),
        "outdoor_c": rng.uniform(-10, 40, 8).tolist(),
        "min_c": low.tolist(),
        "max_c": (low + rng.uniform(0, 4, 24)).tolist(),
        "discomfort_cost": rng.uniform(0, 3),
    }
    return load_hub(hub, zone={"house": zone})


def with_everything(hub, rng):
    """Add the keys of every feature above that needs no file."""
    for add in (
        with_stores,
        with_tasks,
        with_varying_gains,
        with_connections,
        with_charger_limits,
        with_flexibility_limits,
        with_zone,
    ):
        hub = add(hub, rng)
    return hub
