"""Blend ranges, a rate by block, and limits."""

from dataclasses import replace

import highspy
import numpy as np
import pytest
from hypothesis import given, settings

from millfeed import InputError, Instance, Limit, MethodUnavailable, SecondStage, check, export_model, generate, solve
from tests.random_instances import split_blocks
from tests.strategies import instances, real_plants

# 100 t each at 5 and 1 a tonne, with 300 and 100 of arsenic.
PAIR = Instance([100, 100], [0, 1], [[500], [100]], [10], [[0, 0]], 10, blend_max=[[1, 1]])


@pytest.mark.parametrize("method", ["certified", "highs", "pulp"])
@pytest.mark.parametrize(
    ("changes", "tonnes", "prices"),
    [
        ({}, [100, 0], []),
        ({"blend": [[0, 0.3]]}, [70, 30], []),
        ({"blend_max": [[0.6, 1]]}, [60, 40], []),
        ({"rate": [[1], [20]], "hours": 15}, [10, 100], []),
        ({"limits": [Limit("as", average=[300, 100], max=150)]}, [25, 75], [0.02]),
        ({"limits": [Limit("as", average=[100, 300], min=150)]}, [75, 25], [0.02]),
        ({"limits": [Limit("cn", total=[2, 0], max=80)]}, [40, 60], [2]),
    ],
)
def test_each_rule_gives_the_plan_and_price_worked_by_hand(method, changes, tonnes, prices):
    instance = replace(PAIR, **changes)
    plan = solve(instance, method)
    assert plan.tonnes[:, 0] == pytest.approx(tonnes, abs=1e-6)
    assert list(plan.prices.values()) == pytest.approx(prices)
    assert check(instance, plan).optimal


@pytest.mark.slow
@settings(max_examples=150)
@given(real_plants())
def test_certified_is_proven_with_few_splits_and_equals_both_exact_models(instance):
    plan = solve(instance)
    assert (plan.status, check(instance, plan).optimal) == ("optimal", True)
    assert split_blocks(instance, plan) <= np.count_nonzero(instance.takes) + 1 + len(instance.rows.names)
    for method in ("pulp", "highs"):
        exact = solve(instance, method)
        found = check(instance, exact)
        assert found.optimal if plan.value > 0 else found.ok  # on an optimum of 0, a bound of 1e-15 is a gap of 100%
        assert plan.value == pytest.approx(exact.value, rel=1e-7, abs=1e-7)


@given(instances())
def test_a_range_of_no_width_is_the_exact_blend_and_a_tiny_one_nearly(instance):
    assert replace(instance, blend_max=instance.blend).is_plain
    wide = replace(instance, blend=instance.blend * (1 - 1e-5), blend_max=instance.blend * (1 + 1e-5))
    assert solve(wide).value == pytest.approx(solve(instance).value, rel=1e-3, abs=1e-3)


@pytest.mark.slow
@given(real_plants())
def test_a_tighter_limit_never_raises_the_value(instance):
    amount = np.arange(instance.blocks) % 3
    tighter = [[*instance.limits, Limit("more", total=amount, max=most)] for most in (30, 5, 1, 0)]
    assert (np.diff([solve(replace(instance, limits=limits)).value for limits in tighter]) <= 1e-7).all()


@pytest.mark.parametrize("family", ["real-plant", "barren", "ties", "wide-mass"])
def test_a_large_real_plant_is_proven_with_few_splits(family):
    real, deposit = (generate(name, blocks=40_000, modes=3, rocks=3, seed=1) for name in ("real-plant", family))
    instance = replace(real, mass=deposit.mass, value=deposit.value)
    plan = solve(instance)
    assert (plan.status, check(instance, plan).optimal) == ("optimal", True)
    assert split_blocks(instance, plan) <= 9 + 1 + 4
    assert check(instance, solve(instance, time_limit=0)).ok


@pytest.mark.parametrize(
    ("changes", "tonnes", "name"),
    [
        ({"blend": [[0, 0.3]]}, [80, 20], "blend"),
        ({"rate": [[1], [20]]}, [50, 50], "hours"),
        ({"limits": [Limit("as", average=[300, 100], max=150)]}, [30, 70], "limit as"),
        ({"limits": [Limit("as", average=[300, 100], min=150)]}, [20, 80], "limit as"),
        ({"limits": [Limit("cn", total=[2, 0], max=80)]}, [41, 0], "limit cn"),
    ],
)
def test_the_checker_rejects_a_plan_that_breaks_one_rule(changes, tonnes, name):
    found = check(replace(PAIR, **changes), np.array(tonnes)[:, None])
    assert [key for key, size in found.residuals.items() if size > 1e-7] == [name]
    assert not found.feasible


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"blend": [[0.6, 0.6]]}, "never to 1"),
        ({"blend_max": [[0.4, 0.4]]}, "never to 1"),
        ({"limits": [Limit("as", average=[1, 1], min=3, max=2)]}, "its min, 3, is above its max, 2"),
        ({"limits": [Limit("as", average=[1, 1], max=2, modes=["mode2"])]}, "no mode 'mode2'"),
        ({"limits": [Limit("as", total=[1, 1], min=2)]}, "no min"),
        ({"limits": [Limit("as", total=[1, np.nan], max=2)]}, "finite"),
    ],
)
def test_a_rule_that_makes_no_sense_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        replace(PAIR, **changes)


@pytest.mark.parametrize("method", ["greedy", "greedy-hourly", "greedy-priced", "greedy-exchange", "dantzig-wolfe"])
def test_a_method_that_cannot_keep_the_limits_says_so(method):
    with pytest.raises(MethodUnavailable, match="cannot keep to blend ranges"):
        solve(PAIR, method)


def test_the_exported_model_has_the_same_optimum(tmp_path):
    instance, highs = generate("real-plant", blocks=60), highspy.Highs()
    export_model(instance, tmp_path / "model.lp")
    highs.silent()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(solve(instance).value)


def test_the_second_stage_keeps_limits_that_differ_by_scenario_and_its_marginal_values_cap_a_move():
    one = generate("real-plant", blocks=90, scarcity=0.2)
    dirtier = replace(one, limits=[one.limits[0].with_amount(1.3 * one.limits[0].amount), one.limits[1]])
    stage = SecondStage([one, dirtier], np.arange(90) % 2)
    for block in range(0, 10, 2):
        hoped, before = np.diff(stage.marginal_value([block])[0])[0], stage.npv.mean()
        stage.move([block], [1])
        assert stage.npv.mean() - before <= hoped + 1e-8 * before
    exact = [[solve(own.subset(stage.blocks(t)), "pulp").value for t in range(2)] for own in (one, dirtier)]
    assert stage.value == pytest.approx(np.array(exact))
    assert stage.npv[1] < stage.npv[0]
