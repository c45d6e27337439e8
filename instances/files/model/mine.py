"""A plant file with a [mine] table, or a MineLib problem, made into a mine."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.keys.common import is_minelib
from instances.files.keys.figures import Column
from instances.files.keys.mine import MineKeys
from instances.files.keys.plant import Plant, read_plant
from instances.files.layout.identity import Identity
from instances.files.minelib.problem import read_pcpsp, read_precedence
from instances.files.model.blocks import BlockModel, Deposit, read_model
from instances.files.model.scenarios import read_scenarios, scenario_paths
from instances.mines.grid import OffGrid, locate
from instances.mines.mine import Mine, check_nodes
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError


@dataclass(frozen=True, eq=False)
class MineModel:
    """A mine, with what its files said besides."""

    mine: Mine
    identity: Identity
    names: list[str]  # of the scenarios
    inputs: list[Path]
    base: BlockModel | None = None
    scenarios: tuple[BlockModel, ...] = ()

    @property
    def plant(self) -> Plant | None:
        return self.base.plant if self.base else None


def read_mine_model(
    source: Path | Plant, scenarios: Iterable[Any] = (), blocks: Any = None, period: str | None = None
) -> MineModel:
    if isinstance(source, Path) and is_minelib(source):
        if list(scenarios) or blocks is not None:
            raise InputError(f"{source}: a MineLib problem has its own blocks, and one scenario")
        mine, prec = read_pcpsp(source)
        return MineModel(mine, Identity(mine.blocks, mine.scenarios[0].block_names.text), [source.name], [source, prec])  # type: ignore[union-attr]
    plant = read_plant(source) if isinstance(source, Path) else source
    if (keys := plant.mine) is None:
        raise InputError(
            f"{plant.path}: mine: missing; a schedule needs a [mine] table with periods, discount_rate, cost and slope"
        )
    paths = scenario_paths(plant, scenarios)
    base = read_model(plant, blocks, mining=True, period=period, whole=True)
    try:
        check_nodes(base.identity.count, keys.periods)
    except InputError as error:
        raise InputError(f"{plant.path}: mine.periods: {error}") from None
    arcs, together = (
        (read_precedence(keys.precedence, base.identity.id_text), None) if keys.precedence else _slopes(base, keys)
    )
    models = tuple(read_scenarios(base, paths, mining=True))
    mass, cost = _mean(_digging(base, one.deposit, keys) for one in models)
    axes, instances = base.identity.axes, [one.instance for one in models]
    extras = {
        "mass": mass,
        "hours": keys.hours,
        "together": together,
        "position": np.column_stack(axes) if len(axes) == 3 else None,
    }
    try:
        mine = Mine(instances, arcs, keys.periods, keys.discount_rate, keys.capacity, cost, **extras)
    except InputError as error:
        raise InputError(f"{keys.precedence or plant.path}: {error}") from None
    inputs = [path for path in (plant.path, base.table, keys.precedence, *paths) if isinstance(path, Path)]
    return MineModel(mine, base.identity, [one.name for one in models], inputs, base, models)


def _mean(arrays: Iterable[Floats]) -> Floats:
    """Exactly the first, where all are alike."""
    given = iter(arrays)
    first = next(given)
    total, count = np.zeros(first.shape), 1
    for array in given:
        total, count = total + (array - first), count + 1
    return first + total / count


def _digging(base: BlockModel, deposit: Deposit, keys: MineKeys) -> Floats:
    """(2, blocks) tonnes dug, and their cost. A block whose mass is missing is air."""
    mass = np.nan_to_num(deposit.whole_mass() if keys.mass is None else deposit.figure(keys.mass))
    cost = deposit.figure(keys.cost) * (
        1.0 if isinstance(keys.cost, Column) and keys.cost.kind == "block cost" else mass
    )
    if (unknown := np.isnan(cost) & (mass > 0)).any():
        block = base.instance.block_name(int(unknown.argmax()))
        raise InputError(f"{deposit.label}: block {block!r} has no mining cost, and may have to be dug; give it one")
    return np.array([mass, np.nan_to_num(cost)])


def _slopes(base: BlockModel, keys: MineKeys) -> tuple[tuple[Integers, Integers], Integers | None]:
    from instances.mines.slopes import precedences

    deposit, names = base.deposit, list(base.identity.coordinates)
    if len(base.identity.axes) != 3:
        found = f"{', '.join(names)} are not three columns of numbers" if names else "none were recognised"
        raise InputError(f"{deposit.label}: mine.slope needs x, y and z, but {found}; blocks.coordinates names them")
    centre, sides = np.column_stack(base.identity.axes), deposit.plant.columns.mass[1:]
    size = (
        np.column_stack([deposit.figure(side) + np.zeros(len(centre)) for side in sides]) if len(sides) == 3 else None
    )
    size = size if size is not None and np.isfinite(size).all() else None
    assert keys.slope is not None
    try:
        given = None if keys.cell is None else np.array(keys.cell, float)
        cell, cell_sides = locate(centre, given, keys.indices, size, np.nan_to_num(deposit.whole_mass()))
        return precedences(cell, keys.slope, keys.benches, cell_sides)
    except OffGrid as off:
        block, at = base.instance.block_name(off.block), centre[off.block, off.axis]
        raise InputError(
            f"{deposit.label}, block {block!r}, column {names[off.axis]!r}, at {at:.10g}: {off.cause}"
        ) from None
    except InputError as error:
        raise InputError(f"{deposit.plant.path}: mine.slope: {error}") from None
