"""A mine that is written reads back as the same mine, or is refused with nothing written."""

from dataclasses import replace

import numpy as np
import pytest

from millfeed import (
    InputError,
    Instance,
    Limit,
    Mine,
    Stockpile,
    check,
    generate_porphyry,
    read_mine,
    schedule,
    write_mine,
)

PIT = generate_porphyry(blocks=120, scenarios=2, periods=3, seed=4)
COLUMN = Mine([Instance([100] * 3, [0] * 3, [[-20], [600], [2000]], [1], [[1]], 100)], ([1, 2], [0, 1]), 3, 0.25)
IS_FIRST = np.arange(120) == 0
MINES = {
    "plain": PIT,
    "no cells, capacity or cost": COLUMN,
    "cells with no positions": replace(PIT, position=None, width=2, sinking_rate=2),
    "rules": replace(
        PIT,
        width=(2, 1),
        first_period=2030,
        not_before=np.where(IS_FIRST, 1, -1),
        not_after=np.where(IS_FIRST, 2, -1),
        limits={"trucks": (np.arange(120) / 7, [300, 200, 250])},
    ),
    "money": replace(PIT, capital=[5e5, 0, 1e5], cost_index=[1, 1.1, 1.3], discounting="middle", hours=[0, 90, 200]),
    "life": replace(PIT, fixed_cost=[1e4, 2e4, 2e4], closure_cost=1e6, least=2e4, max_change=5e4),
    "stock": replace(PIT, stockpile=Stockpile(0.5, 1e5, [one.value[:, 0] for one in PIT.scenarios], [1e6])),
    "pushbacks": replace(PIT, pushback=np.ones(120, int), advance={1: "north"}, benches_per_period=2),
    "quarters": replace(PIT, periods_in_year=[4, 1, 1]),
}


@pytest.mark.parametrize("name", MINES)
def test_a_schedule_and_its_proof_hold_for_the_mine_that_is_read_back(tmp_path, name):
    mine = MINES[name]
    again, best = read_mine(write_mine(mine, tmp_path)), schedule(mine, steps=2000)
    found = check(again, best)
    assert found.ok
    assert (found.value, found.bound) == pytest.approx((best.expected_npv, best.bound), rel=1e-6)
    assert (again.width, again.first_period) == (mine.width, mine.first_period)


def test_a_mine_with_several_plants_keeps_its_value(tmp_path):
    limits = [Limit("z", average=np.arange(120.0), max=90), Limit("mill", is_hours=True, max=150, modes=["A"])]
    mine = replace(
        PIT, scenarios=[replace(one, limits=limits) for one in PIT.scenarios], feed_max={"mill": [0, 9, 150]}
    )
    best = schedule(mine, steps=2000)
    assert check(read_mine(write_mine(mine, tmp_path)), best.period).value == pytest.approx(best.expected_npv)


def test_air_is_left_out_and_an_earlier_mine_is_replaced_whole(tmp_path):
    write_mine(PIT, tmp_path)
    write_mine(replace(COLUMN, air=[True, False, False]), tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["blocks.csv", "blocks.prec", "plant.toml"]
    assert (tmp_path / "blocks.prec").read_text() == "2 0\n3 1 2\n"


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"prices": {"gold": ([[0], [0], [100]], [20, 0, 0])}}, "prices that change by period"),
        ({"together": [0, 0, 1]}, "would not read back as the same mine"),
    ],
)
def test_what_the_files_cannot_hold_is_refused(tmp_path, more, message):
    with pytest.raises(InputError, match=message):
        write_mine(replace(COLUMN, **more), tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_persons_precedences_are_not_overwritten(tmp_path):
    (tmp_path / "blocks.prec").write_text("1 0\n")
    with pytest.raises(InputError, match="would be overwritten"):
        write_mine(COLUMN, tmp_path)
