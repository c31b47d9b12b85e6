import pytest

from ehgym.data import load_site


@pytest.fixture(scope="session")
def office():
    return load_site("office")
