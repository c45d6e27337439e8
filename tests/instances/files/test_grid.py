"""The grid stage alone."""

import numpy as np
import pytest

from instances.files.grid.cells import place
from instances.files.grid.survey import Survey
from instances.files.keys.mine import GridKeys
from instances.mines.grid import Grid
from millfeed import InputError


def survey(centre, mass=None, size=None):
    mass = np.ones(len(centre)) if mass is None else mass
    return Survey(centre.T, list("xyz"), mass, "block {}".format, None if size is None else size.T)


@pytest.mark.parametrize("known", ["sides", "cell", "both"])
def test_sub_blocks_fall_in_their_parents_cell(known):
    x, side = np.array([101.25, 103.75, 107.5, 115, 122.5, 127.5]), np.array([2.5, 2.5, 5, 10, 5, 5])
    centre, size = np.column_stack([x, np.full((6, 2), 5.0)]), np.column_stack([side, np.full((6, 2), 10.0)])
    keys = GridKeys(cell=None if known == "sides" else (10.0,) * 3)
    grid, cell, _ = place(survey(centre, side, None if known == "cell" else size), keys)
    assert (cell[:, 0].tolist(), grid) == ([0, 0, 0, 1, 2, 2], Grid((100, 0, 0), (10, 10, 10), (3, 1, 1)))


@pytest.mark.parametrize("sides", [None, (10.0,) * 3])
def test_rounded_coordinates_are_on_their_grid_and_a_stray_is_not(sides):
    whole = np.argwhere(np.ones((5, 4, 3)))
    centre = 10.0 * whole + [612345.678, 7012345.678, 0]
    assert np.array_equal(place(survey(centre.round(1)), GridKeys(sides)).cell, whole)
    centre[17, 1] += 3.7
    with pytest.raises(InputError, match="block 17, column 'y'"):
        place(survey(centre), GridKeys(sides))


@pytest.mark.parametrize("rotation", [0, 0.5, 30, -44])
@pytest.mark.parametrize("z", ["up", "down"])
def test_a_large_grid_in_single_precision_is_found_again(rotation, z):
    true = Grid((451_000, 7_012_000, 300), (12.5, 10, 5), (60, 50, 4), rotation, z == "down")
    cell = np.argwhere(np.ones(true.counts))
    found = place(survey(true.centres(cell).astype(np.float32).astype(float)), GridKeys(z=z))
    assert np.array_equal(found.cell, cell)
    assert found.grid.sides == true.sides
    assert found.grid.rotation == pytest.approx(rotation, abs=0.02)
    assert found.grid.origin == pytest.approx(true.origin, abs=0.5)


def test_an_origin_says_which_equal_sub_blocks_share_a_cell():
    centre = np.column_stack([np.arange(2.5, 20, 5), np.full((4, 2), 5.0)])
    for corner, cells in ((0.0, [0, 0, 1, 1]), (105.0, [0, 1, 1, 2])):
        assert place(survey(centre), GridKeys((10.0,) * 3, (corner, 0.0, 0.0))).cell[:, 0].tolist() == cells
