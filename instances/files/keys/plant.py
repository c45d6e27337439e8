"""The plant file: hours, modes, metals, limits and reagents, and how to read the block table."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.keys.common import NOT_MODELLED, beside, is_minelib
from instances.files.keys.figures import ByRock, Column, Figure, read_column, read_figure, rock_entries
from instances.files.keys.mine import MineKeys, read_mine_keys
from instances.instance import blend_problem, check_size
from instances.limits import ends_problem
from toolkit.errors import InputError, log
from toolkit.names import column_key, label_key, name_key, suggestion
from toolkit.tables.source import DELIMITERS, Dialect
from toolkit.toml import Section

FORMAT = 1
EDIT_MARK = re.compile(r"^[^#\n]*=[^\n]*#\s*EDIT\b", re.MULTILINE)


@dataclass(frozen=True)
class Columns:
    """Which columns of the block table hold what."""

    id: str | None
    rock: str | None  # None for the default, and empty for no such column
    mass: tuple[float | Column, ...]  # whose product is the whole block's mass
    fraction: Column | None
    mode: str | None
    coordinates: tuple[str, ...] | None


@dataclass(frozen=True)
class Scenarios:
    files: tuple[Path, ...]
    by: str | None
    patterns: dict[str, str]  # by the `column_key` of the column that they stand for


@dataclass(frozen=True)
class Metal:
    grade: Column
    price: float
    unit: str


@dataclass(frozen=True)
class Mode:
    rate: Figure
    blend: dict[str, tuple[float, float]] | None  # the least and most share by rock key; None takes any mix
    value: Column | None  # of the kind "value" or "value a tonne"
    recovery: dict[str, Figure]  # by metal
    cost: Figure


@dataclass(frozen=True)
class FeedLimit:
    column: Column  # of the kind "average" or "total"
    min: float | None
    max: float | None
    modes: tuple[str, ...]


@dataclass(frozen=True)
class Reagent:
    use: dict[str, Figure]  # by mode
    price: float
    max: float | None


@dataclass(frozen=True)
class Plant:
    path: Path
    hours: float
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
    currency: str
    mass_unit: str
    notes: tuple[str, ...]  # that every result must carry

    def number_columns(self, mining: bool = False) -> list[Column]:
        """The columns of numbers that are needed."""

        def figures() -> Iterator[Any]:
            yield from (*self.columns.mass, self.columns.fraction)
            for mode in self.modes.values():
                yield from (self.metals[metal].grade for metal in mode.recovery)
                yield from (mode.value, mode.rate, mode.cost, *mode.recovery.values())
            yield from (limit.column for limit in self.limits.values())
            yield from (use for reagent in self.reagents.values() for use in reagent.use.values())
            yield from (self.mine.cost, self.mine.mass) if mining and self.mine else ()

        return list(dict.fromkeys(figure for figure in figures() if isinstance(figure, Column)))


def read_plant(path: Path) -> Plant:
    if is_minelib(path):
        raise InputError(f"{path}: this is a MineLib problem, not a plant file; `millfeed schedule` reads a .pcpsp")
    top = Section.load(path)
    top.check_format(FORMAT)
    tables = ("blocks", "metals", "modes", "limits", "reagents", "scenarios", "mine")
    top.allow(("format", "hours", "currency", "mass_unit", *tables), NOT_MODELLED)
    hours = top.limit("hours")
    keys = ("file", "id", "rock", "mass", "density", "size", "fraction", "mode", "coordinates", "absent_rocks")
    blocks = top.section("blocks", {}).allow(keys + tuple(field.name for field in fields(Dialect)), NOT_MODELLED)
    metals = {
        name: Metal(
            read_column(metal.allow(("grade", "price", "unit")), "grade", "grade"),
            metal.number("price"),
            metal.text("unit", ""),
        )
        for name, metal in top.section("metals", {}).sections().items()
    }
    sections = top.section("modes").sections()
    if len({name_key(name) for name in sections}) < len(sections):
        raise top.error("modes", "two modes have names that differ only in letter case or spaces")
    rocks: dict[str, str] = {}
    modes = {name: _mode(name, section, metals, rocks) for name, section in sections.items()}
    try:
        shares = sum(most > 0 for mode in modes.values() for _, most in (mode.blend or {}).values())
        check_size(0, len(modes), max(len(rocks), 1), shares)
    except InputError as error:
        raise top.error("modes", str(error)) from None
    limits = {name: _limit(section, modes) for name, section in top.section("limits", {}).sections().items()}
    reagents = {name: _reagent(section, modes) for name, section in top.section("reagents", {}).sections().items()}
    if both := set(limits) & set(reagents):
        raise top.error(f"limits.{both.pop()}", "a reagent has the same name")
    file, notes = blocks.text("file", None), []
    if marks := len(EDIT_MARK.findall(top.source)):
        notes.append(f"These results rest on invented figures: {marks} line(s) of {path.name} are still marked EDIT.")
        log.warning(notes[0])
    plant = Plant(
        path,
        hours,
        file and beside(path, file),
        _dialect(blocks),
        _columns(blocks),
        metals,
        modes,
        rocks,
        frozenset(label_key(str(name)) for name in blocks.items("absent_rocks", (str, int), "rock names", ())),
        limits,
        reagents,
        _scenarios(top.section("scenarios", {})),
        read_mine_keys(top.section("mine"), hours) if "mine" in top.content else None,
        top.text("currency", ""),
        top.text("mass_unit", ""),
        tuple(notes),
    )
    used = [plant.columns.rock or "rock", *(column.name for column in plant.number_columns(mining=True))]
    for name in plant.scenarios.patterns.keys() - set(map(column_key, used)):
        raise top.error(f"scenarios.columns.{name}", f"the plant uses no such column; {suggestion(name, used)}")
    return plant


def _dialect(blocks: Section) -> Dialect:
    dialect = Dialect(
        columns=blocks.items("columns", str, "names in quotes", None),
        encoding=blocks.text("encoding", None),
        delimiter=blocks.text("delimiter", None),
        decimal=blocks.text("decimal", None),
        sheet=blocks.text("sheet", None),
        missing=blocks.items("missing", (int, float, str), "numbers or texts", ()),
    )
    for key, choices in (("delimiter", DELIMITERS), ("decimal", (".", ","))):
        if getattr(dialect, key) not in (None, *choices):
            raise blocks.error(key, f"must be one of {', '.join(map(repr, choices))}")
    if not is_encoding(dialect.encoding or "utf-8"):
        raise blocks.error("encoding", f"{dialect.encoding!r} is unknown; try 'cp1252' or 'utf-16'")
    return dialect


def is_encoding(name: str) -> bool:
    try:
        return bool("a".encode(name))
    except (LookupError, ValueError):
        return False


def _columns(blocks: Section) -> Columns:
    mass: list[tuple[str, Any]] = [("mass", blocks.get("mass", (str, int, float), "a column or a number", "mass"))]
    if "density" in blocks.content or "size" in blocks.content:
        if "mass" in blocks.content:
            raise blocks.error("mass", "give either mass, or density and size, not both")
        size = blocks.items("size", (str, int, float), "three sides or one volume, as columns or numbers")
        if len(size) not in (1, 3):
            hint = "; the share of a block that is ore goes in blocks.fraction"
            raise blocks.error("size", f"must be three sides or one volume, not {len(size)} items{hint}")
        mass = [("density", blocks.get("density", (str, int, float), "a column or a number"))]
        mass += [(f"size[{axis}]", side) for axis, side in enumerate(size)]
    for key, factor in mass:
        if not isinstance(factor, str) and not 0 < factor < 1e30:
            raise blocks.error(key, f"must be a column, or a finite number above 0, not {factor}")
    coordinates = blocks.items("coordinates", str, "column names", None)
    if coordinates is not None and len(coordinates) not in (0, 2, 3):
        raise blocks.error("coordinates", "must name the columns of x, y and perhaps z, or be empty")
    factors = tuple(
        Column(factor, f"blocks.{key}", key.partition("[")[0]) if isinstance(factor, str) else float(factor)
        for key, factor in mass
    )
    fraction = read_column(blocks, "fraction", "fraction", default=None)
    return Columns(
        blocks.text("id", None), blocks.text("rock", None), factors, fraction, blocks.text("mode", None), coordinates
    )


def _scenarios(section: Section) -> Scenarios:
    section.allow(("files", "by", "columns"))
    files, columns = section.items("files", str, "paths or patterns", ()), section.section("columns", {})
    patterns = {column_key(name): columns.text(name) for name in columns.content}
    return Scenarios(tuple(beside(section.path, name) for name in files), section.text("by", None), patterns)


def _mode(name: str, mode: Section, metals: dict[str, Metal], rocks: dict[str, str]) -> Mode:
    mode.allow(("rate", "blend", "value", "value_per_tonne", "recovery", "cost"), NOT_MODELLED)
    rate, blend = read_figure(mode, "rate", "rate", name), _blend(mode, rocks) if "blend" in mode.content else None
    ways = {"value": "value", "value_per_tonne": "value a tonne"}
    given = [key for key in ways if key in mode.content]
    if len(given) + ("recovery" in mode.content or "cost" in mode.content) != 1:
        raise mode.error("value", "give either a value column, a value_per_tonne column, or recovery and cost")
    if given:
        found = Mode(rate, blend, read_column(mode, given[0], ways[given[0]], name), {}, 0.0)
    else:
        section = mode.section("recovery")
        for metal in section.content.keys() - metals.keys():
            raise section.error(metal, f"there is no [metals.{metal}]; {suggestion(metal, metals)}")
        recovery = {metal: read_figure(section, metal, "recovery", name) for metal in section.content}
        found = Mode(rate, blend, None, recovery, read_figure(mode, "cost", "cost", name))
    taken = {key: rocks[key] for key, (_, most) in (blend or {}).items() if most > 0}
    for figure in (found.rate, found.cost, *found.recovery.values()):
        if isinstance(figure, ByRock) and (problem := figure.lacking(taken)):
            raise InputError(f"{mode.path}: {figure.key}: {problem}")
    return found


def _blend(mode: Section, rocks: dict[str, str]) -> dict[str, tuple[float, float]]:
    table, names = rock_entries(mode, "blend")
    ranges = np.zeros((len(names), 2))
    for row, (key, name) in zip(ranges, names.items(), strict=True):
        ends = table.items(name, (int, float), "a share, or its least and most")
        if len(ends) not in (1, 2):
            raise table.error(name, "must be a share, or a range such as [0.6, 0.8]")
        row[:] = [Section(table.path, {name: end}, table.prefix).number(name, least=0) for end in ends]
        if row[0] > row[1]:
            raise table.error(name, f"its min, {row[0]:g}, is above its max, {row[1]:g}")
        rocks.setdefault(key, name.strip())
    is_exact = (ranges[:, 0] == ranges[:, 1]).all()
    whole = 100.0 if (ranges[:, 0].sum() > 10 if is_exact else ranges.max() > 1 and ranges[:, 1].sum() > 10) else 1.0
    least, most = ranges.T / whole
    if not len(names) or blend_problem(least, most):
        total = (
            f"shares sum to {least.sum() * whole:.7g}"
            if is_exact
            else f"ranges sum to {least.sum() * whole:.7g} at least and {most.sum() * whole:.7g} at most"
        )
        raise mode.error("blend", f"the {total}; they must sum to 1, or to 100")
    return dict(zip(names, zip(least.tolist(), most.tolist(), strict=True), strict=True))


def _mode_named(section: Section, key: str, name: str, modes: dict[str, Mode]) -> str:
    for mode in modes:
        if name_key(mode) == name_key(name):
            return mode
    raise section.error(key, f"there is no mode {name!r}; {suggestion(name, modes)}")


def _limit(limit: Section, modes: dict[str, Mode]) -> FeedLimit:
    limit.allow(("average", "total", "min", "max", "modes"), NOT_MODELLED)
    kinds = [kind for kind in ("average", "total") if kind in limit.content]
    if len(kinds) != 1:
        raise limit.error("average", "give either an average or a total, as a column's name")
    least, most = limit.number("min", None), limit.number("max", None)
    if problem := ends_problem(kinds[0] == "average", least, most):
        raise limit.error("max" if least is None else "min", problem)
    chosen = tuple(_mode_named(limit, "modes", name, modes) for name in limit.items("modes", str, "modes", modes))
    if not chosen:
        raise limit.error("modes", "the list is empty; leave it out for all modes")
    return FeedLimit(read_column(limit, kinds[0], kinds[0]), least, most, chosen)


def _reagent(reagent: Section, modes: dict[str, Mode]) -> Reagent:
    reagent.allow(("use", "price", "max"), NOT_MODELLED)
    if isinstance(reagent.content.get("use"), dict):
        table = reagent.section("use")
        names = {_mode_named(table, name, name, modes): name for name in table.content}
        use = {mode: read_figure(table, name, "use", mode) for mode, name in names.items()}
    else:
        use = dict.fromkeys(modes, read_figure(reagent, "use", "use"))
    most = reagent.limit("max", np.inf)
    return Reagent(use, reagent.number("price", 0.0), most if most < np.inf and use else None)
