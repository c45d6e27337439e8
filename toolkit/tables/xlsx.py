"""What the workbook reader hides, or cannot bear, found in an .xlsx file's own XML.

It shows an error cell as empty, and a formula that was never calculated as empty or 0. It fails on a date far out of
range, and sets aside memory for every cell up to the last one used.
"""

import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.memory import room_for, too_large

UNCALCULATED = "(formula with no result)"
# What zipfile and the XML parser raise on damaged bytes. A flipped flag can even pass for encryption.
DAMAGE = (zipfile.BadZipFile, zlib.error, SyntaxError, LookupError, EOFError, RuntimeError, ValueError, OSError)
BYTES_A_CELL = 16  # in the reader's grid, as `room_for` counts them
CELL = re.compile(rb"<(?:\w+:)?c( [^>]*[^/>]|)>(.*?)</(?:\w+:)?c>", re.DOTALL)
SUSPECT = re.compile(rb"""[<:]f[ />]|t=["']e["']""")
# A styled number too large for a date: with an exponent, or eight digits before the point.
OUTSIZE = re.compile(rb"""( s="\d+")((?: t="n")?>(?:<f[^v]*?)?<v>-?(?:\d{8}|[\d.]+[eE]\+?\d))""")

Unseen = dict[tuple[int, int], str]  # by row and column, from 0


def inspect(path: Path) -> tuple[BinaryIO, dict[str, Unseen]]:
    """The workbook, safe to read, and each sheet's error cells and uncalculated formulas."""
    stream = io.BytesIO(path.read_bytes())
    if not zipfile.is_zipfile(stream) or "xl/workbook.xml" not in (archive := zipfile.ZipFile(stream)).namelist():
        if stream.getvalue()[:4] != b"PK\x03\x04" or zipfile.is_zipfile(stream):
            note(f"{path}: in this kind of workbook, an error cell looks empty; .xlsx is safer")
        return io.BytesIO(stream.getvalue()), {}
    if not room_for(sum(member.file_size for member in archive.infolist())):
        raise InputError(f"{path}: once unzipped, {too_large()}")
    book, links = (
        ElementTree.fromstring(archive.read(f"xl/{name}")) for name in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    targets = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
    is_pending = any(one.get("fullCalcOnLoad") in ("1", "true") for one in book.iterfind("{*}calcPr"))
    unseen, mended = {}, {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        member = targets[next((value for key, value in sheet.items() if key.endswith("}id")), None)]
        xml, name = archive.read(member), sheet.get("name", "")
        _check_extent(f"{path}, sheet {name!r}", xml)
        if SUSPECT.search(xml):
            unseen[name] = _unseen(f"{path}, sheet {name!r}", xml, is_pending)
        if OUTSIZE.search(xml):
            mended[member] = OUTSIZE.sub(rb"\2", xml)
    if mended:
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as copy:
            for member in archive.namelist():
                copy.writestr(member, mended.get(member) or archive.read(member))
    return io.BytesIO(stream.getvalue()), unseen


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _check_extent(label: str, xml: bytes) -> None:
    last = re.match(rb'<c r="[A-Z]+(\d+)', xml[xml.rfind(b'<c r="') :][:30])
    if last and not room_for(BYTES_A_CELL * int(last[1]) * 16_384):
        widest = max(map(_column, set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>]*[^/]>', xml))), default=25) + 1
        if not room_for(BYTES_A_CELL * int(last[1]) * widest):
            raise InputError(
                f"{label}: its cells spread over {int(last[1]):,} rows and {widest:,} columns; delete the strays"
            )


def _unseen(label: str, xml: bytes, is_pending: bool) -> Unseen:
    """A program that cannot calculate stores nothing, or zeros and a request to calculate on opening."""
    found, zeros, calculated = {}, [], set()
    for attributes, content in CELL.findall(xml):
        is_error, is_formula = re.search(rb"""t=["']e["']""", attributes), re.search(rb"[<:]f[ />]", content)
        if not (is_error or is_formula):
            continue
        stored, at = re.search(rb"[<:]v>([^<]+)<", content), re.search(rb"""r=["']([A-Z]+)(\d+)""", attributes)
        is_blank = stored is None and (is_pending or b'"str"' not in attributes)
        if at is None:
            if is_error or is_blank:
                raise InputError(f"{label}: a cell has an error, or a formula with no stored result")
            continue
        place = int(at[2]) - 1, _column(at[1])
        if is_error or is_blank:
            found[place] = stored[1].decode(errors="replace") if stored else UNCALCULATED
        elif is_pending and stored and stored[1] == b"0":
            zeros.append(place)
        else:
            calculated.add(place[1])
    return found | {place: UNCALCULATED for place in zeros if place[1] not in calculated}


def fill_in(cells: list[list[Any]], unseen: Unseen) -> None:
    width = len(cells[0]) if cells else 0
    for (row, column), text in unseen.items():
        if column < width:
            cells.extend([""] * width for _ in range(row + 1 - len(cells)))
            cells[row][column] = text
