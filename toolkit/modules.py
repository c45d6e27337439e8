"""A user's own Python module: found in the working directory, or carried to another machine."""

import importlib
import sys
import tempfile
import threading
from pathlib import Path
from types import ModuleType

Files = tuple[tuple[str, bytes], ...]  # by relative path, with forward slashes

_unpacked: dict[Files, tempfile.TemporaryDirectory[str]] = {}  # at most one
_unpacking = threading.Lock()


def import_users(module: str, files: Files = ()) -> ModuleType:
    with _unpacking:
        if files and files not in _unpacked:
            _unpack(files)
        elif not files and str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))
        return importlib.import_module(module)


def _unpack(files: Files) -> None:
    """A cluster's worker outlives a command, so modules that it got from an earlier one are forgotten."""
    if _unpacked:
        old = _unpacked.popitem()[1]
        sys.path.remove(old.name)
        for name, module in list(sys.modules.items()):
            if _file(module).startswith(old.name):
                del sys.modules[name]
        old.cleanup()
    folder = _unpacked[files] = tempfile.TemporaryDirectory(prefix="millfeed-", ignore_cleanup_errors=True)
    write_files(Path(folder.name), files)
    sys.path.insert(0, folder.name)


def write_files(folder: Path, files: Files) -> None:
    for name, content in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _file(module: object) -> str:
    return str(getattr(module, "__dict__", {}).get("__file__") or "")


def source_files(module: str) -> Files:
    """The Python files of an imported module or its package, and what has been imported from the same folder."""
    top = sys.modules[module.partition(".")[0]]
    places = [Path(place) for place in getattr(top, "__path__", None) or [_file(top)] if place]
    if not places:  # built into the interpreter
        return ()
    root = places[0].parent
    files = {path for place in places for path in ([place] if place.is_file() else place.rglob("*.py"))}
    if root.name != "site-packages":
        loaded = (Path(file) for other in list(sys.modules.values()) if (file := _file(other)).endswith(".py"))
        files |= {path for path in loaded if path.parent == root}
    return tuple((path.relative_to(root).as_posix(), path.read_bytes()) for path in sorted(files))
