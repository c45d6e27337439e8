from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.studies.stage import replay, seeded_moves
from exact.hot_start import HotStart
from matheuristic.stage.warm import WarmStage
from millfeed import InputError, Instance, SecondStage, check, generate, generate_pit, generate_porphyry, solve
from millfeed.examples import descent
from tests.strategies import instances


def afresh(scenarios, period, periods, method="certified"):
    members = [np.flatnonzero(period == t) for t in range(periods)]
    return np.array([[solve(one.subset(blocks), method).value for blocks in members] for one in scenarios])


def shuffled(instance, seed):
    order = np.random.default_rng(seed).permutation(instance.blocks)
    return replace(instance, rock=instance.rock[order], value=instance.value[order[::-1]])


@pytest.fixture(scope="module")
def pit():
    return generate_pit(blocks=600, scenarios=3, periods=10)


def test_npv_is_each_periods_optimum_discounted():
    rich = Instance([10, 10, 10], [0, 0, 0], [[100], [220], [999]], [1], [[1]], 5)
    stage = SecondStage([rich, replace(rich, value=rich.value * 2)], [0, 1, -1], discount_rate=0.1)
    assert stage.value == pytest.approx(np.array([[50, 110], [100, 220]]))
    assert stage.npv == pytest.approx([150, 300])
    stage.move([1], 2)
    assert stage.npv == pytest.approx([50 + 110 / 1.21, 100 + 220 / 1.21])


@pytest.mark.slow
@given(instances(least=1), st.data())
def test_any_moves_and_undos_equal_solving_afresh(instance, data):
    scenarios, periods = [instance, shuffled(instance, 0)], st.integers(-1, 3)
    history = [np.array(data.draw(st.lists(periods, min_size=instance.blocks, max_size=instance.blocks)))]
    stage = SecondStage(scenarios, history[0])
    for move in data.draw(
        st.lists(st.none() | st.dictionaries(st.integers(0, instance.blocks - 1), periods), max_size=15)
    ):
        if move is not None:
            stage.move(list(move), list(move.values()))
            history.append(history[-1].copy())
            history[-1][list(move)] = list(move.values())
        elif len(history) > 1:
            stage.undo()
            history.pop()
        assert stage.period.tolist() == history[-1].tolist()
        assert stage.value.ravel() == pytest.approx(afresh(scenarios, history[-1], stage.periods).ravel(), abs=1e-8)
    for s, t in np.ndindex(stage.value.shape):
        plan = stage.plan(s, t)
        assert check(plan.instance, plan).optimal
        assert check(plan.instance, plan.tonnes, stage.cutoff(s, t)).bound == pytest.approx(stage.value[s, t], abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["general", "ties", "scarce-rock", "zero-shares", "wide-mass"])
def test_many_moves_stay_exact_and_warm(family, monkeypatch):
    base, rng = generate(family, blocks=400, modes=4, rocks=3, scarcity=0.1), np.random.default_rng(0)
    scenarios = [base, replace(base, rock=base.rock[::-1])]
    stage, cold = SecondStage(scenarios, rng.integers(-1, 4, 400)), []
    solve_afresh = WarmStage._solve_afresh
    monkeypatch.setattr(WarmStage, "_solve_afresh", lambda *given: (cold.append(1), solve_afresh(*given)))
    for step in range(1500):
        blocks = stage.blocks(step % 4) if step % 100 == 99 else rng.choice(400, 5, replace=False)
        stage.move(blocks, rng.integers(-1, 4, len(blocks)))
        if rng.random() < 0.4:
            stage.undo()
    assert stage.value == pytest.approx(afresh(scenarios, stage.period, 4, "highs"), rel=1e-7)
    assert (stage.bound <= stage.value * (1 + 1e-9) + 1e-6).all()
    assert len(cold) < 100  # of about 10,000 re-solves


def test_a_cell_that_fails_its_proof_is_solved_afresh(pit):
    stage = SecondStage(pit.scenarios, pit.period)
    stage._engine.cells.inverse[:] *= 1.5
    for block in range(10):
        stage.move([block], [3])
        assert stage.value == pytest.approx(afresh(pit.scenarios, stage.period, 10), rel=1e-9)


@pytest.mark.parametrize(
    ("blocks", "periods"),
    [
        ([600], [0]),
        ([-1], [0]),
        ([0], [-2]),
        ([0], [10]),
        ([0, 0], [1, 2]),
        ([0, 1], [1]),
        ([0.5], [1]),
        ([True], [1]),
        (["a"], [1]),
        ([0], [np.nan]),
    ],
)
def test_a_bad_move_changes_nothing(pit, blocks, periods):
    stage = SecondStage(pit.scenarios, pit.period, periods=10)
    before = stage.npv
    with pytest.raises(InputError):
        stage.move(blocks, periods)
    assert (stage.npv == before).all()
    assert (stage.period == pit.period).all()
    with pytest.raises(InputError, match="no move to undo"):
        stage.undo()


def test_scenarios_on_another_plant_are_refused(pit):
    with pytest.raises(InputError, match="scenario 1 differs from scenario 0 in hours"):
        SecondStage([pit.scenarios[0], pit.scenarios[1].with_hours(1)], pit.period)


def test_marginal_values_cap_what_a_move_gains_and_rank_moves_well(pit):
    stage, rng = SecondStage(pit.scenarios, pit.period), np.random.default_rng(0)
    marginal, before, pairs = stage.marginal_value(), stage.npv.mean(), []
    for block, period in zip(rng.integers(600, size=200), rng.integers(10, size=200), strict=True):
        stage.move([block], [period])
        pairs.append((marginal[block, period] - marginal[block, pit.period[block]], stage.npv.mean() - before))
        stage.undo()
    hoped, gained = np.transpose(pairs)
    assert (gained <= hoped + 1e-9 * before).all()
    assert np.corrcoef(hoped, gained)[0, 1] > 0.95
    assert np.mean([stage.marginal_value([7], s) for s in range(3)], axis=0) == pytest.approx(marginal[[7]])


@pytest.mark.parametrize("method", ["greedy", "dantzig-wolfe"])
def test_another_method_can_be_swapped_in(pit, method):
    stage = SecondStage(pit.scenarios, pit.period, method=method)
    replay(stage, seeded_moves(pit, 3))
    assert stage.value == pytest.approx(afresh(pit.scenarios, stage.period, 10, method))


def test_a_method_that_fails_in_a_move_leaves_the_stage_as_it_was(pit):
    def fussy(instance):
        if instance.blocks > 60:
            raise RuntimeError("too many")
        return solve(instance)

    stage = SecondStage(pit.scenarios, pit.period, method=fussy)
    before = stage.value
    with pytest.raises(RuntimeError):
        stage.move(stage.blocks(0)[:1], [9])
    assert (stage.value == before).all()
    assert (stage.period == pit.period).all()


def test_hot_started_highs_follows_the_same_moves_to_the_same_values(pit):
    stages = SecondStage(pit.scenarios, pit.period), HotStart(pit.scenarios, pit.period, [np.arange(600)] * 10)
    for stage in stages:
        replay(stage, seeded_moves(pit, 8))
    assert stages[0].value == pytest.approx(stages[1].value, rel=1e-7)


@pytest.mark.slow
def test_the_descent_example_improves_a_schedule_within_slopes_and_capacity():
    mine = generate_porphyry(blocks=300, scenarios=2, periods=3)
    start, reached = (check(mine, period) for period in (descent.by_cones(mine), descent.descent(mine, np.inf)))
    assert reached.feasible and reached.value > start.value
