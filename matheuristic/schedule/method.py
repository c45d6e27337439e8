"""The scheduler's three steps: bound, round and search."""

import time
from collections.abc import Callable
from functools import cache

import numpy as np

from instances.checker import TOLERANCE
from instances.instance import Instance
from instances.mines.mine import Mine
from instances.mines.schedule import NOT_DUG, Progress, Schedule, money_scale
from matheuristic.certified.method import certified
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.plants import Plants
from matheuristic.schedule.rounding.order import Rounding
from matheuristic.schedule.search.chain import Run, Scored, Search
from matheuristic.schedule.search.race import Race
from matheuristic.schedule.tracker import Tracker
from toolkit.arrays import Integers
from toolkit.executors import open_pool

BOUND_SHARE = 0.6  # of the time limit, at most
WORTH_ROUNDING = 0.03  # the relaxation is rounded along the way once it is within this of its bound
COUNTED_CHAINS = 2  # that share a budget of steps, on any machine
ENDLESS_RACE = 60.0  # seconds for each race, where there is neither a time limit nor a budget
COMPILING = 2.0  # seconds; a start that took longer was compiling, which does not count against the limit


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
    never = np.full(mine.units, mine.periods, np.int16)
    tracker = Tracker(
        Scored(never, np.zeros(len(mine.scenarios))), max(gap, TOLERANCE), time_limit, money_scale(mine), progress
    )
    if tracker.started - called < COMPILING:
        tracker.started = called
    relaxation, status = Relaxation(mine, Plants(mine)), "feasible"
    try:
        with open_pool(scheduler, workers) as pool:
            try:
                starts = [] if start is None else [_by_unit(mine, start)]
                search, rounding = _bound(relaxation, tracker, starts, steps is None)
                race = Race(search, rounding, tracker, pool, pool.width() if steps is None else COUNTED_CHAINS, seed)
                if steps:
                    race.run([tracker.best.when, *starts], steps / COUNTED_CHAINS, np.inf)
                while steps is None and not tracker.stop():
                    before, left = tracker.best.value, time_limit - tracker.seconds
                    ample = race.run([tracker.best.when, *starts], np.inf, left if left < np.inf else ENDLESS_RACE)
                    if tracker.best.value <= before and (ample or left == np.inf):
                        break
            finally:
                tracker.interrupted = True  # any chain that is still running stops
    except KeyboardInterrupt:
        status = "interrupted"
    tracker.proved(relaxation.bound)
    if tracker.gap <= TOLERANCE:
        status = "optimal"
    elif status == "feasible" and tracker.gap > gap and tracker.seconds >= time_limit:
        status = "time_limit"
    best, proof = tracker.best, relaxation.proof
    period = np.where(best.when < mine.periods, best.when, NOT_DUG).astype(np.int64)[mine.unit]
    bound = None if proof is None else max(relaxation.bound, best.value)
    return Schedule(period, best.npv, bound, status, proof, "certified", tuple(tracker.history), scale=tracker.scale)


def _by_unit(mine: Mine, period: Integers) -> Integers:
    when = np.empty(mine.units, np.int16)
    when[mine.unit] = np.where(period == NOT_DUG, mine.periods, period)
    return when


def _bound(relaxation: Relaxation, tracker: Tracker, starts: list[Integers], hurried: bool) -> tuple[Search, Rounding]:
    mine = relaxation.mine
    scoring = Search(mine, relaxation.plants, relaxation.capacity_price)
    for when in starts:
        tracker.found(scoring.score(when)[0])
    worth = relaxation.gains()[0] / np.where(relaxation.mass > 0, relaxation.mass, np.inf)

    def stop() -> bool:
        return tracker.stop() or (hurried and relaxation.value > 0 and tracker.seconds >= BOUND_SHARE * tracker.limit)

    while True:
        relaxation.advance(stop)
        tracker.proved(relaxation.bound)
        last = relaxation.done or stop()
        if last or relaxation.rounds == 1 or relaxation.value >= (1 - WORTH_ROUNDING) * relaxation.bound:
            rounding = Rounding(mine, relaxation.fraction, worth)
            tracker.found(scoring.score(when := rounding.plain())[0])
        if last:
            return _search(relaxation, when), rounding


def _search(relaxation: Relaxation, when: Integers) -> Search:
    """The scale of the annealing's heat is what a typical unit gains or loses by waiting a period."""
    mine = relaxation.mine
    dug = np.flatnonzero(when < mine.periods) if (when < mine.periods).any() else np.arange(mine.units)
    gain, t = relaxation.gains(), np.minimum(when[dug], mine.periods - 1)
    weight = np.abs(gain[t, dug] - gain[t + 1, dug]) / np.maximum(mine.discount[t], 1e-12)
    typical = float(max(weight.sum(), 0.01 * np.abs(gain[0, dug]).sum()) / max(len(dug), 1)) or 1.0
    return Search(mine, relaxation.plants, relaxation.capacity_price, typical, gain[:-1] > gain[1:])


@cache
def _compile() -> None:
    """Every kernel, on a mine of three blocks."""
    ore = Instance(np.ones(3), np.zeros(3, int), np.array([[0.0], [0.0], [9.0]]), np.ones(1), np.ones((1, 1)), 1.0)
    mine = Mine([ore], ([2, 2], [0, 1]), 2, 0.1, 2.0, 1.0)
    never = np.full(3, 2, np.int16)
    tracker = Tracker(Scored(never, np.zeros(1)), 0.0, np.inf, 1.0, None)
    search, rounding = _bound(Relaxation(mine, Plants(mine)), tracker, [], False)
    search.run(Run(rounding.varied(np.random.default_rng(0)), 1.0, 1.0, (0,), 10, np.inf))
