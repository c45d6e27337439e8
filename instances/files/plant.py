"""The plant file: hours, modes and metals, and how to read the block table."""

import math
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from instances.instance import SHARE_TOLERANCE, check_size
from toolkit.errors import InputError
from toolkit.names import label_key, name_key, suggestion
from toolkit.tables.source import DELIMITERS, Dialect
from toolkit.toml import Section

FORMAT = 1

ByRock = dict[str, float]  # by `label_key`


@dataclass(frozen=True)
class Columns:
    """Which columns of the block table hold what."""

    id: str | None
    rock: str
    mass: tuple[tuple[str, str | float], ...]  # keys, with the columns or numbers whose product is the mass
    coordinates: tuple[str, ...] | None


@dataclass(frozen=True)
class Metal:
    grade: str
    price: float


@dataclass(frozen=True)
class Mode:
    rate: float
    blend: ByRock
    value: str | None
    recovery: dict[str, ByRock]  # by metal; like `cost`, it has every rock that the mode takes
    cost: ByRock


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

    def number_columns(self) -> dict[str, str]:
        """The name of each column of numbers that is needed, by the key that names it."""
        used = {metal for mode in self.modes.values() for metal in mode.recovery}
        return {
            **{key: factor for key, factor in self.columns.mass if isinstance(factor, str)},
            **{f"metals.{name}.grade": metal.grade for name, metal in self.metals.items() if name in used},
            **{f"modes.{name}.value": mode.value for name, mode in self.modes.items() if mode.value is not None},
        }


def read_plant(path: Path) -> Plant:
    top = Section.load(path)
    top.check_format(FORMAT)
    top.allow(("format", "hours", "blocks", "metals", "modes"))
    hours = top.limit("hours")
    keys = ("file", "id", "rock", "mass", "density", "size", "coordinates", "absent_rocks")
    blocks = top.section("blocks", {}).allow(keys + tuple(field.name for field in fields(Dialect)))
    metals = {
        name: Metal(metal.allow(("grade", "price")).text("grade"), metal.number("price"))
        for name, metal in top.section("metals", {}).sections().items()
    }
    sections = top.section("modes").sections()
    if len({name_key(name) for name in sections}) < len(sections):
        raise top.error("modes", "two modes have names that differ only in letter case or spaces")
    rocks: dict[str, str] = {}
    modes = {name: _mode(section, metals, rocks) for name, section in sections.items()}
    try:
        check_size(
            0, len(modes), len(rocks), sum(share > 0 for mode in modes.values() for share in mode.blend.values())
        )
    except InputError as error:
        raise top.error("modes", str(error)) from None
    file = blocks.text("file", None)
    absent = frozenset(label_key(str(name)) for name in blocks.items("absent_rocks", (str, int), "rock names", ()))
    return Plant(
        path, hours, file and beside(path, file), _dialect(blocks), _columns(blocks), metals, modes, rocks, absent
    )


def beside(path: Path, name: str) -> Path:
    """A file named inside another, with either kind of slash."""
    return path.parent / name.replace("\\", "/").replace("\0", "")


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
            raise blocks.error("size", f"must be three sides or one volume, not {len(size)} items")
        mass = [("density", blocks.get("density", (str, int, float), "a column or a number"))]
        mass += [(f"size[{axis}]", side) for axis, side in enumerate(size)]
    for key, factor in mass:
        if not isinstance(factor, str) and not 0 < factor < 1e30:
            raise blocks.error(key, f"must be a column, or a finite number above 0, not {factor}")
    coordinates = blocks.items("coordinates", str, "column names", None)
    if coordinates is not None and len(coordinates) not in (0, 2, 3):
        raise blocks.error("coordinates", "must name the columns of x, y and perhaps z, or be empty")
    factors = tuple((f"blocks.{key}", factor) for key, factor in mass)
    return Columns(blocks.text("id", None), blocks.text("rock", "rock"), factors, coordinates)


def _mode(mode: Section, metals: dict[str, Metal], rocks: dict[str, str]) -> Mode:
    mode.allow(("rate", "blend", "value", "recovery", "cost"))
    rate, blend = mode.number("rate", positive=True), _blend(mode, rocks)
    if ("value" in mode.content) == ("recovery" in mode.content or "cost" in mode.content):
        raise mode.error("value", "give either a value column, or recovery and cost")
    if "value" in mode.content:
        return Mode(rate, blend, mode.text("value"), {}, {})
    taken = {key: rocks[key] for key, share in blend.items() if share > 0}
    section, recovery = mode.section("recovery"), {}
    for metal in section.content:
        if metal not in metals:
            raise section.error(metal, f"there is no [metals.{metal}]; {suggestion(metal, metals)}")
        recovery[metal] = _for_each_rock(section, metal, taken)
        if wrong := [share for share in recovery[metal].values() if not 0 <= share <= 1]:
            raise section.error(metal, f"must be a fraction from 0 to 1 (0.85 for 85%), not {wrong[0]:g}")
    return Mode(rate, blend, None, recovery, _for_each_rock(mode, "cost", taken))


def _by_rock(section: Section, key: str, least: float = -math.inf) -> dict[str, tuple[str, float]]:
    """Spelling and number by rock key."""
    table, found = section.section(key), {}
    flat: dict[str, Any] = {}
    for name, content in table.content.items():  # TOML reads the bare key 50.0 as a table 50 with a key 0
        flat |= (
            {f"{name}.{rest}": item for rest, item in content.items()} if isinstance(content, dict) else {name: content}
        )
    table = Section(table.path, flat, table.prefix)
    for name in flat:
        if label_key(name) in found:
            raise table.error(name, "this rock is named twice; letter case and spaces do not tell rocks apart")
        found[label_key(name)] = (name.strip(), table.number(name, least=least))
    return found


def _blend(mode: Section, rocks: dict[str, str]) -> ByRock:
    shares = _by_rock(mode, "blend", least=0)
    total = sum(share for _, share in shares.values())
    whole = 100.0 if total > 10 else 1.0
    if abs(total / whole - 1) > SHARE_TOLERANCE:
        raise mode.error("blend", f"the shares sum to {total:.7g}; they must sum to 1, or to 100")
    for key, (name, _) in shares.items():
        rocks.setdefault(key, name)
    return {key: share / whole for key, (_, share) in shares.items()}


def _for_each_rock(section: Section, key: str, taken: dict[str, str]) -> ByRock:
    if not isinstance(section.content.get(key), dict):
        return dict.fromkeys(taken, section.number(key))
    given = _by_rock(section, key)
    for rock, name in taken.items():
        if rock not in given:
            others = [spelling for other, (spelling, _) in given.items() if other not in taken]
            hint = f"; {suggestion(name, others)}" if others else ""
            raise section.error(key, f"has no entry for {name!r}, which the mode's blend takes{hint}")
    return {rock: given[rock][1] for rock in taken}
