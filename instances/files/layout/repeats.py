"""A table in which blocks come more than once: by mode, by realisation, or as parcels that really share a centre."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from instances.files.layout.identity import Identity, centre_codes
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError, log
from toolkit.names import column_key, name_key
from toolkit.tables.arrow import to_numpy
from toolkit.tables.table import Table

REALISATION = re.compile(
    r"(i|n|no? )?(sim(ulation)?|real([iz]|i[sz]ation)?|rlz|scen(ario)?) ?(id|n|no|nr|num|number|index|#)?"
)
MODE = re.compile(r"(plant |process |operating )?(mode|circuit|destination|route)")
PARCEL = re.compile(r"parcel|part|sub|rock|lith|material|type|zone|domain")
MOST_COLUMNS = 60  # searched for the one that tells the repeats apart


class Cause(NamedTuple):
    key: str  # that reads such a table
    column: str

    def __str__(self) -> str:
        what = "mode" if self.key == "blocks.mode" else "realisation"
        return f"the table has a row for each block and {what}; set {self.key} = {self.column!r}"


def find_cause(
    table: Table, rows: Integers, block: Integers | None, modes: Collection[str], mass: Floats | None
) -> Cause | None:
    """The column that tells apart the rows of one block. With no `block` codes, only its name and cells can tell."""
    names = [column_key(name) for name in table.names]
    columns = [column for column, name in enumerate(names) if REALISATION.fullmatch(name) or MODE.fullmatch(name)]
    if block is not None:
        columns += [column for column in range(min(len(names), MOST_COLUMNS)) if column not in columns]
    if fresh := [column for column in columns if column not in table.columns]:
        table.load(others=fresh)
    for column in columns:
        try:
            cells = table.text(column).take(rows).combine_chunks().dictionary_encode()
        except InputError:
            continue
        code, kinds = to_numpy(cells.indices), len(cells.dictionary)
        is_even = 1 < kinds < len(rows) and np.ptp(np.bincount(code)) == 0
        if kinds < 2 or (block is not None and len(np.unique(block * kinds + code)) < len(rows)):
            continue
        if (
            kinds <= 64
            and {name_key(cell) for cell in cells.dictionary.to_pylist()} >= set(map(name_key, modes))
            and len(modes) > 1
        ):
            if block is not None or is_even:
                return Cause("blocks.mode", table.names[column])
        elif (
            is_even
            and REALISATION.fullmatch(names[column])
            and (block is None or (block.max() + 1) * kinds == len(rows))
        ):
            return Cause("scenarios.by", table.names[column])
        elif is_even and block is not None and (block.max() + 1) * kinds == len(rows):
            if MODE.fullmatch(names[column]):
                return Cause("blocks.mode", table.names[column])
            if _alike(block, mass) and not PARCEL.search(names[column]) and kinds < len(rows) / 2 + 1:
                return Cause("scenarios.by", table.names[column])
    return None


def _alike(block: Integers, cells: Floats | None) -> bool:
    return cells is None or np.array_equal(cells, cells[np.unique(block, return_index=True)[1]][block], equal_nan=True)


def refuse_repeats(
    table: Table,
    rows: Integers,
    own: Identity,
    id_codes: Integers | None,
    modes: Collection[str],
    traits: list[Floats],
    named: bool,
) -> None:
    """`traits` are the rows' masses and rocks. `named` says that the plant file names the coordinates."""
    by_id = None if id_codes is None else np.unique(id_codes[rows], return_index=True, return_inverse=True)
    if by_id is not None and len(by_id[0]) < len(rows):
        _, first, block = by_id
        row = int((first[block] != np.arange(len(rows))).argmax())
        place, other = (table.source.place(int(rows[one])) for one in (row, first[block[row]]))
        advice = find_cause(table, rows, block, modes, None) or 'if sub-blocks share it, set blocks.id = ""'
        where = f"{table.label}, {place}, column {own.id_name!r}"
        raise InputError(f"{where}: the id {own.ids[row].as_py()!r} is already on {other}; {advice}")
    placed = len(own.axes) == 3 or (bool(own.axes) and named)
    centre = centre_codes(own.axes) if placed else None
    if centre is None:
        if not placed and (cause := find_cause(table, rows, None, modes if own.ids is None else (), None)):
            if cause.key == "scenarios.by":
                raise InputError(f"{table.label}: {cause}")
            log.warning(f"{table.label}: each row is read as a block of its own. If {cause}")
        return
    if cause := find_cause(table, rows, centre, modes, traits[0]):
        raise InputError(f"{table.label}: {cause}")
    count = np.bincount(centre)
    if count.min() > 1 and len(count) > 1 and all(_alike(centre, trait) for trait in traits):
        raise InputError(
            f"{table.label}: every block's centre, mass and rock come {count.min()} times or more. Name the column "
            "that tells them apart in scenarios.by or blocks.mode; for real parcels, set blocks.coordinates = []"
        )
    place = table.source.place(int(rows[(count[centre] > 1).argmax()]))
    log.warning(
        f"{table.label}, {place}: {count[count > 1].sum():,} rows share centres, and are read as separate parcels"
    )
