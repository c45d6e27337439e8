import shutil
from pathlib import Path

import pytest

INPUTS = Path(__file__).with_name("inputs")


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Go into a copy of one of inputs/."""

    def enter(name):
        monkeypatch.chdir(shutil.copytree(INPUTS / name, tmp_path / name))
        return Path("plant.toml")

    return enter
