"""Which block is which: by id, else by coordinates, and by row only when there is nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError
from toolkit.names import name_key
from toolkit.tables.arrow import as_integers, restore, to_numpy
from toolkit.tables.table import Table

# x, y and z as Datamine, Vulcan, Surpac and others head them, with {} for the axis.
AXES = (
    "{}",
    "{}c",
    "{}centre",
    "{}center",
    "{}_centre",
    "{}_center",
    "centroid_{}",
    "{}_centroid",
    "{}world",
    "mid_{}",
)
COMPASS = [
    (east, north, up)
    for east, north in (("east", "north"), ("easting", "northing"), ("x", "y"))
    for up in ("elev", "elevation", "rl", "level", "z")
]


@dataclass(frozen=True, eq=False)
class Identity:
    """What tells a table's blocks apart."""

    count: int
    ids: Any = None  # Arrow text; without it, the blocks are numbered from 1
    id_name: str = "id"
    coordinates: dict[str, Any] = field(default_factory=dict)  # by column name: numbers, or else Arrow text

    @property
    def id_text(self) -> Any:
        return pa.chunked_array([np.arange(1, self.count + 1)]).cast(pa.string()) if self.ids is None else self.ids

    @property
    def axes(self) -> list[Floats]:
        """The coordinates, if they are all numbers."""
        axes = list(self.coordinates.values())
        return axes if all(isinstance(axis, np.ndarray) and np.isfinite(axis).all() for axis in axes) else []

    def take(self, rows: Integers) -> "Identity":
        coordinates = {name: axis.take(rows) for name, axis in self.coordinates.items()}
        return Identity(len(rows), None if self.ids is None else self.ids.take(rows), self.id_name, coordinates)

    def beside(self, own: dict[str, Any], path: object) -> dict[str, Any]:
        """The columns of a file of results: the user's id and coordinates, then its own."""
        ids = self.id_text
        whole = as_integers(ids)
        if whole is not None and whole.cast(pa.string()).equals(ids) and np.abs(to_numpy(whole)).max(initial=0) < 1e15:
            ids = whole  # nothing is lost, and they join to a model whose ids were read as numbers
        users = {self.id_name: ids, **self.coordinates}
        if clash := set(map(name_key, users)) & set(map(name_key, own)):
            raise InputError(f"{path}: it has a column of its own called {clash.pop()!r}; rename that of the table")
        return users | own


def find_axes(names: Sequence[str]) -> list[int]:
    keys = [name_key(name) for name in names]
    for axes in [*([form.format(axis) for axis in "xyz"] for form in AXES), *COMPASS]:
        if all(axis in keys for axis in axes):
            return [keys.index(axis) for axis in axes]
    return [keys.index(axis) for axis in "xy"] if "x" in keys and "y" in keys else []


def key_columns(table: Table, known: Identity) -> tuple[int | None, list[int]]:
    """The id and coordinate columns of a table that is to be matched with these blocks."""
    id_column = next((column for name in (known.id_name, "id") if (column := table.find(name)) is not None), None)
    axes = [column for name in known.coordinates if (column := table.find(name)) is not None]
    axes = axes if len(axes) == len(known.coordinates) else find_axes(table.names)
    return id_column, axes if len(axes) == len(known.coordinates) else []


def read_identity(table: Table, id_column: int | None, axes: list[int]) -> tuple[Identity, Integers | None]:
    """Of every row of a loaded table; and if any id repeats, a code for each row's."""
    ids, repeats = (None, None) if id_column is None else table.keys(id_column)
    found = ((table.names[axis], table.numbers_if_any(axis), axis) for axis in axes)
    coordinates = {name: table.text(axis) if numbers is None else numbers for name, numbers, axis in found}
    gslib = getattr(table.source, "gslib", None)
    if not coordinates and gslib and gslib.frame:
        if table.rows % (cells := int(np.prod(gslib.grid))):
            raise InputError(f"{table.label}: {table.rows:,} rows do not fill its grid of {cells:,} cells")
        coordinates = dict(zip("xyz", gslib.centres(table.rows), strict=True))
    return Identity(table.rows, ids, "id" if id_column is None else table.names[id_column], coordinates), repeats


def centre_codes(axes: Sequence[Floats]) -> Integers | None:
    """A code for each row's centre, in order of first use; None if no two are the same."""
    key = np.zeros(len(axes[0]), np.uint64)
    for axis in axes:
        key += (axis + 0.0).view(np.uint64)
        key ^= key >> np.uint64(31)
        key *= np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    key.sort()
    if not (key[1:] == key[:-1]).any():
        return None
    codes = in_order_of_use(np.column_stack(axes) + 0.0)
    return None if codes.max() + 1 == len(codes) else codes


def in_order_of_use(keys: Any) -> Integers:
    _, first, codes = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[codes.ravel()]


def match(table: Table, rows: Integers, own: Identity, known: Identity) -> Integers:
    """The known block of each of these rows of the table, whose identity is `own`."""

    def refuse(bad: Any, cause: str, by_id: bool = False) -> None:
        if bad.any():
            row = int(bad.argmax())
            at = ", ".join(f"{axis[row]:.10g}" for axis in own.axes)
            name = "" if own.ids is None else own.ids[row].as_py()
            place = f"{table.label}, {table.source.place(int(rows[row]))}" + f", column {own.id_name!r}" * by_id
            raise InputError(f"{place}: {cause.format(id=name, at=at)}")

    axes, theirs = own.axes, known.axes
    placed = bool(axes) and len(axes) == len(theirs) and known.count > 0
    distinct = placed and (own.ids is None or known.ids is None) and centre_codes(theirs) is None
    if own.ids is not None and not distinct:
        ids = known.id_text.combine_chunks()
        tries = pc.index_in(restore(own.ids), ids), pc.index_in(own.ids, ids)
        found = pc.coalesce(*tries[:: 1 if table.source.delimiter else -1])
        refuse(to_numpy(found.is_null()), "the block model has no block {id!r}", by_id=True)
        blocks: Integers = to_numpy(found).astype(np.intp)
    elif distinct:
        blocks = _by_centre(axes, theirs)
        refuse(blocks < 0, "the block model has no block at ({at})")
    elif own.count == known.count:
        blocks = np.arange(own.count)
    else:
        lack = "a column of ids" if theirs and placed else f"a column {known.id_name!r}, or coordinates"
        raise InputError(f"{table.label}: {own.count:,} rows, but the block table has {known.count:,}; it needs {lack}")
    if placed and not distinct:
        apart = np.any(
            [np.abs(axis - other[blocks]) > _slack(other) for axis, other in zip(axes, theirs, strict=True)], axis=0
        )
        if own.ids is None:
            refuse(
                apart, "blocks share centres, so rows must be in the block table's order, or have ids; ({at}) is not"
            )
        refuse(apart, "ids and coordinates disagree: in the block table, block {id!r} is not at ({at})")
    refuse(np.bincount(blocks, minlength=1)[blocks] > 1, "another row is for the same block")
    return blocks


def _slack(axis: Floats) -> float:
    """How far a coordinate may be from the block table's: rounded, or in single precision, but not another block's."""
    levels = np.unique(axis)
    step = float(np.diff(levels).min()) if len(levels) > 1 else 0.0
    return max(0.1 * step, 2e-7 * float(np.abs(levels).max()), min(0.006, 1e-3 * float(np.ptp(levels) or 6.0)))


def _by_centre(axes: list[Floats], theirs: list[Floats]) -> Integers:
    """The block nearest to each centre, or -1."""
    own_key, known_key = np.zeros(len(axes[0]), np.int64), np.zeros(len(theirs[0]), np.int64)
    lost = np.zeros(len(own_key), bool)
    for axis, other in zip(axes, theirs, strict=True):
        levels, level = np.unique(other, return_inverse=True)
        nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, axis)
        own_key, lost = own_key * len(levels) + nearest, lost | (np.abs(levels[nearest] - axis) > _slack(levels))
        keys, known_key = np.unique(known_key * len(levels) + level, return_inverse=True)
        place = np.minimum(np.searchsorted(keys, own_key), len(keys) - 1)
        own_key, lost = place, lost | (keys[place] != own_key)
    return np.where(lost, -1, np.argsort(known_key)[own_key])
