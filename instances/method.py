"""A method is a function from an `Instance` to a `Plan`. Here it is named by where it lives, and loaded when called."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import Any

from instances.plan import Plan
from toolkit.errors import InputError
from toolkit.modules import import_users, source_files

Solver = Callable[..., Plan]


HOME = __name__.removesuffix("instances.method")  # "millfeed." once installed, and nothing in a checkout


@dataclass(frozen=True)
class Method:
    name: str
    target: str  # module:function
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    compiled: bool = False  # its first call may spend many seconds in numba
    files: tuple[tuple[str, bytes], ...] = ()  # a user's source, for a machine that cannot see this disk
    is_for_setups: bool = False  # on a plant with none, it is the same as another method
    is_users: bool = False

    # Only a benchmark has the rest.
    command: tuple[str, ...] = ()  # in place of a target, as is the next
    answers: str = ""  # a folder with an answer for each instance
    seeds: int = 1  # runs on each instance
    candidates: tuple[dict[str, Any], ...] = field(default=(), hash=False)  # options, of which tuning will choose one

    @property
    def is_reference(self) -> bool:
        """Whether it is one of our exact methods that hand the model to a general solver."""
        return self.target.startswith("exact.") and not self.is_users

    def load(self) -> Callable[..., Any]:
        """The function, with its options. A user's module may be in the working directory."""
        module, _, function = self.target.partition(":")
        try:
            found = getattr(
                import_users(module, self.files) if self.is_users else import_module(HOME + module), function
            )
        except Exception as error:  # importing runs the user's code, which may raise anything
            raise InputError(f"method {self.name!r} cannot be loaded: {type(error).__name__}: {error}") from None
        if not callable(found):
            raise InputError(f"method {self.name!r} is not a function")
        return partial(found, **self.options) if self.options else found

    def packed(self) -> "Method":
        """The method with its source inside it, if it is a user's."""
        if not (self.is_users and self.target):
            return self
        self.load()
        return replace(self, files=source_files(self.target.partition(":")[0]))


def takes(solver: Solver, option: str) -> bool:
    try:
        parameters = inspect.signature(solver).parameters
    except ValueError:  # some built-in functions have no signature
        return False
    return option in parameters or any(one.kind is one.VAR_KEYWORD for one in parameters.values())


def takes_a_mine(function: Callable[..., Any]) -> bool:
    """Whether its first parameter is called `mine`, or is annotated as a `Mine`."""
    try:
        first = next(iter(inspect.signature(function).parameters.values()))
    except (ValueError, StopIteration):
        return False
    return first.name == "mine" or str(getattr(first.annotation, "__name__", first.annotation)).split(".")[-1] == "Mine"
