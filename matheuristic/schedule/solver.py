"""The main loop: bound, round, search, branch, tidy."""

from collections.abc import Callable

import numpy as np

from instances.checker import TOLERANCE
from instances.mines.schedule import Proof
from matheuristic.schedule.bounding.relaxation import Prices, Relaxation
from matheuristic.schedule.branching.nodes import NodeSolver
from matheuristic.schedule.branching.tree import Branching
from matheuristic.schedule.coarse import Coarse, has_slow_bound, is_large
from matheuristic.schedule.criterion import Criterion
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.model import Model
from matheuristic.schedule.parameters import CHAINS
from matheuristic.schedule.root import Root
from matheuristic.schedule.rounding.tidy import without_late_sliver, without_losses
from matheuristic.schedule.search.campaigns import with_whole_setups
from matheuristic.schedule.search.chain import Annealer, Estimated, Run
from matheuristic.schedule.search.executor import Executor
from matheuristic.schedule.search.seeding import Seeding
from matheuristic.schedule.search.strategies import Search, search_for
from toolkit.arrays import Integers
from toolkit.executors import Pool

REPAIR_STEPS = 100_000  # to find any schedule with its forced blocks, whatever the time limit
DESCENT_STEPS = 4  # for each unit of the size, in the last descent


class Solver:
    def __init__(
        self,
        incumbent: Incumbent,
        threads: Pool,
        seed: int,
        starts: list[Integers],
        relaxation: Relaxation | None = None,
    ) -> None:
        """A `relaxation` that is given has had a warm start, so it needs no coarser mine."""
        self.incumbent, self.model, self.criterion = incumbent, incumbent.model, incumbent.criterion
        self.threads, self.seed, self.starts, self.tuning = threads, seed, starts, self.model.tuning
        self.root = Root(incumbent, threads, seed, relaxation)
        self.is_warm = relaxation is not None
        self.branching: Branching | None = None
        self.from_leaves: list[Estimated] = []  # the best roundings of the tree's leaves
        self.paid_value = -np.inf  # after the last search that paid whole set-ups
        self.was_cut_short = False

    @property
    def is_out_of_time(self) -> bool:
        return self.was_cut_short or self.criterion.left <= 0

    @classmethod
    def starting_from(
        cls, incumbent: Incumbent, threads: Pool, seed: int, starts: list[Integers], prices: Prices | None
    ) -> "Solver":
        """The `prices` are those of a like mine. With them and a start, it needs no coarser mine."""
        relaxation = Relaxation(incumbent.model) if prices and starts else None
        if relaxation is None or prices is None or not relaxation.can_start_from(prices):
            return cls(incumbent, threads, seed, starts)
        if incumbent.criterion.is_timed:
            relaxation.weigh_cones(incumbent.model.tuning.timing.cone_work * incumbent.criterion.limit)
        relaxation.start_from(prices)
        return cls(incumbent, threads, seed, starts, relaxation)

    def prices(self) -> Prices:
        return self.root.relaxation.prices

    def solve(self, cluster: Pool | None = None, may_branch: bool = True) -> None:
        """The search's runs go to the `cluster`, and all else to the local threads."""
        self.bound()
        search = self.first_search(cluster)
        if not self.criterion.is_timed:
            self._spend_the_budgets(search, self.criterion.steps or 0, may_branch * (self.criterion.branches or 0))
        elif may_branch:
            self._search_and_branch(search)
        elif not self.criterion.is_met():
            self.was_cut_short = not self.search_once(search, self.starts)
        if self.criterion.allows_search:
            self._tidy(search.annealer)

    def proof(self) -> Proof | None:
        """Return the proof of the best bound, which the incumbent then has. None if no bound was reached."""
        relaxation = self.root.relaxation
        if relaxation.dual_solution is None:
            return None
        bound = relaxation.bound if self.branching is None else self.branching.bound
        self.incumbent.prove(bound)
        self.incumbent.bound = bound  # and not any lower one that was known before the run
        tree = None if self.branching is None else self.branching.tree()
        return relaxation.proof(relaxation.dual_solution)._replace(tree=tree)

    def bound(self) -> None:
        for when in self.starts:
            self.root.consider(when)
        if self.criterion.is_timed and not self.is_warm:
            problem, tuning = self.model.problem, self.tuning.coarsening
            is_slow = is_large(problem, tuning) or has_slow_bound(problem, tuning, self.criterion.limit)
            if self.model.rounds_well and is_slow:
                self._start_from_a_coarser_mine()
            self.root.relaxation.weigh_cones(self.tuning.timing.cone_work * self.criterion.limit)
        self.root.bound()

    def _start_from_a_coarser_mine(self) -> None:
        """A large mine gets several tries, as the coarser one is too rough to say which of its pits is best."""
        self.root.consider_the_richest(stock_seconds=0.0)  # it is only a stopgap
        criterion, tuning = self.criterion, self.tuning.coarsening
        coarse = Coarse(self.model.problem, tuning)
        end = criterion.seconds + tuning.time_share * criterion.left
        for seed in range(self.seed, self.seed + tuning.most_tries):
            began = criterion.seconds
            self.root.start_from(coarse, solved_coarsely(self.model, coarse, self.threads, seed, end - began))
            has_time_for_another = 2 * criterion.seconds - began < end
            if not (self.root.has_its_walls and has_time_for_another):
                return

    def first_search(self, cluster: Pool | None) -> Search:
        """Round the relaxation, and return the search that starts from it."""
        rounding = self.root.round()
        annealer = self.root.annealer(rounding)
        if self.incumbent.value < 0:  # it may not idle, and a repair has found no schedule or only a poor one
            annealer.run(
                Run(rounding.plain, self.tuning.coolings.repair, self.seed, REPAIR_STEPS, np.inf, -np.inf),
                self.incumbent.offer,
            )
        executor = Executor(annealer, self.incumbent, self.threads, cluster)
        seeding = Seeding(annealer, rounding, self.incumbent, self.threads, self.seed)
        seeding.makes_roundings = not self.root.has_its_walls
        return search_for(executor, seeding, self.root.early_individuals, self.seed)

    def _first_start(self, search: Search) -> Integers:
        has_better = self.incumbent.value > 0 and self.model.rounds_well
        return self.incumbent.best.when if has_better else search.seeding.rounding.plain

    def _spend_the_budgets(self, search: Search, steps: int, branches: int) -> None:
        if steps:
            steps_used = min(steps, self.tuning.turns.most_searches * search.ample_steps)
            search.run([self._first_start(search), *self.starts], steps_used, np.inf)
        if branches:
            self._branch(CHAINS, lambda tree: branches - tree.branches)
        if steps:
            self._pay_whole_setups()

    def search_once(self, search: Search, other_starts: list[Integers]) -> bool:
        """Search for the time that is left, and return whether the search had no use for all of it."""
        criterion, turns, began = self.criterion, self.tuning.turns, self.criterion.seconds
        is_unlimited = criterion.limit == np.inf
        allowed = criterion.left * (1 - self.tuning.timing.descent_share)
        allowed = turns.unlimited_search_seconds if is_unlimited else allowed
        search.run([self._first_start(search), *other_starts], search.ample_steps, allowed)
        has_time = is_unlimited or criterion.seconds - began < turns.full_search_share * allowed
        self._pay_whole_setups()
        return has_time

    def _search_and_branch(self, search: Search) -> None:
        """The two take turns, and the one that has closed the gap faster gets more of the time."""
        incumbent, criterion, turns = self.incumbent, self.criterion, self.tuning.turns
        is_unlimited = criterion.limit == np.inf
        other_starts = self.starts
        branching_rate = np.inf
        while not self.criterion.is_met():
            began, value, gap = criterion.seconds, incumbent.value, incumbent.bound - incumbent.value
            has_time = self.search_once(search, other_starts)
            seconds, gain = criterion.seconds - began, incumbent.value - value
            if not (has_time or search.fits_in(criterion.left)):
                self.was_cut_short = True
                return
            if has_time and search.gives_way(gain):
                turn = turns.long_branching if gain < branching_rate * seconds else turns.short_branching
                branching_rate = self._branch_for(max(turns.least_branching_seconds, turn * seconds))
            cannot_branch = self.branching is not None and not self.branching.can_grow
            has_progressed = incumbent.bound - incumbent.value < (1 - turns.least_progress) * gap
            if not gain > 0 and (cannot_branch or (is_unlimited and not has_progressed)):
                return
            other_starts = [one.when for one in self.from_leaves]

    def _branch_for(self, seconds: float) -> float:
        """Branch for so long, and return how much of the gap that closed in a second."""
        incumbent, criterion = self.incumbent, self.criterion
        began, gap = criterion.seconds, incumbent.bound - incumbent.value
        self._branch(self.threads.width(), lambda _: np.inf if criterion.seconds < began + seconds else 0)
        return (gap - (incumbent.bound - incumbent.value)) / max(criterion.seconds - began, 1e-9)

    def _branch(self, chains: int, branches_left: Callable[[Branching], float]) -> None:
        incumbent, root = self.incumbent, self.root
        if self.criterion.is_met() or root.relaxation.dual_solution is None:
            return
        self.branching = tree = self.branching or Branching(NodeSolver(root.relaxation, root.worth), self.seed)
        while tree.can_grow and (left := branches_left(tree)) > 0 and not self.criterion.is_met():
            for rounded in tree.grow(self.threads, chains, left, incumbent.cutoff, self.criterion.is_met):
                self._take_rounded_leaf(rounded)
            incumbent.prove(tree.bound)

    def _take_rounded_leaf(self, rounded: Estimated) -> None:
        self.from_leaves = sorted([*self.from_leaves, rounded], key=lambda one: -one.estimate)[
            : self.tuning.tree.leaf_starts
        ]
        if rounded.estimate > self.incumbent.value:
            self.root.consider(rounded.when)

    def _pay_whole_setups(self) -> None:
        incumbent, criterion = self.incumbent, self.criterion
        if not self.model.problem.has_setups or incumbent.value <= self.paid_value or criterion.is_at_its_goal:
            return
        end = criterion.seconds + criterion.share(self.tuning.campaigns.time_share)
        when = with_whole_setups(
            self.model, incumbent.best.when, lambda: criterion.is_overdue() or criterion.seconds > end
        )
        self.root.consider(when)
        self.paid_value = incumbent.value

    def _tidy(self, annealer: Annealer) -> None:
        """Descend. Then leave whatever loses money as a whole, and dig a late sliver sooner."""
        model, incumbent = self.model, self.incumbent
        if not incumbent.has_schedule or (model.problem.has_stock and self.criterion.is_overdue()):
            return
        if model.rounds_well and not (model.problem.has_stock or self.criterion.is_overdue()):
            steps, seconds = DESCENT_STEPS * annealer.size, self.criterion.share(self.tuning.timing.descent_share)
            run = Run(
                incumbent.best.when, self.tuning.coolings.descent, self.seed, steps, seconds, record=incumbent.value
            )
            annealer.run(run, incumbent.offer, self.criterion.is_overdue)
        price = annealer.plant_price.copy()
        model.estimate(incumbent.best.when, price)
        for tidied in (without_losses, without_late_sliver):
            when = tidied(model, incumbent.best.when, price)
            if not np.array_equal(when, incumbent.best.when):
                incumbent.offer(model.rescore(incumbent.best, when, price))


def solved_coarsely(model: Model, coarse: Coarse, threads: Pool, seed: int, seconds: float) -> Root:
    """Return the root of the coarser mine, after one search. If that is large too, it has its own coarse start."""
    tuning = model.tuning.coarsening
    ample_seconds = max(tuning.ample_seconds, tuning.seconds_a_unit * coarse.problem.units)
    criterion = Criterion(min(seconds, ample_seconds), TOLERANCE)
    rough = Solver(Incumbent(model.of(coarse.problem), criterion), threads, seed, starts=[])
    with criterion:
        rough.bound()
        rough.search_once(rough.first_search(None), [])
    return rough.root
