"""Where calls run: on local threads, or on a Dask cluster."""

import logging
import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from toolkit.errors import InputError, SolverError, log
from toolkit.threads import thread_count

Key = TypeVar("Key")
CONNECT_SECONDS = 10
ANSWER_SECONDS = 10  # a scheduler that is silent for longer is taken to be lost
CLOSE_SECONDS = 1
LOOK_SECONDS = 0.2  # between looks at whether to go on waiting


@dataclass(frozen=True)
class Pool:
    executor: Executor
    width: Callable[[], int]  # how many calls it can run at once, just now
    is_local: bool = True  # its calls share this process's memory
    share: Callable[[Any], Any] = lambda thing: thing  # gives an argument that many calls can take, but is sent once
    ready_threads: Callable[[], int] = lambda: 1  # as `width`, but 0 for a cluster with no workers


@contextmanager
def open_threads(workers: int | None) -> Iterator[Pool]:
    count = workers or thread_count()
    threads = ThreadPoolExecutor(count)
    try:
        yield Pool(threads, lambda: count)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


@contextmanager
def open_cluster(scheduler: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask, which comes with millfeed's `dask` extra") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {scheduler}: cannot connect: {error}") from None

    was_empty = False

    def ready_threads() -> int:
        with suppress(OSError, RuntimeError, AttributeError):
            if client.status == "running":
                return int(sum(client.nthreads(callback_timeout=ANSWER_SECONDS).values()))
        raise SolverError(f"--scheduler {scheduler}: the connection was lost; run the same command again")

    def width() -> int:
        nonlocal was_empty
        threads = ready_threads()
        if not threads and not was_empty:
            log.info(f"The cluster at {scheduler} has no workers; waiting for one")
        was_empty = not threads
        return max(1, threads)

    def share(thing: Any) -> Any:
        """As a task's result, which the scheduler can make again if the workers that hold it leave."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # that the task is large
            return client.submit(pickle.loads, pickle.dumps(thing), pure=False)

    with _without_tracebacks("distributed.client"):
        try:
            yield Pool(client.get_executor(pure=False), width, is_local=False, share=share, ready_threads=ready_threads)
        finally:
            with suppress(OSError, RuntimeError):  # a scheduler that has stopped answering never confirms it
                client.close(timeout=CLOSE_SECONDS)


@contextmanager
def _without_tracebacks(logger: str) -> Iterator[None]:
    """Dask logs one for a lost scheduler, of which our own message says enough."""

    def has_none(record: logging.LogRecord) -> bool:
        return record.exc_info is None

    logging.getLogger(logger).addFilter(has_none)
    try:
        yield
    finally:
        logging.getLogger(logger).removeFilter(has_none)


def open_pool(scheduler: str | None, workers: int | None) -> Any:
    """A context that gives a `Pool`."""
    return open_threads(workers) if scheduler is None else open_cluster(scheduler)


def completed(
    pool: Pool,
    function: Callable[..., Any],
    calls: Iterable[tuple[Key, tuple[Any, ...]]],
    *,
    in_order: bool = False,
    most: int | None = None,
    give_up: Callable[[], bool] = lambda: False,
) -> Iterator[tuple[Key, Future[Any]]]:
    """Each call's key and finished future, until it is time to `give_up` on those that are still out.

    Only a few calls are out at a time, as their arguments may be large: the `most`, or twice what the pool can run.
    """
    out: dict[Future[Any], Key] = {}

    def finish(leave: int) -> Iterator[tuple[Key, Future[Any]]]:
        while len(out) > leave and not give_up():
            done = wait(list(out)[:1] if in_order else out, LOOK_SECONDS, FIRST_COMPLETED).done
            if not done or any(future.cancelled() for future in done):
                pool.width()  # raises if the cluster has gone
            for future in done:
                yield out.pop(future), future

    for key, arguments in calls:
        out[pool.executor.submit(function, *arguments)] = key
        yield from finish((most or 2 * pool.width()) - 1)
    yield from finish(0)
    if out:
        pool.ready_threads()  # raises if the cluster has gone, as cancelling would then wait for ever
    for future in out:
        future.cancel()
