"""The model judges a schedule as the checker does, and the incumbent keeps only what is feasible and better."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from instances.mines.breaches import broken_rules
from instances.mines.formulation import problem_of
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.criterion import Criterion, never
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.model import Model, Scored
from matheuristic.schedule.rounding.tidy import without_losses
from millfeed import Instance, Mine, Stockpile, check, generate_porphyry, read_mine, schedule
from tests.conftest import INPUTS


def row_of_blocks(values, **rules):
    count = len(values)
    plant = Instance(np.ones(count), np.zeros(count, int), np.array(values)[:, None], [1], [[1]], 9)
    return Mine([plant], rules.pop("precedence", ([], [])), 2, 0.1, **rules)


RULED = row_of_blocks(
    [5, 5, 5, 5],
    precedence=([2, 3], [0, 1]),
    capacity=3,
    cell=[[0, 0, 1], [1, 0, 1], [0, 0, 0], [2, 0, 0]],
    width=2,
    sinking_rate=1,
    not_before=[-1, -1, -1, 1],
)


@given(forced=st.sampled_from([-1, 0, 1]), when=st.lists(st.integers(0, 2), min_size=4, max_size=4))
def test_the_model_and_the_checker_agree_on_what_is_feasible(forced, when):
    mine = replace(RULED, not_after=[forced, -1, -1, -1])
    model, when = Model(problem_of(mine)), np.array(when, np.int16)
    assert model.is_feasible(when) == (not broken_rules(mine, model.period_of(when)))


def test_a_load_below_a_resources_lower_end_is_infeasible():
    model = Model(problem_of(row_of_blocks([5, 5])))
    model.rules.least[0] = 2
    assert [model.is_feasible(np.array(when, np.int16)) for when in ([0, 0], [0, 1])] == [True, False]


def test_the_incumbent_keeps_only_what_is_feasible_and_better_and_tells_of_it_under_its_lock():
    held, model = [], Model(problem_of(row_of_blocks([5, 5], capacity=1)))
    incumbent = Incumbent(model, Criterion(), lambda changed: held.append(changed.lock.locked()))
    for when, value in (([0, 1], 9.0), ([0, 0], 10.0), ([0, 2], 5.0)):
        incumbent.offer(Scored(np.array(when, np.int16), np.array([value])))
    incumbent.prove(20.0)
    assert (incumbent.best.when.tolist(), held) == ([0, 1], [True, True])


def test_tidying_keeps_a_losing_block_that_another_needs_for_its_width_across_air():
    """Every rectangle of three cells around the ore, at x = 1, holds the waste at x = 3 or a block that stays."""
    cell = [[0, 0, 0], [1, 0, 0], [3, 0, 0]]
    model = Model(problem_of(row_of_blocks([0, 50, 0], cost=1.0, cell=cell, width=(3, 1))))
    assert without_losses(model, np.array([2, 0, 0], np.int16), model.plants.no_price()).tolist() == [2, 0, 0]


def test_a_feasible_leaf_is_taken_though_infeasible_ones_rank_above_it():
    mine = read_mine(INPUTS / "stops-early" / "plant.toml")
    best = schedule(mine, time_limit=None)
    assert (round(best.expected_npv, 2), best.status, check(mine, best).ok) == (345.37, "optimal", True)


def test_a_mode_of_huge_rate_and_a_period_with_no_hours_leave_the_relaxations_value_under_its_bound():
    """A heap leach takes next to no hours, so they are priced on two scales that are far apart."""
    mine = generate_porphyry(blocks=600, scenarios=1, periods=4)
    own = mine.scenarios[0]
    value = np.column_stack([own.value.max(axis=1), 0.4 * own.value.max(axis=1)])
    plant = Instance(own.mass, np.zeros(600, int), value, [own.rate.min(), 1e9], [[1], [1]], own.hours)
    mine = replace(mine, scenarios=[plant], hours=own.hours * np.array([0, 0.3, 1, 1]), stockpile=Stockpile(0.5))
    model = Model(problem_of(mine))
    relaxation = Relaxation(model)
    while not relaxation.done:
        relaxation.advance(never)
    assert relaxation.value <= relaxation.bound == pytest.approx(relaxation.value, rel=1e-4)
    best = schedule(mine, steps=20_000)
    estimate = model.estimate(model.when_of(best.period), model.plants.no_price())
    assert estimate == pytest.approx(best.expected_npv, rel=0.01)
