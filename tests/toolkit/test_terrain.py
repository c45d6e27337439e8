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
