"""A first run compiles on all cores, and no time limit counts that."""

import os
from pathlib import Path

import pytest

from tests.conftest import python
from toolkit import clock
from toolkit.compiling import kernel
from toolkit.precompiling import precompile


@kernel
def doubled(number):
    return 2 * number


@kernel
def tripled(number):
    return 3 * number


def first_job():
    doubled(1)


def second_job():
    tripled(1)
    with Path(os.environ["NUMBA_CACHE_DIR"], "processes").open("a") as record:
        record.write(f"{os.getpid()}\n")


def compiled_here():
    precompile(first_job, second_job)
    return [len(one.stats.cache_misses) for one in (doubled, tripled)]


@pytest.mark.slow
def test_another_process_compiles_the_later_jobs_and_only_on_a_first_run(tmp_path):
    script = (
        "from toolkit import precompiling; precompiling.thread_count = lambda: 2\n"
        f"from {__name__} import compiled_here; print(compiled_here())"
    )
    outputs = [python("-c", script, NUMBA_CACHE_DIR=str(tmp_path)).stdout.strip() for _ in range(2)]
    assert outputs == ["[1, 0]", "[0, 0]"]
    assert len((tmp_path / "processes").read_text().split()) == 3  # the helper, and each of the two runs


def test_the_clock_stands_still_until_the_last_pause_ends(monkeypatch):
    wall = [100.0]
    monkeypatch.setattr(clock, "perf_counter", lambda: wall[0])
    monkeypatch.setattr(clock, "_stood", (0.0, None))
    readings = []
    for step in (clock.pause, clock.pause, clock.resume, clock.resume, lambda: None):
        step()
        wall[0] += 1
        readings.append(clock.now())
    assert readings == [100, 100, 100, 101, 102]


@pytest.mark.slow
def test_compiling_stops_the_clock(monkeypatch):
    calls = []
    for name in ("pause", "resume"):
        monkeypatch.setattr(clock, name, lambda name=name: calls.append(name))
    fresh = kernel(lambda number: number + 1)
    fresh._cache.load_overload = lambda *_: None
    assert fresh(1) == 2
    assert (calls[0], calls[-1], calls.count("pause")) == ("pause", "resume", calls.count("resume"))
