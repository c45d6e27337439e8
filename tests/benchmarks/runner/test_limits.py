"""A run is judged at its limit. The clock here moves only when a method says so."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.runner import calls, offers, one_run
from benchmarks.runner.cases import prepare_all
from benchmarks.runner.tasks import Lister
from benchmarks.sweeps.sweep import read_sweep
from instances.method import Method
from millfeed import METHODS, Schedule, generate, generate_porphyry, schedule, solve
from millfeed.methods import MINE_CHECKER, find_method, find_rival
from toolkit.writer import Writer

pytestmark = pytest.mark.slow

KINDS = {
    "gaps": "[[gaps]]\nblocks = [40]",
    "grid": "[[grid]]\nblocks = [40]",
    "pit": "[[pit]]\nblocks = [60]\nscenarios = [2]\nperiods = [2]",
}


@pytest.fixture(scope="module")
def answers():
    """A poor answer and the best, for the plant and for the mine."""
    tonnes = solve(generate(blocks=40)).tonnes
    period = schedule(generate_porphyry(blocks=60, scenarios=2, periods=2), None, branches=200).period
    return dict.fromkeys(("gaps", "grid"), (tonnes / 2, tonnes)) | {"pit": (np.full(60, -1), period)}


@pytest.fixture
def row_of(folder, monkeypatch):
    """Run a function of `take`, which passes milliseconds, and of `progress`. The limit is 200 ms."""
    now, load = [0.0], Method.load

    def take(milliseconds):
        now[0] += milliseconds / 1000

    def run(kind, function):
        def method(_, progress):
            return function(take, progress)

        monkeypatch.setattr(Method, "load", lambda own: method if own.is_users else load(own))
        (folder / "sweep.toml").write_text(f"time_limit = 0.2\n{KINDS[kind]}\nmethods = ['own:f']")
        sweep = read_sweep("sweep.toml", find_method, METHODS, (), find_rival)
        lister = Lister((find_method("certified"), MINE_CHECKER), "", on_cluster=False)
        cases = prepare_all(sweep, folder / "instances", find_method("certified"), Writer())
        ((job,),) = (
            [run.job for run in task]
            for task in (lister.timed(sweep, cases) | lister.untimed(sweep.gap_cells)).values()
        )
        return one_run.run(replace(job, offers=str(folder / "offers")), lambda _: None)

    for module in (calls, offers):
        monkeypatch.setattr(module, "clock", SimpleNamespace(now=lambda: now[0]))
    return run


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("milliseconds", "counts"), [(202, True), (224, True), (226, False), (4000, False)])
def test_an_answer_counts_only_within_the_limit_and_its_grace(row_of, answers, kind, milliseconds, counts):
    row = row_of(kind, lambda take, _: take(milliseconds) or answers[kind][1])
    assert (row["status"], "value" in row) == ("feasible" if counts else "time_limit", counts)


@pytest.mark.parametrize("kind", KINDS)
def test_a_late_run_has_the_best_that_it_offered_in_time_and_is_ended_by_its_next_offer(row_of, answers, kind):
    poor, best = answers[kind]

    def anytime(take, progress, last):
        changing = poor.copy()
        take(10), progress(changing)
        changing[:] = best
        take(last), progress(changing)
        take(1000), progress(poor)
        pytest.fail("the run went on")

    early, late = (row_of(kind, partial(anytime, last=last)) for last in (90, 300))
    assert early["status"] == late["status"] == "time_limit"
    assert late["value"] == pytest.approx(0 if kind == "pit" else early["value"] / 2)
    assert [point.split()[0] for point in early["history"].split(";")] == ["0.01", "0.1"]


def test_an_offer_that_breaks_a_rule_fails_the_run(row_of, answers):
    best = answers["gaps"][1]
    assert row_of("gaps", lambda _, progress: progress(3 * best) or best)["status"] == "infeasible"


def test_a_schedules_own_history_is_kept_but_never_above_its_checked_value(row_of, answers):
    row = row_of("pit", lambda *_: Schedule(answers["pit"][1], np.zeros(2), history=((0.01, 5.0), (0.1, 1e30))))
    assert row["history"] == f"0.01 5 inf;0.1 {row['value']:.8g} inf"
