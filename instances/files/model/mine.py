"""A plant file with a [mine] table, or a MineLib problem, made into a mine."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.keys.common import is_minelib
from instances.files.keys.mine import MineKeys
from instances.files.keys.modes import VALUE_KINDS
from instances.files.keys.plant import Plant, read_plant
from instances.files.keys.plants import NamedPlant, hours_name
from instances.files.layout.identity import Identity
from instances.files.minelib.problem import Destinations, read_problem
from instances.files.model import digging
from instances.files.model.blocks import BlockModel, read_model
from instances.files.model.ground import Ground, read_ground
from instances.files.model.opening import read_opening
from instances.files.model.options import read_options
from instances.files.model.pushbacks import doubt_narrow, read_pushbacks
from instances.files.model.rules import read_rules
from instances.files.model.scenarios import read_scenarios, scenario_paths
from instances.files.model.site import Site, block_volume, read_site, under_the_surface
from instances.files.model.timing import read_timing
from instances.mines.air import among_air, with_air
from instances.mines.choices import chosen
from instances.mines.feed import Past
from instances.mines.kept import keeping
from instances.mines.life import pays_to_idle
from instances.mines.mine import Mine, check_nodes
from instances.mines.options import Choice
from instances.mines.parcels import with_parcels
from instances.mines.parts import in_parts
from instances.parcels import block_of_each
from toolkit.arrays import Flags, Floats, Integers
from toolkit.doubts import doubt, noticing, setting
from toolkit.errors import InputError
from toolkit.tables.arrow import ArrowNames


@dataclass(frozen=True, eq=False)
class MineModel:
    """A mine, with what its files said besides.

    The mine, its ground and its scenarios have no air, and have a block for each parcel.
    The identity, the site and the base are of the table's rows.
    """

    mine: Mine
    identity: Identity
    air: Flags  # (rows,)
    ground: Ground
    names: list[str]  # of the scenarios
    inputs: list[Path]
    base: BlockModel | None = None
    scenarios: tuple[BlockModel, ...] = ()
    destinations: Destinations | None = None  # of a MineLib problem
    site: Site | None = None
    taken_away: dict[str, float] = field(default_factory=dict)  # the mass that the "shares" and the "surface" took
    waste_cost: Floats | None = None  # (blocks,) the part of the mine's cost that is for dumping the whole block
    opening: tuple[BlockModel, ...] = ()  # for each scenario, the lots of any opening stock
    by_year: Mine | None = None  # as its plant file states it, where the `mine` is in parts of years, or narrower
    undecided: Mine | None = None  # with its options, where the `mine` is that of one choice
    kept: int = 0  # the mine's windows hold so many first periods as some schedule has them
    noticed: tuple[str, ...] = ()  # the notes of its reading

    @property
    def plant(self) -> Plant | None:
        return self.base.plant if self.base else None

    @property
    def files(self) -> list[Path]:
        """Its inputs, and any other that its plant file names."""
        return [*self.inputs, *(self.plant.files if self.plant else ())]

    @property
    def notes(self) -> list[str]:
        notes = [*self.noticed, *(self.plant.settings_notes if self.plant else ())]
        if self.kept:
            last = self.mine.period_name(self.kept - 1)
            fed = ", with what was fed and stocked in them" * bool(self.mine.past)
            notes.append(f"The periods up to {last} are kept as they were given{fed}. The bound holds only with them.")
        return notes

    @property
    def ore_digest(self) -> str:
        """It tells scenarios apart by their rocks, grades and columns of values, whatever the prices and the plant."""
        total = hashlib.sha256()
        for deposit in (one.deposit for one in self.scenarios):
            of_ore = {
                one.name: own for one, own in deposit.numbers.items() if one.kind in ("grade", *VALUE_KINDS.values())
            }
            for cells in (deposit.rock, *(of_ore[name] for name in sorted(of_ore))):
                total.update(np.clip(cells, -1e38, 1e38).astype("<f4").tobytes())
        return total.hexdigest()

    @property
    def whole(self) -> Mine:
        """The mine that a proof is of, which has every choice of options."""
        return self.undecided or self.mine

    @property
    def stated(self) -> Mine:
        """The mine whose figures are those of its files."""
        return self.by_year or self.mine

    def with_mine(self, stated: Mine) -> "MineModel":
        mine = in_parts(stated)
        return replace(self, mine=mine, by_year=None if mine is stated else stated)

    def of_rows(self, by_row: Any) -> Any:
        """Return an array for the mine's blocks, from one for the table's rows."""
        return by_row[~self.air].repeat(self.mine.parcels)

    def by_row(self, own: Any, filling: float) -> Any:
        """The reverse, for an array that is the same in all of a block's parcels. Air has the `filling`."""
        return among_air(self.air, own[:: self.mine.parcels], filling)

    def in_parcels(self) -> "MineModel":
        if self.plant is None or (parcels := self.plant.parcels) == 1:
            return self
        scenarios, ground = tuple(one.in_parcels() for one in self.scenarios), self.ground
        timing = read_timing(scenarios, self.opening, self.stated.periods)
        try:
            check_nodes(self.mine.blocks * parcels, self.mine.periods)
        except InputError as error:
            raise InputError(f"{self.plant.path}: blocks.parcels: each parcel counts as a block, and {error}") from None
        block = block_of_each(self.mine.blocks, parcels)
        if ground.placement is not None:
            ground = replace(ground, placement=ground.placement._replace(cell=ground.placement.cell[block]))
        waste_cost = None if self.waste_cost is None else self.waste_cost[block] / parcels
        model = replace(self, scenarios=scenarios, ground=ground, waste_cost=waste_cost)
        return model.with_mine(with_parcels(self.stated, parcels, timing))

    def hours_of(self, plant: NamedPlant, period: int) -> float:
        """Return those of one of several plants."""
        assert self.plant is not None
        name = next(hours_name(name) for name, own in self.plant.plants.items() if own is plant)
        return float(self.mine.feed_max[name][period]) if name in self.mine.feed_max else plant.hours[0]

    def keeping(
        self, period: Integers, count: int, choice: Choice | None = None, past: Past | None = None
    ) -> "MineModel":
        mine = keeping(self.mine, period, count, choice, past)
        return replace(self, mine=mine, by_year=self.stated, kept=count)

    def with_choice(self, choice: Choice | None) -> "MineModel":
        """Return it with the mine of this choice of options. Its `stated` mine still has them all."""
        if not self.mine.options:
            return self
        return replace(self, mine=chosen(self.mine, choice), by_year=self.stated, undecided=self.mine)

    def mine_by_row(self) -> Mine:
        """The mine with a block for each row of the table, or for each of its parcels, and with its air marked."""
        if not self.air.any():
            return self.stated
        row, axes = block_of_each(len(self.air), self.mine.parcels), self.identity.axes
        position = np.column_stack(axes)[row] if len(axes) == 3 else None
        return with_air(self.stated, self.air[row], ArrowNames(self.identity.id_text.take(row)), position)


def read_mine_model(
    source: Path | Plant, scenarios: Iterable[Any] = (), blocks: Any = None, period: str | None = None
) -> MineModel:
    with noticing(source.confirmed if isinstance(source, Plant) else ()) as noticed:
        model = _read(source, scenarios, blocks, period).in_parcels()
    return replace(model, noticed=tuple(noticed.notes))


def _read(source: Path | Plant, scenarios: Iterable[Any], blocks: Any, period: str | None) -> MineModel:
    if isinstance(source, Plant):
        return _from_plant(source, scenarios, blocks, period)
    if not is_minelib(source):
        return _from_plant(read_plant(source), scenarios, blocks, period)
    if list(scenarios) or blocks is not None:
        raise InputError(f"{source}: a MineLib problem has its own blocks, and one scenario")
    mine, ids, prec, destinations = read_problem(source)
    identity, ground = Identity(mine.blocks, ids), Ground(mine.precedence)
    return MineModel(
        mine, identity, np.zeros(mine.blocks, bool), ground, [source.name], [source, prec], destinations=destinations
    )


def _from_plant(plant: Plant, scenarios: Iterable[Any], blocks: Any, period: str | None) -> MineModel:
    keys = plant.mine
    if keys is None:
        needs = "a [mine] table with periods, discount_rate, cost and slope"
        raise InputError(f"{plant.path}: mine: missing; a schedule needs {needs}")
    paths = scenario_paths(plant, scenarios)
    base = read_model(plant, blocks, mining=True, period=period, whole=True)
    models = list(read_scenarios(base, paths, mining=True))
    site = read_site(base, models, keys)
    models = under_the_surface(models, site)
    volume = cache(partial(block_volume, base, keys))
    masses = [digging.dug_mass(one, keys, volume) for one in models]
    costs = [digging.mining_cost(one, keys, mass) for one, mass in zip(models, masses, strict=True)]
    air, taken_away = _air(models, masses, costs), _taken_away(models, keys)
    if air.any():
        rock = np.flatnonzero(~air)
        models = [_only(one, rock) for one in models]
        masses, costs = ([own[rock] for own in each] for each in (masses, costs))
    digging.check_mining_is_paid(models[0], keys, costs[0])
    if air.any() or keys.topography or plant.is_net or keys.waste_cost is not None:  # the instances have changed
        models = list(map(digging.after_mining, models, costs))
    try:
        check_nodes(len(masses[0]), keys.years.periods)
    except InputError as error:
        raise InputError(f"{plant.path}: mine.periods: {error}") from None
    ground = read_ground(base, air, site, models, keys)
    each_dumping = [digging.waste_cost(one, keys, mass) for one, mass in zip(models, masses, strict=True)]
    dumping, each_cost = digging.mean(each_dumping), np.add(costs, each_dumping)
    inputs = (plant.path, base.table, keys.precedence, keys.topography, keys.pushbacks.path, *paths)
    opening = read_opening(models)
    by_scenario = {"cost_by_scenario": each_cost.T} if np.ptp(each_cost, axis=0).any() else {}
    mine = _mine(
        read_timing(models, opening, keys.periods) | by_scenario,
        models,
        keys,
        ground,
        digging.mean(masses),
        digging.mean(costs),
        dumping,
    )
    if pushbacks := read_pushbacks(base, air, models, keys):
        try:
            mine = mine.with_pushbacks(pushbacks.pop("pushback"), pushbacks)
        except InputError as error:
            raise InputError(f"{keys.pushbacks.path or plant.path}: mine.pushback: {error}") from None
        doubt_narrow(mine, models[0])
    _doubt_idling(mine, plant)
    return MineModel(
        mine=mine,
        identity=base.identity,
        air=air,
        ground=ground,
        names=[one.name for one in models],
        inputs=[path for path in inputs if isinstance(path, Path)],
        base=base,
        scenarios=tuple(models),
        site=site,
        taken_away=taken_away,
        waste_cost=None if keys.waste_cost is None else dumping,
        opening=opening,
    ).with_mine(mine)


def _air(models: Sequence[BlockModel], masses: Sequence[Floats], costs: Sequence[Floats]) -> Flags:
    """A row is air if it weighs nothing and costs nothing in every scenario. It can then earn nothing either."""
    fed = [np.nan_to_num(one.deposit.fed_mass()) for one in models]
    air = ~np.any([amount != 0 for amount in (*masses, *costs, *fed)], axis=0) & models[0].plant.air_is_absent
    if air.all():
        raise InputError(f"{models[0].deposit.label}: every row is air or already mined, so there is no rock to dig")
    return air


def _only(model: BlockModel, blocks: Integers) -> BlockModel:
    taken = model.take(blocks)
    return replace(taken, deposit=taken.deposit.without_unused_rocks())


def _taken_away(models: Sequence[BlockModel], keys: MineKeys) -> dict[str, float]:
    """Means over the scenarios, for each of the two causes that the plant file has."""
    found: dict[str, list[float]] = {}
    for deposit in (one.deposit for one in models if one.deposit.left is not None):
        mass = deposit.mass_in_table() if keys.mass is None else deposit.figure(keys.mass)
        mass = np.where(deposit.is_called_air, 0.0, np.nan_to_num(mass).clip(min=0))
        for cause, share in (("shares", deposit.stated_share), ("surface", deposit.under_surface)):
            if share is not None:
                found.setdefault(cause, []).append(float(mass @ (1 - share)))
                mass = mass * share
    return {cause: float(np.mean(each)) for cause, each in found.items()}


def _doubt_idling(mine: Mine, plant: Plant) -> None:
    if pays_to_idle(mine):
        least = setting("mine.fixed_cost", math.ceil(mine.closure_cost * mine.discount_rate))
        doubt(
            f"{plant.path}: mine.fixed_cost: it is less than the interest on mine.closure_cost, so it pays to stay "
            "open and idle until the horizon ends",
            f"If the mine closes when its work ends, give what a period costs, at least: {least}",
            "If it may stand idle to put off its closure",
            "idle-closure",
        )


def _mine(
    timing: dict[str, Any],
    models: Sequence[BlockModel],
    keys: MineKeys,
    ground: Ground,
    mass: Floats,
    cost: Floats,
    dumping: Floats,
) -> Mine:
    rules = read_rules(models, keys, ground)
    axes, plant = models[0].identity.axes, models[0].plant
    options = read_options(plant)
    is_indexed = set(keys.cost_index) != {1.0} or any("cost_index" in one.set for one in options.values())
    try:
        return Mine(
            precedence=ground.arcs,
            periods=keys.periods,
            periods_in_year=keys.years.parts,
            discount_rate=keys.discount_rate,
            capacity=keys.capacity,
            cost=cost + dumping,
            waste_cost=dumping if is_indexed else 0.0,
            cost_index=keys.cost_index if is_indexed else 1.0,
            capital=keys.capital if any(keys.capital) else 0.0,
            discounting=keys.discounting,
            tax=plant.tax,
            options=options,
            **keys.life,
            mass=mass,
            hours=keys.hours,
            together=ground.together,
            position=np.column_stack(axes) if len(axes) == 3 else None,
            first_period=keys.first_period or 0,
            **rules,
            **timing,
        )
    except InputError as error:
        raise InputError(f"{keys.precedence or models[0].plant.path}: {error}") from None
