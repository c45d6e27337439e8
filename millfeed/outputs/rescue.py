"""What keeps the result of a long search from being lost: to a write that fails, or to a worse run after it."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from toolkit.errors import InputError
from toolkit.output import replacing

Save = Callable[[Path], None]


def write_in_turn(
    noun: str, save: Save | None, write_result: Callable[[], None], write_views: Callable[[], None], has_a_file: bool
) -> None:
    """Write a result, if it `has_a_file`, and then its views. Until it is in a file, a failure has it rescued."""
    with rescuing(noun, save if has_a_file else None):
        write_result()
    with rescuing(noun, None if has_a_file else save):
        write_views()


@contextmanager
def rescuing(noun: str, save: Save | None) -> Iterator[None]:
    """If a write in the block fails, `save` the result in a new folder, and add to the error where that is."""
    try:
        yield
    except InputError as error:
        if save is None:
            raise
        raise InputError(f"{error}. {_saved_elsewhere(noun, save)}") from None


def _saved_elsewhere(noun: str, save: Save) -> str:
    for parent in (None, "."):  # None is the system's temporary folder
        with suppress(OSError):
            folder = Path(tempfile.mkdtemp(prefix="millfeed-", dir=parent)).resolve()
            try:
                save(folder / f"{noun}.csv")
                return f"The {noun} is saved as {folder / f'{noun}.csv'}"
            except InputError:
                shutil.rmtree(folder)
    return f"The {noun} could not be saved elsewhere either"


def keep_earlier(path: Path, companion: Callable[[Path], Path]) -> Path:
    """Copy a file that is about to be replaced, with any file that goes beside it. Return the copy's path."""
    stem, dot, ending = path.name.partition(".")
    names = (path.with_name(f"{stem}-earlier{f'-{number}' if number > 1 else ''}{dot}{ending}") for number in count(1))
    kept = next(name for name in names if not (name.exists() or companion(name).exists()))
    for source, target in ((path, kept), (companion(path), companion(kept))):
        if source.exists():
            with replacing(target) as temporary:
                shutil.copyfile(source, temporary)
    return kept
