"""One run in a worker, of any method on a plant or a mine. It is judged at its limit."""

import statistics
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.runner.calls import Call, call
from benchmarks.runner.finding import duration
from benchmarks.runner.job import FINISHED, PATIENCE, Allow, Job, Row
from benchmarks.runner.judges import Judge, judge_for
from benchmarks.runner.machine import with_peak_memory
from benchmarks.runner.offers import Offer, read_offers
from instances.mines.schedule import Schedule
from toolkit.errors import InputError
from toolkit.highs import highs_alone

LONG = 1.0  # seconds; a call this long needs no warm-up
STEADY = 0.1  # seconds; calls this long vary little, so repeats stop once they have taken this long each
POINTS = 40  # of a history, at most
GAP_DECIMALS = 9  # a hundredth of the checker's tolerance; further digits would only swell the stored results
FAILED_CHECK = ("infeasible", "rejected")

Point = tuple[float, float, float]  # seconds, value and bound

_called: set[str] = set()  # the methods that this worker has run


def run(job: Job, allow: Allow) -> Row:
    allow(PATIENCE)
    judge = judge_for(job)
    with highs_alone():
        row = _for_its_gap(job, judge, allow) if job.recipe or job.method.answers else _timed(job, judge, allow)
    _called.add(job.method.name)
    Path(job.offers).unlink(missing_ok=True)
    return row | {"instance_hash": judge.instance_hash}


def _for_its_gap(job: Job, judge: Judge, allow: Allow) -> Row:
    """Such runs are many, so there is one call, and its figures are stored short."""
    made = call(job, judge, allow)
    is_cold = job.method.name not in _called or (made.is_late and job.method.compiled)
    if is_cold and _may_be_a_warm_up(job, made):
        made = call(job, judge, allow)
    row = _row(job, judge, made, allow)
    if "gap" in row:
        row |= {"gap": round(row["gap"], GAP_DECIMALS), "bound": float(f"{row['bound']:.{GAP_DECIMALS}g}")}
    return row | {"seconds": made.seconds and float(f"{made.seconds:.2g}")}


def _timed(job: Job, judge: Judge, allow: Allow) -> Row:
    made, added, peak = with_peak_memory(lambda: call(job, judge, allow))
    first = made.seconds
    is_cold = job.method.name not in _called or job.method.compiled or job.method.is_users
    if is_cold and _may_be_a_warm_up(job, made):
        del made
        made, added, peak = with_peak_memory(lambda: call(job, judge, allow))
    rows = [_row(job, judge, made, allow)]
    while _wants_another(job, rows):
        rows.append(_row(job, judge, call(job, judge, allow), allow))
    times = [row["seconds"] for row in rows]
    row = _counted(job, rows) | {"seconds": statistics.median(times), "peak_mb": added}
    if peak > job.limits.memory_limit_mb:
        row |= {"status": "memory_limit", "note": f"the worker reached {peak:,.0f} MB"}
    return row | {"seconds_min": min(times), "seconds_max": max(times), "repeats": len(times), "first_seconds": first}


def _may_be_a_warm_up(job: Job, made: Call) -> bool:
    """Return whether imports and cold caches could have been much of the call."""
    return made.seconds is not None and made.seconds < LONG and not job.was_stopped


def _wants_another(job: Job, rows: list[Row]) -> bool:
    has_room = len(rows) < job.limits.repeats and sum(row["seconds"] for row in rows) < STEADY * job.limits.repeats
    return has_room and rows[-1]["status"] not in FAILED_CHECK and not job.was_stopped


def _counted(job: Job, rows: list[Row]) -> Row:
    """Return the worst of the repeats. A late one counts only if the median is late, as one may be the machine's."""
    if statistics.median(row["seconds"] for row in rows) <= job.deadline:
        rows = [row for row in rows if row["seconds"] <= job.deadline or row["status"] in FAILED_CHECK]
    return max(rows, key=lambda row: (row["status"] in FAILED_CHECK, row["status"] not in FINISHED, row.get("gap", 1)))


def _row(job: Job, judge: Judge, made: Call, allow: Allow) -> Row:
    """Return the row of the best answer that came in time. Any that fails the check fails the run."""
    best: Row = {}
    course: list[Point] = []
    for seconds, answer in _in_time(job, made):
        allow(PATIENCE)
        try:
            row = judge.judged(job, answer)
        except InputError as error:
            row = {"status": "rejected", "note": str(error)}
        if row["status"] in FAILED_CHECK:
            if made.was_in_time:  # it was stopped, so its table may be half written
                break
            return row | {"seconds": made.seconds}
        if not best or row["value"] > best["value"]:
            course.append((seconds, row["value"], np.inf))
        best = row if not best or row["value"] >= best["value"] else best
    if not (best or made.is_late):
        raise TypeError("the method returned None, and offered nothing")
    if made.is_late:
        best |= {"status": "time_limit", "note": _why_late(made, has_offer=bool(best))}
    elif len(course) == 1 and isinstance(made.answer, Schedule):
        course = list(_own_history(made.answer.history, best["value"])) or course
    return best | _history(course, made) | {"seconds": made.seconds}


def _in_time(job: Job, made: Call) -> Iterator[Offer]:
    yield from read_offers(Path(job.offers)) if job.method.target else ()
    if made.answer is not None and (made.was_in_time or not made.is_late):
        yield Offer(min(made.seconds or 0.0, job.deadline), made.answer)


def _why_late(made: Call, has_offer: bool) -> str:
    if has_offer:
        return "it did not end in time, so this is the best that it offered"
    if made.answer is None or made.was_in_time:
        return "it was stopped with no plan"
    return f"its answer came after {duration(made.seconds or 0.0)}, which is too late to count"


def _own_history(history: Iterable[Any], checked: float) -> Iterator[Point]:
    """A schedule's history is its method's word, so no value in it may be above the one that was checked."""
    for seconds, value, *rest in history:
        yield float(seconds), min(float(value), checked), float(rest[0]) if rest else np.inf


def _history(course: list[Point], made: Call) -> Row:
    """When any bound last fell, and the course, thinned to points about evenly spaced in log time."""
    if not course or (len(course) == 1 and course[0][0] == (made.seconds or 0.0)):  # the row itself says so much
        return {}
    settled = next(seconds for seconds, _, bound in course if bound == course[-1][2])
    if len(course) > POINTS:
        steps = np.log([max(seconds, 1e-6) for seconds, *_ in course])
        places = np.rint((POINTS - 2) * (steps - steps[0]) / (np.ptp(steps) or 1))
        course = [course[0], *dict(zip(places[1:], course[1:], strict=True)).values()]
    text = ";".join(f"{seconds:.4g} {value:.8g} {bound:.8g}" for seconds, value, bound in course)
    return {"history": text, "bound_seconds": settled if course[-1][2] < np.inf else None}
