"""Output: JSON, and writing a file so that a failure leaves the old one whole."""

import json
import math
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from toolkit.errors import InputError


def as_json(content: Any) -> str:
    """JSON has no infinity or NaN, so they are null."""
    return json.dumps(_plain(content), allow_nan=False)


def _plain(content: Any) -> Any:
    if isinstance(content, np.ndarray | np.generic):
        content = content.tolist()
    if isinstance(content, dict):
        return {key: _plain(item) for key, item in content.items()}
    if isinstance(content, list | tuple):
        return list(map(_plain, content))
    return None if isinstance(content, float) and not math.isfinite(content) else content


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path, with the same ending, that takes the place of `path` if the block ends well."""
    target = _target(path)
    temporary = target.with_name(_temporary_name(path))
    new_folders = list(takewhile(lambda folder: not os.path.exists(folder), target.parents))  # noqa: PTH110
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch()
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise _cannot_write(path, error) from None
    except InputError as error:
        raise InputError(str(error).replace(str(temporary), str(path))) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
        with suppress(OSError):  # only one that is still empty goes
            for folder in new_folders:
                folder.rmdir()


def remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: it is of an earlier run, and cannot be removed: {error.strerror or error}") from None


def try_writing(path: Path) -> None:
    """Refuse a path that `replacing` could not write, before any time is spent. This leaves nothing behind."""
    target = _target(path)
    try:
        folder = next(one for one in target.parents if one.exists())
        trial = folder / _temporary_name(path)
        trial.touch()
        trial.unlink()
        if os.name == "nt" and target.exists():  # there, a file that is open cannot be replaced
            target.open("rb+").close()
    except OSError as error:
        raise _cannot_write(path, error) from None


def _target(path: Path) -> Path:
    target = path.resolve()  # write through a link, and keep it
    if os.path.exists(target) and not target.is_file():  # noqa: PTH110  (this one never raises)
        raise InputError(f"{path}: cannot write here, as it is not a regular file")
    return target


def _temporary_name(path: Path) -> str:
    return f".{os.getpid()}.tmp.{path.name}"


def _cannot_write(path: Path, error: OSError) -> InputError:
    hint = "; if it is open in Excel or another program, close it" if isinstance(error, PermissionError) else ""
    return InputError(f"{path}: cannot write: {error.strerror or error}{hint}")


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
