"""`schedule`: the opening, then turns of search and branching; and whatever ends it, the best so far."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import cache

import numpy as np

from instances.checker import TOLERANCE
from instances.instance import Instance
from instances.mines.mine import Mine
from instances.mines.schedule import NONE_FOUND, NOT_DUG, Progress, Schedule, money_scale, out_of_memory
from instances.mines.stockpile import Stockpile
from matheuristic.certified.method import certified
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.branching.sides import compile_sides
from matheuristic.schedule.coarse import Coarse, is_worth_it
from matheuristic.schedule.feeding.plants import Plants
from matheuristic.schedule.opening import Opening
from matheuristic.schedule.rounding.pits import compile_pits
from matheuristic.schedule.rounding.repair import repaired
from matheuristic.schedule.rules import rules_of
from matheuristic.schedule.scoring import Scored, by_unit
from matheuristic.schedule.tracker import Tracker
from matheuristic.schedule.turns import Turns
from toolkit.arrays import Integers
from toolkit.compiling import IS_COMPILED
from toolkit.errors import SolverError, log
from toolkit.executors import Pool, open_cluster, open_threads
from toolkit.threads import one_blas_thread

COARSE_SHARE, MOST_COARSE_SECONDS = 0.2, 15.0  # of the time, for a coarser mine
COMPILING = 2.0  # seconds; a start that took longer was compiling, which does not count against the limit
CLOSING_SECONDS = 4e-6  # for each unit, roughly, to tidy the last schedule
MOST_CLOSING_SHARE = 0.1  # of the time limit


def schedule(
    mine: Mine,
    *,
    time_limit: float = np.inf,
    gap: float = 0.0,
    seed: int = 0,
    start: Integers | None = None,
    steps: int | None = None,
    branches: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Schedule:
    """A schedule with a proven gap. `start` must be feasible. With a budget of 0 it only bounds and rounds."""
    called = time.perf_counter()
    _compile()
    certified(mine.scenarios[0])  # a large model has kernels of its own
    tracker = Tracker(_idle(mine), max(gap, TOLERANCE), time_limit, money_scale(mine), progress)
    if tracker.started - called < COMPILING:
        tracker.started = called
    tracker.closing = min(CLOSING_SECONDS * mine.units, MOST_CLOSING_SHARE * time_limit)
    starts = [] if start is None else [by_unit(mine, start)]
    is_timed = steps is None and branches is None
    opening, turns, is_interrupted = _opening(mine, tracker), None, False
    cluster = nullcontext() if scheduler is None else open_cluster(scheduler)
    try:
        with one_blas_thread(), open_threads(workers) as threads, cluster as remote, tracker:
            for when in starts:
                opening.offer(when)
            if is_timed and is_worth_it(mine, time_limit):
                _start_coarse(opening, threads, seed)
            turns = Turns(opening, opening.bound(is_timed, threads, seed), threads, seed)
            if is_timed:
                turns.by_the_clock(remote or threads, starts)
            else:
                turns.by_budgets(remote or threads, starts, steps or 0, branches or 0)
    except KeyboardInterrupt:
        if not tracker.has_schedule:
            raise
        is_interrupted = True
    except MemoryError:
        if not tracker.best.value > 0:
            raise
        log.warning(f"{out_of_memory(mine)}. The run ends with its best schedule so far.")
    if not tracker.has_schedule:
        raise SolverError(NONE_FOUND)
    return _result(opening, turns, is_interrupted)


def _idle(mine: Mine) -> Scored:
    """Digging nothing is worth 0, unless some block is forced out."""
    is_allowed = (mine.latest == mine.periods).all()
    never = np.full(mine.units, mine.periods, np.int16)
    return Scored(never, np.full(len(mine.scenarios), 0.0 if is_allowed else -np.inf))


def _opening(mine: Mine, tracker: Tracker) -> Opening:
    return Opening(Relaxation(mine, Plants(mine)), rules_of(mine), tracker)


def _start_coarse(opening: Opening, threads: Pool, seed: int) -> None:
    opening.offer_the_richest()
    coarse, seconds = Coarse(opening.mine), min(COARSE_SHARE * opening.tracker.left, MOST_COARSE_SECONDS)
    solved = _opening(coarse.mine, Tracker(_idle(coarse.mine), TOLERANCE, seconds, money_scale(coarse.mine), None))
    with solved.tracker:
        Turns(solved, solved.bound(True, threads, seed), threads, seed).one_race()
    opening.start_from(coarse, solved)


def _result(opening: Opening, turns: Turns | None, is_interrupted: bool) -> Schedule:
    mine, tracker, relaxation, best = opening.mine, opening.tracker, opening.relaxation, opening.tracker.best
    tracker.show = None  # it may raise
    proof = None if relaxation.evidence is None else relaxation.proof(relaxation.evidence)
    tracker.proved(relaxation.bound)
    if proof is not None and turns is not None and turns.branching is not None:
        proof = proof._replace(tree=turns.branching.tree())
        tracker.proved(turns.branching.bound)
    is_out_of_time = tracker.left <= 0 or (turns is not None and turns.is_out_of_time)
    if tracker.gap <= TOLERANCE:
        status = "optimal"
    elif is_interrupted:
        status = "interrupted"
    else:
        status = "time_limit" if is_out_of_time and tracker.gap > tracker.goal else "feasible"
    period = np.where(best.when < mine.periods, best.when, NOT_DUG).astype(np.int64)[mine.unit]
    bound, history = None if proof is None else max(tracker.bound, best.value), tuple(tracker.history)
    return Schedule(period, best.npv, bound, status, proof, "certified", history, scale=tracker.scale, stock=best.stock)


@cache
def _compile() -> None:
    """The search's kernels, on a mine of three blocks."""
    if not IS_COMPILED:
        return
    ore = Instance(np.ones(3), np.zeros(3, int), np.array([[0.0], [0.0], [9.0]]), np.ones(1), np.ones((1, 1)), 1.0)
    cell = np.array([[0, 0, 1], [1, 0, 1], [0, 0, 0]])
    mine = Mine(
        [ore], ([2, 2], [0, 1]), 2, 0.1, 2.0, 1.0, cell=cell, stockpile=Stockpile(0.1), width=2, not_after=[-1, -1, 1]
    )
    opening = _opening(mine, Tracker(_idle(mine), -1.0, np.inf, 1.0, None))
    with open_threads(1) as threads:
        rounding = opening.bound(False, threads, 0)
        Turns(opening, rounding, threads, 0).by_budgets(threads, [], 10, 0)
    rounding.varied(np.random.default_rng(0))
    repaired(mine, opening.rules, np.zeros(3, np.int16))
    Coarse(mine, side=2)
    compile_pits()
    compile_sides(opening.relaxation, opening.rules)
