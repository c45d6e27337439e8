from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given

from instances.generators import FAMILIES
from instances.prices import as_prices
from matheuristic.certified import pivoting, shortlist
from matheuristic.general.refine import refine
from matheuristic.general.small import SmallLP
from matheuristic.simplex import pivots as simplex
from millfeed import InputError, Instance, check, generate, solve
from tests.random_instances import awkward, faults, split_blocks
from tests.strategies import instances

ANY_SIZE = [family for family in FAMILIES if family not in ("paper", "trade-off", "real-plant")]


def assert_proven(instance, plan):
    found = check(instance, plan)
    assert found.ok, found.problems
    assert (plan.status, plan.notes) == ("optimal", ())
    assert found.gap <= 1e-9
    assert max(found.residuals.values()) <= 1e-9
    assert split_blocks(instance, plan) <= np.count_nonzero(instance.takes) + 1 + len(instance.rows.names)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_the_gap_to_the_exact_model_is_below_1e_7_on_the_grid(family):
    sizes = [*product([1, 2, 4, 6], [1, 3, 5]), (12, 12)] if family in [*ANY_SIZE, "real-plant"] else [(2, 2)]
    for (modes, rocks), scarcity in product(sizes, [0.1, 0.6, 5]):
        instance = generate(family, blocks=200, modes=modes, rocks=rocks, scarcity=scarcity, seed=modes + rocks)
        plan, exact = solve(instance), solve(instance, "highs")
        assert_proven(instance, plan)
        assert exact.status == "optimal"
        assert plan.value == pytest.approx(exact.value, rel=1e-7)


@given(instances())
def test_degenerate_instances_are_proven_and_equal_the_exact_model(instance):
    assert faults(instance) == []


# 2645 and 7138 have an optimum of 0, whose bound must not be left with rounding in it.
@pytest.mark.slow
@pytest.mark.parametrize("seeds", [range(150), [2645, 7138]], ids=["first", "once failed"])
def test_awkward_instances_are_proven_and_equal_the_exact_model(seeds):
    assert {seed: found for seed in seeds if (found := faults(awkward(seed)))} == {}


@pytest.mark.slow
@pytest.mark.parametrize("family", ANY_SIZE)
@pytest.mark.parametrize(("blocks", "modes", "rocks"), [(300_000, 4, 3), (30_000, 2, 2), (40_000, 12, 12)])
def test_instances_large_enough_to_be_sieved_are_proven(family, blocks, modes, rocks):
    instance = generate(family, blocks=blocks, modes=modes, rocks=rocks, seed=1)
    assert_proven(instance, solve(instance))


def misleading(way):
    """Block models whose sample says little of the whole."""
    base = generate(blocks=150_000, modes=2, rocks=3)
    mass, rock, value = base.mass.copy(), base.rock.copy(), base.value.copy()
    if way == "sorted":
        return base.subset(np.lexsort([value[:, 0], rock]))
    if way == "bonanza":
        mass[::30_011], value[::30_011] = 1e8, [1e10, 3e10]
    elif way == "rare rock":
        rock = np.where(np.arange(base.blocks) % 40_009 == 7, 2, rock % 2)
    elif way == "sentinels":
        value[(rock == 0) & (np.arange(base.blocks) % 100 > 0)] = -1e19
    elif way == "empty blocks":
        mass[np.arange(base.blocks) % 10 > 0] = 0
    elif way == "all alike":
        mass[:], value[:] = 1000, 5000
    return replace(base, mass=mass, rock=rock, value=value)


@pytest.mark.parametrize("way", ["sorted", "bonanza", "rare rock", "sentinels", "empty blocks", "all alike"])
@pytest.mark.parametrize("hours", [1e-3, 0.3, 1e6])
def test_a_misleading_sample_does_not_spoil_the_proof(way, hours):
    instance = misleading(way)
    instance = instance.with_hours(hours * instance.hours)
    assert_proven(instance, solve(instance))


@pytest.mark.slow
@pytest.mark.parametrize("family", ["general", "ties"])
def test_the_plan_is_the_same_at_any_thread_count(family, monkeypatch):
    instance, plans = generate(family, blocks=1_000_000, modes=4, rocks=3), []  # enough pieces for five threads
    for threads in "125":
        monkeypatch.setenv("MILLFEED_THREADS", threads)
        plan = solve(instance)
        plans.append((plan.value, plan.bound, plan.tonnes.tobytes(), plan.cutoff.tobytes()))
    assert plans[0] == plans[1] == plans[2]


def test_the_hour_price_is_the_worth_of_one_more_hour():
    instance = generate(blocks=500, modes=3, rocks=2, scarcity=0.2)
    more = solve(instance.with_hours(instance.hours + 1e-3), "highs").value - solve(instance, "highs").value
    assert solve(instance).hour_price == pytest.approx(more / 1e-3, rel=1e-4)


@pytest.mark.parametrize(("option", "status"), [({"gap": 0.2}, "feasible"), ({"time_limit": 0}, "time_limit")])
def test_stopping_early_gives_a_feasible_plan_a_true_bound_and_a_true_status(option, status):
    instance = generate(blocks=100_000, modes=4, rocks=3)
    early, best = solve(instance, **option), solve(instance)
    assert check(instance, early).ok
    assert early.status == status
    assert 0 < early.value < best.value < early.bound
    assert early.gap <= option.get("gap", 1)
    assert split_blocks(instance, early) <= 13


def test_a_start_from_any_cutoffs_reaches_the_optimum():
    instance = generate(blocks=500, modes=3, rocks=2)
    assert_proven(instance, solve(instance, start=np.array([[900.0, -50], [0, 0], [-7, 1e4]])))
    with pytest.raises(InputError, match="start"):
        solve(instance, start=np.zeros((2, 2)))


def fail_with(status, monkeypatch):
    def no_pivots(plant, ore, lift, scale, price, tonnes, feed):
        tonnes[:] = 0
        return (status, 1.0, 1e9), None

    monkeypatch.setattr(pivoting, "begin", no_pivots)


@pytest.mark.parametrize("wrong_status", [simplex.STUCK, simplex.BALANCED], ids=["stuck", "falsely done"])
def test_a_failing_fast_path_falls_back_and_says_so(wrong_status, monkeypatch, caplog):
    instance = generate("ties", blocks=400, modes=3, rocks=2)
    fail_with(wrong_status, monkeypatch)
    plan = solve(instance)
    assert plan.status == "optimal"
    assert check(instance, plan).optimal
    assert split_blocks(instance, plan) <= 7
    assert "aggregate-and-refine" in plan.notes[0]
    assert plan.notes[0] in caplog.text


def test_a_plan_that_neither_path_can_prove_is_not_called_optimal(monkeypatch):
    instance = generate(blocks=50)
    fail_with(simplex.STUCK, monkeypatch)
    nothing = as_prices(instance, 0 * instance.blend)
    monkeypatch.setattr(SmallLP, "solve", lambda _, groups: (groups.mass[:, None] * [0, 0, 1], nothing))
    plan = solve(instance)
    assert plan.status == "feasible"
    assert check(instance, plan).ok


@pytest.mark.slow
@pytest.mark.parametrize("careful", [False, True])
@given(instance=instances(least=1))
def test_the_safe_path_equals_the_exact_model(careful, instance):
    plan = refine(instance, 1e-9, np.inf, careful)
    assert check(instance, plan).ok
    assert plan.value == pytest.approx(solve(instance, "highs").value, rel=1e-7, abs=1e-9)


@pytest.mark.slow
def test_the_largest_plant_allowed_is_solved():
    rng = np.random.default_rng(0)
    blend = np.eye(1000)[rng.integers(1000, size=(64, 2))].mean(axis=1)
    instance = Instance(
        np.ones(40_000), np.arange(40_000) % 1000, rng.normal(1, 1, (40_000, 64)), np.ones(64), blend, 2000
    )
    assert_proven(instance, solve(instance))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("blocks", [5000, 200_000])
def test_blends_that_must_take_tied_waste_are_proven_with_few_split_blocks(blocks, seed):
    instance = generate("barren", blocks=blocks, modes=4, rocks=5, seed=seed)
    instance = replace(
        instance, rock=np.where(instance.value.max(axis=1) > 0, np.maximum(instance.rock, 1), instance.rock)
    )
    plan = solve(instance)
    assert_proven(instance, plan)
    assert plan.tonnes[instance.rock == 0].sum() > 0


@pytest.mark.parametrize("family", ["general", "zero-shares", "scarce-rock", "ties"])
def test_a_shortlist_of_many_modes_reaches_the_optimum_of_all(family):
    instance = generate(family, blocks=150, modes=24, rocks=14)
    assert shortlist.helps(instance)
    assert_proven(instance, solve(instance))
    assert solve(instance).value == pytest.approx(solve(instance, "highs").value, rel=1e-7)
    assert check(instance, solve(instance, time_limit=0)).ok


@pytest.mark.parametrize("blocks", [30_000, 400_000])
@pytest.mark.parametrize("hours", [0.99, 0.01])
def test_a_large_model_is_proven_from_a_near_or_a_far_start(blocks, hours):
    instance = generate(blocks=blocks, modes=4, rocks=3)
    assert_proven(instance, solve(instance, start=solve(instance.with_hours(hours * instance.hours)).cutoff))
