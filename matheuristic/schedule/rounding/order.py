"""First schedules from the relaxation: units in order of their expected period, cut where its tonnages are.

The relaxation often digs a share of a pit too large for one period, and does not say which part of it should go first.
So there are many roundings. Some start from a rich spot, and some follow the best nested pits of pits.py.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.mines.graph import Graph
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.model import Model
from matheuristic.schedule.rounding.pits import Layers, are_fractions, nested_pits
from matheuristic.schedule.rules import Rules, can_dig, neighbours
from toolkit.arrays import Flags, Floats, Integers
from toolkit.compiling import kernel

SMOOTHING_PASSES = 3  # average a unit's worth with its neighbours', so that cones seek zones, and not lone blocks


class Worth(NamedTuple):
    """What each unit earns at no prices."""

    pays: Flags
    smooth: Floats  # what a tonne of it and its neighbours earns


def worth_of(model: Model) -> Worth:
    mass, gain = model.rules.amount[:, 0], model.gains(model.plants.no_price())[0]
    smooth = gain / np.where(mass > 0, mass, np.inf)
    for _ in range(SMOOTHING_PASSES):
        _smooth(model.problem.graph, smooth.copy(), smooth)
    return Worth((gain > 0) & (mass > 0), smooth)


class Rounding:
    def __init__(self, relaxation: Relaxation, worth: Worth) -> None:
        self.relaxation, self.model = relaxation, relaxation.model
        self.problem = problem = self.model.problem
        self.tuning = self.model.tuning.roundings
        fraction = relaxation.fraction
        self.expected = (1 - fraction).sum(axis=0).round(6)  # each unit's period, on average
        self.tonnes = fraction @ self.model.rules.amount[:, 0]  # dug by the end of each period
        pass_up(problem.graph, self.expected)  # the LP keeps the precedences only to its tolerance
        self.pays = worth.pays & (self.expected < problem.periods)
        self.worth = worth.smooth / (np.abs(worth.smooth[self.pays]).mean() or 1.0 if self.pays.any() else 1.0)

    @cached_property
    def plain(self) -> Integers:
        """Units that the relaxation digs alike go by cones over the richest. Whole units need no rounding."""
        if not are_fractions(self.relaxation.partition.fraction).any():
            return self.expected.round().astype(np.int16)
        return self._cut(self._richest_first(self.expected), self.tonnes)

    def by_pits(self, rng: np.random.Generator, stop: Callable[[], bool]) -> Integers:
        """Round by nested pits, which are chosen in a random order of periods."""
        problem = self.problem
        key = nested_pits(problem.graph, self.layers, rng.permutation(problem.periods), rng, stop)
        tonnes = np.bincount(key.astype(int), self.model.rules.amount[:, 0], problem.periods + 1).cumsum()
        return self._cut(self._richest_first(key), tonnes[:-1])

    @cached_property
    def layers(self) -> Layers:
        relaxation = self.relaxation
        return Layers(relaxation.fraction, relaxation.weights(), relaxation.payments())

    def _richest_first(self, key: Floats) -> Floats:
        return key - 1e-7 * np.tanh(self.worth / 4)

    def varied(self, rng: np.random.Generator) -> Integers:
        """Ore goes sooner the nearer it is to a spot drawn from the early ore; waste, when some ore needs it."""
        odds = (
            self.pays
            * np.maximum(self.worth, 0.0)
            * np.exp(-self.expected * rng.uniform(0, self.tuning.most_earliness))
        )
        if not odds.any():
            return self.plain
        distance = np.full(self.problem.units, -1.0)
        _distances(
            self.problem.graph, rng.choice(len(odds), p=odds / odds.sum()), np.empty(len(odds), np.int32), distance
        )
        distance[distance < 0] = distance.max() + 1
        key = distance / (distance[self.pays].mean() or 1.0) * rng.uniform(*self.tuning.distance_weights)
        key *= self.expected[self.pays].std().clip(1)
        key += rng.uniform(0, 1) * self.expected - rng.uniform(0, 1) * self.worth
        return self._cut(np.where(self.pays, key, key.max() + self.expected), self.tonnes)

    def _cut(self, key: Floats, tonnes: Floats) -> Integers:
        return in_order(self.model, np.where(self.expected < self.problem.periods, key, np.inf), tonnes)


def richest_first(model: Model, worth: Worth, is_wanted: Flags) -> Integers:
    """Dig cones over the wanted units, and those that are forced out, as fast as possible. It needs no relaxation."""
    problem = model.problem
    key = np.where(is_wanted | (problem.latest < problem.periods), -worth.smooth, np.inf)
    return in_order(model, key, np.full(problem.periods, np.inf))


def coarse_key(model: Model, worth: Worth, period: Floats) -> Floats:
    """Return the order of a coarser mine's schedule, from each unit's `period` in it. Rich units go a little sooner."""
    problem = model.problem
    key = np.where((period >= problem.periods) & (problem.latest == problem.periods), np.inf, period)
    richness = np.tanh(worth.smooth / (np.abs(worth.smooth).max(initial=0.0) or 1.0))
    return key - model.tuning.coarsening.richest_first * richness


def in_order(model: Model, key: Floats, tonnes: Floats) -> Integers:
    """Units go in order of their `key`, until so many `tonnes` are dug by the end of each period. It changes `key`."""
    problem, rules = model.problem, model.rules
    pass_up(problem.graph, key)
    order = problem.graph.order[key[problem.graph.order] < np.inf].astype(np.int64)
    order = order[np.argsort(key[order], kind="stable")]
    when = np.full(problem.units, problem.periods, np.int16)
    _fill(rules, order, tonnes * (1 + 1e-9), np.zeros((problem.periods, rules.amount.shape[1])), when)
    return when


@kernel
def _fill(rules: Rules, order: Integers, tonnes: Floats, load: Floats, when: Integers) -> None:
    """Each period takes the units that are due, then those that are ready, in order, until it is full.

    That is when a resource is used up, or so many `tonnes` are dug in all. Only units that are due overfill it.
    """
    dug = 0.0
    for t in range(rules.periods):
        for only_due in (True, False):
            for unit in order:
                if when[unit] <= t or not (rules.latest[unit] == t if only_due else can_dig(rules, when, unit, t)):
                    continue
                fits = dug + rules.amount[unit, 0] <= tonnes[t]
                for resource in range(load.shape[1]):
                    fits &= load[t, resource] + rules.amount[unit, resource] <= rules.most[t, resource]
                if not (fits or only_due):
                    break
                when[unit], dug = t, dug + rules.amount[unit, 0]
                for resource in range(load.shape[1]):
                    load[t, resource] += rules.amount[unit, resource]


@kernel
def _smooth(graph: Graph, worth: Floats, out: Floats) -> None:
    for unit in range(len(worth)):
        total, count = worth[unit], 1
        for arcs in (graph.above, graph.below):
            for other in neighbours(arcs, unit):
                total, count = total + worth[other], count + 1
        out[unit] = total / count


@kernel
def pass_up(graph: Graph, key: Floats) -> None:
    """Give each unit the least key of any below it."""
    for unit in graph.order[::-1]:
        for lower in neighbours(graph.below, unit):
            key[unit] = min(key[unit], key[lower])


@kernel
def _distances(graph: Graph, start: int, waiting: Integers, distance: Floats) -> None:
    """Count the arcs, up or down, from the start to each unit. Units that cannot be reached stay negative."""
    waiting[0], distance[start], done, count = start, 0.0, 0, 1
    while done < count:
        unit, done = waiting[done], done + 1
        for arcs in (graph.above, graph.below):
            for other in neighbours(arcs, unit):
                if distance[other] < 0:
                    distance[other], waiting[count], count = distance[unit] + 1, other, count + 1
