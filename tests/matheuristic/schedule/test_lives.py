from dataclasses import replace

import numpy as np
import pytest

from instances.mines.certificate import proven_bound
from instances.mines.formulation import problem_of
from matheuristic.schedule.model import Model
from matheuristic.schedule.rounding.repair import repaired
from matheuristic.schedule.rounding.steady import steadiest
from millfeed import InputError, Instance, Mine, Stockpile, check, generate, generate_porphyry, schedule
from tests.against_milp import assert_agrees_with_the_milp

PERIODS = 4


def tiny(seed):
    """Eight blocks on two benches, with some of each key that makes a mine choose its life."""
    rng = np.random.default_rng(seed)
    first = generate(rng.choice(["general", "real-plant"]), blocks=8, modes=2, rocks=2, scarcity=0.3, seed=seed)
    scenarios = [replace(first, value=first.value * rng.uniform(0.7, 1.3, (8, 1))) for _ in range(2)]
    opening = 2 * (seed % 6 == 3)
    scenarios = [one.subset([*range(8), *range(opening)]) for one in scenarios]
    block, gain, is_hard = first.mass.mean(), first.top_value, rng.random(8) < 0.5
    return Mine(
        scenarios,
        ([4, 5, 6, 7, 5], [0, 1, 2, 3, 0]),
        periods=PERIODS,
        discount_rate=0.1,
        capacity=3.5 * block,
        cost=0.05 * gain * rng.uniform(0.2, 1.5, 8),
        hours=first.hours * rng.choice([0, 1], PERIODS, p=[0.15, 0.85]),
        capital=gain * rng.choice([0, 3]),
        fixed_cost=gain * rng.choice([0, 0.02, 0.2]) * rng.uniform(0.5, 1.5, PERIODS),
        closure_cost=gain * rng.choice([0.01, 0.5]),
        least=block * rng.choice([0, 0, 1.5, 2.5]),
        limits={"hard rock": (is_hard * 1.0, 3)},
        limit_min={"hard rock": rng.choice([0, 0, 1])},
        max_change=rng.choice([None, 0.5 * block, 1.2 * block]),
        not_after=[-1] * 7 + [2] if seed % 5 == 0 else None,
        stockpile=Stockpile(0.5, opening=opening) if seed % 3 == 0 else None,
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_milps_optimum_is_reached_and_the_bound_is_not_under_it(seed):
    assert_agrees_with_the_milp(tiny(seed))


def row(values, periods=4, **keys):
    """Blocks of one tonne, side by side. The plant takes one a period, and there is no discounting."""
    plant = Instance(np.ones(len(values)), np.zeros(len(values), int), np.c_[values], [1], [[1]], 1)
    return Mine([plant], ([], []), periods, keys.pop("discount_rate", 0.0), **keys)


def solved(mine):
    best = schedule(mine, None, steps=2000, branches=50)
    assert (check(mine, best).problems, best.status) == ((), "optimal")
    return best


def test_a_higher_fixed_cost_never_lengthens_the_life():
    found = [solved(row([40, 30, 20, 10], fixed_cost=cost)) for cost in (5, 15, 25, 35, 45)]
    assert [one.life for one in found] == [4, 3, 2, 1, 0]
    assert [one.expected_npv for one in found] == pytest.approx([80, 45, 20, 5, 0])


def test_a_life_of_nothing_pays_only_the_capital():
    best = solved(row([40], closure_cost=50, capital=7))
    assert (best.life, best.expected_npv, best.bound) == (0, -7, pytest.approx(-7))


def test_a_forced_block_makes_the_mine_open_at_a_loss():
    best = solved(row([40], fixed_cost=50, not_after=[2]))
    assert (best.life, best.expected_npv) == (1, pytest.approx(-10))


def test_it_can_pay_to_put_off_the_closure():
    mine = row([400], closure_cost=80, discount_rate=1.0)
    assert (solved(mine).life, check(mine, [0]).life, check(mine, [0]).value) == (4, 4, pytest.approx(390))


def test_a_minimum_that_cannot_be_met_ends_the_life():
    best = solved(row([40, 30, 20, 10], capacity=1, least=[1, 2, 1, 1]))
    assert (best.life, best.expected_npv) == (2, pytest.approx(70))


def test_the_mine_stays_open_to_feed_its_stock_only_while_that_pays():
    mine = row([40, 30, 5], capacity=[3, 0, 0, 0], fixed_cost=10, stockpile=Stockpile(0.0, bands=[10, 35]))
    best = schedule(mine, None, steps=2000)
    assert (best.life, best.expected_npv, check(mine, best).ok) == (2, pytest.approx(50, rel=1e-4), True)
    assert check(mine, [0, 0, 0]).life == 2


@pytest.mark.parametrize(
    ("period", "life", "problem"),
    [
        ([0, 0, 0, 1, 1, 2], None, None),
        ([0, 0, 0, 1, -1, -1], None, None),  # it may fall by more in the last period
        ([0, 0, 0, 1, -1, -1], 3, "Max change: period 1 digs 1 after 3"),
        ([0, 1, 1, 1, -1, -1], None, "Max change: period 1 digs 3 after 1"),
        ([1, -1, -1, -1, -1, -1], None, "Least: period 0 digs 0, and must dig 1"),
        ([0, 1, -1, -1, -1, -1], 1, "Life: block '2' is dug in period 1"),
    ],
)
def test_the_checker_names_the_rule_that_is_broken(period, life, problem):
    mine = row([1] * 6, least=1, max_change=1)
    given = replace(solved(mine), period=np.array(period), life=life, status="feasible")
    found = check(mine, given)
    assert found.feasible == (problem is None)
    assert problem is None or found.problems[0].startswith(problem)


def test_a_proof_bounds_only_the_lives_that_it_has_periods_for():
    mine = row([40, 30, 20, 10], fixed_cost=5)
    short, whole = (
        solved(replace(mine, periods=2, capacity=mine.capacity[:2], hours=mine.hours[:2])).proof,
        solved(mine).proof,
    )
    loose = whole._replace(cutoff=whole.cutoff + 100, shorter=(short._replace(shorter=()),))
    assert proven_bound(problem_of(mine), loose) > 80
    assert proven_bound(problem_of(mine), short) == np.inf
    with pytest.raises(InputError, match="another number"):
        proven_bound(problem_of(mine).shortened(2), short._replace(shorter=(whole,)))


def test_a_porphyry_gets_a_steady_fleet_and_a_start_is_kept():
    mine = generate_porphyry(blocks=600, scenarios=2, periods=5)
    change = 0.1 * mine.capacity[0]
    mine = replace(mine, max_change=change, fixed_cost=1000.0)
    best = schedule(mine, None, steps=100_000)
    found = check(mine, best)
    assert found.ok
    assert found.life > 2
    assert np.abs(np.diff(found.dug[: found.life - 1])).max() <= change * (1 + 1e-6)
    assert schedule(mine, None, steps=0, start=best).expected_npv >= best.expected_npv * (1 - 1e-9)


@pytest.mark.parametrize(
    "wrong",
    [{"fixed_cost": -1}, {"closure_cost": [1, 2]}, {"least": [1]}, {"max_change": np.inf}, {"limit_min": {"x": 1}}],
)
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        row([1], **wrong)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_minimums_that_hold_in_every_period_agree_with_the_milp(seed):
    mine = generate_porphyry(blocks=24, scenarios=1, periods=3, seed=seed)
    share = mine.mass.sum() / 3
    assert_agrees_with_the_milp(replace(mine, capacity=1.3 * share, least=0.8 * share, never_closes=True))


def test_the_steady_start_slows_a_fleet_that_would_outrun_the_plant():
    model = Model(problem_of(row([10] * 4, capacity=4, fixed_cost=1, closure_cost=1)))
    when, life, _ = steadiest(model, np.arange(4.0), lambda: False)
    assert (when.tolist(), life) == ([0, 1, 2, 3], 4)


@pytest.mark.parametrize(("rule", "dug"), [({"least": 2}, [3, 2, 2, 2]), ({"max_change": 1}, [3, 2, 1, 2, 1])])
def test_a_repair_fills_a_period_that_digs_too_little(rule, dug):
    model = Model(problem_of(row([10] * 9, capacity=3, **rule)))
    when = repaired(model, np.array([0, 0, 0, 2, 2, 2, 3, 3, 3], np.int16))
    assert np.bincount(when).tolist() == dug
