"""Tables whose cells have types of their own: Parquet files and data frames. A number there is never read as text."""

import math
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from toolkit.errors import InputError
from toolkit.memory import room_for, too_large
from toolkit.tables.source import MAX_ROWS, Source


def as_text(cell: Any) -> str:
    if cell is None or (isinstance(cell, float) and cell != cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16 else str(cell)


def _is_number(cell: Any) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def as_column(cells: list[Any], kind: str) -> Any:
    """Python values as an Arrow column."""
    if kind != "number":
        return pa.chunked_array([list(map(as_text, cells))], pa.string())
    if all(type(cell) in (float, int) for cell in cells) or all(map(_is_number, cells)):
        return pa.chunked_array([list(map(float, cells))], pa.float64())

    def spelled(cell: Any) -> str:
        """A true number among texts is written with no decimal mark, so that it reads the same under either."""
        if not _is_number(cell) or not math.isfinite(cell):
            return as_text(cell)
        sign, digits, exponent = Decimal(repr(float(cell))).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"

    return pa.chunked_array([list(map(spelled, cells))], pa.string())


class Parquet(Source):
    def __init__(self, path: Path) -> None:
        import pyarrow.parquet

        self.label = str(path)
        try:
            self.file = pyarrow.parquet.ParquetFile(path)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{path}: cannot read it as Parquet: {error}") from None
        if self.file.metadata.num_rows > MAX_ROWS:
            raise InputError(f"{path}: the table has more rows than the limit of {MAX_ROWS:,}")
        self.names, self.ranges = self.file.schema_arrow.names, {}
        indices = (self.file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        for index in indices:  # pandas stores an evenly spaced index as three numbers, and not as a column
            if isinstance(index, dict) and index.get("name") is not None and str(index["name"]) not in self.names:
                if len(steps := range(index["start"], index["stop"], index["step"])) == self.file.metadata.num_rows:
                    self.index, self.ranges[len(self.names)] = str(index["name"]), steps
                    self.names.append(self.index)
            elif isinstance(index, str) and len(indices) == 1 and index in self.names:
                is_counter = index.startswith("__index") and pa.types.is_integer(
                    self.file.schema_arrow.field(index).type
                )
                self.index = None if is_counter else index

    def read(self, kinds: dict[int, str]) -> dict[int, Any]:
        if not room_for(4 * len(kinds) * self.file.metadata.num_rows):
            raise InputError(f"{self.label}: {too_large()}")
        try:
            table = self.file.read([self.names[column] for column in kinds if column not in self.ranges])
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self.label}: cannot read it as Parquet: {error}") from None
        counted = {
            column: pa.chunked_array([np.arange(one.start, one.stop, one.step)]) for column, one in self.ranges.items()
        }
        return {column: counted[column] if column in counted else table[self.names[column]] for column in kinds}

    def place(self, row: int) -> str:
        return f"row {row + 1}"


class Frame(Source):
    label = "the DataFrame"

    def __init__(self, frame: Any) -> None:
        if not hasattr(frame, "iloc") or not hasattr(frame, "columns"):
            raise InputError(f"blocks must be a path or a pandas DataFrame, not {type(frame).__name__}")
        frame = frame.dropna(how="all")
        self.labels = frame.index
        if frame.index.names == [None] and frame.index.inferred_type == "string":
            frame = frame.rename_axis("index")
        named = [name for name in frame.index.names if name is not None and name not in frame.columns]
        self.frame = frame.reset_index(named) if named else frame  # an index called id is a column of ids
        self.names = [str(name) for name in self.frame.columns]
        self.index = str(named[0]) if len(named) == frame.index.nlevels == 1 else None

    def read(self, kinds: dict[int, str]) -> dict[int, Any]:
        return {column: self._series(self.frame.iloc[:, column], kind) for column, kind in kinds.items()}

    @staticmethod
    def _series(series: Any, kind: str) -> Any:
        try:
            array = pa.array(series, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # numbers and texts mixed
            return as_column(series.astype(object).where(series.notna(), None).tolist(), kind)
        return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])

    def place(self, row: int) -> str:
        return f"index {self.labels[row]}"
