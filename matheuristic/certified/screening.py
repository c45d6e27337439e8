"""Step 2: passes over the blocks at given prices, which also write their plan."""

from typing import Any, NamedTuple

import numpy as np

from matheuristic.certified import reaches
from matheuristic.certified.lanes import near_a_mode, write_profit, write_whole
from matheuristic.certified.ore import Ore
from matheuristic.certified.sampling import gather
from matheuristic.certified.setting import Problem
from toolkit.arrays import Floats, Integers, record
from toolkit.compiling import inlined, kernel
from toolkit.prefetch import prefetch
from toolkit.threads import in_threads, pieces

TILE = 128  # blocks; their scratch stays in the first-level cache
AHEAD = 2 * TILE  # blocks; they are fetched during the one loop that reads nothing new
TOTAL = record([("mass", "f8"), ("profit", "f8")])


class Tile(NamedTuple):
    """Scratch for one tile of blocks."""

    profit: Floats  # flat (TILE, modes)
    best: Floats
    choice: Integers


class Sifted(NamedTuple):
    problem: Problem  # on the near blocks
    near: Integers  # their positions
    reach: Floats
    sums: Floats  # (rocks, choices + 1, 2) the settled mass and profit of each slot, then those of the near

    @property
    def feed(self) -> Floats:
        """(rocks, modes) settled tonnes."""
        return self.sums[:, :-2, 0]


def sift(problem: Problem, price: Floats, reach: Floats, tonnes: Floats) -> Sifted | None:
    """None if nearly every block is near."""
    ore = problem.blocks
    near, sums = screen(ore, price, reach, tonnes)
    if len(near) > 0.9 * ore.size:
        return None
    blocks, lumps = ore.room(len(near)), ore.room(price.size)
    gather(ore, near, blocks)
    lumps = lumps.first(reaches.make_lumps(sums, price, reach, lumps))
    return Sifted(Problem(blocks.first(len(near)), (*problem.lumps, lumps)), near, reach, sums)


def slot_masses(ore: Ore, price: Floats) -> Floats:
    """(rocks, choices)"""
    return screen(ore, price, reaches.none(price), None)[1][:, :-1, 0]


def screen(ore: Ore, price: Floats, reach: Floats, tonnes: Floats | None) -> tuple[Integers, Floats]:
    """One pass, in threads. Returns `near` and `sums`, as `Sifted` has them."""
    rocks, choices = price.shape
    lanes = (0,) * (choices - 1)

    def screen_piece(piece: slice) -> tuple[Integers, Floats]:
        near, sums = np.empty(piece.stop - piece.start, np.int64), np.zeros((rocks, choices + 1, 2))
        tile = Tile(np.empty(TILE * len(lanes)), np.empty(TILE), np.empty(TILE, np.uint64))
        count = _screen(lanes, ore, piece.start, piece.stop, price, reach, tonnes, near, sums.ravel().view(TOTAL), tile)
        return near[:count].copy(), sums

    near, sums = zip(*in_threads(screen_piece, pieces(ore.size) or [slice(0, 0)]), strict=True)
    return np.concatenate(near), sum(sums[1:], sums[0])


@inlined
def _rock(ore: Ore, block: Any) -> Any:
    return np.uint64(np.uint16(ore.rock[block]))


@kernel
def _screen(
    lanes: tuple[int, ...],
    ore: Ore,
    start: int,
    stop: int,
    price: Floats,
    reach: Floats,
    tonnes: Floats | None,
    near: Integers,
    sums: Any,
    tile: Tile,
) -> int:
    """Give each block whole to its best choice in `tonnes`, list the unsettled in `near`, and return their count.

    Settled mass and profit are added to `sums`, flat (rocks, choices + 1) TOTAL, whose last column takes the
    unsettled. With no `tonnes`, every block counts as settled.
    """
    modes, count = np.uint64(len(lanes)), np.uint64(0)  # unsigned indices need no test for wrapping round
    unsettled, choices, totals = np.uint64(len(lanes) + 1), np.uint64(len(lanes) + 1), np.uint64(len(lanes) + 2)
    # One loop would be a long chain of dependent steps. Short ones overlap, and the second is vectorised over blocks.
    for offset in range(start, stop, TILE):
        first, size = np.uint64(offset), np.uint64(min(TILE, stop - offset))
        for i in range(size):
            block = first + i
            write_profit(lanes, tile.profit, i, ore.value, block, ore.mass[block], price, _rock(ore, block))
        for i in range(size):
            choice, best = modes, 0.0
            for mode in range(len(lanes)):
                profit = tile.profit[i * modes + np.uint64(mode)]
                choice = np.uint64(mode) if profit > best else choice
                best = profit if profit > best else best
            has_mass = ore.mass[first + i] > 0
            tile.choice[i], tile.best[i] = choice if has_mass else modes, best if has_mass else 0.0
        if tonnes is not None:
            for i in range(size):
                block = first + i
                mass, rock, choice, best = ore.mass[block], _rock(ore, block), tile.choice[i], tile.best[i]
                write_whole(lanes, tonnes, block, mass, choice)
                close = near_a_mode(lanes, best, tile.profit, i, mass, reach, rock * choices + choice)
                close |= best < mass * reach[rock, choice, modes]
                tile.choice[i] = max(choice, np.uint64(close & (mass > 0)) * unsettled)
        for i in range(size):
            block, choice = first + i, tile.choice[i]
            ahead = block + np.uint64(AHEAD)
            prefetch(ore.mass, ahead)
            prefetch(ore.value, ahead * modes)
            total = sums[_rock(ore, block) * totals + choice]
            total.mass, total.profit = total.mass + ore.mass[block], total.profit + tile.best[i]
            if tonnes is not None:
                prefetch(tonnes, ahead * modes)
                near[count] = block
                count += np.uint64(choice == unsettled)
    return int(count)


@kernel
def scatter_back(part: Floats, blocks: Integers, tonnes: Floats) -> None:
    for row in range(len(blocks)):
        for mode in range(tonnes.shape[1]):
            tonnes[blocks[row], mode] = part[row, mode]


@kernel
def trim(ore: Ore, quota: Floats, tonnes: Floats) -> float:
    """Keep tonnes in block order until each (mode, rock) quota is spent, and drop the rest. Returns the value kept."""
    kept = 0.0
    for block in range(len(ore.mass)):
        for mode in range(tonnes.shape[1]):
            if tonnes[block, mode] > 0:
                taken = min(tonnes[block, mode], quota[mode, ore.rock[block]])
                quota[mode, ore.rock[block]] -= taken
                tonnes[block, mode] = taken
                kept += ore.value[block, mode] * (taken / ore.mass[block])
    return kept
