"""A best-first search that pays each set-up in full. The annealing spreads them, so it cannot see a short campaign.

Each step solves the plants of some periods exactly, which is slow. So a large mine only tries to end sooner.
"""

import heapq
from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations

import numpy as np

from matheuristic.certified.method import certified
from matheuristic.schedule.model import Model
from toolkit.arrays import Integers

PASSES_WITH_STOCK = 7  # a small mine's plants are solved about so many times, as several policies are tried


def with_whole_setups(model: Model, start: Integers, stop: Callable[[], bool]) -> Integers:
    """Return the best feasible schedule that it meets. The `start` must be feasible."""
    problem, tuning, values = model.problem, model.tuning.campaigns, _Values(model)
    is_small = problem.units * problem.periods <= tuning.most_nodes
    best = -values.of(start), start.tobytes()
    waiting, seen, idle = [best], {best[1]}, 0  # a heap; and the steps since the best was found
    while waiting and idle < (tuning.patience if is_small else 1):
        when = np.frombuffer(heapq.heappop(waiting)[1], start.dtype)
        for other in _neighbours(model, when, is_small):
            if stop() or values.plants_solved > tuning.most_plants:
                return np.frombuffer(best[1], start.dtype).copy()
            if (key := other.tobytes()) not in seen and model.is_feasible(other):
                seen.add(key)
                estimate = model.estimate(other, values.price)
                value = values.of(other, with_stock=estimate > -best[0])
                heapq.heappush(waiting, (-(value + estimate) / 2, key))  # a campaign may be too short to pay as yet
                if (-value, key) < best:
                    best, idle = (-value, key), 0
        idle += 1
    return np.frombuffer(best[1], start.dtype).copy()


class _Values:
    """With no stock, the periods stand alone, and most of them have been solved before."""

    def __init__(self, model: Model) -> None:
        self.model, self.problem, self.plants_solved = model, model.problem, 0
        self.earned, self.price = cache(self._earned), model.plants.no_price()

    def of(self, when: Integers, with_stock: bool = True) -> float:
        model, problem = self.model, self.problem
        if problem.has_stock and with_stock:
            self.plants_solved += PASSES_WITH_STOCK * problem.periods * len(problem.scenarios)
            return model.score(when, self.price).value
        return sum(self.earned(t, (when == t).tobytes()) for t in range(problem.periods)) - model.mining_cost(when)

    def _earned(self, t: int, is_dug: bytes) -> float:
        problem = self.problem
        blocks = np.flatnonzero(np.frombuffer(is_dug, bool)[problem.unit])
        self.plants_solved += len(problem.scenarios)
        values = [certified(problem.plant(s, t, blocks)).value for s in range(len(problem.scenarios))]
        return float(problem.discount[t] * np.mean(values))


def _neighbours(model: Model, when: Integers, moves_units: bool) -> Iterator[Integers]:
    """Yield it ended after each period; with each unit in each other period, and all that must follow; and swaps."""
    problem, units = model.problem, model.problem.units * moves_units
    for t in range(problem.periods):
        yield model.ended_after(t, when)
    for unit, t in np.ndindex(units, problem.periods + 1):
        moved = when.copy()
        moved[unit] = t
        moved = problem.put_back(moved) if t > when[unit] else problem.brought_forward(moved)
        if moved.min() >= 0:
            yield moved
    for one, other in combinations(range(units), 2):
        swapped = when.copy()
        swapped[[one, other]] = when[[other, one]]
        yield swapped
