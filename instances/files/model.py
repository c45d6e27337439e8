"""A plant file and its block table, made into an instance."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.plant import ByRock, Plant
from instances.files.rocks import match_rocks
from instances.instance import MAX_NUMBER, MAX_PERIODS, Instance
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError, log
from toolkit.names import name_key
from toolkit.tables.arrow import ArrowNames
from toolkit.tables.source import Expected
from toolkit.tables.table import Table

FORBIDDEN = -1e30  # the value of a block in a mode for which it lacks data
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
COMPASS = (
    ("east", "north", "elev"),
    ("east", "north", "rl"),
    ("easting", "northing", "elevation"),
    ("easting", "northing", "rl"),
)


@dataclass(frozen=True, eq=False)
class BlockModel:
    """An instance, with what its files said besides."""

    instance: Instance
    plant: Plant
    numbers: dict[str, Floats]  # the table's columns, by the plant key that names them
    table: Path | None = None
    id_name: str = "id"
    coordinates: dict[str, Any] = field(default_factory=dict)  # by column name: numbers, or else Arrow text
    period: Integers | None = None

    def lacks_data(self) -> Any:
        """(blocks,) whether missing values keep the block out of every mode that takes its rock."""
        if not self.plant.dialect.missing:
            return np.zeros(self.instance.blocks, bool)
        return ((self.instance.value == FORBIDDEN) | (self.instance.blend.T == 0)[self.instance.rock]).all(axis=1)


def open_table(plant: Plant, blocks: Any) -> Table:
    columns = [plant.columns.id or "id", plant.columns.rock, *plant.number_columns().values()]
    return Table(blocks, plant.dialect, Expected(columns, plant.rocks.values()))


def read_model(plant: Plant, blocks: Any = None, *, coordinates: bool = False, period: str | None = None) -> BlockModel:
    blocks = plant.file if blocks is None else blocks
    if blocks is None or (isinstance(blocks, str) and not blocks):
        raise InputError(f"{plant.path}: blocks.file: missing; it must name the block table")
    table = open_table(plant, blocks)

    def need(name: str, key: str) -> int:
        return table.need(name, f"{key} in {plant.path}")

    rock_column = need(plant.columns.rock, "blocks.rock")
    columns = {key: need(name, key) for key, name in plant.number_columns().items()}
    period_columns = [] if period is None else [table.need(period, "the period of each block")]
    id_column = table.find("id") if plant.columns.id is None else need(plant.columns.id, "blocks.id")
    named = plant.columns.coordinates
    axes = find_axes(table.names) if named is None else [need(name, "blocks.coordinates") for name in named]
    axes = axes if coordinates else []
    table.load([*columns.values(), *period_columns], [rock_column], axes if id_column is None else [id_column, *axes])

    ids = None if id_column is None else ArrowNames(table.ids(id_column))
    numbers = checked_numbers(table, columns)
    return BlockModel(
        assemble(plant, table.label, numbers, *match_rocks(plant, table, rock_column), ids),
        plant,
        numbers,
        Path(blocks) if isinstance(blocks, str | os.PathLike) else None,
        "id" if id_column is None else table.names[id_column],
        {table.names[axis]: _coordinate(table, axis) for axis in axes},
        _period(table, period_columns[0]) if period_columns else None,
    )


def find_axes(names: Sequence[str]) -> list[int]:
    keys = [name_key(name) for name in names]
    for axes in [*([form.format(axis) for axis in "xyz"] for form in AXES), *COMPASS]:
        if all(axis in keys for axis in axes):
            return [keys.index(axis) for axis in axes]
    return [keys.index(axis) for axis in "xy"] if "x" in keys and "y" in keys else []


def _coordinate(table: Table, column: int) -> Any:
    numbers = table.numbers_if_any(column)
    return table.text(column) if numbers is None else numbers


def checked_numbers(table: Table, columns: dict[str, int]) -> dict[str, Floats]:
    """Loaded columns by the plant key that names them. Only values may be negative."""
    for key, column in columns.items():
        numbers, what = table.numbers[column], key.rpartition(".")[2].partition("[")[0]
        if what != "value":
            cause = f"the {what} {{}} is negative; if it marks a missing value, add it to blocks.missing"
            table.refuse(column, numbers < 0, cause)
        table.refuse(column, numbers > MAX_NUMBER, f"the {what} {{}} is too large")
    for column in dict.fromkeys(columns.values()) if table.dialect.missing else ():
        if (missing := np.isnan(table.numbers[column])).any():
            log.warning(
                f"{table.place(column, int(missing.argmax()))}: this is the first of {missing.sum():,} missing "
                "value(s); no mode that needs the column takes those blocks"
            )
    return {key: table.numbers[column] for key, column in columns.items()}


def assemble(
    plant: Plant, label: str, numbers: dict[str, Floats], rock: Integers, rocks: dict[str, str], ids: ArrowNames | None
) -> Instance:
    mass = np.ones(len(rock))
    for key, factor in plant.columns.mass:
        mass *= numbers[key] if isinstance(factor, str) else factor
    value = _value(plant, numbers, mass, rock.astype(np.intp), list(rocks))
    if plant.dialect.missing:
        value[np.isnan(value) | np.isnan(mass)[:, None]] = FORBIDDEN
        mass[np.isnan(mass)] = 0.0
    rate = np.array([mode.rate for mode in plant.modes.values()])
    blend = np.array([[mode.blend.get(key, 0.0) for key in rocks] for mode in plant.modes.values()])
    try:
        return Instance(mass, rock, value, rate, blend, plant.hours, ids, list(rocks.values()), list(plant.modes))
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _value(plant: Plant, numbers: dict[str, Floats], mass: Floats, rock: Integers, rocks: list[str]) -> Floats:
    """v = mass * (sum of grade * price * recovery - cost), or the mode's own column."""

    def by_block(by_rock: ByRock, times: float = 1.0) -> Floats:
        return (np.array([by_rock.get(key, 0.0) for key in rocks]) * times).take(rock)

    value = np.empty((len(plant.modes), len(mass)))
    for row, (name, mode) in zip(value, plant.modes.items(), strict=True):
        if mode.value is not None:
            row[:] = numbers[f"modes.{name}.value"]
            continue
        row[:] = by_block(mode.cost, -1.0)
        for metal, recovery in mode.recovery.items():
            row += numbers[f"metals.{metal}.grade"] * by_block(recovery, plant.metals[metal].price)
        row *= mass
    return value.T


def _period(table: Table, column: int) -> Integers:
    period = np.nan_to_num(table.numbers[column], nan=-1.0)
    bad = (period != np.floor(period)) | (period < -1) | (period >= MAX_PERIODS)
    table.refuse(
        column, bad, f"the period {{}} must be a whole number from 0 to {MAX_PERIODS - 1}, or -1 for not mined"
    )
    return period.astype(np.int64)
