"""No proof rests on rounding, and no unused block sets a tolerance."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from instances.mines.schedule import Proof
from millfeed import Instance, Limit, Mine, Plan, Schedule, check, generate_porphyry, schedule, solve

NO_ARCS = ([], [])


def one_rock(values, hours=10.0, **more):
    count = len(values)
    return Instance(np.ones(count), np.zeros(count, int), np.c_[values], [1], [[1]], hours, **more)


@pytest.mark.parametrize("cost", [9e14, 1e30])
@pytest.mark.parametrize(("periods", "rate"), [(1, 0.1), (3, 0.1), (3, 0)])
def test_one_huge_cost_neither_hides_a_gap_nor_spoils_the_proof(cost, periods, rate):
    mine = Mine([one_rock([0, 500, 0])], ([1], [0]), periods, rate, cost=[1, 1, cost])
    best, idle = schedule(mine, steps=2000), check(mine, [-1, -1, -1])
    assert (best.expected_npv, best.status, check(mine, best).optimal) == (498, "optimal", True)
    assert (idle.optimal, idle.gap) == (False, 1)
    assert "Value" in check(mine, replace(best, npv=best.npv + 1)).problems[0]


def test_a_huge_value_out_of_reach_hides_no_gap():
    mine = Mine([one_rock([0, 500, 1e19, 0])], ([1, 2], [0, 3]), 1, 0.1, cost=[1, 1, 1, 1e30])
    assert not check(mine, [-1] * 4).optimal
    assert schedule(mine, steps=2000).expected_npv == 498


@pytest.mark.parametrize("method", ["certified", "highs"])
def test_a_huge_value_that_no_mode_takes_hides_no_gap(method):
    plant = Instance([1, 1], [0, 1], [[500], [1e20]], [1], [[1, 0]], 10)
    assert not check(plant, np.zeros((2, 1)), [[0, np.inf]]).optimal
    assert not check(plant, Plan(np.zeros((2, 1)), 500.0)).ok
    assert solve(plant, method).value == 500


def test_a_price_and_a_flow_that_cancel_in_a_period_of_no_capacity_prove_nothing():
    mine = Mine([one_rock([100_000])], NO_ARCS, 2, 0, [1, 0], 1.0)
    flow = np.array([0]), np.array([1]), np.array([1e30])
    proof = Proof(np.zeros((1, 2, 1, 1)), np.zeros((1, 2, 0)), np.array([0, 1e30]), *flow)
    found = check(mine, Schedule(np.array([-1]), np.zeros(1), 0.0, "optimal", proof))
    assert found.bound >= 99_999
    assert not found.ok


def test_cutoffs_and_a_limits_price_that_cancel_prove_nothing():
    """Feeding all three blocks keeps the blend and the average, and earns 500."""
    limit = Limit("grade", average=[2.0, 3.0, 1.0], max=2)
    plant = Instance([2, 1, 1], [0, 1, 2], [[500], [0], [0]], [1], [[0.5, 0.25, 0.25]], 4, limits=[limit])
    assert check(plant, np.zeros((3, 1)), [[250, -1e30, 1e30]], limit_price=[1e30]).bound >= 500


def test_a_crumb_of_a_share_on_a_huge_negative_cutoff_proves_nothing():
    """The three shares sum to just under 1 in floating point, and the fourth rock has no blocks."""
    least = np.array([[0.7, 0.2, 0.1, 0]])
    plant = Instance([7, 2, 1], [0, 1, 2], [[70], [20], [10]], [1], least, 10, blend_max=least + np.eye(4)[3])
    assert check(plant, np.zeros((3, 1)), [[10, 10, 10, -1e200]]).bound >= 100


@pytest.mark.parametrize("seed", range(20))
def test_a_plans_bound_is_never_below_what_exact_arithmetic_gives(seed):
    rng = np.random.default_rng(seed)
    plant = Instance(rng.random(9), np.arange(9) % 3, rng.random((9, 1)), [3.0], [[0.25, 0.25, 0.5]], 0.3)
    cutoff = rng.random(3) + 10.0 ** rng.integers(0, 9) * np.array([1, 1, -1])
    exact = [Fraction(price) for price in cutoff]
    hour_price = max(0, 3 * sum(Fraction(share) * price for share, price in zip(plant.blend[0], exact, strict=True)))
    blocks = zip(plant.value[:, 0], plant.mass, plant.rock, strict=True)
    profit = sum(max(0, Fraction(value) - Fraction(mass) * exact[rock]) for value, mass, rock in blocks)
    assert Fraction(check(plant, np.zeros((9, 1)), [cutoff]).bound) >= hour_price * Fraction(0.3) + profit


def test_rich_ore_that_never_pays_for_its_waste_is_proved_worthless():
    mine = generate_porphyry(blocks=3000, scenarios=1, periods=2, cover=0.6)
    value = mine.scenarios[0].value.copy()
    value[0] = 1e-9  # the smallest gain, which leaves a bound of 0 no tolerance
    mine = replace(mine, scenarios=[replace(mine.scenarios[0], value=value)], cost=mine.cost * 3, capacity=None)
    best = schedule(mine, steps=0)
    assert (best.expected_npv, best.status, check(mine, best).optimal) == (0, "optimal", True)
