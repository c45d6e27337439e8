"""[[method]] tables, commands, exported instances and answers from outside."""

import hashlib
import json
import sys

import pandas as pd
import pytest

from benchmarks.runner import tuning
from benchmarks.sweeps.sweep import read_sweep
from instances.library import FOLDER
from millfeed import METHODS, InputError, generate, generate_porphyry, read_instance, read_mine, schedule, solve
from millfeed.methods import find_method, find_rival

GRID, PIT = "[[grid]]\nblocks = [40]\n", "[[pit]]\nblocks = [60]\nscenarios = [2]\nperiods = [2]\n"
METHODS_FILE = """
import time
import numpy as np
import millfeed

def share(instance, seed, part=1.0):
    return millfeed.solve(instance).tonnes * part / (1 + seed)

def idle(mine, seed):
    return np.full(mine.blocks, -1)

def stuck(instance, progress):
    progress(share(instance, 1))
    time.sleep(600)
"""
PROGRAM = """
import csv, pathlib, sys, time, tomllib
plant, plan, how = pathlib.Path(sys.argv[1]), pathlib.Path(sys.argv[2]), sys.argv[3]
keys = tomllib.loads(plant.read_text())
names = ["period"] if "mine" in keys else [f"tonnes_{mode}" for mode in keys["modes"]]
ids = [row["id"] for row in csv.DictReader(open(plant.parent / "blocks.csv"))]
if how == "fail":
    sys.exit("no licence")
nothing = (",-1" if "mine" in keys else ",0") * len(names)
plan.write_text(",".join(["id", *names]) + "".join(f"\\n{id}{nothing}" for id in ids))
time.sleep(600 * (how == "$(hang)"))
"""


@pytest.fixture
def sweep_of(folder):
    def write(text):
        (folder / "sweep.toml").write_text(text)
        return read_sweep("sweep.toml", find_method, METHODS, (), find_rival)

    (folder / "mine_own.py").write_text(METHODS_FILE)
    (folder / "program.py").write_text(PROGRAM)
    yield write
    sys.modules.pop("mine_own", None)


def method(name, **keys):
    lines = (f"{key} = {given if key == 'params' else json.dumps(given)}\n" for key, given in keys.items())
    return f"[[method]]\nname = {name!r}\n{''.join(lines)}"


def results(folder):
    return pd.read_csv(folder / "reports" / "results.csv")


@pytest.mark.slow
@pytest.mark.usefixtures("blank_plots")
def test_each_combination_and_seed_is_a_run_on_the_instances_that_suit_it(sweep_of, folder, run):
    own = method("part", call="mine_own:share", params="{ part = [1, 0.5] }", seeds=2)
    sweep_of(f"methods = []\n{GRID}{PIT}methods = []\n{own}{method('idle', call='mine_own:idle', seeds=2)}")
    run("bench", "sweep.toml")
    gaps = results(folder).groupby("method", sort=False).gap.agg(lambda own: own.round(6).tolist()).to_dict()
    assert gaps == {"part (part=1)": [0, 0.5], "part (part=0.5)": [0.5, 0.75], "idle": [1, 1]}
    assert "| part (part=0.5) | 1 | 1 | 0 | 0 | 3" in (folder / "reports" / "README.md").read_text()


@pytest.mark.slow
@pytest.mark.usefixtures("blank_plots")
def test_a_command_gets_plain_files_and_no_shell_and_what_a_hung_method_offered_still_counts(sweep_of, folder, run):
    command = [sys.executable, "program.py", "{instance}", "{plan}", "{how}"]
    hung = method("hung", command=command, params="{ how = '$(hang)' }") + method("stuck", call="mine_own:stuck")
    tables = method("c", command=command, params="{ how = ['idle', 'fail'] }") + hung
    sweep_of(f"methods = []\n{GRID}{GRID}time_limit = 2\nmethods = ['hung', 'stuck']\n{PIT}methods = []\n{tables}")
    printed = run("bench", "sweep.toml").stdout
    rows = results(folder).set_index("method")
    assert rows.value["c (how=idle)"].tolist() == [0, 0]
    assert rows.status["c (how=fail)"].tolist() == ["error"] * 2 and "code 1: no licence" in printed
    assert rows.status[["hung", "stuck"]].tolist() == ["time_limit"] * 2
    assert rows.gap[["hung", "stuck"]].tolist() == pytest.approx([1, 0.5])


def test_tuning_draws_its_instances_like_the_sweeps_but_shares_no_seed_with_them(sweep_of):
    table = method("m", call="mine_own:share", params="{ part = [1, 0.5] }", tune=True)
    first = tuning.trials(sweep_of(f"{GRID}[[gaps]]\nblocks = [70]\n{table}"))
    assert sorted(cell.recipes[0].blocks for cell in first) == [40] * 15 + [70] * 15
    taken = [cell.recipes[0].seed for cell in first]
    again = tuning.trials(sweep_of(f"{GRID}seeds = {taken}\n{table}"))
    assert len({cell.recipes[0].seed for cell in again} - set(taken)) == 30


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (method("m"), "method 1: call: give either"),
        (method("m", call="mine_own:absent"), "cannot be loaded"),
        (method("m", call="gredy"), "did you mean 'greedy'"),
        (method("m", call="greedy") * 2, "method 2: name: another method"),
        (method("m", call="greedy", seeds=0), "seeds: must be 1 or more"),
        (method("m", call="greedy", seeds=10**6), "at most 1,000"),
        (method("m", call="greedy", tune=True), "nothing to choose"),
        (method("m", call="mine_own:share", params="{ seed = 3 }"), "the runner gives this itself"),
        (method("m", call="mine_own:share", params="{ part = [] }"), "params.part: its list of values is empty"),
        (method("m", command="./solver {instance} {plan}"), "command: must be a list"),
        (method("m", command=["./absent", "{instance}", "{plan}"]), "there is no program './absent'"),
        (method("m", command=[sys.executable, "{instance}"]), "it has no {plan}"),
        (method("m", command=[sys.executable, "{instance}", "{plan}", "{sed}"]), "{sed} is none of"),
    ],
)
def test_a_bad_method_is_refused_with_its_place(sweep_of, table, message):
    with pytest.raises(InputError) as refused:
        sweep_of(GRID + table)
    assert message in str(refused.value)


def test_files_alone_cannot_be_tuned_on_and_an_unknown_focus_is_refused_before_any_run(sweep_of, folder, plant, run):
    sweep_of("plants = ['plant.toml']\n" + method("m", call="mine_own:share", params="{ part = [1, 0.5] }", tune=True))
    assert "tune needs instances that are not reported" in run("bench", "sweep.toml", status=2).stderr
    assert "did you mean 'greedy'" in run("bench", "sweep.toml", "--focus", "gredy", status=2).stderr
    assert not (folder / "reports" / "results.csv").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("blank_plots")
def test_every_instance_is_exported_and_an_answer_for_it_is_scored(sweep_of, folder, run):
    sweep_of(f"methods = ['greedy']\n{GRID}[[gaps]]\nblocks = [30]\nseeds = [5, 6]\n{PIT}methods = ['milp']")
    run("bench", "sweep.toml", "--export", "out")
    assert not (folder / "reports").exists()
    manifest = pd.read_csv(folder / "out" / "manifest.csv").set_index("name")
    plant, mine = "general-30x2x2-h0.5-s6", "porphyry-60x2x2-s0"
    assert manifest.best_known[plant] == pytest.approx(solve(generate(blocks=30, seed=6), "highs").value)
    assert read_instance(f"out/{plant}/plant.toml").value.tolist() == generate(blocks=30, seed=6).value.tolist()
    files = sorted((folder / "out" / mine).iterdir())
    assert manifest.sha256[mine] == hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    (folder / "answers").mkdir()
    run("solve", f"out/{plant}/plant.toml", "--out", f"answers/{plant}.csv")
    run("schedule", f"out/{mine}/plant.toml", "--branches", 200, "--out", f"answers/{mine}.csv")
    assert "there is no file" in run("bench", "sweep.toml", "--score", "theirs=answers", "--out", "reports").stdout
    rows = pd.concat([results(folder), pd.read_csv(folder / "reports" / "gaps.csv.gz")]).query("method == 'theirs'")
    rows = rows.set_index("instance")
    best = schedule(generate_porphyry(blocks=60, scenarios=2, periods=2), method="milp").expected_npv
    assert (rows.gap[plant], rows.value[mine], rows.seconds.count()) == (0, pytest.approx(best), 0)
    run("bench", "sweep.toml", "--export", "out", "--out", "reports")
    assert pd.read_csv(folder / "out" / "manifest.csv").set_index("name").best_known[mine] == pytest.approx(best)
    assert read_mine(f"out/{mine}/plant.toml").blocks == 60


@pytest.mark.slow
def test_the_library_is_exported_as_it_is(folder, run):
    run("bench", "library", "--export", "out")
    written, own = (pd.read_csv(home / "manifest.csv") for home in (folder / "out", FOLDER))
    pd.testing.assert_frame_equal(written, own[written.columns])
