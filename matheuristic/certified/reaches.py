"""How far the cut-offs may move before a settled block would change its choice.

`reach[rock, choice, other]` is how much a tonne a block must stand to lose, on leaving its best choice for the other,
to be settled. It is negative where there is no such move.
"""

import math

import numpy as np

from matheuristic.certified.ore import Ore, best_choice
from matheuristic.certified.setting import Estimate, Setting
from toolkit.arrays import Floats
from toolkit.compiling import inner, kernel

BINS_AN_OCTAVE, BINS = 4, 144  # losses are binned from 2**-27 to 2**9 times a typical value a tonne
LOWEST_LOSS = 2.0**-27  # well above the lift that breaks ties, so that tied blocks are never settled
BETWEEN_MODES = 2.0  # feed shifts between two running modes by several times the error in any one rock
ENOUGH = 600  # sampled blocks for each slot, to measure a reach


def measure(setting: Setting, start: Estimate, width: float) -> Floats:
    assert start.sample is not None
    reach, before = none(start.price), setting.prices(np.inf) if start.before is None else start.before
    _measure(start.sample, before, start.price, setting.scale, width, np.zeros((*reach.shape, BINS)), reach)
    return reach


def none(price: Floats) -> Floats:
    """The reaches at which every block is settled."""
    return np.full((*price.shape, price.shape[1]), -1.0)


@kernel
def _measure(
    sample: Ore, before: Floats, price: Floats, scale: float, width: float, bins: Floats, reach: Floats
) -> None:
    """Set each reach to take in `width` standard errors of the sample's estimate of a rock's mass.

    Only blocks that changed choice since the prices `before` add to that error. `bins` is zeroed scratch,
    (rocks, choices, choices, BINS).
    """
    waste, unit = price.shape[1] - 1, scale * LOWEST_LOSS
    stride = 1 + len(sample.mass) // (ENOUGH * price.size)
    for block in range(0, len(sample.mass), stride):
        mass, rock = sample.mass[block], sample.rock[block]
        if mass > 0:
            choice, best = best_choice(sample, block, price)
            per_unit = 1 / (mass * unit)
            for other in range(waste + 1):
                loss = best - (sample.value[block, other] - mass * price[rock, other] if other < waste else 0.0)
                bits = int(np.float64(max(1.0, loss * per_unit)).view(np.int64))  # its top bits are its logarithm
                bins[rock, choice, other, min((bits >> 50) - 1023 * BINS_AN_OCTAVE, BINS - 1)] += stride * mass
            moments = bins[rock, waste, waste]  # a choice against itself fills only its first bin
            moments[1] += stride * mass * mass * (choice != best_choice(sample, block, before)[0])
            moments[2] = max(moments[2], mass)
    for rock in range(len(price)):
        moments = bins[rock, waste, waste]
        _read_reach(bins[rock], price[rock], width * (math.sqrt(moments[1]) + 2 * moments[2]), unit, reach[rock])


@inner
def _read_reach(bins: Floats, price: Floats, wanted: float, unit: float, reach: Floats) -> None:
    """One rock's reaches. A slot with less than the wanted mass is not settled at all."""
    choices, open_choices, least = len(price), 0, 0.0
    for cutoff in price:
        if cutoff < np.inf:
            open_choices, least = open_choices + 1, max(least, LOWEST_LOSS * abs(cutoff))
    for choice in range(choices):
        for other in range(choices):
            reach[choice, other], total = np.inf, 0.0
            running = max(choice, other) < choices - 1 and bins[other, other, 0] > 0
            for index in range(BINS if price[other] < np.inf and other != choice else 0):
                total += bins[choice, other, index]
                if total > wanted * (BETWEEN_MODES if running else 1.0):
                    # The bin's lower edge: a mode that is far from paying can have most of a slot in this one bin.
                    octave, step = divmod(index, BINS_AN_OCTAVE)
                    reach[choice, other] = max(least, unit * (1 << octave) * (1 + step / BINS_AN_OCTAVE))
                    break
    # Prices that keep within two reaches keep within their sum, so no reach need exceed the shortest path.
    for via in range(choices):
        for choice in range(choices):
            for other in range(choices):
                reach[choice, other] = min(reach[choice, other], reach[choice, via] + reach[via, other])
    for choice in range(choices):
        for other in range(choices):
            if other == choice or price[other] == np.inf or open_choices == 1:
                reach[choice, other] = -1.0


@kernel
def make_lumps(sums: Floats, price: Floats, reach: Floats, out: Ore) -> int:
    """Write a block for each slot's settled mass, and return their count.

    A lump gives way a little beyond its reach, which keeps the small problem feasible and its cut-offs close by.
    """
    waste, row = price.shape[1] - 1, 0
    for rock in range(len(price)):
        for choice in range(waste + 1):
            mass, limit = sums[rock, choice, 0], reach[rock, choice]
            if mass > 0:
                out.mass[row], out.rock[row] = mass, rock
                for mode in range(waste):
                    worth = price[rock, mode] + 1.5 * (max(limit[waste], 0.0) - max(limit[mode], 0.0))
                    out.value[row, mode] = mass * worth if math.isfinite(worth) else 0.0
                row += 1
    return row


@kernel
def settle(sums: Floats, before: Floats, after: Floats, reach: Floats) -> tuple[bool, float, float]:
    """Whether every settled block keeps its choice at the new prices; then their value, and their part of the bound."""
    holds, value, profit = True, 0.0, 0.0
    for rock in range(len(before)):
        for choice in range(before.shape[1]):
            mass, moved = sums[rock, choice, 0], after[rock, choice] - before[rock, choice]
            if mass > 0:
                value += sums[rock, choice, 1] + mass * before[rock, choice]
                profit += sums[rock, choice, 1] - mass * moved
                for other in range(before.shape[1]):
                    limit = reach[rock, choice, other]
                    holds &= limit < 0 or moved - (after[rock, other] - before[rock, other]) < limit
    return holds, value, profit
