"""The two promises, on what releases offered and wrote. Never write these folders again.

format1/ is from commit b557bf6, schedule1/ from commit 852cc0c, air2/ and tree2/ from commit a327afb, and life3/
from commit 79ad65b.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.runner.results import read_results
from benchmarks.sweeps.sweep import read_sweep
from millfeed import METHODS
from millfeed.methods import find_method, find_rival
from millfeed.studies import STUDIES
from tests.benchmarks.conftest import both_pages
from tests.promises import surface

STORED = Path(__file__).with_name("format1")
RELEASED = json.loads((STORED / "surface.json").read_text())
SCHEDULES = Path(__file__).with_name("schedule1")
TREE = Path(__file__).with_name("tree2")
LIFE = Path(__file__).with_name("life3")
SURFACES = [json.loads((folder / "surface.json").read_text()) for folder in (STORED, SCHEDULES, TREE, LIFE)]
# Only what the docs show is promised. These were the solvers' view of a mine, and are now its Problem's.
UNDOCUMENTED = {
    f"Mine.{name}" for name in ("earliest", "latest", "lags", "lives", "shortened", "so_far", "unit_cell", "usable")
}
COMMANDS = {
    "solve": [STORED / "plant.toml"],
    "check": [STORED / "plant.toml", STORED / "plan.csv"],
    "evaluate": [STORED / "pit" / "plant.toml", *sorted(STORED.glob("pit/scenario-*.csv"))],
}


@pytest.mark.parametrize("released", SURFACES)
def test_every_released_name_and_flag_is_still_there(released):
    assert set(released["names"]) - UNDOCUMENTED <= set(surface.names())
    assert set(released["flags"]) <= set(surface.flags())


@pytest.mark.parametrize(
    ("name", "old"),
    [one for released in SURFACES for one in released["signatures"].items() if one[0] not in UNDOCUMENTED],
)
def test_every_released_call_still_binds_the_same_arguments(name, old):
    new = surface.signatures()[name]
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


@pytest.mark.slow
def test_stored_results_open_whole_and_give_a_report(run, tmp_path):
    stored, read = pd.read_csv(STORED / "results.csv"), read_results(STORED / "results.csv")
    assert set(stored) <= set(read)
    assert read.value.tolist() == pytest.approx(stored.value.tolist())
    for name in ("results.csv", "studies.csv"):
        shutil.copy(STORED / name, tmp_path)
    run("bench", "--rebuild", "--out", tmp_path)
    assert "Of 12 runs, 12 finished." in (tmp_path / "README.md").read_text()


def stored_schedule(name):
    return SCHEDULES / name / "plant.toml", SCHEDULES / name / "schedule.csv"


@pytest.mark.parametrize("name", ["porphyry", "shallow"])  # the second's cones are higher now, but it keeps them
def test_a_stored_schedule_is_still_proved_from_its_stored_proof(run, name):
    result = run("check", *stored_schedule(name), "--json")
    assert result["proof_from"] == "file"
    assert [result["value"], result["bound"]] == pytest.approx(SURFACES[1]["values"][name], rel=1e-9)


def test_schedule_and_check_still_give_their_released_json_keys(run):
    plant, file = stored_schedule("porphyry")
    for command, arguments in (("schedule", [plant, "--steps", 0]), ("check", [plant, file])):
        assert set(SURFACES[1]["json"][command]) <= set(surface.keys(run(command, *arguments, "--json")))


def test_solve_and_evaluate_still_give_the_json_keys_and_values_that_they_gave_for_a_mine(run):
    released, (plant, file) = json.loads((SCHEDULES / "commands.json").read_text()), stored_schedule("porphyry")
    for command, arguments, key in (("solve", [plant], "value"), ("evaluate", [plant, file], "expected_npv")):
        result = run(command, *arguments, "--json")
        assert set(released[command]["keys"]) <= set(surface.keys(result))
        assert result[key] == pytest.approx(released[command][key], rel=1e-9)


@pytest.mark.slow
def test_a_stored_sweep_of_mines_and_its_results_open_whole(run, tmp_path):
    shutil.copytree(SCHEDULES / "bench", tmp_path, dirs_exist_ok=True)
    sweep = read_sweep(str(tmp_path / "sweep.toml"), find_method, METHODS, STUDIES, find_rival)
    assert (len(sweep.entries), len(sweep.known), sweep.studies) == (3 + 24 + 3, 4, ("closure",))
    stored, read = pd.read_csv(tmp_path / "results.csv"), read_results(tmp_path / "results.csv")
    pd.testing.assert_frame_equal(read[list(stored)].replace("", None), stored, check_dtype=False)
    assert f"Of {len(stored)} runs" in run("bench", "--rebuild", "--out", tmp_path).stdout
    report = both_pages(tmp_path)
    assert all(name in report for name in ("newman1", "porphyry-1000000x10x6-s0", "The closure"))


def test_a_stored_schedule_that_now_breaks_a_slope_gets_the_key_for_the_older_rule(run, tmp_path):
    plant, file = stored_schedule("shaft")
    assert "set mine.benches = 8." in run("check", plant, file, status=1).stdout
    (tmp_path / "plant.toml").write_text(plant.read_text() + "benches = 8\n")
    result = run("check", tmp_path / "plant.toml", file, "--blocks", plant.with_name("blocks.csv"), "--json")
    assert (result["proof_from"], result["value"]) == ("file", SURFACES[1]["values"]["shaft"][0])


AIR = Path(__file__).with_name("air2")


def test_a_stored_schedule_that_digs_rows_of_air_keeps_its_stock_and_its_tree(run):
    files = AIR / "stock.toml", AIR / "stock.csv"
    result = run("check", *files, "--json")
    assert result["proof_from"] == "file"
    assert [result["value"], result["bound"]] == pytest.approx([1_130_688.4297305313, 1_136_869.693382072], rel=1e-9)
    assert run("evaluate", *files, "--json")["expected_npv"] == pytest.approx(result["value"], rel=1e-9)


def test_a_stored_bound_that_air_held_down_is_no_longer_taken_for_true(run):
    result = run("check", AIR / "sinking.toml", AIR / "sinking.csv", "--json")
    assert (result["feasible"], result["proof_from"]) == (True, "certified")
    assert result["value"] == pytest.approx(209_917.3553719008)
    assert result["bound"] >= run("schedule", AIR / "sinking.toml", "--steps", 0, "--json")["expected_npv"] > 800_000


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_stored_proof_with_a_tree_and_stock_still_proves_its_table_and_its_workbook(run, name):
    with np.load(TREE / f"{name}.proof.npz") as stored:
        assert (stored["format"], len(stored["tree_steps"]) > 1, stored["stock_tonnes"].any()) == (2, True, True)
    result = run("check", TREE / "plant.toml", TREE / name, "--json")
    assert result["proof_from"] == "file"
    assert [result["value"], result["bound"]] == pytest.approx(SURFACES[2]["values"][name], rel=1e-9)


@pytest.mark.parametrize("command", ["solve", "schedule", "check", "evaluate"])
def test_a_mine_with_stock_and_rules_still_gives_its_released_json_keys(run, command):
    arguments = {"solve": ["--set", "confirmed=['first-realisation']"], "schedule": ["--steps", 0]}.get(
        command, [TREE / "plan.csv"]
    )
    found = surface.keys(run(command, TREE / "plant.toml", *arguments, "--json"))
    assert set(SURFACES[2]["json"][command]) <= set(found)


def test_a_workbook_still_has_its_released_sheets_and_columns(run, tmp_path):
    run("schedule", TREE / "plant.toml", "--steps", 0, "--start", TREE / "plan.xlsx", "--out", tmp_path / "plan.xlsx")
    old, new = (pd.read_excel(folder / "plan.xlsx", sheet_name=None, engine="openpyxl") for folder in (TREE, tmp_path))
    assert list(new)[: len(old)] == list(old)
    assert [column for name in old for column in old[name] if column not in new[name]] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mines", "rules", "scheduler"])
def test_each_stored_sweep_and_report_of_mines_opens_whole(run, tmp_path, name):
    shutil.copytree(TREE / name, tmp_path, dirs_exist_ok=True)
    sweep = read_sweep(str(tmp_path / "sweep.toml"), find_method, METHODS, STUDIES, find_rival)
    assert sweep.entries and sweep.studies
    run("bench", "--rebuild", "--out", tmp_path)
    report = both_pages(tmp_path).replace("\\", "")
    assert [case for case in pd.read_csv(tmp_path / "studies.csv").case if case not in report] == []


def test_a_stored_proof_of_a_life_and_pushbacks_still_proves_its_schedule(run):
    with np.load(LIFE / "plan.csv.proof.npz") as stored:
        assert stored["format"] == 3
    result = run("check", LIFE / "plant.toml", LIFE / "plan.csv", "--json")
    assert result["proof_from"] == "file"
    assert [result["value"], result["bound"]] == pytest.approx(SURFACES[3]["values"], rel=1e-9)


@pytest.mark.parametrize(
    "command",
    [
        "solve",
        "schedule --steps 0",
        "check plan.csv",
        "evaluate plan.csv",
        "pits --pushbacks 2 --steps 20",
        "compare --vary mine.cost=1,2 --steps 0",
    ],
)
def test_a_mine_with_a_life_and_pushbacks_still_gives_its_released_json_keys(run, command, monkeypatch):
    monkeypatch.chdir(LIFE)
    name, *arguments = command.split()
    found = surface.keys(run(name, "plant.toml", *arguments, "--json"))
    assert [key for key in SURFACES[3]["json"][name] if key not in found] == []
