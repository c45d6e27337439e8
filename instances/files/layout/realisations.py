"""A table as one or more realisations of its blocks: stacked, side by side, or with a row for each block and mode."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from instances.files.keys.figures import Column
from instances.files.keys.plant import Plant
from instances.files.layout.identity import Identity, centre_codes, in_order_of_use, read_identity
from instances.files.layout.meaning import check_numbers
from instances.files.layout.repeats import refuse_repeats
from instances.files.layout.rocks import match_rocks
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError, log
from toolkit.names import column_key, listing, name_key, natural, suggestion
from toolkit.tables.arrow import to_numpy
from toolkit.tables.table import Table

MAX_SCENARIOS = 10_000


class Layer(NamedTuple):
    """One realisation. Its arrays have an entry for each block."""

    table: Table
    name: str  # empty if the table has only this one
    rows: Integers  # of the table
    identity: Identity
    numbers: dict[Column, Floats]
    rock: tuple[Integers, dict[str, str]] | None  # each block's, and their names by key


def columns_for(plant: Plant, table: Table, name: str) -> list[int]:
    """Those that hold a column's realisations side by side; or else the column itself, if it is there."""
    if pattern := plant.scenarios.patterns.get(column_key(name)):
        found = [column for column, own in enumerate(table.names) if fnmatchcase(name_key(own), name_key(pattern))]
        if len(found) > 1:
            found = [column for column in found if column_key(table.names[column]) != column_key(name)]
        if found:
            return sorted(found, key=lambda column: natural(table.names[column]))
    return [] if (column := table.find(name)) is None else [column]


def read_layers(
    plant: Plant,
    table: Table,
    wanted: dict[Column, list[int]],
    rock: list[int],
    keys: tuple[int | None, list[int]],
    size: int | None = None,
    extra: Sequence[int] = (),
) -> Iterator[Layer]:
    """`size` is the block table's, if this is a scenario's. `extra` columns are loaded as numbers."""
    (id_column, axes), by, mode = (
        keys,
        *(table.find(name) if name else None for name in (plant.scenarios.by, plant.columns.mode)),
    )
    width = _width(table, [*wanted.values(), rock])
    numbers = [*(column for columns in wanted.values() for column in columns), *extra]
    table.load(numbers, rock, [column for column in (id_column, by, mode) if column is not None], others=axes)
    for column, columns in wanted.items():
        for one in columns:
            check_numbers(table, one, column)
    _warn_of_missing(table, wanted)
    whole, id_codes = read_identity(table, id_column, axes)
    rocks = [match_rocks(plant, table, column) for column in rock]
    stack = _stack(table, by, size)
    if len(stack) * width > MAX_SCENARIOS:
        raise InputError(f"{table.label}: {len(stack) * width:,} realisations is over the limit of {MAX_SCENARIOS:,}")
    for label, rows in stack.items():
        by_mode: dict[str | None, Integers] = {}
        if mode is not None:
            rows, by_mode = _pivot(plant, table, mode, rows, whole, id_codes)
        is_whole = len(rows) == table.rows and not by_mode
        own = whole if is_whole else whole.take(rows)
        if size is None or len(rows) > size:
            mass = [table.numbers[columns[0]] for column, columns in wanted.items() if column in plant.columns.mass]
            traits = [np.prod(mass, axis=0) if len(mass) > 1 else mass[0] if mass else np.ones(table.rows)]
            traits = [trait if is_whole else trait[rows] for trait in traits + [codes for codes, _ in rocks[:1]]]
            refuse_repeats(table, rows, own, id_codes, plant.modes, traits, bool(plant.columns.coordinates))
        for side in range(width):
            found = {column: columns[side % len(columns)] for column, columns in wanted.items()}
            cells = {
                column: _cells(table, one, table.numbers[one], None if is_whole else rows, by_mode, column.mode)
                for column, one in found.items()
            }
            layer_rock = None
            if rocks:
                codes, names = rocks[side % len(rocks)]
                layer_rock = _cells(table, rock[side % len(rock)], codes, None if is_whole else rows, by_mode), names
            sides = [table.names[columns[side]] for columns in [*wanted.values(), rock] if len(columns) > 1]
            yield Layer(table, " ".join(filter(None, [label, *sides[:1]])), rows, own, cells, layer_rock)


def _width(table: Table, groups: list[list[int]]) -> int:
    several = [[table.names[column] for column in columns] for columns in groups if len(columns) > 1]
    tags = {tuple(int([0, *re.findall(r"\d+", name)][-1]) for name in names) for names in several}
    if len(tags) > 1 and (len(set(map(len, tags))) > 1 or all(len(set(own)) == len(own) for own in tags)):
        found = "; ".join(listing(names, 4) for names in several)
        raise InputError(f"{table.label}: the patterns of scenarios.columns find unlike sets of realisations: {found}")
    return len(several[0]) if several else 1


def _warn_of_missing(table: Table, wanted: dict[Column, list[int]]) -> None:
    for column in dict.fromkeys(one for columns in wanted.values() for one in columns) if table.dialect.missing else ():
        if (missing := np.isnan(table.numbers[column])).any():
            log.warning(
                f"{table.place(column, int(missing.argmax()))}: this is the first of {missing.sum():,} missing "
                "value(s); no mode that needs the column takes those blocks"
            )


def _stack(table: Table, by: int | None, size: int | None) -> dict[str, Integers]:
    """The rows of each realisation."""
    rows, grid = np.arange(table.rows), table.source.grid
    if by is not None and table.rows:
        cells = table.text(by).combine_chunks().dictionary_encode()
        code, labels = to_numpy(cells.indices), cells.dictionary[: MAX_SCENARIOS + 1].to_pylist()
        if "" in labels:
            table.refuse(by, code == labels.index(""), "the realisation is empty")
        parts = np.split(np.argsort(code, kind="stable"), np.bincount(code).cumsum()[: len(labels) - 1])
        return {f"{table.names[by]} {label}": parts[labels.index(label)] for label in sorted(labels, key=natural)}
    cells_each = None if grid is None else int(np.prod(grid)) if grid else size
    if cells_each and table.rows > cells_each and table.rows % cells_each == 0:
        return {f"realisation {number}": own for number, own in enumerate(rows.reshape(-1, cells_each), 1)}
    return {"": rows}


def _pivot(
    plant: Plant, table: Table, column: int, rows: Integers, whole: Identity, id_codes: Integers | None
) -> tuple[Integers, dict[str | None, Integers]]:
    """Each block's first row, and its row for each mode, or -1."""
    cells, modes = table.text(column).take(rows).combine_chunks().dictionary_encode(), list(map(name_key, plant.modes))
    code, known = to_numpy(cells.indices), []
    for number, name in enumerate(cells.dictionary.to_pylist()):
        if name_key(name) not in modes:
            place = table.place(column, int(rows[(code == number).argmax()]))
            raise InputError(f"{place}: the plant has no mode {name!r}; {suggestion(name, plant.modes)}")
        known.append(modes.index(name_key(name)))
    mode = np.array(known, np.intp)[code]
    if id_codes is not None:
        block = in_order_of_use(id_codes[rows])
    elif whole.axes:
        centre = centre_codes([axis[rows] for axis in whole.axes])
        block = np.arange(len(rows)) if centre is None else centre
    else:
        raise InputError(f"{table.label}: with blocks.mode, an id or coordinates must say which rows are one block")
    at = np.full((len(modes), block.max(initial=-1) + 1), -1)
    at[mode, block] = rows
    if (twice := at[mode, block] != rows).any():
        raise InputError(
            f"{table.place(column, int(rows[twice.argmax()]))}: another row is for the same block and mode"
        )
    return rows[np.unique(block, return_index=True)[1]], dict(zip(plant.modes, at, strict=True))


def _cells(
    table: Table,
    column: int,
    cells: Any,
    rows: Integers | None,
    by_mode: dict[str | None, Integers],
    mode: str | None = None,
) -> Any:
    """A column's entry for each block. A mode's own comes from that mode's row; any other must be the same in all."""
    if mode in by_mode:
        return np.where(by_mode[mode] >= 0, cells[by_mode[mode]], np.nan)
    own = cells if rows is None else cells[rows]
    for at in by_mode.values():
        if (differs := (at >= 0) & (cells[at] != own) & ~(np.isnan(cells[at]) & np.isnan(own))).any():
            raise InputError(
                f"{table.place(column, int(at[differs.argmax()]))}: the block's row for another mode differs here"
            )
    return own
