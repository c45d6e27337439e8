import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay

from toolkit import terrain


@pytest.mark.parametrize("seed", range(5))
def test_scattered_points_and_their_triangles_give_what_scipy_gives(seed):
    rng = np.random.default_rng(seed)
    points, places = rng.uniform(0, 100, (200, 3)), rng.uniform(-5, 105, (500, 2))
    expected = pytest.approx(LinearNDInterpolator(points[:, :2], points[:, 2])(places), nan_ok=True)
    assert terrain.from_points(points, places, reach=0) == expected
    assert terrain.from_triangles(points[Delaunay(points[:, :2]).simplices], places, reach=0)[1] == expected


@pytest.mark.parametrize("degrees", [0, 30, 45, 90])
@pytest.mark.parametrize("counts", [(2, 2), (2, 40), (30, 30)])
def test_a_plane_on_a_regular_grid_is_exact_also_on_its_edges_and_points(degrees, counts):
    sin, cos = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    turn, slope = np.array([[cos, sin], [-sin, cos]]), np.array([0.3, -0.2])
    plan = np.argwhere(np.ones(counts)) * 10.0 @ turn + 5e6
    places = np.argwhere(np.ones(2 * np.array(counts) - 1)) * 5.0 @ turn + 5e6
    height = terrain.from_points(np.column_stack([plan, (plan - 5e6) @ slope]), places, reach=10)
    assert height == pytest.approx((places - 5e6) @ slope, abs=1e-4)


@pytest.mark.parametrize("side", [10.0, 15.24, 7.62])
@pytest.mark.parametrize("origin", [(0, 0), (1234.5, 987.6), (412_345.67, 7_305_432.1)])
@pytest.mark.parametrize("degrees", [0, 30, 90, 180])
def test_along_a_diagonal_edge_the_height_is_that_of_the_edges_own_points(side, origin, degrees):
    sin, cos = np.sin(np.radians(degrees)).round(15), np.cos(np.radians(degrees)).round(15)
    turn, cell, steps = side * np.array([[cos, sin], [-sin, cos]]), np.argwhere(np.tri(30)), np.arange(0, 29.01, 0.25)
    level = 100 + 30 * np.random.default_rng(0).random(len(cell))
    points, places = np.column_stack([cell @ turn + origin, level]), np.column_stack([steps, steps]) @ turn + origin
    expected = np.interp(steps, np.arange(30), level[cell[:, 0] == cell[:, 1]])
    assert terrain.from_points(points, places, reach=side) == pytest.approx(expected, abs=1e-2)
