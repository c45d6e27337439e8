"""Which of a mine's blocks must be dug before which. Rows of air are not among its blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from instances.files.grid.cells import Placement, towards_centre
from instances.files.grid.survey import survey_of
from instances.files.keys.mine import MineKeys
from instances.files.minelib.precedence import read_precedence
from instances.files.model.blocks import BlockModel
from instances.files.model.digging import refuse
from instances.files.model.site import Site
from instances.mines.air import arcs_without
from instances.mines.cones import TOO_STEEP, Cone, Slope, Wall
from instances.mines.grid import Grid
from toolkit.arrays import Flags, Integers
from toolkit.doubts import doubt, note, setting
from toolkit.errors import InputError
from toolkit.names import counted

MOST_SLOPES, SLOPE_STEP = 360, 0.25  # more slopes than so many are rounded down to a multiple of so many degrees
STRAY_HOLES = 1e-3  # of the rows; a real export lacks a few cells
UPRIGHT = 3  # the number of Datamine's z axis
INWARD = 0.1  # of the way to its centre, by which a corner is moved into its own cell


@dataclass(frozen=True, eq=False)
class Ground:
    arcs: tuple[Integers, Integers]  # (block, above)
    together: Integers | None = None
    placement: Placement | None = None  # a .prec file needs none
    axis_names: Sequence[str] = ()  # of x, y and z; empty for the one that a section lacks
    wall: Wall | None = None  # the steepest; None where a .prec file gives the precedences
    holes: Integers | None = None  # (holes, 3) absent cells under one block and in the cone of another
    is_nine_above: bool = False  # whether each block just requires the nine above it


def read_ground(
    table: BlockModel, air: Flags, site: Site | None, scenarios: Sequence[BlockModel], keys: MineKeys
) -> Ground:
    """The `table` has every row, and the `scenarios` only those that are not air."""
    placement, names = (site.placement_of(air), site.axis_names) if site else (None, ())
    if keys.precedence is not None:
        arcs = read_precedence(keys.precedence, table.identity.id_text)
        return Ground(arcs_without(air, arcs), placement=placement, axis_names=names)
    assert placement is not None
    ground = from_slopes(placement, names, scenarios, keys)
    _doubt_counted_cells(table, placement)
    _doubt_turns(table, keys, placement.grid)
    _note_steep_wall(table, keys, ground)
    _report_holes(table, placement.grid, ground, keys)
    return ground


def from_slopes(placement: Placement, names: Sequence[str], scenarios: Sequence[BlockModel], keys: MineKeys) -> Ground:
    from instances.mines.slopes import precedences

    grid = placement.grid
    slopes, slope_of_block = _slopes(scenarios, keys)
    bearing = grid.rotation + (keys.bearing or 0.0)
    cones = [Cone(slope, np.array(grid.sides), np.array(grid.counts), bearing) for slope in slopes]
    walls = [cone.wall(keys.benches) for cone in cones]
    benches = max(wall.benches for wall in walls)
    walls = [wall if wall.benches == benches else cone.wall(benches) for cone, wall in zip(cones, walls, strict=True)]
    try:
        found = precedences(placement.cell, cones, benches, slope_of_block)
    except InputError as error:
        raise InputError(f"{scenarios[0].plant.path}: mine.slope: {error}") from None
    wall = Wall(benches, max(one.steepest for one in walls), max(one.excess for one in walls))
    is_nine_above = benches == 1 and all(cone.holds_just_nine() for cone in cones)
    return Ground(found.arcs, found.together, placement, names, wall, found.holes, is_nine_above)


def _slopes(scenarios: Sequence[BlockModel], keys: MineKeys) -> tuple[list[Slope], Integers | None]:
    """From the flattest up, and which each block has: the flattest of any scenario, as one schedule serves all."""
    assert keys.slope is not None
    if isinstance(keys.slope, float | dict):
        return [keys.slope], None
    angle = reduce(np.fmin, (one.deposit.figure(keys.slope) for one in scenarios))
    refuse(scenarios[0], np.isnan(angle), "has no slope in the column of mine.slope; give it one")
    if len(np.unique(angle)) > MOST_SLOPES:
        angle = np.maximum(angle // SLOPE_STEP, 1) * SLOPE_STEP
    slopes, which = np.unique(angle, return_inverse=True)
    return slopes.tolist() or [90.0], which


def _doubt_counted_cells(base: BlockModel, placement: Placement) -> None:
    if all(placement.grid.counted) and not placement.has_sides:
        doubt(
            f"{base.deposit.label}: the coordinates count cells, and nothing gives a cell's sides for the slope",
            "If they are not cubes, give your own sides, as in: mine.indices = true and mine.cell = [20, 20, 15]",
            f"If they are cubes: {setting('mine.cell', [1, 1, 1])}",
        )


def _doubt_turns(base: BlockModel, keys: MineKeys, grid: Grid) -> None:
    """A rotated Datamine model has local coordinates, and its rotation in columns."""
    if keys.bearing is not None or grid.rotation:  # the second are world coordinates
        return
    for name, (axis, degrees) in base.turns.items():
        cause = f"{base.deposit.label}, column {name!r}: the model is turned by {degrees:g} degrees"
        literal = f"If they are world coordinates: {setting('mine.bearing', 0)}"
        if axis != UPRIGHT:
            likely = "If the coordinates are local: export an upright model, in world coordinates"
            doubt(f"{cause} about a level axis, so its z may not be upright", likely, literal)
        elif isinstance(keys.slope, dict):
            bearing = sum(own for about, own in base.turns.values() if about == UPRIGHT)
            likely = f"If the coordinates are local: {setting('mine.bearing', bearing)}"
            doubt(f"{cause}, so its y may not be north, from which mine.slope counts", likely, literal)


def _note_steep_wall(base: BlockModel, keys: MineKeys, ground: Ground) -> None:
    """The nine above is a pattern of its own, and its slope is only that of its corners."""
    wall = ground.wall
    if wall is None or wall.excess <= TOO_STEEP or ground.is_nine_above:
        return
    cause = f"with cones {counted(wall.benches, 'bench', 'benches')} high, a wall can be {wall.steepest:.1f} degrees"
    advice = "leave mine.benches out to keep it" if keys.benches else "the cells are too wide for it"
    note(f"{base.plant.path}: {cause}, up to {wall.excess:.1f} over the slope; {advice}")


def _report_holes(base: BlockModel, grid: Grid, ground: Ground, keys: MineKeys) -> None:
    """A hole that the plant file's keys made, such as an old stope, is known to be air."""
    if ground.holes is None or not len(ground.holes):
        return
    unexplained = ground.holes[~_stated_air(base, grid, keys)[tuple(ground.holes.T)]]
    found = f"{base.deposit.label}: the model has holes, which are cells with no rock under others that have some"
    if not len(unexplained):
        note(f"{found}. They are air by the plant file's keys, and are dug for nothing")
        return
    if len(unexplained) <= STRAY_HOLES * base.identity.count:
        note(f"{found}. They are few, so they are taken for air, and are dug for nothing")
        return
    centre = zip(grid.centres(unexplained[:1])[0], ground.axis_names, strict=True)
    at = ", ".join(f"{number:.10g}" for number, name in centre if name)
    upside_down = f". If z grows with depth: {setting('mine.z', 'down')}" if keys.grid.z is None else ""
    doubt(
        f"{found}. {counted(len(unexplained), 'hole')} would be dug for nothing, such as the one at ({at})",
        f"If they are waste: give the table a row with a mass for each{upside_down}",
        "If they are air",
        "holes",
    )


def _stated_air(base: BlockModel, grid: Grid, keys: MineKeys) -> Flags:
    """Return whether each cell of the grid has a row that blocks.air, blocks.present or blocks.mined makes air."""
    if base.deposit.left is None:
        return np.zeros(grid.counts, bool)
    position = survey_of(base.identity, base.deposit.label, is_section=keys.grid.z is not None).position
    place = grid.places(position.T[base.deposit.left == 0])
    if base.plant.columns.has_corners:
        place += INWARD * towards_centre(grid.counted, grid.z_down)
    is_inside = ((place >= 0) & (place < grid.counts)).all(axis=1)
    return grid.occupied(place[is_inside].astype(np.int64))
