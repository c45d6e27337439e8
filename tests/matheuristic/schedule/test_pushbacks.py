from dataclasses import replace

import numpy as np
import pytest

from instances.mines.breaches import broken_rules
from instances.mines.formulation import problem_of
from matheuristic.schedule.model import Model
from millfeed import InputError, Instance, Mine, Stockpile, check, schedule
from tests.against_milp import assert_agrees_with_the_milp

# A section of six columns and three benches, from the top.
PUSHBACK = np.array([[1, 1, 1, 2, 2, 3], [0, 1, 2, 2, 3, 3], [0, 0, 2, 3, 3, 0]])


def section(pushback=PUSHBACK, seed=0, periods=4, **keys):
    """Each block weighs a tonne, and lies under the three above it."""
    rng, (benches, columns) = np.random.default_rng(seed), np.shape(pushback)
    depth, x = np.divmod(np.arange(benches * columns), columns)
    under, above = np.nonzero((depth[:, None] == depth + 1) & (np.abs(x[:, None] - x) <= 1))
    values = rng.uniform(-1, 3, (2, len(x), 1)) * (1 + depth[:, None])
    plants = [Instance(np.ones(len(x)), np.zeros(len(x), int), value, [1], [[1]], 2.5) for value in values]
    keys = {"capacity": 5, "cost": 0.5} | keys
    return Mine(
        plants, (under, above), periods, 0.15, cell=np.c_[x, 0 * x, -depth], pushback=np.ravel(pushback), **keys
    )


RULES = [
    {},
    {"advance": "west"},
    {"advance": {2: "west", 3: "north"}},
    {"min_lead": 1},
    {"max_lead": 1},
    {"benches_per_period": 1},
    {"min_lead": 1, "max_lead": 2, "benches_per_period": 2, "sinking_rate": 2, "width": 3},
    {"fixed_cost": 0.4, "max_change": 1, "not_after": [-1] * 9 + [2] + [-1] * 8},
]


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "rules"), list(enumerate(RULES)))
def test_the_milps_optimum_is_reached_and_proved_under_every_rule(seed, rules):
    mine = section(seed=seed, **rules)
    best, exact = schedule(mine, None, steps=5000, branches=200), schedule(mine, None, method="milp")
    found = check(mine, best)
    assert (found.problems, best.status) == ((), "optimal")
    assert found.value == pytest.approx(exact.expected_npv)
    free = replace(mine.with_pushbacks(None), width=None)
    assert (
        found.bound_without_pushbacks >= schedule(free, None, method="milp").expected_npv - 1e-9 >= found.value - 1e-8
    )


def test_with_stock_the_bound_is_not_under_the_milps():
    mine = section(stockpile=Stockpile(0.1), min_lead=1)
    found = check(mine, schedule(mine, None, steps=5000))
    assert found.ok
    assert found.value - 1e-6 <= schedule(mine, None, method="milp").bound <= found.bound + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("rules", [*RULES[:7], {"capacity": 2}, {"capacity": [2, 3, 1, 2]}])
def test_the_arcs_allow_just_the_schedules_that_the_checker_does(rules):
    """Each of the walk's steps moves one strip, so it tries schedules on both sides of every rule."""
    mine, rng = section(**{"capacity": None} | rules), np.random.default_rng(0)
    model, verdicts = Model(problem_of(mine)), []
    when = np.full(mine.units, mine.periods, np.int16)
    for unit, period in zip(rng.integers(mine.units, size=400), rng.integers(mine.periods + 1, size=400), strict=True):
        tried = np.where(np.arange(mine.units) == unit, period, when).astype(np.int16)
        verdicts.append(model.is_feasible(tried))
        assert verdicts[-1] == (not broken_rules(mine, model.period_of(tried)))
        when = tried if verdicts[-1] and period < mine.periods else when
    assert 0.05 < np.mean(verdicts) < 0.9


TWO = [[1, 1, 1, 1, 2, 2], [1, 1, 1, 2, 2, 2]]


@pytest.mark.parametrize(
    ("periods", "rules", "problem"),
    [
        ([[0, 0, 0, 0, 1, 1], [1, 1, 1, 2, 2, 2]], {"min_lead": 1, "max_lead": 2, "benches_per_period": 1}, None),
        ([[0, 1, 0, 1, 1, 1], [1, 1, 1, 2, 2, 2]], {}, "Advance: pushback 1 at bench 0 goes east, and block '3'"),
        ([[0, 0, 0, 1, 1, 1], [1, 1, 1, 2, 2, 2]], {"advance": "north"}, "Strip: in pushback 1 at bench 0"),
        ([[0, 0, 0, 1, 1, 1], [0, 1, 1, 2, 2, 2]], {}, "Bench order: pushback 1 at bench -1 starts before"),
        ([[0, 0, 0, 0, 0, 0], [1, 1, 1, 2, 2, 2]], {"min_lead": 1}, "Min lead: pushback 2 at bench 0 starts before"),
        ([[0, 0, 0, 0, 2, 2], [1, 1, 1, 2, 2, 2]], {"max_lead": 1}, "Max lead: pushback 1 at bench -1 starts before"),
        ([[0, 0, 0, 1, 2, 2], [1, 1, 1, 3, 3, 3]], {"benches_per_period": 1}, "Benches per period: pushback 1 works 2"),
    ],
)
def test_the_checker_names_the_rule_that_is_broken(periods, rules, problem):
    broken = broken_rules(section(TWO, capacity=None, **rules), np.ravel(periods))
    assert [line[: len(problem)] for line in broken] == ([problem] if problem else [])


def test_a_block_with_no_pushback_is_never_dug():
    mine = section([[1, 0]], capacity=None)
    assert broken_rules(mine, np.array([0, 0]))[0].startswith("Pushback: block '2' is dug in period 0")
    with pytest.raises(InputError, match="it is in no pushback"):
        schedule(replace(mine, not_after=[-1, 1]))


def test_pushbacks_that_do_not_touch_do_not_wait_for_each_other():
    assert not broken_rules(section([[1, 1, 0, 2, 2]], min_lead=3), np.array([1, 1, -1, 0, 0]))
    assert broken_rules(section([[1, 1, 2, 2, 2]]), np.array([1, 1, 0, 0, 0]))


def test_air_is_in_no_pushback_whatever_it_is_given():
    air = np.arange(6) == 0
    mine = section([[0, 1, 1], [1, 1, 1]], air=air, capacity=None)
    assert check(mine, schedule(mine, None, steps=100)).ok


@pytest.mark.parametrize(
    ("pushback", "keys", "message"),
    [
        ([[1, 2, 1], [1, 1, 1]], {}, "block '4' is in pushback 1, but above it block '2' is in pushback 2"),
        ([[1, 1, 0], [0, 1, 0]], {}, "block '5' is in pushback 1, but above it block '3' is in no pushback"),
        (TWO, {"min_lead": 1, "max_lead": 1}, "pushback 1 at bench -1, which waits for pushback 2 at bench 0"),
        ([[1, 2]], {"together": [0, 0]}, "must share a strip"),
        ([[1, -1]], {}, "pushback must be from 0"),
        ([[1, 1]], {"advance": "up"}, "advance must be"),
        ([[1, 1]], {"benches_per_period": 0}, "benches_per_period"),
    ],
)
def test_pushbacks_that_cannot_be_dug_are_refused(pushback, keys, message):
    with pytest.raises(InputError, match=message):
        section(pushback, **keys)


@pytest.mark.parametrize("key", ["min_lead", "max_lead", "benches_per_period"])
def test_a_rule_with_no_pushbacks_is_refused(key):
    with pytest.raises(InputError, match=f"{key} is a rule of pushbacks"):
        replace(section(), pushback=None, **{key: 2})


def test_a_shorter_life_with_less_capacity_has_windows_that_keep_its_own_lags():
    """Two strips fit one period only in the last, so a shorter life digs the second a period after the first."""
    plant = Instance(np.ones(3), np.zeros(3, int), [[9], [9], [9]], [1], [[1]], 9)
    cell = [[0, 0, 0], [1, 0, 0], [2, 0, 0]]
    mine = Mine([plant], ([], []), 4, 0.1, [1.5, 1.5, 1.5, 3], cell=cell, pushback=[1, 1, 1], fixed_cost=1)
    assert problem_of(mine).earliest.tolist() == [0, 1, 1]
    assert problem_of(mine).shortened(3).earliest.tolist() == [0, 1, 2]
    assert_agrees_with_the_milp(mine)
