"""A further table with a row for some of a model's blocks: a plan, a schedule or pushbacks."""

from pathlib import Path

import numpy as np

from instances.files.keys.mine import GridKeys
from instances.files.keys.plant import Plant
from instances.files.layout.identity import Identity, read_identity
from instances.files.matching import check_position, gslib_order, key_columns, match
from toolkit.arrays import Integers
from toolkit.tables.numbers import is_number
from toolkit.tables.source import Dialect, Expected
from toolkit.tables.table import Table

BLOCKS_SHEET = "Blocks"  # of our own workbook of a schedule, whose other sheets have periods too


def open_results(path: Path, known: Identity, names: list[str], plant: Plant | None) -> Table:
    """A table of results for these blocks. An empty cell is allowed, and so are the plant's words for "no data"."""
    codes = [code for code in plant.dialect.missing if isinstance(code, str) and not is_number(code)] if plant else []
    expected = Expected(
        [known.id_name, *known.coordinates, *names], plant.rocks.values() if plant else (), BLOCKS_SHEET
    )
    return Table(path, Dialect(missing=("", *codes)), expected)


def load_results(
    table: Table, known: Identity, plant: Plant | None, numbers: list[int], may_repeat: bool = False
) -> Integers:
    """Load these columns, and return the block of each row."""
    id_column, axes = key_columns(table, known)
    table.load(numbers, texts=[] if id_column is None else [id_column], others=axes)
    rows = np.arange(table.rows)
    if id_column is None and not axes:
        order = gslib_order(table, known, plant.grid if plant else GridKeys())
        if order and order.cells == table.rows == known.count:
            return np.argsort(order.row)
        check_position(table, rows, known, [*numbers, *table.columns], plant)
    return match(table, rows, read_identity(table, id_column, axes)[0], known, may_repeat)
