import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.runner.finding import AT_LEAST, Finding, LongStudy, ratio
from benchmarks.runner.machine import own_core, physical_cores
from benchmarks.sweeps.sweep import read_sweep
from millfeed import METHODS, generate, read_instance, solve
from millfeed.methods import find_method, find_rival
from millfeed.studies import STUDIES
from tests.benchmarks.conftest import wait_for_rows, write_sweep
from tests.conftest import OPTIMUM, edit

pytestmark = pytest.mark.slow


def results(folder):
    return pd.read_csv(folder / "reports" / "results.csv")


def test_a_sweep_gives_a_checked_row_for_each_method_and_instance(folder, plant, run):
    write_sweep(
        folder, ["certified", "greedy", "highs", "own:half"], top='plants = ["plant.toml"]', grid="blocks = [40, 80]"
    )
    run("bench", "sweep.toml")
    rows = results(folder).set_index(["instance", "method"])
    assert len(rows) == 12
    name = "general-80x2x2-h0.5-s0"
    best, greedy = (solve(generate(blocks=80), method).value for method in ("highs", "greedy"))
    assert solve(read_instance(folder / "reports" / "instances" / name / "plant.toml"), "highs").value == best
    assert rows.gap[name].tolist() == pytest.approx([0, 1 - greedy / best, 0, 0.5], abs=1e-9)
    assert rows.value[f"{folder.name}/plant", "certified"] == pytest.approx(OPTIMUM)
    assert ((rows.seconds_min <= rows.seconds) & (rows.seconds <= rows.seconds_max)).all()
    assert rows[["instance_hash", "versions", "hardware", "code"]].notna().all().all()


def test_each_kind_of_failure_is_one_row_and_the_sweep_goes_on(folder, run):
    expected = {
        "own:hang": "time_limit",
        "own:crash": "crash",
        "own:fail": "error",
        "own:cheat": "infeasible",
        "own:boast": "rejected",
        "own:half": "feasible",
    }
    top = 'time_limit = 1\n[[grid]]\nblocks = [40]\nmethods = ["own:hog"]\nmemory_limit_mb = 900\ntime_limit = 60'
    write_sweep(folder, list(expected), top=top)
    run("bench", "sweep.toml")
    rows = results(folder).set_index("method")
    assert rows.status.to_dict() == expected | {"own:hog": "memory_limit"}
    assert rows.gap.notna().sum() == 1
    assert rows.note["own:fail"] == "ValueError: =no luck ,at all"


def test_a_sweep_can_search_for_a_worst_case_and_run_a_study(folder, run, monkeypatch):
    monkeypatch.setitem(STUDIES, "speed", lambda: [ratio("tiny", "one / other", [(6, 2), (1, 1), (8, 4)], AT_LEAST, 3)])
    write_sweep(folder, ["certified", "greedy"], top='studies = ["speed"]\n[search]\nagainst = "greedy"\nsteps = 200')
    printed = run("bench", "sweep.toml").stdout
    assert results(folder).set_index(["instance", "method"]).gap["worst-for-greedy", "greedy"] > 0.1
    assert "We met 0, and missed 1." in printed


@pytest.mark.parametrize("name", ["quick", "standard", "full"])
def test_the_sweeps_that_come_with_millfeed_are_valid_and_run_every_method(name):
    sweep = read_sweep(name, find_method, METHODS, STUDIES, find_rival)
    assert {method.name for entry in sweep.entries for method in entry.methods} >= set(METHODS)


def test_gurobi_beyond_its_licence_is_a_row_that_says_why(folder, run):
    write_sweep(folder, ["gurobi"], grid="blocks = [2500]")
    run("bench", "sweep.toml")
    (row,) = results(folder).itertuples()
    if row.status == "optimal":
        pytest.skip("this machine has a full Gurobi licence")
    assert row.status == "skipped"
    assert "licence" in row.note or "not installed" in row.note


def interrupted(folder, how):
    command = [sys.executable, "-m", "millfeed", "bench", "sweep.toml"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        wait_for_rows(folder / "reports" / "results.csv", 2, process)
        process.send_signal(how)
    saved = (folder / "reports" / "results.csv").read_text().splitlines()
    assert 2 < len(saved) < 11
    return saved


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["interrupt", "kill"])
@pytest.mark.usefixtures("blank_plots")
def test_an_interrupted_sweep_resumes_with_nothing_lost_or_doubled_and_a_finished_one_runs_again(folder, run, how):
    write_sweep(folder, ["own:slow"], seeds=10)
    saved, path = interrupted(folder, how), folder / "reports" / "results.csv"
    path.write_text(path.read_text() + "general-40x2x2-h0.5-s9,general,4")  # a line torn by the kill
    assert "Resuming" in run("bench", "sweep.toml").stderr
    assert set(saved) < set(path.read_text().splitlines())
    assert results(folder).seed.tolist() == list(range(10))
    assert set(results(folder).status) == {"feasible"}
    if how == signal.SIGKILL:
        assert "Resuming" not in run("bench", "sweep.toml").stderr
        assert set(saved[1:]).isdisjoint(path.read_text().splitlines())
        assert set(saved) < set(path.with_suffix(".previous.csv").read_text().splitlines())


@pytest.mark.usefixtures("blank_plots")
def test_rows_from_other_code_are_not_reused(folder, run):
    write_sweep(folder, ["own:slow"], seeds=10)
    interrupted(folder, signal.SIGKILL)
    edit(folder / "own.py", "* 0.5", "* 0.75")
    assert "will not be reused" in run("bench", "sweep.toml").stderr
    assert results(folder).gap.tolist() == pytest.approx([0.25] * 10)


@pytest.mark.usefixtures("blank_plots")
def test_compare_fails_only_when_a_gap_is_worse(folder, run):
    write_sweep(folder, ["greedy"])
    bench = ("bench", "sweep.toml", "--method", "own:half")
    run(*bench)
    for old, new, status in (("* 0.5", "* 0.6", 0), ("* 0.6", "* 0.55", 1), ("* 0.55", "* 3", 1)):
        edit(folder / "own.py", old, new)
        assert f"{status} of 1 gaps are worse" in run(*bench, "--compare", "reports/results.csv", status=status).stdout
    assert "no finished run" in run("bench", "--rebuild", "--compare", "reports/results.csv", status=2).stderr


def test_no_two_runs_hold_one_core():
    def hold(count):
        if count == 0:
            tries = iter([False, True])
            with pytest.raises(KeyboardInterrupt), own_core([], lambda: next(tries)):
                pass
            return []
        with own_core([], lambda: False) as core:
            return [core, *hold(count - 1)]

    assert sorted(hold(len(physical_cores()))) == sorted(physical_cores())


@pytest.mark.parametrize(
    ("top", "grid", "message"),
    [
        ("", "blokcs = [5]", "grid 1: blokcs: unknown key"),
        ("", 'blocks = [5]\nfamily = "papre"', "did you mean 'paper'"),
        ("", 'blocks = [5]\nfamily = "paper"\nmodes = 3', "2 modes and 2 rocks"),
        ("", "blocks = [-5]", "blocks must be"),
        ("", "blocks = [5]\nmethods = ['gredy']", "did you mean 'greedy'"),
        ("", "blocks = [5]\nmethods = ['own:absent']", "cannot be loaded"),
        ("time_limit = 0", "blocks = [5]", "time_limit: must be above 0"),
        ("plants = ['absent.toml']", "blocks = [5]", "absent.toml"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(folder, run, top, grid, message):
    write_sweep(folder, ["greedy"], top=top, grid=grid)
    assert message in run("bench", "sweep.toml", status=2).stderr
    assert not (folder / "reports" / "results.csv").exists()


def test_a_persons_readme_is_not_overwritten(folder, run):
    (folder / "README.md").write_text("mine")
    run("bench", "quick", "--out", ".", status=2)
    assert (folder / "README.md").read_text() == "mine"


@pytest.mark.usefixtures("blank_plots")
def test_with_no_out_another_sweeps_report_is_kept(folder, run):
    write_sweep(folder, ["greedy"])
    (folder / "other.toml").write_text((folder / "sweep.toml").read_text())
    run("bench", "sweep.toml")
    before = (folder / "reports" / "results.csv").read_text()
    run("bench", "other.toml")
    run("bench", "sweep.toml", "--method", "highs")
    assert (folder / "reports" / "results.csv").read_text() == before
    assert sorted(path.parent.name for path in folder.glob("reports/*/results.csv")) == ["other", "sweep"]


@pytest.mark.usefixtures("blank_plots")
def test_results_that_excel_has_locked_lose_no_row(folder, run, monkeypatch):
    write_sweep(folder, ["greedy"], seeds=3)

    def locked(function, place):
        def call(*arguments, **options):
            writing = place == 1 or arguments[1:2] == ("a",)
            if Path(arguments[place]).name == "results.csv" and writing and (folder / "reports/.unfinished").exists():
                raise PermissionError(13, "Permission denied")
            return function(*arguments, **options)

        return call

    with monkeypatch.context() as excel:
        excel.setattr(Path, "open", locked(Path.open, 0))
        excel.setattr(Path, "replace", locked(Path.replace, 1))
        assert "open in Excel" in run("bench", "sweep.toml", status=2).stderr
    assert "3 of 3 runs are already saved" in run("bench", "sweep.toml").stderr
    assert results(folder).seed.tolist() == [0, 1, 2]


@pytest.mark.usefixtures("blank_plots")
def test_the_memory_limit_counts_the_child_of_a_launcher(folder, run, monkeypatch):
    launcher = folder / "launcher"
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(launcher))
    write_sweep(folder, ["own:hog"], top="memory_limit_mb = 900")
    run("bench", "sweep.toml")
    assert "the worker was stopped at" in results(folder).note[0]


def test_a_sweep_may_have_studies_alone(folder, run):
    (folder / "sweep.toml").write_text('format = 1\nstudies = ["appendix"]\n')
    run("bench", "sweep.toml")
    assert "appendix" in (folder / "reports" / "studies.csv").read_text()
    assert "Hardware" in (folder / "reports" / "README.md").read_text()


def test_a_long_study_resumes_at_the_part_that_was_interrupted_and_resume_reuses_a_finished_one(
    folder, run, monkeypatch
):
    class Counting(LongStudy):
        def parts(self):
            return [partial(self.part, number) for number in range(3)]

        def part(self, number):
            ran.append(number)
            if len(ran) == 2:
                raise KeyboardInterrupt
            return [Finding(f"case {number}", "count", number)]

    ran = []
    monkeypatch.setitem(STUDIES, "counting", Counting())
    (folder / "sweep.toml").write_text('studies = ["counting"]\n')
    run("bench", "sweep.toml", status=130)
    run("bench", "sweep.toml")
    run("bench", "sweep.toml", "--resume")
    assert ran == [0, 1, 1, 2]
    assert pd.read_csv(folder / "reports" / "studies.csv").measured.tolist() == [0, 1, 2]
