import re

import numpy as np
import pandas as pd
import pytest

import millfeed
from benchmarks.studies.closure import _layered
from benchmarks.sweeps.sweep import read_sweep
from millfeed import METHODS, InputError, check, generate_porphyry, read_mine, schedule
from millfeed.examples.descent import by_cones, descent
from millfeed.methods import find_method, find_rival
from tests.benchmarks.conftest import both_pages
from tests.conftest import GOLD_MINE

EXAMPLE = GOLD_MINE / "plant.toml"
PIT = "[[pit]]\nblocks = [60]\nscenarios = [2]\nperiods = [2]\n"
OWN = """
import os
import numpy as np

def idle(mine):
    return np.full(mine.blocks, -1)

def everything(mine):
    return np.zeros(mine.blocks, int)

def short(mine):
    return [0]

def crash(mine):
    os._exit(3)

def counted(mine):
    import millfeed
    return millfeed.schedule(mine, steps=50_000)

def boast(mine):
    import dataclasses, millfeed
    found = millfeed.schedule(mine, steps=0)
    return dataclasses.replace(found, npv=found.npv + 1e6)
"""


def bench(run, folder, text, *flags):
    (folder / "planner.py").write_text(OWN)
    (folder / "sweep.toml").write_text(f"format = 1\n{text}")
    run("bench", "sweep.toml", *flags)
    return pd.read_csv(folder / "reports" / "results.csv").set_index("method")


@pytest.mark.slow
def test_every_schedule_is_checked_and_each_failure_is_a_row(folder, run):
    expected = {"milp": "optimal", "oreblocks": "skipped", "planner:idle": "feasible", "planner:crash": "crash"}
    expected |= {"planner:everything": "infeasible", "planner:short": "rejected", "planner:boast": "rejected"}
    ours = ["certified", "planner:counted", "descent-greedy", "mean-scenario", "single-mode"]
    # On so small a mine each method runs out of work by itself, so no result depends on the clock.
    rows = bench(run, folder, f"{PIT}time_limit = 600\nmethods = {[*expected, *ours]}")
    assert rows.status[list(expected)].to_dict() == expected
    best = schedule(generate_porphyry(blocks=60, scenarios=2, periods=2), method="milp").expected_npv
    assert rows.value["milp"] == pytest.approx(best)
    assert rows.value["planner:counted"] == pytest.approx(best, rel=0.005)
    assert (rows.value[ours] <= best * (1 + 1e-9)).all()
    assert (rows.bound.dropna() >= best * (1 - 1e-9)).all()
    assert (rows.value["planner:idle"], rows.gap["planner:idle"]) == (0, 1)
    assert rows.value[rows.status.isin(["crash", "infeasible", "rejected"])].isna().all()
    report = both_pages(folder / "reports")
    assert all(name in report for name in ("planner:crash", "planner:everything", "Against the exact MILP"))


@pytest.mark.slow
def test_a_users_method_for_mines_runs_on_the_mines_alone(folder, run):
    text = f"mines = [{EXAMPLE.as_posix()!r}]\n[[grid]]\nblocks = [40]\n{PIT}"
    rows = bench(run, folder, text, "--method", "planner:idle", "--method", "greedy")
    assert rows.family["greedy"] == "general"
    assert sorted(rows.family["planner:idle"]) == ["mine", "porphyry"]
    assert rows.blocks["planner:idle"].max() == read_mine(EXAMPLE).blocks


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[pit]]\nblocks = [0]", "pit 1: blocks"),
        ("[[pit]]\nblocks = [50]\nseed = [1]", "'seeds'"),
        ("[[pit]]\nblocks = [50]\nmethods = ['greedy']", "unknown method 'greedy'"),
        ("[[pit]]\nblocks = [99999999]", "over the limit"),
    ],
)
def test_a_bad_pit_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "sweep.toml").write_text(f"format = 1\n{text}")
    with pytest.raises(InputError, match=re.escape(message)):
        read_sweep(str(tmp_path / "sweep.toml"), find_method, METHODS, (), find_rival)


@pytest.mark.slow
def test_the_descent_improves_on_its_first_schedule():
    mine = generate_porphyry(blocks=400, scenarios=2, periods=3)
    first, last = (check(mine, period) for period in (by_cones(mine), descent(mine, np.inf)))
    assert first.ok and last.ok
    assert first.value < last.value <= last.bound


def test_the_peer_gets_the_graph_that_our_closure_solves():
    mine = generate_porphyry(blocks=200, scenarios=1, periods=3)
    first, head = _layered(mine.graph.above, 3)
    above, count = mine.graph.above, mine.units
    arcs = {(t * count + u, t * count + v) for t in range(3) for u, v in zip(above.tail, above.head, strict=True)}
    arcs |= {(node, node + count) for node in range(2 * count)}
    assert set(zip(np.repeat(np.arange(3 * count), np.diff(first)), head, strict=True)) == arcs


def test_oreblocks_keeps_tight_limits_and_reaches_the_optimum_with_ample_ones():
    def judged(room):
        plant = millfeed.Instance(ore.mass, 0 * ore.rock, ore.value[:, :1], ore.rate[:1], [[1]], room * ore.hours)
        mine = millfeed.Mine([plant], pit.precedence, 2, 0.08, room * pit.capacity, pit.cost)
        return check(mine, find_rival("oreblocks").load()(mine, time_limit=0))

    pytest.importorskip("oreblocks")
    pit = generate_porphyry(blocks=200, scenarios=1, periods=2)
    ore = pit.scenarios[0]
    tight, ample = judged(room=1), judged(room=100)
    assert tight.ok and ample.ok
    assert 0 < tight.value < ample.value == pytest.approx(ample.bound, rel=1e-4)
