"""One run of a scheduling method, in a worker."""

import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.runner.job import PATIENCE, Job, Row, failed_check
from benchmarks.runner.machine import with_peak_memory
from benchmarks.runner.provenance import mine_hash
from instances.mines.mine import Mine
from instances.mines.schedule import Progress, Schedule, gap_to
from toolkit import clock
from toolkit.errors import InputError, SolverError

GRACE = 10.0  # seconds, and half the limit, for a method to notice its limit and return what it has
LATE = 1.1  # times the limit, and a second: a schedule that took longer says so
POINTS = 40  # of a history, at most

_bounds: dict[str, float] = {}


def run(job: Job, allow: Callable[[float], None]) -> Row:
    """The mine is loaded afresh, so that no method finds another's work done. `job.reference` is the checker."""
    allow(PATIENCE)
    mine: Mine = pickle.loads(Path(job.plant).read_bytes())
    if mine_hash(mine) != job.instance_hash:
        raise SolverError("the mine's file changed during the sweep")
    limit, solver, check = job.limits.time_limit, job.method.load(), job.reference.load()
    if job.method.compiled:
        some = np.linspace(0, mine.blocks - 1, min(mine.blocks, 1000)).astype(int)
        solver(Mine([mine.plant(0, 0).subset(some)], (some[:0], some[:0]), 2, 0.1), time_limit=0.2)

    def timed() -> tuple[Any, float]:
        started = clock.now()
        return job.limited(solver)(mine), clock.now() - started

    allow(1.5 * limit + GRACE)
    (found, seconds), added, peak = with_peak_memory(timed)
    allow(PATIENCE)
    row: Row = {"seconds": seconds, "peak_mb": added, "repeats": 1}
    try:
        # A schedule with no proof may have run the plant below its best, which the checker does not.
        proved = isinstance(found, Schedule) and found.proof is not None
        judged = check(mine, found if proved else getattr(found, "period", found), fresh=False)
    except InputError as error:
        return row | {"status": "rejected", "note": str(error)}
    if not judged.ok:
        return row | failed_check(judged)
    if proved:
        _bounds.setdefault(job.instance_hash, judged.bound)
    elif job.instance_hash not in _bounds:
        _bounds[job.instance_hash] = check(mine, np.full(mine.blocks, -1)).bound
    bound = judged.bound if proved else _bounds[job.instance_hash]
    gap = gap_to(mine, judged.value, bound)
    row |= {"status": "feasible", "value": judged.value, "bound": bound, "gap": gap}
    if proved or (isinstance(found, Schedule) and not job.method.is_users):
        row |= {"status": found.status, "solver_bound": None if proved else found.bound} | _course(found.history)
    return job.within_limits(row, seconds > LATE * limit + 1, peak)


def _course(history: tuple[Progress, ...]) -> Row:
    """When the bound last fell, and the history, thinned to points about evenly spaced in log time."""
    if not history:
        return {}
    settled = next(point.seconds for point in history if point.bound == history[-1].bound)
    steps = np.log([max(point.seconds, 1e-3) for point in history])
    kept = dict(zip(np.rint((POINTS - 1) * (steps - steps[0]) / (np.ptp(steps) or 1)), history, strict=True))
    text = ";".join(f"{one.seconds:.4g} {one.value:.8g} {one.bound:.8g}" for one in kept.values())
    return {"bound_seconds": settled, "history": text}
