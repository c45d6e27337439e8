"""`schedule`: the root, then solver of search and branching; and whatever ends it, the best so far."""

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
from matheuristic.schedule.branching.nodes import compile_sides
from matheuristic.schedule.coarse import Coarse, is_worth_it
from matheuristic.schedule.feeding.plants import Plants
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.root import Root
from matheuristic.schedule.rounding.pits import compile_pits
from matheuristic.schedule.rounding.repair import repaired
from matheuristic.schedule.rules import rules_of
from matheuristic.schedule.scoring import Scored, by_unit
from matheuristic.schedule.solver import Solver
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
    incumbent = Incumbent(_idle(mine), max(gap, TOLERANCE), time_limit, money_scale(mine), progress)
    if incumbent.started - called < COMPILING:
        incumbent.started = called
    incumbent.closing = min(CLOSING_SECONDS * mine.units, MOST_CLOSING_SHARE * time_limit)
    starts = [] if start is None else [by_unit(mine, start)]
    is_timed = steps is None and branches is None
    root, solver, is_interrupted = _root(mine, incumbent), None, False
    cluster = nullcontext() if scheduler is None else open_cluster(scheduler)
    try:
        with one_blas_thread(), open_threads(workers) as threads, cluster as remote, incumbent:
            for when in starts:
                root.offer(when)
            if is_timed and is_worth_it(mine, time_limit):
                _start_coarse(root, threads, seed)
            solver = Solver(root, root.bound(is_timed, threads, seed), threads, seed)
            if is_timed:
                solver.by_the_clock(remote or threads, starts)
            else:
                solver.by_budgets(remote or threads, starts, steps or 0, branches or 0)
    except KeyboardInterrupt:
        if not incumbent.has_schedule:
            raise
        is_interrupted = True
    except MemoryError:
        if not incumbent.best.value > 0:
            raise
        log.warning(f"{out_of_memory(mine)}. The run ends with its best schedule so far.")
    if not incumbent.has_schedule:
        raise SolverError(NONE_FOUND)
    return _result(root, solver, is_interrupted)


def _idle(mine: Mine) -> Scored:
    """Digging nothing is worth 0, unless some block is forced out."""
    is_allowed = (mine.latest == mine.periods).all()
    never = np.full(mine.units, mine.periods, np.int16)
    return Scored(never, np.full(len(mine.scenarios), 0.0 if is_allowed else -np.inf))


def _root(mine: Mine, incumbent: Incumbent) -> Root:
    return Root(Relaxation(mine, Plants(mine)), rules_of(mine), incumbent)


def _start_coarse(root: Root, threads: Pool, seed: int) -> None:
    root.offer_the_richest()
    coarse, seconds = Coarse(root.mine), min(COARSE_SHARE * root.incumbent.left, MOST_COARSE_SECONDS)
    solved = _root(coarse.mine, Incumbent(_idle(coarse.mine), TOLERANCE, seconds, money_scale(coarse.mine), None))
    with solved.incumbent:
        Solver(solved, solved.bound(True, threads, seed), threads, seed).one_race()
    root.start_from(coarse, solved)


def _result(root: Root, solver: Solver | None, is_interrupted: bool) -> Schedule:
    mine, incumbent, relaxation, best = root.mine, root.incumbent, root.relaxation, root.incumbent.best
    incumbent.show = None  # it may raise
    proof = None if relaxation.dual_solution is None else relaxation.proof(relaxation.dual_solution)
    incumbent.proved(relaxation.bound)
    if proof is not None and solver is not None and solver.branching is not None:
        proof = proof._replace(tree=solver.branching.tree())
        incumbent.proved(solver.branching.bound)
    is_out_of_time = incumbent.left <= 0 or (solver is not None and solver.is_out_of_time)
    if incumbent.gap <= TOLERANCE:
        status = "optimal"
    elif is_interrupted:
        status = "interrupted"
    else:
        status = "time_limit" if is_out_of_time and incumbent.gap > incumbent.goal else "feasible"
    period = np.where(best.when < mine.periods, best.when, NOT_DUG).astype(np.int64)[mine.unit]
    bound, history = None if proof is None else max(incumbent.bound, best.value), tuple(incumbent.history)
    return Schedule(
        period, best.npv, bound, status, proof, "certified", history, scale=incumbent.scale, stock=best.stock
    )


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
    root = _root(mine, Incumbent(_idle(mine), -1.0, np.inf, 1.0, None))
    with open_threads(1) as threads:
        rounding = root.bound(False, threads, 0)
        Solver(root, rounding, threads, 0).by_budgets(threads, [], 10, 0)
    rounding.varied(np.random.default_rng(0))
    repaired(mine, root.rules, np.zeros(3, np.int16))
    Coarse(mine, side=2)
    compile_pits()
    compile_sides(root.relaxation, root.rules)
