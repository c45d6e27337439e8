"""Mines as earlier releases read them, for the schedules and proofs that they stored.

Commit 852cc0c drew every cone 8 benches high, and took rounded centres at their word for a cell's sides. It and commit
a327afb took a row of air for a block, which was dug for nothing.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from instances.files.grid.cells import place
from instances.files.keys.mine import MineKeys
from instances.files.model.blocks import BlockModel
from instances.files.model.ground import from_slopes
from instances.files.model.mine import MineModel, read_mine_model
from instances.files.model.site import read_survey
from instances.mines.air import arcs_without
from instances.mines.breaches import broken_arcs
from instances.mines.cones import USUAL_BENCHES
from instances.mines.grid import Grid
from instances.mines.mine import Mine
from toolkit.arrays import Integers
from toolkit.doubts import silently
from toolkit.errors import InputError


def with_air_as_blocks(model: MineModel, scenarios: Iterable[Any], blocks: Any) -> MineModel | None:
    """The mine with a block for each row. None if its air could hold any rock back, as its bound is then too low."""
    if model.plant is None or not model.air.any() or model.mine.sinking_rate or model.mine.strips:
        return None
    if model.mine.parcels > 1:  # no such release had parcels
        return None
    try:
        with silently():  # the same files have been read once already
            older = read_mine_model(replace(model.plant, air_is_absent=False), scenarios, blocks)
    except InputError:
        return None
    mine, air = older.mine, model.air
    has_rules = any(amount[air].any() for amount, _ in mine.limits.values())
    has_rules |= mine.not_before is not None and bool((mine.not_before[air] > 0).any())
    has_rules |= mine.not_after is not None and bool((mine.not_after[air] >= 0).any())
    if has_rules or not _has_arcs(model.mine, arcs_without(air, mine.precedence)):
        return None
    return older


def _has_arcs(mine: Mine, arcs: tuple[Integers, Integers]) -> bool:
    block, above = mine.unit[arcs[0]], mine.unit[arcs[1]]
    return bool((mine.graph.above.has(block, above) | (block == above)).all())


def older_rule_kept(model: MineModel, period: Integers) -> list[str]:
    """A note, if a schedule breaks the slopes only as they are drawn now."""
    if len(broken_arcs(model.mine.precedence, period)):
        for keys, arcs in _older_rules(model):
            if not len(broken_arcs(arcs, period)):
                return [f"It keeps the slopes as an earlier release drew them, less strictly. For those, set {keys}."]
    return []


def looser_mines(model: MineModel) -> Iterator[Mine]:
    mine = model.mine
    for _, arcs in _older_rules(model):
        if _has_arcs(mine, arcs):
            yield replace(mine, precedence=arcs)


def _older_rules(model: MineModel) -> Iterator[tuple[str, tuple[Integers, Integers]]]:
    """The keys that give each, and its precedences."""
    keys, placement = model.plant.mine if model.plant else None, model.ground.placement
    if keys is None or keys.slope is None or placement is None or model.mine.strips or model.mine.parcels > 1:
        return
    rock = model.scenarios[0]
    for said, older in _older_keys(rock, keys, placement.grid):
        with suppress(InputError):
            placed = placement if older.grid == keys.grid else place(read_survey(rock, older), older.grid)
            yield said, from_slopes(placed, model.ground.axis_names, model.scenarios, older).arcs


def _older_keys(base: BlockModel, keys: MineKeys, grid: Grid) -> Iterator[tuple[str, MineKeys]]:
    said = []
    if keys.benches is None:
        said.append(f"mine.benches = {USUAL_BENCHES}")
        keys = replace(keys, benches=USUAL_BENCHES)
        yield said[0], keys
    if keys.grid.cell is None and not grid.rotation and not any(grid.counted):
        steps = np.array(grid.counts) - 1
        extent = np.ptp(read_survey(base, keys).position, axis=1)
        spacing = np.where(steps > 0, extent / steps.clip(min=1), grid.sides).tolist()
        said.append(f"mine.cell = {spacing}")
        yield " and ".join(said), replace(keys, grid=replace(keys.grid, cell=tuple(spacing)))
