"""The first step: the bound, round by round, and sound schedules long before it has settled.

While one core works on the bound, the others scout: they anneal from roundings of its latest round.
"""

import copy
from concurrent.futures import Future

import numpy as np

from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.coarse import Coarse
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.rounding.order import Rounding, in_order, worth_of
from matheuristic.schedule.rounding.repair import keeps_rules, repaired
from matheuristic.schedule.rounding.tidy import without_losses
from matheuristic.schedule.rules import Rules
from matheuristic.schedule.scoring import score
from matheuristic.schedule.search.chain import Run, Search
from matheuristic.schedule.search.cooling import drawn
from matheuristic.schedule.search.population import FIRST_STEPS, Individual, coolings_for
from toolkit.arrays import Integers
from toolkit.errors import InputError
from toolkit.executors import Pool

BOUND_SHARE = 0.6  # of the time limit, at most
IMPATIENCE = 3  # the slack that is left may be this power of the share of that time that has gone, times the gap
LIKELY_GAP = 0.05  # of the bound: an early schedule that is further off says little of the last
WORTH_ROUNDING = 0.03  # the relaxation is rounded along the way once it is within this of its bound
ROUNDING_PAUSE = 8.0  # times the seconds of an exact score, between such roundings
TIGHT_WITH_WIDTH = 3e-4  # of the bound, which ignores the width: the search has more use for the time
SCOUT_ROUNDINGS = 4  # of which a scout starts from the best
SCOUT_SHARE = 0.08  # of the time limit, for one scout's run at most
RICHEST_FIRST = 0.1  # of a period: how far a unit's worth may bring it forward
NONE_EXISTS = "No schedule exists: even in fractions, the blocks of not_after do not fit the capacity and the limits"


class Root:
    def __init__(self, relaxation: Relaxation, rules: Rules, incumbent: Incumbent) -> None:
        self.relaxation, self.rules, self.incumbent = relaxation, rules, incumbent
        self.mine, self.worth = relaxation.mine, worth_of(relaxation.plants)
        self.latest: Relaxation | None = None  # a copy of the last round, for the scouts; None when they are to stop
        self.scouts: list[Future[None]] = []
        self.scouted: list[Individual] = []
        self.guide: Search | None = None  # at a coarser mine's prices

    def offer(self, when: Integers | None) -> None:
        """It must keep the slopes, the sinking rate and the windows."""
        incumbent, relaxation = self.incumbent, self.relaxation
        if when is not None and keeps_rules(self.mine, self.rules, when):
            began = incumbent.seconds
            scored = score(relaxation.plants, when, relaxation.plant_price, incumbent.is_overdue)
            incumbent.scoring = incumbent.seconds - began
            incumbent.found(scored)

    def offer_the_richest(self) -> None:
        """Cones over the richest ore, as fast as they can be dug. It needs no relaxation."""
        mine = self.mine
        key = np.where(self.worth.pays | (mine.latest < mine.periods), -self.worth.smooth, np.inf)
        when = repaired(mine, self.rules, in_order(mine, self.rules, key, np.full(mine.periods, np.inf)))
        self.offer(when if when is None else without_losses(mine, when, self.relaxation.gains(0.0)))

    def start_from(self, coarse: Coarse, solved: "Root") -> None:
        """From the schedule and the prices that were found for a coarser mine."""
        mine, relaxation, found = self.mine, self.relaxation, solved.incumbent.best.when
        key = coarse.order(found)
        key[(key >= mine.periods) & (mine.latest == mine.periods)] = np.inf
        key -= RICHEST_FIRST * np.tanh(self.worth.smooth / (np.abs(self.worth.smooth).max(initial=0.0) or 1.0))
        when = repaired(mine, self.rules, in_order(mine, self.rules, key, coarse.tonnes(found)))
        if when is not None:
            relaxation.suggest(*coarse.prices(solved.relaxation, relaxation.plants), when)
            self.guide = Search(relaxation, self.rules, when)
            self.offer(when)

    def search(self, rounding: Rounding) -> Search:
        """A coarser mine's prices are better than those of a relaxation that is far from settled."""
        relaxation = rounding.relaxation
        if self.guide is not None and relaxation.slack > WORTH_ROUNDING * abs(relaxation.bound):
            return self.guide
        return Search(relaxation, self.rules, rounding.plain)

    def bound(self, is_timed: bool, threads: Pool, seed: int) -> Rounding:
        """Returns the last round's rounding. The scouts may still be on their last runs."""
        incumbent, relaxation = self.incumbent, self.relaxation
        nothing, rounded_at = relaxation.value, 0.0

        def stop() -> bool:
            is_late = is_timed and incumbent.seconds >= BOUND_SHARE * incumbent.limit
            return incumbent.stop() or (is_late and relaxation.value > nothing)

        try:
            while True:
                relaxation.advance(stop)
                if relaxation.has_no_schedule:
                    raise InputError(NONE_EXISTS)
                incumbent.proved(relaxation.bound)
                if relaxation.done or stop() or (is_timed and self._is_near_enough()):
                    return self._round()
                self.latest = copy.copy(relaxation)
                is_first = relaxation.rounds == 1
                if is_first or (is_timed and self._is_rounding_due(rounded_at)):
                    self._round()
                    rounded_at = incumbent.seconds
                if is_first and is_timed:
                    self._send_scouts(threads, seed)
        finally:
            self.latest = None

    def individuals(self) -> list[Individual]:
        """What the scouts found."""
        for scout in self.scouts:
            scout.result()
        return self.scouted

    def _is_rounding_due(self, rounded_at: float) -> bool:
        """Scouts round for themselves, and with a mining width a rounding is a poor schedule."""
        has_waited = self.incumbent.seconds - rounded_at > ROUNDING_PAUSE * self.incumbent.scoring
        return has_waited and self._is_within(WORTH_ROUNDING) and not (self.scouts or self.mine.has_width)

    def _send_scouts(self, threads: Pool, seed: int) -> None:
        """Not with a mining width, whose runs are too long; nor on a small mine, whose bound is soon done."""
        if not (self.mine.has_width or self.relaxation.plants.is_small):
            rngs = np.random.default_rng([seed, 2]).spawn(threads.width() - 1)
            self.scouts = [threads.executor.submit(self._scout, rng) for rng in rngs]

    def _is_within(self, share: float) -> bool:
        return self.relaxation.slack <= share * abs(self.relaxation.bound)

    def _is_near_enough(self) -> bool:
        """Where most of the gap is not the slack's, the time is better spent on the schedule."""
        incumbent = self.incumbent
        if self.mine.has_width or not incumbent.has_schedule:
            return self.mine.has_width and self._is_within(TIGHT_WITH_WIDTH)
        gone = incumbent.seconds / (BOUND_SHARE * incumbent.limit)
        gap = min(self.relaxation.value - incumbent.best.value, LIKELY_GAP * abs(self.relaxation.bound))
        return self.relaxation.slack <= gone**IMPATIENCE * gap

    def _round(self) -> Rounding:
        rounding = Rounding(self.relaxation, self.rules, self.worth)
        self.offer(repaired(self.mine, self.rules, rounding.plain))
        if self.incumbent.best.value <= 0:  # the relaxation may dig so slowly that whole blocks never reach the ore
            self.offer_the_richest()
        return rounding

    def _scout(self, rng: np.random.Generator) -> None:
        incumbent, record = self.incumbent, self.incumbent.best.value
        while (latest := self.latest) is not None and not incumbent.stop():
            rounding = Rounding(latest, self.rules, self.worth)
            search, starts = self.search(rounding), [incumbent.best.when]
            if self.guide is None:
                starts = [rounding.plain, *(rounding.varied(rng) for _ in range(SCOUT_ROUNDINGS - 1))]
            start = max(map(search.estimate, starts), key=lambda one: one.estimate)
            cooling, seed = drawn(coolings_for(search), 1, rng)[0], int(rng.integers(2**63))
            run = Run(start.when, cooling, seed, FIRST_STEPS * search.size, SCOUT_SHARE * incumbent.limit, record)
            if found := search.run(run, incumbent.stop, incumbent.found):
                self.scouted.append(Individual(found.when, found.estimate, cooling, found.memory))
                record = max(record, found.estimate)
