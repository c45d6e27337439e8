"""Layouts for a run to start from: fresh ones, drawn at random, and mutations of good ones."""

import numpy as np

from matheuristic.schedule.design.ground import SAFE_SHARE, Ground
from matheuristic.schedule.design.parameters import FreshLayouts
from matheuristic.schedule.design.shells import nested_shells
from matheuristic.schedule.model import Model
from matheuristic.schedule.rounding.order import pass_up, worth_of
from toolkit.arrays import Floats, Integers

FACTORS = np.geomspace(0.02, 1.0, 60)  # of the shells that order a fresh layout


class Layouts:
    def __init__(self, model: Model, ground: Ground, tuning: FreshLayouts) -> None:
        """The `model` is of the mine with no shapes."""
        problem, self.ground, self.tuning = model.problem, ground, tuning
        earned, rules = model.plants.earnings(model.plants.no_price()).max(axis=0), ground.model.rules
        cost = problem.discount[0] * problem.by_unit(problem.cost_in(0))
        cost = np.where(rules.earliest == ground.count, 2 * (earned.sum() + np.abs(cost).sum()) + 1, cost)
        shell = nested_shells(problem.graph, FACTORS, lambda factor, units: factor * earned[units] - cost[units])
        tonnes = np.bincount(shell, ground.mass, len(FACTORS) + 1)[:-1].cumsum()
        self.rank = np.append(tonnes / (tonnes[-1] or 1.0), np.inf)[shell]  # the share of the pit, up to its shell
        self.is_forced = rules.latest < ground.count
        self.targets = np.flatnonzero(((earned > cost) & (self.rank < np.inf)) | self.is_forced)
        self.rank[self.is_forced] = np.minimum(self.rank[self.is_forced], 1.0)
        worth = worth_of(model).smooth[self.targets].clip(min=0)
        self.worth = worth / (worth.sum() / len(worth) if worth.any() else 1.0)
        self.place = problem.unit_cell[self.targets].astype(float)

    def fresh(self, rng: np.random.Generator) -> Integers:
        """Cones over the ore go in a random order, which favours early shells, rich ore and one part of the pit."""
        ground, rank, count = self.ground, self.rank[self.targets], self.ground.count
        odds = self.worth**2 * np.exp(-self.tuning.earliness * rank) + 1e-300
        offset = (self.place - self.place[rng.choice(len(odds), p=odds / odds.sum())])[:, :2]
        distance = np.hypot(*offset.T)
        terms = distance, rank, -self.place[:, 2], -self.worth
        own = sum(
            rng.uniform(0, most) * term / (term.std() or 1.0)
            for most, term in zip(self.tuning.order_weights, terms, strict=True)
        )
        is_wanted = (rank <= max(rng.uniform(self.tuning.least_pit_share, 1.0), rank.min())) | self.is_forced[
            self.targets
        ]
        key = np.full(len(ground.mass), np.inf)
        key[self.targets] = np.where(is_wanted, own, np.inf)
        pass_up(ground.problem.graph, key)
        order = ground.problem.graph.order[key[ground.problem.graph.order] < np.inf]
        order = order[np.argsort(key[order], kind="stable")]
        tonnes = ground.mass[order].cumsum()
        layout = np.full(len(key), count, np.int16)
        layout[order] = np.searchsorted(self._shares(rng).cumsum()[:-1] * tonnes[-1], tonnes)
        return layout

    def _shares(self, rng: np.random.Generator) -> Floats:
        """Return each pushback's share of the tonnes. The early ones tend to be the smaller."""
        count = self.ground.count
        sizes = np.diff(np.linspace(0, 1, count + 1) ** rng.uniform(*self.tuning.growth))
        sizes *= rng.lognormal(0, self.tuning.size_spread, count)
        least = min(SAFE_SHARE, 1 / count)
        return least + (1 - least * count) * sizes / sizes.sum()

    def mutated(self, layout: Integers, rng: np.random.Generator) -> Integers:
        """Some pits slide by a cell, sideways or in depth. Annealing seldom moves a whole wall."""
        ground, count = self.ground, self.ground.count
        first = int(rng.integers(count))
        last = first if rng.random() < self.tuning.one_pit else int(rng.integers(first, count))
        pits = np.arange(count)[:, None]
        inside, slid = layout <= pits, ground.slid(layout, int(rng.choice(ground.grid.touching))) <= pits
        inside[first : last + 1] = slid[first : last + 1]
        return ground.nested((count - np.logical_or.accumulate(inside).sum(axis=0)).astype(np.int16))
