"""A surface's height over places in plan, from its points or its triangles. NaN where it does not reach."""

import numpy as np

from toolkit.arrays import Flags, Floats

FLAT = 1e-9  # relative: points this near a line are on it, and a triangle this thin in plan is a wall
NUDGES = (0.0, 1e-9, 1e-7, 1e-5)  # of the way to the points' middle, for a place that rounding has put outside
ON_THE_EDGE = 1e-7  # of a triangle: a place this little outside it is in it


def from_points(points: Floats, places: Floats, reach: float) -> Floats:
    """Linear over the Delaunay triangles of (points, 3). Outside those, the nearest point within `reach` counts."""
    plan = points[:, :2] - points[0, :2]  # so that no digits are lost to the coordinates' size
    places = places - points[0, :2]
    furthest = plan[np.abs(plan).sum(axis=1).argmax()]
    along = furthest / (np.hypot(*furthest) or 1.0)
    across = np.array([-along[1], along[0]])
    if np.abs(plan @ across).max() > FLAT * np.hypot(*furthest):
        height = _over_delaunay_triangles(np.column_stack([plan, points[:, 2]]), places)
    elif furthest.any():  # a profile
        order = np.argsort(plan @ along)
        height = np.interp(places @ along, (plan @ along)[order], points[order, 2], left=np.nan, right=np.nan)
        height[np.abs(places @ across) > reach] = np.nan
    else:
        height = np.full(len(places), np.nan)
    return _filled(height, plan, points[:, 2], places, reach)


def _over_delaunay_triangles(points: Floats, places: Floats) -> Floats:
    """Rounding leaves slivers along a straight edge, which join points that are far apart. No place is put in one."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import Delaunay

    network = Delaunay(points[:, :2])
    interpolate = LinearNDInterpolator(network, points[:, 2])
    is_sound = np.append(~_is_flat(points[network.simplices]), False)  # the last is for a place in no triangle
    height, inward = np.full(len(places), np.nan), points[:, :2].mean(axis=0) - places
    for nudge in NUDGES:
        lacking = np.flatnonzero(np.isnan(height))
        nudged = places[lacking] + nudge * inward[lacking]
        is_found = is_sound[network.find_simplex(nudged)]
        height[lacking[is_found]] = interpolate(nudged[is_found])
    return height


def _is_flat(triangles: Floats) -> Flags:
    """Return whether each of the (triangles, 3, 3) is a line in plan, but for rounding."""
    sides = triangles[:, 1:, :2] - triangles[:, :1, :2]
    return np.abs(_cross(sides[:, 0], sides[:, 1])) <= FLAT * np.abs(sides).max(axis=(1, 2)) ** 2


def from_triangles(triangles: Floats, places: Floats, reach: float) -> tuple[Floats, Floats]:
    """The lowest and the highest of the (triangles, 3, 3) over each place. Outside them, as for points."""
    import shapely

    first, one, other = triangles[:, 0], triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    area = _cross(one, other)
    sloping = np.flatnonzero(~_is_flat(triangles))
    plan = triangles[sloping, :, :2]
    boxes = shapely.box(*plan.min(axis=1).T, *plan.max(axis=1).T)
    box, place = shapely.STRtree(shapely.points(places)).query(boxes)
    triangle = sloping[box]
    offset = places[place] - first[triangle, :2]
    towards_one = _cross(offset, other[triangle]) / area[triangle]
    towards_other = _cross(one[triangle], offset) / area[triangle]
    is_inside = np.minimum(np.minimum(towards_one, towards_other), 1 - towards_one - towards_other) >= -ON_THE_EDGE
    height = first[triangle, 2] + towards_one * one[triangle, 2] + towards_other * other[triangle, 2]
    lowest, highest = np.full((2, len(places)), np.nan)
    np.fmin.at(lowest, place[is_inside], height[is_inside])
    np.fmax.at(highest, place[is_inside], height[is_inside])
    corners = triangles.reshape(-1, 3)
    highest = _filled(highest, corners[:, :2], corners[:, 2], places, reach)
    return np.fmin(lowest, highest), highest


def _cross(one: Floats, other: Floats) -> Floats:
    return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]


def _filled(height: Floats, plan: Floats, known: Floats, places: Floats, reach: float) -> Floats:
    """Each NaN is given the height of the nearest point, if that is within reach."""
    from scipy.spatial import KDTree

    if (lacking := np.isnan(height)).any():
        nearest = KDTree(plan).query(places[lacking], distance_upper_bound=reach)[1]
        height[lacking] = np.append(known, np.nan)[nearest]  # with none in reach, its number is one past the last
    return height
