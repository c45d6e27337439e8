import _thread
import queue
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

from exact import gurobi
from instances.generators import FAMILIES
from millfeed import MethodUnavailable, check, export_model, generate, read_instance, solve
from tests.conftest import OPTIMUM

EXACT = ["pulp", "highs", "highs-simplex", "dantzig-wolfe", "gurobi"]


@pytest.fixture(params=EXACT)
def method(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_each_solvers_duals_prove_its_plan(method, family):
    size = {} if family in ("paper", "trade-off") else {"modes": 4, "rocks": 3}
    instance = generate(family, blocks=150, **size)
    if method == "dantzig-wolfe" and not instance.is_plain:
        pytest.skip("it knows only Eqs. 5-9")
    plan = solve(instance, method)
    assert (plan.method, plan.status) == (method, "optimal")
    assert check(instance, plan).optimal
    assert plan.build_seconds > 0
    assert plan.solve_seconds > 0


@pytest.mark.parametrize("method", EXACT[:-1])
def test_a_time_out_is_never_called_optimal(method):
    instance = generate(blocks=3000, modes=3, rocks=3)
    plan = solve(instance, method, time_limit=0)
    assert plan.status == "time_limit"
    assert check(instance, plan).ok


def test_gurobi_says_why_it_cannot_run(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(MethodUnavailable, match="not installed"):
        solve(generate(blocks=10), "gurobi")


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_an_exported_model_has_the_same_optimum(plant, name):
    export_model(read_instance(plant), plant.with_name(name))
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(plant.with_name(name)))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(OPTIMUM)


def test_an_mps_export_warns_that_cbc_would_minimise_it(plant, caplog):
    export_model(read_instance(plant), plant.with_name("model.mps"))
    assert "CBC -max" in caplog.text


def test_threads_do_not_share_a_gurobi_environment_and_a_licence_error_is_quoted(monkeypatch):
    gurobipy, made = pytest.importorskip("gurobipy"), []

    def expired(params):
        raise gurobipy.GurobiError(10009, "License expired 2020-01-01")

    for _ in range(2):
        with ThreadPoolExecutor(1) as thread:
            made.append(thread.submit(gurobi._environment).result())
    assert made[0] is not made[1]
    monkeypatch.setattr(gurobipy, "Env", expired)
    with ThreadPoolExecutor(1) as thread, pytest.raises(MethodUnavailable, match="License expired 2020"):
        thread.submit(solve, generate(blocks=10), "gurobi").result()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["highs", "highs-simplex", "pulp"])
def test_ctrl_c_stops_highs_short_of_its_end(method, monkeypatch):
    ended, run = queue.Queue(), highspy.Highs.run

    def interrupted(highs):
        _thread.interrupt_main()
        time.sleep(0.4)  # for the main thread to see it
        run(highs)
        ended.put(highs.getModelStatus())

    monkeypatch.setattr(highspy.Highs, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        solve(generate(blocks=1000), method)
    assert ended.get(timeout=60) == highspy.HighsModelStatus.kInterrupt
