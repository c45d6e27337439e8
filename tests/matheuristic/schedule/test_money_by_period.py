from dataclasses import replace

import numpy as np
import pytest

from millfeed import InputError, Instance, Limit, Mine, Stockpile, check, generate, schedule
from tests.against_milp import assert_agrees_with_the_milp

PERIODS = 3


def tiny(seed):
    """Eight blocks on two benches, with an index, capital, and a limit on the feed that changes by period."""
    rng = np.random.default_rng(seed)
    first = generate(rng.choice(["general", "real-plant"]), blocks=8, modes=2, rocks=2, scarcity=0.5, seed=seed)
    power = rng.uniform(0.5, 2, 8)
    first = replace(first, limits=[*first.limits, Limit("power of all", total=power, max=1.0)])
    scenarios = [replace(first, value=first.value * rng.uniform(0.7, 1.3, (8, 1))) for _ in range(2)]
    cost = 0.1 * first.top_value * rng.uniform(0.2, 1.5, 8)
    return Mine(
        scenarios,
        ([4, 5, 6, 7, 5], [0, 1, 2, 3, 0]),
        periods=PERIODS,
        discount_rate=0.1,
        capacity=first.mass.sum() / 2,
        cost=cost,
        waste_cost=cost * rng.choice([0, 0.4]),
        cost_index=rng.choice([0, 0.5, 1, 3], PERIODS),
        discounting=str(rng.choice(["start", "middle", "end"])),
        capital=first.top_value * rng.choice([0, 0.3, 5], PERIODS),
        feed_max={"power of all": (power @ first.mass) * rng.choice([0, 0.05, 0.2, np.inf], PERIODS)},
        stockpile=Stockpile(0.5) if seed % 3 == 0 else None,
        prices={"metal": (np.abs(first.value), [1.0, 1.5, 0.8])} if seed % 4 == 0 else None,
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_the_milps_optimum_is_reached_and_the_bound_is_not_under_it(seed):
    assert_agrees_with_the_milp(tiny(seed))


def one_block(**money):
    return Mine([Instance([10], [0], [[100]], [1], [[1]], 10)], ([], []), 2, 0.21, **money)


@pytest.mark.parametrize(("discounting", "npv"), [("start", 100), ("middle", 100 / 1.1), ("end", 100 / 1.21)])
def test_money_flows_when_the_mine_says(discounting, npv):
    best = schedule(one_block(discounting=discounting), None, steps=100)
    assert (best.expected_npv, best.bound) == (pytest.approx(npv), pytest.approx(npv))


def test_a_falling_index_makes_the_mine_wait_and_leaves_the_waste_cost_alone():
    best = schedule(one_block(cost=[70], waste_cost=[10], cost_index=[1, 0.5]), None, steps=100)
    assert (best.period.tolist(), best.expected_npv) == ([1], pytest.approx((100 - 30 - 10) / 1.21))


def test_a_loss_after_capital_is_reported_and_proved():
    mine = one_block(capital=[150, 121])
    best = schedule(mine, None, steps=100)
    found = check(mine, best)
    assert (found.ok, best.status) == (True, "optimal")
    assert (found.value, found.bound, found.gap) == pytest.approx((-150, -150, 0), abs=1e-6)


def test_the_gap_is_of_the_bound_before_capital():
    found = check(one_block(capital=99), [1])
    assert (found.value, found.bound, found.gap) == pytest.approx((100 / 1.21 - 99, 1, 1 - 1 / 1.21))


def test_a_claim_that_leaves_out_the_capital_is_refused():
    assert not check(one_block(capital=50), schedule(one_block(), None, steps=100)).ok


@pytest.mark.parametrize(
    "wrong",
    [
        {"discounting": "late"},
        {"capital": -1},
        {"capital": [1, 2, 3]},
        {"cost_index": [1, np.nan]},
        {"waste_cost": [1, 2]},
        {"feed_max": {"acid": [1, 2]}},
        {"feed_max": [1, 2]},
    ],
)
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        one_block(**wrong)
