"""From a `Mine` to its `Problem`. Each rule becomes arcs, windows, rows or costs here, or in a module of its own."""

from weakref import WeakKeyDictionary

import numpy as np

from instances.mines import pushbacks, shapes
from instances.mines.chains import Pairs
from instances.mines.life import lives_of
from instances.mines.mine import Mine, check_nodes
from instances.mines.problem import NO_ARCS, Cost, Problem
from toolkit.arrays import Integers

_problems: WeakKeyDictionary[Mine, Problem] = WeakKeyDictionary()  # as its windows may take seconds to find


def problem_of(mine: Mine) -> Problem:
    """The mine must have no air."""
    if mine not in _problems:
        check_nodes(mine.blocks, mine.periods)
        _problems[mine] = Problem(
            scenarios=mine.scenarios,
            periods=mine.periods,
            years=mine.years,
            hours=mine.hours,
            feed_max=mine.feed_max,
            rate_index=mine.rate_index,
            prices=mine.prices,
            stockpile=mine.stockpile,
            discount=mine.discount,
            costs=_costs(mine),
            unit=mine.unit,
            graph=mine.graph,
            given_lags=_lags(mine),
            chain=mine.strips and mine.strips.pushback,
            not_before=_not_before(mine),
            not_after=_not_after(mine),
            is_planned=mine.is_planned,
            resources=mine.resources,
            lives=lives_of(mine),
            chooses_life=mine.chooses_life,
            max_step=mine.max_change,
            cell=mine.cell,
            width=mine.width if mine.has_width else None,
        )
    return _problems[mine]


def _costs(mine: Mine) -> list[Cost]:
    """The index leaves the waste cost alone."""
    unindexed = np.ones(mine.periods)
    if np.all(mine.cost_index == 1) or not np.any(mine.waste_cost):
        return [Cost(mine.cost, mine.cost_index * unindexed)]
    waste_cost = np.broadcast_to(mine.waste_cost, mine.blocks)
    return [Cost(mine.cost - waste_cost, mine.cost_index * unindexed), Cost(waste_cost, unindexed)]


def _lags(mine: Mine) -> Pairs:
    """Return those of the sinking rate and of `benches_per_period`."""
    block, above = NO_ARCS if mine.sinking_rate is None else shapes.straight_above(mine.cell, mine.sinking_rate)
    if mine.strips is None:
        return mine.unit[block], mine.unit[above]
    return pushbacks.strip_lags(mine, mine.strips, block, above)


def _not_before(mine: Mine) -> Integers:
    first = np.zeros(mine.units, np.int64)
    first[mine.unit[~mine.is_planned]] = mine.periods
    if mine.not_before is not None:
        np.maximum.at(first, mine.unit, mine.not_before)
    return first


def _not_after(mine: Mine) -> Integers | None:
    if mine.not_after is None:
        return None
    last, is_forced = np.full(mine.units, mine.periods), mine.not_after >= 0
    np.minimum.at(last, mine.unit[is_forced], mine.not_after[is_forced])
    return last
