"""With several scenarios, stock decisions follow one policy, which uses no later ore."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from instances.mines.stockpile import Stock
from millfeed import Instance, Limit, Mine, Schedule, Stockpile, check, generate_porphyry, schedule
from millfeed.scheduling import carried_to, check_mine
from tests.conftest import GOLD_MINE, ROOT

ONE_A_YEAR = [0, 1]


def two_blocks(next_year):
    """The first is worth 1,000 now, or more next year. The second is worth 7,500 or nothing. The plant takes one."""
    plants = [Instance([1, 1], [0, 0], [[1000], [second]], [1], [[1]], 1) for second in (7500, 0)]
    prices = {"metal": ([[1], [0]], [1000, next_year])}
    return Mine(plants, ([1], [0]), 2, 0, capacity=1, stockpile=Stockpile(0, bands=[]), prices=prices)


def with_foresight():
    stocked, reclaimed = np.array([[0.0, 0], [1, 0]]), np.array([[0.0, 0], [0, 1]])[:, :, None]
    return Schedule(np.array(ONE_A_YEAR), np.array([8500.0, 1500]), stock=Stock(np.zeros(0), stocked, reclaimed))


@pytest.mark.parametrize(("next_year", "npv"), [(1500, [8500, 1000]), (2500, [7500, 2500])])
@pytest.mark.parametrize("method", ["certified", "milp"])
def test_the_first_block_is_fed_or_stocked_in_both_scenarios_alike(next_year, npv, method):
    mine = two_blocks(next_year)
    best = schedule(mine, None, method=method, **{"steps": 100} if method == "certified" else {})
    found = check(mine, best)
    assert found.ok and not found.stock.may_use_foresight and found.npv == pytest.approx(npv)
    assert best.status != "optimal" and found.stock.ceiling == pytest.approx((8500 + next_year) / 2, rel=1e-6)


def test_decisions_with_no_policy_are_replayed_and_marked_but_no_search_takes_them_over():
    mine = two_blocks(1500)
    found = check(mine, with_foresight())
    assert (found.ok, found.value, found.stock.may_use_foresight) == (True, 5000, True)
    assert schedule(mine, None, steps=100, start=with_foresight()).expected_npv == pytest.approx(4750)


def test_the_checker_refuses_decisions_that_are_not_their_policys():
    mine, cheat = two_blocks(1500), with_foresight()
    policy = schedule(mine, None, steps=100).stock.policy
    found = check(mine, replace(cheat, stock=cheat.stock._replace(policy=policy)))
    assert found.problems == ("Stock: the decisions in period 0 of scenario 1 are not its policy's",)
    for worth, cause in ((policy.worth[..., 1:], "other periods, modes"), (policy.worth * np.nan, "not finite")):
        damaged = cheat.stock._replace(policy=policy._replace(worth=worth))
        assert cause in check(mine, replace(cheat, stock=damaged)).problems[0]


def with_a_limit(plant):
    grade = plant.value[:, 0] / plant.mass
    return replace(plant, limits=[Limit("head", average=grade, max=float(np.quantile(grade[grade > 0], 0.4)))])


@pytest.mark.parametrize(
    ("capacity", "change"), [(None, lambda one: one), (4e4, lambda one: one), (None, with_a_limit)]
)
def test_other_ore_after_a_period_changes_no_decision_up_to_it(capacity, change):
    mine = generate_porphyry(blocks=900, scenarios=3, periods=5, seed=4)
    mine = replace(mine, scenarios=list(map(change, mine.scenarios)), stockpile=Stockpile(0.5, capacity))
    best = schedule(mine, None, steps=0)
    assert check(mine, best).ok
    for last in (1, 2):
        is_later = best.period > last
        richer = [
            one.with_value(one.value * np.where(is_later, 3, 1)[:, None] ** (s - 1.0))
            for s, one in enumerate(mine.scenarios)
        ]
        stock = carried_to(replace(mine, scenarios=richer), best).stock
        assert np.array_equal(stock.stocked[:, ~is_later], best.stock.stocked[:, ~is_later])
        assert np.array_equal(stock.reclaimed[:, : last + 1], best.stock.reclaimed[:, : last + 1])
        assert stock.stocked[:, ~is_later].any() and not np.array_equal(stock.reclaimed, best.stock.reclaimed)


def test_a_policy_knows_its_rocks_by_name():
    mine = replace(generate_porphyry(blocks=900, scenarios=3, periods=5, seed=4), stockpile=Stockpile(0.5))
    best = schedule(mine, None, steps=0)
    swapped = [
        replace(one, rock=1 - one.rock, blend=one.blend[:, ::-1], rock_names=one.rock_names[::-1])
        for one in mine.scenarios
    ]
    other = replace(mine, scenarios=swapped)
    assert check_mine(other, carried_to(other, best), fresh=False).npv == pytest.approx(best.npv)


def test_evaluate_applies_the_stored_policy_to_new_scenarios(run, tmp_path):
    plant, out, new = GOLD_MINE / "plant.toml", tmp_path / "plan.csv", tmp_path / "new.csv"
    flags = "--set", "stockpile.rehandle=0.5", "--set", "hours=700"
    made = run("schedule", plant, "--steps", 0, *flags, "--out", out, "--json")
    blocks = pd.read_csv(GOLD_MINE / "blocks.csv")
    is_later = pd.read_csv(out).period.to_numpy() > made["periods"][1]["period"]
    rows = []
    for later_grade in (0.2, 3):
        blocks.assign(au_1=blocks.au_1 * np.where(is_later, later_grade, 1))[["au_1"]].to_csv(new, index=False)
        found = run("evaluate", plant, new, "--schedule", out, *flags, "--json")
        assert "Its stored stock policy is applied" in " ".join(found["notes"])
        assert found["stockpile"]["ceiling"] >= found["expected_npv"]
        rows.append([[one[key] for key in ("stocked", "reclaimed", "value")] for one in found["periods"]])
    assert rows[0][:2] == rows[1][:2] and rows[0][2] != rows[1][2] and rows[0][1][0] > 0
    with_another_plant = run("evaluate", plant, new, "--schedule", out, *flags[:2], "--json")
    assert "policy is applied" not in " ".join(with_another_plant["notes"])


def test_an_earlier_releases_decisions_are_replayed_with_a_note(run):
    folder = ROOT / "tests" / "promises" / "tree2"
    assert "they may rest on ore that is dug later" in run("check", folder / "plant.toml", folder / "plan.csv").output
