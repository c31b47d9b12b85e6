"""What a later release adds must not shut users out of their stored runs."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.lib.recfunctions import append_fields

from ehgym.data import TimeSeries, load_site
from ehgym.errors import InputError
from ehgym.folders import NextFolder, claim_folder, describe, write_record
from ehgym.hub import Hub


class LaterHub(Hub):
    water_price: float | str = 0.0


@pytest.fixture(scope="module")
def site():
    return load_site(Path(__file__).parents[1] / "cases" / "trigeneration.toml")


def in_a_later_release(site, keys=None, water_price=0.0, is_booked=False):
    """With one more key, a first role that has a row if that key is used, and a session field."""
    new = 1 if keys else 0
    values = np.vstack([np.full((new, site.clock.steps), water_price), site.truth.values])
    rows = {key: slice(own.start + new, own.stop + new) for key, own in site.truth.rows.items()}
    sessions = site.sessions["garage"]
    booked = np.full(len(sessions), is_booked)
    return replace(
        site,
        hub=LaterHub(**site.hub.model_dump(exclude_unset=True), **keys or {}),
        truth=TimeSeries(values, {"water_price": slice(0, new)} | rows),
        sessions={"garage": append_fields(sessions, "is_booked", booked, usemask=False)},
    )


def test_an_addition_that_a_hub_does_not_use_keeps_its_digest(site):
    assert describe(in_a_later_release(site)) == describe(site)


def test_an_addition_that_a_hub_uses_counts_with_its_data(site):
    keys = {"water_price": "water.csv"}
    sites = [site, in_a_later_release(site, is_booked=True)]
    sites += [in_a_later_release(site, keys, price) for price in (1.0, 2.0)]
    assert len({describe(own)["hub_sha256"] for own in sites}) == 4


def test_an_added_setting_that_is_none_goes_on_in_an_earlier_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    earlier = {"seed": 0, "environment": {"safety": 0.5}}
    folder = claim_folder(NextFolder("train"), earlier, ())
    write_record(folder, earlier, {}, finished=False)
    later = {"seed": 0, "added": None, "environment": {"safety": 0.5, "added": None}}
    assert claim_folder(NextFolder("train"), later, ()) == folder
    with pytest.raises(InputError, match="differs in: environment"):
        claim_folder(folder, later | {"environment": {"safety": 0.5, "added": 0}}, ())
