"""The scheduler's three steps: bound, round and search."""

import time
from collections.abc import Callable
from functools import cache

import numpy as np

from instances.checker import TOLERANCE
from instances.instance import Instance
from instances.mines.mine import Mine
from instances.mines.schedule import NONE_FOUND, NOT_DUG, Progress, Schedule, money_scale
from instances.mines.stockpile import Stockpile
from matheuristic.certified.method import certified
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.feeding.plants import Plants
from matheuristic.schedule.rounding.order import Rounding
from matheuristic.schedule.rounding.pits import compile_pits
from matheuristic.schedule.rounding.repair import keeps_rules, repaired
from matheuristic.schedule.rounding.tidy import without_strays
from matheuristic.schedule.rules import rules_of
from matheuristic.schedule.scoring import Scored, by_unit, rescore, score
from matheuristic.schedule.search.chain import Run, Search
from matheuristic.schedule.search.cooling import Temper
from matheuristic.schedule.search.race import Race
from matheuristic.schedule.tracker import Tracker
from toolkit.arrays import Integers
from toolkit.errors import InputError, SolverError
from toolkit.executors import Pool, open_pool
from toolkit.threads import one_blas_thread

BOUND_SHARE = 0.6  # of the time limit, at most
WORTH_ROUNDING = 0.03  # the relaxation is rounded along the way once it is within this of its bound
ROUNDING_PAUSE = 8.0  # times the seconds of an exact score, between such roundings
TIGHT_WITH_WIDTH = 3e-4  # of the bound, which ignores the width: the search has more use for the time
COUNTED_CHAINS = 2  # that share a budget of steps, on any machine
ENDLESS_RACE = 60.0  # seconds for each race, where there is neither a time limit nor a budget
COMPILING = 2.0  # seconds; a start that took longer was compiling, which does not count against the limit
LAST_RESORT = 100_000  # steps to find any schedule with its forced blocks, whatever the time limit
MILD = Temper(1.0, 0.01, 12, 0.8)
NONE_EXISTS = "No schedule exists: even in fractions, the blocks of not_after do not fit the capacity and the limits"


def schedule(
    mine: Mine,
    *,
    time_limit: float = np.inf,
    gap: float = 0.0,
    seed: int = 0,
    start: Integers | None = None,
    steps: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Schedule:
    """A schedule with a proven gap. `start` must be feasible. `steps=0` only bounds and rounds."""
    called = time.perf_counter()
    _compile()
    certified(mine.scenarios[0])  # a large model has kernels of its own
    tracker = Tracker(_idle(mine), max(gap, TOLERANCE), time_limit, money_scale(mine), progress)
    if tracker.started - called < COMPILING:
        tracker.started = called
    work, status = _Work(mine, tracker, [] if start is None else [by_unit(mine, start)]), "feasible"
    try:
        with one_blas_thread(), open_pool(scheduler, workers) as pool:
            try:
                work.search(*work.bound(is_hurried=steps is None), pool, seed, steps)
            finally:
                tracker.interrupted = True  # any chain that is still running stops
    except KeyboardInterrupt:
        if not tracker.has_schedule:
            raise
        status = "interrupted"
    if not tracker.has_schedule:
        raise SolverError(NONE_FOUND)
    relaxation = work.relaxation
    tracker.proved(relaxation.bound)
    if tracker.gap <= TOLERANCE:
        status = "optimal"
    elif status == "feasible" and tracker.gap > gap and (tracker.left <= 0 or work.is_out_of_time):
        status = "time_limit"
    best, proof = tracker.best, relaxation.proof()
    period = np.where(best.when < mine.periods, best.when, NOT_DUG).astype(np.int64)[mine.unit]
    bound = None if proof is None else max(relaxation.bound, best.value)
    return Schedule(
        period,
        best.npv,
        bound,
        status,
        proof,
        "certified",
        tuple(tracker.history),
        scale=tracker.scale,
        stock=best.stock,
    )


def _idle(mine: Mine) -> Scored:
    """Digging nothing is worth 0, unless some block is forced out."""
    is_allowed = (mine.latest == mine.periods).all()
    never = np.full(mine.units, mine.periods, np.int16)
    return Scored(never, np.full(len(mine.scenarios), 0.0 if is_allowed else -np.inf))


class _Work:
    def __init__(self, mine: Mine, tracker: Tracker, starts: list[Integers]) -> None:
        self.mine, self.tracker, self.starts = mine, tracker, starts
        self.rules, self.plants = rules_of(mine), Plants(mine)
        self.relaxation = Relaxation(mine, self.plants)
        self.is_out_of_time = False

    def offer(self, when: Integers | None) -> None:
        """It must keep the slopes, the sinking rate and the windows."""
        if when is not None and keeps_rules(self.mine, self.rules, when):
            began = self.tracker.seconds
            scored = score(
                self.plants, when, self.relaxation.plant_price, lambda: self.tracker.seconds > self.tracker.limit
            )
            self.tracker.scoring = self.tracker.seconds - began
            self.tracker.found(scored)

    def bound(self, is_hurried: bool) -> tuple[Search, Rounding]:
        mine, tracker, relaxation = self.mine, self.tracker, self.relaxation
        for when in self.starts:
            self.offer(when)
        mass, nothing = self.rules.amount[:, 0], relaxation.value
        worth = relaxation.gains()[0] / np.where(mass > 0, mass, np.inf)

        def stop() -> bool:
            is_late = is_hurried and tracker.seconds >= BOUND_SHARE * tracker.limit
            return tracker.stop() or (is_late and relaxation.value > nothing)

        def is_within(share: float) -> bool:
            return relaxation.value >= relaxation.bound - share * abs(relaxation.bound)

        rounded = 0.0  # when it last was
        while True:
            relaxation.advance(stop)
            if relaxation.has_no_schedule:
                raise InputError(NONE_EXISTS)
            tracker.proved(relaxation.bound)
            is_last = relaxation.done or stop() or (is_hurried and mine.has_width and is_within(TIGHT_WITH_WIDTH))
            is_due = is_hurried and tracker.seconds - rounded > ROUNDING_PAUSE * tracker.scoring
            if is_last or relaxation.rounds == 1 or (is_due and is_within(WORTH_ROUNDING) and not mine.has_width):
                rounding = Rounding(mine, self.rules, relaxation, worth)
                self.offer(repaired(mine, self.rules, when := rounding.plain()))
                rounded = tracker.seconds
            if is_last:
                return Search(relaxation, self.rules, when), rounding

    def search(self, search: Search, rounding: Rounding, pool: Pool, seed: int, steps: int | None) -> None:
        tracker = self.tracker
        race = Race(search, rounding, tracker, pool, pool.width() if steps is None else COUNTED_CHAINS, seed)
        first = rounding.plain()
        if not tracker.has_schedule:
            search.run(Run(first, MILD, (seed,), LAST_RESORT, np.inf), tell=tracker.found)
        starts = [first if self.mine.has_width or not tracker.has_schedule else tracker.best.when, *self.starts]
        if steps:
            race.run(starts, steps / COUNTED_CHAINS, np.inf)
        while steps is None and not tracker.stop():
            before, left = tracker.best.value, tracker.left
            is_ample = race.run(starts, np.inf, left if left < np.inf else ENDLESS_RACE)
            is_stalled = tracker.best.value <= before and (is_ample or left == np.inf)
            self.is_out_of_time = not is_stalled and race.is_too_short(tracker.left)
            if is_stalled or self.is_out_of_time:
                break
            starts = [tracker.best.when if tracker.has_schedule else first, *self.starts]
        if tracker.has_schedule:
            tidied = without_strays(self.mine, tracker.best.when, self.relaxation.gains())
            if not np.array_equal(tidied, tracker.best.when):
                tracker.found(rescore(self.plants, tracker.best, tidied, self.relaxation.plant_price))


@cache
def _compile() -> None:
    """Every kernel, on a mine of three blocks."""
    ore = Instance(np.ones(3), np.zeros(3, int), np.array([[0.0], [0.0], [9.0]]), np.ones(1), np.ones((1, 1)), 1.0)
    cell = np.array([[0, 0, 1], [1, 0, 1], [0, 0, 0]])
    mine = Mine(
        [ore], ([2, 2], [0, 1]), 2, 0.1, 2.0, 1.0, cell=cell, stockpile=Stockpile(0.1), width=2, not_after=[-1, -1, 1]
    )
    work = _Work(mine, Tracker(_idle(mine), 0.0, np.inf, 1.0, None), [])
    search, rounding = work.bound(is_hurried=False)
    search.run(Run(rounding.varied(np.random.default_rng(0)), MILD, (0,), 10, np.inf))
    repaired(mine, work.rules, np.zeros(3, np.int16))
    compile_pits()
