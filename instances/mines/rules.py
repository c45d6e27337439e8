"""The arguments of a `Mine` that are rules of digging, checked."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from instances.instance import MAX_NUMBER
from instances.mines.grid import MAX_CELLS
from toolkit.arrays import Floats, Integers, each, frozen, whole_numbers
from toolkit.errors import InputError
from toolkit.names import suggestion

SLACK = 1e-9  # relative; a capacity that is met but for rounding is met
NO_RULE = -1
MAX_WIDTH = 40  # cells; the search's work for each move grows with its square
MAX_LIMITS = 64


class Resource(NamedTuple):
    """Something of which digging a block takes an amount, and each period has only so much."""

    name: str | None  # of a limit; None for the mining capacity
    amount: Floats  # (blocks,)
    most: Floats  # (periods,)

    @property
    def title(self) -> str:
        return "the capacity" if self.name is None else f"the limit {self.name!r}"

    @property
    def so_far(self) -> Floats:
        """(periods,) by the end of each, and a little more, so that rounding never rules a schedule out."""
        return self.most.cumsum() * (1 + 2 * SLACK)


def as_cells(given: Any, blocks: int) -> Integers | None:
    if given is None:
        return None
    if np.shape(given) != (blocks, 3):
        raise InputError(f"cell must have three whole numbers for each of the {blocks:,} blocks")
    cell = whole_numbers("cell", np.ravel(given), -(2**30), 2**30).reshape(-1, 3)
    if blocks and np.prod(np.ptp(cell, axis=0) + 1.0) > MAX_CELLS:
        raise InputError(f"cell: the grid has over {MAX_CELLS:,} cells; they are counted, and not measured")
    return frozen(cell)


def as_width(given: Any) -> tuple[int, int] | None:
    if given is None:
        return None
    sides = whole_numbers("width", given, 1, MAX_WIDTH + 1).tolist()
    if len(sides) not in (1, 2):
        raise InputError("width must be a number of cells, or one for each of x and y")
    return sides[0], sides[-1]


def as_count(name: str, given: Any, least: int) -> int:
    if np.ndim(given):
        raise InputError(f"{name} must be one whole number")
    return int(whole_numbers(name, given, least, 2**30)[0])


def as_window(name: str, given: Any, blocks: int) -> Integers | None:
    if given is None:
        return None
    periods = whole_numbers(name, given, NO_RULE, 2**31)
    if len(periods) != blocks:
        raise InputError(f"{name} must have a period, or -1, for each of the {blocks:,} blocks")
    return frozen(periods)


def as_limits(given: Any, blocks: int, periods: int) -> dict[str, tuple[Floats, Floats]]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or len(given) > MAX_LIMITS:
        raise InputError(f"limits must be a dict of at most {MAX_LIMITS} names, each with (amounts, max)")
    limits = {}
    for name, pair in given.items():
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"limit {name!r} must be a pair: (amounts, max)")
        amount = each(f"limit {name!r}: amounts", pair[0], blocks, "block", 0, MAX_NUMBER)
        limits[str(name)] = amount, each(f"limit {name!r}: max", pair[1], periods, "period")
    return limits


def as_minimums(given: Any, limits: list[str], periods: int) -> dict[str, Floats]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError("limit_min must be a dict of the names of limits, each with its min")
    for name in given:
        if name not in limits:
            raise InputError(f"limit_min: the mine has no limit {name!r}; {suggestion(str(name), limits)}")
    return {
        name: each(f"limit_min[{name!r}]", least, periods, "period", 0, MAX_NUMBER) for name, least in given.items()
    }
