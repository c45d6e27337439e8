"""How kernels are compiled. Importing this module loads numba."""

from collections.abc import Callable
from time import perf_counter
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from toolkit import clock
from toolkit.cache import KernelCache
from toolkit.errors import log
from toolkit.linking import InnerCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

IS_COMPILED = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]

BETWEEN_LINES = 5.0  # seconds of compiling

# Most kernels allocate nothing, so numba's reference counting is off (`_nrt`): it would cost more than a pivot does.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": InnerCompiler}


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_INNER)(function))


def inlined(function: Function) -> Function:
    """As `inner`, for the few functions whose call would cost as much as their work."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def spliced(function: Function) -> Function:
    """As `inlined`, for a function that returns a view of an array: without reference counts, no call can."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def vectorised(function: Function) -> Function:
    """As `inner`, and sums may be reordered to use vector instructions."""
    return cast(Function, numba.njit(fastmath={"reassoc"}, **_INNER)(function))


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    compiled = numba.njit(**_OPTIONS | options)(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def allocating(function: Function) -> Function:
    """As `kernel`, for a function that makes arrays. Only Python, or another like it, may call it."""
    return kernel(function, _nrt=True)


class _Progress(event.Listener):
    """It stops the clock while numba compiles, and says so every few seconds."""

    def __init__(self) -> None:
        self.began: float | None = None
        self.due = 0.0

    def on_start(self, started: Any) -> None:
        clock.pause()
        if self.began is not None or isinstance(getattr(started.data["dispatcher"], "_cache", None), KernelCache):
            self.show()

    def on_end(self, ended: Any) -> None:
        clock.resume()

    def show(self) -> None:
        compiling = perf_counter() - clock.now()  # seconds so far
        if self.began is None:
            self.began, self.due = compiling, compiling + BETWEEN_LINES
            log.info("Compiling for this machine. This can take half a minute; later runs use the cache.")
        elif compiling >= self.due:
            self.due = compiling + BETWEEN_LINES
            log.info(f"Still compiling, after {compiling - self.began:.0f} s")


PROGRESS = _Progress()
event.register("numba:compile", PROGRESS)
