"""One search chain: annealing from a schedule, with the cuts renewed as it goes, and the best estimate kept."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instances.mines.mine import Mine
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.feeding.deposit import Supply
from matheuristic.schedule.rounding.repair import repaired
from matheuristic.schedule.rules import Rules
from matheuristic.schedule.scoring import Scored, estimate, mining_cost, score
from matheuristic.schedule.search import cooling
from matheuristic.schedule.search.annealing import Setting, anneal
from matheuristic.schedule.search.books import enter, new_books, open_books, ore_of
from matheuristic.schedule.search.cooling import Temper
from matheuristic.schedule.search.cover import NARROW, new_cover, plan_of, raise_fines
from matheuristic.schedule.search.draft import new_draft
from matheuristic.schedule.search.frontier import new_frontier
from matheuristic.schedule.search.lanes import LANES
from matheuristic.schedule.search.moves import menu_of
from matheuristic.schedule.search.toll import Toll
from toolkit.arrays import Floats, Integers

RENEWALS = 40  # in a run, at least
# Between renewals, so that they take less time than the moves: at least so many steps for each block of ore that is
# dug, in each scenario, and so many more. After so many times that, one is due however long the run.
STEPS_A_BLOCK, STEPS_A_RENEWAL, OVERDUE = 3, 100, 30
STEPS_A_CALL = 200_000  # between looks at the clock
CALLS = 400  # in a run, at least
SHAKES = (0.1, 0.03, 0.01)  # how much each rock's supply is changed, for cuts that hold near the present schedule
SHAKE_GOAL = 0.1  # times the square of a shake: the relative error allowed in such a cut
STEPS_A_REPORT = 4_000_000  # between exact scores of a long run's best, so that Ctrl-C loses little
OVERTIME = 1.3  # of a run, that it may take while its schedule still breaks a rule


class Run(NamedTuple):
    """It ends after `steps` moves or `seconds`, whichever is sooner."""

    start: Integers
    temper: Temper
    seed: tuple[int, ...]
    steps: float
    seconds: float
    record: float = -np.inf  # a schedule is scored exactly only if its estimate is above this


class Found(NamedTuple):
    when: Integers
    estimate: float
    scored: Scored | None = None


class Search:
    """What all chains share. `when` is the relaxation's rounding."""

    def __init__(self, relaxation: Relaxation, rules: Rules, when: Integers) -> None:
        mine, plants, gain = relaxation.mine, relaxation.plants, relaxation.gains()
        self.mine, self.plants, self.rules = mine, plants, rules
        self.price, self.plant_price = relaxation.price, relaxation.plant_price
        self.weight = _typical_weight(mine, gain, when)
        self.menu, self.plan, self.ore = menu_of(mine.has_width, gain), plan_of(mine), ore_of(plants)
        self.cost = mine.by_unit(mine.cost)
        self.typical = np.array([own @ own / own.sum() if own.any() else 1.0 for own in rules.amount.T])

    def estimate(self, when: Integers) -> Found:
        return Found(when, estimate(self.plants, when, self.plant_price.copy()))

    def run(
        self, run: Run, stop: Callable[[], bool] = lambda: False, tell: Callable[[Scored], None] = lambda _: None
    ) -> Found | None:
        """The best feasible schedule that it met, if any. `tell` hears of some on the way."""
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
        self.books = new_books(search.plants, search.ore)
        self.price, self.plant_price = search.price.T.copy(), search.plant_price.copy()
        self.touched = np.zeros(mine.periods, np.int64)
        self.best: Found | None = None
        self.entries = self.shakes = 0

    def run(self, stop: Callable[[], bool]) -> Found | None:
        plan, mine = self.plan, self.mine
        ore = np.count_nonzero(self.search.plants.is_ore & (plan.start[mine.unit] < mine.periods))
        least = STEPS_A_RENEWAL + STEPS_A_BLOCK * ore * len(mine.scenarios)
        self._renew(shakes=4)
        begun = time.perf_counter()
        seconds = max(plan.seconds - 1.3 * (begun - self.started), 1e-9)
        steps = renewed = reported = 0
        done = due = 0.0
        while done < (1 if self._is_feasible() else OVERTIME) and not stop():
            if steps - renewed >= least and (done >= due or steps - renewed >= OVERDUE * least):
                self._renew(shakes=1)
                renewed, due = steps, done + 1 / RENEWALS
            if steps - reported >= STEPS_A_REPORT:
                self._report()
                reported = steps
            whole = min(plan.steps, steps / done if steps else 200_000)  # the run's steps, as far as can be told
            count = int(min(whole / CALLS + 50, STEPS_A_CALL))
            self._anneal(done, count, count / max(whole, count))
            steps += count
            done = max(steps / plan.steps, (time.perf_counter() - begun) / seconds)
        self._renew(shakes=0)
        needs_repair = not self._is_feasible() and (self.best is None or not self.mine.has_width)
        if needs_repair and (when := repaired(self.mine, self.search.rules, self.draft.when)) is not None:
            self._offer(Found(when, estimate(self.search.plants, when, self.plant_price)))
        self._report()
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
        anneal(search.rules, search.menu, *state, toll, setting, steps)
        raise_fines(self.cover, math.exp(now.growth * share), math.exp(-now.forgetting * share), self.weight)

    def _is_feasible(self) -> bool:
        return bool(self.cover.sizes[NARROW] == 0 and (self.draft.load <= self.search.rules.most).all())

    def _offer(self, found: Found) -> None:
        if self.best is None or found.estimate > self.best.estimate:
            self.best = found

    def _report(self) -> None:
        best = self.best
        if best is not None and best.scored is None and best.estimate > self.plan.record:
            scored = score(self.search.plants, best.when, self.plant_price)
            self.best = best._replace(scored=scored)
            self.tell(scored)

    def _renew(self, shakes: int) -> None:
        """Value the schedule, and replace the oldest cuts by those that are exact on it or on a supply near it."""
        plants, when = self.search.plants, self.draft.when.copy()
        supply = plants.dug(when[self.mine.unit])
        if shakes and self.entries:
            self._enter(self.plant_price)  # it is about to leave the first lane
        value = plants.weight @ plants.balance(supply, self.plant_price) - mining_cost(self.mine, when)
        self.draft.load[:] = self.search.rules.load(when)
        if self._is_feasible():
            self._offer(Found(when, float(value)))
        for _ in range(shakes):
            self._enter(self._shaken(supply))
        if shakes:
            open_books(self.books, plants, self.plant_price, supply)

    def _enter(self, price: Floats) -> None:
        """In the lanes after the first, by turns. The first cut of all fills them."""
        lanes = [1 + self.entries % (LANES - 1)] if self.entries else slice(None)
        enter(self.books, self.search.plants, price, lanes)
        self.entries += 1

    def _shaken(self, supply: Supply) -> Floats:
        """The prices for more of every rock, or for less: by turns, from one period and one shake to the next."""
        plants, size = self.search.plants, SHAKES[self.shakes // 2 % len(SHAKES)]
        shape = plants.no_boost().shape
        way = (-1.0) ** (self.shakes + np.arange(self.mine.periods))[:, None]
        boost = 1 + size * way * (1 + self.rng.normal(0, 1.0, shape) * (shape[2] > 1)).clip(-5, 5)
        price = self.plant_price.copy()
        plants.balance(supply, price, SHAKE_GOAL * size**2, boost)
        self.shakes += 1
        return price
