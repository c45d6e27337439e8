"""For a plant of many modes, few of which run: solve it on a shortlist, and add the modes that would then pay.

The simplex method's work grows with nearly the cube of the non-zero shares, so several short lists cost less than all.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from instances.instance import Instance
from instances.plan import Plan
from matheuristic.certified.ore import Ore, best_choice
from matheuristic.simplex.slots import LOWEST_WORTH
from toolkit.arrays import Floats
from toolkit.compiling import kernel

LEAST_MODES, LEAST_SHARES = 8, 140  # smaller plants are solved as fast whole
ADDED = 2  # modes a round, or a quarter of the list if that is more


def helps(instance: Instance) -> bool:
    return instance.modes >= LEAST_MODES and int(np.count_nonzero(instance.blend)) >= LEAST_SHARES


def by_shortlist(instance: Instance, solve: Callable[[Instance, Floats | None], Plan]) -> tuple[Floats, Floats, Plan]:
    """Tonnes and cut-offs for all the modes, and the plan of the last list. Unless that is unproven, they are best."""
    ore, takes = Ore(instance.mass, instance.rock, instance.value), instance.blend > 0
    worth = np.zeros(takes.shape)  # of each rock's paying ore
    for mode in range(instance.modes):
        worth[mode] = np.bincount(instance.rock, np.maximum(instance.value[:, mode], 0.0), instance.rocks)
    earns = instance.rate * (instance.blend * worth / np.maximum(instance.rock_mass(), 1e-300)).sum(axis=1)
    listed, start, best = np.sort(np.argsort(-earns)[:ADDED]), None, 0.0
    while True:
        plant: dict[str, Any] = {"rate": instance.rate[listed], "blend": instance.blend[listed], "mode_names": ()}
        plan = solve(replace(instance, value=instance.value[:, listed], block_names=None, **plant), start)
        assert plan.cutoff is not None
        price = np.column_stack([np.full(takes.T.shape, np.inf), np.zeros(instance.rocks)])
        price[:, listed] = np.transpose(plan.cutoff)
        cutoff = np.full(takes.shape, LOWEST_WORTH)
        _shutting_cutoffs(ore, price, cutoff)
        cutoff[listed] = plan.cutoff
        cutoff[~takes] = np.inf
        excess = instance.rate * (instance.blend * np.where(takes, cutoff, 0.0)).sum(axis=1) - plan.hour_price
        excess[listed] = 0.0
        paying = np.argsort(-excess)[: min(max(ADDED, len(listed) // 4), np.count_nonzero(excess > 0))]
        if plan.status != "optimal" or not len(paying):
            tonnes = np.zeros(instance.value.shape)
            tonnes[:, listed] = plan.tonnes
            return tonnes, cutoff, plan
        if plan.value > best * (1 + 1e-9):  # modes leave the list only while the value rises, so it ends
            best, listed = plan.value, listed[plan.mode_hours > 0]
        cutoff[paying] -= (excess / instance.rate)[paying, None]  # to earn the hour price, as a running mode does
        listed = np.union1d(listed, paying)
        start = cutoff[listed]


@kernel
def _shutting_cutoffs(ore: Ore, price: Floats, cutoff: Floats) -> None:
    """Raise each (mode, rock) cut-off until no block would leave its best choice at these prices for that mode."""
    for block in range(len(ore.mass)):
        if ore.mass[block] > 0:
            profit, rock = best_choice(ore, block, price)[1], ore.rock[block]
            for mode in range(len(cutoff)):
                cutoff[mode, rock] = max(cutoff[mode, rock], (ore.value[block, mode] - profit) / ore.mass[block])
