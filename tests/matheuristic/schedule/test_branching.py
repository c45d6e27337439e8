"""Branching makes `certified` exact, and the checker confirms its tree."""

import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances.mines.schedule import EMPTY, PRICED, Tree
from matheuristic.schedule.branching import tree
from millfeed import Instance, Mine, check, generate_porphyry, schedule
from tests.strategies import instances, mines, real_plants

OPTIMUM = 12_308_811  # HiGHS's, of the porphyry below


@pytest.fixture(scope="module")
def mine():
    return generate_porphyry(blocks=100, scenarios=3, periods=3, seed=2)


@pytest.fixture(scope="module")
def proved(mine):
    return schedule(mine, branches=1000)


def with_tree(schedule, steps, leaves):
    return replace(schedule, proof=schedule.proof._replace(tree=Tree(np.array(steps), tuple(leaves))))


@pytest.mark.slow
@settings(max_examples=50)
@given(mine=mines(instances) | mines(real_plants), seed=st.integers(0, 3))
def test_branching_alone_reaches_and_proves_the_optimum_of_a_tiny_mine(mine, seed):
    best, exact = schedule(mine, branches=1000, seed=seed), schedule(mine, method="milp")
    found = check(mine, best)
    assert found.ok, found.problems
    assert best.expected_npv == pytest.approx(exact.expected_npv, rel=2e-6, abs=1e-6)
    assert found.bound == pytest.approx(exact.expected_npv, rel=2e-6, abs=1e-6)


def test_a_porphyry_whose_relaxation_is_a_tenth_too_high_is_proved_optimal(mine, proved):
    assert schedule(mine, steps=0).bound > 1.1 * OPTIMUM
    assert (proved.status, round(proved.expected_npv)) == ("optimal", OPTIMUM)
    assert check(mine, proved).optimal


@pytest.mark.slow
@pytest.mark.parametrize("rules", [{"sinking_rate": 1}, {"not_after": np.where(np.arange(40) == 28, 2, -1)}])
def test_under_rules_no_number_of_branches_takes_the_bound_below_the_optimum(rules):
    mine = replace(generate_porphyry(blocks=40, scenarios=2, periods=3, seed=1), capacity=1e5, **rules)
    optimum = schedule(mine, method="milp").expected_npv
    bounds = [check(mine, schedule(mine, steps=3000, branches=count)).bound for count in (0, 3, 10, 60)]
    assert bounds == sorted(bounds, reverse=True)
    assert 0 <= bounds[-1] - optimum + 1e-3 < (bounds[0] - optimum) / 2


def test_a_budget_of_branches_gives_the_same_proof_on_any_number_of_cores():
    mine = generate_porphyry(blocks=2500, scenarios=3, periods=3)
    one, two = (schedule(mine, branches=3, workers=cores) for cores in (1, 2))
    assert (one.bound, one.proof.tree.steps.tolist()) == (two.bound, two.proof.tree.steps.tolist())
    assert check(mine, two).bound == pytest.approx(two.bound, rel=1e-9)


def test_the_tree_stops_growing_when_its_proof_is_as_large_as_it_may_be(mine, monkeypatch):
    monkeypatch.setattr(tree, "MOST_BYTES", 3000)
    best = schedule(mine, branches=1000)
    assert 2 <= len(best.proof.tree.leaves) <= 10
    assert check(mine, best).ok


def test_ore_under_three_blocks_of_waste_is_reached_one_block_a_period():
    column = Instance(np.ones(4), np.zeros(4, int), [[0], [0], [0], [100]], [1], [[1]], 1)
    best = schedule(Mine([column], ([1, 2, 3], [0, 1, 2]), 4, 0.1, 1.0, 1.0), steps=1)
    assert best.period.tolist() == [0, 1, 2, 3]


def test_a_tree_that_lacks_a_side_is_refused(mine, proved):
    steps, leaves = proved.proof.tree
    cut = with_tree(proved, steps[:-1], leaves[: np.count_nonzero(steps[:-1] == PRICED)])
    assert "do not cover every schedule" in check(mine, cut).problems[0]


def test_no_priced_leaf_can_be_passed_off_as_empty(mine, proved):
    steps, leaves = proved.proof.tree
    for number, place in enumerate(np.flatnonzero(steps == PRICED)):
        changed = np.where(np.arange(len(steps)) == place, EMPTY, steps)
        forged = with_tree(proved, changed, leaves[:number] + leaves[number + 1 :])
        assert "may hold a schedule" in check(mine, forged).problems[0]


def test_leaves_with_each_others_prices_prove_a_higher_bound_and_the_claim_fails(mine, proved):
    steps, leaves = proved.proof.tree
    found = check(mine, with_tree(proved, steps, leaves[::-1]))
    assert found.bound > 1.01 * OPTIMUM
    assert found.problems[0].startswith("Bound:")


@pytest.mark.slow
@settings(max_examples=25)
@given(seed=st.integers(0, 1000))
def test_branches_on_other_nodes_never_prove_less_than_the_optimum(mine, proved, seed):
    steps, rng = proved.proof.tree.steps.copy(), np.random.default_rng(seed)
    steps[rng.choice(np.flatnonzero(steps >= 0), 2)] = rng.integers(mine.periods * mine.units, size=2)
    bound = check(mine, with_tree(proved, steps, proved.proof.tree.leaves)).bound
    assert bound is None or bound >= OPTIMUM - 1


@pytest.mark.parametrize("forest", [b"", b"not packed", zlib.compress(bytes([100]) * 300)])
def test_a_leaf_whose_flow_is_damaged_is_refused(mine, proved, forest):
    steps, (first, *others) = proved.proof.tree
    forged = with_tree(proved, steps, [first._replace(forest=forest), *others])
    assert "runs along no precedence" in check(mine, forged).problems[0]
