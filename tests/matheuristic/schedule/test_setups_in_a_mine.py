from dataclasses import replace

import numpy as np
import pytest

from millfeed import InputError, Instance, Mine, SecondStage, Stockpile, check, generate, generate_pit, schedule, solve


def tiny(seed):
    """Eight blocks on two benches, with set-ups that are a real share of a period."""
    rng = np.random.default_rng(seed)
    first = generate(rng.choice(["general", "real-plant"]), blocks=8, modes=2, rocks=2, scarcity=0.35, seed=seed)
    hours, gain = first.hours, first.top_value
    setups = {"setup_hours": hours * rng.choice([0, 0.1, 0.3, 1.2], 2, p=[0.2, 0.4, 0.3, 0.1])}
    setups |= {"setup_cost": gain * rng.choice([0.02, 0.2], 2), "min_hours": hours * rng.choice([0, 0.4], 2)}
    scenarios = [replace(first, value=first.value * rng.uniform(0.7, 1.3, (8, 1)), **setups) for _ in range(2)]
    return Mine(
        scenarios,
        ([4, 5, 6, 7, 5], [0, 1, 2, 3, 0]),
        periods=3,
        discount_rate=0.1,
        capacity=first.mass.sum() / 2,
        cost=first.mass,
        hours=hours * rng.choice([0.5, 1, 1], 3),
        stockpile=Stockpile(0.5) if seed % 3 == 0 else None,
        prices={"metal": (np.abs(first.value), [1.0, 1.5, 0.8])} if seed % 4 == 0 else None,
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_milps_optimum_is_reached_and_the_bound_is_not_under_it(seed):
    mine = tiny(seed)
    best, exact = schedule(mine, None, steps=20_000, branches=20), schedule(mine, None, method="milp")
    found = check(mine, best)
    assert found.ok
    assert found.value <= exact.bound * (1 + 1e-6) + 1e-6 <= found.bound * (1 + 2e-6) + 2e-6
    if not mine.has_stock:  # the checker's plans pay just what the MILP's binaries do
        assert [exact.expected_npv, found.value] == pytest.approx([exact.bound] * 2, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("budget", [{"steps": 1000}, {}])
def test_ore_is_gathered_into_one_campaign_where_two_would_not_pay(budget):
    """Each block of ore lies under one of waste. Only all three together pay for a set-up."""
    plant = Instance([1] * 6, [0] * 6, [[0]] * 3 + [[300]] * 3, [1], [[1]], 10, setup_cost=700)
    mine = Mine([plant], ([3, 4, 5], [0, 1, 2]), 2, 0.25, capacity=4, cost=1.0)
    best = schedule(mine, None, **budget)
    assert best.expected_npv == pytest.approx(-2 + (900 - 700 - 4) / 1.25)


def test_one_full_mode_has_no_gap_from_spreading():
    plant = Instance([10, 10], [0, 0], [[100], [100]], [1], [[1]], 12, setup_hours=2, setup_cost=30)
    best = schedule(Mine([plant], ([1], [0]), 2, 0.25), None, steps=1000, branches=5)
    assert (best.status, best.expected_npv) == ("optimal", pytest.approx(70 + 70 / 1.25))


def test_reclaimed_stock_pays_a_set_up_too():
    plant = Instance([20], [0], [[200]], [1], [[1]], 12, setup_hours=2, setup_cost=30)
    mine = Mine([plant], ([], []), 2, 0.25, stockpile=Stockpile(1.0))
    found = check(mine, schedule(mine, None, steps=1000))
    assert found.value == pytest.approx(70 + (70 - 10) / 1.25, rel=1e-4)
    assert (found.setup_cost.tolist(), found.setup_hours.tolist()) == ([[30, 30]], [[2, 2]])


def test_the_second_stage_pays_every_set_up_as_blocks_move():
    pit = generate_pit(blocks=120, scenarios=2, periods=3)
    scenarios = [replace(one, setup_hours=0.05 * one.hours, setup_cost=5000) for one in pit.scenarios]
    stage = SecondStage(scenarios, pit.period, 0.1)
    stage.move([3, 50, 100], [2, -1, 0])
    for s, t in np.ndindex(2, 3):
        own = scenarios[s].subset(stage.blocks(t))
        assert stage.value[s, t] == pytest.approx(solve(own, "highs").value)
        assert stage.value[s, t] <= max(solve(own.without_setups()).value - 4999, 0)
        assert check(own, stage.plan(s, t)).optimal
    assert stage.value.any()
    assert np.isfinite(stage.marginal_value()).all()
    with pytest.raises(InputError, match="setup_hours"):
        SecondStage([scenarios[0], pit.scenarios[1]], pit.period)
