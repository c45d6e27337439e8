"""Line 8 of Algorithm 1: for each mode and rock, the blocks by falling order ratio, and the earlier block on a tie.

Sorting plain integers is several times faster than an argsort, so each block becomes one: the top bits of its order
ratio, above its position. The few runs that share those top bits are then put in their exact order.
"""

from itertools import pairwise

import numpy as np

from instances.instance import Instance
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, inner, kernel
from toolkit.threads import PIECE, in_threads


@inlined
def order_ratio(value: float, mass: float, rate: float) -> float:
    """OR_bo, money an hour."""
    return value / (mass / rate)


@inlined
def _rank(ratio: float) -> int:
    """An integer that rises as the ratio falls."""
    bits = int(np.float64(0.0 - ratio).view(np.int64))  # the subtraction also turns -0.0 into 0.0
    return bits ^ ((bits >> 63) & 0x7FFFFFFFFFFFFFFF)


@kernel
def _pack(
    mass: Floats, rock: Integers, value: Floats, rate: float, mode: int, mask: int, ends: Integers, keys: Integers
) -> None:
    for block in range(len(mass)):
        if mass[block] > 0:
            keys[ends[rock[block]]] = _rank(order_ratio(value[block, mode], mass[block], rate)) & ~mask | block
            ends[rock[block]] += 1


@inner
def _heapsort(keys: Integers) -> None:
    """In place, as numba's own sort allocates."""
    start, end = len(keys) // 2, len(keys)
    while end > 1:
        if start > 0:
            start -= 1
        else:
            end -= 1
            keys[0], keys[end] = keys[end], keys[0]
        parent, key = start, keys[start]
        while 2 * parent + 1 < end:
            child = 2 * parent + 1
            child += child + 1 < end and keys[child + 1] > keys[child]
            if keys[child] <= key:
                break
            keys[parent], parent = keys[child], child
        keys[parent] = key


@kernel
def _unpack(mass: Floats, value: Floats, rate: float, mode: int, mask: int, keys: Integers) -> None:
    """Turn sorted keys into blocks. A run with the same top bits is keyed again by the bits that were dropped."""
    start = 0
    while start < len(keys):
        stop = start + 1
        while stop < len(keys) and (keys[stop] ^ keys[start]) & ~mask == 0:
            stop += 1
        in_order = True
        for place in range(start, stop if stop > start + 1 else start):
            block = keys[place] & mask
            keys[place] = (_rank(order_ratio(value[block, mode], mass[block], rate)) & mask) * (mask + 1) + block
            in_order &= place == start or keys[place - 1] < keys[place]
        if not in_order:
            _heapsort(keys[start:stop])
        for place in range(start, stop):
            keys[place] &= mask
        start = stop


def sorted_queues(instance: Instance) -> tuple[Integers, Integers]:
    """(modes, blocks) block numbers, and the (rocks + 1,) places where each rock's queue starts in a row of them."""
    mass, value = instance.mass, instance.value
    counts = np.bincount(instance.rock if mass.all() else instance.rock[mass > 0], minlength=instance.rocks)
    starts = np.append(0, counts.cumsum())
    queues = np.empty((instance.modes, starts[-1]), np.int64)
    mask = (1 << instance.blocks.bit_length()) - 1

    def sort_mode(mode: int) -> None:
        rate = float(instance.rate[mode])
        _pack(mass, instance.rock, value, rate, mode, mask, starts[:-1].copy(), queues[mode])
        for rock, (start, stop) in enumerate(pairwise(starts)):
            if instance.blend[mode, rock] > 0:
                queues[mode, start:stop].sort()
                _unpack(mass, value, rate, mode, mask, queues[mode, start:stop])

    if instance.blocks > PIECE:
        in_threads(sort_mode, range(instance.modes), least=1)
    else:
        for mode in range(instance.modes):
            sort_mode(mode)
    return queues, starts
