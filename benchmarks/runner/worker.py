"""The process in which methods run. It takes pickled lists of jobs on standard input, and answers each job with a row.

Before each step it sends the seconds that the step may take, so that its supervisor can tell a hang.
"""

import logging
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import psutil

from benchmarks.runner import one_run
from benchmarks.runner.job import Job, Row
from toolkit import compiling  # noqa: F401  it stops the clock while any method compiles
from toolkit.errors import InputError, MethodUnavailable, log


def _answer(job: Job, allow: Callable[[float], None]) -> Row:
    os.chdir(job.folder)
    try:
        return one_run.run(job, allow)
    except MethodUnavailable as error:
        return {"status": "skipped", "note": str(error)}
    except InputError as error:  # the answer could not be read
        return {"status": "error", "note": str(error)}
    except MemoryError:
        return {"status": "memory_limit", "note": "an allocation failed"}
    except Exception as error:  # whatever a method raises is its row
        return {"status": "error", "note": f"{type(error).__name__}: {error}"}


def _end_with(parent: psutil.Process) -> None:
    with suppress(psutil.Error):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    for child in psutil.Process().children(recursive=True):
        child.kill()
    os._exit(1)


def main(supervisor: int, core: int) -> None:
    """The supervisor is named, and the core taken here, as a launcher may stand between the two processes."""
    with suppress(AttributeError):  # macOS cannot pin a process
        psutil.Process().cpu_affinity([core])
    jobs, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a method prints must not reach the answers
    sys.stdout = sys.stderr
    log.setLevel(logging.ERROR)  # the sweep has already shown the notes on the files
    threading.Thread(target=_end_with, args=(psutil.Process(supervisor),), daemon=True).start()

    def send(message: Row | float) -> None:
        answers.write(pickle.dumps(message))

    try:
        while True:
            for job in pickle.load(jobs):
                send(_answer(job, send))
    except (EOFError, BrokenPipeError):
        pass
