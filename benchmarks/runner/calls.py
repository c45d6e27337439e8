"""One call of a method: of a function, of a command, or the reading of an answer that was made elsewhere."""

import re
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from threading import Timer
from typing import Any, NamedTuple

import psutil
from numba.core import event

from benchmarks.runner.job import PATIENCE, Allow, Job
from benchmarks.runner.judges import Judge
from benchmarks.runner.offers import OutOfTime, Progress
from benchmarks.sweeps.declared import PLACEHOLDER
from instances.method import takes
from instances.plan import Plan
from toolkit import clock
from toolkit.errors import InputError, SolverError

OVERRUN = 2.0  # seconds after its deadline, at which a function's worker is stopped
LAST_WORDS = 300  # characters of what a command printed before it failed


class Call(NamedTuple):
    answer: Any  # None if it gave none
    seconds: float | None  # None for an answer that was made elsewhere
    is_late: bool = False
    was_in_time: bool = False  # although the call is late, its answer had been written by the deadline


def call(job: Job, judge: Judge, allow: Allow) -> Call:
    if job.was_stopped:
        return Call(None, job.limits.time_limit, is_late=True)
    if job.method.answers:
        if not Path(job.answer).is_file():
            raise InputError(f"there is no file {job.answer}")
        return Call(judge.read(Path(job.answer)), None)
    Path(job.offers).unlink(missing_ok=True)
    return _call_command(job, judge, allow) if job.method.command else _call_function(job, judge, allow)


def _call_function(job: Job, judge: Judge, allow: Allow) -> Call:
    function, problem = job.method.load(), judge.problem()
    wanted = [name for name in ("time_limit", "seed", "progress") if takes(function, name)]
    with event.install_listener("numba:compile", _Compiling(allow, job.deadline + OVERRUN)):
        allow(job.deadline + OVERRUN)
        progress = Progress(Path(job.offers), job.deadline)
        given = {"time_limit": job.limits.time_limit, "seed": job.seed, "progress": progress}
        options = {name: given[name] for name in wanted if job.method.is_users or name != "progress"}
        try:
            answer = function(problem, **options)
        except OutOfTime:
            answer = None
        seconds = clock.now() - progress.started
    allow(PATIENCE)
    if isinstance(answer, Plan) and not job.method.is_users:
        seconds -= answer.check_seconds
    return Call(answer, seconds, is_late=seconds > job.deadline)


class _Compiling(event.Listener):
    """The clock stands still while numba compiles, and so must the supervisor's patience."""

    def __init__(self, allow: Allow, afterwards: float) -> None:
        self.allow, self.afterwards, self.depth = allow, afterwards, 0

    def on_start(self, _: Any) -> None:
        self.depth += 1
        self.allow(PATIENCE)

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if not self.depth:
            self.allow(self.afterwards)


def _call_command(job: Job, judge: Judge, allow: Allow) -> Call:
    """What it has written when it is stopped at the deadline is its offer."""
    with tempfile.TemporaryDirectory(prefix="millfeed-") as folder, tempfile.TemporaryFile() as printed:
        plan = Path(folder, "plan.csv")
        given = {"instance": judge.plant_file, "plan": plan, "seed": job.seed, "time_limit": job.limits.time_limit}
        arguments = [_filled(word, given | job.method.options) for word in job.method.command]
        allow(job.deadline + PATIENCE)
        seconds, code = _run(arguments, printed, job.deadline)
        if code:
            printed.seek(max(printed.tell() - LAST_WORDS, 0))
            raise SolverError(f"the command ended with code {code}: {printed.read().decode(errors='replace').strip()}")
        if code is None:
            with suppress(InputError):  # there may be no file, or half of one
                return Call(judge.read(plan), seconds, is_late=True, was_in_time=True)
            return Call(None, seconds, is_late=True)
        if not plan.is_file():
            raise SolverError("the command wrote no table at {plan}")
        return Call(judge.read(plan), seconds)


def _filled(word: str, given: dict[str, Any]) -> str:
    return re.sub(PLACEHOLDER, lambda found: str(given[found[1]]), word)


def _run(arguments: list[str], printed: Any, deadline: float) -> tuple[float, int | None]:
    """Return its seconds, and its exit code; None if it was stopped."""
    started = time.perf_counter()
    with psutil.Popen(arguments, stdin=subprocess.DEVNULL, stdout=printed, stderr=printed) as process:
        stopper = Timer(deadline, _kill, [process])  # a wait with a time-out would poll, and so blur the time
        stopper.start()
        code = process.wait()
        seconds = time.perf_counter() - started
        stopper.cancel()
    return seconds, None if seconds > deadline else int(code or 0)


def _kill(process: Any) -> None:
    with suppress(psutil.Error):
        for own in (*process.children(recursive=True), process):
            with suppress(psutil.Error):
                own.kill()
