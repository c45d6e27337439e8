"""A plant file with a [mine] table, or a MineLib problem, made into a mine."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.keys.common import is_minelib
from instances.files.keys.plant import Plant, read_plant
from instances.files.layout.identity import Identity
from instances.files.minelib.problem import Destinations, read_problem
from instances.files.model import digging
from instances.files.model.blocks import BlockModel, read_model
from instances.files.model.ground import Ground, block_volume, read_ground
from instances.files.model.rules import read_rules
from instances.files.model.scenarios import read_scenarios, scenario_paths
from instances.files.model.timing import read_timing
from instances.mines.mine import Mine, check_nodes
from toolkit.errors import InputError


@dataclass(frozen=True, eq=False)
class MineModel:
    """A mine, with what its files said besides."""

    mine: Mine
    identity: Identity
    ground: Ground
    names: list[str]  # of the scenarios
    inputs: list[Path]
    base: BlockModel | None = None
    scenarios: tuple[BlockModel, ...] = ()
    destinations: Destinations | None = None  # of a MineLib problem

    @property
    def plant(self) -> Plant | None:
        return self.base.plant if self.base else None


def read_mine_model(
    source: Path | Plant, scenarios: Iterable[Any] = (), blocks: Any = None, period: str | None = None
) -> MineModel:
    if isinstance(source, Plant):
        return _from_plant(source, scenarios, blocks, period)
    if not is_minelib(source):
        return _from_plant(read_plant(source), scenarios, blocks, period)
    if list(scenarios) or blocks is not None:
        raise InputError(f"{source}: a MineLib problem has its own blocks, and one scenario")
    mine, ids, prec, destinations = read_problem(source)
    identity, ground = Identity(mine.blocks, ids), Ground(mine.precedence)
    return MineModel(mine, identity, ground, [source.name], [source, prec], destinations=destinations)


def _from_plant(plant: Plant, scenarios: Iterable[Any], blocks: Any, period: str | None) -> MineModel:
    keys = plant.mine
    if keys is None:
        needs = "a [mine] table with periods, discount_rate, cost and slope"
        raise InputError(f"{plant.path}: mine: missing; a schedule needs {needs}")
    paths = scenario_paths(plant, scenarios)
    base = read_model(plant, blocks, mining=True, period=period, whole=True)
    try:
        check_nodes(base.identity.count, keys.periods)
    except InputError as error:
        raise InputError(f"{plant.path}: mine.periods: {error}") from None
    models = list(read_scenarios(base, paths, mining=True))
    ground = read_ground(base, models, keys)
    volume = cache(partial(block_volume, base, keys))
    masses = [digging.dug_mass(one, keys, volume) for one in models]
    costs = [digging.mining_cost(one, keys, mass) for one, mass in zip(models, masses, strict=True)]
    digging.check_mining_is_paid(models[0], keys, costs[0])
    models = list(map(digging.after_mining, models, costs))
    rules = read_rules(models, keys, ground)
    timing = read_timing(models, keys.periods)
    axes = base.identity.axes
    try:
        mine = Mine(
            [one.instance for one in models],
            ground.arcs,
            keys.periods,
            keys.discount_rate,
            keys.capacity,
            digging.mean(costs),
            mass=digging.mean(masses),
            hours=keys.hours,
            together=ground.together,
            position=np.column_stack(axes) if len(axes) == 3 else None,
            first_period=keys.first_period or 0,
            **rules,
            **timing,
        )
    except InputError as error:
        raise InputError(f"{keys.precedence or plant.path}: {error}") from None
    inputs = [path for path in (plant.path, base.table, keys.precedence, *paths) if isinstance(path, Path)]
    return MineModel(mine, base.identity, ground, [one.name for one in models], inputs, base, tuple(models))
