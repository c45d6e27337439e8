"""Tables whose cells have types of their own: workbooks, Parquet files and data frames."""

from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa

from toolkit.errors import InputError, log
from toolkit.names import listing, name_key, suggestion
from toolkit.tables.source import HEAD, MAX_ROWS, SKIPPED, Dialect, Expected, descriptions, find_header

SLOW_WORKBOOK = 1 << 23  # bytes


def _text(cell: Any) -> str:
    if cell is None or (isinstance(cell, float) and cell != cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16 else str(cell)


def _column(cells: list[Any], kind: str) -> Any:
    """Python values as an Arrow column."""
    if kind != "number":
        return pa.chunked_array([list(map(_text, cells))], pa.string())
    if all(type(cell) in (float, int) for cell in cells):
        return pa.chunked_array([list(map(float, cells))], pa.float64())

    def spelled(cell: Any) -> str:
        """A true number among texts is written with no decimal mark, so that it reads the same under either."""
        if not isinstance(cell, float) or not abs(cell) < float("inf"):
            return _text(cell)
        sign, digits, exponent = Decimal(repr(float(cell))).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"

    return pa.chunked_array([list(map(spelled, cells))], pa.string())


class Workbook:
    delimiter: str | None = None

    def __init__(self, path: Path, dialect: Dialect, expected: Expected) -> None:
        from python_calamine import CalamineError, CalamineWorkbook

        if path.stat().st_size > SLOW_WORKBOOK:  # the reader reports no progress of its own
            log.info(f"Reading {path}. A workbook this large takes a while; CSV and Parquet are much faster.")
        try:
            with path.open("rb") as stream:
                book = CalamineWorkbook.from_filelike(stream)
                names = [name for name in book.sheet_names if name_key(name) == name_key(dialect.sheet or name)]
                sheets = {name: book.get_sheet_by_name(name) for name in names}
        except (CalamineError, OSError) as error:
            raise InputError(f"{path}: cannot read it as a workbook: {error}") from None
        if not sheets:
            raise InputError(
                f"{path}: blocks.sheet: no sheet {dialect.sheet!r}; {suggestion(dialect.sheet or '', book.sheet_names)}"
            )
        sheets = {name: sheet for name, sheet in sheets.items() if sheet.height}
        if not sheets:
            raise InputError(f"{path}: the workbook is empty; a table needs at least a header")
        heads = {
            name: [list(map(_text, row)) for row in sheet.to_python(False, HEAD)] for name, sheet in sheets.items()
        }
        scores = {name: max(map(expected.matches, head), default=0) for name, head in heads.items()}
        best = [name for name in scores if scores[name] == max(scores.values())]
        if len(best) > 1:
            raise InputError(f"{path}: the table could be on any of the sheets {listing(best)}; set blocks.sheet")
        self.label = f"{path}, sheet {best[0]!r}"
        rows = [(number, row) for number, row in enumerate(sheets[best[0]].to_python(False), 1) if _holds_anything(row)]
        head = [list(map(_text, row)) for _, row in rows[:HEAD]]
        header = -1 if dialect.columns else find_header(head, expected)
        if header is None:
            raise InputError(f"{self.label}: found no header; if there is none, name the columns in blocks.columns")
        self.names = [name.strip() for name in dialect.columns or head[header]]
        if head and len(self.names) != len(head[0]):
            raise InputError(f"{self.label}: {len(head[0])} columns, but blocks.columns has {len(self.names)}")
        self.rows = rows[header + 1 :]
        skipped = descriptions(head[header + 1 :], expected)
        for number, _ in self.rows[:skipped]:
            log.warning(f"{self.label}, row {number}: {SKIPPED}")
        del self.rows[:skipped]

    def read(self, kinds: dict[int, str]) -> dict[int, Any]:
        return {column: _column([row[column] for _, row in self.rows], kind) for column, kind in kinds.items()}

    def place(self, row: int) -> str:
        return f"row {self.rows[row][0]}"


def _holds_anything(row: list[Any]) -> bool:
    return any(not isinstance(cell, str) or cell.strip() for cell in row)


class Parquet:
    delimiter: str | None = None

    def __init__(self, path: Path) -> None:
        import pyarrow.parquet

        self.label = str(path)
        try:
            self.file = pyarrow.parquet.ParquetFile(path)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{path}: cannot read it as Parquet: {error}") from None
        if self.file.metadata.num_rows > MAX_ROWS:
            raise InputError(f"{path}: the table has more rows than the limit of {MAX_ROWS:,}")
        self.names: list[str] = self.file.schema_arrow.names

    def read(self, kinds: dict[int, str]) -> dict[int, Any]:
        try:
            table = self.file.read([self.names[column] for column in kinds])
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self.label}: cannot read it as Parquet: {error}") from None
        return {column: table[self.names[column]] for column in kinds}

    def place(self, row: int) -> str:
        return f"row {row + 1}"


class Frame:
    label = "the DataFrame"
    delimiter: str | None = None

    def __init__(self, frame: Any) -> None:
        if not hasattr(frame, "iloc") or not hasattr(frame, "columns"):
            raise InputError(f"blocks must be a path or a pandas DataFrame, not {type(frame).__name__}")
        frame = frame.dropna(how="all")
        self.index = frame.index
        named = [name for name in frame.index.names if name is not None and name not in frame.columns]
        self.frame = frame.reset_index(named) if named else frame  # an index called id is a column of ids
        self.names = [str(name) for name in self.frame.columns]

    def read(self, kinds: dict[int, str]) -> dict[int, Any]:
        return {column: self._series(self.frame.iloc[:, column], kind) for column, kind in kinds.items()}

    @staticmethod
    def _series(series: Any, kind: str) -> Any:
        try:
            array = pa.array(series, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # numbers and texts mixed
            return _column(series.astype(object).where(series.notna(), None).tolist(), kind)
        return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])

    def place(self, row: int) -> str:
        return f"index {self.index[row]}"
