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
