"""Metals whose price changes from period to period. The scenarios' values are at the first period's price."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from instances.instance import MAX_NUMBER
from toolkit.arrays import Floats, each, frozen
from toolkit.errors import InputError

MOST_AMOUNT = MAX_NUMBER**0.5  # and the highest price: their product is then a value like any other


class Metal(NamedTuple):
    recovered: Floats  # (blocks, modes) or (scenarios, blocks, modes), from the whole block
    price: Floats  # (periods,)

    def recovered_in(self, scenario: int) -> Floats:
        """(blocks, modes)"""
        return self.recovered if self.recovered.ndim == 2 else self.recovered[scenario]

    @property
    def rise(self) -> Floats:
        """(periods,) over the first period's price."""
        return self.price - self.price[0]


def as_metals(given: Any, shape: tuple[int, int, int], periods: int) -> dict[str, Metal]:
    """`shape` is (scenarios, blocks, modes)."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError("prices must be a dict of names, each with (recovered, price)")
    return {str(name): _as_metal(f"prices[{name!r}]", pair, shape, periods) for name, pair in given.items()}


def _as_metal(name: str, pair: Any, shape: tuple[int, int, int], periods: int) -> Metal:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"{name} must be a pair: (recovered, price)")
    try:
        recovered = np.array(pair[0], float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: recovered must be an array of numbers") from None
    if recovered.shape not in (shape, shape[1:]):
        shapes = f"{shape[1:]} for the blocks and modes, or {shape} for the scenarios too"
        raise InputError(f"{name}: recovered has shape {recovered.shape}; it must be {shapes}")
    if np.ma.is_masked(pair[0]) or not (np.abs(recovered) <= MOST_AMOUNT).all():
        raise InputError(f"{name}: recovered must hold finite numbers")
    return Metal(frozen(recovered), each(f"{name}: price", pair[1], periods, "period", -MOST_AMOUNT, MOST_AMOUNT))
