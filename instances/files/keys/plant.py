"""A whole plant file."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from instances.files.keys import blocks as block_keys
from instances.files.keys.blocks import Columns, Scenarios, read_columns, read_dialect, read_scenario_keys
from instances.files.keys.common import ANSWERS, beside, is_minelib
from instances.files.keys.figures import Column
from instances.files.keys.mine import GridKeys, MineKeys, read_mine_keys
from instances.files.keys.modes import FeedLimit, Metal, Mode, Reagent, read_limit, read_metal, read_mode, read_reagent
from instances.files.keys.periods import ByPeriod, Horizon, changes, read_horizon
from instances.files.keys.plants import NamedPlant, hours_name, read_plants
from instances.files.keys.stockpile import StockpileKeys, read_stockpile_keys
from instances.files.keys.units import read_water
from instances.instance import check_size
from toolkit.errors import InputError, log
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
    water: float  # the mass of a unit volume of water, by which every density is multiplied
    stated: frozenset[str]  # the keys that the file has at its top, in [blocks] and in [mine], with their tables' names
    notes: tuple[str, ...]  # that every result must carry
    air_is_absent: bool = True  # False reads a row of air as a block, for a proof that an earlier release stored
    settings: tuple[Setting, ...] = ()  # that were set in place of the file's own keys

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

    def number_columns(self, mining: bool = False) -> list[Column]:
        """The columns of numbers that are needed."""

        def figures() -> Iterator[Any]:
            yield from (*self.columns.mass, self.columns.fraction, self.columns.present, self.columns.mined)
            for mode in self.modes.values():
                yield from (self.metals[metal].grade for metal in mode.recovery)
                yield from (mode.value, mode.rate, mode.cost, mode.cost_factor, *mode.recovery.values())
            yield from (limit.figure for limit in self.limits.values())
            yield from (use for reagent in self.reagents.values() for use in reagent.use.values())
            if mining and self.mine:
                yield from (*self.mine.figures, *(self.columns.size or ()))
            if self.stockpile and (mining or not self.mine):
                yield self.stockpile.by

        return list(dict.fromkeys(figure for figure in figures() if isinstance(figure, Column)))


def recovered_name(metal: str) -> str:
    """The name of the limit that a metal's max becomes."""
    return f"recovered {metal}"


def read_unless_minelib(path: Path, settings: Sequence[Setting] = ()) -> Plant | None:
    if is_minelib(path) and settings:
        raise InputError(f"{path}: {settings[0].key} cannot be set, as a MineLib problem has no keys")
    return None if is_minelib(path) else read_plant(path, settings)


def read_plant(path: Path, settings: Sequence[Setting] = ()) -> Plant:
    if is_minelib(path):
        raise InputError(
            f"{path}: this is a MineLib problem, not a plant file; `millfeed schedule` reads a .pcpsp or a .cpit"
        )
    top = Section.load(path).with_settings(settings)
    top.check_format(FORMAT)
    tables = ("blocks", "metals", "plants", "modes", "limits", "reagents", "scenarios", "mine", "stockpile")
    top.allow(("format", "hours", "currency", "mass_unit", "length_unit", *tables), ANSWERS)
    horizon = read_horizon(top)
    blocks = top.section("blocks", {}).allow(block_keys.KEYS + block_keys.DIALECT_KEYS, ANSWERS)
    metals = {name: read_metal(metal, top, horizon) for name, metal in top.section("metals", {}).sections().items()}
    modes, rocks = _modes(top, metals, horizon)
    hours, plants = read_plants(top, horizon)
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
        water=read_water(top),
        stated=_stated(top),
        notes=_notes(top) + ((f"Set in place of {path.name}'s own: {in_words(settings)}",) if settings else ()),
        settings=tuple(settings),
    )
    for rock in plant.columns.air.keys() & plant.taken_rocks.keys():
        raise blocks.error("air", f"{rocks[rock]!r} is air, but a blend takes it")
    used = [plant.columns.rock or "rock", *(column.name for column in plant.number_columns(mining=True))]
    for name in plant.scenarios.patterns.keys() - set(map(column_key, used)):
        raise top.error(f"scenarios.columns.{name}", f"the plant uses no such column; {suggestion(name, used)}")
    _check_metals(top, plant)
    return plant


def _stated(top: Section) -> frozenset[str]:
    within = (f"{table}.{key}" for table in ("blocks", "mine") for key in top.section(table, {}).content)
    return frozenset([*top.content, *within])


def _check_metals(top: Section, plant: Plant) -> None:
    for name, metal in plant.metals.items():
        if metal.max and recovered_name(name) in (*plant.limits, *plant.reagents):
            raise top.error(f"metals.{name}.max", f"a limit or a reagent is already called {recovered_name(name)!r}")
        if name in plant.recovered_metals:
            continue
        if name in plant.changing_metals:
            cause = "it changes by period, but no mode has a recovery of this metal; a column of values has one price"
            raise top.error(f"metals.{name}.price", cause)
        if metal.royalty or metal.max:
            key = "royalty" if metal.royalty else "max"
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


def _notes(top: Section) -> tuple[str, ...]:
    marks = len(EDIT_MARK.findall(top.source))
    if not marks:
        return ()
    note = f"These results rest on invented figures: {top.path.name} has {counted(marks, 'line')} still marked EDIT."
    log.warning(note)
    return (note,)
