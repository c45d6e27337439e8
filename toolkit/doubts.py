"""What a reader notices is a doubt or a note, and nothing is only logged.

doubt  the files can be read in two ways that give different results, and the literal way is unlikely to be meant
note   the reading is certain, and the user should know what follows from it

Readers call `doubt` and `note` from any depth. `noticing` gathers both, so that one run lists all its doubts.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from toolkit.errors import InputError, log
from toolkit.names import column_key, counted
from toolkit.pages.document import printable
from toolkit.settings import as_toml

CONFIRMED = "confirmed"  # the key that lists the doubts whose literal reading is meant
WHERE_LINES_GO = (
    "In the plant file, a line table.key = value goes under [table] as key = value. Any other goes at the top, and "
    f"there is one list of all that is {CONFIRMED}. --set takes each line as it is."
)

Source = TypeVar("Source")
Result = TypeVar("Result")


class Doubt(NamedTuple):
    cause: str  # with its file and place
    likely: str  # the other reading, and the line to write for it
    literal: str  # likewise for the literal reading
    name: str = ""  # that confirms the literal reading, where no key does


class DoubtError(InputError):
    """Its message has several lines, and the user's text in them is printable."""

    doubts: tuple[Doubt, ...] = ()


@dataclass
class Noticed:
    """Each doubt and each note is kept once, however often it is raised."""

    is_silent: bool = False
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    confirmed: list[str] = field(default_factory=list)
    matched: set[str] = field(default_factory=set)  # the keys of the confirmed names that some doubt has had


_current: ContextVar[Noticed | None] = ContextVar("noticed", default=None)


def setting(key: str, value: object) -> str:
    """Return a line that a plant file or --set can take."""
    return f"{key} = {as_toml(value)}"


def note(text: str) -> None:
    """It is logged too, as that is how a caller in Python hears of it."""
    noticed = _current.get() or Noticed()
    if text not in noticed.notes:
        noticed.notes.append(text)
        if not noticed.is_silent:
            log.warning(text)


def doubt(cause: str, likely: str, literal: str, name: str = "") -> bool:
    """Return whether it is confirmed. Either way, the caller goes on with the literal reading.

    With a `name`, the line that confirms it is added to `literal`.
    """
    with noticing() as noticed:
        if name and column_key(name) in map(column_key, noticed.confirmed):
            noticed.matched.add(column_key(name))
            return True
        if name:
            literal = f"{literal}: {setting(CONFIRMED, [*noticed.confirmed, name])}"
        if all(cause != other.cause for other in noticed.doubts):
            noticed.doubts.append(Doubt(cause, likely, literal, name))
    return False


@contextmanager
def noticing(confirmed: Iterable[str] = ()) -> Iterator[Noticed]:
    """Gather the block's doubts and notes, and raise the doubts as it ends. Inside another, it only adds to that."""
    outer = _current.get()
    noticed = outer or Noticed()
    noticed.confirmed += [name for name in dict.fromkeys(confirmed) if name not in noticed.confirmed]
    if outer:
        yield noticed
        return
    with _gathering_into(noticed):
        try:
            yield noticed
        except InputError as error:
            if not noticed.doubts:
                raise
            raise _error(noticed.doubts, also=str(error)) from None
        for name in noticed.confirmed:
            if column_key(name) not in noticed.matched:
                note(f"{CONFIRMED} has {name!r}, which matches no doubt of this run")
    if noticed.doubts:
        raise _error(noticed.doubts)


@contextmanager
def silently() -> Iterator[Noticed]:
    """For a trial reading. What the block notices is neither raised, nor logged, nor passed on."""
    with _gathering_into(noticed := Noticed(is_silent=True)):
        yield noticed


@contextmanager
def _gathering_into(noticed: Noticed) -> Iterator[None]:
    token = _current.set(noticed)
    try:
        yield
    finally:
        _current.reset(token)


def read_each(read: Callable[[Source], Result], sources: Iterable[Source]) -> list[Result]:
    """`read` opens a `noticing` of its own for each source. The doubts of all are raised together."""
    results = []
    doubts: list[Doubt] = []
    for source in sources:
        try:
            results.append(read(source))
        except DoubtError as error:
            doubts += error.doubts
    if doubts:
        raise _error(doubts)
    return results


def _error(doubts: Iterable[Doubt], also: str = "") -> DoubtError:
    """`also` is an error that ended the reading. A doubt may be its cause."""
    doubts = tuple(dict.fromkeys(doubts))
    lines = [also] if also else []
    lines.append(f"{counted(len(doubts), 'doubt')} must be settled before anything is solved.")
    for one in doubts:
        lines += ["", one.cause, f"  {one.likely}", f"  {one.literal}"]
    error = DoubtError("\n".join(map(printable, [*lines, "", WHERE_LINES_GO])))
    error.doubts = doubts
    return error
