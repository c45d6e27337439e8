"""A table in which blocks come more than once: by mode, by realisation, or as parcels that really share a centre."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from instances.files.keys.plant import Plant
from instances.files.layout.identity import Identity, centre_codes, in_order_of_use
from instances.instance import MAX_MODES
from toolkit.arrays import Floats, Integers
from toolkit.doubts import doubt, note, setting
from toolkit.errors import InputError
from toolkit.names import column_key, counted, name_key
from toolkit.tables.arrow import to_numpy
from toolkit.tables.table import Table

REALISATION = re.compile(
    r"(i|n|no? )?(sim(ulation)?|real([iz]|i[sz]ation)?|rlz|scen(ario)?) ?(id|n|no|nr|num|number|index|#)?"
)
MODE = re.compile(r"(plant |process |operating )?(mode|circuit|destination|route)")
PARCEL = re.compile(r"parcel|part|sub|rock|lith|material|type|zone|domain")
SAME_WEIGHT = 0.25  # relative; whole blocks of different rocks are this near in mass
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
    for column in _candidates(table, by_name_alone=block is None):
        try:
            cells = table.text(column).take(rows).combine_chunks().dictionary_encode()
        except InputError:
            continue
        if key := _key_for(column_key(table.names[column]), cells, block, modes, mass):
            return Cause(key, table.names[column])
    return None


def _candidates(table: Table, by_name_alone: bool) -> list[int]:
    """Loaded, and the likeliest first."""
    names = [column_key(name) for name in table.names]
    columns = [column for column, name in enumerate(names) if REALISATION.fullmatch(name) or MODE.fullmatch(name)]
    if not by_name_alone:
        columns += [column for column in range(min(len(names), MOST_COLUMNS)) if column not in columns]
    if fresh := [column for column in columns if column not in table.columns]:
        table.load(others=fresh)
    return columns


def _key_for(name: str, cells: Any, block: Integers | None, modes: Collection[str], mass: Floats | None) -> str | None:
    """The key that reads the table, if this column is why its blocks repeat."""
    code, kinds, rows = to_numpy(cells.indices), len(cells.dictionary), len(cells)
    if kinds < 2 or (block is not None and len(np.unique(block * kinds + code)) < rows):
        return None
    is_even = kinds < rows and np.ptp(np.bincount(code)) == 0
    if 1 < len(modes) <= kinds <= MAX_MODES:
        names_every_mode = set(map(name_key, cells.dictionary.to_pylist())) >= set(map(name_key, modes))
        if names_every_mode:
            return "blocks.mode" if block is not None or is_even else None
    every_block_has_each = is_even and (block is None or (block.max() + 1) * kinds == rows)
    if not every_block_has_each:
        return None
    if REALISATION.fullmatch(name):
        return "scenarios.by"
    if block is None:
        return None
    if MODE.fullmatch(name):
        return "blocks.mode"
    return "scenarios.by" if _alike(block, mass) and not PARCEL.search(name) else None


def _alike(block: Integers, cells: Floats | None) -> bool:
    return cells is None or np.array_equal(cells, cells[np.unique(block, return_index=True)[1]][block], equal_nan=True)


def refuse_repeats(
    plant: Plant, table: Table, rows: Integers, own: Identity, id_codes: Integers | None, traits: list[Floats]
) -> None:
    """`traits` are the rows' masses, and then any rocks."""
    if id_codes is not None:
        _refuse_repeated_ids(plant, table, rows, own, id_codes[rows])
    is_placed = len(own.axes) == 3 or bool(own.axes and plant.columns.coordinates)
    if is_placed:
        if (centre := centre_codes(own.axes)) is not None:
            _judge_shared_centres(plant, table, rows, centre, traits)
    elif cause := find_cause(table, rows, None, plant.modes if own.ids is None else (), None):
        if cause.key == "scenarios.by":
            raise InputError(f"{table.label}: {cause}")
        doubt(
            f"{table.label}, column {cause.column!r}: the table seems to have a row for each block and mode, so each "
            "block would be fed once for each",
            f"If so, give the rows of one block one id, and then: {setting(cause.key, cause.column)}",
            "If each row is a block of its own",
            f"separate-rows:{cause.column}",
        )


def _refuse_repeated_ids(plant: Plant, table: Table, rows: Integers, own: Identity, codes: Integers) -> None:
    _, first, block = np.unique(codes, return_index=True, return_inverse=True)
    if len(first) == len(rows):
        return
    row = int((first[block] != np.arange(len(rows))).argmax())
    place, other = (table.source.place(int(rows[one])) for one in (row, first[block[row]]))
    advice = find_cause(table, rows, block, plant.modes, None) or 'if sub-blocks share it, set blocks.id = ""'
    where = f"{table.label}, {place}, column {own.id_name!r}"
    raise InputError(f"{where}: the id {own.ids[row].as_py()!r} is already on {other}; {advice}")


def _judge_shared_centres(plant: Plant, table: Table, rows: Integers, centre: Integers, traits: list[Floats]) -> None:
    if cause := find_cause(table, rows, centre, plant.modes, traits[0]):
        raise InputError(f"{table.label}: {cause}")
    count = np.bincount(centre)
    if count.min() > 1 and len(count) > 1 and all(_alike(centre, trait) for trait in traits):
        raise InputError(
            f"{table.label}: every block's centre, mass and rock come {count.min()} times or more. Name the column "
            "that tells them apart in scenarios.by or blocks.mode; for real parcels, set blocks.coordinates = []"
        )
    place = table.source.place(int(rows[(count[centre] > 1).argmax()]))
    shared = count[count > 1].sum()
    if not _doubt_pasted_rows(table, rows, centre, traits):
        note(f"{table.label}, {place}: {shared:,} rows share centres, and are read as separate parcels")


def _doubt_pasted_rows(table: Table, rows: Integers, centre: Integers, traits: list[Floats]) -> bool:
    """Return whether some row is another over again. Equal parcels are ordinary, if together they fit their block."""
    mass, count = np.nan_to_num(traits[0]), np.bincount(centre)
    shared = np.flatnonzero(count[centre] > 1)
    figures = [centre, *traits, *(numbers[rows] for numbers in table.numbers.values())]
    alike = in_order_of_use(np.nan_to_num(np.column_stack([own[shared] for own in figures])))
    original = shared[np.unique(alike, return_index=True)[1][alike]]
    is_copy = original != shared
    weight = np.bincount(centre, mass)
    sound = np.delete(weight, centre[shared[is_copy]])
    if not is_copy.any() or not len(sound):
        return False
    own = weight[centre[shared]]
    is_parcelled = len(np.unique(alike)) > len(np.unique(centre[shared]))
    fits = own <= (1 + SAME_WEIGHT) * sound.max()
    is_usual = np.abs(own - np.median(sound)) <= SAME_WEIGHT * own
    is_pasted = is_copy & (mass[shared] > 0) & ~(fits & (is_usual | is_parcelled))
    if is_pasted.any():
        copy, first = (table.source.place(int(rows[own[is_pasted.argmax()]])) for own in (shared, original))
        doubt(
            f"{table.label}, {copy}: it is {first} over again, with the same centre and figures "
            f"({counted(int(is_pasted.sum()), 'such row')} in all)",
            "If it was pasted twice: take the copy out",
            "If they are separate parcels",
            "repeated-rows",
        )
    return bool(is_pasted.any())
