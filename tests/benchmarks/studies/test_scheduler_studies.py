import numpy as np

from benchmarks.studies import branching, short_runs
from benchmarks.studies.trials import Trials
from millfeed import SolverError, schedule
from millfeed.scheduling import check_mine

SMALL = {"blocks": 100, "scenarios": 3, "periods": 3, "seed": 2}
OPTIMUM = 12_308_811  # HiGHS's


def counted(mine, seconds=None, gap=None, seed=0, method="certified", **options):
    budget = {"branches": options.get("branches", 200)} if method == "certified" else {}
    return schedule(mine, None, gap, seed, method=method, **budget)


def test_a_short_run_is_measured_against_the_best_known_or_a_long_run(monkeypatch):
    cases = [short_runs.Case(SMALL, 2 * OPTIMUM, {1: 1.0}), short_runs.Case(SMALL, None, {1: 1.0})]
    monkeypatch.setattr(short_runs, "CASES", cases)
    monkeypatch.setattr(short_runs, "SEEDS", (0,))
    found = list(short_runs.ShortRuns(Trials(counted, check_mine))())
    assert [round(one.measured, 3) for one in found] == [50, 12.309, 0]


def test_branching_is_set_beside_highs_and_a_failure_is_a_row(monkeypatch):
    def fail_with_a_gap(mine, seconds=None, gap=None, *others, **options):
        if gap:
            raise SolverError("no luck")
        return counted(mine, seconds, gap, *others, **options)

    for name, cases in (("SMALL", [(40, 0)]), ("LARGER", [(100, 2)]), ("PAPERS_GAPS", {})):
        monkeypatch.setattr(branching, name, cases)
    failed, equal_time = branching.Branching(Trials(fail_with_a_gap, check_mine))()
    assert np.isnan(failed.measured) and "no luck" in failed.detail
    assert (equal_time.measured, equal_time.target) == (0, 0)
