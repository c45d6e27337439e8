"""The loop for a mine that chooses its life: start steadily, bound the lives, and search the best of them in turn."""

from functools import partial

import numpy as np

from instances.mines.schedule import NoScheduleExists, Proof
from matheuristic.schedule.bounding.relaxation import Prices, Relaxation
from matheuristic.schedule.branching.tree import Branching
from matheuristic.schedule.coarse import Coarse, has_slow_bound, is_large
from matheuristic.schedule.cooling import drawn
from matheuristic.schedule.early import EarlyRuns
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.lives.ranges import Range, Ranges
from matheuristic.schedule.lives.schedules import Schedules
from matheuristic.schedule.parameters import CHAINS
from matheuristic.schedule.rounding.order import Rounding, coarse_key, worth_of
from matheuristic.schedule.rounding.steady import pit_by_worth, steadiest
from matheuristic.schedule.search.chain import Annealer, Estimated, Run
from matheuristic.schedule.search.seeding import hot_coolings
from matheuristic.schedule.solver import Solver, solved_coarsely
from toolkit.arrays import Floats, Integers
from toolkit.executors import Pool

NO_LIFE = "No schedule exists: the minimums cannot be kept for long enough to dig the blocks of not_after"
ROUNDING_CHANCE = 0.5  # that an early run starts from a rounding whose life has had one before


class LifeSolver:
    def __init__(
        self, incumbent: Incumbent, threads: Pool, seed: int, starts: list[Integers], prices: Prices | None = None
    ) -> None:
        """The `prices` are those of a like mine, to start from."""
        self.incumbent, self.model, self.criterion = incumbent, incumbent.model, incumbent.criterion
        self.threads, self.seed, self.starts, self.tuning = threads, seed, starts, self.model.tuning.lives
        self.ranges = Ranges(incumbent, seed)
        self.schedules = Schedules(incumbent, may_stay_shut=self.ranges.bounds[0] == 0)
        self.worth = worth_of(self.model)
        self.coarse_prices: tuple[Floats, Floats] | None = None
        self.steady_start: tuple[Integers, int] | None = None  # the last, with its life; it may lose money
        self.rounded: set[int] = set()  # the lives that have had an early run from a rounding
        self.scheduled: list[int] = []  # the life of each turn so far
        self.unfinished: set[int] = set()  # the lives whose last turn gained, or ran out of time
        self.last_turn: Range | None = None  # of its one life
        self.was_cut_short = False  # the last turn
        self.given_prices = prices
        self.whole: Relaxation | None = None  # of all the lives

    @property
    def is_out_of_time(self) -> bool:
        return self.was_cut_short or self.criterion.left <= 0

    def proof(self) -> Proof | None:
        return self.ranges.proof()

    def prices(self) -> Prices | None:
        return None if self.whole is None else self.whole.prices

    def solve(self, cluster: Pool | None) -> None:
        for when in self.starts:
            self.schedules.consider_with_any_life(when, self.model.problem.periods)
        if (whole := self.ranges.begin()) is None:
            raise NoScheduleExists(NO_LIFE)
        self.whole, prices = whole.relaxation, self.given_prices
        if is_warm := prices is not None and self.whole.can_start_from(prices):
            self.whole.start_from(prices)
        if not self.criterion.is_timed:
            self._spend_the_budgets(cluster)
            return
        early = EarlyRuns(self.criterion, self.threads, self.seed, self._run_early)
        if not (is_warm and self.starts) and self._needs_a_coarse_start():
            self._start_from_a_coarser_mine(whole.relaxation)
            early.have_a_start = True
        self._bound_with_early_runs(early)
        self._search_and_tighten(cluster)
        early.wait()

    def _spend_the_budgets(self, cluster: Pool | None) -> None:
        """Each life that may beat the best schedule gets all the steps, and each range's tree all the branches."""
        criterion = self.criterion
        self.ranges.tighten(np.inf)
        while not criterion.is_met() and (life := self._untried_life()):
            if not criterion.allows_search and self.scheduled and self.incumbent.value > 0:
                return
            self._take_turn(life, criterion.left, cluster)
        if criterion.branches:
            self.ranges.tighten(np.inf, grow=partial(self._grow, CHAINS, criterion.branches))

    def _bound_with_early_runs(self, early: EarlyRuns) -> None:
        """If the bound is too slow for its share of the time, so would a turn's be. Early runs then take the rest."""
        seconds = self.criterion.share(self.tuning.bound_share) - self.criterion.seconds
        with early:
            if self.coarse_prices is None:
                early.first(lambda: self._consider_steadily(pit_by_worth(self.model, self.worth)))
            if not self.model.rounds_well or self.model.plants.is_small:
                self.ranges.tighten(seconds)
            elif self.ranges.tighten(seconds, early.offer) and not self.ranges.are_within(self.tuning.turn_slack):
                early.use_all_cores()

    def _search_and_tighten(self, cluster: Pool | None) -> None:
        """The highest range branches once each life has had a turn; with strips, whose gap is the bound's, sooner."""
        criterion, incumbent, turns = self.criterion, self.incumbent, self.model.tuning.turns
        grow = partial(self._grow, self.threads.width(), np.inf)
        while not criterion.is_met():
            began, gap = criterion.seconds, incumbent.bound - incumbent.value
            if life := self._next_life():
                is_last = criterion.left < criterion.share(self.tuning.last_share)
                self._take_turn(life, criterion.left * (1.0 if is_last else self.tuning.turn_share), cluster)
                if self.was_cut_short and is_last:
                    break
                if self.was_cut_short or (self._untried_life() and not self.model.has_strips):
                    continue
            seconds = max(turns.least_branching_seconds, turns.long_branching * (criterion.seconds - began))
            can_fall = self.ranges.tighten(seconds, grow=grow)
            has_progressed = incumbent.bound - incumbent.value < (1 - turns.least_progress) * gap
            if not (life or (can_fall and (has_progressed or criterion.limit < np.inf))):
                break

    def _needs_a_coarse_start(self) -> bool:
        """A relaxation of few periods gives useful prices in a few rounds, long before it settles."""
        problem, tuning = self.model.problem, self.model.tuning.coarsening
        is_slow = problem.periods > self.tuning.long_horizon and has_slow_bound(problem, tuning, self.criterion.limit)
        return self.model.rounds_well and (is_slow or is_large(problem, tuning))

    def _start_from_a_coarser_mine(self, relaxation: Relaxation) -> None:
        model, tuning = self.model, self.model.tuning.coarsening
        self._consider_steadily(pit_by_worth(model, self.worth))
        coarse = Coarse(relaxation.problem, tuning)
        rough = solved_coarsely(model, coarse, self.threads, self.seed, tuning.time_share * self.criterion.left)
        key = coarse_key(relaxation.model, self.worth, coarse.order(rough.incumbent.best.when))
        self._consider_steadily(key)
        resource_price, plant_price = coarse.prices(rough.relaxation, relaxation.plants)
        price = np.zeros_like(relaxation.price)
        price[: len(resource_price)] = resource_price
        self.coarse_prices = price, plant_price
        relaxation.suggest(*self.coarse_prices, self.incumbent.best.when)

    def _consider_steadily(self, key: Floats) -> None:
        if found := steadiest(self.model, key, self.criterion.is_met):
            self.steady_start = found[:2]
            self.schedules.consider(*found, self.tuning.steady_scoring_seconds)

    def _run_early(self, latest: Relaxation, rng: np.random.Generator) -> None:
        """Anneal a rounding of a useful relaxation, with the life that is nearest to its mean; or the best schedule."""
        prices, best, lengths = (latest.price, latest.plant_price), self.incumbent.best, latest.lives.length
        lengths = lengths[self.schedules.is_possible[lengths]]
        is_useful = latest.is_within(self.tuning.useful_slack)
        life = int(lengths[np.abs(lengths - latest.mean_life).argmin()])
        when, best_life = (best.when, best.life) if best.life else self.steady_start or (best.when, 0)
        can_go_on = 0 < best_life <= latest.problem.periods
        if not can_go_on or (is_useful and (life not in self.rounded or rng.random() < ROUNDING_CHANCE)):
            self.rounded.add(life)
            self._anneal(Rounding(latest, self.worth).plain, life, prices, rng)
        else:
            self._anneal(when, best_life, prices if is_useful else self.coarse_prices or prices, rng)

    def _anneal(self, when: Integers, life: int, prices: tuple[Floats, Floats], rng: np.random.Generator) -> None:
        model, cost = self.schedules.model_of(life), self.model.problem.cost_of_life(life)
        when = model.problem.brought_forward(np.minimum(np.minimum(when, life), model.rules.latest))
        annealer = Annealer(model, prices[0][:, :life], model.plant_price_from(prices[1]), when)
        (cooling,) = drawn(hot_coolings(model), 1, rng)
        if is_large(model.problem, model.tuning.coarsening):
            cooling = model.tuning.coolings.after_coarse
        seconds = min(self.criterion.share(self.tuning.early_run_share), self.criterion.left)
        run = Run(when, cooling, int(rng.integers(2**63)), annealer.first_steps, seconds, self.incumbent.value + cost)
        annealer.run(run, self.schedules.incumbent_for(model).offer, self.criterion.is_met)

    def _untried_life(self) -> int:
        """Return the most promising life that has had no turn, or 0."""
        may_be_better = np.flatnonzero(self.ranges.bounds > self.incumbent.cutoff).tolist()
        waiting = [life for life in may_be_better if life and life not in self.scheduled]
        return int(max(waiting, key=self.ranges.promise().__getitem__, default=0))

    def _next_life(self) -> int:
        """The most promising life goes first. The best goes next, and again if its turn was cut short or none waits."""
        best, untried = self.incumbent.best.life or 0, self._untried_life()
        if best and best not in self.scheduled and self.ranges.bounds[best] > self.incumbent.cutoff:
            return best if self.scheduled else untried
        goes_on = best in self.unfinished and self.ranges.bounds[best] > self.incumbent.cutoff
        return best if goes_on and (self.was_cut_short or not untried) else untried

    def _take_turn(self, life: int, seconds: float, cluster: Pool | None) -> None:
        if self.last_turn is None or self.last_turn.lengths[0] != life:
            self.last_turn = self.ranges.new(np.array([life]), self.ranges.holding(life))
        own, best = self.last_turn, np.minimum(self.incumbent.best.when, life)
        starts = [best] if (best < life).any() and (best <= own.relaxation.problem.latest).all() else []
        incumbent = self.schedules.incumbent_for(own.relaxation.model, seconds)
        solver = Solver(incumbent, self.threads, self.seed + len(self.scheduled), starts, own.relaxation)
        self.scheduled.append(life)
        value = incumbent.value
        try:
            with solver.criterion:
                solver.solve(cluster, may_branch=False)
        except NoScheduleExists:
            pass  # its bound proves that, and other lives may yet have a schedule
        finally:
            self.ranges.close(own)
        self.was_cut_short = solver.is_out_of_time
        self.unfinished -= {life}
        self.unfinished |= {life} if self.was_cut_short or incumbent.value > value else set()

    def _grow(self, chains: int, most_branches: float, one: Range, tree: Branching) -> None:
        if (left := most_branches - tree.branches) > 0:
            cutoff = self.incumbent.cutoff + one.overheads
            for rounded in tree.grow(self.threads, chains, left, cutoff, self.criterion.is_met):
                self._take_leaf(one, rounded)

    def _take_leaf(self, one: Range, rounded: Estimated) -> None:
        """Its estimate is with the longest life, which no shorter one earns more than before the overheads."""
        problem, longest = self.model.problem, int(one.lengths[-1])
        when = self.model.ended_after(longest, rounded.when)
        if rounded.estimate - problem.lives.cost[problem.lives.length <= longest].min() > self.incumbent.value:
            self.schedules.consider_with_any_life(when, longest, one.relaxation.plant_price)
