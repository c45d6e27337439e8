"""After the root: races and branching by solver, each with more time while it closes the gap faster."""

from collections.abc import Callable

import numpy as np

from matheuristic.schedule.branching.nodes import NodeSolver
from matheuristic.schedule.branching.tree import Branching
from matheuristic.schedule.root import Root
from matheuristic.schedule.rounding.order import Rounding
from matheuristic.schedule.rounding.repair import keeps_rules
from matheuristic.schedule.rounding.tidy import ended_sooner, without_losses
from matheuristic.schedule.scoring import estimate, rescore
from matheuristic.schedule.search.chain import Estimated, Run
from matheuristic.schedule.search.cooling import Cooling
from matheuristic.schedule.search.executor import Executor
from matheuristic.schedule.search.population import Individual, Seeding
from matheuristic.schedule.search.strategies import Race
from toolkit.arrays import Floats, Integers
from toolkit.executors import Pool, open_threads

COUNTED_CHAINS = 2  # that share a budget of steps or of branches, on any machine
MOST_RACES_WORTH = 10  # of a budget of steps: more than so many times what a race needs are not used
ENDLESS_RACE = 60.0  # seconds for each race, where there is neither a time limit nor a budget
BRANCHING_TURN = 0.3, 4.0  # times the last race's seconds: while the races close the gap faster, and otherwise
LEAST_TURN = 2.0  # seconds of branching
WORTH_GOING_ON = 0.1  # of the gap: with no time limit, a round of solver that closes less is the last
THREADED_NODES = 20_000  # times scenarios; the sides of a smaller mine are solved by Python, one thread at a time
LEAF_STARTS = 4  # the best schedules rounded from leaves, that the next race starts from
LAST_RESORT = 100_000  # steps to find any schedule with its forced blocks, whatever the time limit
ESTIMATE_ERROR = 2e-6  # relative; the exact score has the last word
MILD = Cooling(1.0, 0.01, 12, 0.8, 0.05)
DESCENT, DESCENT_STEPS, DESCENT_SHARE = Cooling(1e-6, 1.0, 40, 1e-9, 0.0), 4, 0.01  # steps a unit; share of the time


class Solver:
    def __init__(self, root: Root, rounding: Rounding, threads: Pool, seed: int) -> None:
        self.root, self.rounding, self.threads, self.seed = root, rounding, threads, seed
        self.mine, self.incumbent, self.relaxation = root.mine, root.incumbent, root.relaxation
        self.search = root.search(rounding)
        self.branching: Branching | None = None
        self.from_leaves: list[Estimated] = []
        self.is_out_of_time = False
        if not self.incumbent.has_schedule:
            self.search.run(Run(rounding.plain, MILD, seed, LAST_RESORT, np.inf, -np.inf), tell=self.incumbent.found)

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
        race.run([self._first()], self.root.individuals, race.ample, self.incumbent.left)

    def by_the_clock(self, pool: Pool, starts: list[Integers]) -> None:
        incumbent, race = self.incumbent, self._race(pool, pool.width(), is_timed=True)
        individuals, starts, branching_rate = self.root.individuals, [self._first(), *starts], np.inf
        while not incumbent.stop():
            began, before, gap = incumbent.seconds, incumbent.best.value, incumbent.bound - incumbent.best.value
            left = incumbent.left * (1 - DESCENT_SHARE) if incumbent.left < np.inf else ENDLESS_RACE
            winner = race.run(starts, individuals, race.ample, left)
            seconds, gain = incumbent.seconds - began, incumbent.best.value - before
            has_time = seconds < 0.9 * left or incumbent.left == np.inf
            if not has_time and (not self.mine.has_width or race.is_too_short(incumbent.left)):
                self.is_out_of_time = True
                break
            if has_time and not (self.mine.has_width and gain > 0):
                turn = max(LEAST_TURN, seconds * BRANCHING_TURN[bool(gain / seconds < branching_rate)])
                branching_rate = self._branch_for(turn)
            cannot_branch = self.branching is not None and not self.branching.can_grow
            has_closed_little = not incumbent.bound - incumbent.best.value < (1 - WORTH_GOING_ON) * gap
            if not gain > 0 and (cannot_branch or (incumbent.limit == np.inf and has_closed_little)):
                break
            individuals, starts = _just(winner), [self._first(), *(one.when for one in self.from_leaves)]
        self._finish(DESCENT_SHARE * incumbent.limit)

    def _race(self, pool: Pool, chains: int, is_timed: bool) -> Race:
        executor = Executor(self.search, self.incumbent, pool, self.threads, chains, is_timed)
        return Race(executor, Seeding(self.search, self.rounding, self.incumbent, self.threads, self.seed), self.seed)

    def _first(self) -> Integers:
        """A start for a race. With a mining width, a repaired rounding is a poor one."""
        has_better = self.incumbent.has_schedule and self.incumbent.best.value > 0 and not self.mine.has_width
        return self.incumbent.best.when if has_better else self.rounding.plain

    def _branch_for(self, seconds: float) -> float:
        """Returns how much of the gap it closed in a second."""
        incumbent = self.incumbent
        began, gap = incumbent.seconds, incumbent.bound - incumbent.best.value
        self._branch(self.threads.width(), lambda _: np.inf if incumbent.seconds < began + seconds else 0)
        return (gap - (incumbent.bound - incumbent.best.value)) / max(incumbent.seconds - began, 1e-9)

    def _branch(self, at_once: int, left: Callable[[Branching], float]) -> None:
        """While some number of branches is `left`."""
        mine, incumbent, root = self.mine, self.incumbent, self.root
        if incumbent.stop() or self.relaxation.dual_solution is None:
            return
        self.branching = tree = self.branching or Branching(
            NodeSolver(self.relaxation, root.rules, root.worth), self.seed
        )
        is_large = mine.units * mine.periods * len(mine.scenarios) >= THREADED_NODES
        with open_threads(self.threads.width() if is_large else 1) as threads:
            while tree.can_grow and left(tree) > 0 and not incumbent.stop():
                # With more sides than threads, few wait for the slowest; but a young tree must choose with care.
                count = int(min(2 * at_once if is_large else 1, 1 + tree.branches // 4, left(tree)))
                for found in tree.grow(threads, count, incumbent.enough, incumbent.stop):
                    self.from_leaves = sorted([*self.from_leaves, found], key=lambda one: -one.estimate)[:LEAF_STARTS]
                    if found is self.from_leaves[0] and found.estimate > incumbent.best.value:
                        root.offer(found.when)
                incumbent.proved(tree.bound)

    def _finish(self, seconds: float) -> None:
        """A descent; then whatever loses money as a whole is left in the ground, and a late sliver is dug sooner."""
        mine, incumbent, search = self.mine, self.incumbent, self.search
        if not incumbent.has_schedule:
            return
        if not (mine.has_width or mine.has_stock or incumbent.is_overdue()):
            run = Run(
                incumbent.best.when, DESCENT, self.seed, DESCENT_STEPS * search.size, seconds, incumbent.best.value
            )
            search.run(run, incumbent.is_overdue, incumbent.found)
        price = search.plant_price.copy()
        estimate(search.plants, incumbent.best.when, price)
        gain = search.plants.earnings(price) - np.outer(np.append(mine.discount, 0.0), search.cost)
        self._try(without_losses(mine, incumbent.best.when, gain), price)
        self._try(self._without_a_sliver(incumbent.best.when, price), price)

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
        if not np.array_equal(when, self.incumbent.best.when):
            self.incumbent.found(rescore(self.search.plants, self.incumbent.best, when, price))


def _just(winner: Individual) -> Callable[[], list[Individual]]:
    return lambda: [winner]
