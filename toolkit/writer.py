"""The one writer of a command's outputs. It replaces only what millfeed wrote as the same kind of output."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from toolkit.doubts import silently
from toolkit.errors import InputError
from toolkit.output import remove, replacing, try_writing
from toolkit.pages.document import page_title

Staged = Callable[[Path], Path]  # from an output's path to the temporary one at which it is to be written


class Kind(NamedTuple):
    """A kind of output, as any release wrote it."""

    name: str
    recognises: Callable[[Path], bool]  # it may raise anything, as it is shown any file

    def has(self, path: Path) -> bool:
        try:
            with silently():
                return path.is_file() and self.recognises(path)
        except Exception:
            return False


class Writer:
    """`claim` each output before any time is spent, and write them inside `together`."""

    def __init__(self, inputs: Iterable[Path | None] = (), force: bool = False) -> None:
        """No input is ever replaced. With `force`, any other file is."""
        self.inputs, self.force = [path for path in inputs if path], force
        self.kinds: dict[Path, Kind] = {}

    def claim(self, path: Path, kind: Kind) -> None:
        self.refuse_inputs([path])
        if path in self.kinds or (path.is_symlink() and any(is_same_file(path, other) for other in self.kinds)):
            raise InputError(f"{path}: this would overwrite another output of this command; choose another name")
        try_writing(path)
        self._refuse_foreign(path, kind)
        self.kinds[path] = kind

    def refuse_inputs(self, paths: Iterable[Path]) -> None:
        """Of files that would be replaced or removed."""
        for path in paths:
            if any(is_same_file(path, own) for own in self.inputs):
                raise InputError(f"{path}: this would overwrite an input of this command; choose another name")

    def _refuse_foreign(self, path: Path, kind: Kind) -> None:
        if path.is_file() and not (self.force or kind.has(path)):
            raise InputError(
                f"{path}: it would be overwritten, and it is not {kind.name} as millfeed writes one; "
                "choose another name, or give --force"
            )

    @contextmanager
    def together(self, earlier: Iterable[Path] = ()) -> Iterator[Staged]:
        """No file takes its place until the block has written all. The rest of an `earlier` set is then removed."""
        left_over = list(earlier)
        self.refuse_inputs(left_over)
        written = set()

        def staged(path: Path) -> Path:
            self._refuse_foreign(path, self.kinds[path])  # it may have appeared since it was claimed
            written.add(path)
            return pending.enter_context(replacing(path))

        with ExitStack() as pending:
            yield staged
        for path in set(left_over) - written:
            remove(path)

    def write_text(self, path: Path, text: str) -> None:
        with self.together() as staged:
            staged(path).write_text(text, encoding="utf-8", newline="\n")


def is_same_file(path: Path, other: Path) -> bool:
    """Under any name, and also before it exists."""
    return path.samefile(other) if path.exists() and other.exists() else path.resolve() == other.resolve()


def head(path: Path, size: int = 4096) -> str:
    """Return the start of a file as text, with plain line ends."""
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        return stream.read(size)


def page_kind(name: str, *titles: str) -> Kind:
    """A page is known by how its title begins, in this release or an earlier one."""
    return Kind(name, lambda path: (page_title(head(path)) or "").startswith(titles))
