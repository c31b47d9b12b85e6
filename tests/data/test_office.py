"""The default preset."""

import numpy as np
import pytest
from scipy.stats import spearmanr

from ehgym.controllers import make_controller
from ehgym.data import load_site, write_preset
from ehgym.data.arrivals import draw_sessions
from ehgym.data.clock import Clock
from ehgym.runs.run import run_episode
from ehgym.sim.simulator import Simulator

PERCENTS = [5, 25, 50, 75, 95]


def test_its_drivers_behave_as_at_the_jpl_car_park(office):
    """The figures are those of ACN-Data's weekdays, September to December 2019."""
    clock = Clock(office.hub.start, None, 3600, 24 * 7 * 200)
    log = draw_sessions(office.hub.fleet["garage"].arrivals, clock, "garage")
    weekday = ~clock.weekend[clock.step_at(log.arrival)]
    hour = (log.arrival % 86400 / 3600)[weekday]
    stay = ((log.departure - log.arrival) / 3600)[weekday]
    overstay = ((log.departure - log.stated_departure) / 3600)[weekday]
    overstay = overstay[~np.isnan(overstay)]
    assert len(hour) / 1000 == pytest.approx(64.8 * 20 / 52, rel=0.03)
    assert ((hour >= 6) & (hour < 8)).mean() == pytest.approx(0.2590 + 0.3047, abs=0.01)
    assert np.percentile(stay, PERCENTS) == pytest.approx([1.56, 4.17, 8.37, 9.73, 11.04], abs=0.15)
    energy = np.percentile(log.energy_kwh[weekday], PERCENTS)
    assert energy == pytest.approx([2.16, 6.71, 12.00, 18.46, 40.02], rel=0.04)
    assert np.percentile(overstay, PERCENTS) == pytest.approx(
        [-4.58, -0.61, 0.51, 2.39, 8.1], abs=0.5
    )
    assert (overstay < 0).mean() == pytest.approx(0.359, abs=0.04)
    assert spearmanr(hour, stay).statistic == pytest.approx(-0.657, abs=0.02)


def test_its_pv_peaks_at_noon_and_yields_what_north_carolina_does(office):
    pv = office.truth.profile[0].reshape(365, 96)
    middle = (pv.sum(axis=0) @ (np.arange(96) + 0.5) / 4) / pv.sum()
    assert middle == pytest.approx(12 + (79.95 - 75) / 15, abs=0.15)
    assert 1300 < pv.sum() / 4 < 1550


def test_every_device_is_worth_using_on_some_day(office):
    simulator, oracle = Simulator(office), make_controller("oracle")
    kw = np.concatenate([run_episode(simulator, oracle, day).kw for day in (9, 100, 199)])
    layout = simulator.layout
    assert (kw[:, layout.converters].max(axis=0) > 20).all()
    assert (kw[:, layout.stores].min(axis=0) < -20).all()
    assert kw[:, layout.chargers].min() < -1


def test_no_control_serves_every_load_all_year(office):
    simulator, uncontrolled = Simulator(office), make_controller("uncontrolled")
    unserved = [run_episode(simulator, uncontrolled, e).total("unserved_kwh") for e in range(365)]
    assert sum(unserved) == 0


def test_the_written_copy_is_the_same_hub(office, tmp_path):
    copy = load_site(write_preset(tmp_path))
    assert copy.truth.values == pytest.approx(office.truth.values, abs=1e-12)
    assert copy.sessions["garage"].tolist() == office.sessions["garage"].tolist()
