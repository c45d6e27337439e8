"""How much of each block is under a topography. Heights here are levels: benches above the grid's floor."""

import re
from typing import NamedTuple

import numpy as np

from instances.files.grid.cells import Placement, towards_centre
from instances.files.grid.survey import NEAR, Survey
from instances.files.topography import Topography
from toolkit import terrain
from toolkit.arrays import Flags, Floats
from toolkit.doubts import doubt, note, setting
from toolkit.errors import InputError
from toolkit.names import counted

ROUNDING = 1e-4  # of a cell: places and levels this near are the same
REACH = 1.0  # cells beyond the surface's edge, within which its nearest point gives the height
OVERLAP = 0.1  # benches between two heights over one place, from which they disagree
CLEAR = 1.0  # benches; heights this far apart differ by more than any survey's error
FEW_POINTS = 0.1  # of a surface's
GAP_CODE = re.compile(r"-?0|-1|-9+(\.9+|\.25)?|9{3,}(\.9+)?|-?3276[78]|65535")


class Cut(NamedTuple):
    share: Floats  # (blocks,) of its height, that is under the surface
    level: Floats  # (blocks,) of the surface over it


def cut_by(surface: Topography, survey: Survey, placement: Placement, matters: Flags) -> Cut:
    """Only the blocks that `matters` marks need to be covered."""
    middle, height = _extents(survey, placement)
    points = _in_cells(surface, survey, placement)
    _doubt_gaps(surface, points[:, 2], placement.grid.counts[2])
    level = _levels(surface, points, placement, middle[:, :2])
    if (is_bare := np.isnan(level) & matters).any():
        first = survey.name_block(int(is_bare.argmax()))
        cause = f"the surface does not cover {counted(is_bare.sum(), 'block')}, such as {first}"
        raise InputError(f"{surface.path}: mine.topography: {cause}; extend it, and see that both share coordinates")
    level = np.where(np.isnan(level), np.inf, level)
    share = (level - middle[:, 2]) / height + 0.5
    if not (share[matters] > ROUNDING).any():
        raise InputError(f"{surface.path}: mine.topography: the surface is below every block, so no rock is left")
    if (share[matters] > 1 + ROUNDING).all():
        _report_high_surface(surface, clearance=float(level[matters].min()) - placement.grid.counts[2])
    return Cut(np.select([share < ROUNDING, share > 1 - ROUNDING], [0.0, 1.0], share), level)


def _extents(survey: Survey, placement: Placement) -> tuple[Floats, Floats]:
    """In cells: each block's middle, and its height. A block that fills its cell along an axis is exactly there."""
    grid, cell, has_sides = placement
    if grid.counts[2] == 1 and not (has_sides or grid.counted[2]):
        raise survey.error(0, 2, "there is one bench, so mine.topography needs its height; set mine.cell")
    whole = cell.astype(float) + 0.5
    if survey.size is None:
        if _has_sub_blocks(survey, placement):
            raise survey.error(0, 2, "the model has sub-blocks, so mine.topography needs their sides; set blocks.size")
        return whole, np.ones(len(cell))
    size = np.where(grid.counted, 1.0, survey.size.T / grid.sides)
    middle = grid.places(survey.position.T)
    if survey.has_corners:
        middle += towards_centre(grid.counted, grid.z_down) * size
    fills = (size > 1 - NEAR) | [not name for name in survey.names]
    return np.where(fills, whole, middle), np.where(fills, 1.0, size)[:, 2]


def _has_sub_blocks(survey: Survey, placement: Placement) -> bool:
    """A sub-block's centre is a quarter of a cell or more from its cell's, or else it shares that cell."""
    grid, cell, _ = placement
    if survey.has_corners:  # those of sub-blocks have been refused
        return False
    return bool((np.abs(grid.places(survey.position.T) - cell - 0.5) > 0.25 - NEAR).any())


def _in_cells(surface: Topography, survey: Survey, placement: Placement) -> Floats:
    lacking = [axis for axis, name in enumerate(survey.names) if not name]
    points = surface.points.copy()
    points[:, lacking] = np.nan_to_num(points[:, lacking])
    return placement.grid.places(points)


def _doubt_gaps(surface: Topography, level: Floats, benches: int) -> None:
    """A survey marks a gap with a height like 0 or -99. That lies outside the model, and far from all its others."""
    levels = np.unique(level)
    if len(levels) < 2:
        return
    for own, others in ((levels[0], levels[1:]), (levels[-1], levels[:-1])):
        is_outside = not -CLEAR <= own <= benches + CLEAR
        is_apart = np.abs(others - own).min() > max(np.ptp(others), 2 * CLEAR)
        point, share = int((level == own).argmax()), np.mean(level == own)
        height = float(surface.points[point, 2])
        is_a_code = bool(GAP_CODE.fullmatch(f"{height:.10g}")) and (share < 0.5 or len(others) > 1)
        if is_outside and is_apart and (is_a_code or (own < 0 and share < FEW_POINTS)):
            line = setting("blocks.missing", [*surface.missing, height + 0.0])
            doubt(
                f"{surface.place(point)}: the height {height:g} is far from the blocks and from all other heights",
                f"If it marks a gap in the survey, take such points out; or, if no block has such a figure: {line}",
                "If it is the ground",
                f"height:{height:g}",
            )


def _report_high_surface(surface: Topography, clearance: float) -> None:
    """A model may end just under the ground. The `clearance` is in benches."""
    cause = f"{surface.path}: mine.topography: the surface is above every block, so it takes nothing away"
    if clearance <= CLEAR:
        note(cause)
        return
    doubt(
        f"{cause}. Its lowest height is {surface.points[:, 2].min():g}, and it clears them by {clearance:.1f} benches",
        "If its heights are in another unit, such as feet, or from another datum: give them as the blocks have theirs",
        "If the ground is that high, and the rock above the blocks costs nothing to dig",
        "high-surface",
    )


def _levels(surface: Topography, points: Floats, placement: Placement, middle: Floats) -> Floats:
    """Of the surface over each of these places in plan. Its `points` are in cells."""
    grid, cell, _ = placement
    points = points if surface.triangles is not None else _one_at_each_place(surface, points)
    level = _at_columns(points, grid.counts)[cell[:, 0], cell[:, 1]]
    is_block_surface = bool((np.abs(level - np.rint(level)) < ROUNDING).all())
    if is_block_surface:  # such as --surfaces writes: it is level across each cell, and so across its sub-blocks
        return level
    rest = np.flatnonzero(np.isnan(level) | (middle != cell[:, :2] + 0.5).any(axis=1))
    if len(rest):
        places, which = np.unique(middle[rest] @ [1, 1j], return_inverse=True)
        level[rest] = _interpolated(surface, points, np.column_stack([places.real, places.imag]), grid.sides)[which]
    return level


def _one_at_each_place(surface: Topography, points: Floats) -> Floats:
    """Points that share their place in plan have their mean height."""
    places, which = np.unique(points[:, :2] @ [1, 1j], return_inverse=True)
    if len(places) == len(points):
        return points
    level = np.bincount(which, points[:, 2]) / np.bincount(which)
    apart = 2 * np.abs(points[:, 2] - level[which])
    if apart.max() > OVERLAP:
        cause = f"{surface.place(int(apart.argmax()))}: the surface has several heights at one place"
        if apart.max() >= CLEAR or np.mean(apart > OVERLAP) > FEW_POINTS:
            doubt(cause, "If the file has several surfaces: keep only today's", "If their mean will do", "two-heights")
        else:
            note(f"{cause}; their mean is used")
    return np.column_stack([places.real, places.imag, level])


def _at_columns(points: Floats, counts: tuple[int, ...]) -> Floats:
    """For each column of cells, the level of the points at its very middle. NaN if it has none, or they disagree."""
    column = np.floor(points[:, :2])
    is_middle = (np.abs(points[:, :2] - column - 0.5) < ROUNDING) & (column >= 0) & (column < counts[:2])
    chosen = is_middle.all(axis=1)
    at = tuple(column[chosen].astype(np.int64).T)
    lowest, highest = np.full((2, *counts[:2]), np.nan)
    np.fmin.at(lowest, at, points[chosen, 2])
    np.fmax.at(highest, at, points[chosen, 2])
    return np.where(highest - lowest < ROUNDING, highest, np.nan)


def _interpolated(surface: Topography, points: Floats, places: Floats, sides: tuple[float, ...]) -> Floats:
    """In true lengths, as Delaunay's triangles depend on them."""
    lengths = np.array([*sides[:2], 1.0])
    points, places, reach = points * lengths, places * lengths[:2], REACH * max(sides[:2])
    if surface.triangles is None:
        return terrain.from_points(points, places, reach)
    lowest, highest = terrain.from_triangles(points.reshape(-1, 3, 3), places, reach)
    if (highest - lowest > OVERLAP).any():
        cause = "its triangles lie one above another, as those of a solid or of several surfaces do"
        raise InputError(f"{surface.path}: mine.topography: {cause}; export the one surface alone")
    return highest
