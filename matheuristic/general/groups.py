"""The passes over the blocks: their choices at given prices, their groups, and their plan."""

from typing import NamedTuple

import numpy as np

from instances.instance import Instance
from toolkit.arrays import Floats, Integers
from toolkit.compiling import kernel
from toolkit.threads import in_threads, pieces

BANDS = 5  # of margin, each a quarter as wide as the last; blocks beyond the first are far from changing their choice
FIRST_ROOM = 1 << 10  # groups
CHUNKS = 8  # into which a split group is cut, so that in the end only single blocks are split
ALONE = 300  # so many blocks that are nearest to changing their choice are each a group
OWN_KEYS = 1 << 62  # above those of all other groups


class Choices(NamedTuple):
    best: Integers  # (blocks,)
    next_best: Integers
    margin: Floats
    profit: float  # the blocks' part of the bound


class Groups(NamedTuple):
    of: Integers  # (blocks,) -1 for a block of no mass
    rock: Integers  # (groups,)
    sums: Floats  # (groups, 2 + modes + columns) blocks, tonnes, value in each mode, and tonnes times each column

    @property
    def blocks(self) -> Floats:
        return self.sums[:, 0]

    @property
    def mass(self) -> Floats:
        return np.ascontiguousarray(self.sums[:, 1])


def choose(instance: Instance, cutoff: Floats, slope: Floats) -> Choices:
    (best, next_best), margin = np.empty((2, instance.blocks), np.int8), np.empty(instance.blocks)
    by_rock = np.ascontiguousarray(cutoff.T)
    charged = np.argsort(slope == 0, axis=1, kind="stable")[:, : np.count_nonzero(slope, axis=1).max()].astype(
        np.uint64
    )

    def choose_piece(piece: slice) -> float:
        blocks = instance.mass[piece], instance.rock[piece], instance.value[piece], instance.rows.column[piece]
        return _choose(*blocks, best[piece], next_best[piece], margin[piece], by_rock, slope, charged)

    profits = in_threads(choose_piece, pieces(instance.blocks))
    return Choices(best, next_best, margin, sum(profits))


def regroup(
    instance: Instance, old: Groups | None, label: Integers, cut: Floats, choices: Choices, near: float, floor: Floats
) -> Groups:
    """Groups of one rock, one `label` of their old groups, and one choice.

    Blocks with a margin below `near` also share a next choice and a band, and the nearest are each alone. An old group
    is also cut into `cut` chunks a block. Values a tonne are raised to the (rocks, modes) `floor`.
    """
    nearest = choices.margin[choices.margin < near]
    alone = float(np.partition(nearest, ALONE)[ALONE]) if len(nearest) > ALONE else near
    room, before = FIRST_ROOM, np.zeros(instance.blocks, np.int32) if old is None else old.of
    while True:
        keys, of = np.full((4 * room, 2), -1, np.int64), np.empty(instance.blocks, np.int32)
        found = Groups(
            of, np.empty(room, np.int16), np.zeros((room, 2 + instance.modes + instance.rows.column.shape[1]))
        )
        blocks = instance.mass, instance.rock, instance.value, instance.rows.column
        count = _regroup(*blocks, before, label, cut, np.zeros(len(cut)), choices, near, alone, floor, keys, found)
        if count >= 0:
            return Groups(of, found.rock[:count], found.sums[:count])
        room *= 4


def plan_of(instance: Instance, groups: Groups, tonnes: Floats) -> Floats:
    """Each block shared out as its group is."""
    share = np.vstack([tonnes[:, :-1] / groups.mass[:, None], np.zeros(instance.modes)]).clip(0, 1)
    plan = share.take(groups.of, axis=0)
    plan *= instance.mass[:, None]
    return plan


@kernel
def _choose(
    mass: Floats,
    rock: Integers,
    value: Floats,
    column: Floats,
    best: Integers,
    next_best: Integers,
    margin: Floats,
    cutoff: Floats,
    slope: Floats,
    charged: Integers,
) -> float:
    """Each mode's row of `charged` has every column in which its slope is not 0."""
    modes, total = value.shape[1], 0.0
    for block in range(len(mass)):
        first, second, top, runner = modes, modes, 0.0, -np.inf
        for mode in range(modes):
            charge = cutoff[rock[block], mode]
            for place in range(charged.shape[1]):
                term = charged[mode, place]
                charge += slope[mode, term] * column[block, term]
            profit = value[block, mode] - mass[block] * charge
            second = first if profit > top else mode if profit > runner else second
            first, runner, top = mode if profit > top else first, max(runner, min(profit, top)), max(top, profit)
        best[block], next_best[block], margin[block] = first, second, (top - runner) / mass[block]
        total += top if mass[block] > 0 else 0.0
    return total


@kernel
def _regroup(
    mass: Floats,
    rock: Integers,
    value: Floats,
    column: Floats,
    before: Integers,
    label: Integers,
    cut: Floats,
    passed: Floats,
    choices: Choices,
    near: float,
    alone: float,
    floor: Floats,
    keys: Integers,
    out: Groups,
) -> int:
    """The number of groups, or -1 if there is no room for them. `keys` is a hash table of key and group."""
    modes, count, mask = value.shape[1], 0, len(keys) - 1
    for block in range(len(mass)):
        out.of[block] = -1
        if mass[block] == 0:
            continue
        old, band, limit = before[block], 0, near
        for _ in range(BANDS):
            band, limit = band + (choices.margin[block] < limit), limit / 4
        key = (label[old] * CHUNKS + int(passed[old])) * 1024 + rock[block]
        key = ((key * 128 + choices.best[block]) * 128 + (choices.next_best[block] if band else 0)) * 8 + band
        key = OWN_KEYS + block if choices.margin[block] < alone else key
        passed[old] += cut[old]
        place = np.int64(np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(34)) & mask
        while keys[place, 0] != key:
            if keys[place, 0] >= 0:
                place = (place + 1) & mask
            elif count == len(out.rock):
                return -1
            else:
                keys[place, 0], keys[place, 1], out.rock[count], count = key, count, rock[block], count + 1
        out.of[block] = group = keys[place, 1]
        out.sums[group, 0] += 1
        out.sums[group, 1] += mass[block]
        for mode in range(modes):
            out.sums[group, 2 + mode] += max(value[block, mode], floor[rock[block], mode] * mass[block])
        for term in range(column.shape[1]):
            out.sums[group, 2 + modes + term] += mass[block] * column[block, term]
    return count
