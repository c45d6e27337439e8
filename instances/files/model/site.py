"""Where a table's rows are, and how much of each the topography leaves. Rows that are plainly air are not placed."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from instances.files.grid.agreement import doubt_direction
from instances.files.grid.cells import Placement, cropped, place
from instances.files.grid.surface import cut_by
from instances.files.grid.survey import Survey, survey_of
from instances.files.keys.mine import MineKeys
from instances.files.model.blocks import BlockModel
from instances.files.topography import read_topography
from instances.mines.surfaces import Surfaces
from toolkit.arrays import Flags, Floats, Integers
from toolkit.doubts import doubt, setting
from toolkit.errors import InputError
from toolkit.names import counted, listing


@dataclass(frozen=True, eq=False)
class Site:
    rows: Integers  # of the table, that are placed
    placement: Placement  # of those rows
    axis_names: Sequence[str]  # of x, y and z; empty for the one that a section lacks
    under_surface: Floats | None = None  # for every row of the table, the share that the topography leaves
    level: Floats | None = None  # for each placed row, the topography over it, in benches above the grid's floor

    def placement_of(self, is_air: Flags) -> Placement:
        """Of the rows that are not air, as if there were no others."""
        is_left_out = is_air[self.rows]
        return cropped(self.placement, np.flatnonzero(~is_left_out)) if is_left_out.any() else self.placement

    def surfaces(self, is_air: Flags) -> Surfaces:
        """They reach over columns that are all air too, so that each can be the table's topography in its turn."""
        grid, cell, _ = self.placement
        top = np.minimum(cell[:, 2].astype(float) + 1, np.inf if self.level is None else self.level)
        return Surfaces(grid, cell, ~is_air[self.rows], top)


def read_site(base: BlockModel, scenarios: Sequence[BlockModel], keys: MineKeys) -> Site | None:
    """None where a .prec file and the rules need no grid, and the table has none: it is then only for maps."""
    try:
        rows, survey, placement = _placed(base, np.any([one.deposit.may_be_rock for one in scenarios], axis=0), keys)
    except InputError:
        if _needs_grid(keys):
            raise
        return None
    if _needs_grid(keys):
        doubt_direction(survey, placement.grid, keys.grid)
    if keys.topography is None:
        return Site(rows, placement, survey.names)
    step = float(placement.grid.steps[:2].min())
    surface = read_topography(keys.topography, survey.names, base.plant.dialect.missing, step)
    is_left = np.any([one.deposit.scaled(np.ones(base.identity.count)) > 0 for one in scenarios], axis=0)
    cut = cut_by(surface, survey, placement, is_left[rows])
    under_surface = np.zeros(base.identity.count)
    under_surface[rows] = cut.share
    return Site(rows, placement, survey.names, under_surface, cut.level)


def _needs_grid(keys: MineKeys) -> bool:
    return bool(keys.precedence is None or keys.rules.need_cells or keys.pushbacks.source or keys.topography)


def under_the_surface(models: Sequence[BlockModel], site: Site | None) -> list[BlockModel]:
    """Return them with what any topography leaves of each block. Their instances are left as they were."""
    if site is None or (under := site.under_surface) is None:
        return list(models)
    stated = models[0].deposit.stated_share
    if stated is not None and (is_cut_twice := (stated % 1 > 0) & (under % 1 > 0)).any():
        plant, block = models[0].plant, models[0].identity.id_text[int(is_cut_twice.argmax())].as_py()
        key = "blocks.present" if plant.columns.present else "blocks.mined"
        doubt(
            f"{plant.path}: mine.topography cuts {counted(int(is_cut_twice.sum()), 'block')}, such as {block!r}, of "
            "which the table has only a share, and the two shares would be multiplied",
            f"If both are of the same ground: {setting(key, '')}",
            "If each takes other rock away",
            "share-twice:topography",
        )
    return [replace(one, deposit=replace(one.deposit, under_surface=under)) for one in models]


def _placed(base: BlockModel, may_be_rock: Flags, keys: MineKeys) -> tuple[Integers, Survey, Placement]:
    """Rows of air are placed too only if the rock alone does not settle the grid."""

    def placed(rows: Integers, model: BlockModel) -> tuple[Integers, Survey, Placement]:
        survey = read_survey(model, keys)
        return rows, survey, place(survey, keys.grid)

    every, rock = np.arange(len(may_be_rock)), np.flatnonzero(may_be_rock)
    if len(rock) in (0, len(every)):
        return placed(every, base)
    try:
        of_rock = placed(rock, base.take(rock))
    except InputError:
        return placed(every, base)
    if not of_rock[2].has_sides:
        with suppress(InputError):
            if (of_all := placed(every, base))[2].has_sides:
                return of_all
    return of_rock


def block_volume(base: BlockModel, keys: MineKeys) -> Floats:
    """For blocks whose mass is missing."""
    if size := base.plant.columns.size:
        return np.prod(np.broadcast_arrays(*map(base.deposit.figure, size)), axis=0)
    if base.sides:
        return np.prod(list(base.sides.values()), axis=0)
    if base.identity.axes:
        grid, cell, has_sides = place(read_survey(base, keys), keys.grid)
        if has_sides and np.count_nonzero(grid.occupied(cell)) == len(cell):
            return np.full(len(cell), np.prod(grid.sides))
    raise InputError(f"{base.plant.path}: mine.waste_density: the blocks' volumes are not known; set blocks.size")


def read_survey(base: BlockModel, keys: MineKeys) -> Survey:
    identity, label = base.identity, base.deposit.label
    needs: dict[str, Any] = {"slope": keys.slope, "topography": keys.topography, "width": keys.rules.width}
    needs["pushback"] = keys.pushbacks.source
    key = "mine." + next((name for name, given in needs.items() if given is not None), "sinking_rate")
    if identity.flaw:
        raise identity.flaw(key)
    if not identity.axes:
        advice = "mine.cell and mine.origin place its grid" if identity.box else "blocks.coordinates names them"
        raise InputError(f"{label}: {key} needs x, y and z, but none were recognised; {advice}")
    survey = survey_of(identity, label, is_section=keys.grid.z is not None)
    is_flat = len(identity.axes) == 2
    if is_flat and (not survey.names[2] or identity.centres_repeat):
        found = " and ".join(map(repr, identity.coordinates))
        advice = 'blocks.coordinates names them. For a section, name two, and set mine.z = "up" or "down"'
        raise InputError(f"{label}: {key} needs x, y and z, but only {found} were found; {advice}")
    mass = _filled(base.deposit.mass_in_table().clip(min=0))
    return replace(survey, mass=mass, has_corners=base.plant.columns.has_corners, **_size(base))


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
