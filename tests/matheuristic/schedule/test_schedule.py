from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from matheuristic.schedule.bounding.closure import Closure
from millfeed import InputError, Instance, Mine, SecondStage, check, generate_porphyry, read_mine, schedule, solve
from tests.conftest import shared
from tests.strategies import instances, mines, real_plants

TRUE_GAP = 0.005  # docs/scheduler.md: at most this far below the MILP's optimum, on the small porphyries


@pytest.mark.slow
@settings(max_examples=80)
@given(mine=mines(instances) | mines(real_plants), seed=st.integers(0, 3))
def test_a_tiny_mines_schedule_is_feasible_rightly_valued_and_its_bound_is_above_the_optimum(mine, seed):
    best, exact = schedule(mine, steps=4000, seed=seed), schedule(mine, method="milp")
    found = check(mine, best)
    assert found.ok, found.problems
    assert exact.status == "optimal"
    assert best.expected_npv - 1e-6 <= exact.expected_npv <= found.bound + 1e-6
    assert best.bound == pytest.approx(found.bound, abs=1e-7)
    cash = [
        [
            solve(mine.plant(s, t).subset(best.period == t), "highs").value - mine.cost[best.period == t].sum()
            for t in range(mine.periods)
        ]
        for s in range(len(mine.scenarios))
    ]
    assert best.npv == pytest.approx(np.array(cash) @ mine.discount, abs=1e-6)


@pytest.fixture(scope="module")
def porphyry():
    return generate_porphyry(blocks=600, scenarios=3, periods=3)


def test_the_value_is_the_second_stages_less_the_mining_cost(porphyry):
    best = schedule(porphyry, steps=100_000)
    stage, dug = SecondStage(porphyry.scenarios, best.period, 0.08, periods=3), best.period >= 0
    assert best.npv == pytest.approx(stage.npv - porphyry.cost[dug] @ stage.discount[best.period[dug]])
    assert 0 < best.expected_npv < best.bound


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_small_porphyries_are_within_the_threshold_of_the_exact_optimum(seed):
    mine = generate_porphyry(blocks=100, scenarios=2, periods=3, seed=seed)
    best, exact = schedule(mine, steps=1_000_000), schedule(mine, method="milp")
    assert exact.status == "optimal"
    assert (
        0
        < (1 - TRUE_GAP) * exact.expected_npv
        <= best.expected_npv
        <= exact.expected_npv * (1 + 1e-9)
        <= best.bound * (1 + 2e-9)
    )


def test_waste_outside_the_ultimate_pit_is_dug_to_complete_a_blend():
    plant = Instance([10, 10], [0, 1], [[100], [-5]], [1], [[0.5, 0.5]], 100)
    best = schedule(Mine([plant], ([], []), 1, 0.1, cost=[1, 1]))
    assert (best.period.tolist(), best.expected_npv, best.status) == ([0, 0], pytest.approx(93), "optimal")


@pytest.mark.parametrize("method", ["certified", "milp"])
def test_a_mine_where_nothing_pays_gives_the_empty_schedule(method):
    mine = generate_porphyry(blocks=60, scenarios=2, periods=2)
    best = schedule(replace(mine, cost=1e9), method=method)
    assert (set(best.period), best.expected_npv, best.gap, best.status) == ({-1}, 0, 0, "optimal")


def test_a_mine_of_no_blocks_gives_the_empty_schedule():
    mine = Mine([Instance([], [], np.zeros((0, 1)), [1], [[1]], 1)], ([], []), 2, 0.1)
    assert check(mine, schedule(mine)).optimal


def test_a_seed_and_a_budget_give_the_same_schedule_on_any_number_of_cores(porphyry):
    one, two, other = (
        schedule(porphyry, steps=10_000, seed=seed, workers=cores) for seed, cores in ((1, 1), (1, 2), (2, 2))
    )
    assert one.period.tolist() == two.period.tolist() != other.period.tolist()


def test_a_start_is_improved_and_never_lost_and_a_broken_one_is_refused(porphyry):
    good = schedule(porphyry, steps=400_000)
    assert schedule(porphyry, steps=0, start=good).expected_npv == pytest.approx(good.expected_npv)
    poor = np.where(good.period == 0, 2, -1)
    assert schedule(porphyry, steps=20_000, start=poor).expected_npv > check(porphyry, poor).value
    with pytest.raises(InputError, match="Capacity"):
        schedule(porphyry, start=np.zeros(600))


def test_it_stops_at_a_gap_at_a_time_limit_and_on_ctrl_c_with_a_checked_schedule(porphyry):
    def press(now):
        if now.value > 0:
            raise KeyboardInterrupt

    ends = [schedule(porphyry, **option) for option in ({"gap": 0.5}, {"time_limit": 0}, {"progress": press})]
    assert [one.status for one in ends] == ["feasible", "time_limit", "interrupted"]
    assert all(check(porphyry, one).ok for one in ends)
    assert (ends[0].gap <= 0.5, ends[2].expected_npv > 0) == (True, True)


def test_blocks_that_go_together_are_dug_together(porphyry):
    mine = replace(porphyry, together=np.arange(600) // 2)
    best = schedule(mine, steps=50_000)
    assert check(mine, best).ok
    assert best.period[::2].tolist() == best.period[1::2].tolist()
    assert best.expected_npv > 0


PUBLISHED = {  # MineLib's ultimate pit, LP bound and best schedule
    "newman1/newman1.pcpsp": (26_086_899, 24_486_549, 23_658_230),
    "zuck_small/plant.toml": (1_422_726_898, 905_878_172, 872_372_967),
    "kd/plant.toml": (652_195_037, 410_891_003, 406_871_207),
}


def ultimate_pit(mine, value):
    solver = Closure(mine.graph.above)
    solver.solve(value)
    return round(value[solver.closed()].sum())


@pytest.mark.slow
@pytest.mark.parametrize("file", PUBLISHED)
def test_minelibs_mines_have_their_published_pits_and_bounds(file):
    mine, (pit, bound, listed) = read_mine(shared("mines") / file), PUBLISHED[file]
    assert ultimate_pit(mine, mine.scenarios[0].value[:, 0].clip(0) - mine.cost) == pit
    best = schedule(mine, steps=2_000_000)
    assert check(mine, best).ok
    assert listed < best.expected_npv < best.bound < bound * (1 + 1e-4)


@pytest.mark.slow
def test_a_slope_gives_mclaughlins_published_pit():
    folder = shared("mines") / "mclaughlin_limit"
    value = np.loadtxt(folder / "mclaughlin_limit.blocks.gz", usecols=4)
    assert ultimate_pit(read_mine(folder / "plant.toml"), value) == 1_495_726_474
