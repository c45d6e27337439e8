"""The MILP by panels, on a pushback of two benches whose best schedule is worked by hand."""

import pytest

from exact.panel_milp import panel_milp
from millfeed import Instance, Mine, Stockpile, check


def two_benches(**more):
    """Four blocks of waste lie over four of ore, each of 100 t. The ore is worth 10 a tonne, and digging costs 1."""
    plant = Instance([100] * 8, [0] * 8, [[0]] * 4 + [[1000]] * 4, [1], [[1]], 200)
    cell = [[x, 0, z] for z in (1, 0) for x in range(4)]
    return Mine([plant], ([4, 5, 6, 7], [0, 1, 2, 3]), 3, 0.25, cost=100.0, cell=cell, pushback=[1] * 8, **more)


@pytest.mark.parametrize(
    ("more", "period"),
    [
        ({}, [0, 0, 0, 0, 0, 0, 1, 1]),
        ({"capacity": 300}, [0, 0, 0, 1, 1, 1, 2, 2]),
        ({"benches_per_period": 1}, [0, 0, 0, 0, 1, 1, 2, 2]),
        ({"capacity": [800, 0, 0], "stockpile": Stockpile(0.5, bands=[])}, [0] * 8),
        ({"fixed_cost": 1900.0, "closure_cost": 1.0}, [-1] * 8),
    ],
)
def test_it_digs_as_the_plant_and_the_rules_allow(more, period):
    mine = two_benches(**more)
    found = panel_milp(mine, time_limit=60, lots=2)
    assert found.tolist() == period
    assert check(mine, found).ok


def test_a_share_of_a_panel_becomes_whole_strips_that_fit():
    mine = two_benches(capacity=290)
    found = panel_milp(mine, time_limit=60, lots=1)
    assert check(mine, found).ok
    assert found.tolist() == [0, 0, 1, 1, 2, 2, -1, -1]
