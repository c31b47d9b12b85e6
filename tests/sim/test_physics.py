"""Single steps and short episodes, worked out by hand."""

from datetime import datetime

import numpy as np
import pytest
from hubs import car, converter, fleet, load, make_hub, run, series, store

from ehgym.controllers import make_controller
from ehgym.env import EnergyHubEnv
from ehgym.eval import dispatch

GAS = {"gas": {"carrier": "gas", "price": 0.05}}
PV = {"pv": {"carrier": "electricity", "capacity_kw": 100, "profile": 1}}


class Stepper:
    """Takes actions by name, and shows observations and flows by name."""

    def __init__(self, hub, **settings):
        self.env = EnergyHubEnv(hub, **settings)
        self._see(self.env.reset(options={"episode": 0})[0])

    def _see(self, observation):
        values = observation * self.env.observation_scales
        self.seen = dict(zip(self.env.observation_names, values, strict=True))

    def step(self, actions=None, times=1):
        action = self.env.situation.layout.completed([])[: len(self.env.action_names)]
        for name, value in (actions or {}).items():
            action[self.env.action_names.index(name)] = value
        for _ in range(times):
            observation, self.reward, _, _, self.info = self.env.step(action)
        self._see(observation)
        return dict(zip(self.env.flow_names, self.info["flows_kw"], strict=True))


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_standing_loss_and_power_limit_do_not_depend_on_the_step(minutes):
    stores = {"leaky": store(loss_per_hour=0.1), "tight": store(c_rate=0.2)}
    hub = Stepper(make_hub(step_minutes=minutes, storage=stores))
    kw = hub.step({"storage.tight": 1}, times=60 // minutes)
    assert hub.seen["storage.leaky.soc"] == pytest.approx(0.45)
    assert hub.seen["storage.tight.soc"] == pytest.approx(0.7)
    assert kw["supply.grid"] == pytest.approx(20)


def test_each_efficiency_applies_once_and_to_its_own_device():
    battery = store(c_rate=0.2, charge_efficiency=0.9, discharge_efficiency=0.8)
    stores = {"battery": battery | {"wear_cost_per_kwh": 0.01}, "tank": store(400, "cooling")}
    units = {"chiller": converter("electricity", 500, {"cooling": 4}, balancing=True)}
    hub = Stepper(make_hub(storage=stores, converter=units, load={"power": load(50)}))
    kw = hub.step({"storage.battery": 1, "storage.tank": 0.5})
    assert (hub.seen["storage.battery.soc"], hub.seen["storage.tank.soc"]) == pytest.approx(
        (0.68, 0.75)
    )
    assert kw["supply.grid"] == pytest.approx(50 + 20 + 100 / 4)
    hub.step({"storage.battery": -1})
    assert hub.seen["storage.battery.soc"] == pytest.approx(0.68 - 0.25)
    assert hub.info["cost"] == pytest.approx(30 * 0.1 + 20 * 0.01)
    assert hub.reward == pytest.approx(-0.032)


@pytest.mark.parametrize("minutes", [15, 60, 120])
@pytest.mark.parametrize("form", ["list", "file"])
def test_series_are_in_line_with_the_clock(minutes, form, tmp_path):
    hourly = [float(hour) for hour in range(24)]
    kw = hourly if form == "list" else series(tmp_path, hourly * 2)
    start = datetime(2024, 1, 1, 6)
    hub = Stepper(make_hub(step_minutes=minutes, start=start, load={"power": load(kw)}))
    hub.step(times=120 // minutes)
    expected = 8.5 if minutes == 120 else 8
    assert hub.seen["load.power.kw"] == pytest.approx(expected)
    assert hub.seen["time.day_sin"] == pytest.approx(np.sin(2 * np.pi * 8 / 24))
    assert hub.step()["supply.grid"] == pytest.approx(expected)


def test_a_store_stops_at_its_limits_and_is_topped_up_at_the_lower_one():
    battery = store(c_rate=2, soc_min=0.2, soc_max=0.9, loss_per_hour=0.1, charge_efficiency=0.5)
    hub = Stepper(make_hub(storage={"b": battery}, load={"power": load(500)}))
    assert hub.step({"storage.b": 1})["storage.b"] == pytest.approx((90 - 45) / 0.5)
    assert hub.step({"storage.b": -1})["storage.b"] == pytest.approx(-(81 - 20))
    assert hub.step({"storage.b": -1})["storage.b"] == pytest.approx(2 / 0.5)
    assert hub.seen["storage.b.soc"] == pytest.approx(0.2)


def test_a_top_up_that_nothing_can_deliver_is_paid_for_alike_in_both_models():
    tank = store(100, "heat", soc_min=0.5, loss_per_hour=0.1)
    best = dispatch(make_hub(episode_hours=2, storage={"tank": tank}))
    assert (best.cost, best.replayed_cost) == pytest.approx((2 * 5 * 100, 2 * 5 * 100))


def test_the_end_charges_for_missing_energy_and_pays_nothing_for_extra():
    stores = {name: store(c_rate=0.1, end_shortfall_cost=3) for name in "ab"}
    hub = Stepper(make_hub(episode_hours=1, storage=stores))
    hub.step({"storage.a": -1, "storage.b": 1})
    assert hub.info["cost"] == hub.info["cost_breakdown"]["store_shortfall"] == pytest.approx(30)


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        (5, (15, 0, 0, 10, 5)),
        (25, (20, 15, 0, 10, 25)),
        (55, (20, 20, 25, 10, 55)),
        (66, (20, 20, 30, 4, 66)),
        (90, (20, 20, 30, 0, 70)),
    ],
)
def test_a_shortage_goes_to_converters_then_the_supply_then_charging_then_loads(demand, expected):
    units = {name: converter("gas", 20, {"electricity": 0.5}, balancing=True) for name in "ab"}
    supplies = GAS | {"grid": {"max_kw": 30}}
    keys = {"storage": {"s": store(c_rate=0.1)}, "load": {"l": load(demand)}}
    hub = Stepper(make_hub(supply=supplies, converter=units, **keys))
    kw = hub.step({"storage.s": 1})
    names = ("converter.a", "converter.b", "supply.grid", "storage.s", "load.l")
    assert [kw[name] for name in names] == pytest.approx(expected)
    assert hub.info["cost_breakdown"]["unserved"] == pytest.approx(10 * (demand - expected[-1]))


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        (135, (-5, 100, -10, 30)),
        (60, (-15, 35, -10, 30)),
        (19, (-15, 0, -4, 30)),
        (5, (-15, 0, 0, 20)),
    ],
)
def test_a_surplus_is_exported_then_curtailed_then_cuts_discharge_then_generation(demand, expected):
    keys = {"storage": {"s": store(c_rate=0.1)}, "load": {"l": load(demand)}, "renewable": PV}
    units = {"engine": converter("gas", 30, {"electricity": 0.5})}
    hub = Stepper(make_hub(supply=GAS | {"grid": {"max_export_kw": 15}}, converter=units, **keys))
    kw = hub.step({"storage.s": -1, "converter.engine": 1})
    names = ("supply.grid", "renewable.pv", "storage.s", "converter.engine")
    assert [kw[name] for name in names] == pytest.approx(expected)


def test_charging_behind_a_transformer_is_cut_before_another_carrier_goes_unserved():
    units = {
        "transformer": converter("electricity", 500, {"site": 1}, balancing=True),
        "chiller": converter("electricity", 500, {"cooling": 2}, balancing=True),
    }
    keys = {"storage": {"s": store(carrier="site")}, "load": {"l": load(80, "cooling")}}
    hub = Stepper(make_hub(supply={"grid": {"max_kw": 60}}, converter=units, **keys))
    kw = hub.step({"storage.s": 1})
    assert (kw["load.l"], kw["storage.s"]) == pytest.approx((80, 20))


def test_the_cheapest_load_is_shed_first():
    loads = {"dear": load(10, unserved_cost=9), "cheap": load(10, unserved_cost=2)}
    hub = Stepper(make_hub(supply={"grid": {"max_kw": 7}}, load=loads))
    assert (hub.step()["load.dear"], hub.info["cost"]) == pytest.approx((7, 0.7 + 27 + 20))


def test_balancing_converters_in_a_loop_do_not_feed_each_other():
    units = {
        "down": converter("electricity", 500, {"site": 0.8}, balancing=True),
        "up": converter("site", 500, {"electricity": 0.8}, balancing=True),
    }
    kw = Stepper(make_hub(converter=units, load={"l": load(40, "site")})).step()
    assert (kw["supply.grid"], kw["converter.up"]) == pytest.approx((50, 0))


def test_minimum_load_and_start_cost():
    engine = converter("gas", 100, {"electricity": 0.5}, min_load=0.4, start_cost=7)
    hub = Stepper(make_hub(supply=GAS, converter={"e": engine}, load={"l": load(200)}))
    outputs_and_starts = []
    for share in (0.1, 0.3, 0.9, 0.0, 0.5):
        kw = hub.step({"converter.e": 2 * share - 1})
        outputs_and_starts += [kw["converter.e"], hub.info["cost_breakdown"]["starts"]]
    assert outputs_and_starts == pytest.approx([0, 0, 40, 7, 90, 0, 0, 0, 50, 7])


def test_every_entry_of_the_full_action_has_an_effect(tmp_path):
    hub = make_hub(
        carrier={"heat": {"dump": True}},
        supply=GAS | {"grid": {"max_export_kw": 50}},
        load={"power": load(200), "heating": load(50, "heat")},
        renewable=PV,
        converter={
            "engine": converter("gas", 30, {"electricity": 0.5}),
            "backup": converter("gas", 300, {"electricity": 0.3}, balancing=True),
            "boiler": converter("gas", 300, {"heat": 0.9}, balancing=True),
        },
        storage={"battery": store()},
        fleet=fleet(tmp_path, [car(0, 5, 20)], discharge_kw=5),
    )
    decided = "supply.gas"  # it is the only source of its carrier, so the balance decides it
    for name in set(Stepper(hub, action_mode="full").env.action_names) - {decided}:
        low, high = (Stepper(hub, action_mode="full").step({name: a})[name] for a in (-0.9, 0.9))
        assert high > low + 1, name


def test_a_demand_charge_is_due_on_each_months_peak_by_its_share_of_hours(tmp_path):
    start = datetime(2024, 1, 31, 21)
    kw = series(tmp_path, [10, 40, 20, 30, 5], start=start)
    keys = {"start": start, "episode_hours": 5, "days": 5 / 24, "load": {"l": load(kw)}}
    best = dispatch(make_hub(supply={"grid": {"demand_charge": 12, "price": 0}}, **keys))
    expected = 12 * (40 * 3 / 744 + 30 * 2 / 696)
    assert (best.cost, best.replayed_cost) == pytest.approx((expected, expected))


def test_carbon_is_priced_on_imports_only():
    grid = {"co2_kg_per_kwh": 0.5, "max_export_kw": 99, "export_price": 0.02}
    keys = {"renewable": PV, "load": {"l": load([140.0, 60.0] * 12)}}
    hub = Stepper(make_hub(carbon_price_per_tonne=200, supply={"grid": grid}, **keys))
    hub.step()
    assert (hub.info["cost"], hub.info["co2_kg"]) == pytest.approx((40 * (0.1 + 0.1), 20))
    hub.step()
    assert (hub.info["cost"], hub.info["co2_kg"]) == pytest.approx((-0.8, 0))


def test_a_car_has_the_whole_steps_of_its_stay_and_pays_for_what_it_lacks(tmp_path):
    cars = fleet(tmp_path, [car(0.5, 3.9, 50)], charge_efficiency=0.8, shortfall_cost=2)
    done = run(make_hub(fleet=cars), make_controller("uncontrolled"))
    assert done.kw[:5, 0] == pytest.approx([0, 10, 10, 0, 0])
    assert done.total("car_shortfall") == pytest.approx(2 * (40 - 16))
    assert (done.total("cars"), done.total("cars_short")) == (1, 0)


@pytest.mark.parametrize(("power", "is_short"), [(0.991, 0), (0.989, 1)])
def test_a_car_is_short_when_over_a_tenth_of_a_kwh_behind_full_power(power, is_short, tmp_path):
    hub = Stepper(make_hub(fleet=fleet(tmp_path, [car(0, 1, 50)])))
    hub.step({"fleet.garage.0": power})
    assert hub.info["cars_short"] == is_short


@pytest.mark.parametrize(("arrival_soc", "delivered"), [(0.5, 15), (0.1, 0)])
def test_v2g_stops_at_the_lower_of_soc_min_and_the_arrival_level(arrival_soc, delivered, tmp_path):
    row = {"arrival": 0, "departure": 5, "capacity_kwh": 50, "target_soc": 0.9}
    cars = fleet(tmp_path, [row | {"arrival_soc": arrival_soc}], discharge_kw=99, soc_min=0.2)
    kw = Stepper(make_hub(fleet=cars, load={"l": load(99)})).step({"fleet.garage.0": -1})
    assert kw["fleet.garage.0"] == pytest.approx(-delivered)


def test_a_stay_across_an_edge_owes_each_episode_its_share(tmp_path):
    hub = make_hub(days=2, fleet=fleet(tmp_path, [car(22, 30, 16, stated_departure=26)]))
    assert [dispatch(hub, episode=e).replayed_cost for e in (0, 1)] == pytest.approx([0.4, 1.2])
    morning = run(hub, make_controller("uncontrolled"), episode=1)
    assert (morning.kw[:, 0].sum(), morning.total("cars_short")) == pytest.approx((12, 0))
