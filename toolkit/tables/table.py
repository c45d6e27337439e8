"""A table of any kind, read by column name into checked ids, categories and numbers."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from toolkit.arrays import Floats, Integers
from toolkit.doubts import silently
from toolkit.errors import InputError
from toolkit.names import column_key, nearest, suggestion
from toolkit.tables.arrow import as_integers, to_numpy, to_text
from toolkit.tables.delimited import Delimited
from toolkit.tables.formats import open_source
from toolkit.tables.numbers import parse_numbers
from toolkit.tables.source import ERROR_CELL, Dialect, Expected

WITNESSES = 10_000  # rows
PLAIN = r"^-?\d+[.,]\d+$"


class Table:
    """Find columns by name, `load` them in one pass, then take each in the form wanted."""

    def __init__(self, given: Any, dialect: Dialect, expected: Expected) -> None:
        self.source, self.dialect, self.expected = open_source(given, dialect, expected), dialect, expected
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
        self,
        numbers: Iterable[int] = (),
        categories: Iterable[int] = (),
        texts: Iterable[int] = (),
        *,
        others: Iterable[int] = (),
        finite: bool = True,
    ) -> None:
        """`others` may hold anything; `numbers_if_any` and `text` then read them."""
        numbers = list(dict.fromkeys(numbers))
        kinds = {column: "number" if self.source.looks_numeric(column) else "text" for column in others}
        kinds |= dict.fromkeys(numbers, "number") | dict.fromkeys(categories, "category") | dict.fromkeys(texts, "text")
        try:
            self.columns |= {column: _plain(cells) for column, cells in self.source.read(kinds or {0: "text"}).items()}
        except MemoryError:
            raise InputError(f"{self.label}: its columns do not fit in the memory here") from None
        self.rows = len(next(iter(self.columns.values())))
        spelled = {column: self.text(column) for column in numbers if not _is_numeric(self.columns[column])}
        if spelled:
            self.numbers |= parse_numbers(spelled, self.dialect.decimal, self.source.delimiter, self.codes, self.place)
        declared = [float(code) for code in self.dialect.missing if not isinstance(code, str)]
        declared += [float(code) for code in self.codes if re.fullmatch(r"[-+]?\d+\.?\d*([eE][-+]?\d+)?", code)]
        for column in numbers:
            if column not in spelled:
                self._take_numbers(column, declared)
            values = self.numbers[column]
            for code in declared:  # a huge code is often rounded to single precision before it is written
                values[np.isclose(values, code, rtol=1e-6, atol=0) if abs(code) > 1e9 else values == code] = np.nan
            if finite:
                self.refuse(column, np.isinf(values), "{} is not a finite number")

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
        if cells.type != pa.dictionary(pa.int32(), pa.string()) or cells.null_count:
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
        found = np.concatenate(parts)
        for name, code in codes.items():
            if re.match(ERROR_CELL, name) and name not in self.codes:
                self.refuse(
                    column, found == code, f"the cell has the error {name}; to allow it, add it to blocks.missing"
                )
        return found, list(codes)

    def keys(self, column: int) -> tuple[Any, Integers | None]:
        """The column as text, with no blank. If any text repeats, also a code for each row, in order of first use."""
        text = self.text(column)
        if (whole := as_integers(text)) is not None:
            ordered = to_numpy(whole)
            if (ordered[1:] > ordered[:-1]).all() or (np.diff(np.sort(ordered)) != 0).all():
                return text, None
        self.refuse(column, to_numpy(pc.binary_length(text)) == 0, "the id is empty")
        if (broken := to_numpy(pc.match_substring_regex(text, ERROR_CELL))).any():
            self.refuse(column, broken, f"the cell has the error {text[int(broken.argmax())].as_py()}")
        codes = to_numpy(text.combine_chunks().dictionary_encode().indices)
        return text, None if (codes == np.arange(len(codes))).all() else codes

    def parse_sparse(self, columns: Iterable[int]) -> None:
        """Add loaded columns to `numbers`, with NaN for an empty cell."""
        for column in columns:
            if _is_numeric(cells := self.columns[column]):
                self.numbers[column] = to_numpy(cells.cast(pa.float64(), safe=False))
            else:
                marks = self.dialect.decimal, self.source.delimiter
                self.numbers |= parse_numbers({column: self.text(column)}, *marks, ["", *self.codes], self.place)

    def parse(self, columns: Sequence[int]) -> list[Floats]:
        """Loaded columns as numbers, or an error. Codes for missing values count as the numbers that they are."""
        spelled = {column: self.text(column) for column in columns if not _is_numeric(self.columns[column])}
        parsed = {}
        if spelled:  # the other columns of numbers may show the decimal mark
            others = [column for column in self.numbers if not _is_numeric(self.columns[column])]
            witnesses = {column: self.text(column)[:WITNESSES] for column in others}
            witnesses = {at: text.filter(pc.match_substring_regex(text, PLAIN)) for at, text in witnesses.items()}
            parsed = parse_numbers(
                witnesses | spelled, self.dialect.decimal, self.source.delimiter, [], self.place, quiet=True
            )
        return [
            parsed[column] if column in spelled else to_numpy(self.columns[column].cast(pa.float64(), safe=False))
            for column in columns
        ]

    def spare_numbers(self, column: int) -> Floats | None:
        """Return a column that no key names, with NaN for an empty cell or a code; or None if it has any other text."""
        try:
            with silently():
                if column not in self.columns:
                    self.load(others=[column])
                if column not in self.numbers:
                    self.parse_sparse([column])
        except InputError:
            return None
        codes = [code for code in self.dialect.missing if not isinstance(code, str)]
        return np.where(np.isin(self.numbers[column], codes), np.nan, self.numbers[column])

    def numbers_if_any(self, column: int) -> Floats | None:
        """As `parse`, if every cell is a number."""
        try:
            is_text = not _is_numeric(self.columns[column])
            if is_text and not (self.rows and re.search(r"\d", self.text(column)[0].as_py() or "")):
                return None
            return self.parse([column])[0]
        except InputError:
            return None


def _plain(cells: Any) -> Any:
    """Decimals, and numbers stored as categories, as floats or integers."""
    if pa.types.is_dictionary(cells.type) and not pa.types.is_string(cells.type.value_type):
        cells = cells.cast(cells.type.value_type)
    if pa.types.is_decimal(cells.type):  # by way of text, which is rounded correctly
        return as_integers(cells) or cells.cast(pa.string()).cast(pa.float64())
    return cells


def _is_numeric(cells: Any) -> bool:
    return bool(pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type))
