from itertools import product

import numpy as np
import pytest
from hypothesis import given

from benchmarks.studies.paper import TABLE_A10
from millfeed import Instance, check, generate, greedy_trace, read_instance, solve
from tests.conftest import ROOT
from tests.strategies import instances

READINGS = ("greedy", "greedy-hourly")
FAMILIES = ("general", "uncorrelated", "ties", "scarce-rock", "zero-shares", "wide-mass", "barren")


def gaps(instance):
    best = solve(instance, "highs")
    assert best.status == "optimal"
    plans = [solve(instance, method) for method in READINGS]
    assert all(check(instance, plan).ok for plan in plans)
    return [1 - plan.value / best.value for plan in plans]


def plain_greedy(instance, hourly):
    """Algorithms 1-3 with no queues: each step searches all blocks."""
    left, hours, tonnes = instance.mass.copy(), instance.hours, np.zeros(instance.value.shape)
    with np.errstate(all="ignore"):
        ratio = instance.value / (instance.mass[:, None] / instance.rate)
    while hours > 1e-12:
        offers = []
        for mode, blend in enumerate(instance.blend):
            rocks = np.flatnonzero(blend)
            queues = [np.flatnonzero((instance.rock == rock) & (left > 1e-12 * instance.mass)) for rock in rocks]
            if all(map(len, queues)):
                heads = [queue[ratio[queue, mode].argmax()] for queue in queues]
                weights = blend[rocks] / (1 if hourly else blend.max())
                offers.append((sum(weights * ratio[heads, mode]), -mode, heads, blend[rocks]))
        if not offers or max(offers)[0] < 0:
            break
        _, mode, heads, shares = max(offers)
        feed = min((left[heads] / shares).min(), hours * instance.rate[-mode])
        tonnes[heads, -mode] += shares * feed
        left[heads] -= shares * feed
        hours -= feed / instance.rate[-mode]
    return tonnes


@given(instances())
def test_the_compiled_greedy_makes_the_plan_of_a_plain_one(instance):
    for hourly, method in enumerate(READINGS):
        assert solve(instance, method).tonnes == pytest.approx(plain_greedy(instance, hourly), abs=1e-9)


def test_ratios_that_differ_in_their_last_bits_are_still_in_order():
    worth = 1 + np.random.default_rng(0).permutation(300) * 2.0**-52
    plan = solve(Instance(np.ones(300), np.zeros(300), worth[:, None], [1], [[1]], 100), "greedy")
    assert set(np.flatnonzero(plan.tonnes)) == set(np.argsort(worth)[200:])


APPENDIX = read_instance(ROOT / "millfeed" / "examples" / "appendix" / "plant.toml")


@pytest.mark.parametrize(("column", "method"), [(0, "greedy"), (1, "certified"), (1, "pulp")])
def test_the_appendix_gives_every_fraction_of_table_a10(column, method):
    printed = np.zeros((20, 2))
    for (block, mode), fractions in TABLE_A10.items():
        printed[block - 1, "AB".index(mode)] = fractions[column]
    assert (solve(APPENDIX, method).tonnes / 10_000).round(2).tolist() == printed.tolist()


def test_the_appendix_has_the_printed_gap_and_takes_the_printed_steps():
    assert round(100 * gaps(APPENDIX)[0], 2) == 0.16
    steps = [("AB"[step.mode], step.blocks[0] + 1, step.blocks[1] + 1) for step in greedy_trace(APPENDIX)]
    assert steps[:4] == [("A", 5, 18), ("A", 5, 19), ("A", 5, 17), ("B", 3, 11)]  # Tables A5 and A7


@pytest.mark.parametrize(("family", "rocks"), list(product(FAMILIES, [1, 3])))
def test_one_mode_has_no_gap(family, rocks):
    assert gaps(generate(family, blocks=300, modes=1, rocks=rocks)) == pytest.approx([0, 0], abs=1e-9)


def test_one_mode_and_one_rock_is_the_fractional_knapsack():
    textbook = Instance([10, 20, 30], [0, 0, 0], [[60], [100], [120]], [1], [[1]], 50)
    assert solve(textbook, "greedy").value == pytest.approx(240)


WORKED = Instance(
    mass=[600, 600, 400, 400],
    rock=[0, 0, 1, 1],
    value=[[30000, 33000], [12000, 15000], [24000, 28000], [4000, 8000]],
    rate=[100, 80],
    blend=[[0.75, 0.25], [0.5, 0.5]],
    hours=12,
)


def test_the_trace_is_the_one_worked_by_hand():
    steps = greedy_trace(WORKED)
    assert [(step.mode, step.blocks) for step in steps] == [(1, (0, 2)), (1, (0, 3))]
    found = [(step.benefit, step.feed, step.hours_left, step.value) for step in steps]
    assert np.array(found) == pytest.approx(np.array([(10_000, 800, 2, 50_000), (6000, 160, 0, 6000)]))


def test_the_greedy_misses_the_worked_example_by_percents():
    assert solve(WORKED, "greedy").value == pytest.approx(56_000)
    assert solve(WORKED, "highs").value == pytest.approx(416_000 / 7)


def test_the_worst_instance_found_loses_94_percent_by_burning_its_scarce_rock():
    mass = np.array([100, 100, 1000, 800])
    worth = np.array([[33, 96], [26, 24], [21, 54], [23, 54]])
    instance = Instance(mass, [0, 0, 1, 1], mass[:, None] * worth, [160, 80], [[0.9, 0.1], [0.1, 0.9]], 31)
    assert solve(instance, "highs").value == pytest.approx(mass @ worth[:, 1])  # everything, in the slow mode
    for method in READINGS:
        assert solve(instance, method).tonnes == pytest.approx(np.array([[100, 0], [100, 0], [0, 0], [200 / 9, 0]]))
    assert min(gaps(instance)) > 0.94
