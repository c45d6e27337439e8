"""The schedule's MILP alone, on mines whose optimum is worked by hand. CI runs these on both releases of PuLP."""

from dataclasses import replace

import highspy
import numpy as np
import pytest

from exact.mine_milp import milp
from millfeed import InputError, Instance, Mine, Stockpile, export_model


def column(**more):
    """Blocks of 100 t, worth 2, 6 and 20 a tonne from the top; a plant of 100 t a period; three periods at 25%."""
    plant = Instance([100] * 3, [0] * 3, [[200], [600], [2000]], [1], [[1]], 100)
    return Mine([plant], ([1, 2], [0, 1]), 3, 0.25, cell=[[0, 0, 2], [0, 0, 1], [0, 0, 0]], **more)


@pytest.mark.parametrize(
    ("more", "optimum"),
    [
        ({}, 600 + 0.8 * 2000),
        ({"capacity": 100}, 200 + 0.8 * 600 + 0.64 * 2000),
        ({"sinking_rate": 1}, 200 + 0.8 * 600 + 0.64 * 2000),
        ({"not_before": [-1, -1, 3]}, 200 + 0.8 * 600),
        ({"not_after": [-1, -1, 0]}, 2000),
        ({"limits": {"trucks": ([0, 0, 1], [0, 0, 1])}}, 200 + 0.8 * 600 + 0.64 * 2000),
        ({"stockpile": Stockpile(0, bands=[])}, 2000 + 0.8 * 600 + 0.64 * 200),
        ({"stockpile": Stockpile(1, capacity=130)}, 2000 + 0.8 * 500 + 0.64 * 30),
        ({"prices": {"gold": ([[0], [0], [100]], [20, 0, 0])}}, 2000),
    ],
)
def test_the_milp_and_its_exported_files_have_the_optimum(more, optimum, tmp_path):
    best = milp(column(**more))
    assert (best.status, best.expected_npv, best.bound) == ("optimal", pytest.approx(optimum), pytest.approx(optimum))
    for name in ("model.lp", "model.mps"):
        export_model(column(**more), tmp_path / name)
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(tmp_path / name))
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(optimum)


def test_a_width_makes_a_rich_block_take_its_neighbour():
    plant = Instance([1] * 3, [0] * 3, [[0], [9], [0]], [1], [[1]], 9)
    mine = Mine([plant], ([], []), 1, 0.0, cost=[1, 0, 2], cell=[[x, 0, 0] for x in range(3)])
    assert (milp(mine).expected_npv, milp(replace(mine, width=(2, 1))).expected_npv) == pytest.approx((9, 8))


def test_a_mine_with_no_schedule_is_refused():
    with pytest.raises(InputError, match="No schedule exists"):
        milp(column(capacity=100, not_after=[-1, -1, 0]))


def test_a_time_limit_of_0_is_no_optimum():
    best = milp(column(), time_limit=0)
    assert best.status == "time_limit"
    assert np.all(best.period == -1)
