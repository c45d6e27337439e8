"""One timed run of a plant method, in a worker."""

import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.runner.job import FINISHED, PATIENCE, Job, Row, failed_check
from benchmarks.runner.machine import with_peak_memory
from benchmarks.runner.provenance import instance_hash
from instances.checker import TOLERANCE, check
from instances.files.model.feed import read_feed_model
from instances.instance import Instance
from instances.mode_tree import tree_bound
from instances.plan import Plan, plan_gap
from instances.prices import certificate
from toolkit import clock
from toolkit.errors import SolverError

GRACE = 2.0  # seconds, and a fifth of the limit, for a method to notice its time limit and return what it has
LONG = 1.0  # seconds; a call this long needs no warm-up
STEADY = 0.1  # seconds; calls this long vary little, so repeats stop once they have taken this long each

_loaded: dict[str, tuple[Instance, float]] = {}
_called: set[str] = set()  # the built-in methods that this worker has run


def _load(job: Job) -> tuple[Instance, float]:
    """The instance and its bound. The last one is kept, as its runs come together."""
    if job.instance_hash not in _loaded:
        _loaded.clear()
        instance = read_feed_model(Path(job.plant), job.table).instance
        if instance_hash(instance) != job.instance_hash:
            raise SolverError("the instance's files changed during the sweep")
        _loaded[job.instance_hash] = instance, reference_bound(job, instance)
    return _loaded[job.instance_hash]


def reference_bound(job: Job, instance: Instance) -> float:
    """The bound that the checker computes from the reference method's cut-offs, or from its tree."""
    best = job.reference.load()(instance)
    if best.tree is not None:
        return tree_bound(instance, best.tree)
    return certificate(instance, best.cutoff, best.limit_price)[0]


def allowance(job: Job) -> float:
    """The seconds after which a call is stopped."""
    return 1.2 * job.limits.time_limit + GRACE


def as_plan(returned: object) -> Plan:
    if not isinstance(returned, Plan):
        raise TypeError(f"the method returned {type(returned).__name__}, not a Plan")
    return returned


def run(job: Job, allow: Callable[[float], None]) -> Row:
    allow(PATIENCE)
    instance, bound = _load(job)
    limit, solver = job.limits.time_limit, job.method.load()
    untimed = partial(solver, instance)
    limited = partial(job.limited(solver), instance)
    times: list[float] = []

    def timed(call: Callable[[], Plan], patience: float) -> Plan:
        allow(patience)
        started = clock.now()
        plan = as_plan(call())
        times.append(clock.now() - started)
        allow(PATIENCE)
        times[-1] -= 0.0 if job.method.is_users else plan.check_seconds
        return plan

    within_limit = partial(timed, limited, allowance(job))
    warm_up = partial(timed, untimed, PATIENCE) if job.method.compiled else within_limit
    plan, added, peak = with_peak_memory(warm_up)
    first = times[0]
    if _was_a_warm_up(job, first):
        del plan, times[0]
        plan, added, peak = with_peak_memory(within_limit)
    row = judged(job, instance, plan, bound)
    while len(times) < job.limits.repeats and sum(times) < STEADY * job.limits.repeats and row["status"] in FINISHED:
        again = judged(job, instance, within_limit(), bound)
        row = again if again["status"] not in FINISHED or again["gap"] > row["gap"] else row  # the worst repeat counts
    seconds = statistics.median(times)
    row = job.within_limits(row, seconds > limit, peak)
    spread = {"seconds_min": min(times), "seconds_max": max(times), "repeats": len(times), "first_seconds": first}
    return row | spread | {"seconds": seconds, "peak_mb": added}


def _was_a_warm_up(job: Job, seconds: float) -> bool:
    """Otherwise a run's first call counts as a timed one."""
    if job.method.compiled:  # each new kind of instance may need more of it compiled
        return True
    is_in_time = seconds <= job.limits.time_limit
    if job.method.is_users:  # it may compile too, however long that takes
        return is_in_time
    is_cold = job.method.name not in _called
    _called.add(job.method.name)
    return is_cold and is_in_time and seconds < LONG


def judged(job: Job, instance: Instance, plan: Plan, bound: float) -> Row:
    """The plan's row, once the checker has seen it."""
    found = check(instance, plan)
    if not found.ok:
        return failed_check(found)
    bound = bound if found.bound is None else min(bound, found.bound)
    supply, gap = instance.rock_mass(), plan_gap(instance, found.value, bound)
    has_no_proof = instance.has_setups and job.method.is_reference and plan.status == "feasible"  # as it is of a MILP
    return {
        "status": "optimal" if has_no_proof and gap <= TOLERANCE else plan.status,
        "value": found.value,
        "bound": bound,
        "gap": gap,
        "mode_hours": " ".join(f"{hours:.6g}" for hours in instance.mode_hours(plan.tonnes)),
        "rock_used": " ".join(
            f"{used / (mass or 1):.3g}" for used, mass in zip(found.feed.sum(axis=0), supply, strict=True)
        ),
        "build_seconds": plan.build_seconds,
        "solve_seconds": plan.solve_seconds,
        "note": " ".join(plan.notes),
    }
