"""What every kind of table offers, and how a header is found among the rows above the data."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

from toolkit.names import column_key, label_key
from toolkit.tables.gslib import Header
from toolkit.tables.numbers import is_number

DELIMITERS = ("\t", ";", ",", "|", " ", ":")  # a comma comes after those that go with decimal commas
MAX_ROWS = 100_000_000
HEAD = 200  # rows searched for the header
SKIPPED = "it was skipped as a row of units, types or descriptions"
TYPE = re.compile(
    r"(double|float|real|single|short|long|byte|int|integer|numeric|number|char|character|string|text|name|alpha|bool|boolean)\d*(\(.*\))?"
)
ORIGIN = ("centre", "center", "corner", "centroid")  # ends Micromine's row of the model's origin and cell sizes
ERROR_CELL = r"^#(REF!|N/A|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!)$"


@dataclass(frozen=True)
class Dialect:
    """How a table is written. What is None is found from the file."""

    columns: tuple[str, ...] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    missing: tuple[float | str, ...] = ()


@dataclass(frozen=True)
class Expected:
    """Names that the reader of a table knows beforehand. They settle its header and its delimiter."""

    columns: Collection[str] = ()
    labels: Collection[str] = ()  # that the cells may hold
    sheet: str = ""  # of a workbook: it is taken if it has any of the columns
    has_only_data: bool = False  # under its header, even if a row has no number

    @cached_property
    def _keys(self) -> set[str]:
        return set(map(column_key, self.columns))

    def matches(self, cells: Sequence[str]) -> int:
        return len(self._keys.intersection(column_key(cell) for cell in cells if len(cell) < 200))


class Source(ABC):
    label: str  # the file, for messages
    names: list[str]
    delimiter: str | None = None
    index: str | None = None  # the column that pandas kept as an index
    gslib: Header | None = None

    @abstractmethod
    def read(self, kinds: dict[int, str]) -> dict[int, Any]:
        """Arrow chunked arrays by column position. Kinds are "text", "category" and "number"; any may come as text."""

    @abstractmethod
    def place(self, row: int) -> str:
        """Where a row is, as the user would look for it."""

    def looks_numeric(self, column: int) -> bool:
        """Whether it is worth asking for numbers, where text would do."""
        return True


def filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def find_header(rows: Sequence[Sequence[str]], expected: Expected) -> int | None:
    """The row with most of the expected names; failing that, the first full row with no number in it."""
    scores = [expected.matches(row) for row in rows]
    if max(scores, default=0) >= 2:
        return scores.index(max(scores))
    width = max(map(filled, rows), default=0)
    if width == 1 and 1 in scores:  # one bare column, perhaps under a title
        return scores.index(1)
    for index, row in enumerate(rows):
        if filled(row) >= min(width, max(2, 0.7 * width)):
            return None if any(map(is_number, row)) and not scores[index] else index
    return None


def descriptions(rows: Sequence[Sequence[str]], expected: Expected) -> int:
    """How many of the rows below the header describe the columns: units, types, an origin, or "Variable ...:".

    A block with mistyped numbers must not pass for units.
    """
    labelled = len(list(takewhile(lambda row: re.fullmatch(r"variable \w+:", column_key(row[0])), rows)))
    if labelled or not rows:
        return labelled
    labels, count, has_units = set(map(label_key, expected.labels)), 0, False
    for row in rows:
        cells = [label_key(cell) for cell in row if cell.strip()]
        if not cells:
            break
        ends_as_origin = len(cells) > 6 and cells[-1] in ORIGIN and all(map(is_number, cells[:-1]))
        is_origin = ends_as_origin and (count > 0 or len(cells) < len(rows[-1]))
        are_types = all(map(TYPE.fullmatch, cells))
        if not (is_origin or are_types):
            has_figures = any(is_number(cell) or re.match(r"-?\d|#(n/a|.*[!?])$", cell) for cell in cells)
            if has_units or has_figures or labels.intersection(cells):
                break
            has_units = True
        count += 1
    return count
