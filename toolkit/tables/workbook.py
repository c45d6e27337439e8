"""A spreadsheet as a table."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from toolkit.doubts import note
from toolkit.errors import InputError, log
from toolkit.names import listing, name_key, suggestion
from toolkit.tables import xlsx
from toolkit.tables.source import HEAD, SKIPPED, Dialect, Expected, Source, descriptions, find_header
from toolkit.tables.typed import as_column, as_text

SLOW_WORKBOOK = 1 << 23  # bytes


class Workbook(Source):
    def __init__(self, path: Path, dialect: Dialect, expected: Expected) -> None:
        from python_calamine import CalamineWorkbook

        if path.stat().st_size > SLOW_WORKBOOK:  # the reader reports no progress of its own
            log.info(f"Reading {path}. A workbook this large takes a while; CSV and Parquet are much faster.")
        with _damage_named(path):
            stream, unseen = xlsx.inspect(path)
            book = CalamineWorkbook.from_filelike(stream)
            names = [name for name in book.sheet_names if name_key(name) == name_key(dialect.sheet or name)]
            sheets = {name: book.get_sheet_by_name(name, load_merged_cells=False) for name in names}
        self.sheet_names: list[str] = book.sheet_names
        if not sheets:
            raise InputError(
                f"{path}: blocks.sheet: no sheet {dialect.sheet!r}; {suggestion(dialect.sheet or '', book.sheet_names)}"
            )
        sheets = {name: sheet for name, sheet in sheets.items() if sheet.height}
        if not sheets:
            raise InputError(f"{path}: the workbook is empty; a table needs at least a header")
        heads = {name: [list(map(as_text, row)) for row in _cells(path, sheet, HEAD)] for name, sheet in sheets.items()}
        scores = {name: max(map(expected.matches, head), default=0) for name, head in heads.items()}
        best = [name for name in scores if scores[name] == max(scores.values())]
        best = [expected.sheet] if scores.get(expected.sheet) else best
        if len(best) > 1:
            raise InputError(f"{path}: the table could be on any of the sheets {listing(best)}; set blocks.sheet")
        self.label = f"{path}, sheet {best[0]!r}"
        cells = _cells(path, sheets[best[0]])
        xlsx.fill_in(cells, unseen.get(best[0], {}))
        rows = [(number, row) for number, row in enumerate(cells, 1) if _holds_anything(row)]
        self.has_gaps = xlsx.UNCALCULATED in unseen.get(best[0], {}).values()
        head = [list(map(as_text, row)) for _, row in rows[:HEAD]]
        header = -1 if dialect.columns else find_header(head, expected)
        if header is None:
            raise InputError(f"{self.label}: found no header; if there is none, name the columns in blocks.columns")
        self.names = [name.strip() for name in dialect.columns or head[header]]
        if head and len(self.names) != len(head[0]):
            raise InputError(f"{self.label}: {len(head[0])} columns, but blocks.columns has {len(self.names)}")
        self.rows = rows[header + 1 :]
        skipped = descriptions(head[header + 1 :], expected)
        for number, _ in self.rows[:skipped]:
            note(f"{self.label}, row {number}: {SKIPPED}")
        del self.rows[:skipped]

    def read(self, kinds: dict[int, str]) -> dict[int, Any]:
        for number, row in self.rows if self.has_gaps else ():
            for column in (column for column in kinds if row[column] == xlsx.UNCALCULATED):
                raise InputError(
                    f"{self.label}, row {number}, column {self.names[column]!r}: the formula has no stored result; "
                    "open the workbook in Excel or LibreOffice, recalculate it, and save it"
                )
        return {column: as_column([row[column] for _, row in self.rows], kind) for column, kind in kinds.items()}

    def place(self, row: int) -> str:
        return f"row {self.rows[row][0]}"


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except InputError:
        raise
    except (CalamineError, *xlsx.DAMAGE) as error:
        raise InputError(f"{path}: cannot read it as a workbook: {error}") from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # how the reader's Rust fails; it is no Exception
            raise
        raise InputError(f"{path}: a cell cannot be read ({error}); save the sheet as CSV") from None


def _cells(path: Path, sheet: Any, rows: int | None = None) -> list[list[Any]]:
    with _damage_named(path):
        return sheet.to_python(False, rows)


def _holds_anything(row: list[Any]) -> bool:
    return any(not isinstance(cell, str) or cell.strip() for cell in row)
