"""A real Dask cluster on loopback, whose workers run in a folder of their own."""

import pickle
import subprocess
import sys
import threading
from dataclasses import replace

import pandas as pd
import pytest

from tests.benchmarks.conftest import wait_for_rows, write_sweep
from tests.conftest import edit

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("worker")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, protocol="tcp://", **local) as scheduler:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        workers = [
            subprocess.Popen([*command, "--nthreads", "1"], cwd=elsewhere, stderr=subprocess.DEVNULL) for _ in "ab"
        ]
        try:
            scheduler.wait_for_workers(2, timeout=120)
            yield scheduler.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.usefixtures("blank_plots")
def test_a_sweep_on_a_cluster_survives_a_killed_worker_and_equals_the_local_run(folder, cluster, run, monkeypatch):
    from benchmarks.runner import run as runner

    address, workers = cluster
    write_sweep(folder, ["certified", "own:slow"], seeds=6)
    run("bench", "sweep.toml", "--out", "local")
    rows_at_kill, path, pack = [], folder / "remote" / "results.csv", runner.packed

    def kill_one():
        wait_for_rows(path, 3)
        workers[0].kill()
        rows_at_kill.append(path.read_text().count("\n") - 1)

    def pack_and_check(job, sources):
        packed = pack(job, sources)
        assert b"pathlib" not in pickle.dumps(replace(packed, method=None))  # Linux cannot load a Windows path
        assert str(folder) not in packed.plant + packed.table + packed.folder
        return packed

    monkeypatch.setattr(runner, "packed", pack_and_check)
    killer = threading.Thread(target=kill_one, daemon=True)
    killer.start()
    run("bench", "sweep.toml", "--out", "remote", "--scheduler", address)
    killer.join()
    assert rows_at_kill[0] < 12
    local, remote = (pd.read_csv(folder / name / "results.csv") for name in ("local", "remote"))
    columns = ["instance", "method", "status", "value", "gap", "instance_hash"]
    pd.testing.assert_frame_equal(local[columns], remote[columns], check_exact=True)


def test_scenarios_on_a_cluster_equal_the_local_run(folder, cluster, run):
    run("generate", "--blocks", 200, "--scenarios", 3, "--periods", 2, "--out", "pit")
    arguments = ["evaluate", "pit/plant.toml", *sorted(folder.glob("pit/scenario-*.csv")), "--json"]
    assert run(*arguments, "--scheduler", cluster[0]) == run(*arguments)
    best = run(*arguments)["expected_npv"]
    for share in (0.5, 0.25):  # the workers have never seen own.py, and must not keep its first version
        edit(folder / "own.py", "* 0.5", f"* {share}")
        found = run(*arguments, "--scheduler", cluster[0], "--method", "own:half")
        assert found["expected_npv"] == pytest.approx(share * best)


def test_search_chains_on_a_cluster_equal_the_local_run(folder, cluster, run):
    arguments = ["schedule", "--steps", 3000, "--json"]
    assert run(*arguments, "--scheduler", cluster[0]) == run(*arguments)
