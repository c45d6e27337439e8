"""Whatever ends a run, its best schedule so far is kept."""

import importlib
import signal
from concurrent.futures import Future

import highspy
import pytest

from instances.mines import certificate, windows
from instances.mines.formulation import problem_of
from matheuristic.schedule import method
from matheuristic.schedule.bounding import master
from matheuristic.schedule.branching.nodes import NodeSolver
from matheuristic.schedule.search.chain import Annealer
from millfeed import check, generate_porphyry, schedule
from toolkit.executors import Pool, completed
from toolkit.signals import uninterrupted


@pytest.fixture(scope="module")
def mine():
    made = generate_porphyry(blocks=600, scenarios=2, periods=3)
    schedule(made, steps=0)  # so that no test's patch is in force while the kernels are loaded
    return made


def test_calls_that_no_worker_takes_are_given_up():
    class Idle:
        def submit(self, *_):
            futures.append(Future())
            return futures[-1]

    futures, looks = [], iter([False, True, True, True])
    calls = [("only", ())]
    assert list(completed(Pool(Idle(), lambda: 1), print, calls, give_up=lambda: next(looks))) == []
    assert futures[0].cancelled()


def test_running_out_of_memory_keeps_the_best_so_far_and_says_what_to_reduce(mine, monkeypatch, caplog):
    def fail(*_, **__):
        raise MemoryError

    rounded = schedule(mine, steps=0)
    monkeypatch.setattr(Annealer, "run", fail)
    assert schedule(mine, steps=10_000).expected_npv >= rounded.expected_npv > 0
    assert "600 blocks times the 3 periods" in caplog.text
    monkeypatch.setattr(method, "Model", fail)
    with pytest.raises(MemoryError, match="longer periods, fewer scenarios"):
        schedule(mine, steps=0)


def test_ctrl_c_while_branching_keeps_the_tree_so_far(mine, monkeypatch):
    solve, calls = NodeSolver.solve, iter(range(7))

    def press(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return solve(*arguments)

    three = schedule(mine, branches=3)
    monkeypatch.setattr(NodeSolver, "solve", press)
    best = schedule(mine, branches=100)
    assert (best.status, best.bound) == ("interrupted", three.bound)
    assert check(mine, best).ok


@pytest.mark.slow
def test_ctrl_c_keeps_the_milps_best_so_far(monkeypatch):
    model = importlib.import_module("exact.pulp_solver")
    run, small = model.run_interruptibly, generate_porphyry(blocks=60, scenarios=2, periods=2)

    def press(highs):
        run(highs)
        raise KeyboardInterrupt

    exact = schedule(small, method="milp")
    monkeypatch.setattr(model, "run_interruptibly", press)
    best = schedule(small, method="milp")
    assert (best.status, best.expected_npv) == ("interrupted", pytest.approx(exact.expected_npv))
    assert best.expected_npv > 0


@pytest.mark.parametrize(("presses", "done"), [(1, ["before", "after"]), (2, ["before"])])
def test_a_first_ctrl_c_waits_for_a_step_to_end_and_a_second_does_not(presses, done):
    def step():
        with uninterrupted():
            steps.append("before")
            for _ in range(presses):
                signal.raise_signal(signal.SIGINT)
            steps.append("after")

    steps = []
    with pytest.raises(KeyboardInterrupt):
        step()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert steps == done


def test_an_older_proof_that_weighed_the_cones_of_a_large_mine_still_holds(monkeypatch):
    made = generate_porphyry(blocks=100, scenarios=1, periods=3)
    best = schedule(made, steps=0)
    monkeypatch.setattr(windows, "CONE_WORK", 0)
    large = generate_porphyry(blocks=100, scenarios=1, periods=3)
    assert problem_of(made).earliest.any() and not problem_of(large).earliest.any()
    assert certificate.proven_bound(problem_of(large), best.proof) == pytest.approx(best.bound)
    assert certificate.proven_bound(problem_of(large), best.proof._replace(cone_work=0.0)) > 1.01 * best.bound


def test_the_small_lp_is_solved_by_its_retry_though_that_needs_more_pivots_than_one_call_has(mine, monkeypatch):
    def failing_without_presolve(options):
        highs = new_highs(options)
        status = highs.getModelStatus
        highs.getModelStatus = lambda: status() if highs.getOptionValue("presolve")[1] == "on" else failed
        return highs

    new_highs, failed = master.new_highs, highspy.HighsModelStatus.kSolveError
    bound = schedule(mine, steps=0).bound
    monkeypatch.setattr(master, "new_highs", failing_without_presolve)
    monkeypatch.setattr(master, "PIVOTS_A_CALL", 1)
    assert schedule(mine, steps=0).bound == pytest.approx(bound, rel=1e-4)
