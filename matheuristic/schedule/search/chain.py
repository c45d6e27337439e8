"""One search chain: annealing from a schedule, with the cuts renewed as it goes, and the best exact score kept."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from instances.mines.graph import as_arcs
from instances.mines.mine import SLACK, Mine
from instances.mines.schedule import blocks_by_period
from matheuristic.schedule.plants import Cut, Plants, add_cut_profits
from matheuristic.schedule.search.annealing import Books, Toll, anneal
from matheuristic.schedule.search.frontier import new_frontier
from matheuristic.schedule.search.lanes import LANES
from matheuristic.schedule.search.moves import MOST_UNITS, STEP, Draft
from toolkit.arrays import Floats, Integers

COLD = 0.015  # the last heat, over a typical node's weight
STRICT_FROM = 0.8  # the share of a run after which no period may be overfilled
RENEWALS = 40  # in a run, at least
STEPS_A_PLANT = 2000  # between renewals, for each plant, at least: they then take less time than the moves
STEPS_A_CALL = 200_000  # between looks at the clock
SHAKES = (0.1, 0.03, 0.01)  # how much each rock's supply is changed, for cuts that hold near the present schedule
STIFFEST = 5.0  # a typical unit's overload is charged half of this, in heats, just before the wall


class Scored(NamedTuple):
    when: Integers
    npv: Floats  # (scenarios,)

    @property
    def value(self) -> float:
        return float(self.npv.mean())


class Run(NamedTuple):
    """It ends after `steps` moves or `seconds`, whichever is sooner."""

    start: Integers
    heat: float  # at first, over a typical node's weight
    stiffness: float  # at first, likewise
    seed: tuple[int, ...]
    steps: float
    seconds: float


@dataclass(frozen=True)
class Search:
    """What all chains share."""

    mine: Mine
    plants: Plants
    capacity_price: Floats
    weight: float = 0.0  # a typical node's, in period 0
    eager: Any = None  # see `Draft`

    def score(self, when: Integers) -> tuple[Scored, list[Integers], list[list[Cut]]]:
        """Exactly. Also each period's blocks, and each plant's cut."""
        mine, members = self.mine, blocks_by_period(when[self.mine.unit], self.mine.periods)
        found = [[self.plants.solve(t, s, own) for s in range(len(mine.scenarios))] for t, own in enumerate(members)]
        cash = np.array([[value for value, _ in row] for row in found]) - [[mine.cost[own].sum()] for own in members]
        return Scored(when.copy(), mine.discount @ cash), members, [[cut for _, cut in row] for row in found]

    def run(
        self, run: Run, stop: Callable[[], bool] = lambda: False, tell: Callable[[Scored], None] = lambda _: None
    ) -> Scored | None:
        """The best feasible schedule that it met, if any. `tell` hears of each on the way."""
        return _Chain(self, run).run(stop, tell)


class _Chain:
    def __init__(self, search: Search, run: Run) -> None:
        mine, self.search, self.plan, self.started = search.mine, search, run, time.perf_counter()
        self.rng, self.best, self.renewals = np.random.default_rng(run.seed), Scored(run.start, np.array([-np.inf])), 0
        self.frontier = new_frontier(mine.graph, run.start, mine.earliest, mine.periods)
        mass, capacity = mine.by_unit(mine.mass), np.append(mine.capacity * (1 + SLACK / 2), np.inf)
        random = self.rng.integers(2**63, size=1).astype(np.uint64)
        self.draft = Draft(
            np.zeros(MOST_UNITS, STEP),
            np.zeros(1, np.int64),
            np.zeros(len(capacity)),
            mass,
            capacity,
            search.eager,
            random,
        )
        self.tonnes = float(mass @ mass / mass.sum()) if mass.any() else 1.0
        cells, (modes, columns) = (mine.periods, len(mine.scenarios)), search.plants.cut(0, 0).slope.shape
        self.books = Books(
            np.zeros((*cells, search.plants.rocks, modes, LANES)),
            np.zeros((*cells, modes, columns, LANES)),
            np.zeros((*cells, LANES)),
            np.zeros((*cells, LANES)),
            np.zeros((2, mine.periods)),
            np.zeros(mine.periods, np.int64),
            as_arcs(mine.unit, np.arange(mine.blocks), mine.blocks),
            mine.by_unit(mine.cost),
            np.append(mine.discount, 0.0),
        )
        self.lane = 0

    def run(self, stop: Callable[[], bool], tell: Callable[[Scored], None]) -> Scored | None:
        search, mine, plan = self.search, self.search.mine, self.plan
        price, steps, renewed, due = np.append(search.capacity_price, 0.0), 0, 0, 0.0
        least = STEPS_A_PLANT * mine.periods * len(mine.scenarios)
        self._renew(tell, shakes=4)
        begun = time.perf_counter()
        seconds = max(plan.seconds - 1.3 * (begun - self.started), 1e-9)
        while (done := max(steps / plan.steps, (time.perf_counter() - begun) / seconds)) < 1 and not stop():
            if steps - renewed >= least and (done >= due or steps - renewed >= 20 * least):
                self._renew(tell, shakes=1)
                renewed, due = steps, done + 1 / RENEWALS
            heat = search.weight * plan.heat * (COLD / max(plan.heat, COLD)) ** done * np.maximum(mine.discount, 1e-12)
            stiffness = plan.stiffness * (STIFFEST / plan.stiffness) ** min(1.0, done / STRICT_FROM)
            toll = Toll(price, np.append(stiffness * heat / self.tonnes**2, 1.0), done >= STRICT_FROM)
            whole = min(plan.steps, steps / done if steps else 200_000)  # the run's steps, as far as can be told
            count = int(min(whole / 200 + 50, STEPS_A_CALL))
            anneal(
                mine.graph, search.plants.deposit, self.frontier, self.draft, self.books, toll, heat, self.tonnes, count
            )
            steps += count
        self._renew(tell, shakes=0)
        return self.best if np.isfinite(self.best.value) else None

    def _renew(self, tell: Callable[[Scored], None], shakes: int) -> None:
        """Score the schedule, and replace the oldest cuts by those that are exact on it or on a supply near it."""
        search, books, mine = self.search, self.books, self.search.mine
        scored, members, exact = search.score(self.frontier.when)
        self.draft.load[:] = np.bincount(scored.when, self.draft.mass, mine.periods + 1)
        if scored.value > self.best.value and (self.draft.load <= self.draft.capacity).all():
            self.best = scored
            tell(scored)
        if not shakes:
            return
        lanes = (self.lane + np.arange(1 + shakes)) % LANES if self.lane else np.arange(LANES)
        for t, blocks in enumerate(members):
            cuts = [
                [cut, *(self._shaken(t, s, blocks, cut, self.renewals + turn) for turn in range(shakes))]
                for s, cut in enumerate(exact[t])
            ]
            cutoff = np.array([[cut.cutoff for cut in own] for own in cuts])
            slope = np.array([[cut.slope for cut in own] for own in cuts])
            level = np.array([[cut.rent for cut in own] for own in cuts])
            scenario, flat = np.arange(len(cuts)).repeat(1 + shakes), (level.size,)
            add_cut_profits(
                search.plants.deposit,
                blocks,
                np.zeros_like(blocks),
                scenario,
                cutoff.reshape(flat + cutoff.shape[2:]),
                slope.reshape(flat + slope.shape[2:]),
                level.reshape(1, -1),
            )
            which = np.arange(len(lanes)) % (1 + shakes)
            for book, new in ((books.cutoff, cutoff), (books.slope, slope), (books.level, level)):
                book[t][..., lanes] = np.moveaxis(new[:, which], 1, -1)
        self.lane, self.renewals = self.lane + 1 + shakes, self.renewals + shakes
        books.worth[0] = books.level.min(axis=2).sum(axis=1)

    def _shaken(self, t: int, s: int, blocks: Integers, near: Cut, turn: int) -> Cut:
        """By turns, more and less of every rock."""
        plant, size = self.search.plants.plant[t][s], SHAKES[turn // 2 % len(SHAKES)] * (-1) ** turn
        change = 1 + size * (1 + self.rng.normal(0, 1.0, plant.rocks) * (plant.rocks > 1)).clip(-5, 5)
        return self.search.plants.solve(t, s, blocks, change[plant.rock[blocks]], near)[1]
