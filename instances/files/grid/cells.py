"""The grid, and each block's cell: first the axes, then a cell's sides, then its corner. Last, all must agree."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances.files.grid import agreement
from instances.files.grid.rotation import find_rotation, fullest_bench
from instances.files.grid.spacing import measure, measured_sides
from instances.files.grid.survey import NEAR, Ruler, Survey, rounding_error, simplest
from instances.files.keys.mine import GridKeys
from instances.mines.grid import Grid, directions
from toolkit.arrays import Floats, Integers

WHOLE = 0.9  # of the heaviest block's mass: a block so heavy is no sub-block
TILT = 1e-3  # of the spacing in plan: z that differ by less are one bench


class Placement(NamedTuple):
    grid: Grid
    cell: Integers  # (blocks, 3)
    has_sides: bool  # False if some side is only a stand-in, as where the coordinates count cells


def place(survey: Survey, keys: GridKeys) -> Placement:
    if not len(survey.mass):
        return Placement(Grid((0.0,) * 3, keys.cell or (1.0,) * 3, (1, 1, 1)), np.zeros((0, 3), np.int64), False)
    rotation, rulers = _axes(survey, keys)
    counted = agreement.counted_axes(survey, rulers, keys)
    if survey.has_corners and survey.size is not None:
        rulers = _at_centres(rulers, survey.size, counted, keys)
    sides, has_sides = _sides(survey, rulers, counted, keys)
    if survey.has_corners and survey.size is None:
        rulers = _at_centres(rulers, sides, counted, keys)
    steps = np.where(counted, 1.0, sides)
    are_measured = keys.cell is None and survey.size is None
    sizes = [_sizes_along(survey, axis, steps[axis], counted[axis] or are_measured) for axis in range(3)]
    to_user = directions(rotation, keys.z == "down", counted)
    if keys.origin is None:
        corner = np.array([_corner(survey, rulers, axis, steps[axis], sizes[axis]) for axis in range(3)])
    else:
        corner = np.where([bool(name) for name in survey.names], to_user @ keys.origin, -steps / 2)
    within = np.array([(ruler.at - corner[axis]) / steps[axis] for axis, ruler in enumerate(rulers)])
    cell = np.floor(within)
    lowest = cell.min(axis=1)
    offset = np.abs(within - cell - 0.5)
    cell -= lowest[:, None]
    agreement.refuse_strays(survey, cell)
    origin = (corner + lowest * steps) @ to_user
    counts = tuple(int(last) + 1 for last in cell.max(axis=1))
    grid = Grid(tuple(origin.tolist()), tuple(sides.tolist()), counts, rotation, keys.z == "down", counted)
    cells = cell.T.astype(np.int64)
    agreement.check_fit(survey, rulers, grid, cells, offset, sizes)
    if survey.has_corners and survey.size is None:
        agreement.refuse_corners_of_parts(survey, offset)
    if are_measured:
        agreement.check_neighbours(survey, grid, cells, keys)
    else:
        agreement.check_spacing(survey, rulers, grid, cells, keys)
    if keys.cell is None and has_sides:
        agreement.check_volume(survey, grid)
    return Placement(grid, cells, has_sides)


def cropped(placement: Placement, blocks: Integers) -> Placement:
    """Of only these blocks, on the least grid that holds them."""
    cell = placement.cell[blocks]
    lowest = cell.min(axis=0)
    origin = placement.grid.coordinates(lowest[None].astype(float))[0]
    counts = np.ptp(cell, axis=0) + 1
    grid = replace(placement.grid, origin=tuple(origin.tolist()), counts=tuple(counts.tolist()))
    return Placement(grid, cell - lowest, placement.has_sides)


def _at_centres(rulers: list[Ruler], size: Floats, counted: tuple[bool, ...], keys: GridKeys) -> list[Ruler]:
    """From the blocks' least corners. A count of cells has no corner."""
    toward = towards_centre(counted, keys.z == "down")
    return [replace(ruler, at=ruler.at + toward[axis] * size[axis]) for axis, ruler in enumerate(rulers)]


def towards_centre(counted: tuple[bool, ...], z_down: bool) -> Floats:
    """Along each of the grid's axes, the way from a block's least corner to its centre, in the block's own sides."""
    return np.where(counted, 0.0, [0.5, 0.5, -0.5 if z_down else 0.5])


def _sizes_along(survey: Survey, axis: int, step: float, are_whole: bool) -> Floats | None:
    """The blocks' sides, or one for all; None where they may be sub-blocks of any size."""
    if are_whole or not survey.names[axis]:
        return np.full(1, step)
    return None if survey.size is None else survey.size[axis]


def _finest_in_plan(survey: Survey, keys: GridKeys) -> Floats | None:
    if survey.size is not None:
        return survey.size[:2].min(axis=1)
    return None if keys.cell is None else np.array(keys.cell[:2])


def _axes(survey: Survey, keys: GridKeys) -> tuple[float, list[Ruler]]:
    """The rotation, and the blocks' coordinates along the grid's own axes."""
    error = [rounding_error(at) for at in survey.position]
    bench, in_plan = fullest_bench(survey.position), float(np.hypot(error[0], error[1]))
    is_counted = keys.indices is not None and any(keys.indices[:2])
    rotation = keys.rotation or 0.0
    if keys.rotation is None and not is_counted:
        width = float(np.hypot(*np.ptp(survey.position[:2], axis=1)))
        rotation = find_rotation(bench, in_plan, width, _finest_in_plan(survey, keys))
    blur = 2 * NEAR * bench.spacing
    if rotation and not is_counted:  # x and y both count along each axis, and so does the rotation's own error
        error[0] = error[1] = 2 * in_plan
        blur = max(blur, min(2 * in_plan, bench.spacing / 3))
    along = directions(rotation, keys.z == "down", keys.indices or ()) @ survey.position
    blurs = (0.0, 0.0, 0.0) if is_counted else (blur, blur, TILT * bench.spacing)
    return rotation, [Ruler(*own) for own in zip(along, error, blurs, strict=True)]


def _sides(survey: Survey, rulers: list[Ruler], counted: tuple[bool, ...], keys: GridKeys) -> tuple[Floats, bool]:
    """And whether they are all known."""
    if keys.cell is not None:
        return np.array(keys.cell), True
    if survey.size is not None:
        return np.array([_parents_side(survey, rulers[axis], axis, counted[axis]) for axis in range(3)]), True
    found = measured_sides(survey, {axis: ruler for axis, ruler in enumerate(rulers) if not counted[axis]})
    if found and any(counted):
        axis = counted.index(True)
        raise survey.error(0, axis, "this counts cells, so mine.cell must give a cell's three sides")
    stand_in = max(found.values(), default=1.0)
    return np.array([found.get(axis, stand_in) for axis in range(3)]), len(found) == 3


def _parents_side(survey: Survey, ruler: Ruler, axis: int, is_counted: bool) -> float:
    """The largest block's; or the spacing, where all blocks have one side that is written less exactly."""
    assert survey.size is not None
    side = float(survey.size[axis].max())
    drift = np.ptp(ruler.levels - side * np.rint((ruler.levels - ruler.levels[0]) / side))
    if is_counted or survey.size[axis].min() < side or drift <= ruler.slack(side):
        return side
    spacing = measure(survey, ruler, axis).side
    if abs(spacing - side) > NEAR * side:
        raise agreement.unlike_spacing(survey, axis, spacing, side, survey.size_from)
    return spacing


def _corner(survey: Survey, rulers: list[Ruler], axis: int, side: float, size: Floats | None) -> float:
    """That of the blocks which fill a cell along this axis; with none, the model's lowest edge."""
    ruler = rulers[axis]
    if size is None:
        size = _size_of_heaviest(survey, rulers, axis, side)
        is_whole = (survey.mass >= WHOLE * survey.mass.max()) & (size == side)
    else:
        is_whole = np.broadcast_to(size >= side * (1 - NEAR), ruler.at.shape)
    if not is_whole.any():
        return float((ruler.at - size / 2).min())
    centres = ruler.at[is_whole]
    centres = centres[:: len(centres) // 10_007 + 1]
    phase = np.angle(np.exp(2j * np.pi * (centres - centres[0]) / side).mean()) / (2 * np.pi)
    centre = centres[0] + side * phase
    miss = (centres - centre + side / 2) % side - side / 2
    miss = miss[np.abs(miss - np.quantile(miss, 0.5, method="lower")) <= ruler.slack(side)]  # a stray does not count
    return simplest(float(centre + miss.mean() - side / 2), float(np.ptp(miss)) / 2 + ruler.noise)


def _size_of_heaviest(survey: Survey, rulers: list[Ruler], axis: int, side: float) -> Floats:
    """(1,) its side along this axis: a whole cell's, unless another block in its row is within half of that."""
    heaviest = int(survey.mass.argmax())
    apart = [np.abs(ruler.at - ruler.at[heaviest]) for ruler in rulers]
    is_level = [own <= ruler.blur + ruler.noise for own, ruler in zip(apart, rulers, strict=True)]
    in_row = is_level[axis - 1] & is_level[axis - 2] & ~is_level[axis]
    nearest = apart[axis].min(where=in_row, initial=side)
    if nearest > side * (0.5 + NEAR / 2) + min(rulers[axis].error, side / 50):
        return np.full(1, side)
    return np.full(1, side / round(side / nearest))
