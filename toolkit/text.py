"""From a file's bytes to UTF-8 with plain line ends."""

import codecs
import gzip
import zlib
from collections.abc import Iterable
from pathlib import Path

from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.memory import room_for, too_large
from toolkit.names import name_key

PART = 1 << 24  # bytes unzipped at a time
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp1257", "cp850", "mac_roman", "gbk", "cp932", "cp949")


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    """The file's content, unzipped if it is gzipped. Its limit is what memory allows, unless one is given."""

    def admit(size: int) -> None:
        if limit is not None and size > limit:
            raise InputError(f"{path}: it holds more than the limit of {limit >> 20:,} MiB")
        if not room_for(size):
            raise InputError(f"{path}: {too_large()}")

    try:
        admit(path.stat().st_size)
        data = path.read_bytes()
        if data.startswith(b"\x1f\x8b"):
            parts: list[bytes] = []
            with gzip.open(path) as stream:
                while part := stream.read(PART):
                    admit(len(parts) * PART + len(part))
                    if len(part) == PART and b"\n" not in part and b"\r" not in part:
                        raise InputError(f"{path}: once unzipped, it has a line longer than the limit of 1 MiB")
                    parts.append(part)
            data = b"".join(parts)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip data is damaged or cut short: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from None
    return data


def as_utf8(data: bytes, path: Path, encoding: str | None, expected: Iterable[str], remedy: str) -> bytes:
    """Decode by the byte-order mark, else as declared, else as UTF-8 or UTF-16, else by a code page.

    A code page cannot be told from the bytes alone. The one in which most `expected` names appear is taken; where
    none does, Windows-1252 is assumed, and a note says so and gives the `remedy`.
    """
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data[3:], "utf-8"
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), encoding)
    head = data[:4096]
    if encoding is None and head.count(0) > len(head) // 8:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is not None or not data.isascii():
        try:
            data = data.decode(encoding or "utf-8").encode()
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
            if encoding is not None:
                raise InputError(f"{path}, line {line}: this is not {encoding} text; {remedy}") from None
            data = _by_code_page(data, f"{path}, line {line}", expected, remedy).encode()
    if b"\0" in data[:4096]:
        raise InputError(f"{path}: this is not a text file")
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a\r\n") + b"\n" if b"\x1a" in data[-3:] else data  # DOS's end-of-file mark


def _by_code_page(data: bytes, place: str, expected: Iterable[str], remedy: str) -> str:
    as_unicode = data[: 1 << 21].decode("utf-8", "replace")
    if len(as_unicode) - len(as_unicode.encode("ascii", "ignore")) > 3 * as_unicode.count("\ufffd"):
        raise InputError(f"{place}: the text is UTF-8 elsewhere, but not on this line; retype the line")
    names = [name_key(name) for name in expected if not name.isascii()]
    if names:
        sample = b"\n".join(line for line in data[: 1 << 21].split(b"\n") if not line.isascii())
        keys = {page: name_key(sample.decode(page, "replace")) for page in CODE_PAGES}
        found = {page: sum(name in text for name in names) for page, text in keys.items()}
        for page in sorted(CODE_PAGES, key=lambda page: -found[page]):
            if found[page] == max(found.values()) > 0 and "\ufffd" not in (text := data.decode(page, "replace")):
                return text
        raise InputError(f"{place}: the text is not UTF-8, and no usual code page gives the plant's names; {remedy}")
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise InputError(f"{place}: the text is neither UTF-8 nor Windows-1252; {remedy}") from None
    note(f"{place}: the text is not UTF-8, so it was read as Windows-1252; if names look wrong, {remedy}")
    return text
