"""Plants with set-ups: the optimum, its tree, and the checker's judgement of both."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from instances.setups import FREE, OFF, ON, ModeLeaf
from matheuristic.certified.setups import simplex, tree
from millfeed import InputError, Instance, Limit, MethodUnavailable, Plan, check, generate, prove, solve
from tests.random_setups import awkward, faults

EXACT = ["certified", "highs", "highs-simplex", "pulp", "gurobi"]
# Each mode takes its own rock, at a tonne an hour. The first rock has 6 t at 10 a tonne, and the second 10 t at 6.
TWO = Instance([6, 10], [0, 1], [[60, 0], [0, 60]], [1, 1], [[1, 0], [0, 1]], 10, mode_names=["A", "B"])
BY_HAND = {
    "both still pay": ({"setup_hours": [1, 1]}, [6, 2], 72),
    "the second no longer fits": ({"setup_hours": [2, 2]}, [6, 0], 60),
    "a cost shuts the richer mode": ({"setup_cost": [25, 0]}, [0, 10], 60),
    "a campaign takes hours from the richer mode": ({"min_hours": [0, 5]}, [5, 5], 80),
    "the ore cannot fill a campaign": ({"min_hours": [7, 0]}, [0, 10], 60),
    "the ore just fills a campaign": ({"min_hours": [6, 0]}, [6, 4], 84),
    "a set-up is longer than the hours": ({"setup_hours": [11, 1]}, [0, 9], 54),
    "no set-up fits": ({"setup_hours": 10}, [0, 0], 0),
    "no set-up pays": ({"setup_cost": 61}, [0, 0], 0),
    "unlimited hours": ({"hours": np.inf, "setup_hours": 1e6, "setup_cost": [70, 5]}, [0, 10], 55),
}


@pytest.fixture(params=EXACT)
def method(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


@pytest.mark.parametrize(("setups", "campaigns", "value"), BY_HAND.values(), ids=BY_HAND)
def test_each_exact_method_finds_the_optimum_that_is_known_by_hand(method, setups, campaigns, value):
    plant = replace(TWO, **setups)
    plan = solve(plant, method)
    assert (plan.status, plan.value) == ("optimal", pytest.approx(value))
    assert plan.mode_hours == pytest.approx(campaigns)
    assert check(plant, plan).ok


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 200, 50))
def test_awkward_plants_agree_with_the_milp(first):
    assert {seed: found for seed in range(first, first + 50) if (found := faults(awkward(seed)))} == {}


@pytest.mark.parametrize("seed", range(12))
def test_the_setups_of_two_plants_agree_with_the_milp(seed):
    rng = np.random.default_rng(seed)
    base = generate(rng.choice(["general", "real-plant"]), blocks=30, modes=4, rocks=2, seed=seed)
    plants = [
        Limit(name, is_hours=True, max=base.hours * rng.uniform(0.1, 0.8), modes=modes)
        for name, modes in (("mill", [0, 1]), ("pad", [2, 3]))
    ]
    setups = {key: base.hours * rng.choice([0, 0.02, 0.1, 0.3], 4) for key in ("setup_hours", "min_hours")}
    assert not faults(replace(base, hours=np.inf, limits=[*base.limits, *plants], **setups))


@pytest.mark.slow
def test_pulp_agrees_too():
    assert {seed: found for seed in range(200, 250) if (found := faults(awkward(seed), "pulp"))} == {}


@pytest.mark.slow
def test_the_general_path_alone_agrees(monkeypatch):
    monkeypatch.setattr(simplex.Simplex, "solve", lambda *_: None)
    assert {seed: found for seed in range(250, 300) if (found := faults(awkward(seed)))} == {}


@pytest.mark.slow
@pytest.mark.parametrize("family", ["setups", "barren", "real-plant"])
def test_a_large_plant_that_starts_from_a_sample_has_the_same_optimum(family, monkeypatch):
    for seed in range(3):
        plant = generate(family, blocks=6000, modes=4, rocks=3, seed=seed)
        plant = replace(plant, setup_hours=0.004 * plant.hours, min_hours=0.3 * plant.hours)
        monkeypatch.setattr(tree, "LARGE", 10**9)
        whole = solve(plant)
        monkeypatch.setattr(tree, "LARGE", 5000)
        monkeypatch.setattr(tree, "SAMPLE", 300)
        plan = solve(plant)
        assert plan.value == pytest.approx(whole.value, rel=1e-9)
        assert check(plant, plan).optimal


def test_the_optimum_is_the_best_of_all_sets_of_modes_but_few_are_tried():
    plant = replace(generate("setups", blocks=300, modes=8, rocks=2, seed=1), min_hours=0)

    def value_of(runs):
        hours, fields = plant.hours - plant.setup_hours[runs].sum(), (plant.rate[runs], plant.blend[runs])
        own = Instance(plant.mass, plant.rock, plant.value[:, runs], *fields, hours)
        return solve(own).value - plant.setup_cost[runs].sum()

    plan = solve(plant)
    assert plan.value == pytest.approx(
        max(value_of(np.array(on)) for on in product([True, False], repeat=8) if any(on))
    )
    assert len(plan.tree) < 2**8 / 10


def test_a_campaign_takes_a_heavy_loss_to_be_filled_but_never_a_sentinel(method):
    def best(last_value):
        plant = Instance([99, 1], [0, 0], [[990], [last_value]], [1], [[1]], 200, min_hours=100)
        return solve(plant, method).value

    assert (best(-500), best(-1e30)) == (pytest.approx(490), 0)


def test_the_cutoffs_are_those_of_the_modes_that_run_with_no_share_of_a_set_up():
    plan = solve(replace(TWO, setup_hours=[11, 1], setup_cost=[0, 9]))
    assert (plan.cutoff[1, 1], plan.hour_price, plan.hours_used) == pytest.approx((6, 6, 10))
    assert "B runs for 9.0 hours, after a set-up of 1.0 hours that costs 9.00" in plan.summary()


@pytest.mark.parametrize("family", ["setups", "real-plant"])
@pytest.mark.parametrize("option", [{"time_limit": 0}, {"gap": 0.05}])
def test_a_run_that_stops_early_has_a_feasible_plan_and_a_true_bound(family, option):
    plant = generate(family, blocks=500, modes=5, rocks=3, seed=2)
    plant = replace(plant, setup_hours=0.01 * plant.hours)
    plan = solve(plant, **option)
    found = check(plant, plan)
    assert found.ok
    assert plan.value <= solve(plant).value * (1 + 1e-9) <= found.bound * (1 + 2e-9)
    assert found.gap <= option.get("gap", 1)


def test_an_earlier_plan_is_a_start_though_some_of_its_modes_are_off():
    plant = replace(TWO, setup_hours=[11, 1])
    assert solve(replace(plant, setup_hours=1), start=solve(plant).cutoff).value == pytest.approx(72)


@pytest.fixture
def solved():
    plant = generate("setups", blocks=200, modes=4, rocks=3, seed=0)
    plan = solve(plant)
    assert len(plan.tree) > 2
    return plant, plan


def test_a_tree_proves_in_any_order_but_not_with_any_leaf_missing(solved):
    plant, plan = solved
    assert check(plant, replace(plan, tree=plan.tree[::-1])).optimal
    for gone in range(len(plan.tree)):
        found = check(plant, replace(plan, tree=plan.tree[:gone] + plan.tree[gone + 1 :]))
        assert "its leaves do not cover the plans in which" in found.problems[0]
        assert (found.bound, found.optimal) == (None, False)
    assert not check(plant, replace(plan, tree=())).ok


def test_a_worse_plan_cannot_borrow_a_proof(solved):
    plant, plan = solved
    worse = solve(replace(plant, setup_cost=plant.setup_cost + 1e12 * (plan.mode_hours == plan.mode_hours.max())))
    forged = Plan.from_tonnes(plant, worse.tonnes, status="optimal", bound=worse.bound, tree=worse.tree)
    assert not check(plant, forged).ok
    assert prove(plant, worse.tonnes).gap == pytest.approx(1 - worse.value / plan.value)


def test_no_forged_prices_give_a_bound_under_the_optimum():
    rng = np.random.default_rng(0)
    for seed in range(60):
        plant = awkward(seed)
        plan = solve(plant)
        for size in (1e-3, 1.0, 1e18) if plant.has_setups else ():
            shifts = (size * rng.normal(size=leaf.cutoff.shape) for leaf in plan.tree)
            forged = [leaf._replace(cutoff=leaf.cutoff + shift) for leaf, shift in zip(plan.tree, shifts, strict=True)]
            assert check(plant, plan.tonnes, tree=forged).bound >= plan.value * (1 - 1e-9)


@pytest.mark.parametrize(
    "leaves",
    [
        [([ON, FREE], 0.0), ([FREE, ON], 0.0)],
        [([OFF, OFF], 0.0)],
        [([2, FREE], 0.0)],
        [([FREE], 0.0)],
        [([FREE, FREE], np.nan)],
    ],
)
def test_a_malformed_tree_is_refused(leaves):
    plant = replace(TWO, setup_hours=1)
    forged = [ModeLeaf(np.array(state), np.full((2, 2), cutoff), np.zeros(0)) for state, cutoff in leaves]
    found = check(plant, np.zeros((2, 2)), tree=forged)
    assert found.bound is None
    assert "not a proof" in found.problems[0]


def test_the_checker_charges_each_mode_that_gets_any_tonnes():
    plant = replace(TWO, setup_hours=[1, 2], setup_cost=[3, 4], min_hours=[0, 1.5])
    found = check(plant, [[5, 0], [0, 2]])
    assert (found.feasible, found.value, found.hours_used) == (True, 50 + 12 - 7, 10)
    assert "with its set-ups, takes 11 hours" in check(plant, [[6, 0], [0, 2]]).problems[0]
    assert "mode 'B' runs for 1e-09 hours, and its min_hours is 1.5" in check(plant, [[6, 0], [0, 1e-9]]).problems[0]


@pytest.mark.parametrize("key", ["setup_hours", "setup_cost", "min_hours"])
@pytest.mark.parametrize("figure", [[0, -1], [0, np.nan], [0, np.inf], [1, 2, 3], "long"])
def test_a_bad_figure_is_an_error_that_names_its_key(key, figure):
    with pytest.raises(InputError, match=key):
        replace(TWO, **{key: figure})


def test_set_ups_of_nothing_leave_the_plant_plain():
    assert replace(TWO, setup_hours=[0, 0], setup_cost=0).is_plain


@pytest.mark.parametrize("name", ["greedy", "greedy-hourly", "greedy-priced", "greedy-exchange", "dantzig-wolfe"])
def test_the_other_methods_say_that_they_cannot_model_set_ups(name):
    with pytest.raises(MethodUnavailable, match="cannot model set-ups; greedy-setups"):
        solve(replace(TWO, setup_cost=1), name)


def test_the_extended_greedy_is_feasible_and_with_no_set_ups_is_the_papers():
    for plant in filter(lambda one: one.without_setups().is_plain, map(awkward, range(100))):
        assert prove(plant, solve(plant, "greedy-setups")).ok
        plain = plant.without_setups()
        assert np.array_equal(solve(plain, "greedy-setups").tonnes, solve(plain, "greedy").tonnes)


def test_the_extended_greedy_shuts_a_campaign_that_is_short_where_the_optimum_stretches_it():
    assert solve(replace(TWO, setup_hours=1), "greedy-setups").value == pytest.approx(72)
    assert solve(replace(TWO, min_hours=[0, 5]), "greedy-setups").value == pytest.approx(60)
