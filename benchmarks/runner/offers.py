"""The answers that a method offers as it goes. They wait in a file, and are checked only when its time is over."""

import pickle
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from instances.mines.schedule import Schedule
from instances.plan import Plan
from toolkit import clock
from toolkit.errors import SolverError

MOST_BYTES = 2 << 30


class Offer(NamedTuple):
    seconds: float
    answer: Any


class OutOfTime(BaseException):
    """It ends a method that offers after its deadline. A method's own `except Exception` lets it through."""


class Progress:
    """What a function is given as `progress`. Its time starts when it is made."""

    def __init__(self, path: Path, deadline: float) -> None:
        self.path, self.deadline, self.bytes = path, deadline, 0
        self.last: Any = None
        self.started = clock.now()

    def __call__(self, answer: Any) -> None:
        if (seconds := clock.now() - self.started) > self.deadline:
            raise OutOfTime
        bare = answer.tonnes if isinstance(answer, Plan) else answer.period if isinstance(answer, Schedule) else answer
        if np.array_equal(bare, self.last):
            return
        self.last = np.array(bare)
        with self.path.open("ab") as file:
            self.bytes += file.write(pickle.dumps(Offer(seconds, self.last)))
        if self.bytes > MOST_BYTES:
            raise SolverError(f"its offers take over the limit of {MOST_BYTES >> 30} GB; offer only improvements")


def read_offers(path: Path) -> Iterator[Offer]:
    """The last may be torn, if the worker was stopped as it wrote."""
    with suppress(FileNotFoundError, EOFError, pickle.UnpicklingError), path.open("rb") as file:
        while True:
            yield pickle.load(file)
