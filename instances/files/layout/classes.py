"""A block table's resource classes, such as measured, indicated and inferred."""

from typing import NamedTuple

import numpy as np

from instances.files.keys.plant import Plant
from toolkit.arrays import Flags, Integers
from toolkit.doubts import doubt
from toolkit.errors import InputError
from toolkit.names import label_key, nearest, suggestion
from toolkit.tables.table import Table

MOST_CLASSES = 100
UNCLASSIFIED = "unclassified"  # the class of an empty cell
MISSPELT = 0.85  # difflib's ratio: one slip in "inferred" is above it


class Classes(NamedTuple):
    code: Integers  # each block's place among the names
    names: tuple[str, ...]
    is_excluded: Flags  # of each name

    def take(self, blocks: Integers) -> "Classes":
        return self._replace(code=self.code[blocks])


def read_classes(plant: Plant, table: Table, column: int) -> Classes:
    """Return them for each row of the loaded table. Letter case and spaces do not tell classes apart."""
    codes, spellings = table.categories(column, MOST_CLASSES)
    keys = [label_key(spelling or UNCLASSIFIED) for spelling in spellings]
    names = {key: spellings[keys.index(key)] or UNCLASSIFIED for key in keys}
    excluded = {label_key(name or UNCLASSIFIED): name for name in plant.columns.exclude}
    for key in excluded.keys() - names.keys():
        cause = f"no block of {table.label} has the class {excluded[key]!r}"
        raise InputError(f"{plant.path}: blocks.exclude: {cause}; {suggestion(excluded[key], list(names.values()))}")
    for key in (key for key in names if key not in excluded and not any(map(str.isdigit, key))):  # codes differ little
        if meant := nearest(key, excluded.values(), MISSPELT):
            place = table.place(column, int((codes == keys.index(key)).argmax()))
            doubt(
                f"{place}: class {names[key]!r} would be fed, but it is spelt much like {meant!r}, which is excluded",
                "If they are one class: add it to blocks.exclude",
                "If it is another class",
                f"other-class:{names[key]}",
            )
    code = np.array([list(names).index(key) for key in keys], np.int16)[codes]
    return Classes(code, tuple(names.values()), np.array([key in excluded for key in names], bool))
