"""Which columns of a table are what."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from instances.files.keys.figures import SPARSE, Column
from instances.files.keys.plant import Plant
from instances.files.layout.names import find_axes, find_sides
from instances.files.layout.rocks import find_rock_column
from toolkit.arrays import Floats
from toolkit.names import column_key, name_key, natural
from toolkit.tables.source import Dialect, Expected
from toolkit.tables.table import Table


@dataclass(frozen=True)
class Roles:
    """By position. A figure or the rock has several columns where realisations stand side by side."""

    figures: dict[Column, list[int]]
    rock: list[int]
    id: int | None
    axes: list[int]
    by: int | None  # numbers stacked realisations
    mode: int | None
    sides: list[int] = field(default_factory=list)  # found by name, where the plant file gives no size
    category: list[int] = field(default_factory=list)  # the column of resource classes, if the plant file names one

    @property
    def numbers(self) -> list[int]:
        return list(dict.fromkeys(at for columns in self.figures.values() for at in columns))

    @property
    def texts(self) -> list[int]:
        return [at for at in (self.id, self.by, self.mode) if at is not None]

    @property
    def used(self) -> list[int]:
        return [*self.numbers, *self.rock, *self.texts, *self.axes, *self.sides, *self.category]

    def load(self, table: Table) -> None:
        sparse = [at for figure, columns in self.figures.items() if figure.kind in SPARSE for at in columns]
        numbers = [at for at in self.numbers if at not in sparse]
        table.load(numbers, [*self.rock, *self.category], [*self.texts, *sparse], others=[*self.axes, *self.sides])
        table.parse_sparse(sparse)

    def mass(self, plant: Plant, table: Table) -> Floats:
        """Of each row of the loaded table, but for any factor that is not a column."""
        factors = [table.numbers[at[0]] for figure, at in self.figures.items() if figure in plant.columns.mass]
        return factors[0] if len(factors) == 1 else np.prod([np.ones(table.rows), *factors], axis=0)


def open_table(plant: Plant, given: Any, dialect: Dialect | None = None, also: tuple[str, ...] = ()) -> Table:
    figures = [column.name for column in plant.number_columns(mining=True)]
    names = [plant.columns.id or "id", plant.columns.rock or "rock", *figures, *also]
    return Table(given, dialect or plant.dialect, Expected(names, plant.rocks.values()))


def block_roles(plant: Plant, table: Table, mining: bool, period: Column | None) -> Roles:
    """Of the block table, which must have every column that the plant file names."""
    keys = plant.columns
    rock = rock_columns(plant, table)
    if not rock and (column := find_rock_column(plant, table)) is not None:
        rock = [column]
    figures = {
        column: columns_for(plant, table, column.name) or [_need(plant, table, column.name, column.key)]
        for column in plant.number_columns(mining)
    }
    if period is not None:
        figures[period] = [table.need(period.name, "the period of each block; --schedule takes it from a file")]
    mode = _need(plant, table, keys.mode, "blocks.mode") if keys.mode else None
    axes = axis_columns(plant, table)
    sides = find_sides(table.names, axes) if plant.needs_places(mining) and keys.size is None else []
    category = [_need(plant, table, keys.category, "blocks.category")] if keys.category else []
    by = find_if_named(table, plant.scenarios.by)
    return Roles(figures, rock, id_column(plant, table), axes, by, mode, sides, category)


def id_column(plant: Plant, table: Table) -> int | None:
    name = plant.columns.id
    if name == "":
        return None
    if name is not None:
        return _need(plant, table, name, "blocks.id")
    if (column := table.find("id")) is not None:
        return column
    return None if table.source.index is None else table.find(table.source.index)


def axis_columns(plant: Plant, table: Table) -> list[int]:
    if plant.columns.coordinates is None:
        return find_axes(table.names)
    return [_need(plant, table, name, "blocks.coordinates") for name in plant.columns.coordinates]


def rock_columns(plant: Plant, table: Table) -> list[int]:
    return [] if plant.columns.rock == "" else columns_for(plant, table, plant.columns.rock or "rock")


def columns_for(plant: Plant, table: Table, name: str) -> list[int]:
    """Those that hold a column's realisations side by side; or else the column itself, if it is there."""
    if pattern := plant.scenarios.patterns.get(column_key(name)):
        found = [column for column, own in enumerate(table.names) if fnmatchcase(name_key(own), name_key(pattern))]
        if len(found) > 1:
            found = [column for column in found if column_key(table.names[column]) != column_key(name)]
        if found:
            return sorted(found, key=lambda column: natural(table.names[column]))
    return [] if (column := table.find(name)) is None else [column]


def find_if_named(table: Table, name: str | None) -> int | None:
    return table.find(name) if name else None


def _need(plant: Plant, table: Table, name: str, key: str) -> int:
    return table.need(name, f"{key} in {plant.path}")
