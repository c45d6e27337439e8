"""The entry to the scheduler. Whatever ends a run, it returns the best schedule so far."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from instances.checker import TOLERANCE
from instances.mines.breaches import broken_rules
from instances.mines.formulation import problem_of
from instances.mines.mine import Mine
from instances.mines.schedule import GAVE_UP, NONE_FOUND, NOT_DUG, Progress, Proof, Schedule, out_of_memory
from matheuristic.schedule.bounding.relaxation import Prices, Relaxation
from matheuristic.schedule.criterion import Criterion
from matheuristic.schedule.incumbent import Incumbent
from matheuristic.schedule.kernels import jobs_for
from matheuristic.schedule.lives.solver import LifeSolver
from matheuristic.schedule.model import Model
from matheuristic.schedule.parameters import TUNED, Tuning
from matheuristic.schedule.rounding.repair import repaired
from matheuristic.schedule.solver import Solver
from toolkit.arrays import Integers
from toolkit.doubts import note, noticing
from toolkit.errors import SolverError
from toolkit.executors import open_cluster, open_threads
from toolkit.precompiling import precompile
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
    known_bound: float = np.inf,
    rival: float = -np.inf,
    prices: Prices | None = None,
    bounds_their_cost: bool = True,
    tuning: Tuning = TUNED,
) -> Schedule:
    """Return a schedule with a proven gap. `start` must be feasible. With a budget of 0 it only bounds and rounds.

    A `known_bound` counts towards the gap, and the caller has its proof. It stops once its bound is no higher than
    the `rival`. The `prices` are those of a like mine's schedule, from which its bound starts.
    Where there are pushbacks, one core also `bounds_their_cost`, by the bound of the mine with none.
    """
    criterion = Criterion(time_limit, max(gap, TOLERANCE), steps, branches)
    precompile(*jobs_for(mine))
    criterion.tidying_seconds = min(
        tuning.timing.tidying_seconds * mine.units, tuning.timing.tidying_share * time_limit
    )
    model, history = (
        Model(problem_of(mine), criterion.is_overdue, tuning=tuning),
        _History(mine.discounted_capital, progress),
    )
    incumbent = Incumbent(model, criterion, history.add, lambda: rival + mine.discounted_capital)
    incumbent.prove(known_bound + mine.discounted_capital)
    starts = [] if start is None else [model.when_of(start)]
    cluster = nullcontext() if scheduler is None else open_cluster(scheduler)
    is_interrupted, may_begin = False, threading.Event()
    with noticing() as noticed, one_blas_thread(), open_threads(workers) as threads, open_threads(1) as aside:
        solver = (LifeSolver if mine.chooses_life else Solver.starting_from)(incumbent, threads, seed, starts, prices)
        unshaped: Future[Proof | None] | None = None
        try:
            with cluster as remote, criterion:
                if mine.strips and bounds_their_cost:
                    unshaped = aside.executor.submit(_unshaped_proof, mine, criterion, tuning, may_begin)
                if not criterion.is_timed and threads.width() > 1:
                    may_begin.set()
                try:
                    solver.solve(remote)
                finally:
                    may_begin.set()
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
    found = replace(_result(solver, history, is_interrupted), notes=tuple(noticed.notes))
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


def ceilings(mine: Mine, periods: list[Integers]) -> list[float]:
    """Return about the most that each of these feasible schedules can be worth. It is far quicker than their checks."""
    model = Model(problem_of(mine))
    price, problem = model.plants.no_price(), model.problem

    def ceiling(when: Integers) -> float:
        lives = problem.years.lives[problem.years.lives >= problem.shortest_life(when)]
        overheads = min(map(problem.cost_of_life, lives.tolist())) if mine.chooses_life else 0.0
        return model.estimate(when, price) - overheads - mine.discounted_capital

    return [ceiling(model.when_of(period)) for period in periods]


def _unshaped_proof(mine: Mine, criterion: Criterion, tuning: Tuning, may_begin: threading.Event) -> Proof | None:
    """Return a proof for the mine with no pushbacks, once the schedule has had its start. It covers all the lives."""
    start, end = (share * criterion.limit for share in tuning.timing.unshaped_shares)

    def stop() -> bool:
        return criterion.is_stopped or criterion.seconds > end

    may_begin.wait(min(start - criterion.seconds, threading.TIMEOUT_MAX))
    if stop():
        return None
    relaxation = Relaxation(Model(problem_of(mine.unshaped()), stop, 1 if mine.chooses_life else None, tuning))
    relaxation.advance(stop)
    while not (relaxation.done or relaxation.is_within(tuning.bounding.unshaped_tolerance) or stop()):
        relaxation.advance(stop)
    return relaxation.dual_solution and relaxation.proof(relaxation.dual_solution)


class _History:
    """The value and the bound as they improve, after capital."""

    def __init__(self, capital: float, show: Callable[[Progress], None] | None) -> None:
        self.capital, self.show = capital, show
        self.entries: list[Progress] = []

    def add(self, incumbent: Incumbent) -> None:
        if incumbent.has_schedule:
            value, bound = incumbent.value - self.capital, incumbent.bound - self.capital
            self.entries.append(Progress(incumbent.criterion.seconds, value, bound, incumbent.gap))
            if self.show:
                self.show(self.entries[-1])


def _result(solver: Solver | LifeSolver, history: _History, is_interrupted: bool) -> Schedule:
    incumbent, best = solver.incumbent, solver.incumbent.best
    history.show = None  # it may raise
    proof, capital = solver.proof(), history.capital
    if incumbent.gap <= TOLERANCE:
        status = "optimal"
    elif is_interrupted:
        status = "interrupted"
    elif solver.is_out_of_time and incumbent.gap > solver.criterion.goal:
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
        history=tuple(history.entries),
        scale=solver.model.problem.money_scale,
        stock=best.stock,
        capital=capital,
        life=best.life,
        prices=solver.prices(),
    )
