"""Where a mine's blocks are, and which must be dug before which."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from instances.files.grid.cells import Placement, place
from instances.files.grid.survey import Survey, survey_of
from instances.files.keys.mine import MineKeys
from instances.files.minelib.precedence import read_precedence
from instances.files.model.blocks import BlockModel
from instances.files.model.digging import refuse
from instances.mines.cones import TOO_STEEP, Cone, Slope, Wall
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError, log
from toolkit.names import counted, listing

MOST_SLOPES, SLOPE_STEP = 360, 0.25  # more slopes than so many are rounded down to a multiple of so many degrees


@dataclass(frozen=True, eq=False)
class Ground:
    arcs: tuple[Integers, Integers]  # (block, above)
    together: Integers | None = None
    placement: Placement | None = None  # a .prec file needs none
    axis_names: Sequence[str] = ()  # of x, y and z; empty for the one that a section lacks
    wall: Wall | None = None  # the steepest; None where a .prec file gives the precedences
    holes_dug: int = 0  # absent cells under one block and in the cone of another


def read_ground(base: BlockModel, scenarios: Sequence[BlockModel], keys: MineKeys) -> Ground:
    if keys.precedence is not None:
        return _from_file(base, keys)
    ground = from_slopes(base, scenarios, keys)
    _warn(base, keys, ground)
    return ground


def block_volume(base: BlockModel, keys: MineKeys) -> Floats:
    """For blocks whose tonnes are missing."""
    if size := base.plant.columns.size:
        return np.prod(np.broadcast_arrays(*map(base.deposit.figure, size)), axis=0)
    if base.sides:
        return np.prod(list(base.sides.values()), axis=0)
    if base.identity.axes:
        grid, cell, has_sides = place(read_survey(base, keys), keys.grid)
        if has_sides and np.count_nonzero(grid.occupied(cell)) == len(cell):
            return np.full(len(cell), np.prod(grid.sides))
    raise InputError(f"{base.plant.path}: mine.waste_density: the blocks' volumes are not known; set blocks.size")


def _from_file(base: BlockModel, keys: MineKeys) -> Ground:
    """Unless a rule needs it, the grid is only for maps and the summary, so it is no error that there is none."""
    assert keys.precedence is not None
    arcs = read_precedence(keys.precedence, base.identity.id_text)
    try:
        survey = read_survey(base, keys)
        return Ground(arcs, placement=place(survey, keys.grid), axis_names=survey.names)
    except InputError:
        if keys.rules.need_cells:
            raise
        return Ground(arcs)


def from_slopes(base: BlockModel, scenarios: Sequence[BlockModel], keys: MineKeys) -> Ground:
    from instances.mines.slopes import precedences

    survey = read_survey(base, keys)
    placement = place(survey, keys.grid)
    grid = placement.grid
    slopes, slope_of_block = _slopes(scenarios, keys)
    cones = [Cone(slope, np.array(grid.sides), np.array(grid.counts), grid.rotation) for slope in slopes]
    walls = [cone.wall(keys.benches) for cone in cones]
    benches = max(wall.benches for wall in walls)
    walls = [wall if wall.benches == benches else cone.wall(benches) for cone, wall in zip(cones, walls, strict=True)]
    try:
        found = precedences(placement.cell, cones, benches, slope_of_block)
    except InputError as error:
        raise InputError(f"{base.plant.path}: mine.slope: {error}") from None
    wall = Wall(benches, max(one.steepest for one in walls), max(one.excess for one in walls))
    return Ground(found.arcs, found.together, placement, survey.names, wall, found.holes_dug)


def read_survey(base: BlockModel, keys: MineKeys) -> Survey:
    identity, label = base.identity, base.deposit.label
    key = "mine.slope" if keys.slope is not None else "mine.width" if keys.rules.width else "mine.sinking_rate"
    if identity.flaw:
        raise identity.flaw(key)
    if not identity.axes:
        raise InputError(f"{label}: {key} needs x, y and z, but none were recognised; blocks.coordinates names them")
    survey = survey_of(identity, label, is_section=keys.grid.z is not None)
    is_flat = len(identity.axes) == 2
    if is_flat and (not survey.names[2] or identity.centres_repeat):
        found = " and ".join(map(repr, identity.coordinates))
        advice = 'blocks.coordinates names them. For a section, name two, and set mine.z = "up" or "down"'
        raise InputError(f"{label}: {key} needs x, y and z, but only {found} were found; {advice}")
    return replace(survey, mass=_filled(base.deposit.whole_mass()), **_size(base))


def _size(base: BlockModel) -> dict[str, Any]:
    """The survey's fields that tell of it."""
    if base.sides:
        return {"size": np.array(list(base.sides.values())), "size_from": f"the columns {listing(base.sides)}"}
    blocks = np.zeros(base.identity.count)
    size = np.array([blocks + base.deposit.figure(side) for side in base.plant.columns.size or ()])
    if not len(size) or not (size > 0).all():
        return {}
    return {"size": size} if len(size) == 3 else {"volume": size[0]}


def _filled(mass: Floats) -> Floats:
    """A block whose mass is missing is taken for one of the usual size."""
    known = mass[~np.isnan(mass)]
    return mass if len(known) == len(mass) else np.nan_to_num(mass, nan=np.median(known) if len(known) else 1.0)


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
            f"{base.deposit.label}: there is no row for {counted(ground.holes_dug, 'cell')} under blocks. Such holes "
            "are dug as air, for nothing; if they are waste, the table needs rows for them"
        )
