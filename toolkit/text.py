"""From a file's bytes to UTF-8 with plain line ends."""

import gzip
import zlib
from pathlib import Path

from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.memory import room_for, too_large

HEAD = 4096  # bytes in which a zero shows that a file is not UTF-8 text
PART = 1 << 24  # bytes unzipped at a time
# With more to choose from, the few words of a block table are too often given the wrong one.
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250", "cp1251")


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


def read_utf8(
    path: Path, encoding: str | None = None, remedy: str = "save the file as UTF-8", limit: int | None = None
) -> bytes:
    """Return a file's text as UTF-8. With no `encoding`, chardet finds it, and a code page gets a note."""
    data = read_bytes(path, limit)
    if encoding or not data.isascii() or b"\0" in data[:HEAD]:
        encoding = encoding or _detected(data, path, remedy)
        try:
            data = data.decode(encoding).removeprefix("\ufeff").encode()
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(f"{path}, line {line}: this is not {encoding} text; {remedy}") from None
    if b"\0" in data[:HEAD]:
        raise InputError(f"{path}: this is not a text file")
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a\r\n") + b"\n" if b"\x1a" in data[-3:] else data  # DOS's end-of-file mark


def _detected(data: bytes, path: Path, remedy: str) -> str:
    import chardet

    encoding = chardet.detect(data, max_bytes=len(data), include_encodings=ENCODINGS)["encoding"]
    if encoding is None:
        raise InputError(f"{path}: this is not a text file")
    if not encoding.lower().startswith("utf"):
        note(f"{path}: the text is not UTF-8, so it was read as {encoding}; if names look wrong, {remedy}")
    return encoding
