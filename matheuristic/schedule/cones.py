"""What lies above and below each of a few units, for the choice of one to branch on."""

from typing import NamedTuple

import numpy as np

from instances.mines.graph import Arcs
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, kernel

CANDIDATES = 64  # that are weighed at once, one to a bit


class Cones(NamedTuple):
    above: Floats  # (candidates,) a sum over each one and all above it
    below: Floats  # another, over each one and all under it
    is_above: Integers  # (units,) a bit for each candidate, as has the next
    is_below: Integers


def weigh_cones(above: Arcs, units: Integers, candidates: Integers, upward: Floats, downward: Floats) -> Cones:
    """Sum `upward` and `downward` over each candidate's cones, among `units` that come after those above them."""
    bits = np.zeros((2, len(upward)), np.uint64)
    bits[:, candidates] = np.uint64(1) << np.arange(len(candidates), dtype=np.uint64)
    cones = Cones(np.zeros(len(candidates)), np.zeros(len(candidates)), *bits)
    _spread(above, units.astype(np.int64), upward, downward, cones)
    return cones


@kernel
def _spread(above: Arcs, units: Integers, upward: Floats, downward: Floats, cones: Cones) -> None:
    for unit in units[::-1]:
        for other in above.head[above.first[unit] : above.first[unit + 1]]:
            cones.is_above[other] |= cones.is_above[unit]
        _add(upward[unit], cones.is_above[unit], cones.above)
    for unit in units:
        for other in above.head[above.first[unit] : above.first[unit + 1]]:
            cones.is_below[unit] |= cones.is_below[other]
        _add(downward[unit], cones.is_below[unit], cones.below)


@inlined
def _add(amount: float, bits: int, total: Floats) -> None:
    for candidate in range(len(total) if amount and bits else 0):
        total[candidate] += amount * ((bits >> np.uint64(candidate)) & np.uint64(1))
