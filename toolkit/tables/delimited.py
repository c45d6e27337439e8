"""CSV, TSV and MineLib tables.

The head of the file settles its delimiter, header and units row. Arrow then parses the body. If it meets anything
irregular, the `csv` module reads it instead, more slowly, and with line numbers for the messages.
"""

import csv
import io
import re
import shutil
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv

from toolkit.doubts import doubt, note
from toolkit.errors import InputError
from toolkit.tables import gslib
from toolkit.tables.numbers import decimal_marks, is_number
from toolkit.tables.source import (
    DELIMITERS,
    HEAD,
    MAX_ROWS,
    SKIPPED,
    Dialect,
    Expected,
    Source,
    descriptions,
    filled,
    find_header,
)
from toolkit.text import read_utf8

PIECE = 1 << 25  # bytes parsed between updates of the progress bar
MAX_LINE = 1 << 20  # bytes
BATCH = 50_000  # rows held as Python strings at a time
COMMENT = ("%", "#")  # in any table, a line that starts so and is not a full row
MINELIB_COMMENT = re.compile(r"(^|\s)%.*")
ARROW_TYPES = {"text": pa.string(), "category": pa.dictionary(pa.int32(), pa.string()), "number": pa.float64()}


class Delimited(Source):
    def __init__(self, path: Path, dialect: Dialect, expected: Expected) -> None:
        self.label, self.dialect = str(path), dialect
        self.data = read_utf8(path, dialect.encoding, "set blocks.encoding")
        if len(self.data) > 2 * MAX_ROWS and self.data.count(b"\n") > MAX_ROWS + HEAD:
            raise InputError(f"{path}: the table has more rows than the limit of {MAX_ROWS:,}")
        self.minelib = dialect.columns is not None or ".blocks" in map(str.lower, path.suffixes)
        head = self._head(HEAD)
        self.gslib = gslib.header(self.data)
        if self.gslib:
            self.delimiter, self.names = " ", self.gslib.names
            head, first = self._head(HEAD, skip=2 + len(self.names)), 0
        else:
            self.delimiter = dialect.delimiter or self._find_delimiter([line for _, _, line in head], expected)
        rows = [self._split(line, self.delimiter) for _, _, line in head]
        if not self.gslib:
            first = self._find_names(rows, [number for number, _, _ in head], expected)
        self.sample = rows[first:]
        self.first_line, self.offset = head[first][:2] if self.sample else (0, len(self.data))

    def _head(self, count: int, skip: int = 0) -> list[tuple[int, int, str]]:
        """Number, offset and text of the first lines that hold anything."""
        head, offset = [], 0
        for number, raw in enumerate(self._lines(io.BytesIO(self.data), 1), 1):
            line = raw.decode().strip("\r\n")
            if number > skip and line.strip(' \t,;"') and not (self.minelib and line.lstrip().startswith("%")):
                head.append((number, offset, line))
                if len(head) == count:
                    break
            offset += len(raw)
        return head

    def _lines(self, stream: io.BytesIO, first: int) -> Iterator[bytes]:
        for number, raw in enumerate(stream, first):
            if len(raw) > MAX_LINE:
                raise InputError(f"{self.label}, line {number}: it is {len(raw):,} bytes long, over the limit of 1 MiB")
            yield raw

    def looks_numeric(self, column: int) -> bool:
        return all(is_number(row[column]) for row in self.sample if column < len(row))

    def _reader(self, lines: Iterable[str], delimiter: str | None, strict: bool = False) -> Any:
        if delimiter == " ":  # any run of spaces and tabs, and in MineLib's files of colons too
            blanks = str.maketrans("\t:", "  ") if self.minelib else str.maketrans("\t", " ")
            lines = (line.translate(blanks).strip() for line in lines)
        return csv.reader(lines, delimiter=delimiter or ",", skipinitialspace=True, strict=strict)

    def _split(self, line: str, delimiter: str | None) -> list[str]:
        try:
            return next(self._reader([line], delimiter), [])
        except csv.Error:
            return [line]

    def _find_delimiter(self, lines: list[str], expected: Expected) -> str:
        def evidence(delimiter: str) -> tuple[int, bool]:
            rows = [self._split(line, delimiter) for line in lines]
            width, count = Counter(map(len, rows[len(rows) // 2 :])).most_common(1)[0] if rows else (0, 0)
            regular = width > 1 and 4 * count >= len(rows)
            if self.dialect.columns is not None:
                return width == len(self.dialect.columns), regular
            named = max((expected.matches(row) for row in rows[: HEAD // 2] if len(row) > 1), default=0)
            return named if named > 1 else 0, regular

        if self.dialect.columns is None:
            is_bare = any(expected.matches([line.strip(' "')]) for line in lines[:3])
            is_bare &= not any(expected.matches(self._split(line, one)) > 1 for one in DELIMITERS for line in lines[:9])
        else:
            is_bare = len(self.dialect.columns) == 1
        return "|" if is_bare else max(DELIMITERS, key=evidence)  # a lone column's commas are in its numbers

    def _find_names(self, rows: list[list[str]], lines: list[int], expected: Expected) -> int:
        """Set the column names, and return the first of these rows that is data."""
        if self.dialect.columns is not None:
            self.names = list(self.dialect.columns)
            return int(bool(rows) and Expected(self.names).matches(rows[0]) == len(self.names))
        if not rows:
            raise InputError(f"{self.label}: the file is empty; a table needs at least a header")
        header = find_header(rows, expected)
        if header is None:
            raise NoHeader(self.label, lines[0], rows[-1])
        self.names = [name.strip() for name in rows[header]]
        if len(self.names[0]) > 1 and not expected.matches(self.names[:1]):
            self.names[0] = self.names[0].removeprefix("#").removeprefix("//").strip()  # as NumPy and CloudCompare do
        first = header + 1 + (0 if expected.has_only_data else descriptions(rows[header + 1 :], expected))
        for line in lines[header + 1 : first]:
            note(f"{self.label}, line {line}: {SKIPPED}")
        return first

    def read(self, kinds: dict[int, str]) -> dict[int, Any]:
        with _Progress(self.label, len(self.data)) as progress:
            try:
                return self._read_regular(kinds, progress)
            except (pa.ArrowInvalid, _Irregular):
                return self._read_irregular(kinds, progress)

    def _read_regular(self, kinds: dict[int, str], progress: "_Progress") -> dict[int, Any]:
        data, start = self.data, self.offset
        if self.gslib and (regular := gslib.numbers(data, start, len(self.names))) is not None:
            return {column: pa.chunked_array([regular[:, column].copy()]) for column in kinds}
        if not self.sample or self.gslib or (self.minelib and data.find(b"%", start) >= 0):
            raise _Irregular
        if "" in self.dialect.missing and re.search(rb"\n[ \t,;|]+\r?(\n|$)", data):  # an empty row would pass for data
            raise _Irregular
        names = [str(column) for column in range(len(self.names))]
        reading = pyarrow.csv.ReadOptions(column_names=names)
        parsing = pyarrow.csv.ParseOptions(delimiter=self.delimiter)
        converting = pyarrow.csv.ConvertOptions(
            include_columns=[names[column] for column in kinds],
            column_types={names[column]: ARROW_TYPES[kind] for column, kind in kinds.items()},
            null_values=[code for code in self.dialect.missing if isinstance(code, str)],
            decimal_point=self._decimal([column for column, kind in kinds.items() if kind == "number"]),
            check_utf8=False,
        )
        parts = []
        while start < len(data):
            stop = data.find(b"\n", start + PIECE) + 1 or len(data)
            # Arrow gets its own copy: a thread of its that lets go of Python's memory during exit aborts the process.
            piece = pa.allocate_buffer(stop - start)
            memoryview(piece).cast("B")[:] = memoryview(data)[start:stop]
            parts.append(pyarrow.csv.read_csv(piece, reading, parsing, converting))
            if data.find(b'"', start, stop) >= 0:
                # A stray quote can swallow the rows after it, and Arrow keeps the quotes of a cell after a space.
                lines = data.count(b"\n", start, stop - 1) + 1
                spaced = self.delimiter != " " and data.find(f'{self.delimiter} "'.encode(), start, stop) >= 0
                if len(parts[-1]) != lines or spaced:
                    raise _Irregular
            progress.reach(start := stop)
        return dict(zip(kinds, pa.concat_tables(parts).columns, strict=True))

    def _decimal(self, columns: list[int]) -> str:
        """The decimal mark, if the head of the file leaves no doubt."""
        if self.dialect.decimal or self.delimiter not in (";", "\t"):
            return self.dialect.decimal or "."
        marks = decimal_marks(row[column] for row in self.sample for column in columns if column < len(row))
        if len(marks) > 1 or (not marks and self.data.find(b".", self.offset) >= 0):
            raise _Irregular
        return marks.pop() if marks else "."

    def _read_irregular(self, kinds: dict[int, str], progress: "_Progress") -> dict[int, Any]:
        chunks: dict[int, list[Any]] = {column: [] for column in kinds}
        stream = io.BytesIO(self.data)
        records = self._records(stream, notices=True)
        while batch := [cells for _, cells in islice(records, BATCH)]:
            for column, parts in chunks.items():
                parts.append(pa.array([cells[column] for cells in batch], pa.string()))
            progress.reach(stream.tell())
        return {column: pa.chunked_array(parts, pa.string()) for column, parts in chunks.items()}

    def _records(self, stream: io.BytesIO, notices: bool = False) -> Iterator[tuple[int, list[str]]]:
        """Each row of data, with the number of its first line."""
        stream.seek(self.offset)
        lines: Iterable[str] = map(bytes.decode, self._lines(stream, self.first_line))
        if self.minelib:
            lines = (MINELIB_COMMENT.sub("", line) if "%" in line else line for line in lines)
        reader, line = self._reader(lines, self.delimiter, strict=True), self.first_line
        needed = max((column + 1 for column, name in enumerate(self.names) if name), default=0)
        notes: dict[str, int] = {}  # the first line that each is about
        try:
            for cells in reader:
                start, line = line, self.first_line + reader.line_num
                if not (cells and cells[0].strip()) and not filled(cells):
                    continue
                if line - start > 1:
                    notes.setdefault("a quoted cell runs over more than one line, and was read as one cell", start)
                    if notices:
                        self._doubt_swallowed_rows(start, cells, needed)
                if len(cells) < needed or (len(cells) > needed and filled(cells[len(self.names) :])):
                    if not cells[0].startswith(COMMENT):
                        raise self._ragged(start, len(cells), needed)
                    notes.setdefault("it was skipped as a comment, as are any more like it", start)
                else:
                    yield start, cells
        except csv.Error as error:
            if "field limit" in str(error) and self.first_line + reader.line_num == line + 1:
                raise InputError(f"{self.label}, line {line}: a cell is too long ({error})") from None
            raise InputError(f"{self.label}, line {line}: a quote is out of place or never closed ({error})") from None
        for text, start in notes.items() if notices else ():
            note(f"{self.label}, line {start}: {text}")

    def _doubt_swallowed_rows(self, line: int, cells: list[str], columns: int) -> None:
        if any("\n" in cell and cell.count(self.delimiter or ",") >= columns - 1 > 0 for cell in cells):
            doubt(
                f"{self.label}, line {line}: a quoted cell runs over several lines, and seems to hold whole rows",
                "If a quote is astray, such as a mark for inches: take it out",
                "If it is one cell",
                "long-cell",
            )

    def _ragged(self, line: int, cells: int, columns: int) -> InputError:
        names = "blocks.columns" if self.dialect.columns else "the header"
        hint = "; a number with a comma in it needs quotes" if self.delimiter == "," and cells > columns else ""
        return InputError(
            f"{self.label}, line {line}: {cells} cells, but {names} has {columns} "
            f"(split at {self.delimiter!r}; blocks.delimiter sets that){hint}"
        )

    def place(self, row: int) -> str:
        try:
            return f"line {next(islice(self._records(io.BytesIO(self.data)), row, None))[0]}"
        except (InputError, StopIteration):  # Arrow is a little more lenient with quotes
            return f"data row {row + 1}"


class NoHeader(InputError):
    def __init__(self, label: str, line: int, cells: list[str]) -> None:
        super().__init__(f"{label}, line {line}: found no header; if there is none, name the columns in blocks.columns")
        self.cells = cells


class _Irregular(Exception):
    pass


class _Progress:
    """A bar on a terminal, once a read has proved long."""

    def __init__(self, label: str, size: int) -> None:
        self.bar = None
        if size > PIECE and sys.stderr is not None and sys.stderr.isatty():
            from tqdm import tqdm

            columns, rows = shutil.get_terminal_size()  # tqdm draws nothing where a terminal reports no size
            shape = {"ncols": columns - 1, "nrows": rows, "leave": False}
            self.bar = tqdm(desc=f"Reading {Path(label).name}", total=size, unit="B", unit_scale=True, **shape)

    def reach(self, position: int) -> None:
        if self.bar is not None:
            self.bar.update(position - self.bar.n)

    def __enter__(self) -> "_Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self.bar is not None:
            self.bar.close()
