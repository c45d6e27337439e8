"""Which of a mine's blocks must be dug before which. Rows of air are not among its blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from instances.files.grid.cells import Placement
from instances.files.keys.mine import MineKeys
from instances.files.minelib.precedence import read_precedence
from instances.files.model.blocks import BlockModel
from instances.files.model.digging import refuse
from instances.files.model.site import Site
from instances.mines.air import arcs_without
from instances.mines.cones import TOO_STEEP, Cone, Slope, Wall
from toolkit.arrays import Flags, Integers
from toolkit.errors import InputError, log
from toolkit.names import counted

MOST_SLOPES, SLOPE_STEP = 360, 0.25  # more slopes than so many are rounded down to a multiple of so many degrees


@dataclass(frozen=True, eq=False)
class Ground:
    arcs: tuple[Integers, Integers]  # (block, above)
    together: Integers | None = None
    placement: Placement | None = None  # a .prec file needs none
    axis_names: Sequence[str] = ()  # of x, y and z; empty for the one that a section lacks
    wall: Wall | None = None  # the steepest; None where a .prec file gives the precedences
    holes_dug: int = 0  # absent cells under one block and in the cone of another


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
    if table.plant.air_is_absent:  # otherwise it has been read, and warned of, once already
        _warn(table, keys, ground)
    return ground


def from_slopes(placement: Placement, names: Sequence[str], scenarios: Sequence[BlockModel], keys: MineKeys) -> Ground:
    from instances.mines.slopes import precedences

    grid = placement.grid
    slopes, slope_of_block = _slopes(scenarios, keys)
    cones = [Cone(slope, np.array(grid.sides), np.array(grid.counts), grid.rotation) for slope in slopes]
    walls = [cone.wall(keys.benches) for cone in cones]
    benches = max(wall.benches for wall in walls)
    walls = [wall if wall.benches == benches else cone.wall(benches) for cone, wall in zip(cones, walls, strict=True)]
    try:
        found = precedences(placement.cell, cones, benches, slope_of_block)
    except InputError as error:
        raise InputError(f"{scenarios[0].plant.path}: mine.slope: {error}") from None
    wall = Wall(benches, max(one.steepest for one in walls), max(one.excess for one in walls))
    return Ground(found.arcs, found.together, placement, names, wall, found.holes_dug)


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


def _warn(base: BlockModel, keys: MineKeys, ground: Ground) -> None:
    assert ground.placement is not None and ground.wall is not None
    path, wall = base.plant.path, ground.wall
    if all(ground.placement.grid.counted) and not ground.placement.has_sides:
        log.warning(f"{path}: the coordinates count cells, which are taken to be cubes; mine.cell gives their sides")
    if wall.excess > TOO_STEEP:
        cause = (
            f"with cones {counted(wall.benches, 'bench', 'benches')} high, a wall can be {wall.steepest:.1f} degrees"
        )
        advice = "leave mine.benches out to keep it" if keys.benches else "the cells are too wide for it"
        log.warning(f"{path}: {cause}, up to {wall.excess:.1f} over the slope; {advice}")
    if ground.holes_dug:
        log.warning(
            f"{base.deposit.label}: the model has holes, which are cells with no rock under others that have some. "
            "They are dug as air, for nothing; if they are waste, the table needs rows with a mass for them"
        )
