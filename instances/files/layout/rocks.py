"""Matching a table's rock names to the plant's."""

import re

import numpy as np

from instances.files.keys.figures import ByRock
from instances.files.keys.plant import Plant
from instances.files.layout.names import AIR, named_like
from instances.instance import MAX_ROCKS
from toolkit.arrays import Integers
from toolkit.doubts import doubt, note, setting
from toolkit.errors import InputError
from toolkit.names import label_key, listing, nearest
from toolkit.tables.table import Table

UNKNOWN, ONLY = "(missing)", "ore"  # the names of a rock declared missing, and of a table's only rock
BLANK = "(blank)"  # the name of air whose rock is left empty
ROCK_NAME = re.compile(
    r"(rock|litho?|lithology|ore|mat|material) ?(type|code|id|name)?|rocktype|type|domain|zone|geol\w*|weath\w*"
)
MISSPELT = 0.75  # difflib's ratio: one slip in a word of five letters is above it, and FROR against FRWS is below
ALIKE = 0.4  # likewise: OX may stand for oxide
SHORTEST_WORD = 5  # letters; a shorter one may be a code, in which each letter counts
ROUNDING = 1e-9  # of a blend


def match_rocks(plant: Plant, table: Table, column: int, is_block_table: bool) -> tuple[Integers, dict[str, str]]:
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
    if table.rows:
        _report_absent(plant, table, present, is_block_table)
    taken = list(plant.taken_rocks.values()) if all(mode.blend for mode in plant.modes.values()) else []
    for code, key in enumerate(keys):
        is_named = key in plant.rocks or key in plant.columns.air
        if not is_named and (meant := nearest(key, [name for name in taken if _is_a_slip(key, name)], MISSPELT)):
            doubt(
                f"{table.place(column, int((codes == code).argmax()))}: rock {spellings[code]!r} is in no blend, so "
                f"it would never be fed, but it is spelt much like {meant!r}",
                f"If they are one rock: write {meant!r} in the table for both",
                "If it is another rock",
                f"other-rock:{spellings[code]}",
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
    for column in named_like(ROCK_NAME, table.names) if name is None else ():
        table.load(others=[column])
        kinds = {label_key(cell) for cell in table.text(column).unique()[:MAX_ROCKS].to_pylist()}
        if len(kinds) > 1:
            _report_unused_rocks(plant, table, table.names[column], kinds)
    return None


def _report_unused_rocks(plant: Plant, table: Table, name: str, kinds: set[str]) -> None:
    """It matters if a blend names a rock, or if some of these kinds may be air."""
    cause = f"{table.label}, column {name!r}: it looks like the rock, but with no blocks.rock the table is one rock"
    if plant.rocks or any(map(AIR.fullmatch, kinds)):
        doubt(cause, f"If it is the rock: {setting('blocks.rock', name)}", f"If not: {setting('blocks.rock', '')}")
    else:
        note(cause)


def _misspelt(name: str, others: list[str]) -> str | None:
    """Names that differ in their digits or in a one-letter tag, such as zone_a and zone_b, are no slip of the hand."""

    def stem(text: str) -> str:
        return re.sub(r"\d+|[ _-][a-z]$", "", label_key(text))

    return nearest(name, [other for other in others if stem(other) != stem(name)], MISSPELT)


def _is_a_slip(name: str, other: str) -> bool:
    """Whether two names differ only in how they are spelt. A further word, a short code or "un" makes another rock."""
    own, theirs = (re.findall(r"[^\W_]+", label_key(text)) for text in (name, other))
    if "".join(own) == "".join(theirs):
        return not any(map(str.isdecimal, own))
    differing = [sorted(pair, key=len) for pair in zip(own, theirs, strict=False) if pair[0] != pair[1]]
    return len(own) == len(theirs) and all(
        len(long) >= SHORTEST_WORD and long not in (f"un{short}", f"non{short}") and _misspelt(short, [long])
        for short, long in differing
    )


def _report_absent(plant: Plant, table: Table, present: dict[str, str], is_block_table: bool) -> None:
    """Of each rock that a blend takes, and that has no blocks. One scenario may well lack a rock."""
    for key, name in plant.taken_rocks.items():
        if key in present or key in plant.absent:
            continue
        found = f"{plant.path}: a blend takes {name!r}, but {table.label} has no such rock"
        if meant := _misspelt(name, list(present.values())):
            advice = "If it really has no blocks, list it in blocks.absent_rocks"
            raise InputError(f"{found}; did you mean {meant!r}? {advice}")
        idle = [mode for mode, own in plant.modes.items() if own.blend and _needs(own.blend, key, present)]
        found += f", so mode {listing(idle)} cannot run" if idle else ""
        spare = [own for other, own in present.items() if other not in (*plant.rocks, *plant.columns.air, UNKNOWN)]
        has_no_named_rock = not plant.rocks.keys() & present.keys()
        close = nearest(name, spare, 0.0 if has_no_named_rock else ALIKE)
        absent = [*(plant.rocks.get(other, other) for other in sorted(plant.absent)), name]
        literal = f"If it has no blocks: {setting('blocks.absent_rocks', absent)}"
        if garbled := [other for other in spare if not (name.isascii() or other.isascii())]:
            doubt(found, f"If {garbled[0]!r} is that name, misread: set blocks.encoding, or save as UTF-8", literal)
        elif close and idle and is_block_table:
            doubt(found, f"If the table calls it {close!r}, or another name: write that in the blends", literal)
        else:
            note(found + (f"; the nearest name is {close!r}" if close else ""))


def _needs(blend: dict[str, tuple[float, float]], absent: str, present: dict[str, str]) -> bool:
    """Whether a blend cannot be made without this absent rock."""
    least, most = blend.get(absent, (0.0, 0.0))
    can_be_filled = sum(own[1] for rock, own in blend.items() if rock in present) > 1 - ROUNDING
    return least > 0 or (most > 0 and not can_be_filled)
