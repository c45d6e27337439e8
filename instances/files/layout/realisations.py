"""A table as one or more realisations of its blocks: stacked, side by side, or with a row for each block and mode."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from instances.files.keys.figures import Column
from instances.files.keys.plant import Plant
from instances.files.layout.air import find_air
from instances.files.layout.identity import Identity, centre_codes, in_order_of_use, read_identity
from instances.files.layout.meaning import as_fractions, check_figures
from instances.files.layout.repeats import refuse_repeats
from instances.files.layout.rocks import match_rocks
from instances.files.layout.roles import Roles
from toolkit.arrays import Flags, Floats, Integers
from toolkit.errors import InputError
from toolkit.names import counted, listing, name_key, natural, suggestion
from toolkit.tables.arrow import to_numpy
from toolkit.tables.table import Table

MAX_SCENARIOS = 10_000
NO_ROW = -1


class Order(NamedTuple):
    """Of a file in which a row's position says which cell it is for."""

    cells: int  # rows in one realisation, air included
    row: Integers  # of each known block, among those


class Realisation(NamedTuple):
    """Its arrays have an entry for each block."""

    table: Table
    name: str  # empty if the table has only this one
    rows: Integers  # of the table
    identity: Identity
    numbers: dict[Column, Floats]
    rock: tuple[Integers, dict[str, str]] | None  # each block's, and their names by key


@dataclass(frozen=True, eq=False)
class _Rows:
    """Those of one realisation."""

    table: Table
    first: Integers  # of each block
    identity: Identity
    are_all: bool = False  # and in order
    by_mode: dict[str | None, Integers] = field(default_factory=dict)  # each block's row, or NO_ROW

    def pick(self, cells: Any) -> Any:
        return cells if self.are_all else cells[self.first]

    def entries(self, column: int, cells: Any, mode: str | None = None) -> Any:
        """For each block. A mode's own comes from that mode's row; any other must be the same in all."""
        if mode in self.by_mode:
            return np.where(self.by_mode[mode] != NO_ROW, cells[self.by_mode[mode]], np.nan)
        own = self.pick(cells)
        for at in self.by_mode.values():
            differs = (at != NO_ROW) & (cells[at] != own) & ~(np.isnan(cells[at]) & np.isnan(own))
            if differs.any():
                place = self.table.place(column, int(at[differs.argmax()]))
                raise InputError(f"{place}: the block's row for another mode differs here")
        return own


class Layout:
    """Of a loaded table. Another table than the block table is given the `known` blocks, and perhaps their `order`."""

    def __init__(
        self, plant: Plant, table: Table, roles: Roles, known: Identity | None = None, order: Order | None = None
    ) -> None:
        self.plant, self.table, self.roles, self.known, self.order = plant, table, roles, known, order
        self.width = _width(table, [*roles.figures.values(), roles.rock])
        stack = _stack(table, roles, order.cells if order else known.count if known else 0)
        if (count := len(stack) * self.width) > MAX_SCENARIOS:
            raise InputError(f"{table.label}: {count:,} realisations is over the limit of {MAX_SCENARIOS:,}")
        if order:
            stack = {name: _without_air(table, rows, order) for name, rows in stack.items()}
        self.is_used = (
            np.bincount(np.concatenate(list(stack.values())), minlength=table.rows) > 0 if order else np.True_
        )
        self.rocks = [match_rocks(plant, table, column, is_block_table=known is None) for column in roles.rock]
        self.air = find_air(plant, table, roles, self.rocks)
        check_figures(table, roles.figures, self._rows_that_count)
        self.identity, self.id_codes = read_identity(table, roles.id, roles.axes)
        self.stack = {name: self._blocks(rows) for name, rows in stack.items()}

    def realisations(self) -> Iterator[Realisation]:
        several = [columns for columns in [*self.roles.figures.values(), self.roles.rock] if len(columns) > 1]
        for label, rows in self.stack.items():
            for side in range(self.width):
                at = {figure: columns[side % len(columns)] for figure, columns in self.roles.figures.items()}
                name = f"{label} {self.table.names[several[0][side]]}".strip() if several else label
                yield self._realisation(name, rows, at, side)

    def estimate(self) -> Realisation | None:
        """The plain columns, if they stand beside their realisations: `au` beside `au_1` and `au_2`."""
        if self.width == 1 or len(self.stack) > 1 or len(self.rocks) > 1:
            return None
        figures = self.roles.figures
        found = {one: own[0] if len(own) == 1 else self.table.find(one.name) for one, own in figures.items()}
        at = {figure: column for figure, column in found.items() if column is not None}
        if len(at) < len(figures):
            return None
        plain = {figure: [column] for figure, column in at.items() if len(figures[figure]) > 1}
        self.table.load([columns[0] for columns in plain.values()])
        check_figures(self.table, plain, self._rows_that_count)
        return self._realisation("", next(iter(self.stack.values())), at, 0)

    def _rows_that_count(self, figure: Column) -> Flags | None:
        """None if all do."""
        counts = self.is_used & ~self.air.ignoring(figure)
        return None if counts.all() else np.broadcast_to(counts, self.table.rows)

    def _cells(self, figure: Column, column: int) -> Floats:
        cells = self.table.numbers[column]
        if figure.kind != "share":
            return cells
        return as_fractions(np.where(self.is_used & ~self.air.by_rock, np.nan_to_num(cells), 0.0))

    def _realisation(self, name: str, rows: _Rows, at: dict[Column, int], side: int) -> Realisation:
        numbers = {one: rows.entries(column, self._cells(one, column), one.mode) for one, column in at.items()}
        rock = None
        if self.rocks:
            codes, names = self.rocks[side % len(self.rocks)]
            rock = rows.entries(self.roles.rock[side % len(self.rocks)], codes), names
        return Realisation(self.table, name, rows.first, rows.identity, numbers, rock)

    def _blocks(self, rows: Integers) -> _Rows:
        if self.order and self.known:
            return _Rows(self.table, rows, self.known)
        if self.roles.mode is not None:
            blocks = self._by_mode(rows, self.roles.mode)
        elif len(rows) == self.table.rows:
            blocks = _Rows(self.table, rows, self.identity, are_all=True)
        else:
            blocks = _Rows(self.table, rows, self.identity.take(rows))
        if self.known is None or len(blocks.first) > self.known.count:
            traits = [
                blocks.pick(self.roles.mass(self.plant, self.table)),
                *(blocks.pick(codes) for codes, _ in self.rocks[:1]),
            ]
            refuse_repeats(self.plant, self.table, blocks.first, blocks.identity, self.id_codes, traits)
        return blocks

    def _by_mode(self, rows: Integers, column: int) -> _Rows:
        mode, block = _mode_numbers(self.plant, self.table, column, rows), self._block_numbers(rows)
        at = np.full((len(self.plant.modes), block.max(initial=-1) + 1), NO_ROW)
        at[mode, block] = rows
        if (twice := at[mode, block] != rows).any():
            place = self.table.place(column, int(rows[twice.argmax()]))
            raise InputError(f"{place}: another row is for the same block and mode")
        first = rows[np.unique(block, return_index=True)[1]]
        return _Rows(self.table, first, self.identity.take(first), by_mode=dict(zip(self.plant.modes, at, strict=True)))

    def _block_numbers(self, rows: Integers) -> Integers:
        if self.id_codes is not None:
            return in_order_of_use(self.id_codes[rows])
        if not self.identity.axes:
            cause = "with blocks.mode, an id or coordinates must say which rows are one block"
            raise InputError(f"{self.table.label}: {cause}")
        centre = centre_codes([axis[rows] for axis in self.identity.axes])
        return np.arange(len(rows)) if centre is None else centre


def _width(table: Table, groups: list[list[int]]) -> int:
    """How many realisations stand side by side."""
    several = [[table.names[column] for column in columns] for columns in groups if len(columns) > 1]
    tags = {tuple(int([0, *re.findall(r"\d+", name)][-1]) for name in names) for names in several}
    differ_in_count = len(set(map(len, tags))) > 1
    differ_in_numbers = len(tags) > 1 and all(len(set(own)) == len(own) for own in tags)
    if differ_in_count or differ_in_numbers:
        found = "; ".join(listing(names, 4) for names in several)
        raise InputError(f"{table.label}: the patterns of scenarios.columns find unlike sets of realisations: {found}")
    return len(several[0]) if several else 1


def _stack(table: Table, roles: Roles, cells: int) -> dict[str, Integers]:
    """The rows of each realisation. A GSLIB file with no grid line has so many `cells` in each, if that is known."""
    rows, header = np.arange(table.rows), table.source.gslib
    if roles.by is not None and table.rows:
        return _stack_by_column(table, roles.by)
    if header is None:
        return {"": rows}
    count, spare = divmod(table.rows, header.cells or cells or max(table.rows, 1))
    has_keys = bool(roles.axes) or roles.id is not None
    lacks_only_air = has_keys and table.rows < header.cells
    if header.cells and not lacks_only_air:
        stated = f"{counted(header.realisations, 'realisation')} of " if header.realisations else "a grid of "
        if spare or header.realisations not in (0, count):
            raise InputError(
                f"{table.label}, line 2: it states {stated}{header.cells:,} cells, but has {table.rows:,} rows"
            )
    if spare or count < 2:
        return {"": rows}
    return {f"realisation {number}": own for number, own in enumerate(rows.reshape(count, -1), 1)}


def _stack_by_column(table: Table, by: int) -> dict[str, Integers]:
    cells = table.text(by).combine_chunks().dictionary_encode()
    code, labels = to_numpy(cells.indices), cells.dictionary[: MAX_SCENARIOS + 1].to_pylist()
    if "" in labels:
        table.refuse(by, code == labels.index(""), "the realisation is empty")
    parts = np.split(np.argsort(code, kind="stable"), np.bincount(code).cumsum()[: len(labels) - 1])
    return {f"{table.names[by]} {label}": parts[labels.index(label)] for label in sorted(labels, key=natural)}


def _without_air(table: Table, rows: Integers, order: Order) -> Integers:
    if len(rows) != order.cells:
        raise InputError(f"{table.label}: {len(rows):,} rows, but the block table's grid has {order.cells:,} cells")
    return rows[order.row]


def _mode_numbers(plant: Plant, table: Table, column: int, rows: Integers) -> Integers:
    cells = table.text(column).take(rows).combine_chunks().dictionary_encode()
    code, modes = to_numpy(cells.indices), list(map(name_key, plant.modes))
    numbers = []
    for number, name in enumerate(cells.dictionary.to_pylist()):
        if name_key(name) not in modes:
            place = table.place(column, int(rows[(code == number).argmax()]))
            raise InputError(f"{place}: the plant has no mode {name!r}; {suggestion(name, plant.modes)}")
        numbers.append(modes.index(name_key(name)))
    return np.array(numbers, np.intp)[code]
