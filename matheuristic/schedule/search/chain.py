"""One search chain: annealing from a schedule, with the cuts renewed as it goes, and the best exact score kept."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instances.mines.mine import Mine
from matheuristic.schedule.plants import Cut, Plants
from matheuristic.schedule.rounding.repair import repaired
from matheuristic.schedule.rules import Rules
from matheuristic.schedule.scoring import Scored, score
from matheuristic.schedule.search import cooling
from matheuristic.schedule.search.annealing import Setting, anneal
from matheuristic.schedule.search.books import enter, new_books, ore_of
from matheuristic.schedule.search.cooling import Temper
from matheuristic.schedule.search.cover import NARROW, new_cover, plan_of, raise_fines
from matheuristic.schedule.search.draft import new_draft
from matheuristic.schedule.search.frontier import new_frontier
from matheuristic.schedule.search.lanes import LANES
from matheuristic.schedule.search.moves import menu_of
from matheuristic.schedule.search.toll import Toll
from toolkit.arrays import Floats, Integers

RENEWALS = 40  # in a run, at least
STEPS_A_PLANT = 2000  # between renewals, for each plant, at least: they then take less time than the moves
STEPS_A_CALL = 200_000  # between looks at the clock
CALLS = 400  # in a run, at least
SHAKES = (0.1, 0.03, 0.01)  # how much each rock's supply is changed, for cuts that hold near the present schedule
OVERTIME = 1.3  # of a run, that it may take while its schedule still breaks a rule


class Run(NamedTuple):
    """It ends after `steps` moves or `seconds`, whichever is sooner."""

    start: Integers
    temper: Temper
    seed: tuple[int, ...]
    steps: float
    seconds: float


class Search:
    """What all chains share. `price` and `gain` are the relaxation's, and `when` is its rounding."""

    def __init__(self, mine: Mine, plants: Plants, rules: Rules, price: Floats, gain: Floats, when: Integers) -> None:
        self.mine, self.plants, self.rules, self.price = mine, plants, rules, price
        self.weight = _typical_weight(mine, gain, when)
        self.menu, self.plan, self.ore = menu_of(mine.has_width, gain), plan_of(mine), ore_of(mine)
        self.cost = mine.by_unit(mine.cost)
        self.typical = np.array([own @ own / own.sum() if own.any() else 1.0 for own in rules.amount.T])

    def run(
        self, run: Run, stop: Callable[[], bool] = lambda: False, tell: Callable[[Scored], None] = lambda _: None
    ) -> Scored | None:
        """The best feasible schedule that it met, if any. `tell` hears of each on the way."""
        return _Chain(self, run, tell).run(stop)


def _typical_weight(mine: Mine, gain: Floats, when: Integers) -> float:
    """What a dug unit gains or loses by waiting a period, in period 0's money: the scale of the heat."""
    dug = np.flatnonzero(when < mine.periods) if (when < mine.periods).any() else np.arange(mine.units)
    t = np.minimum(when[dug], mine.periods - 1)
    weight = np.abs(gain[t, dug] - gain[t + 1, dug]) / np.maximum(mine.discount[t], 1e-12)
    return float(max(weight.sum(), 0.01 * np.abs(gain[0, dug]).sum()) / max(len(dug), 1)) or 1.0


class _Chain:
    def __init__(self, search: Search, run: Run, tell: Callable[[Scored], None]) -> None:
        self.search, self.plan, self.tell = search, run, tell
        self.started, self.rng = time.perf_counter(), np.random.default_rng(run.seed)
        mine = self.mine = search.mine
        self.discount = np.append(mine.discount, 0.0)
        self.weight = np.append(np.maximum(mine.discount, 1e-12), 0.0)
        self.draft = new_draft(search.rules, run.start, len(search.plan.inside), round(run.temper.room), self.rng)
        self.frontier = new_frontier(search.rules, self.draft.when)
        self.cover = new_cover(search.plan, self.draft.when, self.weight)
        self.books = new_books(mine, search.plants, search.ore)
        self.price = search.price.T.copy()
        self.touched = np.zeros(mine.periods, np.int64)
        self.best: Scored | None = None
        self.lane = self.renewals = 0

    def run(self, stop: Callable[[], bool]) -> Scored | None:
        plan, least = self.plan, STEPS_A_PLANT * self.mine.periods * len(self.mine.scenarios)
        self._renew(shakes=4)
        begun = time.perf_counter()
        seconds = max(plan.seconds - 1.3 * (begun - self.started), 1e-9)
        steps = renewed = 0
        done = due = 0.0
        while done < (1 if self._is_feasible() else OVERTIME) and not stop():
            if steps - renewed >= least and (done >= due or steps - renewed >= 20 * least):
                self._renew(shakes=1)
                renewed, due = steps, done + 1 / RENEWALS
            whole = min(plan.steps, steps / done if steps else 200_000)  # the run's steps, as far as can be told
            count = int(min(whole / CALLS + 50, STEPS_A_CALL))
            self._anneal(done, count, count / max(whole, count))
            steps += count
            done = max(steps / plan.steps, (time.perf_counter() - begun) / seconds)
        self._renew(shakes=0)
        needs_repair = not self._is_feasible() and (self.best is None or not self.mine.has_width)
        if needs_repair and (when := repaired(self.mine, self.search.rules, self.draft.when)) is not None:
            self._offer(score(self.mine, self.search.plants, when)[0])
        return self.best

    def _anneal(self, done: float, steps: int, share: float) -> None:
        """So many steps, which are this `share` of the run."""
        search, temper = self.search, self.plan.temper
        cool = cooling.with_width if self.mine.has_width else cooling.plain
        now = cool(temper, done)
        stiffness = search.weight * now.stiffness * self.weight[:-1, None] / search.typical**2
        toll = Toll(self.price, stiffness, search.typical, now.has_wall)
        money = search.weight * np.array([now.heat, now.fine, now.tension])
        setting = Setting(search.cost, self.discount, self.weight, self.touched, *money)
        state = self.frontier, self.cover, self.draft, self.books
        anneal(search.rules, search.plants.deposit, search.menu, *state, toll, setting, steps)
        raise_fines(self.cover, math.exp(now.growth * share), math.exp(-now.forgetting * share), self.weight)

    def _is_feasible(self) -> bool:
        return bool(self.cover.sizes[NARROW] == 0 and (self.draft.load <= self.search.rules.most).all())

    def _offer(self, scored: Scored) -> None:
        if self.best is None or scored.value > self.best.value:
            self.best = scored
            self.tell(scored)

    def _renew(self, shakes: int) -> None:
        """Score the schedule, and replace the oldest cuts by those that are exact on it or on a supply near it."""
        search = self.search
        scored, members, exact = score(self.mine, search.plants, self.draft.when)
        self.draft.load[:] = search.rules.load(scored.when)
        if self._is_feasible():
            self._offer(scored)
        if not shakes:
            return
        lanes = (self.lane + np.arange(1 + shakes)) % LANES if self.lane else np.arange(LANES)
        for t, blocks in enumerate(members):
            cuts = [
                [cut, *(self._shaken(t, s, blocks, cut, self.renewals + turn) for turn in range(shakes))]
                for s, cut in enumerate(exact[t])
            ]
            enter(self.books, search.plants.deposit, t, blocks, cuts, lanes)
        self.lane, self.renewals = self.lane + 1 + shakes, self.renewals + shakes

    def _shaken(self, t: int, s: int, blocks: Integers, near: Cut, turn: int) -> Cut:
        """By turns, more and less of every rock."""
        plant, size = self.search.plants.plant[t][s], SHAKES[turn // 2 % len(SHAKES)] * (-1) ** turn
        change = 1 + size * (1 + self.rng.normal(0, 1.0, plant.rocks) * (plant.rocks > 1)).clip(-5, 5)
        return self.search.plants.solve(t, s, blocks, change[plant.rock[blocks]], near)[1]
