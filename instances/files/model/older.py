"""The slopes as the release of commit 852cc0c drew them, for the schedules and proofs that it stored.

It drew every cone 8 benches high, and took rounded centres at their word for a cell's sides.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from instances.files.keys.mine import MineKeys
from instances.files.model.blocks import BlockModel
from instances.files.model.ground import from_slopes, read_survey
from instances.files.model.mine import MineModel
from instances.mines.breaches import broken_arcs
from instances.mines.cones import USUAL_BENCHES
from instances.mines.grid import Grid
from instances.mines.mine import Mine
from toolkit.arrays import Integers
from toolkit.errors import InputError


def older_rule_kept(model: MineModel, period: Integers) -> list[str]:
    """A note, if a schedule breaks the slopes only as they are drawn now."""
    if len(broken_arcs(model.mine.precedence, period)):
        for keys, arcs in _older_rules(model):
            if not len(broken_arcs(arcs, period)):
                return [f"It keeps the slopes as an earlier release drew them, less strictly. For those, set {keys}."]
    return []


def looser_mines(model: MineModel) -> Iterator[Mine]:
    mine = model.mine
    for _, (block, above) in _older_rules(model):
        if mine.graph.above.has(mine.unit[block], mine.unit[above]).all():
            yield replace(mine, precedence=(block, above))


def _older_rules(model: MineModel) -> Iterator[tuple[str, tuple[Integers, Integers]]]:
    """The keys that give each, and its precedences."""
    base, placement = model.base, model.ground.placement
    if base is None or base.plant.mine is None or base.plant.mine.slope is None or placement is None:
        return
    for said, keys in _older_keys(base, base.plant.mine, placement.grid):
        with suppress(InputError):
            yield said, from_slopes(base, model.scenarios, keys).arcs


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
