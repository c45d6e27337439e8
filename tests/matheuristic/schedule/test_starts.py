"""What is handed to a run as its start keeps the slopes, the sinking rate and the windows."""

from dataclasses import replace

import numpy as np
import pytest

from instances.mines.breaches import broken_rules
from matheuristic.schedule import coarse
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.feeding.plants import Plants
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.root import Root
from matheuristic.schedule.rounding.tidy import ended_sooner, without_losses
from matheuristic.schedule.rules import rules_of
from matheuristic.schedule.scoring import Scored, by_unit
from matheuristic.schedule.search.variations import Variations, kinds_for
from millfeed import Instance, Mine, generate_porphyry, schedule
from millfeed.scheduling import check_mine
from toolkit.executors import open_threads


def as_period(mine, when):
    return np.where(when < mine.periods, when, -1)[mine.unit]


def opening_of(mine):
    idle = Scored(np.full(mine.units, mine.periods, np.int16), np.zeros(len(mine.scenarios)))
    return Root(Relaxation(mine, Plants(mine)), rules_of(mine), Incumbent(idle, 0.0, np.inf, 1.0, None))


def test_every_variation_keeps_all_but_the_capacity_and_slides_change_the_pit():
    mine = generate_porphyry(blocks=1500, scenarios=2, periods=4)
    barred = np.where(mine.cell[:, 0] < 7, 1, -1)
    mine = replace(mine, sinking_rate=2, not_before=barred, not_after=np.where(np.arange(1500) == 130, 1, -1))
    one, other = (by_unit(mine, schedule(mine, steps=20_000, seed=seed).period) for seed in (0, 1))
    variations, unlimited = Variations(mine, np.random.default_rng(0)), replace(mine, capacity=None)
    starts = [kind.make(variations, one, other).when for kind in kinds_for(mine) for _ in range(60)]
    assert [broken_rules(unlimited, as_period(mine, when)) for when in starts] == [[]] * 240
    assert len({when.tobytes() for when in starts[-60:]}) > 30


def test_a_coarser_mine_keeps_the_tonnes_the_slope_and_the_capacity(monkeypatch):
    monkeypatch.setattr(coarse, "MOST_PERIODS", 3)
    fine = generate_porphyry(blocks=12 * 31 * 36, scenarios=1)
    mine = coarse.Coarse(fine, side=2).mine
    assert (mine.blocks, mine.periods) == (6 * 16 * 18, 3)
    assert mine.mass.sum() / mine.capacity.sum() == pytest.approx(fine.mass.sum() / fine.capacity.sum())
    assert mine.discount == pytest.approx(fine.discount[::2])
    inner = np.flatnonzero((mine.cell == [8, 8, 2]).all(axis=1))[0]
    above = mine.precedence[1][mine.precedence[0] == inner]
    assert sorted(map(tuple, mine.cell[above].tolist())) == [(x, y, 3) for x in (7, 8, 9) for y in (7, 8, 9)]


def test_a_coarser_mines_schedule_is_a_sound_start_for_the_true_one():
    fine = generate_porphyry(blocks=8000, scenarios=2, periods=4)
    rough, opening = coarse.Coarse(fine, side=2), opening_of(fine)
    solved = opening_of(rough.mine)
    with open_threads(1) as threads:
        solved.bound(False, threads, 0)
    solved.offer(by_unit(rough.mine, schedule(rough.mine, steps=100_000).period))
    opening.offer_the_richest()
    richest = opening.incumbent.best.value
    opening.start_from(rough, solved)
    found = check_mine(fine, as_period(fine, opening.incumbent.best.when), fresh=False)
    assert found.feasible
    assert found.value > richest > 0


def test_a_body_that_loses_as_a_whole_is_left_though_its_ore_pays():
    """Two columns of waste over ore. The ore earns 5 in one and 15 in the other, and each block costs 4."""
    plant = Instance(np.ones(4), np.zeros(4, int), [[0], [5], [0], [15]], [1], [[1]], 9)
    mine = Mine([plant], ([1, 3], [0, 2]), 1, 0.1, cost=4.0)
    gain = np.array([[-4.0, 1, -4, 11], [0, 0, 0, 0]])
    assert without_losses(mine, np.zeros(4, np.int16), gain).tolist() == [1, 1, 0, 0]


def test_a_late_sliver_comes_forward_until_the_sinking_rate_stops_it():
    plant = Instance(np.ones(2), np.zeros(2, int), [[5], [5]], [1], [[1]], 9)
    mine = Mine([plant], ([1], [0]), 4, 0.1, cell=[[0, 0, 1], [0, 0, 0]], sinking_rate=1)
    assert ended_sooner(mine, np.array([0, 2], np.int16)).tolist() == [0, 1]
    assert ended_sooner(mine, np.array([0, 1], np.int16)) is None
