"""What is handed to a run as its start keeps the slopes, the sinking rate and the windows."""

from dataclasses import replace

import numpy as np
import pytest

from instances.mines.breaches import broken_rules
from instances.mines.formulation import problem_of
from matheuristic.schedule import coarse
from matheuristic.schedule.criterion import Criterion
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.model import Model
from matheuristic.schedule.parameters import TUNED
from matheuristic.schedule.root import Root
from matheuristic.schedule.rounding.tidy import without_late_sliver, without_losses
from matheuristic.schedule.search.variations import Variations
from matheuristic.schedule.solver import Solver
from millfeed import Instance, Mine, generate_porphyry, schedule
from millfeed.scheduling import check_mine
from toolkit.executors import open_threads


def root_of(problem):
    return Root(Incumbent(Model(problem), Criterion(steps=100_000)), threads=None, seed=0)


def test_every_variation_keeps_all_but_the_capacity_and_slides_change_the_pit():
    mine = generate_porphyry(blocks=1500, scenarios=2, periods=4)
    barred = np.where(mine.cell[:, 0] < 7, 1, -1)
    mine = replace(mine, sinking_rate=2, not_before=barred, not_after=np.where(np.arange(1500) == 130, 1, -1))
    model = Model(problem_of(mine))
    one, other = (model.when_of(schedule(mine, steps=20_000, seed=seed).period) for seed in (0, 1))
    variations, unlimited = (
        Variations(problem_of(mine), np.random.default_rng(0), TUNED.variation),
        replace(mine, capacity=None),
    )
    starts = [make(one, other).when for make in variations.operators().values() for _ in range(60)]
    assert [broken_rules(unlimited, model.period_of(when)) for when in starts] == [[]] * 180
    assert len({when.tobytes() for when in starts[-60:]}) > 30


def test_a_coarser_mine_keeps_the_tonnes_the_slope_and_the_capacity():
    fine = generate_porphyry(blocks=12 * 31 * 36, scenarios=1)
    mine = coarse.Coarse(problem_of(fine), TUNED.coarsening._replace(most_periods=3), side=2).problem
    assert (mine.blocks, mine.periods) == (6 * 16 * 18, 3)
    assert mine.mass.sum() / mine.resources[0].most.sum() == pytest.approx(fine.mass.sum() / fine.capacity.sum())
    assert mine.discount == pytest.approx(fine.discount[::2])
    inner = np.flatnonzero((mine.unit_cell == [8, 8, 2]).all(axis=1))[0]
    above = mine.graph.above.head[mine.graph.above.tail == inner]
    assert sorted(map(tuple, mine.unit_cell[above].tolist())) == [(x, y, 3) for x in (7, 8, 9) for y in (7, 8, 9)]


def test_a_coarser_mines_schedule_is_a_sound_start_for_the_true_one():
    fine = generate_porphyry(blocks=8000, scenarios=2, periods=4)
    rough, root = coarse.Coarse(problem_of(fine), TUNED.coarsening, side=2), root_of(problem_of(fine))
    with open_threads(1) as threads:
        solver = Solver(root_of(rough.problem).incumbent, threads, seed=0, starts=[])
        solver.solve()
    root.consider_the_richest(stock_seconds=0.0)
    richest = root.incumbent.value
    root.start_from(rough, solver.root)
    found = check_mine(fine, root.model.period_of(root.incumbent.best.when), fresh=False)
    assert found.feasible
    assert found.value > richest > 0


def test_a_body_that_loses_as_a_whole_is_left_though_its_ore_pays():
    """Two columns of waste over ore. The ore earns 5 in one and 15 in the other, and each block costs 4."""
    plant = Instance(np.ones(4), np.zeros(4, int), [[0], [5], [0], [15]], [1], [[1]], 9)
    model = Model(problem_of(Mine([plant], ([1, 3], [0, 2]), 1, 0.1, cost=4.0)))
    assert without_losses(model, np.zeros(4, np.int16), model.plants.no_price()).tolist() == [1, 1, 0, 0]


def test_a_late_sliver_comes_forward_until_the_sinking_rate_stops_it():
    plant = Instance(np.ones(2), np.zeros(2, int), [[5], [5]], [1], [[1]], 9)
    model = Model(problem_of(Mine([plant], ([1], [0]), 4, 0.1, cell=[[0, 0, 1], [0, 0, 0]], sinking_rate=1)))
    assert without_late_sliver(model, np.array([0, 3], np.int16), model.plants.no_price()).tolist() == [0, 1]


def test_a_coarse_schedule_brings_no_waste_with_it_that_lies_beside_its_pit():
    fine = generate_porphyry(blocks=8000, scenarios=1, periods=4)
    rough = coarse.Coarse(problem_of(fine), TUNED.coarsening, side=2)
    assert (rough.order(np.full(rough.problem.units, 4)) == 4).all()


@pytest.mark.parametrize("barren_benches", [4, 5])
def test_a_coarser_mine_keeps_the_metal_wherever_the_cover_ends(barren_benches):
    fine = problem_of(generate_porphyry(blocks=24 * 62 * 72, scenarios=1, cover=barren_benches / 24))
    rough = coarse.Coarse(fine, TUNED.coarsening, side=2).problem
    worth = [one.scenarios[0].value.clip(min=0).sum() for one in (fine, rough)]
    assert worth[1] == pytest.approx(worth[0], rel=0.025)
