"""Runs jobs in a worker process on a core of its own, and turns a crash, a hang or a memory overrun into a row."""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil

from benchmarks.runner import provenance
from benchmarks.runner.job import PATIENCE, Job, Row
from benchmarks.runner.machine import MB, own_core
from toolkit.errors import InputError
from toolkit.modules import write_files

POLL = 0.05  # seconds between looks at a worker's memory
STOPPED: Row = {"status": "time_limit", "note": "it was stopped with no plan"}
ONE_THREAD = dict.fromkeys(("MILLFEED_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
START = f"import sys; sys.path[:] = sys.argv[3:]; from {__package__}.worker import main; main(*map(int, sys.argv[1:3]))"


class Worker:
    def __init__(self, core: int) -> None:
        paths = [str(Path(place).absolute()) for place in sys.path]
        self.process = psutil.Popen(
            [sys.executable, "-c", START, str(os.getpid()), str(core), *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
            start_new_session=True,  # Ctrl-C is for the sweep; here it would pass for a crash
        )
        self.messages: queue.SimpleQueue[Row | float | None] = queue.SimpleQueue()
        self.is_stopped = False
        self.users_files: tuple[object, ...] | None = None
        self.folder = tempfile.TemporaryDirectory(prefix="millfeed-", ignore_cleanup_errors=True)
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError), self.process.stdout as answers:
            while True:
                self.messages.put(pickle.load(answers))
        self.messages.put(None)

    def run(self, jobs: Sequence[Job]) -> list[Row]:
        """A row for each job, up to and including the first that ends this process."""
        with suppress(OSError):  # if it has died, the listener says so
            pickle.dump(list(map(self._unpacked, jobs)), self.process.stdin)
            self.process.stdin.flush()
        rows: list[Row] = []
        for job in jobs:
            rows.append(self._await(job))
            if rows[-1]["status"] == "memory_limit":
                self.stop()  # what it still holds must not count against the next run
            if self.is_stopped:
                break
        return rows

    def _unpacked(self, job: Job) -> Job:
        """A job that was packed for a cluster runs in this worker's own folder."""
        write_files(Path(self.folder.name), job.files)
        return job if job.folder else replace(job, folder=self.folder.name, files=())

    def _await(self, job: Job) -> Row:
        deadline, looked = time.monotonic() + PATIENCE, time.monotonic()
        while True:
            with suppress(queue.Empty):
                message = self.messages.get(timeout=POLL)
                if isinstance(message, dict):
                    return message
                if message is None:
                    return {"status": "crash", "note": f"the worker process ended with code {self.stop(wait=1.0)}"}
                deadline = time.monotonic() + message
            if time.monotonic() > deadline:
                self.stop()
                return STOPPED | {"seconds": job.limits.time_limit}
            if time.monotonic() > looked + POLL:
                looked = time.monotonic()
                if (used := self._memory_mb()) > job.limits.memory_limit_mb:
                    self.stop()
                    return {"status": "memory_limit", "note": f"the worker was stopped at {used:,.0f} MB"}

    def _family(self) -> list[Any]:
        """On Windows, a virtual environment's python is only a launcher: the work is done by its child."""
        with suppress(psutil.Error):
            return [*self.process.children(recursive=True), self.process]
        return []

    def _memory_mb(self) -> float:
        used = 0
        for process in self._family():
            with suppress(psutil.Error):
                used += process.memory_info().rss
        return used / MB

    def stop(self, wait: float = 0.0) -> int:
        with suppress(psutil.Error):
            return self._cleared(self.process.wait(wait))
        for process in self._family():
            with suppress(psutil.Error):
                process.kill()
        return self._cleared(self.process.wait())

    def _cleared(self, code: int | None) -> int:
        self.is_stopped = True
        with suppress(OSError):
            self.process.stdin.close()
        self.folder.cleanup()
        return int(code or 0)


_workers: dict[int, Worker] = {}  # by core; the core's lock guards each
stopping = threading.Event()


def run_jobs(jobs: Sequence[Job]) -> list[Row]:
    """A row for each job. They are of one sweep, and run one after another on one core."""
    if jobs[0].code != provenance.code_hash():
        raise InputError("a worker has another version of millfeed; install the same one on every machine")
    users_files = next(((job.folder, job.source) for job in jobs if job.method.is_users), None)
    rows: list[Row] = []
    with own_core(list(_workers), stopping.is_set) as core, tempfile.TemporaryDirectory(prefix="millfeed-") as folder:
        waiting = [replace(job, offers=str(Path(folder, str(place)))) for place, job in enumerate(jobs)]
        while len(rows) < len(jobs):
            if stopping.is_set():
                raise KeyboardInterrupt
            rows += _worker_on(core, users_files).run(waiting[len(rows) :])
            last = waiting[len(rows) - 1]
            if STOPPED.items() <= rows[-1].items() and Path(last.offers).exists() and not last.was_stopped:
                rows.pop()
                waiting[len(rows)] = replace(last, was_stopped=True)  # a new worker judges what it offered
    return [row | {"versions": provenance.versions(), "hardware": provenance.hardware()} for row in rows]


def _worker_on(core: int, users_files: tuple[object, ...] | None) -> Worker:
    """The core's worker, or a new one. A worker that has imported a user's module would not see another version."""
    worker = _workers.get(core)
    if worker:
        has_other_files = users_files and worker.users_files not in (None, users_files)
        if worker.process.poll() is not None or has_other_files:
            worker.stop()
            worker = None
    worker = _workers[core] = worker or Worker(core)
    worker.users_files = users_files or worker.users_files
    return worker


@atexit.register
def stop_workers() -> None:
    while _workers:
        _workers.popitem()[1].stop()
