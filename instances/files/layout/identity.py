"""What tells a table's blocks apart: ids, coordinates, or only their order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa

from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError
from toolkit.names import name_key
from toolkit.tables.arrow import as_integers, to_numpy
from toolkit.tables.numbers import is_number
from toolkit.tables.table import Table

FURTHEST = 1e12  # a coordinate beyond this is a code for "no data"


@dataclass(frozen=True, eq=False)
class Identity:
    """What tells a table's blocks apart."""

    count: int
    ids: Any = None  # Arrow text; without it, the blocks are numbered from 1
    id_name: str = "id"
    coordinates: dict[str, Any] = field(default_factory=dict)  # by column name: numbers, or else Arrow text
    flaw: Callable[[str], InputError] | None = None  # for whatever needs coordinates, if they cannot place every block
    box: tuple[int, ...] = ()  # the counts of cells in a GSLIB header

    @property
    def id_text(self) -> Any:
        return pa.chunked_array([np.arange(1, self.count + 1)]).cast(pa.string()) if self.ids is None else self.ids

    @property
    def axes(self) -> list[Floats]:
        """The coordinates, if they place every block."""
        return [] if self.flaw else list(self.coordinates.values())

    @cached_property
    def centres_repeat(self) -> bool:
        return centre_codes(self.axes) is not None

    def take(self, rows: Integers) -> "Identity":
        coordinates = {name: axis.take(rows) for name, axis in self.coordinates.items()}
        return replace(
            self, count=len(rows), ids=None if self.ids is None else self.ids.take(rows), coordinates=coordinates
        )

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


def read_identity(table: Table, id_column: int | None, axes: list[int]) -> tuple[Identity, Integers | None]:
    """Of every row of a loaded table; and if any id repeats, a code for each row's."""
    ids, repeats = (None, None) if id_column is None else table.keys(id_column)
    id_name = "id" if id_column is None else table.names[id_column]
    header = table.source.gslib
    if header and header.frame and not axes:
        coordinates, is_sound = dict(zip("xyz", header.centres(table.rows), strict=True)), True
    else:
        coordinates, is_sound = _coordinates(table, axes)
    flaw = None if is_sound else partial(_flaw, table, axes)
    return Identity(table.rows, ids, id_name, coordinates, flaw, header.grid if header else ()), repeats


def _coordinates(table: Table, axes: list[int]) -> tuple[dict[str, Any], bool]:
    """By name, and whether they place every block. Those that do not are kept, to be handed back with the results."""
    names = [table.names[axis] for axis in axes]
    try:
        numbers = table.parse(axes)
    except InputError:
        found = [table.numbers_if_any(axis) for axis in axes]
        cells = [table.text(axis) if own is None else own for axis, own in zip(axes, found, strict=True)]
        return dict(zip(names, cells, strict=True)), False
    is_sound = all(own.min(initial=0) > -FURTHEST and own.max(initial=0) < FURTHEST for own in numbers)
    return dict(zip(names, numbers, strict=True)), is_sound


def _flaw(table: Table, axes: list[int], needed_by: str) -> InputError:
    """It names the first cell that keeps these columns from placing every block."""
    for axis in axes:
        numbers, cells = table.numbers_if_any(axis), table.text(axis).to_pylist()
        is_sound = [is_number(cell or "") for cell in cells] if numbers is None else np.abs(numbers) < FURTHEST
        if not np.all(is_sound):
            row = int(np.argmin(is_sound))
            return InputError(
                f"{table.place(axis, row)}: {needed_by} needs a coordinate here, not {cells[row] or ''!r}"
            )
    try:
        table.parse(axes)
    except InputError as error:  # each cell is a number, but the decimal mark is in doubt
        return error
    return InputError(f"{table.label}: {needed_by} needs coordinates that are numbers")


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
