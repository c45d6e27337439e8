"""The entry to the scheduler. Whatever ends a run, it returns the best schedule so far."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import nullcontext
from dataclasses import replace
from functools import cache

import numpy as np

from instances.checker import TOLERANCE
from instances.instance import Instance
from instances.mines.breaches import broken_rules
from instances.mines.formulation import problem_of
from instances.mines.mine import Mine
from instances.mines.schedule import GAVE_UP, NONE_FOUND, NOT_DUG, Progress, Proof, Schedule, out_of_memory
from instances.mines.stockpile import Stockpile
from matheuristic.certified.method import certified
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.branching.nodes import compile_nodes
from matheuristic.schedule.clock import Clock, clock_after
from matheuristic.schedule.coarse import Coarse
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.lives import LifeSolver, OverLives
from matheuristic.schedule.model import Model
from matheuristic.schedule.parameters import BOUND, TIME
from matheuristic.schedule.rounding.pits import compile_pits
from matheuristic.schedule.rounding.repair import repaired
from matheuristic.schedule.solver import Solver
from toolkit.arrays import Integers
from toolkit.compiling import IS_COMPILED
from toolkit.doubts import note, noticing
from toolkit.errors import SolverError
from toolkit.executors import Pool, open_cluster, open_threads
from toolkit.threads import one_blas_thread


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
    bounds_their_cost: bool = True,
) -> Schedule:
    """Return a schedule with a proven gap. `start` must be feasible. With a budget of 0 it only bounds and rounds.

    Where there are pushbacks, one core first `bounds_their_cost`, by the bound of the mine with none.
    """

    def compile_kernels() -> None:
        compile_scheduler()
        certified(mine.scenarios[0])  # a large plant has kernels of its own

    clock = clock_after(compile_kernels, time_limit)
    clock.tidying_seconds = min(TIME.tidying_seconds * mine.units, TIME.tidying_share * time_limit)
    model, capital = Model(problem_of(mine), clock.is_overdue), mine.discounted_capital
    show = progress and (lambda now: progress(_after(capital, now)))
    incumbent = (OverLives if mine.chooses_life else Incumbent)(model, clock, max(gap, TOLERANCE), show)
    starts = [] if start is None else [model.when_of(start)]
    cluster = nullcontext() if scheduler is None else open_cluster(scheduler)
    is_interrupted = False
    with noticing() as noticed, one_blas_thread(), open_threads(workers) as threads:
        solver = _solver(incumbent, threads, seed, starts)
        unshaped: Future[Proof | None] | None = None
        try:
            with cluster as remote, clock:
                if mine.strips and bounds_their_cost:
                    unshaped = threads.executor.submit(_unshaped_proof, mine, clock)
                if steps is None and branches is None:
                    solver.solve_in_time(remote)
                else:
                    solver.solve_in_budgets(remote, steps or 0, branches or 0)
                wait([unshaped] if unshaped else [])
        except KeyboardInterrupt:
            if not incumbent.has_schedule:
                raise
            is_interrupted = True
        except MemoryError:
            if not incumbent.value > 0:
                raise
            note(f"{out_of_memory(mine)}. The run ends with its best schedule so far.")
    if not incumbent.has_schedule:
        raise SolverError(NONE_FOUND if solver.is_out_of_time else GAVE_UP)
    found = replace(_result(solver, capital, is_interrupted), notes=tuple(noticed.notes))
    if found.proof is None or unshaped is None or not unshaped.done() or unshaped.cancelled() or is_interrupted:
        return found
    return replace(found, proof=found.proof._replace(unshaped=unshaped.result()))


def start_near(mine: Mine, period: Integers) -> Integers | None:
    """Return a feasible schedule near one of a like mine, by putting blocks off; or None if that gives none."""
    period = np.where(period < mine.periods, period, NOT_DUG)
    if not broken_rules(mine, period):
        return period
    model = Model(problem_of(mine))
    when = repaired(model, model.when_of(period))
    return None if when is None or broken_rules(mine, model.period_of(when)) else model.period_of(when)


def _unshaped_proof(mine: Mine, clock: Clock) -> Proof | None:
    """Return a proof for the mine with no pushbacks. One relaxation covers all its lives."""

    def stop() -> bool:
        return clock.is_stopped or clock.seconds > TIME.unshaped_share * clock.limit

    relaxation = Relaxation(Model(problem_of(mine.unshaped()), stop, shortest_life=1 if mine.chooses_life else None))
    relaxation.advance(stop)
    while not (relaxation.done or relaxation.is_within(BOUND.unshaped_tolerance) or stop()):
        relaxation.advance(stop)
    return relaxation.dual_solution and relaxation.proof(relaxation.dual_solution)


def _solver(incumbent: Incumbent, threads: Pool, seed: int, starts: list[Integers]) -> Solver | LifeSolver:
    if isinstance(incumbent, OverLives):
        return LifeSolver(incumbent, threads, seed, starts)
    return Solver(incumbent, threads, seed, starts)


def _after(capital: float, now: Progress) -> Progress:
    return now._replace(value=now.value - capital, bound=now.bound - capital)


def _result(solver: Solver | LifeSolver, capital: float, is_interrupted: bool) -> Schedule:
    incumbent, best = solver.incumbent, solver.incumbent.best
    incumbent.show = None  # it may raise
    proof = solver.proof()
    if incumbent.gap <= TOLERANCE:
        status = "optimal"
    elif is_interrupted:
        status = "interrupted"
    elif solver.is_out_of_time and incumbent.gap > incumbent.goal:
        status = "time_limit"
    else:
        status = "feasible"
    return Schedule(
        period=solver.model.period_of(best.when),
        npv=best.npv - capital,
        bound=None if proof is None else max(incumbent.bound, best.value) - capital,
        status=status,
        proof=proof,
        method="certified",
        history=tuple(_after(capital, now) for now in incumbent.history),
        scale=incumbent.scale,
        stock=best.stock,
        capital=capital,
        life=best.life,
    )


@cache
def compile_scheduler() -> None:
    """Compile or load every kernel, on a mine of three blocks."""
    if not IS_COMPILED:
        return
    ore = Instance(np.ones(3), np.zeros(3, int), np.array([[0.0], [0.0], [9.0]]), np.ones(1), np.ones((1, 1)), 1.0)
    cell = np.array([[0, 0, 1], [1, 0, 1], [0, 0, 0]])
    mine = Mine(
        [ore], ([2, 2], [0, 1]), 2, 0.1, 2.0, 1.0, cell=cell, stockpile=Stockpile(0.1), width=2, not_after=[-1, -1, 1]
    )
    with open_threads(1) as threads:
        solver = Solver(Incumbent(Model(problem_of(mine)), Clock(np.inf), goal=-1.0), threads, seed=0, starts=[])
        solver.solve_in_budgets(None, steps=10, branches=0)
    solver.root.round(will_search=False).varied(np.random.default_rng(0))
    repaired(solver.model, np.zeros(3, np.int16))
    Coarse(problem_of(mine), side=2)
    compile_pits()
    compile_nodes(solver.root.relaxation)
