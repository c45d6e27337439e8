"""Matching a table's rock names to the plant's."""

import re

import numpy as np

from instances.files.keys.figures import ByRock
from instances.files.keys.plant import Plant
from instances.instance import MAX_ROCKS
from toolkit.arrays import Integers
from toolkit.errors import InputError, log
from toolkit.names import column_key, label_key, nearest
from toolkit.tables.table import Table

UNKNOWN, ONLY = "(missing)", "ore"  # the names of a rock declared missing, and of a table's only rock
BLANK = "(blank)"  # the name of air whose rock is left empty
ROCK_NAME = re.compile(
    r"(rock|litho?|lithology|ore|mat|material) ?(type|code|id|name)?|rocktype|type|domain|zone|geol\w*|weath\w*"
)
MISSPELT = 0.75  # difflib's ratio: one slip in a word of five letters is above it, and FROR against FRWS is below


def match_rocks(plant: Plant, table: Table, column: int) -> tuple[Integers, dict[str, str]]:
    """Each block's rock, and the rocks' names by key: the plant's first, then those that only the table has."""
    codes, spellings = table.categories(column, MAX_ROCKS)
    missing = {label_key(f"{code:g}" if isinstance(code, float) else str(code)) for code in plant.dialect.missing}
    names, keys = dict(plant.rocks), []
    for code, spelling in enumerate(spellings):
        key = label_key(spelling)
        if key in plant.columns.air:
            spelling = spelling or BLANK
        elif key in missing and key not in plant.rocks:
            key = spelling = UNKNOWN
        elif not key:
            table.refuse(column, codes == code, 'the rock is empty; to leave such blocks out, add "" to blocks.missing')
        names.setdefault(key, spelling)
        keys.append(key)
    if len(names) > MAX_ROCKS:
        place = f"{table.label}, column {table.names[column]!r}"
        raise InputError(f"{place}: {len(names):,} rocks is over the limit of {MAX_ROCKS:,}")

    present = {key: names[key] for key in keys}
    taken = plant.taken_rocks
    for key, name in taken.items():
        if key not in present and key not in plant.absent and table.rows:
            _report_absent(plant, table, name, list(present.values()))
    for code, key in enumerate(keys):
        if (
            key not in plant.rocks
            and key not in plant.columns.air
            and all(mode.blend for mode in plant.modes.values())
            and (meant := _misspelt(spellings[code], list(taken.values())))
        ):
            place = table.place(column, int((codes == code).argmax()))
            log.warning(
                f"{place}: rock {spellings[code]!r} is in no blend, so it is not processed; did you mean {meant!r}?"
            )
    order = {key: index for index, key in enumerate(names)}
    return np.array([order[key] for key in keys], np.int16)[codes], names


def find_rock_column(plant: Plant, table: Table) -> int | None:
    """None for a table that is all one rock."""
    name = plant.columns.rock
    needs_rocks = len(plant.rocks) > 1 or bool(plant.columns.air) or isinstance(plant.columns.weight, ByRock)
    if name or (name is None and (table.find("rock") is not None or needs_rocks)):
        return table.need(name or "rock", f"blocks.rock in {plant.path}")
    if needs_rocks:
        raise InputError(f"{plant.path}: blocks.rock is empty, which means one rock, but the plant file names more")
    for column in (
        column for column, own in enumerate(table.names) if name is None and ROCK_NAME.fullmatch(column_key(own))
    ):
        table.load(others=[column])
        kinds = {label_key(cell) for cell in table.text(column).unique()[:MAX_ROCKS].to_pylist()}
        advice = f'set blocks.rock = {table.names[column]!r}, or "" if the table is all one rock'
        if len(kinds) > 1 and kinds & set(plant.rocks):
            raise InputError(
                f"{table.label}: no column 'rock', but another has the blends' rock among others; {advice}"
            )
        if len(kinds) > 1:
            log.warning(f"{table.label}: it has no column 'rock', so it is read as one rock; {advice}")
    return None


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
