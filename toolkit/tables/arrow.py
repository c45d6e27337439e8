"""Between Arrow and NumPy. Arrow's own conversions import pandas, which takes longer than reading a million blocks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from toolkit.arrays import LazyNames

# Spreadsheets run a CSV cell that starts like this as a formula, unless it is a plain number. Cells that start with
# apostrophes before such a start are included, so that removing one apostrophe always restores the text.
FORMULA = r"^'*[-+=@\t\r]"
PLAIN_NUMBER = r"^[-+]?\d+(\.\d+)?$"


def to_numpy(column: Any) -> NDArray[Any]:
    """A column of numbers or truth values, with NaN for nulls."""
    if pa.types.is_boolean(column.type):
        return to_numpy(column.cast(pa.uint8())).view(bool)
    if column.null_count:
        return np.asarray(column.cast(pa.float64()), dtype=float)
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    parts = [np.from_dlpack(chunk) for chunk in chunks if len(chunk)]
    return np.concatenate(parts) if parts else np.zeros(0, column.type.to_pandas_dtype())


def to_text(column: Any) -> Any:
    """Any column as trimmed text. A whole number has no decimals, and a null is empty."""
    if pa.types.is_floating(column.type):
        column = column.cast(pa.float64())
        column = pc.if_else(pc.is_nan(column), None, column)
        column = as_integers(column) or column
    column = column.cast(pa.string())
    return pc.utf8_trim_whitespace(column.fill_null("") if column.null_count else column)


def as_integers(column: Any) -> Any:
    """The column as integers if it can be cast to them, else None."""
    try:
        column.slice(0, 100).cast(pa.int64())  # a failing cast of every cell is slow
        return column.cast(pa.int64())
    except pa.ArrowInvalid:
        return None


def defuse(text: Any) -> Any:
    """Put an apostrophe before each cell that a spreadsheet would run."""
    risky = pc.and_not(pc.match_substring_regex(text, FORMULA), pc.match_substring_regex(text, PLAIN_NUMBER))
    return pc.if_else(risky, pc.replace_substring_regex(text, "^(.)", r"'\1"), text)


def restore(text: Any) -> Any:
    """Undo `defuse`."""
    return pc.replace_substring_regex(text, f"^'({FORMULA[1:]})", r"\1")


class ArrowNames(LazyNames):
    def __init__(self, text: Any) -> None:
        self.text = text

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, index: Any) -> Any:
        return self.text[index].to_pylist() if isinstance(index, slice) else self.text[int(index)].as_py()

    def __iter__(self) -> Iterator[str]:
        return iter(self.text.to_pylist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | tuple | ArrowNames) and list(self) == list(other)
