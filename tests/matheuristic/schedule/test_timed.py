"""The timed path that users run, on a clock that advances only with the work that is done."""

from dataclasses import replace

import pytest

from instances.mines import certificate, windows
from instances.mines.formulation import problem_of
from matheuristic.schedule import criterion
from matheuristic.schedule.bounding import relaxation
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.feeding import mixing, plants
from matheuristic.schedule.parameters import Coarsening, Tuning
from matheuristic.schedule.root import Root
from matheuristic.schedule.search import chain
from millfeed import Stockpile, check, generate_porphyry, schedule

pytestmark = pytest.mark.slow


class WorkClock:
    def __init__(self, monkeypatch):
        self.now, self.monkeypatch = 0.0, monkeypatch
        monkeypatch.setattr(criterion, "now", lambda: self.now)
        self.charge(chain, "anneal", lambda *arguments: arguments[-1].stages * arguments[-1].steps / 1e6)
        self.charge(Relaxation, "advance", lambda *_: 0.01)

    def charge(self, owner, name, seconds):
        work = getattr(owner, name)

        def timed(*arguments):
            self.now += seconds(*arguments)
            return work(*arguments)

        self.monkeypatch.setattr(owner, name, timed)


@pytest.fixture(scope="module")
def mine():
    made = generate_porphyry(blocks=3000, scenarios=2, periods=4, seed=11)
    schedule(made, steps=0)  # so that no test's patch is in force while the kernels are loaded
    return made


@pytest.mark.parametrize(("rules", "most_gap"), [({}, 0.02), ({"width": 2}, 0.05)])
def test_a_timed_run_uses_its_limit_keeps_it_and_ends_near_its_bound(mine, monkeypatch, rules, most_gap):
    mine, work = replace(mine, **rules), WorkClock(monkeypatch)
    best = schedule(mine, time_limit=1.0, workers=1)
    assert 0.8 < work.now < 1.1
    assert (best.status, check(mine, best).ok) == ("time_limit", True)
    assert best.gap < most_gap


def test_a_mine_with_a_slow_bound_starts_from_a_coarser_one_and_ends_near_its_bound(mine, monkeypatch):
    def note(root, *arguments):
        start_from(root, *arguments)
        values.append(root.incumbent.value)

    values, start_from, work = [], Root.start_from, WorkClock(monkeypatch)
    monkeypatch.setattr(Root, "start_from", note)
    tuning = Tuning(coarsening=Coarsening(bound_seconds=1.0, least_units=500))
    best = schedule(mine, time_limit=1.0, workers=1, tuning=tuning)
    assert work.now < 1.1
    assert 0.5 * best.bound < values[0] <= best.expected_npv
    assert (best.gap < 0.02, check(mine, best).ok) == (True, True)


def test_a_large_mine_anneals_several_coarse_starts_and_ends_near_its_bound(mine, monkeypatch):
    def note(root, *arguments):
        start_from(root, *arguments)
        annealed.append(len(root.individuals))

    annealed, start_from, work = [], Root.start_from, WorkClock(monkeypatch)
    monkeypatch.setattr(Root, "start_from", note)
    tuning = Tuning(coarsening=Coarsening(large_units=1000, least_units=500, ample_seconds=0.1))
    best = schedule(mine, time_limit=2.0, workers=1, tuning=tuning)
    assert work.now < 2.2
    assert annealed[:2] == [1, 2]
    assert (best.gap < 0.02, check(mine, best).ok) == (True, True)


def test_one_core_anneals_a_long_life_from_a_start_that_loses_before_its_bound_is_of_any_use(monkeypatch):
    made = generate_porphyry(blocks=3000, scenarios=1, periods=40, seed=1)
    flat_out = 20.5 * made.capacity[0]
    mine = replace(made, fixed_cost=0.1 * flat_out, closure_cost=2 * flat_out, max_change=0.15 * made.capacity[0])
    work = WorkClock(monkeypatch)
    work.charge(Relaxation, "advance", lambda own, *_: 0.1 * (own.problem.periods == 40))
    tuning = Tuning(coarsening=Coarsening(bound_seconds=1.0, ample_seconds=0.2))
    best = schedule(mine, time_limit=3.0, workers=1, tuning=tuning)
    assert next(one.seconds for one in best.history if one.value > 0.7 * best.expected_npv > 0) < 1.5
    assert check(mine, best).ok


def test_a_long_run_weighs_the_cones_of_a_large_mine_and_its_tree_is_checked_on_them(monkeypatch):
    for module in (windows, relaxation):
        monkeypatch.setattr(module, "CONE_WORK", 0)
    large = generate_porphyry(blocks=100, scenarios=1, periods=3)
    unweighed, _ = schedule(large, steps=0), WorkClock(monkeypatch)
    best = schedule(large, time_limit=30.0, workers=1)
    assert not problem_of(large).earliest.any()
    assert best.proof.tree is not None
    assert certificate.proven_bound(problem_of(large), best.proof._replace(tree=None)) < 0.9995 * unweighed.bound
    assert check(large, best).bound == pytest.approx(best.bound)


def test_slow_stock_decisions_are_cut_short_and_the_schedule_still_pays(monkeypatch):
    mine = replace(generate_porphyry(blocks=600, scenarios=10, periods=4), stockpile=Stockpile(0.5))
    schedule(mine, steps=0)
    work = WorkClock(monkeypatch)
    work.charge(mixing, "resume", lambda *_: 0.3)  # one whole score would take over 20 seconds
    work.charge(plants, "balance_all", lambda *_: 0.1)
    best = schedule(mine, time_limit=10.0, workers=1)
    assert work.now < 11
    assert (best.expected_npv > 0, check(mine, best).ok) == (True, True)


def test_a_mine_that_chooses_its_life_keeps_its_limit_and_has_a_schedule_before_its_bound(mine, monkeypatch):
    mine, work = replace(mine, max_change=0.1 * mine.capacity[0], fixed_cost=1e5), WorkClock(monkeypatch)
    best = schedule(mine, time_limit=2.0, workers=1)
    assert work.now < 2.2
    assert check(mine, best).ok
    assert best.gap < 0.03
    assert (best.history[0].value > 0, best.history[0].bound) == (True, float("inf"))


def with_a_life(mine):
    capacity = mine.capacity[0]
    return replace(mine, max_change=0.15 * capacity, fixed_cost=2 * capacity, closure_cost=40 * capacity)


def test_one_core_searches_between_the_rounds_of_a_bound_that_is_too_slow_for_the_limit(mine, monkeypatch):
    mine, work = with_a_life(mine), WorkClock(monkeypatch)
    bound = schedule(mine, None, steps=0).bound
    work.charge(Relaxation, "advance", lambda *_: 0.2)
    began, best = work.now, schedule(mine, time_limit=2.0, workers=1)
    assert work.now - began < 2.2
    assert check(mine, best).ok
    assert best.expected_npv > 0.93 * bound


def test_a_long_life_starts_from_a_coarser_mine_and_nears_the_best_known(monkeypatch):
    mine = with_a_life(generate_porphyry(blocks=4000, scenarios=1, periods=40, seed=3))
    schedule(with_a_life(generate_porphyry(blocks=100, scenarios=1)), steps=0)
    work = WorkClock(monkeypatch)
    work.charge(Relaxation, "advance", lambda own, *_: own.problem.periods**2 / 8000)
    best = schedule(mine, time_limit=4.0, workers=1)
    assert work.now < 4.4
    assert check(mine, best).ok
    assert best.expected_npv > 0.9 * 155e6
