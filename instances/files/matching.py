"""The block that each row of another table is for: by centre, by id, in GSLIB's order, or else by position."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow.compute as pc

from instances.files.grid.cells import place
from instances.files.grid.survey import survey_of
from instances.files.keys.mine import GridKeys
from instances.files.keys.plant import Plant
from instances.files.layout.identity import Identity
from instances.files.layout.names import find_axes
from instances.files.layout.realisations import Order
from toolkit.arrays import Floats, Integers
from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.tables.arrow import restore, to_numpy
from toolkit.tables.table import Table

NO_BLOCK = -1
MOST_SPARE = 30  # columns that are searched for keys under other names


def key_columns(table: Table, known: Identity) -> tuple[int | None, list[int]]:
    """The id and coordinate columns of a table that is to be matched with these blocks."""
    id_column = table.find(known.id_name)
    if id_column is None:
        id_column = table.find("id")
    axes = [column for name in known.coordinates if (column := table.find(name)) is not None]
    if len(axes) < len(known.coordinates):
        axes = find_axes(table.names)
    return id_column, axes if len(axes) == len(known.coordinates) else []


def match(table: Table, rows: Integers, own: Identity, known: Identity, may_repeat: bool = False) -> Integers:
    """The known block of each of these rows of the table, whose identity is `own`."""
    pair = _Pair(table, rows, own, known)
    both_have_ids = own.ids is not None and known.ids is not None
    if own.coordinates and known.coordinates and not both_have_ids and (flaw := own.flaw or known.flaw):
        raise flaw(f"matching the rows of {table.label} to blocks")
    both_have_centres = bool(own.axes) and len(own.axes) == len(known.axes) and known.count > 0
    if both_have_centres and not both_have_ids and not known.centres_repeat:
        blocks = _by_centre(own.axes, known.axes)
        pair.refuse(blocks == NO_BLOCK, "the block model has no block at ({at})")
    else:
        blocks = pair.by_position() if own.ids is None else pair.by_id()
        if both_have_centres:
            pair.check_centres(blocks)
    if not may_repeat:
        pair.refuse(np.bincount(blocks, minlength=1)[blocks] > 1, "another row is for the same block")
    return blocks


class _Pair:
    """Some rows of a table, and the known blocks."""

    def __init__(self, table: Table, rows: Integers, own: Identity, known: Identity) -> None:
        self.table, self.rows, self.own, self.known = table, rows, own, known

    def refuse(self, bad: Any, cause: str, column: str = "") -> None:
        if not bad.any():
            return
        row = int(bad.argmax())
        at = ", ".join(f"{axis[row]:.10g}" for axis in self.own.axes)
        name = "" if self.own.ids is None else self.own.ids[row].as_py()
        where = f"{self.table.label}, {self.table.source.place(int(self.rows[row]))}"
        if column:
            where += f", column {column!r}"
        raise InputError(f"{where}: {cause.format(id=name, at=at)}")

    def by_id(self) -> Integers:
        if self.own.ids.equals(self.known.id_text):
            return np.arange(self.own.count)
        ids = self.known.id_text.combine_chunks()
        restored, as_written = pc.index_in(restore(self.own.ids), ids), pc.index_in(self.own.ids, ids)
        is_text_file = self.table.source.delimiter is not None  # only there does millfeed put an apostrophe in front
        found = pc.coalesce(restored, as_written) if is_text_file else pc.coalesce(as_written, restored)
        self.refuse(to_numpy(found.is_null()), "the block model has no block {id!r}", self.own.id_name)
        blocks: Integers = to_numpy(found).astype(np.intp)
        return blocks

    def by_position(self) -> Integers:
        own, known = self.own, self.known
        if own.count != known.count:
            lack = "a column of ids" if own.axes and known.axes else f"a column {known.id_name!r}, or coordinates"
            counts = f"{own.count:,} rows, but the block table has {known.count:,}"
            raise InputError(f"{self.table.label}: {counts}; it needs {lack}")
        return np.arange(own.count)

    def check_centres(self, blocks: Integers) -> None:
        pairs = zip(self.own.axes, self.known.axes, strict=True)
        apart = np.any([np.abs(axis - other[blocks]) > _slack(other) for axis, other in pairs], axis=0)
        if self.own.ids is None:
            self.refuse(
                apart, "blocks share centres, so rows must be in the block table's order, or have ids; ({at}) is not"
            )
        self.refuse(apart, "ids and coordinates disagree: in the block table, block {id!r} is not at ({at})")


def check_position(table: Table, rows: Integers, known: Identity, used: Collection[int], plant: Plant | None) -> None:
    """For rows with no id and no coordinates, which can only be in the blocks' order. Nothing may suggest another."""
    if len(rows) != known.count:
        return
    may_have_some = plant is not None and plant.columns.coordinates is None
    if not known.coordinates and may_have_some and (find_axes(table.names) or _has_frame(table)):
        raise InputError(
            f"{table.label}: it has coordinates, but none were recognised in the block table. Name them in "
            "blocks.coordinates, or set that to [] if the rows are in the same order"
        )
    spare = [column for column in range(len(table.names)) if column not in used][:MOST_SPARE]
    if spare and (known.axes or known.ids is not None):
        table.load(others=spare)
        _refuse_hidden_keys(table, rows, known, spare)
    if known.coordinates or known.ids is not None:
        note(f"{table.label} has no ids or coordinates, so its rows are taken in the block table's order.")


def _has_frame(table: Table) -> bool:
    return bool(table.source.gslib and table.source.gslib.frame)


def _refuse_hidden_keys(table: Table, rows: Integers, known: Identity, spare: list[int]) -> None:
    """Ids or coordinates under other names, perhaps counted in cells, and in another order."""
    levels = [np.unique(axis, return_inverse=True) for axis in known.axes]
    suspects = []
    for column in spare:
        numbers = table.numbers_if_any(column)
        if known.ids is not None and _has_ids_in_another_order(table, column, rows, known):
            raise InputError(
                f"{table.label}: column {table.names[column]!r} seems to hold ids; call it {known.id_name!r}"
            )
        if numbers is None:
            continue
        values, rank = np.unique(numbers[rows], return_inverse=True)
        alike = [own for own in levels if np.array_equal(np.sort(np.bincount(own[1])), np.sort(np.bincount(rank)))]
        in_step = any(np.array_equal(rank, own) or np.array_equal(rank, own.max() - own) for _, own in alike)
        is_continuous = len(values) == len(rows)  # as any column of grades is
        if alike and not in_step:
            has_same_values = any(np.allclose(values, own) for own, _ in alike)
            suspects += [column] * (2 if has_same_values else 0 if is_continuous else 1)
    if len(suspects) > 1:
        names = ", ".join(map(repr, known.coordinates))
        raise InputError(
            f"{table.label}: column {table.names[suspects[0]]!r} seems to place its rows in another order than the "
            f"block table's; give it that table's coordinates, under the names {names}"
        )


def _has_ids_in_another_order(table: Table, column: int, rows: Integers, known: Identity) -> bool:
    try:
        found = pc.index_in(table.text(column).take(rows), known.ids.combine_chunks())
    except InputError:
        return False
    if found.null_count:
        return False
    blocks = to_numpy(found)
    is_numbering = table.text(column).take(rows).equals(Identity(known.count).id_text)
    return len(np.unique(blocks)) == known.count and bool((np.diff(blocks) != 1).any()) and not is_numbering


def gslib_order(table: Table, known: Identity, keys: GridKeys) -> Order | None:
    """Where the blocks are in a loaded GSLIB file with no ids or coordinates. None if nothing places them."""
    header = table.source.gslib
    if header is None or not known.count:
        return None
    if known.flaw:
        raise known.flaw(f"matching the rows of {table.label} to blocks")
    if not known.axes:
        if header.grid and known.box and header.grid != known.box:
            raise _other_grid(table, known.box)
        return None
    if header.frame and len(known.axes) == 3:
        return Order(header.cells, _rows_in_frame(table, known))
    cell, counts = _cells(table, known, keys)
    if header.grid and [count for count in header.grid if count > 1] != [count for count in counts if count > 1]:
        raise _other_grid(table, counts)
    row, box = np.ravel_multi_index(tuple(cell.T), counts, order="F"), int(np.prod(counts))
    if header.grid or box == known.count:
        return Order(box, row)
    has_air, has_no_air = table.rows % box == 0, table.rows % known.count == 0
    if has_air == has_no_air:
        raise InputError(
            f"{table.label}: it has {table.rows:,} rows, for {known.count:,} blocks in a box of {box:,} cells; "
            "give it a grid line with an origin and sides, or coordinates"
        )
    return Order(box, row) if has_air else Order(known.count, np.argsort(np.argsort(row, kind="stable")))


def _cells(table: Table, known: Identity, keys: GridKeys) -> tuple[Integers, tuple[int, ...]]:
    """(blocks, axes) counted as the coordinates grow, and the counts."""
    ranks = np.column_stack([np.unique(axis, return_inverse=True)[1] for axis in known.axes])
    counts = tuple((ranks.max(axis=0) + 1).tolist())
    is_whole_box = np.prod(counts, dtype=float) == known.count and not known.centres_repeat
    if is_whole_box:  # whatever its cells' sides
        return ranks, counts
    grid, cell, _ = place(survey_of(known, f"{table.label}: in the block table"), keys)
    if len(np.unique(cell, axis=0)) < known.count:
        raise InputError(
            f"{table.label}: some blocks share a cell, so GSLIB's order cannot tell them apart; it needs ids"
        )
    if grid.z_down:
        cell[:, 2] = grid.counts[2] - 1 - cell[:, 2]
    return cell, grid.counts


def _rows_in_frame(table: Table, known: Identity) -> Integers:
    header = table.source.gslib
    assert header is not None
    first, sides = np.array(header.frame[:3]), np.array(header.frame[3:])
    within = (np.column_stack(known.axes) - first) / sides
    cell = np.rint(within).astype(np.int64)
    slack = np.minimum([_slack(axis) for axis in known.axes] / sides, 0.1).clip(min=1e-3)
    is_lost = ((np.abs(within - cell) > slack) | (cell < 0) | (cell >= header.grid)).any(axis=1)
    if is_lost.any():
        at = ", ".join(f"{axis[is_lost.argmax()]:.10g}" for axis in known.axes)
        raise InputError(f"{table.label}, line 2: no cell of its grid has its centre at the block at ({at})")
    if (np.gcd.reduce(cell - cell[0]) > 1).any():
        raise InputError(f"{table.label}, line 2: its grid's cells are smaller than the block table's")
    return np.ravel_multi_index(tuple(cell.T), header.grid, order="F")


def _other_grid(table: Table, counts: tuple[int, ...]) -> InputError:
    assert table.source.gslib is not None
    own, theirs = (" x ".join(map(str, grid)) for grid in (table.source.gslib.grid, counts))
    advice = "if it only has more air, add its origin and sides to that line"
    return InputError(f"{table.label}, line 2: its grid is {own} cells, but the block table's is {theirs}; {advice}")


def _slack(axis: Floats) -> float:
    """How far a coordinate may be from the block table's: rounded, or in single precision, but not another block's."""
    levels = np.unique(axis)
    step = float(np.diff(levels).min()) if len(levels) > 1 else 0.0
    return max(0.1 * step, 2e-7 * float(np.abs(levels).max()), min(0.006, 1e-3 * float(np.ptp(levels) or 6.0)))


def _by_centre(axes: list[Floats], theirs: list[Floats]) -> Integers:
    """The block nearest to each centre, or NO_BLOCK."""
    own_key, known_key = np.zeros(len(axes[0]), np.int64), np.zeros(len(theirs[0]), np.int64)
    lost = np.zeros(len(own_key), bool)
    for axis, other in zip(axes, theirs, strict=True):
        levels, level = np.unique(other, return_inverse=True)
        nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, axis)
        own_key, lost = own_key * len(levels) + nearest, lost | (np.abs(levels[nearest] - axis) > _slack(levels))
        keys, known_key = np.unique(known_key * len(levels) + level, return_inverse=True)
        place = np.minimum(np.searchsorted(keys, own_key), len(keys) - 1)
        own_key, lost = place, lost | (keys[place] != own_key)
    return np.where(lost, NO_BLOCK, np.argsort(known_key)[own_key])
