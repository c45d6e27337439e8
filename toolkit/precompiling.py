"""A first run compiles on all cores. numba compiles on one, so other processes fill the cache meanwhile."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

from numba.core import event

from toolkit import clock
from toolkit.cache import cache_folder
from toolkit.compiling import IS_COMPILED, PROGRESS
from toolkit.threads import thread_count

Job = Callable[[], object]  # a module's function, which calls some kernels on a tiny problem
LOOK_SECONDS = 0.5
# Collecting garbage would take a tenth of a job's time, and its process soon ends.
RUN_JOB = "import gc, importlib, sys; gc.disable(); getattr(importlib.import_module(sys.argv[1]), sys.argv[2])()"

_lock = threading.RLock()
_done: set[Job] = set()


def precompile(*jobs: Job) -> None:
    """Load or compile the jobs' kernels. They should share few. A process that fails costs only its time."""
    with _lock:
        waiting = [job for job in jobs if job not in _done and IS_COMPILED]
        with ExitStack() as ending, event.install_listener("numba:compile", helpers := _Helpers(waiting, ending)):
            while waiting:
                job = waiting.pop(0)
                helpers.wait_for(job)
                job()
                _done.add(job)


class _Helpers(event.Listener):
    """As soon as anything has to be compiled, it starts a process for each job that is still waiting."""

    def __init__(self, waiting: list[Job], ending: ExitStack) -> None:
        self.waiting, self.ending = waiting, ending
        self.processes: dict[Job, subprocess.Popen[bytes]] = {}
        self.may_start = thread_count() > 1

    def on_start(self, _: Any) -> None:
        if self.may_start and cache_folder():
            self.may_start = False
            for job in self.waiting:
                with suppress(OSError):
                    self.processes[job] = self._start(job)

    def on_end(self, _: Any) -> None:
        pass

    def _start(self, job: Job) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-P", "-c", RUN_JOB, job.__module__, job.__name__]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        silent = subprocess.DEVNULL
        process = subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent, env=environment)
        self.ending.enter_context(process)
        self.ending.callback(process.kill)
        return process

    def wait_for(self, job: Job) -> None:
        if (process := self.processes.get(job)) is None:
            return
        with clock.paused():
            while process.poll() is None:
                PROGRESS.show()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(LOOK_SECONDS)
