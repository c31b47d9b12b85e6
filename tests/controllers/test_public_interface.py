"""The shipped controllers use only what a user's controller can use."""

import ast
from pathlib import Path

import numpy as np
import pytest
from hubs import car, fleet, make_hub

import ehgym.controllers
from ehgym import InputError
from ehgym.env import EnergyHubEnv


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def private_uses(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and is_private(node.attr):
            if ast.unparse(node.value) not in ("self", "cls", "super()"):
                yield ast.unparse(node)
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names if is_private(alias.name))
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            name = node.args[1]
            if isinstance(name, ast.Constant) and is_private(name.value):
                yield name.value


def test_no_controller_uses_a_private_member_of_anything_else():
    files = list(Path(ehgym.controllers.__file__).parent.rglob("*.py"))
    found = [(p.name, use) for p in files for use in private_uses(p.read_text(encoding="utf-8"))]
    assert files and found == []


@pytest.mark.parametrize("source", ["self.now._a", "from a import _b", "getattr(now, '_a')"])
def test_a_private_use_is_noticed(source):
    assert list(private_uses(source))


def test_a_situation_does_not_show_an_ev_that_is_still_to_come(tmp_path):
    env = EnergyHubEnv(make_hub(fleet=fleet(tmp_path, [car(8, 17, 20)])))
    env.reset(seed=0)
    now = env.situation
    assert len(now.past_sessions("garage")) == 0
    with pytest.raises(InputError, match="plugged in"):
        now.known_on_arrival("garage", np.array([0]))
    with pytest.raises(InputError, match="perfect"):
        now.true_sessions()
    assert len(now.with_forecast("perfect").true_sessions()) == 1
