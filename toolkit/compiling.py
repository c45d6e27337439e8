"""How kernels are compiled. Importing this module loads numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from toolkit.cache import KernelCache
from toolkit.errors import log
from toolkit.linking import InnerCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

IS_COMPILED = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]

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


class _Notice(event.Listener):
    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and isinstance(getattr(started.data["dispatcher"], "_cache", None), KernelCache):
            self.given = True
            log.info("Compiling for this machine. This can take a minute or two; later runs use the cache.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
