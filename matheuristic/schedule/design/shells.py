"""Nested pits by revenue factor. Each block has its mean value in its best mode, with no blend or capacity."""

from collections.abc import Callable
from functools import partial

import numpy as np

from instances.mines.graph import Arcs, Graph, as_arcs
from instances.mines.mine import Mine
from matheuristic.schedule.bounding.closure import Closure
from matheuristic.schedule.rounding.order import pass_up
from toolkit.arrays import Floats, Integers
from toolkit.compiling import kernel


def shells_of(mine: Mine, factors: Floats, revenue: Floats | None) -> Integers:
    """Return for each block the place among the rising factors of its first pit; their number, if it is in none.

    A factor multiplies the (scenarios, blocks, modes) `revenue`, which is part of the value; with none, all the value.
    """
    value = values_in_open_modes(mine)
    revenue = value.clip(min=0) if revenue is None else revenue
    paying = np.flatnonzero(np.any(value + (factors[-1] - 1) * revenue > 0, axis=(0, 2)))
    ore, cost = as_arcs(mine.unit[paying], paying, mine.blocks), mine.by_unit(mine.cost_in(0))
    if mine.not_before is not None:
        gains = (value[:, paying].clip(min=0) + factors[-1] * np.abs(revenue[:, paying])).sum() + np.abs(cost).sum()
        cost[mine.unit[mine.not_before >= mine.periods]] = 2 * gains + 1

    def weight_at(factor: float, units: Integers) -> Floats:
        weight = np.empty(len(units))
        _weigh(value, revenue, ore, cost, float(factor), units, weight)
        return weight

    return nested_shells(mine.graph, factors, weight_at)[mine.unit]


def values_in_open_modes(mine: Mine) -> Floats:
    """Return the (scenarios, blocks, modes) values; -inf where a block weighs nothing, or its rock is refused."""
    value = np.empty((len(mine.scenarios), mine.blocks, mine.scenarios[0].modes))
    for own, one in zip(value, mine.scenarios, strict=True):
        own[:] = one.value[: mine.blocks]
        own[one.mass[: mine.blocks] == 0] = -np.inf
        if not one.takes.all():
            own[~one.takes.T[one.rock[: mine.blocks]]] = -np.inf
    return value


def nested_shells(graph: Graph, factors: Floats, weight_at: Callable[[float, Integers], Floats]) -> Integers:
    """Return the same for each unit. `weight_at` gives some units' weights at a factor, and never falls with it."""
    units = np.arange(len(graph.above.first) - 1)
    least_cost_below = -weight_at(factors[-1], units)
    pass_up(graph, least_cost_below)
    could_be_dug = units[least_cost_below < 0]  # each pays at the highest factor, or lies above one that does
    weights = [partial(weight_at, factor) for factor in factors]
    shell = np.full(len(units), len(factors))
    for place, joined in enumerate(Closure(graph.above).nested(weights, could_be_dug)):
        shell[joined] = place
    return shell


@kernel
def _weigh(
    value: Floats, revenue: Floats, ore: Arcs, cost: Floats, factor: float, units: Integers, out: Floats
) -> None:
    for place, unit in enumerate(units):
        earned = 0.0
        for block in ore.head[ore.first[unit] : ore.first[unit + 1]]:
            for s in range(len(value)):
                best = 0.0
                for mode in range(value.shape[2]):
                    best = max(best, value[s, block, mode] + (factor - 1) * revenue[s, block, mode])
                earned += best
        out[place] = earned / len(value) - cost[unit]
