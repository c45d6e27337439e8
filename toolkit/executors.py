"""Where calls run: on local threads, or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from toolkit.errors import InputError, SolverError, log
from toolkit.threads import thread_count

Key = TypeVar("Key")
CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Pool:
    executor: Executor
    width: Callable[[], int]  # how many calls it can run at once, just now
    is_local: bool = True  # its calls share this process's memory


@contextmanager
def open_pool(scheduler: str | None, workers: int | None) -> Iterator[Pool]:
    if scheduler is None:
        count = workers or thread_count()
        threads = ThreadPoolExecutor(count)
        try:
            yield Pool(threads, lambda: count)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask, which comes with millfeed's `dask` extra") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {scheduler}: cannot connect: {error}") from None

    def width() -> int:
        try:
            return max(1, sum(client.nthreads().values()))
        except (OSError, RuntimeError, AttributeError):
            raise SolverError(f"--scheduler {scheduler}: the connection was lost; run the same command again") from None

    with client:
        if not client.nthreads():
            log.warning(f"the cluster at {scheduler} has no workers yet; waiting for one")
        yield Pool(client.get_executor(pure=False), width, is_local=False)


def completed(
    pool: Pool, function: Callable[..., Any], calls: Iterable[tuple[Key, tuple[Any, ...]]]
) -> Iterator[tuple[Key, Future[Any]]]:
    """Each call's key and finished future. Only a few calls are out at a time, as their arguments may be large."""
    out: dict[Future[Any], Key] = {}

    def finish(leave: int) -> Iterator[tuple[Key, Future[Any]]]:
        while len(out) > leave:
            done = wait(out, timeout=1, return_when=FIRST_COMPLETED).done
            if not done or any(future.cancelled() for future in done):
                pool.width()  # raises if the cluster has gone
            for future in done:
                yield out.pop(future), future

    for key, arguments in calls:
        out[pool.executor.submit(function, *arguments)] = key
        yield from finish(2 * pool.width() - 1)
    yield from finish(0)
