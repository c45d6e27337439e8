"""Blocks as the sieve's kernels see them.

Their `price` is (rocks, choices): the cut-offs, +inf where a mode refuses a rock, and 0 for waste.
"""

from typing import NamedTuple

import numpy as np

from matheuristic.simplex.slots import LOWEST_WORTH
from toolkit.arrays import Floats, Integers, frozen
from toolkit.compiling import inlined
from toolkit.prefetch import prefetch


class Ore(NamedTuple):
    mass: Floats
    rock: Integers
    value: Floats

    @property
    def size(self) -> int:
        return len(self.mass)

    def room(self, blocks: int) -> "Ore":
        """Unfilled arrays for so many blocks like these."""
        return Ore(np.empty(blocks), np.empty(blocks, np.int16), np.empty((blocks, self.value.shape[1])))

    def first(self, count: int) -> "Ore":
        return Ore(frozen(self.mass[:count]), frozen(self.rock[:count]), frozen(self.value[:count]))


def joined(*parts: Ore) -> Ore:
    return parts[0] if len(parts) == 1 else Ore._make(frozen(np.concatenate(own)) for own in zip(*parts, strict=True))


@inlined
def best_choice(ore: Ore, block: int, price: Floats) -> tuple[int, float]:
    modes, mass, rock = ore.value.shape[1], ore.mass[block], ore.rock[block]
    choice, best = modes, 0.0
    for mode in range(modes):
        profit = ore.value[block, mode] - mass * price[rock, mode]
        choice = mode if profit > best else choice
        best = profit if profit > best else best
    return (choice, best) if mass > 0 else (modes, 0.0)


@inlined
def fetch_block(ore: Ore, block: int) -> None:
    prefetch(ore.mass, block)
    prefetch(ore.rock, block)
    prefetch(ore.value, block * ore.value.shape[1])
    prefetch(ore.value, (block + 1) * ore.value.shape[1] - 1)


@inlined
def copy_block(ore: Ore, block: int, weight: float, out: Ore, row: int) -> None:
    out.mass[row], out.rock[row] = weight * ore.mass[block], ore.rock[block]
    for mode in range(ore.value.shape[1]):
        out.value[row, mode] = weight * max(ore.value[block, mode], LOWEST_WORTH)
