"""The mine, its slopes and its checker."""

from dataclasses import replace

import numpy as np
import pytest

from instances.mines.cones import Cone
from instances.mines.graph import Graph
from instances.mines.slopes import precedences
from millfeed import InputError, Instance, Mine, check, generate_porphyry, schedule

# Block 2 is under 0 and 1. With two blocks a period, it comes in period 1: 90 / 2 - 1 - 1 - 1 / 2.
ORE = Instance([1, 1, 1], [0, 0, 0], [[0], [0], [90]], [1], [[1]], 5)
MINE = Mine([ORE], ([2, 2], [0, 1]), 2, 1.0, 2, 1.0)


def test_a_bare_schedule_gets_its_value_and_a_true_bound():
    found = check(MINE, [0, 0, 1])
    assert (found.feasible, found.value, found.problems) == (True, 42.5, ())
    assert found.bound >= 43  # the best digs one of the two in period 1


@pytest.mark.parametrize(
    ("period", "problem"),
    [([0, -1, 1], "Slope: block '3'"), ([1, 0, 0], "Slope"), ([0, 0, 0], "Capacity: period 0"), ([0, 0, 2], "Horizon")],
)
def test_a_broken_rule_is_named(period, problem):
    found = check(MINE, period)
    assert not found.feasible
    assert [text[: len(problem)] for text in found.problems] == [problem]


def test_a_false_value_bound_status_or_flow_is_rejected():
    mine = generate_porphyry(blocks=400, scenarios=2, periods=3)
    best = schedule(mine, steps=0)
    proof = best.proof
    assert check(mine, best).ok
    for changes, problem in (
        ({"npv": best.npv * 1.001}, "Value"),
        ({"bound": best.bound * 0.999}, "Bound"),
        ({"status": "optimal"}, "optimal"),
        ({"proof": proof._replace(flow=proof.flow / 2)}, "Bound"),
        ({"proof": proof._replace(flow=-proof.flow)}, "negative"),
        ({"proof": proof._replace(source=proof.target, target=proof.source)}, "no precedence"),
        ({"proof": proof._replace(target=proof.target + 1200)}, "does not have"),
        ({"proof": proof._replace(capacity_price=np.full(3, -1.0))}, "negative"),
        ({"proof": proof._replace(cutoff=proof.cutoff * np.nan)}, "NaN"),
    ):
        assert problem in check(mine, replace(best, **changes)).problems[0]


def test_a_late_charge_excuses_no_more_than_the_rounding_of_its_present_value():
    mine = Mine([ORE], ([2, 2], [0, 1]), 21, 1.0, 2, 1.0, capital=[0] * 20 + [2**30])  # worth 1,024 now
    best = schedule(mine, steps=0)
    assert check(mine, best).ok
    assert "Value" in " ".join(check(mine, replace(best, npv=best.npv + 0.1)).problems)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"precedence": ([0, 1, 2], [1, 2, 0])}, "cycle of 3 block.*'1' under '2' under '3' under '1'"),
        ({"precedence": ([1], [1])}, "cycle of 1"),
        ({"precedence": ([0], [3])}, "from 0 to 2"),
        ({"periods": 0}, "periods"),
        ({"capacity": [1, 2, 3]}, "each of the 2 periods"),
        ({"cost": [1, np.nan, 1]}, "finite"),
        ({"scenarios": [ORE, ORE.subset([0])]}, "differs from scenario 0 in blocks"),
    ],
)
def test_a_bad_mine_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        replace(MINE, **changes)


def test_a_mine_with_too_many_nodes_is_refused_before_it_is_scheduled():
    with pytest.raises(InputError, match="over the limit of 100,000,000"):
        schedule(Mine([ORE.subset(np.zeros(200_000, int))], ([], []), 1000, 0.1))


def reach(block, above, count):
    """(count, count) whether one requires the other, directly or not."""
    matrix = np.eye(count, dtype=np.float32)
    matrix[block, above] = 1
    for _ in range(10):
        matrix = (matrix @ matrix > 0).astype(np.float32)
    return matrix > 0


def test_a_cones_mass_is_that_of_all_that_it_requires():
    rng = np.random.default_rng(0)
    name, mass = rng.permutation(700), rng.random(700)
    block, above = (name[side] for side in np.nonzero(np.tril(rng.random((700, 700)) < 0.006, -1)))
    assert Graph.of(block, above, 700).cone_mass(mass) == pytest.approx(reach(block, above, 700) @ mass)


@pytest.mark.parametrize("slope", [45, 33, 90, {0: 30, 90: 60, 180: 45, 270: 50}])
@pytest.mark.parametrize("benches", [1, 3, 8])
def test_a_block_requires_its_whole_cone_through_air(slope, benches):
    cell, sides = np.argwhere(np.ones((7, 6, 5))), np.array([10.0, 12.0, 10.0])
    east, north, up = np.moveaxis((cell - cell[:, None]) * sides, 2, 0)
    table = slope if isinstance(slope, dict) else {0: slope}
    angle = np.interp(np.degrees(np.arctan2(east, north)), list(table), list(table.values()), period=360)
    in_cone = (up > 0) & (up <= 10 * benches) & (np.hypot(east, north) * np.tan(np.radians(angle)) <= up + 1e-6)
    kept = np.flatnonzero((np.random.default_rng(1).random(len(cell)) < 0.6) | (cell.sum(axis=1) % 15 == 0))
    arcs, together, _ = precedences(cell[kept], [Cone(slope, sides, np.array([7, 6, 5]))], benches)
    assert together is None
    assert np.array_equal(reach(*arcs, len(kept)), reach(*np.nonzero(in_cone), len(cell))[np.ix_(kept, kept)])


def test_each_block_of_the_porphyry_is_under_the_nine_above_it():
    mine = generate_porphyry(scenarios=2)
    assert (mine.blocks, mine.capacity[0], mine.hours[0], mine.cost[0]) == (13_392, 6.5e6, 8075, 20.5 * 15_375)
    assert np.bincount(mine.precedence[0]).max() == 9
    assert (mine.scenarios[0].value[:, 0] > -21.3 * 15_375).mean() == pytest.approx(0.11, abs=1e-3)


def test_each_block_has_its_own_cone():
    rng, cell, sides = np.random.default_rng(2), np.argwhere(np.ones((7, 6, 5))), np.array([10.0, 12.0, 10.0])
    slopes, which = np.array([30.0, 45.0, 70.0]), rng.integers(3, size=len(cell))
    east, north, up = np.moveaxis((cell - cell[:, None]) * sides, 2, 0)
    in_cone = (up > 0) & (np.hypot(east, north) * np.tan(np.radians(slopes[which]))[:, None] <= up + 1e-6)
    arcs = precedences(cell, [Cone(slope, sides, np.array([7, 6, 5])) for slope in slopes], 8, which).arcs
    assert np.array_equal(reach(*arcs, len(cell)), reach(*np.nonzero(in_cone), len(cell)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sides", "slope"), [((10, 10, 10), 45), ((25, 25, 2.5), 45), ((20, 10, 5), 55), ((30, 30, 6), 38)]
)
def test_the_wall_that_a_deep_pit_really_has_is_the_one_told_and_within_two_degrees(sides, slope):
    """The pit over one block is dug, and its rim is measured on every bearing."""
    counts, sides = np.array([301, 301, 1 + round(100 * min(sides[:2]) / sides[2])]), np.array(sides, float)
    cone = Cone(slope, sides, counts)
    wall = cone.wall()
    steps, benches = cone.steps(wall.benches, cone), [np.zeros(counts[:2], bool)]
    benches[0][150, 150] = True
    for _ in range(counts[2] - 1):
        moved = [np.roll(benches[-k], (i, j), (0, 1)) for i, j, k, _ in steps if k <= len(benches)]
        benches.append(np.any(moved, axis=0))
    east, north = ((np.argwhere(benches[-1]) - 150) * sides[:2]).T
    sector = (np.degrees(np.arctan2(east, north)) // 3).astype(int) % 120
    run = min(np.hypot(east, north)[sector == one].max() for one in range(120))
    measured = np.degrees(np.arctan2((counts[2] - 1) * sides[2], run))
    assert measured == pytest.approx(wall.steepest, abs=0.7)
    assert wall.steepest <= slope + 2
