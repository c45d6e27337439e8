"""`greedy-exchange`: the plan of `greedy-priced`, improved by exchanges of blocks between modes.

The greedy gives the richest block to whichever mode runs first. But a block belongs in the mode where it gains most
over the others. So for each rock and each pair of modes, the tonnes in those two modes are dealt again: the first mode
gets the blocks that prefer it most. Each mode keeps its tonnes of the rock, so the blends and the hours still hold.
"""

from itertools import combinations

import numpy as np

from instances.instance import FORBIDDEN, Instance
from instances.plan import Plan
from matheuristic.greedy.priced import greedy_priced
from toolkit.arrays import Floats, Integers
from toolkit.compiling import kernel

LEAST_GAIN = 1e-5  # the rounds end when one adds less than this share of the value
MOST_ROUNDS = 20
ROUNDING = 1e-10  # less than this share of a mode's tonnes is left only by rounding, and must not split a block


@kernel
def _deal(tonnes: Floats, blocks: Integers, first: int, second: int) -> None:
    """Give the first mode its tonnes again from the front of these blocks, and the second mode the rest."""
    wanted = 0.0
    for block in blocks:
        wanted += tonnes[block, first]
    noise = ROUNDING * wanted
    for block in blocks:
        shared = tonnes[block, first] + tonnes[block, second]
        if wanted <= noise:
            taken = 0.0
        elif wanted >= shared - noise:
            taken = shared
        else:
            taken = wanted
        tonnes[block, first] = taken
        tonnes[block, second] = shared - taken
        wanted -= taken


def _one_round(tonnes: Floats, worth: Floats) -> Floats:
    """The (blocks, modes) tonnes of one rock after a deal for each pair of modes. `worth` is money a tonne."""
    tonnes = tonnes.copy()
    running = np.flatnonzero(tonnes.sum(axis=0)).tolist()
    for first, second in combinations(running, 2):
        blocks = np.flatnonzero(tonnes[:, first] + tonnes[:, second])
        preference = worth[blocks, first] - worth[blocks, second]
        _deal(tonnes, blocks[np.argsort(-preference)], first, second)
    return tonnes


def _improved(tonnes: Floats, worth: Floats) -> Floats:
    value = (tonnes * worth).sum()
    for _ in range(MOST_ROUNDS):
        dealt = _one_round(tonnes, worth)
        gain = (dealt * worth).sum() - value
        if gain > 0:
            tonnes, value = dealt, value + gain
        if gain <= LEAST_GAIN * abs(value):
            break
    return tonnes


def greedy_exchange(instance: Instance) -> Plan:
    tonnes = greedy_priced(instance).tonnes
    is_fed = tonnes.any(axis=1)
    for rock in range(instance.rocks):
        blocks = np.flatnonzero(is_fed & (instance.rock == rock))
        value = np.maximum(instance.value[blocks], FORBIDDEN)  # a lower sentinel could overflow
        tonnes[blocks] = _improved(tonnes[blocks], value / instance.mass[blocks, None])
    return Plan.from_tonnes(instance, tonnes, method="greedy-exchange")
