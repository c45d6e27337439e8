"""Compiled code on disk. It is a convenience: whatever goes wrong here costs a compile, and nothing more.

numba's own cache keeps an index for each function, which two first runs can corrupt and one damaged byte makes fatal,
and it misses edits to a callee's file. Here each entry is one file, named for all that it depends on, with a checksum,
and renamed into place. Names are short, as Windows allows a path 260 characters.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from toolkit import clock

ROOT = Path(__file__).parents[1]
NAME_LENGTH = 20  # hexadecimal digits
CHECKSUM_LENGTH = hashlib.sha256().digest_size
IMPORT = re.compile(rb"^from (?:millfeed\.)?([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


class KernelCache:
    """It stands in for numba's own. Private names are imported only where a failure is let pass."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __getattr__(self, name: str) -> Callable[..., None]:
        """Whatever else numba asks of a cache, such as to flush, is not needed."""
        if name.startswith("_"):
            raise AttributeError(name)
        return lambda *_, **__: None

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        source = _source_digest(Path(self.function.__code__.co_filename))
        key = self.function.__module__, self.function.__qualname__, source, str(signature), codegen.magic_tuple()
        name = hashlib.sha256(repr((key, numba.__version__, sys.version)).encode()).hexdigest()[:NAME_LENGTH]
        folder = cache_folder()
        return folder / f"{name}.nbc" if folder else None

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception), clock.paused():
            from numba.core import compiler
            from numba.core.runtime import rtsys

            if path := self._path(signature, context.codegen()):
                stored = path.read_bytes()
                checksum, content = stored[:CHECKSUM_LENGTH], stored[CHECKSUM_LENGTH:]
                if hashlib.sha256(content).digest() == checksum:
                    # Kernels need only the runtime's symbols. numba would load its whole compiler, and SciPy.
                    rtsys.initialize(context)
                    return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            from numba.core import serialize

            if (path := self._path(signature, compiled.codegen)) and not compiled.library.has_dynamic_globals:
                content = serialize.dumps(compiled._reduce())
                _write(path.parent, hashlib.sha256(content).digest() + content, path)


def _write(folder: Path, content: bytes, target: Path | None = None) -> None:
    """One try. `tempfile` would go on almost for ever in a Windows folder that refuses it."""
    temporary = folder / f"{uuid.uuid4().hex[:NAME_LENGTH]}.tmp"
    try:
        temporary.write_bytes(content)
        if target:
            temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _places(user: int) -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "millfeed")
    yield ROOT / "toolkit" / "__pycache__" / "kernels"
    with suppress(RuntimeError):  # there may be no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "millfeed")
    with suppress(OSError):
        yield Path(tempfile.gettempdir(), f"millfeed-{user}")


@cache
def cache_folder() -> Path | None:
    """The first place that takes a file with a name as long as an entry's."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    for folder in _places(user):
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if folder.lstat().st_uid == user:  # the cache is code: never load another user's
                _write(folder, b"?")
                return folder
    return None


@cache
def _source_digest(path: Path) -> str:
    """Of this file and all of ours that it imports, directly or not: a kernel holds their code and constants."""
    found, waiting = {path}, [path]
    while waiting:
        new = _read(waiting.pop())[1] - found
        found |= new
        waiting += new
    return hashlib.sha256(b"".join(_read(file)[0] for file in sorted(found))).hexdigest()


@cache
def _read(path: Path) -> tuple[bytes, set[Path]]:
    source, files = path.read_bytes(), set()
    for module, names in IMPORT.findall(source):
        place = ROOT.joinpath(*module.decode().split("."))
        files |= {place.with_suffix(".py"), *(place / f"{name}.py" for name in re.findall(r"\w+", names.decode()))}
    return source, {file for file in files if file.is_file()}
