"""Our variants of the greedy, and a user's own benefit rule."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given

from instances.checker import feed_by_rock
from millfeed import InputError, Instance, check, generate, solve
from tests.strategies import instances


def one_rock(worth, rate, hours):
    """Blocks of 100 t, with this money a tonne in each mode."""
    worth = np.array(worth, float)
    return Instance(np.full(len(worth), 100), np.zeros(len(worth)), 100 * worth, rate, np.ones((len(rate), 1)), hours)


def test_with_hours_to_spare_the_priced_greedy_takes_the_slow_mode_that_earns_more_a_tonne():
    instance = one_rock([[10, 15]], rate=[100, 50], hours=5)
    assert (solve(instance, "greedy").value, solve(instance, "greedy-priced").value) == (1000, 1500)


def test_the_price_on_hours_keeps_the_slow_mode_for_the_block_that_repays_it():
    """At a price of 600 to 1,000 an hour, the first block takes two slow hours, and the second one fast hour."""
    instance = one_rock([[20, 30], [10, 11], [6, 6]], rate=[100, 50], hours=3)
    assert solve(instance, "greedy").value == 2000 + 1000 + 600
    assert solve(instance, "greedy-priced").tonnes.tolist() == [[0, 100], [100, 0], [0, 0]]


def test_an_exchange_gives_each_block_to_the_mode_where_it_gains_most():
    """The first mode runs first and takes block 0, which the second mode needs far more than it needs block 1."""
    worth = np.array([[10, 9], [9, 1], [50, 0], [0, 40]])
    instance = Instance([100] * 4, [0, 0, 1, 2], 100 * worth, [1, 1], [[0.5, 0.5, 0], [0.5, 0, 0.5]], np.inf)
    assert solve(instance, "greedy-priced").value == 100 * (10 + 1 + 50 + 40)
    assert solve(instance, "greedy-exchange").value == 100 * (9 + 9 + 50 + 40)


@given(instances())
def test_exchanges_keep_each_modes_tonnes_of_each_rock_and_never_lose(instance):
    before, after = solve(instance, "greedy-priced"), solve(instance, "greedy-exchange")
    assert feed_by_rock(instance, after.tonnes) == pytest.approx(feed_by_rock(instance, before.tonnes))
    assert after.value >= before.value - 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_with_two_modes_no_swap_of_two_blocks_is_left_that_pays(seed):
    instance = generate("uncorrelated", blocks=200, modes=2, rocks=3, scarcity=1, seed=seed)
    tonnes, worth = solve(instance, "greedy-exchange").tonnes, instance.value / instance.mass[:, None]
    for rock in range(3):
        for here, there in permutations(range(2)):
            stays = (worth[:, here] - worth[:, there])[(instance.rock == rock) & (tonnes[:, here] > 0)]
            comes = (worth[:, here] - worth[:, there])[(instance.rock == rock) & (tonnes[:, there] > 0)]
            assert stays.min(initial=np.inf) >= comes.max(initial=-np.inf)


@pytest.mark.parametrize("seed", range(10))
def test_rounding_in_an_exchange_feeds_no_forbidden_block(seed):
    made = generate("wide-mass", blocks=300, modes=3, rocks=2, scarcity=1, seed=seed)
    is_forbidden = np.random.default_rng(seed).random(made.value.shape) < 0.4
    instance = made.with_value(np.where(is_forbidden, -1.7e308, made.value))
    plan = solve(instance, "greedy-exchange")
    assert check(instance, plan).ok and not plan.tonnes[is_forbidden].any()


def papers_rule(heads):
    return sum(heads.share / heads.share.max() * heads.ratio)


@given(instances())
def test_the_papers_rule_passed_as_ones_own_gives_the_papers_plan(instance):
    own = solve(instance, "greedy", benefit=papers_rule)
    assert own.tonnes == pytest.approx(solve(instance, "greedy").tonnes, abs=1e-9)
    assert own.method == "greedy with papers_rule"


def test_ones_own_rule_chooses_the_mode_and_stops_the_greedy():
    instance = one_rock([[20, 30], [10, 11]], rate=[100, 50], hours=9)
    plan = solve(instance, "greedy", benefit=lambda heads: heads.ratio[0] / heads.rate - 25)
    assert plan.tonnes.tolist() == [[0, 100], [0, 0]]


@pytest.mark.parametrize("rule", [3, lambda heads: heads.ratio, lambda heads: None, lambda heads: np.nan])
def test_a_rule_that_gives_no_number_is_bad_input(rule):
    with pytest.raises(InputError, match="benefit"):
        solve(generate(blocks=20), "greedy", benefit=rule)
