"""A scenario's table: the blocks of a model, with other rocks, grades or values."""

from pathlib import Path

import numpy as np

from instances.files.model import BlockModel, assemble, checked_numbers, open_table
from instances.files.plan_file import match_blocks
from instances.files.rocks import match_rocks
from instances.instance import Instance
from toolkit.errors import InputError, log
from toolkit.names import label_key, listing


def read_scenario(model: BlockModel, path: Path) -> Instance:
    """The model's blocks, in its order. A column that the scenario lacks is the model's own."""
    plant, base = model.plant, model.instance
    table, wanted = open_table(plant, path), plant.number_columns()
    columns = {key: column for key, name in wanted.items() if (column := table.find(name)) is not None}
    rock_column, id_column = table.find(plant.columns.rock), table.find(model.id_name)
    masses = dict(plant.columns.mass)
    lacking = {name: key for key, name in wanted.items() if key not in columns and key not in masses}
    if rock_column is None and all(key in masses for key in columns):
        name = next(iter(lacking), plant.columns.rock)
        table.need(name, "a scenario needs a rock, grade or value column")
    if lacking:
        log.warning(f"{path}: it has no column {listing(lacking)}, so the block table's is used")
    table.load(columns.values(), *([] if column is None else [column] for column in (rock_column, id_column)))
    if table.rows != base.blocks:
        raise InputError(f"{path}: {table.rows:,} rows, but the block table has {base.blocks:,}")

    rows = np.empty(base.blocks, np.intp)
    rows[match_blocks(table, id_column, model)] = np.arange(base.blocks)
    numbers = model.numbers | {key: cells[rows] for key, cells in checked_numbers(table, columns).items()}
    if rock_column is None:
        log.warning(f"{path}: it has no column {plant.columns.rock!r}, so the block table's is used")
        return assemble(
            plant, table.label, numbers, base.rock, {label_key(name): name for name in base.rock_names}, None
        )
    rock, rocks = match_rocks(plant, table, rock_column)
    return assemble(plant, table.label, numbers, rock[rows], rocks, None)
