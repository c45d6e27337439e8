"""The two promises. format1/ holds what the release at commit b557bf6 offered and wrote: never write it again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.runner.results import read_results
from benchmarks.sweeps.sweep import read_sweep
from millfeed import METHODS
from millfeed.methods import find_method, find_rival
from millfeed.studies import STUDIES
from tests.promises import surface

STORED = Path(__file__).with_name("format1")
RELEASED = json.loads((STORED / "surface.json").read_text())
COMMANDS = {
    "solve": [STORED / "plant.toml"],
    "check": [STORED / "plant.toml", STORED / "plan.csv"],
    "evaluate": [STORED / "pit" / "plant.toml", *sorted(STORED.glob("pit/scenario-*.csv"))],
}


def test_every_released_name_and_flag_is_still_there():
    assert set(RELEASED["names"]) <= set(surface.names())
    assert set(RELEASED["flags"]) <= set(surface.flags())


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_every_released_call_still_binds_the_same_arguments(name):
    old, new = RELEASED["signatures"][name], surface.signatures()[name]
    placed = [one for one in old if one[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(placed)] == placed
    assert [one for one in old if one not in new] == []
    assert [one for one in new if one not in old and one[2] == "required"] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_stored_files_give_their_released_json_keys_and_values(run, command):
    result = run(command, *COMMANDS[command], "--json")
    assert set(RELEASED["json"][command]) <= set(surface.keys(result))
    value = RELEASED["values"]["evaluate" if command == "evaluate" else "solve"]
    assert result["expected_npv" if command == "evaluate" else "value"] == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_a_stored_plan_is_still_proved_from_its_own_cutoffs(run, kind):
    result = run("check", STORED / "plant.toml", STORED / f"plan.{kind}", "--json")
    assert (result["status"], result["cutoffs_from"]) == ("optimal", "plan")


def test_a_stored_sweep_opens_whole():
    sweep = read_sweep(str(STORED / "sweep.toml"), find_method, METHODS, STUDIES, find_rival)
    assert (len(sweep.entries), len(sweep.studies), sweep.limits.memory_limit_mb) == (
        4 + 3,
        6,
        4000,
    )  # `schedule` is three pits


def test_stored_results_open_whole_and_give_a_report(run, tmp_path):
    stored, read = pd.read_csv(STORED / "results.csv"), read_results(STORED / "results.csv")
    assert set(stored) <= set(read)
    assert read.value.tolist() == pytest.approx(stored.value.tolist())
    for name in ("results.csv", "studies.csv"):
        shutil.copy(STORED / name, tmp_path)
    run("bench", "--rebuild", "--out", tmp_path)
    assert "12 of 12 runs" in (tmp_path / "README.md").read_text()
