"""Tables, written in the formats that are read."""

import codecs
import csv
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from toolkit.errors import InputError
from toolkit.output import replacing
from toolkit.tables.arrow import defuse
from toolkit.tables.source import Dialect, Expected
from toolkit.tables.workbook import Workbook

SHEET_ROWS = 1_048_575  # Excel's limit, less the header
ENDINGS = (".csv", ".tsv", ".xlsx", ".parquet")
NARROWEST, NUMBER_WIDTH, WIDEST = 10, 15, 110  # characters across a sheet's column
LONGEST_HEADER = 1 << 20  # characters
SHOWN_WHOLE = 10_000  # a smaller number keeps its decimals, as a bench's level must


class Sheet(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[Any]]


def check_table_path(path: Path, rows: int = 0) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"{path}: the name must end in one of {', '.join(ENDINGS)}")
    if path.suffix.lower() == ".xlsx" and rows > SHEET_ROWS:
        raise InputError(f"{path}: a sheet holds {SHEET_ROWS:,} rows, not {rows:,}; write .csv or .parquet instead")


def write_table(
    path: Path, columns: Mapping[str, Any], name: str = "millfeed", further: Callable[[], Sequence[Sheet]] = tuple
) -> None:
    """In a workbook, the table's sheet has this `name`, and the `further` sheets follow it."""
    table = pa.table(dict(columns))
    check_table_path(path, len(table))
    with replacing(path) as temporary:
        if path.suffix.lower() == ".parquet":
            from pyarrow import parquet

            repeating = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
            parquet.write_table(table, temporary, use_dictionary=repeating)  # measured numbers seldom repeat
        elif path.suffix.lower() == ".xlsx":
            _write_workbook(temporary, Sheet(name, table.column_names, _rows(table)), further())
        else:
            _write_delimited(table, temporary, "\t" if path.suffix.lower() == ".tsv" else ",")


def written_header(path: Path, sheets: Collection[str] = ()) -> list[str]:
    """Return the column names of a table as `write_table` leaves it. A workbook with other `sheets` has none."""
    ending = path.suffix.lower()
    if ending == ".parquet":
        from pyarrow import parquet

        return list(parquet.read_schema(path).names)
    if ending == ".xlsx":
        book = Workbook(path, Dialect(sheet=next(iter(sheets), None)), Expected())
        return book.names if set(book.sheet_names) <= set(sheets) else []
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return next(csv.reader([stream.readline(LONGEST_HEADER)], delimiter="\t" if ending == ".tsv" else ","))


def _write_delimited(table: Any, path: Path, delimiter: str) -> None:
    names = defuse(pa.array(table.column_names))
    columns = [defuse(cells) if pa.types.is_string(cells.type) else cells for cells in table.columns]
    texts = [names, *(cells for cells in columns if pa.types.is_string(cells.type))]

    def anywhere(pattern: str, cells: list[Any]) -> bool:
        return any(pc.any(pc.match_substring_regex(text, pattern)).as_py() for text in cells)

    special = '[\t,"\r\n]'
    quoted = anywhere(special, texts)
    header = ['"' + name.replace('"', '""') + '"' if quoted else name for name in names.to_pylist()]
    with path.open("wb") as stream:
        if anywhere(r"[^\x00-\x7f]", texts):
            stream.write(codecs.BOM_UTF8)  # without it, Excel takes UTF-8 for a code page
        stream.write(f"{delimiter.join(header)}\n".encode())
        options = pyarrow.csv.WriteOptions(
            include_header=False, delimiter=delimiter, quoting_style="needed" if quoted else "none"
        )
        pyarrow.csv.write_csv(pa.table(columns, table.column_names), stream, options)


def _rows(table: Any) -> Iterator[Sequence[Any]]:
    for batch in table.to_batches(10_000):
        yield from zip(*batch.to_pydict().values(), strict=True)


def _write_workbook(path: Path, data: Sheet, further: Sequence[Sheet]) -> None:
    """The `further` sheets are for people: their columns fit, and their numbers are shown rounded."""
    import xlsxwriter

    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
            bold = book.add_format({"bold": True})
            whole, fine = (book.add_format({"num_format": form}) for form in ("#,##0", "#,##0.0###"))
            _write_sheet(book, data, bold, [], lambda _: None)
            for sheet in further:
                texts = [[len(cell) if isinstance(cell, str) else NUMBER_WIDTH for cell in row] for row in sheet.rows]
                widths = [max(column) for column in zip(*texts, strict=True)]
                _write_sheet(book, sheet, bold, widths, lambda cell: _form(cell, whole, fine))
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise OSError(str(error)) from None


def _form(number: float, whole: Any, fine: Any) -> Any:
    """An integer, such as a year, is shown as it is."""
    if isinstance(number, int):
        return None
    return whole if abs(number) >= SHOWN_WHOLE or number % 1 == 0 else fine


def _write_sheet(book: Any, sheet: Sheet, bold: Any, widths: list[int], form: Callable[[float], Any]) -> None:
    """Text is never written as a formula."""
    page = book.add_worksheet(sheet.name)
    page.freeze_panes(1, 0)
    for column, name in enumerate(sheet.header):
        width = max(NARROWEST, len(name), widths[column] if widths else 0)
        page.set_column(column, column, min(width + 2, WIDEST))
        page.write_string(0, column, name, bold)
    for number, row in enumerate(sheet.rows, 1):
        for column, cell in enumerate(row):
            if isinstance(cell, str):
                page.write_string(number, column, cell)
            elif cell is not None and math.isinf(cell):  # a sheet has no such number
                page.write_string(number, column, str(cell))
            elif cell is not None and cell == cell:
                page.write_number(number, column, cell, form(cell))
