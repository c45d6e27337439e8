"""The [blocks] and [scenarios] tables of a plant file: how the tables are written, and which columns hold what."""

from dataclasses import dataclass
from pathlib import Path

from instances.files.keys.common import PLANT_KEYS, beside
from instances.files.keys.figures import Column, Figure, read_column, read_figure, read_optional_column
from instances.parcels import MOST_PARCELS, USUAL_PARCELS
from toolkit.doubts import note
from toolkit.names import column_key, label_key
from toolkit.tables.source import DELIMITERS, Dialect
from toolkit.toml import Section

MASS_KEYS = ("mass", "density", "tonnage_factor")  # one of which is given
SHARES = "a block's share of ore goes in blocks.fraction, and its share that is under the ground in blocks.present"


@dataclass(frozen=True)
class Columns:
    """Which columns of the block table hold what. None leaves it to the columns' names, and empty means none."""

    id: str | None
    rock: str | None
    weight: Figure  # the whole block's mass; or, with a `size`, its density or its tonnage factor
    weight_key: str  # which of the MASS_KEYS gave it
    size: tuple[float | Column, ...] | None  # three sides, or one volume
    fraction: Column | None
    mode: str | None
    coordinates: tuple[str, ...] | None
    air: dict[str, str]  # the spelling of each rock that is air, by key
    present: Column | None
    mined: Column | None
    has_corners: bool  # whether the coordinates are of each block's least corner, and not of its centre
    category: str | None = None  # the column of resource classes
    exclude: tuple[str, ...] = ()  # the classes that are never fed

    @property
    def mass(self) -> tuple[Figure, ...]:
        """The figures from which the whole block's mass follows."""
        return (self.weight,) if self.weight_key == "mass" else (self.weight, *(self.size or ()))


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
    position = blocks.text("position", "centre")
    if position not in ("centre", "center", "corner"):
        raise blocks.error("position", f'must be "centre" or "corner", not {position[:40]!r}')
    weight_key = _weight_key(blocks, size)
    air = map(str, blocks.items("air", (str, int, float), "rock names", ()))
    exclude = tuple(map(str, blocks.items("exclude", (str, int, float), "resource classes", ())))
    if exclude and not blocks.content.get("category"):
        raise blocks.error("exclude", "it needs blocks.category, the column of resource classes")
    return Columns(
        id=blocks.text("id", None),
        rock=blocks.text("rock", None),
        weight=_weight(blocks, weight_key),
        weight_key=weight_key,
        size=size,
        fraction=read_column(blocks, "fraction", "fraction", default=None),
        mode=blocks.text("mode", None),
        coordinates=coordinates,
        air={label_key(name): name for name in air},
        present=read_optional_column(blocks, "present", "share"),
        mined=read_optional_column(blocks, "mined", "share"),
        has_corners=position == "corner",
        category=blocks.text("category", None) or None,
        exclude=exclude,
    )


def read_parcels(blocks: Section, has_variation: bool) -> int:
    parcels: int = blocks.whole("parcels", USUAL_PARCELS if has_variation else 1)
    if parcels > MOST_PARCELS:
        raise blocks.error("parcels", f"{parcels:,} is over the limit of {MOST_PARCELS}")
    if parcels > 1 and not has_variation:
        note(f"{blocks.path}: blocks.parcels: no metal has a variation, so a block's parcels are alike, and are one")
    return parcels if has_variation else 1


def _size(blocks: Section) -> tuple[float | Column, ...] | None:
    size = blocks.items("size", (str, int, float), "three sides or one volume, as columns or numbers", None)
    if size is None:
        return None
    if len(size) not in (0, 1, 3):
        raise blocks.error("size", f"must be three sides or one volume, not {len(size)} items; {SHARES}")
    return tuple(_factor(blocks, f"size[{axis}]", "size", side) for axis, side in enumerate(size))


def _weight_key(blocks: Section, size: tuple[float | Column, ...] | None) -> str:
    given = [key for key in MASS_KEYS if key in blocks.content]
    if len(given) > 1:
        raise blocks.error(given[0], f"give either {given[0]}, or {given[1]} and size, not both")
    key = given[0] if given else "density" if size else "mass"
    if key != "mass" and not size:
        raise blocks.error("size", f"missing; a {key} needs three sides or one volume, as columns or numbers")
    return key


def _weight(blocks: Section, key: str) -> Figure:
    kind, kinds, wanted = key.replace("_", " "), (str, int, float), "a column or a number"
    if key == "mass":
        return _factor(blocks, key, kind, blocks.get(key, kinds, wanted, "mass"))
    if isinstance(blocks.content.get(key), dict):
        return read_figure(blocks, key, kind)
    return _factor(blocks, key, kind, blocks.get(key, kinds, "a column, a number or a table by rock"))


def _factor(blocks: Section, key: str, kind: str, given: str | float) -> float | Column:
    if isinstance(given, str):
        return Column(given, f"blocks.{key}", kind)
    if not 0 < given < 1e30:
        raise blocks.error(key, f"must be a column, or a finite number above 0, not {given}")
    return float(given)


def read_scenario_keys(section: Section) -> Scenarios:
    section.allow(PLANT_KEYS.keys_of("scenarios"))
    files, columns = section.items("files", str, "paths or patterns", ()), section.section("columns", {})
    patterns = {column_key(name): columns.text(name) for name in columns.content}
    return Scenarios(tuple(beside(section.path, name) for name in files), section.text("by", None), patterns)
