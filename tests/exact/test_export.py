"""Each exported model has the same optimum in another solver, CBC."""

import re
import shutil
import subprocess

import pytest

from millfeed import export_model, generate, read_mine, schedule, solve
from tests.conftest import INPUTS

pytestmark = pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")
RULES = {"mine.capacity": 5000, "mine.fixed_cost": 3000, "mine.capital": 20000, "mine.width": [20, 10], "hours": 12}


@pytest.fixture(params=["model.lp", "model.mps"])
def optimum(request, tmp_path):
    def by_cbc(problem):
        export_model(problem, path := tmp_path / request.param)
        sense = ["-max"] if path.suffix == ".mps" else []
        solution = tmp_path / "solution.txt"
        subprocess.run(
            ["cbc", path, *sense, "-ratio", "0", "-solve", "-solu", solution], check=True, capture_output=True
        )
        return float(re.match(r"Optimal - objective value (\S+)", solution.read_text())[1])

    return by_cbc


def test_a_plant_with_setups_is_not_read_as_its_relaxation(optimum):
    assert optimum(generate("setups", blocks=60, seed=1)) == pytest.approx(5_645_727, abs=1)


@pytest.mark.parametrize("family", ["paper", "general", "real-plant", "setups"])
def test_each_family_of_plants(optimum, family):
    plant = generate(family, blocks=40, seed=2)
    assert optimum(plant) == pytest.approx(solve(plant).value, rel=1e-7)


def test_a_mine(optimum):
    assert optimum(read_mine(INPUTS / "clean" / "plant.toml")) == pytest.approx(142_000)


@pytest.mark.slow
def test_a_mine_with_a_life_a_width_and_capital(optimum):
    mine = read_mine(INPUTS / "clean" / "plant.toml", set=RULES | {"mine.periods": 4})
    assert optimum(mine) == pytest.approx(schedule(mine, method="milp").expected_npv)
