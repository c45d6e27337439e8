"""The studies of mines, on budgets of work in place of seconds, and the answers that the report makes of them."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.report import write_report
from benchmarks.runner.finding import ADDED, BEST_NPV, BODIES, BOUND, COST, GAP, NPV
from benchmarks.runner.results import RESULT_COLUMNS
from benchmarks.studies import pushbacks, real_study, short_runs, stock, trials, unknown
from benchmarks.studies.trials import Trials
from benchmarks.sweeps.mines import Porphyry
from benchmarks.sweeps.sweep import read_sweep
from millfeed import METHODS, SolverError, design_pushbacks, schedule, solve
from millfeed.baselines import with_one_mode
from millfeed.methods import find_method, find_rival
from millfeed.scheduling import check_mine
from millfeed.studies import STUDIES
from tests.benchmarks.conftest import both_pages
from tests.conftest import GOLD_MINE

pytestmark = pytest.mark.slow

SMALL = {"blocks": 100, "scenarios": 3, "periods": 3, "seed": 2}
OPTIMUM = 12_308_811  # HiGHS's


@pytest.fixture(autouse=True)
def two_seeds(monkeypatch):
    for module in (trials, pushbacks):
        monkeypatch.setattr(module, "SEEDS", (100, 101))


def by_budget(mine, seconds, **options):
    return schedule(mine, None, steps=20_000, **options)


def report_of(folder, study, found, runs=()):
    pd.DataFrame(runs, columns=RESULT_COLUMNS).to_csv(folder / "results.csv", index=False)
    pd.DataFrame([asdict(one) | {"study": study} for one in found]).to_csv(folder / "studies.csv", index=False)
    write_report(folder)
    return both_pages(folder)


def test_a_short_run_is_measured_against_the_best_stored_run_of_its_mine(monkeypatch, tmp_path):
    def to_the_optimum(mine, seconds, **options):
        return schedule(mine, None, **({"branches": 200} | options))

    monkeypatch.setattr(
        short_runs,
        "CASES",
        [short_runs.Case("small", short_runs.porphyry(**SMALL), [short_runs.Target(1, 0.99, gap=1, money=1)])],
    )
    found = list(short_runs.ShortRuns(Trials(to_the_optimum, check_mine))())
    assert found[0].measured == pytest.approx(OPTIMUM / 1e6)
    report = report_of(tmp_path, "short-runs", found)
    assert "short of the best known by 0% after 1 s" in report and "at least 12.19: met" in report
    assert report.count("at most 1: met") == 2
    better = {"instance": "small", "family": "porphyry", "blocks": 100, "modes": 2, "rocks": 2, "method": "certified"}
    better |= {"status": "optimal", "value": 2 * OPTIMUM, "bound": 2 * OPTIMUM, "gap": 0}
    report = report_of(tmp_path, "short-runs", found, [better])
    assert "short of the best known by 50% after 1 s" in report and "at least 24.37: MISSED" in report


def test_the_peer_is_reported_at_its_best_with_its_failures_counted(tmp_path):
    def peer(mine, seconds, lots, seed):
        if lots == 1:
            raise SolverError("no time")
        return best.period if seed == 100 else np.full(mine.blocks, -1)

    mine = short_runs.porphyry(**SMALL)()
    best, timed = schedule(mine, None, branches=200), Trials(by_budget, check_mine)
    beside = real_study.RealStudy(timed, peer).beside("small", mine)
    assert beside.measured == pytest.approx(OPTIMUM / 1e6)
    assert beside.detail.startswith("3 of its 6 runs")
    own = short_runs.run_case(timed, short_runs.Case("small", lambda: mine, [short_runs.Target(1)]))
    report = report_of(tmp_path, "real-study", [*own, replace(beside, measured=beside.measured / 2)])
    assert "On small, the panel MILP in HiGHS is 50% short after 60 s." in report


def stock_findings(monkeypatch, scheduler):
    monkeypatch.setattr(stock, "PAPERS_PITS", [Porphyry(blocks=200, scenarios=2, periods=3, seed=0)])
    return list(stock.Stock(Trials(scheduler, check_mine), with_one_mode)())


def test_the_columns_rise_from_no_stock_to_the_bound_and_an_absent_mine_is_a_row(monkeypatch, tmp_path):
    found = stock_findings(monkeypatch, by_budget)
    assert [one.detail for one in found[:3]] == ["skipped: give its file with --mine"] * 3
    measured = {one.quantity: one.measured for one in found[3:]}
    assert 0 < measured[BEST_NPV] < measured[ADDED] < measured[NPV] < measured[BOUND]
    report = report_of(tmp_path, "stock", found)
    assert report.index("What is a stockpile worth? On 1 mine") < report.index("Contents")
    assert "marvin, 30 s: skipped" in report


def test_a_run_that_fails_is_a_row_with_its_cause(monkeypatch):
    def fails_with_stock(mine, seconds, **options):
        if mine.stockpile:
            raise SolverError("no luck")
        return schedule(mine, None, steps=0, **options)

    failed = [one for one in stock_findings(monkeypatch, fails_with_stock) if "no luck" in one.detail]
    assert [one.quantity for one in failed] == [NPV, stock.SECOND_MODE[1]]
    assert np.isnan([one.measured for one in failed]).all()


def test_designed_pushbacks_have_their_bodies_and_both_gaps(monkeypatch):
    def design(mine, count, seconds, seed, **options):
        return design_pushbacks(mine, count, None, seed, steps=20_000, **options)

    setting = pushbacks.Setting(2, 20, "m", designing=1, scheduling=1, most_gap=1)
    monkeypatch.setattr(pushbacks, "MINES", {GOLD_MINE.name: setting})
    study = pushbacks.Pushbacks(Trials(by_budget, check_mine), design, [GOLD_MINE / "plant.toml"])
    measured = {one.quantity: one.measured for one in study()}
    assert measured[NPV] > 0 and measured[BODIES] in (1, 2) and measured[GAP] < measured[COST]


@pytest.mark.parametrize("name", ["rules", "scheduler"])
def test_each_smaller_sweep_of_mines_is_a_part_of_the_whole_one(name):
    part, whole = (read_sweep(own, find_method, METHODS, STUDIES, find_rival) for own in (name, "mines"))
    assert part.entries and set(part.studies) < set(whole.studies)
    assert [entry for entry in part.entries if entry not in whole.entries] == []


def test_the_studies_of_what_is_not_known_give_means_with_intervals(monkeypatch, tmp_path):
    monkeypatch.setattr(unknown, "PLANNED_ON", (3,))
    monkeypatch.setattr(unknown, "UNSEEN_SCENARIOS", 4)
    monkeypatch.setattr(unknown, "SPACINGS", (60,))
    monkeypatch.setattr(unknown, "DRILLED_SCENARIOS", 2)
    rounded_only = trials.Trials(lambda mine, _, **options: schedule(mine, None, steps=0, **options), check_mine)
    within = list(unknown.WithinBlocks(solve, range(3), 500)())
    gains = [one.measured for one in within if one.quantity.startswith(unknown.VALUE_GAIN)]
    assert 0 < gains[0] < gains[1] < gains[2]  # the optimum is convex in the grades
    assert "With a variation of 0, 0.25, 0.5 and 1, the greedy loses" in report_of(tmp_path, unknown.WITHIN, within)
    unseen = list(unknown.UnseenScenarios(rounded_only, range(2), 300)())
    assert "With 3 scenarios, it gains" in report_of(tmp_path, unknown.UNSEEN, unseen)
    in_truth, _, ceiling = drilled = list(unknown.DrillSpacing(rounded_only, range(2), 300)())
    assert 0 < in_truth.measured <= 100 and ceiling.measured > 0
    assert "With holes at 60 m" in report_of(tmp_path, unknown.DRILLING, drilled)
