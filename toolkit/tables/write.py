"""Tables, written in the formats that are read."""

import codecs
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from toolkit.errors import InputError
from toolkit.output import replacing
from toolkit.tables.arrow import defuse

SHEET_ROWS = 1_048_575  # Excel's limit, less the header
ENDINGS = (".csv", ".tsv", ".xlsx", ".parquet")


def check_table_path(path: Path, rows: int = 0) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"{path}: the name must end in one of {', '.join(ENDINGS)}")
    if path.suffix.lower() == ".xlsx" and rows > SHEET_ROWS:
        raise InputError(f"{path}: a sheet holds {SHEET_ROWS:,} rows, not {rows:,}; write .csv or .parquet instead")


def write_table(path: Path, columns: Mapping[str, Any]) -> None:
    table = pa.table(dict(columns))
    check_table_path(path, len(table))
    with replacing(path) as temporary:
        if path.suffix.lower() == ".parquet":
            from pyarrow import parquet

            parquet.write_table(table, temporary)
        elif path.suffix.lower() == ".xlsx":
            _write_sheet(table, temporary)
        else:
            _write_delimited(table, temporary, "\t" if path.suffix.lower() == ".tsv" else ",")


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


def _write_sheet(table: Any, path: Path) -> None:
    import xlsxwriter

    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
            sheet, bold = book.add_worksheet("millfeed"), book.add_format({"bold": True})
            sheet.freeze_panes(1, 0)
            for column, name in enumerate(table.column_names):
                sheet.set_column(column, column, max(12, min(len(name) + 2, 40)))
                sheet.write_string(0, column, name, bold)
            writers = [sheet.write_string if pa.types.is_string(cells.type) else sheet.write_number for cells in table]
            rows = (row for batch in table.to_batches(10_000) for row in zip(*batch.to_pydict().values(), strict=True))
            for number, row in enumerate(rows, 1):
                for column, cell in enumerate(row):
                    if cell is not None and cell == cell:
                        writers[column](number, column, cell)
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise OSError(str(error)) from None
