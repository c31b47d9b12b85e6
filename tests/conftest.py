import sys

import pytest

from ehgym.data import load_site


@pytest.fixture(scope="session")
def office():
    return load_site("office")


@pytest.fixture(autouse=True)
def forget_users_modules(tmp_path_factory):
    """Several tests write a `mine.py`, and each must import its own."""
    before, scratch = set(sys.modules), str(tmp_path_factory.getbasetemp())
    yield
    for name in set(sys.modules) - before:
        if str(getattr(sys.modules[name], "__dict__", {}).get("__file__")).startswith(scratch):
            del sys.modules[name]
    sys.path[:] = [folder for folder in sys.path if not folder.startswith(scratch)]
