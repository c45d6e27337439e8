"""A row of totals, as a spreadsheet leaves under a table, is no block."""

import re

import numpy as np

from instances.files.keys.plant import Plant
from instances.files.layout.roles import Roles
from toolkit.errors import InputError, log
from toolkit.names import name_key
from toolkit.tables.table import Table

LABEL = re.compile(r"(.* )?((sub-?)?totals?|sum|average|mean):?")
ROUNDED = 1e-4  # relative
FEW_ROWS = 10  # one of so few may weigh as much as the rest by chance, as a parent does beside its eight sub-blocks


def refuse_totals(plant: Plant, table: Table, roles: Roles) -> None:
    """In a loaded block table. A total is the last row, or the heaviest."""
    if table.rows < 3:
        return
    mass, labels = roles.mass(plant, table), [*roles.texts, *roles.axes, *roles.rock]
    heaviest = int(np.argmax(np.nan_to_num(mass) if table.dialect.missing else mass))
    is_sum = mass[heaviest] > 0 and abs(np.nansum(mass) / mass[heaviest] - 2) < ROUNDED
    for row in dict.fromkeys([table.rows - 1, heaviest]):
        cells = [name_key(str(table.columns[column][row].as_py() or "")) for column in labels]
        if any(map(LABEL.fullmatch, cells)):
            raise InputError(
                f"{table.label}, {table.source.place(row)}: this is a row of totals, not a block; take it out"
            )
    if is_sum and table.rows > FEW_ROWS:
        place = table.source.place(heaviest)
        log.warning(f"{table.label}, {place}: it weighs as much as all other rows; if it is their total, take it out")
