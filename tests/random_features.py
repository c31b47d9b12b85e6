"""Adds the keys of single features to a `random_hub`."""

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
