"""The [blocks] and [scenarios] tables of a plant file: how the tables are written, and which columns hold what."""

from dataclasses import dataclass, fields
from pathlib import Path

from instances.files.keys.common import beside
from instances.files.keys.figures import Column, read_column
from toolkit.names import column_key
from toolkit.tables.source import DELIMITERS, Dialect
from toolkit.toml import Section

KEYS = ("file", "id", "rock", "mass", "density", "size", "fraction", "mode", "coordinates", "absent_rocks")
DIALECT_KEYS = tuple(field.name for field in fields(Dialect))


@dataclass(frozen=True)
class Columns:
    """Which columns of the block table hold what. None leaves it to the columns' names, and empty means none."""

    id: str | None
    rock: str | None
    mass: tuple[float | Column, ...]  # whose product is the whole block's mass
    size: tuple[float | Column, ...] | None  # three sides, or one volume
    fraction: Column | None
    mode: str | None
    coordinates: tuple[str, ...] | None


@dataclass(frozen=True)
class Scenarios:
    files: tuple[Path, ...]
    by: str | None
    patterns: dict[str, str]  # by the `column_key` of the column that they stand for


def read_dialect(blocks: Section) -> Dialect:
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


def read_columns(blocks: Section) -> Columns:
    size = _size(blocks)
    coordinates = blocks.items("coordinates", str, "column names", None)
    if coordinates is not None and len(coordinates) not in (0, 2, 3):
        raise blocks.error("coordinates", "must name the columns of x, y and z, or two of them, or be empty")
    return Columns(
        id=blocks.text("id", None),
        rock=blocks.text("rock", None),
        mass=_mass(blocks, size),
        size=size,
        fraction=read_column(blocks, "fraction", "fraction", default=None),
        mode=blocks.text("mode", None),
        coordinates=coordinates,
    )


def _size(blocks: Section) -> tuple[float | Column, ...] | None:
    size = blocks.items("size", (str, int, float), "three sides or one volume, as columns or numbers", None)
    if size is None:
        return None
    if len(size) not in (0, 1, 3):
        hint = "the share of a block that is ore goes in blocks.fraction"
        raise blocks.error("size", f"must be three sides or one volume, not {len(size)} items; {hint}")
    return tuple(_factor(blocks, f"size[{axis}]", "size", side) for axis, side in enumerate(size))


def _mass(blocks: Section, size: tuple[float | Column, ...] | None) -> tuple[float | Column, ...]:
    kinds, wanted = (str, int, float), "a column or a number"
    if "mass" in blocks.content and "density" in blocks.content:
        raise blocks.error("mass", "give either mass, or density and size, not both")
    if "mass" in blocks.content or not (size or "density" in blocks.content):
        return (_factor(blocks, "mass", "mass", blocks.get("mass", kinds, wanted, "mass")),)
    if not size:
        raise blocks.error("size", "missing; a density needs three sides or one volume, as columns or numbers")
    return (_factor(blocks, "density", "density", blocks.get("density", kinds, wanted)), *size)


def _factor(blocks: Section, key: str, kind: str, given: str | float) -> float | Column:
    if isinstance(given, str):
        return Column(given, f"blocks.{key}", kind)
    if not 0 < given < 1e30:
        raise blocks.error(key, f"must be a column, or a finite number above 0, not {given}")
    return float(given)


def read_scenario_keys(section: Section) -> Scenarios:
    section.allow(("files", "by", "columns"))
    files, columns = section.items("files", str, "paths or patterns", ()), section.section("columns", {})
    patterns = {column_key(name): columns.text(name) for name in columns.content}
    return Scenarios(tuple(beside(section.path, name) for name in files), section.text("by", None), patterns)
