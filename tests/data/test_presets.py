"""The format-2 presets, and the site that `ehgym init` writes."""

import numpy as np
import pytest

from ehgym.data import load_site, write_preset
from ehgym.data.layout import FlowLayout
from ehgym.data.passive import passive_demand_kw
from ehgym.data.writing import write_new_site
from ehgym.eval import dispatch
from ehgym.hub import load_hub


@pytest.mark.parametrize("name", ["home", "house", "depot"])
def test_evs_stay_overnight_and_all_find_a_charger(name):
    site = load_site(name)
    (sessions,) = site.sessions.values()
    day = site.clock.steps_per_day
    assert site.hub.is_continuous and site.clock.steps == 365 * day
    assert (sessions["departure"] // day == sessions["arrival"] // day + 1).all()
    assert sessions["is_stated"].all()
    assert site.notes == ()


def test_the_household_uses_a_usual_amount_that_differs_by_day():
    daily_kwh = load_site("home").truth.load_kw.reshape(365, -1).mean(axis=1) * 24
    assert 3500 < daily_kwh.sum() < 6000
    assert 0.1 < daily_kwh.std() / daily_kwh.mean() < 0.4


def test_the_house_needs_a_usual_amount_of_heat_at_a_usual_seasonal_cop():
    site = load_site("house")
    layout, hours = FlowLayout(site.hub), site.clock.step_hours
    demand_kw = passive_demand_kw(layout, site.truth)
    heat_kw = demand_kw[layout.carriers.index("heat")]
    cop = layout.varying_gains.efficiencies(site.truth)["converter.heat_pump.outputs.heat"]
    assert 2500 < site.truth.load_kw[1].sum() * hours < 3500
    assert 8000 < heat_kw.sum() * hours < 14000
    assert 2.8 < heat_kw.sum() / (heat_kw / cop).sum() < 3.8


def test_the_depot_is_quieter_at_weekends():
    weekend = load_site("depot").sessions["vans"]["weekend"]
    assert weekend.sum() / 105 < 0.5 * (~weekend).sum() / 260


@pytest.mark.parametrize("name", ["home", "house", "depot"])
def test_a_written_preset_is_the_same_hub_and_replays(name, tmp_path):
    copy = load_site(write_preset(tmp_path, name))
    np.testing.assert_allclose(copy.truth.values, load_site(name).truth.values, atol=1e-12)
    best = dispatch(copy)
    assert best.replayed_cost == pytest.approx(best.cost, abs=1e-6)


def test_a_new_site_is_the_office_with_only_its_format_changed(tmp_path):
    new = load_hub(write_new_site(tmp_path / "new")).model_dump(exclude_unset=True)
    office = load_hub(write_preset(tmp_path / "office")).model_dump(exclude_unset=True)
    assert office["format"] == 1
    assert new == office | {"format": 2}
