import base64
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from millfeed.cli import cli
from tests import column_mine

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
GOLD_MINE = ROOT / "tests" / "gold-mine"  # made up: 1,200 blocks and five scenarios, with no rules and no stock
INPUTS = ROOT / "tests" / "inputs"

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored. The tests that press it, and their children, must hear it.
signal.signal(signal.SIGINT, signal.default_int_handler)

PLANT = """format = 1
hours = 30

[blocks]
file = "blocks.csv"

[modes.A]
rate = 100
blend = { oxide = 0.75, fresh = 0.25 }
value = "value_A"

[modes.B]
rate = 80
blend = { fresh = 1 }
value = "value_B"
"""
BLOCKS = """id,rock,mass,value_A,value_B
001,oxide,1500,60000,0
002,fresh,1300,39000,26000.5
003,oxide,900.25,-1800.5,0
004,waste,700,0,0
"""
# Mode A takes block 001 with 500 t of block 002, in 20 hours. Mode B takes the other 800 t in the last 10.
OPTIMUM = 60000 + 39000 * 500 / 1300 + 26000.5 * 800 / 1300


@pytest.fixture
def plant(tmp_path):
    """A plant file and its table, small enough to solve by hand."""
    (tmp_path / "blocks.csv").write_text(BLOCKS)
    (tmp_path / "plant.toml").write_text(PLANT)
    return tmp_path / "plant.toml"


@pytest.fixture
def column(tmp_path):
    (tmp_path / "blocks.csv").write_text(column_mine.BLOCKS)
    (tmp_path / "plant.toml").write_text(column_mine.PLANT)
    return tmp_path / "plant.toml"


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    """Go into a copy of one of inputs/."""
    return lambda name: monkeypatch.chdir(shutil.copytree(INPUTS / name, tmp_path / name))


@pytest.fixture
def cases():
    return shared("cases")


def shared(folder):
    if not (SHARED / folder).is_dir():
        pytest.skip(f"the real block models are not distributed with millfeed, and ../shared/{folder} is absent")
    return SHARED / folder


@pytest.fixture
def run():
    """The command line, in this process. It asserts the exit status."""

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return json.loads(result.stdout) if "--json" in arguments and result.stdout else result

    return invoke


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def python(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, env=os.environ | environment, cwd=ROOT
    )
    assert done.returncode == 0, done.stderr
    return done


def picture_texts(page):
    """The text of each plot in a page."""
    found = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return [" ".join(ElementTree.fromstring(base64.b64decode(picture)).itertext()) for picture in found]
