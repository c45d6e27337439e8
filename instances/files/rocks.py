"""Matching a table's rock names to the plant's."""

import re

import numpy as np

from instances.files.plant import Plant
from instances.instance import MAX_ROCKS
from toolkit.arrays import Integers
from toolkit.errors import InputError, log
from toolkit.names import label_key, nearest
from toolkit.tables.table import Table

UNKNOWN = "(missing)"
MISSPELT = 0.75  # difflib's ratio: one slip in a word of five letters is above it, and FROR against FRWS is below


def match_rocks(plant: Plant, table: Table, column: int) -> tuple[Integers, dict[str, str]]:
    """Each block's rock, and the rocks' names by key: the plant's first, then those that only the table has."""
    codes, spellings = table.categories(column, MAX_ROCKS)
    missing = {label_key(f"{code:g}" if isinstance(code, float) else str(code)) for code in plant.dialect.missing}
    names, keys = dict(plant.rocks), []
    for code, spelling in enumerate(spellings):
        key = label_key(spelling)
        if key in missing and key not in plant.rocks:
            key = spelling = UNKNOWN
        elif not key:
            table.refuse(column, codes == code, 'the rock is empty; to leave such blocks out, add "" to blocks.missing')
        names.setdefault(key, spelling)
        keys.append(key)
    if len(names) > MAX_ROCKS:
        place = f"{table.label}, column {table.names[column]!r}"
        raise InputError(f"{place}: {len(names):,} rocks is over the limit of {MAX_ROCKS:,}")

    present = {key: names[key] for key in keys}
    taken = {key: names[key] for mode in plant.modes.values() for key, share in mode.blend.items() if share > 0}
    for key, name in taken.items():
        if key not in present and key not in plant.absent and table.rows:
            _report_absent(plant, table, name, list(present.values()))
    for code, key in enumerate(keys):
        if key not in plant.rocks and (meant := _misspelt(spellings[code], list(taken.values()))):
            place = table.place(column, int((codes == code).argmax()))
            log.warning(
                f"{place}: rock {spellings[code]!r} is in no blend, so it is not processed; did you mean {meant!r}?"
            )
    order = {key: index for index, key in enumerate(names)}
    return np.array([order[key] for key in keys], np.int16)[codes], names


def _misspelt(name: str, others: list[str]) -> str | None:
    """Names that differ in their digits or in a one-letter tag, such as zone_a and zone_b, are no slip of the hand."""

    def stem(text: str) -> str:
        return re.sub(r"\d+|[ _-][a-z]$", "", label_key(text))

    return nearest(name, [other for other in others if stem(other) != stem(name)], MISSPELT)


def _report_absent(plant: Plant, table: Table, name: str, present: list[str]) -> None:
    found = f"{plant.path}: a blend takes {name!r}, but {table.label} has no such rock"
    if meant := _misspelt(name, present):
        raise InputError(f"{found}; did you mean {meant!r}? If it really has no blocks, list it in blocks.absent_rocks")
    close = nearest(name, present, 0.4)
    log.warning(f"{found}, so that mode cannot run" + (f"; the nearest name is {close!r}" if close else ""))
