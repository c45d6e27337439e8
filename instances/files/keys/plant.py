"""A whole plant file."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from instances.files.keys.blocks import Columns, Scenarios, read_columns, read_dialect, read_parcels, read_scenario_keys
from instances.files.keys.common import ANSWERS, PLANT_KEYS, beside, is_minelib, matching_files
from instances.files.keys.figures import Column, read_number
from instances.files.keys.mine import MINING_FACTORS, GridKeys, MineKeys, read_mine_keys
from instances.files.keys.modes import (
    FeedLimit,
    Metal,
    Mode,
    Reagent,
    read_limit,
    read_metal,
    read_mode,
    read_payable,
    read_reagent,
)
from instances.files.keys.options import OptionKeys, read_option_keys
from instances.files.keys.periods import ByPeriod, Horizon, changes, read_horizon
from instances.files.keys.plants import NamedPlant, hours_name, read_plants, read_rate_indices
from instances.files.keys.stockpile import StockpileKeys, read_stockpile_keys
from instances.files.keys.units import read_gravity, read_water
from instances.instance import check_size
from instances.mines.tax import Tax
from toolkit.doubts import CONFIRMED, note, noticing, silently
from toolkit.errors import InputError
from toolkit.names import column_key, counted, label_key, name_key, suggestion
from toolkit.settings import Setting, in_words
from toolkit.tables.source import Dialect
from toolkit.toml import Section

FORMAT = 1
EDIT_MARK = re.compile(r"^[^#\n]*=[^\n]*#\s*EDIT\b", re.MULTILINE)


@dataclass(frozen=True)
class Plant:
    path: Path
    hours: float  # that all modes share; unlimited where there are several plants
    plants: dict[str, NamedPlant]  # empty unless there are several
    file: Path | None
    dialect: Dialect
    columns: Columns
    metals: dict[str, Metal]
    modes: dict[str, Mode]
    rocks: dict[str, str]  # the spelling of each rock in a blend, by key
    absent: frozenset[str]  # keys of rocks declared to have no blocks
    limits: dict[str, FeedLimit]
    reagents: dict[str, Reagent]
    scenarios: Scenarios
    mine: MineKeys | None
    stockpile: StockpileKeys | None
    currency: str
    mass_unit: str
    gravity: float  # the specific gravity of a density of 1
    water: float  # the mass of a unit volume of water
    stated: frozenset[str]  # the keys that the file has at its top, in [blocks] and in [mine], with their tables' names
    confirmed: tuple[str, ...]  # the names of the doubts whose literal reading is meant
    tax: Tax | None = None
    options: dict[str, tuple[OptionKeys, "Plant"]] = field(default_factory=dict)  # and the plant with it
    parcels: int = 1  # of each block
    air_is_absent: bool = True  # False reads a row of air as a block, for a proof that an earlier release stored
    settings: tuple[Setting, ...] = ()  # that were set in place of the file's own keys

    @property
    def files(self) -> list[Path]:
        """The plant file and all that it names, whether or not a command reads them."""
        of_mine = (self.mine.precedence, self.mine.topography, self.mine.pushbacks.path) if self.mine else ()
        scenarios = (path for pattern in self.scenarios.files for path in matching_files(pattern))
        return [path for path in (self.path, self.file, *of_mine, *scenarios) if path]

    @property
    def settings_notes(self) -> list[str]:
        return [f"Set in place of {self.path.name}'s own: {in_words(self.settings)}"] if self.settings else []

    @property
    def is_net(self) -> bool:
        """Whether the modes' values are after mining too."""
        return any(mode.is_net for mode in self.modes.values())

    @property
    def recovered_metals(self) -> list[str]:
        """Those that some mode recovers. No other's grade is read."""
        return [name for name in self.metals if any(name in mode.recovery for mode in self.modes.values())]

    @property
    def changing_metals(self) -> list[str]:
        """Those whose price is not the same in every period."""
        return [name for name, metal in self.metals.items() if changes(metal.prices)]

    def may_change(self, figure: Callable[["Plant"], ByPeriod]) -> bool:
        """Whether this figure of a plant changes with the period, or with an option."""
        plants = [self, *(own for _, own in self.options.values())]
        return changes(tuple(own for plant in plants for own in figure(plant)))

    @property
    def feed_max(self) -> dict[str, ByPeriod]:
        """The max of each limit on a total, by the name that the instance gives it."""
        ends = {name: limit.max for name, limit in self.limits.items() if limit.kind == "total"}
        ends |= {name: reagent.max for name, reagent in self.reagents.items()}
        ends |= {recovered_name(name): metal.max for name, metal in self.metals.items()}
        ends |= {hours_name(name): one.hours for name, one in self.plants.items()}
        return {name: most for name, most in ends.items() if most is not None}

    @property
    def changing_keys(self) -> list[str]:
        """In words, the plant's other figures that are not the same in every period."""
        costs = [f"the cost of mode {name!r}" for name, mode in self.modes.items() if changes(mode.cost_index)]
        costs += [f"the rate of mode {name!r}" for name, mode in self.modes.items() if changes(mode.rate_index)]
        has_changing_hours = self.mine and "hours" not in self.stated and changes(self.mine.hours)
        hours = ["the plant's hours"] if has_changing_hours else []
        return costs + hours + [f"the max of {name!r}" for name, most in self.feed_max.items() if changes(most)]

    @property
    def taken_rocks(self) -> dict[str, str]:
        """The spelling of each rock that some blend takes, by key."""
        blends = (mode.blend or {} for mode in self.modes.values())
        return {key: self.rocks[key] for blend in blends for key, (_, most) in blend.items() if most > 0}

    @property
    def grid(self) -> GridKeys:
        return self.mine.grid if self.mine else GridKeys()

    def needs_places(self, mining: bool) -> bool:
        """Whether the blocks are put on a grid. Even for the plant alone, a topography takes rock away."""
        return self.mine is not None and (mining or self.mine.topography is not None)

    def number_columns(self, mining: bool = False) -> list[Column]:
        """The columns of numbers that are needed."""

        def figures() -> Iterator[Any]:
            yield from (*self.columns.mass, self.columns.fraction, self.columns.present, self.columns.mined)
            for mode in self.modes.values():
                yield from (self.metals[metal].grade for metal in mode.recovery)
                yield from (mode.value, mode.rate, mode.cost, mode.cost_factor, *mode.recovery.values())
            yield from (metal.variation for metal in self.metals.values())
            yield from (limit.figure for limit in self.limits.values())
            yield from (use for reagent in self.reagents.values() for use in reagent.use.values())
            if mining and self.mine:
                yield from self.mine.figures
            if self.needs_places(mining):
                yield from self.columns.size or ()
            if self.stockpile and (mining or not self.mine):
                yield self.stockpile.by

        return list(dict.fromkeys(figure for figure in figures() if isinstance(figure, Column)))


def recovered_name(metal: str) -> str:
    """The name of the limit that a metal's max becomes."""
    return f"recovered {metal}"


def read_unless_minelib(path: Path, settings: Sequence[Setting] = ()) -> Plant | None:
    """A MineLib problem has no keys, but its doubts can be confirmed."""
    if not is_minelib(path):
        return read_plant(path, settings)
    for other in (one for one in settings if one.key != CONFIRMED):
        raise InputError(f"{path}: {other.key} cannot be set, as a MineLib problem has no keys")
    with noticing(_confirmed(Section(path, {}).with_settings(settings))):
        return None


def read_plant(path: Path, settings: Sequence[Setting] = ()) -> Plant:
    if is_minelib(path):
        raise InputError(
            f"{path}: this is a MineLib problem, not a plant file; `millfeed schedule` reads a .pcpsp or a .cpit"
        )
    with noticing():
        top = Section.load(path).with_settings(settings)
        top.check_format(FORMAT)
        with noticing(confirmed := _confirmed(top)):
            _note_marks(top)
            plant = _plant(top, confirmed, settings)
            options = read_option_keys(top, read_horizon(top))
            return replace(plant, options={name: (own, _with_option(top, name, own)) for name, own in options.items()})


def _with_option(top: Section, name: str, option: OptionKeys) -> Plant:
    try:
        with silently():  # what can be noticed of the rest has been
            return _plant(top.with_settings(option.settings), (), ())
    except InputError as error:
        raise InputError(f"{error} (options.{name}.set)") from None


def _confirmed(top: Section) -> tuple[str, ...]:
    return tuple(top.items(CONFIRMED, str, "the names of doubts, in quotes", ()))


def _plant(top: Section, confirmed: tuple[str, ...], settings: Sequence[Setting]) -> Plant:
    path = top.path
    top.allow(PLANT_KEYS.keys_of(""), ANSWERS)
    horizon = read_horizon(top)
    blocks = top.section("blocks", {}).allow(PLANT_KEYS.keys_of("blocks"), ANSWERS)
    metals = {name: read_metal(metal, top, horizon) for name, metal in top.section("metals", {}).sections().items()}
    modes, rocks = _modes(top, metals, horizon)
    hours, plants = read_plants(top, horizon)
    for name, index in read_rate_indices(top, horizon).items():
        modes[name] = replace(modes[name], rate_index=index)
    for name, section in top.section("metals", {}).sections().items():
        metals[name] = replace(metals[name], payable=read_payable(section, name, modes))
    limits = {name: read_limit(one, modes, horizon) for name, one in top.section("limits", {}).sections().items()}
    reagents = {name: read_reagent(one, modes, horizon) for name, one in top.section("reagents", {}).sections().items()}
    if both := set(limits) & set(reagents):
        raise top.error(f"limits.{both.pop()}", "a reagent has the same name")
    if taken := {*limits, *reagents} & set(map(hours_name, plants)):
        raise top.error("plants", f"a limit or a reagent is already called {taken.pop()!r}")
    file = blocks.text("file", None)
    absent = blocks.items("absent_rocks", (str, int), "rock names", ())
    plant = Plant(
        path=path,
        hours=top.limit("hours") if "hours" in top.content and not plants else hours[0],
        plants=plants,
        file=file and beside(path, file),
        dialect=read_dialect(blocks),
        columns=read_columns(blocks),
        metals=metals,
        modes=modes,
        rocks=rocks,
        absent=frozenset(label_key(str(name)) for name in absent),
        limits=limits,
        reagents=reagents,
        scenarios=read_scenario_keys(top.section("scenarios", {})),
        mine=read_mine_keys(top.section("mine"), hours, horizon) if "mine" in top.content else None,
        stockpile=read_stockpile_keys(top.section("stockpile")) if "stockpile" in top.content else None,
        currency=top.text("currency", ""),
        mass_unit=top.text("mass_unit", ""),
        gravity=read_gravity(blocks, top),
        water=read_water(top),
        stated=_stated(top),
        confirmed=confirmed,
        parcels=read_parcels(blocks, any(metal.variation is not None for metal in metals.values())),
        tax=_tax(top),
        settings=tuple(settings),
    )
    for rock in plant.columns.air.keys() & plant.taken_rocks.keys():
        raise blocks.error("air", f"{rocks[rock]!r} is air, but a blend takes it")
    used = [plant.columns.rock or "rock", *(column.name for column in plant.number_columns(mining=True))]
    for name in plant.scenarios.patterns.keys() - set(map(column_key, used)):
        raise top.error(f"scenarios.columns.{name}", f"the plant uses no such column; {suggestion(name, used)}")
    _check_metals(top, plant)
    _check_mining_factors(top, plant)
    return plant


def _tax(top: Section) -> Tax | None:
    if "tax" not in top.content:
        return None
    tax = top.section("tax").allow(PLANT_KEYS.keys_of("tax"))
    if "mine" not in top.content:
        raise top.error("tax", "it is on a mine's profit in each year, so it needs a [mine] table")
    return Tax(read_number(tax, "rate", "tax"), tax.whole("depreciation_years", 1))


def _check_mining_factors(top: Section, plant: Plant) -> None:
    valued = [name for name, mode in plant.modes.items() if mode.value]
    for key in MINING_FACTORS:
        if valued and plant.mine and getattr(plant.mine, key):
            cause = f"it needs a recovery and a cost in every mode, but {valued[0]!r} has a column of values"
            raise top.error(f"mine.{key}", f"{cause}, which does not say how much metal a block has")


def _stated(top: Section) -> frozenset[str]:
    within = (f"{table}.{key}" for table in ("blocks", "mine") for key in top.section(table, {}).content)
    return frozenset([*top.content, *within])


def _check_metals(top: Section, plant: Plant) -> None:
    variations: dict[str, Any] = {}  # as they are written, by the grade's column
    for name, metal in plant.metals.items():
        if metal.max and recovered_name(name) in (*plant.limits, *plant.reagents):
            raise top.error(f"metals.{name}.max", f"a limit or a reagent is already called {recovered_name(name)!r}")
        variation = top.section("metals").section(name).content.get("variation")
        if variations.setdefault(column_key(metal.grade.name), variation) != variation:
            raise top.error(f"metals.{name}.variation", "another metal has the same grade, with another variation")
        if name in plant.recovered_metals:
            continue
        if name in plant.changing_metals:
            cause = "it changes by period, but no mode has a recovery of this metal; a column of values has one price"
            raise top.error(f"metals.{name}.price", cause)
        for key in (key for key in ("royalty", "max", "variation") if getattr(metal, key)):
            raise top.error(f"metals.{name}.{key}", "no mode has a recovery of this metal, so it would do nothing")


def _modes(top: Section, metals: dict[str, Metal], horizon: Horizon) -> tuple[dict[str, Mode], dict[str, str]]:
    """And the rocks that their blends name."""
    sections = top.section("modes").sections()
    if len({name_key(name) for name in sections}) < len(sections):
        raise top.error("modes", "two modes have names that differ only in letter case or spaces")
    rocks: dict[str, str] = {}
    modes = {name: read_mode(name, section, metals, rocks, horizon) for name, section in sections.items()}
    if len({mode.is_net for mode in modes.values()}) > 1:
        raise top.error("modes", "give every mode a net_value, or none")
    shares = sum(most > 0 for mode in modes.values() for _, most in (mode.blend or {}).values())
    try:
        check_size(0, len(modes), max(len(rocks), 1), shares)
    except InputError as error:
        raise top.error("modes", str(error)) from None
    return modes, rocks


def _note_marks(top: Section) -> None:
    if marks := len(EDIT_MARK.findall(top.source)):
        note(f"These results rest on invented figures: {top.path.name} has {counted(marks, 'line')} still marked EDIT.")
