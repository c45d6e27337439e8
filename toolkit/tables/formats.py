"""Which reader a file needs. Its first bytes tell, not its name; a format that is not read is named."""

import os
import re
import zipfile
from pathlib import Path
from typing import Any

from toolkit.errors import InputError
from toolkit.tables.delimited import Delimited
from toolkit.tables.source import Dialect, Expected, Source
from toolkit.tables.typed import Frame, Parquet
from toolkit.tables.workbook import Workbook
from toolkit.tables.xlsx import DAMAGE

OMF = "an Open Mining Format (OMF) project"
BY_MAGIC = {
    b"\x84\x83\x82\x81": OMF,
    b"\x89HDF": "an HDF5 file",
    b"ARROW1": "an Arrow or Feather file",
    b"SQLite format": "an SQLite database",
    b"\x93NUMPY": "a NumPy array",
    b"%PDF": "a PDF document",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!\x1a": "a RAR archive",
}
BINARY = {  # by ending, for a file that is not text
    ".dm": "a Datamine binary model",
    ".dmx": "a Datamine binary model",
    ".bmf": "a Vulcan block model",
    ".mdl": "a Surpac block model",
    ".dat": "a Micromine or MinePlan binary file",
    ".gmdlb": "a Deswik block model",
    ".dbf": "a dBase table",
}
WHITTLE = re.compile(rb"(?m)^\s*(\d+[, ]+){3}\d+[, ]+[\d.]+[, ]+[\d.]+[, ]+[\d.]+.*\n\s*(\d+[, ]+){3}[A-Za-z]")
ADVICE = "export the block model as CSV, with a header and one row for each block"


def open_source(given: Any, dialect: Dialect, expected: Expected) -> Source:
    if not isinstance(given, str | os.PathLike):
        return Frame(given)
    path = Path(given)
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: a table must be a regular file, not a folder or a pipe")
        with path.open("rb") as stream:
            head = stream.read(4096)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None
    if name := _foreign(path, head):
        raise InputError(f"{path}: this is {name}, which millfeed does not read; {ADVICE}")
    if head.startswith(b"PAR1"):
        return Parquet(path)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return Workbook(path, dialect, expected)
    return Delimited(path, dialect, expected)


def _foreign(path: Path, head: bytes) -> str | None:
    ending = path.suffix.lower()
    if head.startswith(b"PK\x03\x04") and zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as archive:
                members = set(archive.namelist())
        except DAMAGE as error:
            raise InputError(f"{path}: it is a damaged workbook or zip archive: {error}") from None
        if ending == ".omf" or members & {"project.json", "index.json.gz"}:
            return OMF
        return None if members & {"[Content_Types].xml", "content.xml"} else "a zip archive"
    if ending in (".mod", ".msq", ".res") and WHITTLE.search(head):
        return "a Whittle model file, with a line for each block and each parcel"
    if b"\0" in head and ending in BINARY and not head.startswith((b"\xff\xfe", b"\xfe\xff", b"\x1f\x8b", b"PAR1")):
        return BINARY[ending] if head[1::2].count(0) < 0.9 * len(head[1::2]) or b"\0\0\0" in head else None
    return next((name for magic, name in BY_MAGIC.items() if head.startswith(magic)), None)
