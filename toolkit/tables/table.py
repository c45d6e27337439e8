"""A table of any kind, read by column name into checked ids, categories and numbers."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError
from toolkit.names import column_key, nearest, suggestion
from toolkit.tables.arrow import as_integers, to_numpy, to_text
from toolkit.tables.delimited import Delimited
from toolkit.tables.numbers import parse_numbers
from toolkit.tables.source import Dialect, Expected, Source, is_number
from toolkit.tables.typed import Frame, Parquet, Workbook


def _open(given: Any, dialect: Dialect, expected: Expected) -> Source:
    """A file's first bytes, not its name, tell its kind."""
    if not isinstance(given, str | os.PathLike):
        return Frame(given)
    path = Path(given)
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: a table must be a regular file, not a folder or a pipe")
        with path.open("rb") as stream:
            magic = stream.read(4)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None
    if magic == b"PAR1":
        return Parquet(path)
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return Workbook(path, dialect, expected)
    return Delimited(path, dialect, expected)


class Table:
    """Find columns by name, `load` them in one pass, then take each in the form wanted."""

    def __init__(self, given: Any, dialect: Dialect, expected: Expected) -> None:
        self.source, self.dialect, self.expected = _open(given, dialect, expected), dialect, expected
        self.label, self.names = self.source.label, self.source.names
        self.codes = [code for code in dialect.missing if isinstance(code, str)]
        self.columns: dict[int, Any] = {}
        self.numbers: dict[int, Floats] = {}  # NaN where the value is declared missing
        self.rows = 0

    def find(self, name: str) -> int | None:
        found = [column for column, other in enumerate(self.names) if other == name]
        found = found or [column for column, other in enumerate(self.names) if column_key(other) == column_key(name)]
        if len(found) > 1:
            raise InputError(f"{self.label}: columns {found[0] + 1} and {found[1] + 1} are both called {name!r}")
        return found[0] if found else None

    def need(self, name: str, why: str) -> int:
        column = self.find(name)
        if column is None:
            spare = [other for other in self.names if not self.expected.matches([other])]  # not in use for another key
            hint = suggestion(name, spare if nearest(name, spare) else self.names)
            raise InputError(f"{self.label}: no column {name!r} ({why}); {hint}")
        return column

    def place(self, column: int, row: int) -> str:
        return f"{self.label}, {self.source.place(row)}, column {self.names[column]!r}"

    def refuse(self, column: int, bad: Any, cause: str) -> None:
        """Raise at the first bad row, if any. `{}` in the cause stands for its number."""
        if bad.any():
            row = int(bad.argmax())
            found = cause.replace("{}", f"{self.numbers[column][row]:g}") if "{}" in cause else cause
            raise InputError(f"{self.place(column, row)}: {found}")

    def load(
        self, numbers: Iterable[int], categories: Iterable[int] = (), texts: Iterable[int] = (), *, finite: bool = True
    ) -> None:
        numbers = list(numbers)
        kinds = dict.fromkeys(numbers, "number") | dict.fromkeys(categories, "category") | dict.fromkeys(texts, "text")
        self.columns = self.source.read(kinds)
        self.rows = len(next(iter(self.columns.values())))
        spelled = {column: self.text(column) for column in numbers if not _is_numeric(self.columns[column])}
        if spelled:
            self.numbers |= parse_numbers(spelled, self.dialect.decimal, self.source.delimiter, self.codes, self.place)
        declared = [float(code) for code in self.dialect.missing if not isinstance(code, str)]
        declared += [float(code) for code in self.codes if code.removeprefix("-").replace(".", "", 1).isdecimal()]
        for column in dict.fromkeys(numbers):
            if column not in spelled:
                self._take_numbers(column, declared)
            if declared:
                self.numbers[column][np.isin(self.numbers[column], declared)] = np.nan
            if finite:
                self.refuse(column, np.isinf(self.numbers[column]), "{} is not a finite number")

    def _take_numbers(self, column: int, declared: list[float]) -> None:
        cells = self.columns[column]
        if pa.types.is_float32(cells.type):  # a code such as -99.9 is another number in single precision
            declared += [float(np.float32(code)) for code in declared]
        values = self.numbers[column] = np.require(to_numpy(cells.cast(pa.float64(), safe=False)), requirements="W")
        if np.isnan(declared).any() or "nan" in map(str.lower, self.codes):
            return
        bad = np.isnan(values)
        if cells.null_count and (isinstance(self.source, Delimited) or "" in self.codes):
            bad &= ~to_numpy(cells.is_null())
        self.refuse(column, bad, 'the cell is empty or NaN; if that marks a missing value, add "NaN" to blocks.missing')

    def text(self, column: int) -> Any:
        try:
            return to_text(self.columns[column])
        except pa.ArrowException:
            kind = self.columns[column].type
            raise InputError(f"{self.label}, column {self.names[column]!r}: cannot use cells of type {kind}") from None

    def categories(self, column: int, most: int) -> tuple[Integers, list[str]]:
        """A code for each row, and the text of each code, if there are not far more than `most`."""
        cells = self.columns[column]
        if cells.type != pa.dictionary(pa.int32(), pa.string()) or not isinstance(self.source, Delimited):
            cells = self.text(column).dictionary_encode()
        codes: dict[str, int] = {}
        parts = [np.zeros(0, np.int16)]
        for chunk in cells.chunks:
            names = chunk.dictionary[: 4 * most].to_pylist()  # room for several spellings of each
            own = np.array([codes.setdefault(name.strip(), len(codes)) for name in names], np.int16)
            if max(len(codes), len(chunk.dictionary)) >= 4 * most:
                place = f"{self.label}, column {self.names[column]!r}"
                raise InputError(f"{place}: more kinds than the limit of {most:,}; is this the right column?")
            parts.append(own[to_numpy(chunk.indices)])
        return np.concatenate(parts), list(codes)

    def ids(self, column: int) -> Any:
        """The column as text, with no blank and no repeat."""
        text = self.text(column)
        if (whole := as_integers(text)) is not None:
            ordered = np.sort(to_numpy(whole))
            if (ordered[1:] != ordered[:-1]).all():
                return text
        self.refuse(column, to_numpy(pc.binary_length(text)) == 0, "the id is empty")
        codes = to_numpy(text.combine_chunks().dictionary_encode().indices)  # numbered in order of first appearance
        if (repeats := codes != np.arange(len(codes))).any():
            row = int(repeats.argmax())
            first = self.source.place(int(codes[row]))
            raise InputError(f"{self.place(column, row)}: the id {text[row].as_py()!r} is already on {first}")
        return text

    def numbers_if_any(self, column: int) -> Floats | None:
        """A column loaded as text, as numbers if every cell is one."""
        text = self.text(column)
        if not self.rows or not is_number(text[0].as_py()):
            return None
        try:
            return parse_numbers({column: text}, self.dialect.decimal, self.source.delimiter, self.codes, self.place)[
                column
            ]
        except InputError:
            return None


def _is_numeric(cells: Any) -> bool:
    return bool(pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type))
