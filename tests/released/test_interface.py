"""Nothing that the release offered has gone. Additions are welcome, unless they are required."""

import json
from pathlib import Path

import pytest

from . import commands, names

NAMES, OUTPUTS = (
    json.loads((Path(__file__).parent / f"{name}.json").read_bytes())
    for name in ("names", "outputs")
)


def breaks(released, found):
    """Facts that have gone, and requirements that have come."""
    for subject, facts in released.items():
        present = found.get(subject, [])
        for fact in facts:
            if fact not in present and not fact.startswith("requires "):
                yield f"{subject} has lost: {fact}"
        for fact in present:
            if fact not in facts and fact.startswith("requires "):
                yield f"{subject} {fact}"


@pytest.mark.filterwarnings("ignore:raises failed")
def test_every_name_parameter_flag_and_hub_key_is_still_there(files):
    assert list(breaks(NAMES, names.names(files) | commands.flags(files))) == []


@pytest.mark.parametrize("command", OUTPUTS)
def test_a_command_still_gives_every_key_file_and_column(command, files):
    found = commands.outputs(command, files)
    assert list(breaks({command: OUTPUTS[command]}, {command: found})) == []


@pytest.mark.parametrize(
    ("changed", "is_break"),
    [
        (lambda hub, seed=0, *, out=None: None, False),
        (lambda hub="office", seed=0, more=1, *, out=None, jobs=1: None, False),
        (lambda site, seed=0, *, out=None: None, True),
        (lambda hub, more=1, seed=0, *, out=None: None, True),
        (lambda hub, *, seed=0, out=None: None, True),
        (lambda hub, seed=1, *, out=None: None, True),
        (lambda hub, seed=0: None, True),
        (lambda hub, seed=0, *, out=None, jobs: None, True),
    ],
)
def test_the_list_tells_a_break_from_an_addition(changed, is_break):
    released = names.parameters(lambda hub, seed=0, *, out=None: None)
    assert any(breaks({"f": released}, {"f": names.parameters(changed)})) == is_break
