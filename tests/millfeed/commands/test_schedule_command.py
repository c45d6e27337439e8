import json
import shutil
import signal
import subprocess
import sys
import tempfile
from functools import partial
from types import SimpleNamespace

import highspy
import numpy as np
import pandas as pd
import pytest

from instances.files.results import schedule as results
from matheuristic.schedule.bounding import closure
from matheuristic.schedule.root import Root
from millfeed import InputError, read_mine, scheduling
from millfeed.commands import schedule as schedule_command
from tests.conftest import GOLD_MINE, ROOT, edit

QUICK = ("--steps", 20_000)
MINE = "[mine]\nperiods = 2\ndiscount_rate = 1\ncapacity = 2\ncost = 1\n"
PCPSP = (
    """NAME: made up
TYPE: PCPSP
NBLOCKS: 3
NPERIODS: 2
NDESTINATIONS: 2
NRESOURCE_SIDE_CONSTRAINTS: 2
NGENERAL_SIDE_CONSTRAINTS: 0
DISCOUNT_RATE: 1
RESOURCE_CONSTRAINT_LIMITS:
0 0 L 2
0 1 L 2
1 0 L 5
1 1 I 0 5
OBJECTIVE_FUNCTION:
0 -1 -1
1 -1 -5e19
2 -1 89
RESOURCE_CONSTRAINT_COEFFICIENTS:
"""
    + "".join(f"{b} 0 0 1\n{b} 1 0 1\n{b} 1 1 1\n" for b in range(3))
    + "EOF\n"
)


@pytest.fixture
def example(tmp_path):
    return shutil.copytree(GOLD_MINE, tmp_path / "mine") / "plant.toml"


@pytest.fixture
def tiny(tmp_path):
    """Block 2 is under 0 and 1, and the best schedule is worth 43."""
    (tmp_path / "blocks.csv").write_text("id,x,y,z,mass,value\n0,0,0,10,1,0\n1,10,0,10,1,0\n2,0,0,0,1,90\n")
    (tmp_path / "tiny.prec").write_text("% made up\n0 0\n1 0\n2 2 0 1\n")
    (tmp_path / "tiny.pcpsp").write_text(PCPSP)
    plant = 'confirmed = ["discount-rate"]\n'
    plant += f'hours = 5\n[blocks]\nfile = "blocks.csv"\n[modes.mill]\nrate = 1\nvalue = "value"\n{MINE}'
    (tmp_path / "prec.toml").write_text(plant + 'precedence = "tiny.prec"')
    (tmp_path / "slope.toml").write_text(plant + "slope = 45")
    return tmp_path


@pytest.mark.parametrize("file", ["prec.toml", "slope.toml", "tiny.pcpsp"])
@pytest.mark.parametrize("method", ["certified", "milp"])
def test_each_kind_of_file_gives_the_schedule_worked_by_hand(tiny, run, file, method):
    result = run("schedule", tiny / file, "--method", method, "--json", "--out", tiny / "schedule.csv")
    assert [result[key] for key in ("expected_npv", "p10", "p50", "p90")] == pytest.approx([43] * 4)
    assert [one["cash_flow"] for one in result["periods"]] == pytest.approx([-1, 88])
    for command in (["check", tiny / file], ["evaluate", tiny / file], ["evaluate", tiny / file, "--schedule"]):
        assert run(*command, tiny / "schedule.csv", "--json")["expected_npv"] == pytest.approx(43)


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_the_exported_milp_has_the_same_optimum(tiny, run, name):
    run("export", tiny / "slope.toml", tiny / name)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tiny / name))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(43)


@pytest.mark.parametrize(
    ("source", "file", "old", "new", "message"),
    [
        ("prec.toml", "tiny.prec", "0 0\n1 0", "0 1 2\n1 0", r"tiny\.prec: .*cycle"),
        ("prec.toml", "tiny.prec", "2 2 0 1", "2 2 0 7", r"tiny\.prec, line 4: .*no block '7'"),
        ("prec.toml", "tiny.prec", "2 2 0 1", "2 2 0", r"tiny\.prec, line 4: .*count"),
        ("slope.toml", "slope.toml", "slope = 45", "slope = 91", r"mine\.slope: .*at most 90"),
        ("slope.toml", "slope.toml", "slope = 45", "slope = 0", r"mine\.slope: .*above 0"),
        ("slope.toml", "slope.toml", "slope = 45", "slope = 45\nstockpile = 1", "a table of their own"),
        ("slope.toml", "slope.toml", "capacity = 2", "capacity = [2]", "each of the 2 periods"),
        ("slope.toml", "blocks.csv", "2,0,0,0", "2,3.7,0,0", "column 'x'.*no regular grid"),
        ("slope.toml", "blocks.csv", "id,x", "id,e", r"blocks\.coordinates"),
        ("tiny.pcpsp", "tiny.pcpsp", "TYPE: PCPSP", "TYPE: UPIT", "UPIT file is not modelled"),
        ("tiny.pcpsp", "tiny.pcpsp", "CONSTRAINTS: 0", "CONSTRAINTS: 1", "general side constraints"),
        ("tiny.pcpsp", "tiny.pcpsp", "1 0 L 5", "1 0 G 5", "resource 1 .*lower limit on the feed"),
        ("tiny.pcpsp", "tiny.pcpsp", "2 -1 89", "2 -1", "line 17"),
        ("tiny.pcpsp", "tiny.pcpsp", "2 0 0 1\n2 1 0 1\n2 1 1 1\nEOF", "", "not whole"),
    ],
)
def test_a_bad_mine_file_is_named_with_its_place_and_cause(tiny, source, file, old, new, message):
    edit(tiny / file, old, new)
    with pytest.raises(InputError, match=message):
        read_mine(tiny / source)


@pytest.mark.slow
def test_the_stored_files_are_proved_with_no_flow_solver(example, run, monkeypatch):
    out, page = example.with_name("schedule.csv"), example.with_name("schedule.html")
    made = run("schedule", example, *QUICK, "--out", out, "--report", page, "--json")
    shares = ["share_A", "share_B", "share_waste"]
    assert list(pd.read_csv(out)) == ["id", "x", "y", "z", "period", "tonnes", "destination", "probability", *shares]
    assert made["p10"] < made["expected_npv"] < made["p90"]
    assert sum(one["discounted_cash_flow"] for one in made["periods"]) == pytest.approx(made["expected_npv"])
    assert "Ore that is not fed in its period is lost" in page.read_text()
    assert run("schedule", example, "--steps", 0, "--start", out, "--json")["expected_npv"] == pytest.approx(
        made["expected_npv"]
    )
    monkeypatch.delattr(closure.Closure, "solve")
    found = run("check", example, out, "--json")
    assert [found["value"], found["bound"]] == pytest.approx([made["expected_npv"], made["bound"]])

    proof = out.with_name("schedule.csv.proof.npz")
    stored = dict(np.load(proof))
    for changes, problem in (({"flow": stored["flow"] * 0.9}, "Bound:"), ({"npv": stored["npv"] + 1e4}, "Value:")):
        np.savez(proof, **stored | changes)
        assert problem in run("check", example, out, status=1).stdout
    proof.write_bytes(b"PK")
    assert "damaged" in run("check", example, out, status=2).stderr


@pytest.mark.slow
def test_a_tree_is_stored_as_format_2_and_proved_from_the_file_with_no_solver(example, run, monkeypatch):
    out, proof = example.with_name("schedule.csv"), example.with_name("schedule.csv.proof.npz")
    root = run("schedule", example, *QUICK, "--out", out, "--json")
    assert np.load(proof)["format"] == 1
    made = run("schedule", example, *QUICK, "--branches", 4, "--out", out, "--json")
    stored = dict(np.load(proof))
    assert (stored["format"], made["bound"] < root["bound"]) == (2, True)
    monkeypatch.delattr(closure.Closure, "solve")
    monkeypatch.delattr(highspy, "Highs")
    assert run("check", example, out, "--json")["bound"] == pytest.approx(made["bound"], rel=1e-9)
    for name, wrong, status, problem in (
        ("tree_steps", stored["tree_steps"][1:], 1, "do not cover"),
        ("tree_steps", stored["tree_steps"].astype(float), 2, "damaged"),
        ("tree_forests", stored["tree_forests"][::-1], 1, "no precedence"),
        ("tree_forest_ends", stored["tree_forest_ends"][1:], 2, "damaged"),
        ("tree_cutoff", stored["tree_cutoff"][:, 1:], 1, "another number of scenarios"),
        ("tree_resource_price", -1 - stored["tree_resource_price"], 1, "negative"),
        ("format", 5, 2, "upgrade"),
    ):
        np.savez(proof, **stored | {name: wrong})
        assert problem in run("check", example, out, status=status).output


def test_an_interrupted_run_that_dug_nothing_leaves_the_earlier_output(example, run, monkeypatch):
    def press(*_):
        raise KeyboardInterrupt

    out = example.with_name("schedule.csv")
    run("schedule", example, *QUICK, "--out", out)
    before = out.read_bytes()
    monkeypatch.setattr(Root, "consider", press)
    run("schedule", example, *QUICK, "--out", out, status=130)
    assert out.read_bytes() == before


def test_ctrl_c_while_writing_waits_until_the_files_are_whole(example, run, monkeypatch):
    def press(*arguments):
        signal.raise_signal(signal.SIGINT)
        save(*arguments)

    save, out = results.save_proof, example.with_name("schedule.csv")
    monkeypatch.setattr(results, "save_proof", press)
    run("schedule", example, *QUICK, "--out", out, status=130)
    assert run("check", example, out, "--json")["proof_from"] == "file"


def test_reading_counts_against_the_time_limit_and_the_command_says_what_does_not(example, run, monkeypatch):
    def counted(mine, time_limit, **_):
        limits.append(time_limit)
        return real(mine, steps=0)

    limits, real, clock = [], scheduling.schedule, iter([0.0, 3.0, 10.0, 14.0])
    monkeypatch.setattr(scheduling, "schedule", counted)
    monkeypatch.setattr(schedule_command, "clock", SimpleNamespace(now=lambda: next(clock)))
    said = run("schedule", example, "--time-limit", 10).stderr
    assert limits == [7]
    assert "leaves out the last check and the writing, which took 4.0 s" in said


def test_a_users_own_schedule_in_any_order_and_from_any_year_gets_a_gap(example, run):
    out, own = example.with_name("schedule.csv"), example.with_name("own.xlsx")
    made = run("schedule", example, *QUICK, "--out", out, "--json")
    table = pd.read_csv(out).drop(columns="id")
    table[table.period >= 0].assign(period=lambda dug: dug.period + 2027)[::-1].to_excel(own, index=False)
    found = run("check", example, own, "--first-period", 2027, "--json")
    assert (found["value"], found["gap"]) == (pytest.approx(made["expected_npv"]), pytest.approx(made["gap"]))
    table.assign(period=table.period.clip(upper=0)).to_csv(out, index=False)
    assert "Capacity: period 0" in run("check", example, out, status=1).stdout


def test_a_proof_of_other_costs_is_set_aside(example, run):
    run("schedule", example, *QUICK, "--out", example.with_name("schedule.csv"))
    edit(example, "cost = 20.5", "cost = 19.5")
    assert run("check", example, example.with_name("schedule.csv"), "--json")["proof_from"] == "certified"


def test_a_damaged_rock_name_is_reported(example, run):
    edit(example.with_name("blocks.csv"), "diorite", "d?????e")
    edit(example, "[blocks]", '[blocks]\nabsent_rocks = ["diorite"]')
    assert "No mode can take 1,200 of the 1,200" in run("schedule", example, *QUICK).stdout


@pytest.mark.slow
def test_ctrl_c_keeps_the_best_schedule_so_far(tmp_path, run):
    run("generate", "--family", "porphyry", "--blocks", 3000, "--scenarios", 2, "--out", tmp_path)
    files = [tmp_path / "plant.toml", tmp_path / "schedule.csv"]
    command = [
        sys.executable,
        "-m",
        "millfeed",
        "schedule",
        files[0],
        "--out",
        files[1],
        "--json",
        "--time-limit",
        "600",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "gap" in line and "value 0 " not in line)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.stdout.read())
    assert (process.returncode, result["status"]) == (130, "interrupted")
    assert run("check", *files, "--json")["value"] == pytest.approx(result["expected_npv"]) != 0


@pytest.mark.slow
def test_a_real_export_with_air_schedules_once_it_has_a_mine_table(cases, run, tmp_path):
    plant = tmp_path / "plant.toml"
    keys = "\n[mine]\nperiods = 4\ndiscount_rate = 0.1\ncapacity = 2e7\nhours = 4000\ncost = 1.5\nslope = 45"
    plant.write_text((cases / "datamine-gold" / "plant.toml").read_text() + keys)
    result = run("schedule", plant, "--blocks", cases / "datamine-gold" / "blocks.csv", "--steps", 1_000_000, "--json")
    assert 0 < result["gap"] < 0.05


@pytest.mark.parametrize("flag", ["--out", "--report"])
def test_an_output_that_cannot_be_written_is_refused_before_the_search(example, run, monkeypatch, flag):
    monkeypatch.delattr(scheduling, "schedule")
    inside_a_file = example / ("plan.csv" if flag == "--out" else "plan.html")
    assert f"{inside_a_file}: cannot write" in run("schedule", example, flag, inside_a_file, status=2).stderr


def test_when_a_write_fails_the_summary_is_shown_and_the_schedule_is_saved_elsewhere(example, run, monkeypatch):
    def search_then_block_the_path(*arguments, **options):
        out.mkdir()
        return search(*arguments, **options)

    search, out = scheduling.schedule, example.with_name("schedule.csv")
    monkeypatch.setattr(scheduling, "schedule", search_then_block_the_path)
    monkeypatch.setattr(tempfile, "tempdir", str(example.parent))
    ended = run("schedule", example, *QUICK, "--out", out, status=2)
    (saved,) = example.parent.glob("millfeed-*/schedule.csv")
    assert f"The schedule is saved as {saved}" in " ".join(ended.stderr.split())
    assert "NPV" in ended.stdout
    assert run("check", example, saved, "--json")["value"] > 0


@pytest.mark.slow
def test_a_worse_rerun_keeps_the_better_schedule_beside_it(example, run):
    out, kept = example.with_name("schedule.csv"), example.with_name("schedule-earlier.csv")
    run("schedule", example, "--steps", 0, "--out", out)
    better = run("schedule", example, "--steps", 200_000, "--out", out, "--json")
    assert not kept.exists()
    assert f"kept as {kept}" in run("schedule", example, "--steps", 0, "--out", out).stderr
    assert run("check", example, kept, "--json")["value"] == pytest.approx(better["expected_npv"])


def test_the_first_schedule_is_shown_however_soon_it_follows_the_first_bound(example, run, monkeypatch):
    monkeypatch.setattr("millfeed.commands.schedule.BETWEEN_LINES", 1e9)
    lines = [line for line in run("schedule", example, *QUICK).stderr.splitlines() if " s  value " in line]
    assert " value 0 " in lines[0] and " value 0 " not in lines[-1]


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows has no such signal")
def test_a_closed_terminal_saves_the_best_so_far(example, run):
    out = example.with_name("schedule.csv")
    command = [sys.executable, "-m", "millfeed", "schedule", example, "--steps", str(10**12), "--branches", "99999"]
    as_in_a_terminal = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)
    with subprocess.Popen(
        [*command, "--out", out], stderr=subprocess.PIPE, text=True, cwd=ROOT, preexec_fn=as_in_a_terminal
    ) as process:
        next(line for line in process.stderr if " value " in line and " value 0 " not in line)
        process.send_signal(signal.SIGHUP)
        process.send_signal(signal.SIGHUP)
        process.communicate()
    assert process.returncode == 130
    assert run("check", example, out, "--json")["value"] > 0
