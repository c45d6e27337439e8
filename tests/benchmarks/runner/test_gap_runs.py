"""Sweeps of gaps: many plants, with no times."""

import gzip
import json

import pandas as pd
import pytest

from benchmarks.runner import supervisor
from benchmarks.runner.provenance import instance_hash
from benchmarks.sweeps.sweep import read_sweep
from millfeed import METHODS, generate, read_instance, solve
from millfeed.methods import find_method, find_rival
from millfeed.studies import STUDIES
from tests.benchmarks.conftest import both_pages


def sweep_of(folder, text):
    (folder / "sweep.toml").write_text(text)
    return read_sweep("sweep.toml", find_method, METHODS, STUDIES, find_rival)


def gaps(folder):
    return pd.read_csv(folder / "reports" / "gaps.csv.gz")


@pytest.mark.slow
def test_each_plant_has_a_checked_gap_and_pulp_confirms_the_first_of_each_cell(folder, run):
    sweep_of(folder, "[[gaps]]\nblocks = [40, 60]\nseed_count = 25\nmethods = ['greedy', 'own:half', 'pulp']")
    assert "Of 104 runs, 104 finished." in run("bench", "sweep.toml").stdout
    rows = gaps(folder)
    assert rows[rows.method == "pulp"].groupby(["blocks", "status"]).size().to_dict() == {
        (40, "optimal"): 2,
        (60, "optimal"): 2,
    }
    assert rows.gap[rows.method == "own:half"].tolist() == pytest.approx([0.5] * 50)
    for row in rows[rows.method == "greedy"].itertuples():
        instance = generate(blocks=row.blocks, seed=row.seed)
        assert row.gap == pytest.approx(1 - solve(instance, "greedy").value / solve(instance, "highs").value, abs=1e-8)
    run("generate", "--blocks", row.blocks, "--seed", row.seed, "--out", "again")
    assert instance_hash(read_instance("again/plant.toml")) == row.instance_hash
    assert "PuLP confirmed the optimum on 4 files, in 2 of the 2 cells." in both_pages(folder / "reports")


@pytest.mark.slow
def test_a_failure_is_one_row_and_the_rest_of_its_task_goes_on(folder, run):
    methods = {"own:crash": "crash", "own:cheat": "infeasible", "own:fail": "error", "greedy": "feasible"}
    sweep_of(folder, f"[[gaps]]\nblocks = [40]\nseed_count = 2\nmethods = {list(methods)}")
    run("bench", "sweep.toml")
    assert gaps(folder).status.tolist() == [*methods.values()] * 2


@pytest.mark.slow
@pytest.mark.usefixtures("blank_plots")
def test_an_interrupted_sweep_of_gaps_resumes_and_can_be_compared(folder, run, monkeypatch):
    def interrupted_at_the_third(jobs, run_jobs=supervisor.run_jobs):
        tasks.append(jobs)
        if len(tasks) == 3:
            raise KeyboardInterrupt
        return run_jobs(jobs)

    tasks = []
    monkeypatch.setattr(supervisor, "run_jobs", interrupted_at_the_third)
    sweep_of(folder, "[[gaps]]\nblocks = [40]\nseed_count = 50\nmethods = ['greedy']")
    run("bench", "sweep.toml", "--workers", 1, status=130)
    assert "of 50 runs are already saved" in run("bench", "sweep.toml").stderr
    assert gaps(folder).seed.diff().dropna().tolist() == [1] * 49
    gaps(folder).assign(gap=0).to_csv(folder / "better.csv", index=False)
    assert "of 50 gaps are worse" in run("bench", "--rebuild", "--compare", "better.csv", status=1).stdout
    assert "0 of 50 gaps are worse" in run("bench", "--rebuild", "--compare", "reports/gaps.csv.gz").stdout


@pytest.mark.usefixtures("blank_plots")
def test_a_damaged_file_of_gaps_is_named(folder, run):
    sweep_of(folder, "[[gaps]]\nblocks = [40]\nmethods = ['greedy']")
    (folder / "out").mkdir()
    (folder / "out" / "gaps.csv.gz").write_bytes(gzip.compress(b"instance\n" * 99)[:-9])
    assert "gaps.csv.gz: it is damaged" in run("bench", "sweep.toml", "--out", "out", "--force", status=2).stderr


def seeds(cells):
    return [{recipe.seed for recipe in cell.recipes} for cell in cells]


def test_counted_seeds_are_each_cells_own_and_a_base_seed_draws_others(folder):
    grid = "blocks = [10, 20]\nscarcity = [0.5, 1]\nseed_count = "
    sweep = sweep_of(folder, f"[[gaps]]\n{grid}30\n[[grid]]\n{grid}3")
    drawn = set().union(*seeds(sweep.gap_cells))
    assert len(drawn) == 4 * 30
    assert {entry.origin.seed for entry in sweep.entries} < drawn
    assert drawn.isdisjoint(set().union(*seeds(sweep_of(folder, f"base_seed = 1\n[[gaps]]\n{grid}30").gap_cells)))


@pytest.mark.slow
@pytest.mark.usefixtures("blank_plots")
def test_one_number_of_seeds_is_a_doubt_that_names_the_count(folder, run):
    (folder / "sweep.toml").write_text("methods = ['greedy']\n[[grid]]\nblocks = [10]\nseeds = 30")
    assert "seed_count = 30" in run("bench", "sweep.toml", status=2).stderr
    sweep_of(folder, "methods = ['greedy']\n[[grid]]\nblocks = [10]\nseeds = [30]")
    run("bench", "sweep.toml")
    assert pd.read_csv(folder / "reports" / "results.csv").seed.tolist() == [30]


def test_pits_can_be_counted_too(folder):
    assert [one.origin.seed for one in sweep_of(folder, "[[pit]]\nblocks = [50]\nseed_count = 3").entries] == [0, 1, 2]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"seed_count": 0}, "seed_count: must be 1 or more"),
        ({"seed_count": 10**9}, "seed_count: must be at most"),
        ({"seed_count": 3, "seeds": [1]}, "not both"),
        ({"repeats": 3}, "repeats: unknown key"),
    ],
)
def test_a_bad_table_of_gaps_is_refused(folder, run, keys, message):
    lines = "".join(f"{key} = {json.dumps(given)}\n" for key, given in keys.items())
    (folder / "sweep.toml").write_text(f"[[gaps]]\nblocks = [5]\n{lines}")
    assert message in run("bench", "sweep.toml", status=2).stderr


@pytest.mark.parametrize("name", ["quick", "standard", "full"])
def test_our_own_sweeps_have_a_hundred_plants_in_every_cell_and_none_twice(name):
    cells = seeds(read_sweep(name, find_method, METHODS, STUDIES, find_rival).gap_cells)
    assert min(map(len, cells)) >= 100
    assert len(set().union(*cells)) == sum(map(len, cells))
