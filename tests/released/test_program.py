"""A program that was written for the release gives the values that it gave there."""

import json
from pathlib import Path

import pytest

from . import program

VALUES = json.loads((Path(__file__).parent / "values.json").read_bytes())


def assert_holds(found, released, place):
    """A dictionary may have gained keys. The tolerance is that of float32 observations."""
    if isinstance(released, dict):
        for key, own in released.items():
            assert key in found, f"{place} has lost '{key}'."
            assert_holds(found[key], own, f"{place}.{key}")
    elif isinstance(released, list):
        assert len(found) == len(released), place
        for i, own in enumerate(released):
            assert_holds(found[i], own, f"{place}[{i}]")
    elif isinstance(released, float):
        assert found == pytest.approx(released, rel=2e-6, abs=1e-5, nan_ok=True), place
    else:
        assert found == released, place


@pytest.mark.parametrize("name", VALUES)
def test_the_program_gives_the_released_values(name, files):
    assert_holds(program.plain(getattr(program, name)(files)), VALUES[name], name)
