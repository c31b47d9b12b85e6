"""Small hubs for tests: written by hand, or drawn at random."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from ehgym.data import load_site
from ehgym.hub import Hub, load_hub
from ehgym.runs.run import run_episode
from ehgym.sim.simulator import Simulator

CASES = Path(__file__).parent / "cases"
START = datetime(2024, 1, 1)  # a Monday
GRID = {"grid": {"carrier": "electricity", "price": 0.1}}


def make_hub(**keys):
    """One hourly day on a grid at 0.1 per kWh, with `keys` merged in."""
    days = {} if "days" in keys else {"days": 1}
    return load_hub(Hub(format=1, start=START, supply=GRID), **days, **keys)


def load(kw, carrier="electricity", **keys):
    return {"carrier": carrier, "kw": kw, **keys}


def store(capacity_kwh=100, carrier="electricity", **keys):
    return {"carrier": carrier, "capacity_kwh": capacity_kwh, **keys}


def converter(source, capacity_kw, outputs, **keys):
    return {"input": source, "outputs": outputs, "capacity_kw": capacity_kw, **keys}


def response(load, substitute, price, **keys):
    """Wang's users."""
    return {
        "load": load,
        "substitute": substitute,
        "price": np.ravel(price).tolist(),
        "base_price": 0.8,
        "substitute_price": 0.7,
        "shiftable_share": 0.2,
        "fungible_share": 0.4,
        "own_elasticity": [-2, -1.45],
        "cross_elasticity": [0.06, 0.08],
        "fungible_elasticity": [-1.6, -1],
    } | keys


def at(hours):
    return START + timedelta(hours=hours)


def fleet(folder, cars, **keys):
    """`cars` are rows of a session log, with their times in hours after START."""
    table = pd.DataFrame(cars)
    for column in table.columns.intersection(["arrival", "departure", "stated_departure"]):
        table[column] = (START + pd.to_timedelta(table[column], unit="h")).dt.round("s")
    path = folder / f"sessions-{len(list(folder.iterdir()))}.csv"
    table.to_csv(path, index=False, date_format="%Y-%m-%d %H:%M:%S")
    defaults = {"carrier": "electricity", "chargers": 1, "charge_kw": 10}
    return {"garage": defaults | keys | {"sessions": {"file": str(path)}}}


def car(arrival, departure, energy_kwh, **keys):
    return {"arrival": arrival, "departure": departure, "energy_kwh": energy_kwh, **keys}


def series(folder, values, minutes=60, start=START):
    path = folder / f"series-{len(list(folder.iterdir()))}.csv"
    times = pd.date_range(start, periods=len(values), freq=f"{minutes}min")
    pd.DataFrame({"time": times, "value": values}).to_csv(path, index=False)
    return {"file": str(path), "column": "value"}


def run(hub, controller, episode=0):
    return run_episode(Simulator(load_site(hub)), controller, episode)


def random_hub(seed, step_minutes, folder, switched=True, **changes):
    """Any wiring of three carriers, loops included, with tight limits and negative prices."""
    rng, shapes = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    carriers = ["electricity", "heat", "gas"]

    def number(low, high):
        return round(float(rng.uniform(low, high)), 3)

    def maybe(low, high, chance=0.5):
        return number(low, high) if rng.random() < chance else 0.0

    def day(low, high):
        return [number(low, high) for _ in range(rng.choice([24, 48, 96]))]

    def supply(carrier):
        limit = {"max_kw": number(20, 150)} if rng.random() < 0.7 else {}
        if limit and seed % 3 == 1:
            spreads = {"shortage_price": day(0, 0.6), "surplus_price": day(-0.2, 0.2)}
            market = spreads if seed % 2 else {"real_time_price": day(-0.1, 0.5)}
            limit |= {"export_price": 0, "market": market | {"imbalance_fee": maybe(0, 0.05)}}
        return {
            "carrier": carrier,
            "price": day(-0.1, 0.4),
            "export_price": day(-0.1, 0.2),
            "max_export_kw": maybe(0, 60),
            "co2_kg_per_kwh": day(0, 0.8),
            "demand_charge": maybe(5, 50),
        } | limit

    def any_converter():
        source, *others = rng.permutation(carriers).tolist()
        outputs = {name: number(0.2, 1.5) for name in others[: rng.integers(1, 3)]}
        return (
            converter(source, number(10, 120), outputs)
            | {
                "rated_on": others[0],
                "min_load": maybe(0.1, 0.8, 0.4) * switched,
                "start_cost": maybe(0, 3, 0.4) * switched,
                "om_cost_per_kwh": maybe(0, 0.05),
                "balancing": bool(rng.random() < 0.5),
            }
            | any_curves(1 / outputs[others[0]])
        )

    def any_curves(full_load_input):
        """Convex or not. They have a stream of their own, so they change nothing else in a hub."""
        if not (switched and seed % 4 == 2):
            return {}
        inputs = np.cumsum(shapes.uniform(0.1, 1, 3) * [shapes.integers(2), 1, 1])
        inputs *= 10 * full_load_input / inputs[-1]
        a, b, c = shapes.uniform([-2e-4, 0.02, 0], [4e-4, 0.05, 1]) * [1, 1, shapes.integers(2)]
        return {
            "input_curve": {"kw": [0, shapes.uniform(2, 8), 10], "values": inputs.tolist()},
            "cost_curve": {"a": a, "b": b, "c": c, "capacity_kw": 50, "pieces": 2},
        }

    def level_keys():
        return {
            "carrier": str(rng.choice(carriers[:2])),
            "charge_efficiency": min(number(0.7, 1.1), 1.0),
            "discharge_efficiency": min(number(0.7, 1.1), 1.0),
            "soc_min": maybe(0, 0.4),
            "wear_cost_per_kwh": maybe(0, 0.05),
        }

    def any_store():
        soc = {"soc_initial": number(0.4, 0.7), "soc_max": number(0.7, 1)}
        rates = {"c_rate": number(0.2, 2), "loss_per_hour": maybe(0, 0.1)}
        return store(number(5, 80), **level_keys(), **soc, **rates, end_shortfall_cost=maybe(0, 1))

    hours = {5: 1, 15: 3, 60: 10}[step_minutes]
    cars = [
        {
            "arrival": (arrival := number(-0.5, 2) * hours),
            "departure": arrival + number(0.1, 1.2) * hours,
            "stated_departure": arrival + number(0.1, 1.2) * hours,
            "capacity_kwh": number(20, 80),
            "arrival_soc": number(0, 0.8),
            "target_soc": number(0.5, 1),
        }
        for _ in range(10)
    ]
    chargers = {"chargers": 3, "discharge_kw": maybe(3, 20), "shortfall_cost": number(0, 2)}
    keys = {
        "start": datetime(2024, 1, 1) - timedelta(hours=hours // 2),  # crosses a month's end
        "step_minutes": step_minutes,
        "episode_hours": hours,
        "carbon_price_per_tonne": maybe(0, 200),
        "carrier": {name: {"dump": bool(rng.random() < 0.3)} for name in carriers},
        "supply": {"grid": supply("electricity"), "gas": supply("gas")},
        "load": {
            f"load{i}": load(day(0, 70), carriers[i % 2], unserved_cost=number(0.2, 5))
            for i in range(3)
        },
        "renewable": {
            "sun": {"carrier": str(rng.choice(carriers)), "capacity_kw": 90, "profile": day(0, 1)}
        },
        "converter": {f"unit{i}": any_converter() for i in range(rng.integers(1, 6))},
        "storage": {f"store{i}": any_store() for i in range(rng.integers(0, 3))},
        "fleet": fleet(folder, cars, **level_keys(), **chargers),
    }
    if seed % 4 == 3:
        keys["renewable"]["sun"]["om_cost_per_kwh"] = shapes.uniform(0, 0.1)
        keys["response"] = {"users": response("load0", "load1", shapes.uniform(0.1, 1.5, 24))}
    return load_hub(make_hub(**keys), **changes)


NIGHT_TARIFF = [0.08] * 6 + [0.3] * 18


def continuous(days=28, price=NIGHT_TARIFF, **keys):
    """A format-2 hub on a night tariff. Its fourth week is the test week."""
    return load_hub(make_hub(format=2, days=days, supply={"grid": {"price": price}}), **keys)


def vans(stays, cars=10, need_kwh=30, **keys):
    """A depot's fleet, whose vans come and go at the hours in `stays` with equal chances."""
    patterns = [
        {"probability": 1 / len(stays), "arrival_hour": arrival, "departure_hour": departure}
        | {"arrival_soc": 0.9 - need_kwh / 75, "target_soc": 0.9}
        for arrival, departure in stays
    ]
    driving = {"cars": cars, "capacity_kwh": 75, "patterns": patterns}
    chargers = {"carrier": "electricity", "chargers": cars, "charge_kw": 11, "driving": driving}
    return {"vans": chargers | keys}


def repeating_hub(seed, shift_hours=0):
    """A random format-2 hub whose days are alike, with all of its day moved by `shift_hours`."""
    rng = np.random.default_rng(seed)

    def day(low, high):
        values = np.repeat(rng.uniform(low, high, 8), 3).round(3)
        return np.roll(values, shift_hours).tolist()

    def stay():
        arrival = (rng.integers(24) + shift_hours) % 24
        return [(int(arrival), int(arrival + rng.integers(4, 20)))]

    lossy = {"charge_efficiency": 0.95, "discharge_efficiency": 0.9, "wear_cost_per_kwh": 0.01}
    engine = {"rated_on": "electricity", "min_load": 0.4, "start_cost": rng.uniform(0, 20)}
    grid = {"export_price": 0.02, "max_export_kw": 30, "max_kw": rng.uniform(90, 200)}
    return continuous(
        price=day(0.05, 0.4),
        carrier={"heat": {"dump": True}},
        supply={"grid": grid, "gas": {"carrier": "gas", "price": rng.uniform(0.04, 0.09)}},
        load={"power": load(day(10, 60)), "heating": load(day(5, 40), "heat")},
        renewable={"pv": {"carrier": "electricity", "capacity_kw": 50, "profile": day(0, 1)}},
        converter={
            "boiler": converter("gas", 100, {"heat": 0.9}, balancing=True),
            "engine": converter(
                "gas", 40 * (seed % 2), {"electricity": 0.35, "heat": 0.45}, **engine
            ),
        },
        storage={
            "battery": store(rng.uniform(20, 400), c_rate=rng.uniform(0.1, 1), **lossy),
            "tank": store(rng.uniform(20, 200), "heat", loss_per_hour=0.005),
        },
        fleet={
            name: vans(stay(), 3, rng.uniform(5, 40), discharge_kw=v2g_kw, **lossy)["vans"]
            for name, v2g_kw in (("vans", 0), ("cars", 7))
        },
    )
