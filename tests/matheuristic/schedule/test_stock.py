"""Stockpiles that mix, and prices by period: in the scheduler, the checker and the MILP."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances.mines.certificate import proven_bound
from instances.mines.formulation import problem_of
from instances.mines.piles import offers
from instances.mines.stockpile import Stock
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.feeding.classes import classes_of
from matheuristic.schedule.feeding.deposit import deposit_of
from matheuristic.schedule.feeding.plants import Plants
from matheuristic.schedule.model import Model
from millfeed import InputError, Instance, Limit, Mine, Stockpile, check, generate_porphyry, read_mine, schedule, solve
from millfeed.scheduling import check_mine
from tests.conftest import shared
from tests.strategies import instances, mines, real_plants

WORTH = np.array([2.0, 6.0, 20.0])


def column(stockpile=None, **more):
    """Three blocks of 100 t, one above another; a plant of 100 t a period; three periods at 25%."""
    plant = Instance([100] * 3, [0] * 3, 100 * WORTH[:, None], [1], [[1]], 100)
    return Mine([plant], ([1, 2], [0, 1]), 3, 0.25, stockpile=stockpile, **more)


@st.composite
def stocked_mines(draw):
    mine, rng = draw(mines(instances) | mines(real_plants)), np.random.default_rng(draw(st.integers(0, 99)))
    shape = (len(mine.scenarios), mine.blocks, mine.scenarios[0].modes)
    stockpile = Stockpile(
        draw(st.sampled_from([0.0, 0.1, 1.0])),
        draw(st.sampled_from([None, None, 1.5, 10.0])),
        draw(st.sampled_from([None, rng.random(mine.blocks), rng.random(shape[:2])])),
        draw(st.sampled_from([None, [], [0.5]])),
    )
    gold = {"gold": (rng.integers(0, 3, shape), rng.integers(1, 4, 3))}
    hours = draw(st.sampled_from([[1.0, 2.0, 6.0], [0.5, 0.5, 0.5], [4.0, 0.0, np.inf]]))
    capacity = draw(st.sampled_from([None, [12.0, 3.0, 0.0]]))
    prices = draw(st.sampled_from([None, gold]))
    return replace(mine, periods=3, capacity=capacity, hours=hours, stockpile=stockpile, prices=prices)


def valued(mine, period):
    return check_mine(mine, period, fresh=False)


@pytest.mark.parametrize("method", ["certified", "milp"])
@pytest.mark.parametrize(
    ("stockpile", "npv"),
    [(None, 2200), (Stockpile(0, bands=[]), 2576), (Stockpile(0, by=WORTH, bands=[4]), 2608), (Stockpile(0), 2608)],
)
def test_the_case_on_paper_gives_its_three_values(stockpile, npv, method):
    mine = column(stockpile)
    best = schedule(mine, steps=20_000) if method == "certified" else schedule(mine, method=method)
    assert check(mine, best).ok
    assert best.expected_npv == pytest.approx(npv, rel=1e-7)
    assert (best.status == "optimal") == (npv != 2576 and (stockpile is not None or method == "milp"))


def test_the_block_by_block_value_is_a_bound_and_never_the_npv():
    found = check(column(Stockpile(0, bands=[])), [0, 0, 0])
    assert (found.value, found.stock.ceiling, found.bound) == pytest.approx((2576, 2608, 2608))
    assert found.stock.held.sum(axis=2)[0] == pytest.approx([200, 100, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("stockpile", "npv"),
    [
        (Stockpile(1, bands=[4]), 2000 + 0.8 * 500 + 0.64 * 100),
        (Stockpile(3, bands=[]), 2000 + 0.8 * 300),  # the top block would only dilute the pile
        (Stockpile(0, capacity=130, bands=[4]), 2000 + 0.8 * 600 + 0.64 * 60),
    ],
)
def test_rehandling_and_the_capacity_are_paid_for(stockpile, npv):
    assert valued(column(stockpile), [0, 0, 0]).value == pytest.approx(npv)


def test_ore_waits_for_a_better_price():
    mine = column(Stockpile(0), prices={"gold": (100 * WORTH[:, None], [1, 1, 4])})
    assert schedule(mine, steps=20_000).expected_npv == pytest.approx(600 + 0.8 * 200 + 0.64 * 8000)
    assert valued(replace(mine, stockpile=None), [0, 1, 2]).value == pytest.approx(200 + 0.8 * 600 + 0.64 * 8000)


def test_a_stockpile_lets_a_blend_be_met_when_the_pit_gives_one_rock_at_a_time():
    plant = Instance([10, 10], [0, 1], [[100], [100]], [1], [[0.5, 0.5]], 100)
    mine = Mine([plant], ([1], [0]), 2, 1.0, capacity=10)
    assert schedule(mine, steps=1000).expected_npv == 0
    assert schedule(replace(mine, stockpile=Stockpile(1)), steps=1000).expected_npv == pytest.approx((200 - 10) / 2)


def test_reclaimed_ore_is_held_to_a_limit_at_its_mixed_grade():
    arsenic = Limit("arsenic", average=[1.0, 5.0], max=2.0)
    plant = Instance([10, 10], [0, 0], [[100], [100]], [1], [[1]], 100, limits=[arsenic])
    mine = Mine([plant], ([], []), 2, 0.0, hours=[0, 100], stockpile=Stockpile(0, bands=[]))
    best = schedule(mine, steps=0, start=[0, 0])

    def with_stock(second):
        stock = Stock(np.zeros(0), np.array([[10, second]]), np.array([[[0.0], [10 + second]]]))
        return valued(mine, replace(best, period=np.array([0, 0]), stock=stock)).value

    assert (with_stock(10 / 3), with_stock(10.0)) == pytest.approx((400 / 3, 0))
    assert valued(mine, [0, 0]).value == pytest.approx(400 / 3, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"stocked": np.array([[100, 101, 0]])}, "101 of block '2' is stocked in scenario 0, but 100 of it is dug"),
        ({"stocked": np.array([[100, 100, 0]])}, "the piles hold 200 in period 0 of scenario 0, over their capacity"),
        ({"stocked": np.array([[-1, 100, 0]])}, "negative"),
        ({"stocked": np.zeros((1, 2))}, "another number of"),
        ({"reclaimed": np.array([[[0, 100], [0, 0], [0, 0]]])}, "100 is reclaimed from pile 1 in period 0"),
        ({"reclaimed": np.array([[[0, 0], [0, 100], [0, 1]]])}, "1 is reclaimed from pile 1 in period 2"),
        ({"bands": np.array([1.0])}, "are not the mine's"),
    ],
)
def test_the_checker_refuses_stock_decisions_that_cannot_be_followed(change, cause):
    mine = column(Stockpile(0, capacity=130, bands=[4]))
    best = schedule(mine, steps=0, start=[0, 0, 0])
    found = check(mine, replace(best, period=np.zeros(3, int), stock=best.stock._replace(**change)))
    assert not found.feasible
    assert cause in found.problems[0]


def test_a_proof_with_no_stock_in_mind_does_not_bound_a_mine_with_stock():
    plain = schedule(column(), steps=20_000)
    assert check_mine(column(Stockpile(0)), [0, 0, 0], plain.proof).bound >= 2608


@pytest.mark.slow
@settings(max_examples=50)
@given(mine=stocked_mines())
def test_no_bound_is_under_the_milps_optimum_and_stock_never_lowers_a_schedules_value(mine):
    best, exact = schedule(mine, steps=3000), schedule(mine, method="milp")
    found = check(mine, best)
    assert found.ok, found.problems
    assert max(best.expected_npv, exact.expected_npv) - 1e-6 <= exact.bound <= found.bound + 1e-6
    for period in (best.period, exact.period):
        with_stock = valued(mine, period)
        assert valued(replace(mine, stockpile=None), period).value - 1e-9 <= with_stock.value
    assert with_stock.stock.ceiling == pytest.approx(exact.bound, abs=1e-5)


@given(mine=stocked_mines(), seed=st.integers(0, 9))
def test_tonnes_and_metal_are_conserved_and_a_pile_gives_its_average(mine, seed):
    """Against a ledger of each block's tonnes in its pile, under random decisions."""
    rng, own = np.random.default_rng(seed), mine.scenarios[0]
    period, by = rng.integers(-1, 3, mine.blocks), rng.random(mine.blocks)
    gold = rng.random(own.value.shape) * (own.mass > 0)[:, None]
    barren = replace(own, value=np.zeros(own.value.shape))  # so that a value after period 0 is the gold itself
    mine = replace(
        mine, scenarios=[barren], stockpile=Stockpile(0, None, by, [0.5]), prices={"gold": (gold, [0, 1, 1])}
    )
    pile, stocked = 2 * own.rock + (by >= 0.5), rng.random(mine.blocks) * (period >= 0)
    ledger, reclaimed, expected = np.zeros(mine.blocks), np.zeros((3, 2 * own.rocks)), []
    for t in range(3):
        out = ledger * rng.choice([0, 0.3, 1], 2 * own.rocks)[pile]
        reclaimed[t] = np.bincount(pile, out * own.mass, 2 * own.rocks)
        ledger += stocked * (period == t) - out
        expected.append(out + (1 - stocked) * (period == t))
    replayed = list(offers(mine, period, Stock(np.array([0.5]), (stocked * own.mass)[None], reclaimed[None])))
    for offer, share in zip(replayed, expected, strict=True):
        assert offer.plant.rock_mass() == pytest.approx(np.bincount(own.rock, share * own.mass, own.rocks))
        assert offer.plant.value.sum(axis=0) == pytest.approx(share @ gold * (offer.period > 0))
        assert offer.plant.mass @ (1 / offer.plant.rate * np.ones(offer.plant.value.shape)) == pytest.approx(
            (share * own.mass) @ (1 / own.rate * np.ones(own.value.shape))
        )
        for mixed, limit in zip(offer.plant.limits, own.limits, strict=True):
            assert offer.plant.mass @ mixed.amount == pytest.approx((share * own.mass) @ limit.amount)
    offered = sum(offer.plant.mass.sum() for offer in replayed)
    assert offered + replayed[-1].held.sum() == pytest.approx(own.mass[period >= 0].sum())


@pytest.mark.slow
@given(mine=stocked_mines(), seed=st.integers(0, 9))
def test_with_no_stock_the_estimate_is_each_periods_optimum_at_its_own_prices(mine, seed):
    mine, period = replace(mine, stockpile=None, cost=0), np.random.default_rng(seed).integers(-1, 3, mine.blocks)
    exact = 0.0
    for s, own in enumerate(mine.scenarios):
        for t in range(3):
            value = own.value + sum(gold[s] * (price[t] - price[0]) for gold, price in mine.prices.values())
            plant = replace(own, value=value, hours=mine.hours[t]).subset(period == t)
            exact += mine.discount[t] * solve(plant).value / len(mine.scenarios)
    model = Model(problem_of(mine))
    assert model.estimate(model.when_of(period), model.plants.no_price()) == pytest.approx(exact, abs=1e-6)
    assert valued(mine, period).value == pytest.approx(exact, abs=1e-6)


@pytest.mark.slow
@given(mine=stocked_mines(), seed=st.integers(0, 9))
def test_at_any_prices_the_checker_confirms_the_bound_that_the_closure_finds(mine, seed):
    relaxation = Relaxation(Model(problem_of(mine)))
    relaxation.plant_price = np.random.default_rng(seed).random(relaxation.plant_price.shape)
    relaxation.advance(lambda: False)
    assert proven_bound(problem_of(mine), relaxation.proof(relaxation.dual_solution)) <= relaxation.bound + 1e-9


@pytest.fixture(scope="module")
def porphyry():
    return generate_porphyry(blocks=400, scenarios=2, periods=3)


def test_a_capacity_of_0_gives_the_result_with_no_stockpile(porphyry):
    plain, full = (schedule(replace(porphyry, stockpile=one), steps=50_000) for one in (None, Stockpile(0.5, 0)))
    assert (full.period.tolist(), full.npv.tolist(), full.bound) == (
        plain.period.tolist(),
        plain.npv.tolist(),
        plain.bound,
    )


def test_stock_works_with_the_rules_of_digging(porphyry):
    ruled = replace(porphyry, width=2, sinking_rate=3)
    mine, plain = replace(ruled, stockpile=Stockpile(0.5)), schedule(ruled, steps=200_000)
    best = schedule(mine, steps=200_000, start=plain)
    assert check(mine, best).ok
    assert best.expected_npv > plain.expected_npv > 0


def test_prices_by_period_do_not_copy_the_deposit_for_each_period():
    mine = generate_porphyry(blocks=5000, scenarios=4, periods=100)
    value = np.array([one.value for one in mine.scenarios])
    tracemalloc.start()
    Plants(problem_of(replace(mine, precedence=([], []), prices={"gold": (value, np.linspace(1, 2, 100))})))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * value.nbytes


@pytest.mark.slow
def test_kd_is_worth_more_when_it_is_planned_with_stock():
    mine = replace(read_mine(shared("mines") / "kd/plant.toml"), stockpile=Stockpile(0.5))
    found = check(mine, schedule(mine, steps=1_000_000))
    assert found.ok
    assert 414e6 < found.value < found.bound < 416.3e6


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Stockpile(-1), "rehandle must be finite and 0 or more"),
        (lambda: Stockpile(0, float("nan")), "capacity must be"),
        (lambda: Stockpile(0, bands=[2, 1]), "each above the one before"),
        (lambda: Stockpile(0, bands=3), "must be a list"),
        (lambda: column(Stockpile(0, by=[1, 2])), r"by has shape \(2,\)"),
        (lambda: column(Stockpile(0, by=[1, 2, np.nan])), "finite"),
        (lambda: column(0.5), "must be a millfeed.Stockpile"),
        (lambda: column(prices={"gold": (WORTH, [1, 2, 3])}), r"recovered has shape \(3,\)"),
        (lambda: column(prices={"gold": (WORTH[:, None], [1, 2])}), "each of the 3 periods, not 2"),
    ],
)
def test_bad_arguments_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_classes_of_ore_value_a_large_mine_a_little_low():
    mine = replace(generate_porphyry(blocks=13_000, scenarios=2), stockpile=Stockpile(0.5))
    plants = Plants(problem_of(mine))
    assert plants.has_classes
    supply = plants.dug(np.arange(mine.blocks) % mine.periods)
    rough, exact = (plants.balance(supply, plants.no_price(), goal) for goal in (1e-5, 1e-7))
    assert np.all((0.99 * exact < rough) & (rough < exact))


def test_a_limit_that_is_the_same_for_every_block_does_not_upset_the_classes_of_ore():
    made = generate_porphyry(blocks=500, scenarios=1)
    limited = replace(made.scenarios[0], limits=[Limit("tonnes", total=1.0, max=1e9)])
    plain, with_limit = (deposit_of(problem_of(replace(made, scenarios=[one]))) for one in (*made.scenarios, limited))
    blocks = np.arange(made.blocks)
    assert np.array_equal(classes_of(with_limit, blocks, 10.0, 40), classes_of(plain, blocks, 10.0, 40))
