"""The types of plain arrays, and what kernels need of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]


class LazyNames(Sequence[str]):
    """Names that their maker has checked, and that become Python strings only when read."""


def frozen(array: Any) -> Any:
    """numba compiles again for a writeable array, so kernels are given their input read-only."""
    array.setflags(write=False)
    return array
