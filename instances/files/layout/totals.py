"""A row of totals, as a spreadsheet leaves under a table, is no block."""

import re

import numpy as np
import pyarrow.compute as pc

from instances.files.keys.figures import WHOLE_MONEY
from instances.files.keys.plant import Plant
from instances.files.layout.roles import Roles
from toolkit.arrays import Floats
from toolkit.doubts import doubt
from toolkit.errors import InputError
from toolkit.names import name_key
from toolkit.tables.table import Table

LABEL = re.compile(r"(.* )?((sub-?)?totals?|sum|average|mean):?")
DOUBTFUL_LABEL = re.compile(r"(all|overall|combined)( \w+)?:?|gesamt\w*|summe|suma|totale|todos?|tous|tout")
ROUNDED = 1e-4  # relative
FEW_ROWS = 10  # one of so few may weigh as much as the rest by chance, as a parent does beside its eight sub-blocks


def refuse_totals(plant: Plant, table: Table, roles: Roles) -> None:
    """In a loaded block table. A total is the last row, or the heaviest."""
    if table.rows < 3:
        return
    mass, labels = roles.mass(plant, table), [*roles.texts, *roles.axes, *roles.rock]
    heaviest = int(np.argmax(np.nan_to_num(mass) if table.dialect.missing else mass))
    for row in dict.fromkeys([table.rows - 1, heaviest]):
        cells = [name_key(str(table.columns[column][row].as_py() or "")) for column in labels]
        if any(map(LABEL.fullmatch, cells)):
            raise InputError(
                f"{table.label}, {table.source.place(row)}: this is a row of totals, not a block; take it out"
            )
        for column, cell in zip(labels, cells, strict=True):
            if DOUBTFUL_LABEL.fullmatch(cell) and _is_alone(table, column, row):
                _doubt(table, row, f"it is labelled {table.columns[column][row].as_py()!r}")
                return
    if table.rows <= FEW_ROWS:
        return
    money = [table.numbers[at[0]] for figure, at in roles.figures.items() if figure.kind in WHOLE_MONEY]
    if _is_the_sum(mass, heaviest):
        _doubt(table, heaviest, "it weighs as much as all other rows")
    elif money and all(_is_the_sum(amounts, table.rows - 1) for amounts in money):
        _doubt(table, table.rows - 1, "it is worth as much as all other rows")


def _is_alone(table: Table, column: int, row: int) -> bool:
    """Whether no other row has its text in this column."""
    text = table.text(column)
    return len(text.filter(pc.equal(text, text[row]))) == 1


def _is_the_sum(amounts: Floats, row: int) -> bool:
    """Of at least two other rows."""
    is_twice = amounts[row] != 0 and abs(np.nansum(amounts) / amounts[row] - 2) < ROUNDED
    return bool(is_twice and np.count_nonzero(amounts) > 2)


def _doubt(table: Table, row: int, sign: str) -> None:
    doubt(
        f"{table.label}, {table.source.place(row)}: this looks like a row of totals, as {sign}",
        "If it is one: take the row out",
        "If it is a block",
        "totals",
    )
