"""Facts that are given twice must agree: sides and spacing, tonnes and volume, a column's name and its direction."""

import re

import numpy as np

from instances.files.grid.spacing import OFF_GRID, is_round
from instances.files.grid.survey import NEAR, Ruler, Survey
from instances.files.keys.mine import GridKeys
from instances.mines.grid import MAX_CELLS, Grid
from toolkit.arrays import Floats, Integers
from toolkit.doubts import doubt, setting
from toolkit.errors import InputError
from toolkit.names import column_key

ROCK_DENSITY = (1.0, 6.0)  # tonnes a cubic metre
DENSER = 2.0  # the most that one rock outweighs another
HEAVIER = 1.5  # a block this much heavier than the rest is larger: a parent weighs at least two of its sub-blocks
NEARLY_WHOLE = 0.9  # of the fullest cell's tonnes
MANY_STEPS, MANY_BLOCKS = 4, 12  # so many do not all leave gaps by chance
LARGE_GRID = 4e6  # cells; a smaller one is quick to work on, whatever its shape
STRAY_SHARE, STRAY_GROWTH = 0.01, 100  # so few of the blocks are strays, if they make the grid so many times larger
MOST_OFF_A_CORNER = 0.1  # of a cell
FROM_THE_TOP = re.compile(r"\b(level|bench|depth)")
SAY_Z = 'set mine.z = "down" if it grows with depth, or "up"'


def counted_axes(survey: Survey, rulers: list[Ruler], keys: GridKeys) -> tuple[bool, ...]:
    """Whether each coordinate counts cells."""
    counted = keys.indices or _counted_unless_in_doubt(survey, rulers, keys)
    if len(rulers[2].levels) > 1 and _may_be_from_the_top(survey, keys) and not all(counted):
        is_a_depth = "depth" in column_key(survey.names[2]) and survey.position[2].max() > 0
        if counted[2] or is_a_depth:
            raise survey.error(0, 2, f"this may be measured from the top; {SAY_Z}")
    return counted


def _may_be_from_the_top(survey: Survey, keys: GridKeys) -> bool:
    return keys.z is None and bool(FROM_THE_TOP.search(column_key(survey.names[2])))


def doubt_direction(survey: Survey, grid: Grid, keys: GridKeys) -> None:
    """Where all the coordinates count cells, the blocks fit a grid either way up."""
    if all(grid.counted) and grid.counts[2] > 1 and _may_be_from_the_top(survey, keys):
        doubt(
            f"{survey.name_block(0)}, column {survey.names[2]!r}: it may count from the top, but there is no mine.z",
            f"If it grows with depth: {setting('mine.z', 'down')}",
            f"If it grows upward: {setting('mine.z', 'up')}",
        )


def _counted_unless_in_doubt(survey: Survey, rulers: list[Ruler], keys: GridKeys) -> tuple[bool, ...]:
    in_ones = [ruler.goes_up_in_ones for ruler in rulers]
    are_all = any(in_ones) and all(ruler.goes_up_in_ones or len(ruler.levels) == 1 for ruler in rulers)
    has_sides = survey.size is not None or keys.cell is not None
    if are_all and not has_sides:  # counts of cubes and cubes of one metre have the same cones
        return (True,) * 3
    doubtful = np.array(in_ones) & ~_may_be_one_long(survey, rulers, keys)
    has_a_length_in_plan = any(len(ruler.levels) > 1 and not ruler.goes_up_in_ones for ruler in rulers[:2])
    if has_a_length_in_plan and keys.cell is not None:  # then so is the other, perhaps of rounded sub-blocks
        doubtful[:2] = False
    if not doubtful.any():
        return (False,) * 3
    advice = f"if they count cells, set mine.indices = {'true' if are_all else str(in_ones).lower()}"
    if not has_sides:
        advice += " and mine.cell"
    if in_ones[2] and keys.z is None:
        advice += f", and {SAY_Z}"
    cause = f"the coordinates go up in ones; {advice}. If not, set mine.indices = false"
    raise survey.error(0, int(doubtful.argmax()), cause)


def _may_be_one_long(survey: Survey, rulers: list[Ruler], keys: GridKeys) -> np.ndarray:
    """For each axis, whether the rest of what is known lets centres be one unit of length apart."""
    if survey.size is not None:
        shortest, have_one_size = survey.size.min(axis=1), not np.ptp(survey.size, axis=1).any()
        return np.abs(shortest - 1) <= NEAR if have_one_size else shortest <= 1
    if keys.cell is not None:
        return np.abs(np.array(keys.cell) - 1) <= NEAR
    if any(len(ruler.levels) == 1 for ruler in rulers):
        return np.zeros(3, bool)
    volume = np.prod([np.median(np.diff(ruler.levels)) for ruler in rulers])
    return np.full(3, ROCK_DENSITY[0] <= survey.mass.max() / volume <= ROCK_DENSITY[1])


def refuse_strays(survey: Survey, cell: Floats) -> None:
    """A few far blocks make the grid too large to work on. `cell` is (3, blocks), from 0."""
    counts = cell.max(axis=1) + 1
    if counts.prod() <= LARGE_GRID:
        return
    distance = np.abs(cell - np.median(cell, axis=1, keepdims=True))
    by_distance = np.argsort(distance.max(axis=0))
    others = by_distance[: -max(1, int(STRAY_SHARE * len(by_distance)))]
    size = " x ".join(f"{count:,.0f}" for count in counts)
    if counts.prod() > STRAY_GROWTH * (np.ptp(cell[:, others], axis=1) + 1).prod():
        cause = f"it is far from the other blocks, and makes the grid {size} cells; mend it, or take it out"
    elif counts.prod() > MAX_CELLS:
        cause = f"the grid is {size} cells, over the limit of {MAX_CELLS:,}; is a coordinate or mine.cell wrong?"
    else:
        return
    raise survey.error(int(by_distance[-1]), int(distance[:, by_distance[-1]].argmax()), cause)


def check_fit(
    survey: Survey, rulers: list[Ruler], grid: Grid, cell: Integers, offset: Floats, sizes: list[Floats | None]
) -> None:
    """Each block lies within its cell. `offset` is (3, blocks): how far it is from that cell's centre, in cells."""
    slack = np.array([[ruler.slack(step) / step] for ruler, step in zip(rulers, grid.steps, strict=True)])
    is_off = offset > slack
    sticks_out = np.zeros(offset.shape, bool)
    if is_off.any() and any(size is None for size in sizes):  # the tonnes say how much of the cell it fills
        flat = np.ravel_multi_index(tuple(cell.T), grid.counts)
        fullest = np.bincount(np.unique(flat, return_inverse=True)[1], survey.mass).max()
        room = np.where(is_off, 1 - 2 * offset + 2 * slack, 1.0).prod(axis=0)
        is_too_heavy = survey.mass > fullest * np.minimum(DENSER * room, NEARLY_WHOLE)
        sticks_out = is_off & (is_too_heavy | (offset > 0.5 - NEAR / 2))
    for axis, size in enumerate(sizes):
        if size is not None:
            sticks_out[axis] = offset[axis] + size / grid.steps[axis] / 2 > 0.5 + slack[axis]
    bulk = survey.mass if survey.size is None else survey.size.prod(axis=0)
    is_whole = ~is_off & (bulk >= NEARLY_WHOLE * bulk.max())
    scatter = offset.max(axis=1, where=is_whole, initial=0.0, keepdims=True)
    sticks_out |= offset + scatter > 0.5  # it could as well be in the next cell
    if not sticks_out.any():
        return
    block, axis = divmod(int(np.where(sticks_out, offset + 1, 0.0).T.argmax()), 3)
    if grid.counted[axis]:
        raise survey.error(block, axis, "it is no count of cells, as mine.indices says")
    turned = f", turned by {grid.rotation:g} degrees" * bool(grid.rotation)
    cause = f"it is on no regular grid of cells of side {grid.sides[axis]:g}{turned}, nor of their sub-blocks"
    corners = "" if survey.has_corners else '. If the coordinates are corners, set blocks.position = "corner"'
    raise survey.error(block, axis, f"{cause}; see blocks.size, mine.cell, mine.origin and mine.rotation{corners}")


def refuse_corners_of_parts(survey: Survey, offset: Floats) -> None:
    """A sub-block's corner says nothing of its centre unless its sides are known."""
    if (is_off := offset > MOST_OFF_A_CORNER).any():
        block, axis = divmod(int(is_off.T.argmax()), 3)
        raise survey.error(block, axis, "it is no corner of a cell; the corners of sub-blocks need blocks.size")


def check_neighbours(survey: Survey, grid: Grid, cell: Integers, keys: GridKeys) -> None:
    """Sides that were measured hold only if blocks stand next to each other. Sub-blocks fit a finer grid, with gaps."""
    if len(cell) == np.prod(grid.counts):
        return
    present = np.pad(grid.occupied(cell), 1)
    flat, mass = np.ravel_multi_index(tuple(cell.T + 1), present.shape), survey.mass
    is_toy = len(cell) < MANY_BLOCKS and all(map(is_round, grid.sides))
    for axis, stride in enumerate(present.strides):
        if grid.counts[axis] == 1 or (keys.indices and keys.indices[axis]):
            continue
        is_alone = ~(present.flat[flat - stride] | present.flat[flat + stride])
        usual = mass.min(where=mass > 0, initial=np.inf) if is_alone.all() else mass[~is_alone].max()
        if (is_alone.all() and not is_toy) or (usual > 0 and (mass[is_alone] >= HEAVIER * usual).any()):
            cause = f"it has no neighbour at the usual step of {grid.sides[axis]:g}, so that may be no cell's side"
            raise survey.error(int(np.where(is_alone, mass, -1).argmax()), axis, f"{cause}. {OFF_GRID}")


def check_spacing(survey: Survey, rulers: list[Ruler], grid: Grid, cell: Integers, keys: GridKeys) -> None:
    """Stated sides must not leave the same gap between all the blocks. mine.cell can vouch for a few."""
    for axis, ruler in enumerate(rulers):
        side, source = grid.sides[axis], "mine.cell" if keys.cell else survey.size_from
        largest = side if survey.size is None else float(survey.size[axis].max())
        if grid.counted[axis]:
            if abs(largest - side) > NEAR * side and survey.size is not None and np.ptp(survey.size[axis]) == 0:
                raise unlike_spacing(survey, axis, side, largest, survey.size_from)
            continue
        steps = np.diff(np.flatnonzero(np.bincount(cell[:, axis])))
        if survey.size is not None and survey.size[axis].min() == largest < side * (1 - NEAR):  # gathered into cells
            side, source = largest, survey.size_from
            steps = np.rint(np.diff(ruler.levels) / side).astype(int)
        gap = int(np.gcd.reduce(steps))
        if gap > 1 and (source != "mine.cell" or len(steps) >= MANY_STEPS):
            raise unlike_spacing(survey, axis, gap * side, side, source)


def unlike_spacing(survey: Survey, axis: int, spacing: float, side: float, source: str) -> InputError:
    cause = f"the centres are {spacing:.6g} apart, but the side is {side:g} by {source}"
    advice = "; if the model only has gaps, set mine.cell to the same sides" * (
        source != "mine.cell" and spacing > side
    )
    return survey.error(int(survey.position[axis].argmax()), axis, cause + advice)


def check_volume(survey: Survey, grid: Grid) -> None:
    if survey.volume is None:
        return
    whole, largest = float(np.prod(grid.sides)), float(survey.volume.max())
    if not whole / HEAVIER < largest < whole * HEAVIER:
        sides = " x ".join(f"{side:g}" for side in grid.sides)
        raise InputError(
            f"{survey.name_block(int(survey.volume.argmax()))}: its volume is {largest:g} by blocks.size, but the "
            f"spacing gives cells of {sides}; mend blocks.size, or set mine.cell"
        )
