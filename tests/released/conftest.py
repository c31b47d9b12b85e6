import shutil
from pathlib import Path

import pytest


@pytest.fixture
def files(tmp_path):
    """A copy of the stored files, which a test may write into."""
    return shutil.copytree(Path(__file__).parent / "files", tmp_path / "files")
