"""The types of plain arrays, and what kernels need of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from toolkit.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


class LazyNames(Sequence[str]):
    """Names that their maker has checked, and that become Python strings only when read."""


def frozen(array: Any) -> Any:
    """numba compiles again for a writeable array, so kernels are given their input read-only."""
    array.setflags(write=False)
    return array


def record(fields: list[tuple[str, str]], align: bool = False) -> np.dtype[Any]:
    """The type of an array whose items' fields are attributes: in a kernel, and also with NUMBA_DISABLE_JIT=1."""
    return np.dtype((np.record, np.dtype(fields, align=align)))


def whole_numbers(name: str, given: ArrayLike, least: int, beyond: int) -> Integers:
    """A new array of whole numbers from `least` up to, but not, `beyond`."""
    try:
        array = np.array(given, ndmin=1)
    except ValueError:
        raise InputError(f"{name} must be a flat list of whole numbers") from None
    kind = array.dtype.kind
    if array.ndim != 1 or kind not in "iuf" or (kind == "f" and (array != np.floor(array)).any()):
        raise InputError(f"{name} must be a flat list of whole numbers")
    if len(array) and not (least <= array.min() and array.max() < beyond):
        wrong = array[(array < least) | (array >= beyond)][0]
        raise InputError(f"{name} must be from {least} to {beyond - 1}, not {wrong}")
    return array.astype(np.int64, copy=False)


def positions(name: str, given: ArrayLike, count: int) -> Integers:
    """Positions among so many, from positions or from a mask. Negative ones count from the end."""
    array = np.asarray(given)
    if array.dtype == bool:
        if array.shape != (count,):
            raise InputError(f"{name}: a mask needs {count:,} entries, but its shape is {array.shape}")
        return np.flatnonzero(array)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"{name} must be a flat list of whole positions or a mask, not of {array.dtype}")
    return array if array.size else np.zeros(0, np.intp)


def each(name: str, given: Any, count: int, what: str, least: float = 0.0, most: float = np.inf) -> Floats:
    """A read-only array of so many numbers, from as many or from one. `what` each is for goes in the messages."""
    try:
        array = np.array(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, or one for each {what}") from None
    if array.shape not in ((), (count,)):
        raise InputError(f"{name} must be a number, or one for each of the {count:,} {what}s, not {array.size:,}")
    if np.ma.is_masked(given) or not ((least <= array) & (array <= most)).all():
        rule = " and ".join(["finite"] * (most < np.inf) + ["0 or more"] * (least == 0))
        raise InputError(f"{name} must be {rule}")
    return frozen(np.broadcast_to(array, count).copy())
