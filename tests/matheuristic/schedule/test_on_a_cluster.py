"""The search on a real Dask cluster on loopback. Its scheduler is a process that can be killed or frozen."""

import json
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest

from matheuristic.schedule.root import Root
from matheuristic.schedule.search.population import Population
from millfeed import check, compare, generate_porphyry, schedule, uncertainty
from tests.conftest import ROOT
from toolkit import executors

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")
STEPS = 100_000
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def mine():
    return generate_porphyry(blocks=600, scenarios=2, periods=3)


class Cluster:
    def __init__(self, folder):
        self.processes, file = [], folder / "scheduler.json"
        self.scheduler = self.start("dask_scheduler", "--port", "0", "--scheduler-file", file)
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]

    def start(self, program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *arguments, *LOCAL]
        self.processes.append(subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def add_worker(self):
        self.start("dask_worker", self.address, "--no-nanny", "--nthreads", "1")
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)


@pytest.fixture
def cluster(tmp_path):
    made = Cluster(tmp_path)
    yield made
    for process in made.processes:
        process.kill()
        process.wait()


def before(monkeypatch, owner, name, action):
    method = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments, **named: (action(), method(*arguments, **named))[1])


def test_with_or_without_workers_a_cluster_gives_the_local_schedule_and_gets_the_mine_once(mine, cluster, monkeypatch):
    here = schedule(mine, steps=STEPS).period.tolist()
    assert schedule(mine, steps=STEPS, scheduler=cluster.address).period.tolist() == here
    cluster.add_worker()
    sent, submit = [], distributed.Client.submit

    def note(client, function, *arguments, **named):
        sent.append(function.__name__)
        return submit(client, function, *arguments, **named)

    monkeypatch.setattr(distributed.Client, "submit", note)
    assert schedule(mine, steps=STEPS, scheduler=cluster.address).period.tolist() == here
    assert (sent.count("loads"), sent.count("run") > 10) == (1, True)


def test_a_scheduler_that_is_lost_before_the_search_leaves_it_to_the_local_cores(mine, cluster, monkeypatch, caplog):
    here = schedule(mine, steps=STEPS)
    monkeypatch.setattr(executors, "ANSWER_SECONDS", 1)
    before(monkeypatch, Root, "bound", lambda: (cluster.scheduler.kill(), cluster.scheduler.wait()))
    assert schedule(mine, steps=STEPS, scheduler=cluster.address).expected_npv == here.expected_npv
    assert caplog.text.count("the cluster failed") == 1


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="Windows cannot freeze a process")
def test_a_scheduler_that_stops_answering_neither_hangs_nor_loses_the_run(mine, cluster, monkeypatch, caplog):
    def freeze():
        monkeypatch.setattr(executors, "ANSWER_SECONDS", 1)
        cluster.scheduler.send_signal(signal.SIGSTOP)

    cluster.add_worker()
    before(monkeypatch, Population, "leaders", freeze)
    best = schedule(mine, steps=STEPS, scheduler=cluster.address)
    assert caplog.text.count("the cluster failed") == 1
    assert check(mine, best).ok
    assert best.expected_npv > schedule(mine, steps=0).expected_npv


def test_cases_on_a_cluster_are_those_of_the_local_cores(mine, cluster):
    cluster.add_worker()
    mines = {"base": mine, "dearer": replace(mine, cost=2 * mine.cost)}
    local, remote = (compare(mines, None, steps=1000, scheduler=address) for address in (None, cluster.address))
    assert [one.check.value for one in remote] == [one.check.value for one in local]
    assert remote[1].difference < 0


def test_the_schedules_of_uncertainty_on_a_cluster_are_those_of_the_local_cores(mine, cluster):
    cluster.add_worker()
    local, remote = (uncertainty(mine, 2, None, steps=0, scheduler=address) for address in (None, cluster.address))
    assert (remote.gain, remote.perfect_information) == (local.gain, local.perfect_information)
