from dataclasses import replace

import numpy as np
import pytest

from instances.mines import shapes
from matheuristic.schedule.bounding.closure import Closure
from matheuristic.schedule.design import method
from millfeed import (
    InputError,
    Instance,
    Limit,
    Mine,
    Stockpile,
    check,
    design_pushbacks,
    generate_porphyry,
    nested_pits,
    schedule,
)

STEPS = 150_000


@pytest.fixture(scope="module")
def porphyry():
    return replace(generate_porphyry(blocks=2500, scenarios=2, periods=6, seed=4), width=2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_each_nested_pit_is_the_best_at_its_own_factor(seed):
    mine, factors = generate_porphyry(blocks=800, scenarios=2, seed=seed), np.geomspace(0.1, 3, 15)
    pits = nested_pits(mine, factors)
    earned = np.mean([one.value.max(axis=1).clip(0) for one in mine.scenarios], axis=0)
    for number, factor in enumerate(factors, 1):
        alone, weight = Closure(mine.graph.above), factor * earned - mine.cost
        alone.solve(weight)
        assert weight[(pits.shell > 0) & (pits.shell <= number)].sum() == pytest.approx(weight[alone.closed()].sum())
    assert len(np.unique(pits.shell)) > 3


def two_columns(**keys):
    """Each has a tonne of waste over a tonne of ore, worth 12 in the first and 5 in the second."""
    plant = Instance(np.ones(4), np.zeros(4, int), [[0], [12], [0], [5]], [1], [[1]], 1)
    cell = [[0, 0, 1], [0, 0, 0], [5, 0, 1], [5, 0, 0]]
    return Mine([plant], ([1, 3], [0, 2]), 3, 1.0, 2, 1.0, cell=cell, **keys)


def test_the_best_case_digs_pit_by_pit_and_the_worst_bench_by_bench():
    pits = nested_pits(two_columns(), [1, 0.1, 0.3])
    assert (pits.shell.tolist(), pits.tonnes.tolist(), pits.ore.tolist()) == ([2, 2, 3, 3], [0, 2, 4], [0, 1, 2])
    assert pits.value.tolist() == [0, 10, 13]
    assert [one.npv for one in pits.best_case] == pytest.approx([0, 10, 10 + 3 / 2])
    assert [one.npv for one in pits.worst_case] == pytest.approx([0, 10, -2 + 7.5 / 2 + 7.5 / 4])
    assert nested_pits(two_columns(fixed_cost=1, capital=2), [0.3, 1]).best_case[1].npv == pytest.approx(11.5 - 1.5 - 2)


def test_a_factor_multiplies_only_the_revenue_and_a_barred_block_is_in_no_pit():
    revenue = [[[0], [100], [0], [6]]]
    assert nested_pits(two_columns(), [0.6, 0.95], revenue).shell.tolist() == [2, 2, 1, 1]
    assert nested_pits(two_columns(not_before=[3, -1, -1, -1]), [1]).shell.tolist() == [0, 0, 1, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "rules"),
    [
        ({}, {}),
        ({"width": (3, 2)}, {"advance": "south", "min_lead": 1, "max_lead": 4, "benches_per_period": 3}),
        ({"fixed_cost": 1e5, "max_change": 1e6, "stockpile": Stockpile(0.5)}, {}),
    ],
)
def test_each_pushback_is_wide_large_and_one_body(porphyry, keys, rules):
    mine = replace(porphyry, **keys)
    design = design_pushbacks(mine, 3, None, steps=STEPS, **rules)
    pushback = design.mine.pushback
    tonnes, pits = np.bincount(pushback, mine.mass)[1:], shapes.pieces(mine.cell, np.minimum(pushback, 1) - 1, 1)
    assert len(tonnes) in (2, 3)
    assert tonnes.min() >= 0.05 * tonnes.sum()
    assert not shapes.too_narrow(mine.cell, pushback - 1, mine.width).any()
    assert shapes.pieces(mine.cell, pushback - 1, len(tonnes)).max() <= pits[0]
    assert check(design.mine, design.schedule).ok
    assert {key: getattr(design.mine, key) for key in rules} == rules


@pytest.mark.slow
def test_designed_pushbacks_beat_one_pit_dug_bench_by_bench(porphyry):
    whole_pit = replace(porphyry, pushback=nested_pits(porphyry, [1]).shell)
    best = schedule(whole_pit, None, steps=20_000, branches=30)
    assert design_pushbacks(porphyry, 3, None, steps=3 * STEPS).schedule.expected_npv > best.bound


@pytest.mark.slow
def test_a_seed_and_a_budget_give_the_same_design_on_any_cores(porphyry):
    one, other = (design_pushbacks(porphyry, 2, None, 3, steps=60_000, workers=workers) for workers in (1, 2))
    assert np.array_equal(one.mine.pushback, other.mine.pushback)


@pytest.mark.slow
def test_a_forced_block_is_in_a_pushback_and_a_barred_one_is_not(porphyry):
    forced = int(porphyry.cell[:, 2].argmax())
    barred = int(np.flatnonzero(nested_pits(porphyry, [1]).shell)[-1])
    blocks = np.arange(porphyry.blocks)
    mine = replace(porphyry, not_after=np.where(blocks == forced, 4, -1), not_before=np.where(blocks == barred, 9, -1))
    pushback = design_pushbacks(mine, 2, None, steps=60_000).mine.pushback
    assert (pushback[forced] > 0, pushback[barred]) == (True, 0)


def test_a_mine_that_never_pays_gets_no_pushback():
    design = design_pushbacks(replace(two_columns(), cost=50.0), 2, None, steps=100)
    assert (design.mine.pushback.any(), design.schedule.expected_npv) == (False, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nested_pits(two_columns(), [0.5, -1]), "each must be above 0"),
        (lambda: nested_pits(two_columns(), []), "from 1 to 250"),
        (lambda: nested_pits(two_columns(), [1], [1, 2]), "revenue must have shape"),
        (lambda: design_pushbacks(two_columns(), 0), "pushbacks must be from 1"),
        (lambda: design_pushbacks(two_columns(), 2, min_lead=2, max_lead=1), "max_lead must be more"),
        (lambda: design_pushbacks(two_columns(), 2, lead=2), "no option 'lead'"),
        (lambda: design_pushbacks(replace(two_columns(), cell=None), 2), "on a grid"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_pit_is_valued_over_as_many_periods_as_it_needs():
    short = replace(two_columns(fixed_cost=1, closure_cost=4), periods=1, capacity=2, hours=1)
    best, worst = (cases[0] for cases in (nested_pits(short, [1]).best_case, nested_pits(short, [1]).worst_case))
    assert best == worst == pytest.approx((-2 + 7.5 / 2 + 7.5 / 4 - 1.75 - 4 / 4, 3, 1))
    shut = nested_pits(replace(short, periods=2, capacity=[2, 0], hours=1), [1]).worst_case[0]
    assert shut.share_dug == 0.5


@pytest.mark.parametrize(("leached", "npv"), [(1, 20 + 1), (9, 19 + 19 / 1.1)])
def test_a_full_pad_ends_a_period_only_if_that_earns_more_than_filling_the_mill(leached, npv):
    """Each of two benches has a tonne for the mill, which takes two a period, and one for the pad, which takes one."""
    limits = [Limit("mill", is_hours=True, max=2, modes=[0]), Limit("pad", is_hours=True, max=1, modes=[1])]
    plant = Instance(
        np.ones(4), np.zeros(4, int), [[10, 0], [0, leached]] * 2, [1, 1], [[1], [1]], np.inf, limits=limits
    )
    mine = Mine([plant], ([2, 3], [0, 1]), 3, 0.1, cell=[[0, 0, 1], [1, 0, 1], [0, 0, 0], [1, 0, 0]])
    pits = nested_pits(mine, [1])
    assert (pits.best_case[0].npv, pits.worst_case[0].npv) == pytest.approx((npv, npv))


def test_the_cases_keep_the_blend():
    """Each column has a tonne of oxide over a tonne of sulphide, and the plant needs as much of one as of the other."""
    plant = Instance(np.ones(4), [0, 1, 0, 1], [[12], [12], [3], [3]], [1], [[0.5, 0.5]], 2)
    cell = [[0, 0, 1], [0, 0, 0], [5, 0, 1], [5, 0, 0]]
    pits = nested_pits(Mine([plant], ([1, 3], [0, 2]), 3, 1.0, 2, 1.0, cell=cell), [0.2, 1])
    assert (pits.best_case[1].npv, pits.worst_case[1].npv) == pytest.approx((22 + 4 / 2, -2 - 2 / 2))


@pytest.mark.slow
@pytest.mark.parametrize("rules", [{}, {"max_lead": 3}])
def test_a_middle_pushback_that_is_never_dug_is_left_out_with_what_lies_under_it(monkeypatch, rules):
    """Three blocks lie apart on the top bench, and the middle one is waste. A fourth is under that."""
    plant = Instance(np.ones(4), np.zeros(4, int), [[5], [0], [5], [0]], [1], [[1]], 2)
    mine = Mine([plant], ([3], [1]), 2, 0.1, cost=1.0, cell=[[0, 0, 3], [3, 0, 3], [6, 0, 3], [3, 0, 0]])
    monkeypatch.setattr(method, "design", lambda *_: (np.array([1, 2, 3, 3]), np.zeros(4, int), False))
    found = design_pushbacks(mine, 3, steps=1000, **rules)
    assert found.mine.pushback.tolist() == [1, 0, 3, 0]
    assert (check(found.mine, found.schedule).ok, found.schedule.expected_npv) == (True, pytest.approx(8))


@pytest.mark.slow
@pytest.mark.parametrize("with_air", [False, True])
def test_a_last_pushback_that_is_never_dug_is_left_out(monkeypatch, with_air):
    """In a column, the two blocks at the top pay, and the two under them do not."""
    plant = Instance(np.ones(4), np.zeros(4, int), [[5], [5], [0], [0]], [1], [[1]], 2)
    cell = [[0, 0, 3], [0, 0, 2], [0, 0, 1], [0, 0, 0]]
    mine = Mine([plant], ([1, 2, 3], [0, 1, 2]), 2, 0.1, cost=1.0, cell=cell, air=[with_air, False, False, False])
    designed = np.array([1, 1, 2, 3])[with_air:]
    monkeypatch.setattr(method, "design", lambda *_: (designed, np.zeros(len(designed), int), False))
    found = design_pushbacks(mine, 3, steps=1000, advance={1: "east", 2: "west", 3: "north"})
    assert found.mine.pushback.tolist() == [1 - with_air, 1, 0, 0]
    assert (check(found.mine, found.schedule).ok, found.schedule.expected_npv) == (
        True,
        pytest.approx(8 - 4 * with_air),
    )
