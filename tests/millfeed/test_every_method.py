"""What holds for all methods alike."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from millfeed import METHODS, InputError, Instance, Plan, check, generate, prove, solve
from tests.strategies import instances


@pytest.fixture(params=METHODS)
def method(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


@pytest.mark.slow
@settings(max_examples=30)
@given(instance=instances())
def test_every_plan_is_feasible_and_no_value_exceeds_the_bound(method, instance):
    plan = solve(instance, method)
    found = prove(instance, plan)
    assert found.ok, found.problems
    assert plan.value <= found.bound + 1e-7
    assert found.optimal or method.startswith("greedy")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["certified", "highs"])
@given(instance=instances(), seed=st.integers(0, 99), powers=st.tuples(*[st.integers(-6, 6)] * 3))
def test_block_order_and_units_do_not_change_the_optimum(name, instance, seed, powers):
    tonne, money, hour = (10.0**power for power in powers)
    order = np.random.default_rng(seed).permutation(instance.blocks)
    mass, rock, value = instance.mass[order] * tonne, instance.rock[order], instance.value[order] * money
    other = Instance(mass, rock, value, instance.rate * tonne / hour, instance.blend, instance.hours * hour)
    assert solve(other, name).value / money == pytest.approx(solve(instance, name).value, rel=1e-7, abs=1e-9)


BASE = Instance([10, 10, 10], [0, 1, 1], [[50], [30], [10]], [1], [[0.5, 0.5]], 100)
EDGES = {
    "plain": ({}, [10, 10, 0]),
    "no blocks": ({"mass": [], "rock": [], "value": np.zeros((0, 1))}, []),
    "unlimited hours": ({"hours": np.inf}, [10, 10, 0]),
    "unlimited hours and no mass": ({"hours": np.inf, "mass": [0, 0, 0]}, [0, 0, 0]),
    "zero hours": ({"hours": 0}, [0, 0, 0]),
    "all values negative": ({"value": -BASE.value}, [0, 0, 0]),
    "a rock with no blocks": ({"rock": [1, 1, 1]}, [0, 0, 0]),
    "a rock in no blend": ({"blend": [[0, 1]]}, [0, 10, 10]),
    "a valuable block of no mass": ({"mass": [10, 0, 10]}, [10, 0, 10]),
    "no mass at all": ({"mass": [0, 0, 0]}, [0, 0, 0]),
    "a sentinel": ({"value": [[50], [-5.664e19], [10]]}, [10, 0, 10]),
    "the lowest number as a sentinel": ({"mass": [10, 0.1, 10], "value": [[50], [-1.7e308], [10]]}, [10, 0, 10]),
    "only sentinels of a needed rock": ({"value": [[50], [-1e30], [-1e30]]}, [0, 0, 0]),
    "a loss that the blend repays": ({"value": [[50], [-30], [-60]]}, [10, 10, 0]),
}


@pytest.mark.parametrize("edge", EDGES)
def test_each_edge_gives_the_right_plan(method, edge):
    changes, tonnes = EDGES[edge]
    instance = replace(BASE, **changes)
    plan = solve(instance, method)
    assert plan.tonnes[:, 0] == pytest.approx(tonnes, abs=1e-7)
    assert check(instance, plan).ok
    assert plan.status == ("feasible" if method.startswith("greedy") else "optimal")


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in METHODS if name not in ("gurobi", "highs-simplex")])
def test_the_real_block_models_give_their_expected_values(name, cases, run):
    for file, expected in json.loads((cases / "expected.json").read_text()).items():
        result = run("solve", cases / file, "--method", name, "--json")
        if name in ("greedy-priced", "greedy-exchange"):  # no separate implementation has given their values
            assert expected["greedy"] * 0.99 < result["value"] <= expected["optimum"] * (1 + 1e-7)
        else:
            assert result["value"] == pytest.approx(
                expected.get(name.removesuffix("-setups"), expected["optimum"]), rel=1e-7
            )


def test_a_function_can_be_the_method_and_be_given_a_proven_gap():
    def idle(instance):
        return Plan.from_tonnes(instance, np.zeros(instance.value.shape))

    plan = solve(BASE, idle)
    assert plan.summary() == "idle: feasible, value 0.00, 0.0 of 100.0 hours"
    assert prove(BASE, plan).gap == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "gredy"}, "did you mean 'greedy'"),
        ({"method": "no_such_module:f"}, "cannot be loaded"),
        ({"method": "greedy", "gap": 0.1}, "no option 'gap'"),
        ({"method": lambda instance: 3}, "not a Plan"),
        ({"gap": -1}, "gap must be"),
        ({"time_limit": float("nan")}, "time_limit must be"),
    ],
)
def test_a_bad_method_or_option_is_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        solve(generate(blocks=5), **options)
