"""What a block table's columns seem to be, from their names and their cells."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cached_property

import numpy as np

from instances.files.layout.meaning import CODE
from instances.files.layout.names import find_axes, find_indices, find_sides
from toolkit.arrays import Floats
from toolkit.errors import InputError
from toolkit.names import column_key
from toolkit.tables.numbers import is_number, parse_numbers
from toolkit.tables.table import Table

NAMES = {  # patterns for each role, the surest first
    "id": (r"id|block ?(id|no|name|number)?|bid", r"ijk"),
    "mass": (
        r"mass|ton(ne|n)?s?|tonnage",
        r"(block|blk|dry|rock|total) ?(mass|ton\w*)|(mass|ton(ne|n)?s?)\W.*|weight",
        r"ore ?(mass|ton\w*)|t|kt",
    ),
    "density": (r"dens.*|sg|bd|.*density",),
    "tonnage factor": (r"tf|ton(nage)? ?fac(tor)?",),
    "volume": (r"vol(ume)?",),
    "slope": (r"slope( angle)?",),
    "fraction": (
        r"(ore|min|mineralised|fill) ?(frac\w*|prop\w*|share|factor|pct|per\w*|%)|frac(tion)?|proportion|fillvol",
    ),
    "rock": (
        r"rock ?(type|code|name)?|litho?\w*( code| type)?",
        r".*rock.*|(ore ?|mat ?)?type|material|domain|zone|geol.*|weath.*|code",
    ),
    "grade": (r".*grade.*", r"(au|ag|cu|fe|ni|zn|pb|mo|co|li|gold|copper)( .*|\W.*|ppm|pct|gpt|\d+)?"),
    "value": (r".*value.*|nsr.*|.*profit.*|margin.*|revenue.*",),
}
SGEMS_CODE = -9_966_699
CODES = (*(1 - 10**digits for digits in range(1, 10)), SGEMS_CODE)  # for "no data"
PREFIXES = {"@": "{} grade", "$": "{} value", "%": "density", "/": "slope", "+": "", "*": ""}  # MiningMath's
HUGE = 1e20  # no sum of money is so large
MOST_COLUMNS, MOST_KINDS, MOST_WORDS = 300, 100, 4


def _keys(names: list[str]) -> list[str]:
    """Where values are marked with $ and grades with @, each such mark stands for a word. Sums are of no use here."""
    keys = [column_key(name) for name in names]
    if not {"$", "@"} <= {key[:1] for key in keys}:
        return keys
    return [PREFIXES[key[0]].format(key[1:].strip()) if key[:1] in PREFIXES else key for key in keys]


class Guesses:
    def __init__(self, table: Table) -> None:
        self.table, self.keys = table, _keys(table.names)
        indices = find_indices(table.names)
        self.axes = find_axes(table.names) or indices
        counts = Counter(self.keys)
        self.free = [
            at
            for at, key in enumerate(self.keys[:MOST_COLUMNS])
            if key and counts[key] == 1 and at not in (*self.axes, *indices)
        ]
        self.words: dict[int, list[str]] = {}  # among the numbers of each column
        self._numbers: dict[int, Floats | None] = {}
        table.load(others=[*self.free, *self.axes])

    def numbers(self, at: int) -> Floats | None:
        """With NaN for the few words, such as n/a, that a column of numbers may have."""
        if at not in self._numbers:
            found = self.table.numbers_if_any(at)
            self._numbers[at] = self._among_words(at) if found is None else found
        return self._numbers[at]

    def _among_words(self, at: int) -> Floats | None:
        table = self.table
        try:
            text = table.text(at)
        except InputError:
            return None
        kinds = text.unique()[:100_000].to_pylist()
        words = [cell for cell in kinds if not re.search(r"\d", cell) or cell.startswith("#")]
        if len(words) > MOST_WORDS or len(words) == len(kinds) or not any(map(is_number, kinds)):
            return None
        try:
            found = parse_numbers(
                {at: text}, table.dialect.decimal, table.source.delimiter, words, table.place, quiet=True
            )
        except InputError as error:
            if "thousands" in str(error):
                raise
            return None
        self.words[at] = words
        return found[at]

    def kinds(self, at: int) -> int:
        try:
            return len(self.table.text(at).unique())
        except InputError:
            return 0

    def _fits(self, role: str, at: int) -> bool:
        if role == "id":
            return self.kinds(at) == self.table.rows
        cells = self.numbers(at)
        if role == "rock":
            is_code = cells is None or not (np.nan_to_num(cells) % 1).any()
            return is_code and 0 < self.kinds(at) <= MOST_KINDS and not re.search("ton|mass|dens|vol", self.keys[at])
        if cells is None or not len(real := cells[(np.abs(cells) < CODE) & ~np.isin(cells, CODES)]):
            return cells is not None and role in ("mass", "value")
        return role == "value" or (bool(np.median(real) >= 0) and (role != "fraction" or real.max() <= 100))

    def take(self, role: str, most: int = 1) -> tuple[list[int], bool]:
        """The columns for a role, which no other can then have; and whether that is beyond doubt."""
        for rank, pattern in enumerate(NAMES[role]):
            if found := [at for at in self.free if re.fullmatch(pattern, self.keys[at]) and self._fits(role, at)]:
                self.use(*found[:most])
                return found[:most], rank == 0 and len(found) <= most
        return [], False

    def take_like(self, pattern: re.Pattern[str], fits: Callable[[Floats], object]) -> int | None:
        """The first free column of numbers with such a name whose cells fit, but for codes that mean "no data"."""
        for at in (at for at in self.free if pattern.fullmatch(self.keys[at])):
            if (cells := self.numbers(at)) is not None and fits(np.where(np.isin(cells, CODES), np.nan, cells)):
                self.use(at)
                return at
        return None

    def use(self, *columns: int) -> None:
        self.free = [at for at in self.free if at not in columns]

    def take_sides(self) -> list[int]:
        found = find_sides(self.table.names, self.axes)
        if missing := [at for at in found if at not in self.table.columns]:
            self.table.load(others=missing)
        self.use(*found)
        return found

    @cached_property
    def text_column(self) -> list[int]:
        """The first that could be a rock by its cells alone."""
        return [
            at for at in self.free if self.numbers(at) is None and 1 < self.kinds(at) < min(MOST_KINDS, self.table.rows)
        ][:1]

    def codes(self, at: int, signed: bool) -> list[float | str]:
        """What can only mean "no data" in this column. Among values, any negative number may be a real loss."""
        cells = self.numbers(at)
        if cells is None:
            return []
        if signed:
            odd = np.unique(cells[cells >= HUGE])
        else:
            negative = np.unique(cells[cells < 0])
            is_code = (
                np.isin(negative, CODES) | (negative <= -CODE) | np.isin(negative, (-999.25, -99.9, -99.99, -999.99))
            )
            is_lone_flag = len(negative) == 1 and negative[0] % 1 == 0
            odd = np.append(negative[is_code | is_lone_flag], np.unique(cells[cells >= CODE * 1e3]))
        empty = ["NaN", ""] if at not in self.words and np.isnan(cells).any() else []
        return [*(odd.tolist() if len(odd) <= MOST_WORDS else []), *self.words.get(at, []), *empty]

    def has_losses(self, at: int) -> bool:
        """Whether it has negative numbers that are no usual code."""
        cells = self.numbers(at)
        return cells is not None and bool(
            ((cells < 0) & (cells > -CODE) & ~np.isin(cells, (-1, *CODES[:4], SGEMS_CODE))).any()
        )
