"""After the opening: races and branching by turns, each with more time while it closes the gap faster."""

from collections.abc import Callable

import numpy as np

from matheuristic.schedule.branching.sides import Sides
from matheuristic.schedule.branching.tree import Branching
from matheuristic.schedule.opening import Opening
from matheuristic.schedule.rounding.order import Rounding
from matheuristic.schedule.rounding.repair import keeps_rules
from matheuristic.schedule.rounding.tidy import ended_sooner, without_losses
from matheuristic.schedule.scoring import estimate, rescore
from matheuristic.schedule.search.chain import Found, Run
from matheuristic.schedule.search.cooling import Temper
from matheuristic.schedule.search.field import Entries, Runner
from matheuristic.schedule.search.race import Race
from matheuristic.schedule.search.track import Track
from toolkit.arrays import Floats, Integers
from toolkit.executors import Pool, open_threads

COUNTED_CHAINS = 2  # that share a budget of steps or of branches, on any machine
MOST_RACES_WORTH = 10  # of a budget of steps: more than so many times what a race needs are not used
ENDLESS_RACE = 60.0  # seconds for each race, where there is neither a time limit nor a budget
BRANCHING_TURN = 0.3, 4.0  # times the last race's seconds: while the races close the gap faster, and otherwise
LEAST_TURN = 2.0  # seconds of branching
WORTH_GOING_ON = 0.1  # of the gap: with no time limit, a round of turns that closes less is the last
THREADED_NODES = 20_000  # times scenarios; the sides of a smaller mine are solved by Python, one thread at a time
LEAF_STARTS = 4  # the best schedules rounded from leaves, that the next race starts from
LAST_RESORT = 100_000  # steps to find any schedule with its forced blocks, whatever the time limit
ESTIMATE_ERROR = 2e-6  # relative; the exact score has the last word
MILD = Temper(1.0, 0.01, 12, 0.8, 0.05)
DESCENT, DESCENT_STEPS, DESCENT_SHARE = Temper(1e-6, 1.0, 40, 1e-9, 0.0), 4, 0.01  # steps a unit; share of the time


class Turns:
    def __init__(self, opening: Opening, rounding: Rounding, threads: Pool, seed: int) -> None:
        self.opening, self.rounding, self.threads, self.seed = opening, rounding, threads, seed
        self.mine, self.tracker, self.relaxation = opening.mine, opening.tracker, opening.relaxation
        self.search = opening.search(rounding)
        self.branching: Branching | None = None
        self.from_leaves: list[Found] = []
        self.is_out_of_time = False
        if not self.tracker.has_schedule:
            self.search.run(Run(rounding.plain, MILD, seed, LAST_RESORT, np.inf, -np.inf), tell=self.tracker.found)

    def by_budgets(self, pool: Pool, starts: list[Integers], steps: int, branches: int) -> None:
        if steps:
            race = self._race(pool, COUNTED_CHAINS, is_timed=False)
            race.run([self._first(), *starts], lambda: [], min(steps, MOST_RACES_WORTH * race.ample), np.inf)
        if branches:
            self._branch(COUNTED_CHAINS, lambda tree: branches - tree.branches)
        if steps or branches:
            self._finish(np.inf)

    def one_race(self) -> None:
        race = self._race(self.threads, self.threads.width(), is_timed=True)
        race.run([self._first()], self.opening.runners, race.ample, self.tracker.left)

    def by_the_clock(self, pool: Pool, starts: list[Integers]) -> None:
        tracker, race = self.tracker, self._race(pool, pool.width(), is_timed=True)
        runners, starts, branching_rate = self.opening.runners, [self._first(), *starts], np.inf
        while not tracker.stop():
            began, before, gap = tracker.seconds, tracker.best.value, tracker.bound - tracker.best.value
            left = tracker.left * (1 - DESCENT_SHARE) if tracker.left < np.inf else ENDLESS_RACE
            winner = race.run(starts, runners, race.ample, left)
            seconds, gain = tracker.seconds - began, tracker.best.value - before
            has_time = seconds < 0.9 * left or tracker.left == np.inf
            if not has_time and (not self.mine.has_width or race.is_too_short(tracker.left)):
                self.is_out_of_time = True
                break
            if has_time and not (self.mine.has_width and gain > 0):
                turn = max(LEAST_TURN, seconds * BRANCHING_TURN[bool(gain / seconds < branching_rate)])
                branching_rate = self._branch_for(turn)
            cannot_branch = self.branching is not None and not self.branching.can_grow
            has_closed_little = not tracker.bound - tracker.best.value < (1 - WORTH_GOING_ON) * gap
            if not gain > 0 and (cannot_branch or (tracker.limit == np.inf and has_closed_little)):
                break
            runners, starts = _just(winner), [self._first(), *(one.when for one in self.from_leaves)]
        self._finish(DESCENT_SHARE * tracker.limit)

    def _race(self, pool: Pool, chains: int, is_timed: bool) -> Race:
        track = Track(self.search, self.tracker, pool, self.threads, chains, is_timed)
        return Race(track, Entries(self.search, self.rounding, self.tracker, self.threads, self.seed), self.seed)

    def _first(self) -> Integers:
        """A start for a race. With a mining width, a repaired rounding is a poor one."""
        has_better = self.tracker.has_schedule and self.tracker.best.value > 0 and not self.mine.has_width
        return self.tracker.best.when if has_better else self.rounding.plain

    def _branch_for(self, seconds: float) -> float:
        """Returns how much of the gap it closed in a second."""
        tracker = self.tracker
        began, gap = tracker.seconds, tracker.bound - tracker.best.value
        self._branch(self.threads.width(), lambda _: np.inf if tracker.seconds < began + seconds else 0)
        return (gap - (tracker.bound - tracker.best.value)) / max(tracker.seconds - began, 1e-9)

    def _branch(self, at_once: int, left: Callable[[Branching], float]) -> None:
        """While some number of branches is `left`."""
        mine, tracker, opening = self.mine, self.tracker, self.opening
        if tracker.stop() or self.relaxation.evidence is None:
            return
        self.branching = tree = self.branching or Branching(
            Sides(self.relaxation, opening.rules, opening.worth), self.seed
        )
        is_large = mine.units * mine.periods * len(mine.scenarios) >= THREADED_NODES
        with open_threads(self.threads.width() if is_large else 1) as threads:
            while tree.can_grow and left(tree) > 0 and not tracker.stop():
                # With more sides than threads, few wait for the slowest; but a young tree must choose with care.
                count = int(min(2 * at_once if is_large else 1, 1 + tree.branches // 4, left(tree)))
                for found in tree.grow(threads, count, tracker.enough, tracker.stop):
                    self.from_leaves = sorted([*self.from_leaves, found], key=lambda one: -one.estimate)[:LEAF_STARTS]
                    if found is self.from_leaves[0] and found.estimate > tracker.best.value:
                        opening.offer(found.when)
                tracker.proved(tree.bound)

    def _finish(self, seconds: float) -> None:
        """A descent; then whatever loses money as a whole is left in the ground, and a late sliver is dug sooner."""
        mine, tracker, search = self.mine, self.tracker, self.search
        if not tracker.has_schedule:
            return
        if not (mine.has_width or mine.has_stock or tracker.is_overdue()):
            run = Run(tracker.best.when, DESCENT, self.seed, DESCENT_STEPS * search.size, seconds, tracker.best.value)
            search.run(run, tracker.is_overdue, tracker.found)
        price = search.plant_price.copy()
        estimate(search.plants, tracker.best.when, price)
        gain = search.plants.earnings(price) - np.outer(np.append(mine.discount, 0.0), search.cost)
        self._try(without_losses(mine, tracker.best.when, gain), price)
        self._try(self._without_a_sliver(tracker.best.when, price), price)

    def _without_a_sliver(self, when: Integers, price: Floats) -> Integers:
        value = estimate(self.search.plants, when, price)
        while (sooner := ended_sooner(self.mine, when)) is not None and keeps_rules(
            self.mine, self.search.rules, sooner
        ):
            if (new_value := estimate(self.search.plants, sooner, price)) < value - ESTIMATE_ERROR * abs(value):
                break
            when, value = sooner, new_value
        return when

    def _try(self, when: Integers, price: Floats) -> None:
        if not np.array_equal(when, self.tracker.best.when):
            self.tracker.found(rescore(self.search.plants, self.tracker.best, when, price))


def _just(winner: Runner) -> Callable[[], list[Runner]]:
    return lambda: [winner]
