"""The root of the tree: its bound, round by round, and sound schedules long before that has settled."""

import numpy as np

from instances.mines.schedule import NoScheduleExists
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.coarse import Coarse, is_large
from matheuristic.schedule.cooling import Cooling, drawn
from matheuristic.schedule.early import EarlyRuns
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.rounding.order import Rounding, coarse_key, in_order, richest_first, worth_of
from matheuristic.schedule.rounding.repair import repaired
from matheuristic.schedule.rounding.tidy import without_losses
from matheuristic.schedule.search.chain import Annealer, Estimated, Run
from matheuristic.schedule.search.seeding import hot_coolings
from toolkit.arrays import Integers
from toolkit.executors import Pool

NONE_EXISTS = (
    "No schedule exists: even in fractions, the blocks of not_after or the minimums do not fit the capacity and the "
    "limits"
)


class Root:
    def __init__(self, incumbent: Incumbent, threads: Pool, seed: int, relaxation: Relaxation | None = None) -> None:
        self.incumbent, self.model, self.criterion = incumbent, incumbent.model, incumbent.criterion
        self.threads, self.seed, self.tuning = threads, seed, self.model.tuning
        self.relaxation, self.worth = relaxation or Relaxation(self.model), worth_of(self.model)
        self.early = EarlyRuns(self.criterion, threads, seed, self._run_early)
        self.individuals: list[Estimated] = []  # that the runs before the search have found
        self.coarse_annealer: Annealer | None = None  # at a coarser mine's prices

    @property
    def has_its_walls(self) -> bool:
        """Whether a coarser mine has given a start that no rounding is likely to beat, once both are annealed."""
        return self.coarse_annealer is not None and is_large(self.model.problem, self.tuning.coarsening)

    def consider(self, when: Integers | None, stock_seconds: float = np.inf) -> None:
        self.incumbent.consider(when, self.relaxation.plant_price, stock_seconds)

    def consider_the_richest(self, stock_seconds: float) -> None:
        model = self.model
        when = repaired(model, richest_first(model, self.worth, self.worth.pays))
        if when is not None:
            self.consider(without_losses(model, when, model.plants.no_price()), stock_seconds)

    def start_from(self, coarse: Coarse, solved: "Root") -> None:
        """Take over the schedule and the prices that were found for a coarser mine."""
        model, found = self.model, solved.incumbent.best.when
        when = repaired(
            model, in_order(model, coarse_key(model, self.worth, coarse.order(found)), coarse.tonnes(found))
        )
        if when is not None:
            self.relaxation.suggest(*coarse.prices(solved.relaxation, model.plants), when)
            self.coarse_annealer = Annealer.of(self.relaxation, when)
            self.consider(when, self.tuning.timing.scoring_share * self.criterion.limit)
            if self.has_its_walls:
                self._anneal(self.coarse_annealer, when, self.tuning.coolings.after_coarse, solved.seed)

    def annealer(self, rounding: Rounding) -> Annealer:
        """A coarser mine's prices are better than those of a relaxation that is far from settled."""
        if self.coarse_annealer is not None and not rounding.relaxation.is_within(self.tuning.bounding.useful_slack):
            return self.coarse_annealer
        return Annealer.of(rounding.relaxation, rounding.plain)

    def bound(self) -> None:
        """Advance the relaxation for as long as that pays. The last early runs may go on after it."""
        incumbent, relaxation, criterion = self.incumbent, self.relaxation, self.criterion
        first_value, is_timed = relaxation.value, criterion.is_timed
        rounded_at = 0.0

        def stop() -> bool:
            is_late = criterion.seconds >= criterion.share(self.tuning.timing.bound_share)
            return self.criterion.is_met() or (is_late and relaxation.value > first_value)

        has_early_runs = is_timed and self.model.rounds_well and not self.model.plants.is_small
        with self.early:
            while True:
                relaxation.advance(stop)
                if relaxation.has_no_schedule:
                    raise NoScheduleExists(NONE_EXISTS)
                incumbent.prove(relaxation.bound)
                if relaxation.done or stop() or (is_timed and self._is_near_enough()):
                    return
                if relaxation.rounds == 1 or (is_timed and self._is_rounding_due(rounded_at)):
                    self.round()
                    rounded_at = criterion.seconds
                if has_early_runs:
                    self.early.offer(relaxation)

    def round(self) -> Rounding:
        """A poor rounding is not worth its repair if there is a schedule already, and a timed search is to follow."""
        rounding = Rounding(self.relaxation, self.worth)
        stock_seconds = self.criterion.share(self.tuning.timing.scoring_share)
        if self.model.rounds_well or not (self.criterion.is_timed and self.incumbent.value > 0):
            self.consider(repaired(self.model, rounding.plain), stock_seconds)
        if self.incumbent.value <= 0:  # the relaxation may dig so slowly that whole blocks never reach the ore
            self.consider_the_richest(stock_seconds)
        return rounding

    def early_individuals(self) -> list[Estimated]:
        """Wait for the early runs, and return what they found."""
        self.early.wait()
        return self.individuals

    def _is_rounding_due(self, rounded_at: float) -> bool:
        """Early runs round for themselves."""
        has_waited = (
            self.criterion.seconds - rounded_at
            > self.tuning.timing.scores_between_roundings * self.criterion.scoring_seconds
        )
        is_wanted = self.model.rounds_well and not (self.early.are_running or self.has_its_walls)
        return has_waited and is_wanted and self.relaxation.is_within(self.tuning.bounding.useful_slack)

    def _is_near_enough(self) -> bool:
        """Where most of the gap is not the slack's, the time is better spent on the schedule."""
        relaxation, incumbent = self.relaxation, self.incumbent
        if not self.model.rounds_well:
            return relaxation.is_within(self.tuning.bounding.width_tolerance)
        if self.model.has_strips and relaxation.is_within(self.tuning.bounding.strip_tolerance):
            return True
        gone = self.criterion.seconds / (self.tuning.timing.bound_share * self.criterion.limit)
        gap = min(relaxation.value - incumbent.value, self.tuning.bounding.likely_gap * abs(relaxation.bound))
        return incumbent.has_schedule and relaxation.slack <= gone**self.tuning.bounding.impatience * gap

    def _run_early(self, latest: Relaxation, rng: np.random.Generator) -> None:
        rounding, tries = Rounding(latest, self.worth), self.tuning.roundings.early_tries
        annealer, starts = self.annealer(rounding), [self.incumbent.best.when]
        if self.coarse_annealer is None:
            starts = [rounding.plain, *(rounding.varied(rng) for _ in range(tries - 1))]
        start = max(map(annealer.estimate, starts), key=lambda one: one.estimate)
        self._anneal(annealer, start.when, drawn(hot_coolings(self.model), 1, rng)[0], int(rng.integers(2**63)))

    def _anneal(self, annealer: Annealer, when: Integers, cooling: Cooling, seed: int) -> None:
        seconds = self.tuning.timing.early_run_share * self.criterion.limit
        run = Run(when, cooling, seed, annealer.first_steps, seconds, self.incumbent.value)
        if found := annealer.run(run, self.incumbent.offer, self.criterion.is_met):
            self.individuals.append(found)
