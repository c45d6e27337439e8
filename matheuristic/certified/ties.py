"""Blocks that are alike tonne for tonne, such as a rock's barren waste, go on as one lump for each kind.

The sieve cannot settle blocks that tie at a cut-off, and in a real model they can be most of it. A sample finds the
common kinds, one pass parts their blocks from the rest, and a last pass lays each lump's tonnes over its blocks.
"""

from typing import NamedTuple

import numpy as np

from matheuristic.certified.ore import Ore, copy_block, joined
from matheuristic.simplex.slots import scatter
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, kernel
from toolkit.threads import in_threads, pieces

LEAST_BLOCKS = 4000  # with fewer, the simplex method takes the ties as fast
SAMPLED, OFTEN = 1024, 4  # a kind is common if so many sampled blocks show it so often
LEAST_SHARE = 0.2  # of the blocks, that the common kinds must have between them to repay two passes
TABLE = 4 * SAMPLED  # places in the hash table; a power of two
ALIKE = 1e-13  # values a tonne that differ by less, relatively, differ only by the rounding of value = mass * worth
OTHER = -1


class Kinds(NamedTuple):
    table: Integers  # (TABLE,) the kind at each place, or OTHER
    rock: Integers
    worth: Floats  # (kinds, modes) money a tonne


class Parted(NamedTuple):
    others: Ore
    lumps: Ore  # one for each kind
    kind: Integers  # (blocks,) or OTHER
    mass_before: Floats  # (pieces, kinds) in the pieces before each
    others_before: Integers  # (pieces,)


def part(ore: Ore) -> Parted | None:
    """None if few blocks are alike."""
    if ore.size < LEAST_BLOCKS:
        return None
    table, seen = np.full(TABLE, OTHER, np.int16), np.zeros(SAMPLED, np.int64)
    kinds = Kinds(table, np.empty(SAMPLED, np.int16), np.empty((SAMPLED, ore.value.shape[1])))
    count = _find_kinds(ore, kinds, seen)
    if seen[:count].sum() < LEAST_SHARE * SAMPLED:
        return None
    kind = np.empty(ore.size, np.int16)

    def part_piece(piece: slice) -> tuple[Ore, Floats]:
        others, mass = ore.room(piece.stop - piece.start), np.zeros(count)
        return others.first(_part(ore, piece.start, piece.stop, kinds, kind, mass, others)), mass

    others, masses = zip(*in_threads(part_piece, pieces(ore.size)), strict=True)
    sums, sizes = np.cumsum([np.zeros(count), *masses], axis=0), np.cumsum([0, *(one.size for one in others)])
    lumps = Ore(sums[-1], kinds.rock[:count], sums[-1][:, None] * kinds.worth[:count]).first(count)
    return Parted(joined(*others), lumps, kind, sums[:-1], sizes[:-1])


def spread(ore: Ore, parted: Parted, others: Floats, lumps: Floats) -> Floats:
    """The plan of all the blocks, from those of the two parts."""
    tonnes, edges = np.empty(ore.value.shape), np.maximum(lumps, 0.0).cumsum(axis=1)
    edges[edges >= parted.lumps.mass[:, None] * (1 - ALIKE)] = np.inf  # rounding must not split a lump's last block

    def spread_piece(item: tuple[int, slice]) -> None:
        number, piece = item
        passed, own = parted.mass_before[number].copy(), others[parted.others_before[number] :]
        _spread(ore.mass[piece], parted.kind[piece], own, edges, passed, tonnes[piece])

    in_threads(spread_piece, list(enumerate(pieces(ore.size))))
    return tonnes


@inlined
def _hash(rock: int, first: float, last: float) -> int:
    """From the worth in the first and last modes, cut to fewer digits than rounding can touch."""
    bits = np.uint64(np.float32(first).view(np.uint32)) << np.uint64(32) | np.uint64(np.float32(last).view(np.uint32))
    return int(np.int64(((bits + np.uint64(rock)) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(40))) & (TABLE - 1)


@inlined
def _look_up(ore: Ore, block: int, kinds: Kinds) -> tuple[int, int]:
    """The block's kind, or OTHER, and its place in the table."""
    mass, modes = ore.mass[block], ore.value.shape[1]
    place = _hash(ore.rock[block], ore.value[block, 0] / mass, ore.value[block, modes - 1] / mass)
    while kinds.table[place] != OTHER:
        kind = kinds.table[place]
        alike = kinds.rock[kind] == ore.rock[block]
        for mode in range(modes):
            value = ore.value[block, mode]
            alike &= abs(value - mass * kinds.worth[kind, mode]) <= ALIKE * abs(value)
        if alike:
            return kind, place
        place = (place + 1) & (TABLE - 1)
    return OTHER, place


@kernel
def _find_kinds(ore: Ore, kinds: Kinds, seen: Integers) -> int:
    """Fill `kinds` with the common ones, and `seen` with how often each was sampled. Returns their number."""
    count, modes = 0, ore.value.shape[1]
    for row in range(SAMPLED):
        block = int((row + scatter(row)) * (len(ore.mass) / SAMPLED))
        if ore.mass[block] > 0:
            kind, place = _look_up(ore, block, kinds)
            if kind == OTHER:
                kind, kinds.table[place], kinds.rock[count], count = count, count, ore.rock[block], count + 1
                for mode in range(modes):
                    kinds.worth[kind, mode] = ore.value[block, mode] / ore.mass[block]
            seen[kind] += 1
    kinds.table[:] = OTHER
    common = 0
    for kind in range(count):
        if seen[kind] >= OFTEN:
            kinds.rock[common], seen[common] = kinds.rock[kind], seen[kind]
            for mode in range(modes):
                kinds.worth[common, mode] = kinds.worth[kind, mode]
            place = _hash(kinds.rock[common], kinds.worth[common, 0], kinds.worth[common, modes - 1])
            while kinds.table[place] != OTHER:
                place = (place + 1) & (TABLE - 1)
            kinds.table[place], common = common, common + 1
    return common


@kernel
def _part(ore: Ore, start: int, stop: int, kinds: Kinds, kind: Integers, mass: Floats, others: Ore) -> int:
    count = 0
    for block in range(start, stop):
        kind[block] = own = _look_up(ore, block, kinds)[0]
        if own == OTHER:
            copy_block(ore, block, 1.0, others, count)
            count += 1
        else:
            mass[own] += ore.mass[block]
    return count


@kernel
def _spread(mass: Floats, kind: Integers, others: Floats, edges: Floats, passed: Floats, tonnes: Floats) -> None:
    """A kind's blocks lie end to end, and `edges` mark where each mode's part ends. A block on an edge is split."""
    modes, count = tonnes.shape[1], 0
    for block in range(len(mass)):
        own = kind[block]
        if own == OTHER:
            for mode in range(modes):
                tonnes[block, mode] = others[count, mode]
            count += 1
        else:
            start, given = passed[own], 0.0
            for mode in range(modes):
                so_far = min(max(edges[own, mode] - start, 0.0), mass[block])
                tonnes[block, mode], given = so_far - given, so_far
            passed[own] = start + mass[block]
