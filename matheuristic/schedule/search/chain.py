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
from matheuristic.schedule.search.annealing import Setting, Stretch, anneal
from matheuristic.schedule.search.cooling import Cooling
from matheuristic.schedule.search.cover import NARROW, layout_of, new_cover
from matheuristic.schedule.search.cut_pool import NOW, Lanes, enter, new_cuts, new_lanes, open_cuts, ore_of
from matheuristic.schedule.search.frontier import new_frontier
from matheuristic.schedule.search.move import new_move
from matheuristic.schedule.search.neighbourhoods import neighbourhoods_of
from matheuristic.schedule.search.penalty import new_penalty
from toolkit.arrays import Flags, Floats, Integers

RENEWALS = 40  # in a run, at least
# Between renewals, so that they take less time than the moves: at least so many steps for each block of ore that is
# dug, in each scenario, and so many more. After so many times that, one is due however long the run.
STEPS_A_BLOCK, STEPS_A_RENEWAL, OVERDUE = 3, 2000, 30
FASTEST = 2e6  # steps a second
STEPS_A_CALL, FIRST_STEPS = 200_000, 20_000  # between looks at the clock; and before the first, which shows the pace
STAGES, STEPS_A_STAGE = 400, (50, 200_000)  # of a run, at each of which it cools
OVERTIME_STRETCH = 0.05  # the share of a run between looks at whether it keeps the rules yet
SHAKES = (0.1, 0.03, 0.01)  # how much each rock's supply is changed, for cuts that hold near the present schedule
SHAKE_GOAL = 0.1  # times the square of a shake: the relative error allowed in such a cut
STEPS_A_REPORT = 4_000_000  # between exact scores of a long run's best, so that Ctrl-C loses little
OVERTIME = 1.3  # of a run, that it may take while its schedule still breaks a rule


class Duals(NamedTuple):
    """What a run leaves for later ones from schedules like its own."""

    penalty_price: Floats  # (periods, resources)
    plant_price: Floats
    lanes: Lanes


class Run(NamedTuple):
    """It ends after `steps` moves or `seconds`, whichever is sooner."""

    start: Integers
    cooling: Cooling
    seed: int
    steps: float
    seconds: float
    record: float = np.inf  # a schedule is scored exactly only if its estimate is above this
    rival: float = -np.inf  # an estimate that it must beat to be of any use
    memory: Duals | None = None
    focus: Flags | None = None  # (periods,) the borders that it melts, each between a period and the next


class Estimated(NamedTuple):
    when: Integers
    estimate: float
    scored: Scored | None = None
    memory: Duals | None = None


class Search:
    """What all chains share. `when` is the relaxation's rounding."""

    def __init__(self, relaxation: Relaxation, rules: Rules, when: Integers) -> None:
        mine, plants, gain = relaxation.mine, relaxation.plants, relaxation.gains()
        self.mine, self.plants, self.rules = mine, plants, rules
        self.price, self.plant_price = relaxation.price, relaxation.plant_price
        self.size = 20 + int(np.count_nonzero(when < mine.periods))  # of the problem, which sets the lengths of runs
        self.weight = _typical_weight(mine, gain, when)
        self.neighbourhoods, self.plan, self.ore = (
            neighbourhoods_of(mine.has_width, gain),
            layout_of(mine),
            ore_of(plants),
        )
        self.cost = mine.by_unit(mine.cost)
        self.typical = np.array([own @ own / own.sum() if own.any() else 1.0 for own in rules.amount.T])

    def estimate(self, when: Integers) -> Estimated:
        return Estimated(when, estimate(self.plants, when, self.plant_price.copy()))

    def run(
        self, run: Run, stop: Callable[[], bool] = lambda: False, tell: Callable[[Scored], None] = lambda _: None
    ) -> Estimated | None:
        """The best feasible schedule that it met, if any. `tell` hears of some on the way."""
        return _Chain(self, run, tell).run(stop)


def _typical_weight(mine: Mine, gain: Floats, when: Integers) -> float:
    """What a dug unit gains or loses by waiting a period, in period 0's money: the scale of the temperature."""
    dug = np.flatnonzero(when < mine.periods) if (when < mine.periods).any() else np.arange(mine.units)
    t = np.minimum(when[dug], mine.periods - 1)
    weight = np.abs(gain[t, dug] - gain[t + 1, dug]) / np.maximum(mine.discount[t], 1e-12)
    return float(max(weight.sum(), 0.01 * np.abs(gain[0, dug]).sum()) / max(len(dug), 1)) or 1.0


def _stretch(done: float, whole: float, most: int) -> Stretch:
    """The next part of a run of so many steps in all, with about the `most` steps or fewer."""
    steps = int(np.clip(whole / STAGES, *STEPS_A_STAGE))
    share = steps / max(whole, steps)
    to_the_end = math.ceil((1 - done) / share) if done < 1 else int(OVERTIME_STRETCH / share)
    return Stretch(float(done), float(share), max(min(most // steps, to_the_end), 1), steps)


class _Chain:
    def __init__(self, search: Search, run: Run, tell: Callable[[Scored], None]) -> None:
        self.search, self.plan, self.tell = search, run, tell
        self.started, self.rng = time.perf_counter(), np.random.default_rng(run.seed)
        mine = self.mine = search.mine
        self.discount = np.append(mine.discount, 0.0)
        self.weight = np.append(np.maximum(mine.discount, 1e-12), 0.0)
        self.move = new_move(search.rules, run.start, len(search.plan.inside), round(run.cooling.room), self.rng)
        self.frontier = new_frontier(search.rules, self.move.when)
        self.cover = new_cover(search.plan, self.move.when, self.weight)
        memory = run.memory or Duals(search.price.T, search.plant_price, new_lanes(search.plants, search.plant_price))
        self.cuts = new_cuts(search.plants, search.ore, memory.lanes)
        self.penalty, self.plant_price = new_penalty(memory.penalty_price, search.typical), memory.plant_price.copy()
        self.neighbourhoods = search.neighbourhoods._replace(focus=np.ones(mine.periods))
        self.setting = Setting(
            cost=search.cost,
            discount=self.discount,
            weight=self.weight,
            money=search.weight,
            cooling=Cooling(*map(float, run.cooling)),
            focus=np.ones(mine.periods, bool) if run.focus is None else run.focus,
            temperature=np.zeros(mine.periods),
            touched=np.zeros(mine.periods, np.int64),
        )
        self.best: Estimated | None = None
        self.shakes = int(self.rng.integers(2 * len(SHAKES)))

    def run(self, stop: Callable[[], bool]) -> Estimated | None:
        plan, mine = self.plan, self.mine
        ore = int(np.count_nonzero(self.search.plants.pays & (plan.start[mine.unit] < mine.periods)))
        least = STEPS_A_RENEWAL + STEPS_A_BLOCK * ore * len(mine.scenarios)
        if plan.memory is None:
            self._renew(shakes=2 * len(SHAKES))
        else:
            self._reopen()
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
            whole = min(plan.steps, steps / done if steps else seconds * FASTEST)  # its steps, as far as can be told
            stretch = _stretch(done, whole, min(least, STEPS_A_CALL) if steps else min(least, FIRST_STEPS))
            state = self.frontier, self.cover, self.move, self.cuts, self.penalty
            anneal(self.search.rules, self.neighbourhoods, *state, self.setting, stretch)
            steps += stretch.stages * stretch.steps
            done = max(steps / plan.steps, (time.perf_counter() - begun) / seconds)
        self._conclude()
        self._report()
        return self.best and self.best._replace(memory=Duals(self.penalty.price, self.plant_price, self.cuts.lanes))

    def _conclude(self) -> None:
        """The cuts give a ceiling, except with stock, so most runs that lose to their rival need no plant solved."""
        can_be_screened = self.plan.rival > -np.inf and not self.mine.has_stock
        if can_be_screened and self._reopen() <= self.plan.rival:
            return
        self._renew(shakes=int(can_be_screened))
        enter(self.cuts, self.search.plants, self.plant_price)  # a later run may have another cut in the first lane
        needs_repair = not self._is_feasible() and (self.best is None or not self.mine.has_width)
        if needs_repair and (when := repaired(self.mine, self.search.rules, self.move.when)) is not None:
            self._offer(Estimated(when, estimate(self.search.plants, when, self.plant_price.copy())))

    def _is_feasible(self) -> bool:
        return bool(self.cover.sizes[NARROW] == 0 and (self.move.load <= self.search.rules.most).all())

    def _offer(self, found: Estimated) -> None:
        if self.best is None or found.estimate > self.best.estimate:
            self.best = found

    def _report(self) -> None:
        best = self.best
        if best is not None and best.scored is None and best.estimate > self.plan.record:
            scored = score(self.search.plants, best.when, self.plant_price)
            self.best = best._replace(scored=scored)
            self.tell(scored)

    def _reopen(self) -> float:
        """Work the cuts out afresh on the schedule. Without stock, it returns the most that its estimate can be."""
        plants, mine, when = self.search.plants, self.mine, self.move.when
        open_cuts(self.cuts, plants, self.plant_price, plants.dug(when[mine.unit]))
        self.move.load[:] = self.search.rules.load(when)
        processed = self.cuts.worth[NOW] @ self.discount[:-1] / len(mine.scenarios)
        return float(processed - self.discount[when] @ self.search.cost)

    def _renew(self, shakes: int) -> None:
        """Value the schedule, and bring in the cuts that are exact on it or on a supply near it."""
        plants, when = self.search.plants, self.move.when.copy()
        supply = plants.dug(when[self.mine.unit])
        enter(self.cuts, plants, self.plant_price)  # it is about to leave the first lane
        value = plants.weight @ plants.balance(supply, self.plant_price) - mining_cost(self.mine, when)
        for _ in range(shakes):
            enter(self.cuts, plants, self._shaken(supply))
        self._reopen()
        if self._is_feasible():
            self._offer(Estimated(when, float(value)))

    def _shaken(self, supply: Supply) -> Floats:
        """The prices for more of every rock, or for less: by solver, from one period and one shake to the next."""
        plants, size = self.search.plants, SHAKES[self.shakes // 2 % len(SHAKES)]
        shape = plants.no_boost().shape
        way = (-1.0) ** (self.shakes + np.arange(self.mine.periods))[:, None]
        boost = 1 + size * way * (1 + self.rng.normal(0, 1.0, shape) * (shape[2] > 1)).clip(-5, 5)
        price = self.plant_price.copy()
        plants.balance(supply, price, SHAKE_GOAL * size**2, boost)
        self.shakes += 1
        return price
