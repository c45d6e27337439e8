"""[stockpile] and prices by period, from a plant file through every command."""

from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pytest

from millfeed import InputError, read_mine
from tests.conftest import edit

MINE = "[mine]\nperiods = 3\ndiscount_rate = 0.25\ncost = 0\nslope = 45\ncell = [10, 10, 10]\n"
PLANT = f"""hours = 100
[blocks]
file = "blocks.csv"
[metals.gold]
grade = "au"
price = 4
[modes.mill]
rate = 1
recovery = {{ gold = 0.5 }}
cost = 0
[stockpile]
rehandle = 0
bands = []
{MINE}"""


@pytest.fixture(autouse=True)
def plant(tmp_path, monkeypatch):
    """A column of three blocks that are worth 2, 6 and 20 a tonne."""
    monkeypatch.chdir(tmp_path)
    Path("blocks.csv").write_text("id,x,y,z,mass,au\na,5,5,25,100,1\nb,5,5,15,100,3\nc,5,5,5,100,10\n")
    Path("bare.csv").write_text("id,period\na,0\nb,0\nc,0\n")
    Path("plant.toml").write_text(PLANT)
    return Path("plant.toml")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "npv", "bands"),
    [("bands = []", 2576, []), ('by = "au"\nbands = [3]', 2608, [3]), ("bands = [4]", 2608, [4]), ("", 2608, [4])],
)
def test_a_schedule_is_stored_with_its_stock_and_checks_to_the_same_value(run, plant, keys, npv, bands):
    edit(plant, "bands = []", keys)
    made = run("schedule", plant, "--steps", 20_000, "--out", "own.csv", "--json")
    assert (made["expected_npv"], made["stockpile"]["bands"]) == (pytest.approx(npv), bands)
    assert [one["stock"] for one in made["periods"]] == pytest.approx([200, 100, 0], abs=1e-4)
    for command in (["check", plant, "own.csv"], ["check", plant, "bare.csv"], ["evaluate", plant, "bare.csv"]):
        facts = run(*command, "--json")
        assert (facts["expected_npv"], facts["stockpile"]["ceiling"]) == pytest.approx((npv, 2608))


def test_a_bare_schedules_value_is_said_to_be_reachable_and_how_far_from_its_best(run, plant):
    for command in ("check", "evaluate"):
        said = run(command, plant, "bare.csv").stdout
        assert "can be reached with piles that mix. No stock decisions for this schedule could add more than 32" in said


def test_the_periods_cash_flows_pay_for_rehandling_and_add_up_to_the_npv(run, plant):
    edit(plant, "rehandle = 0\nbands = []", "rehandle = 1\ncapacity = 130")
    made = run("schedule", plant, "--steps", 20_000, "--report", "page.html", "--json")
    assert [one["cash_flow"] for one in made["periods"]] == pytest.approx([2000, 500, 30], abs=1e-4)
    assert [one["limited_by"][-1] for one in made["periods"]] == ["stockpile capacity", *["only stock is fed"] * 2]
    assert "Ore to stock" in Path("page.html").read_text()
    run("evaluate", plant, "bare.csv", "--out", "rows.csv")
    rows = pd.read_csv("rows.csv")
    assert rows.rehandling_cost.tolist() == pytest.approx([0, 100, 30], abs=1e-4)
    assert rows.discounted_value.sum() == pytest.approx(made["expected_npv"])


def test_the_stored_decisions_are_replayed_and_not_found_again(run, plant):
    run("schedule", plant, "--steps", 20_000, "--out", "own.csv")
    stored = dict(np.load("own.csv.proof.npz"))
    np.savez("own.csv.proof.npz", **stored | {"stock_reclaimed": stored["stock_reclaimed"] * [[1], [1], [0]]})
    assert "the schedule says 2,576, but its plans give 2,320" in run("check", plant, "own.csv", status=1).stdout
    assert run("evaluate", plant, "own.csv", "--json")["expected_npv"] == pytest.approx(2320)
    np.savez("own.csv.proof.npz", **stored | {"stock_reclaimed": stored["stock_reclaimed"] * 3})
    assert "is reclaimed from pile 0" in run("check", plant, "own.csv", status=1).stdout
    assert "is reclaimed from pile 0" in run("evaluate", plant, "own.csv", status=2).output
    np.savez("own.csv.proof.npz", **stored | {"stock_place": stored["stock_place"] + 9})
    assert "the proof is damaged" in run("check", plant, "own.csv", status=2).output


@pytest.mark.parametrize(("old", "new"), [("rehandle = 0", "rehandle = 1"), ("price = 4", "price = [4, 4, 9]")])
def test_a_proof_is_not_trusted_once_the_stockpile_or_a_later_price_changes(run, plant, old, new):
    run("schedule", plant, "--steps", 20_000, "--out", "own.csv")
    edit(plant, old, new)
    assert run("check", plant, "own.csv", "--json")["proof_from"] == "certified"


@pytest.mark.parametrize("has_mine", [True, False])
@pytest.mark.parametrize("has_stock", [False, True])
def test_each_period_has_its_own_price(run, plant, has_mine, has_stock):
    edit(plant, "price = 4", "price = [4, 2, 8]")
    edit(plant, "[stockpile]\nrehandle = 0\nbands = []", '[stockpile]\nrehandle = 0\nby = "au"' * has_stock)
    edit(plant, MINE, MINE * has_mine)
    Path("bare.csv").write_text("id,period\na,0\nb,1\nc,2\n")
    assert run("evaluate", plant, "bare.csv", "--discount-rate", 0.25, "--json")["expected_npv"] == pytest.approx(
        200 + 0.8 * 300 + 0.64 * 4000
    )


def test_evaluate_plans_the_stock_at_the_rate_that_it_is_given_even_with_no_mine_table(run, plant):
    edit(plant, "price = 4", "price = [4, 4, 6]")
    edit(plant, "bands = []", "")
    Path("bare.csv").write_text("id,period\na,0\nb,0\nc,0\n")
    assert run("evaluate", plant, "bare.csv", "--discount-rate", 0, "--json")["expected_npv"] == pytest.approx(3800)
    edit(plant, MINE, "")
    Path("bare.csv").write_text("id,period\na,2\nb,0\nc,0\n")
    assert run("evaluate", plant, "bare.csv", "--discount-rate", 0, "--json")["expected_npv"] == pytest.approx(3600)


def test_solve_uses_the_first_price_and_says_so(run, plant):
    edit(plant, "price = 4", "price = [4, 2, 8]")
    facts = run("solve", plant, "--json")
    assert facts["value"] == pytest.approx(2000)
    assert "this is at the first period's" in " ".join(facts["notes"])


def test_each_scenario_has_its_own_metal_and_bands(plant):
    edit(plant, "price = 4", "price = [4, 2, 8]")
    edit(plant, "bands = []", 'by = "au"')
    Path("low.csv").write_text("id,au\nc,1\nb,2\na,4\n")
    mine = read_mine(plant, ["blocks.csv", "low.csv"])
    assert mine.stockpile.by.tolist() == [[1, 3, 10], [4, 2, 1]]
    assert mine.plant(1, 2).value[:, 0].tolist() == [1600, 800, 400]


def test_the_exported_model_has_the_block_by_block_optimum(run, plant):
    assert "its optimum is a bound" in run("export", plant, "model.lp").output
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("model.lp")
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(2608)


def test_a_sol_file_is_refused_before_the_search(run, plant):
    assert "no place for stock" in run("schedule", plant, "--out", "own.sol", status=2).output


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("rehandle = 0\n", "", "stockpile.rehandle: missing"),
        ("rehandle = 0", "rehandle = -1", "stockpile.rehandle: must be 0 or more"),
        ("rehandle = 0", "rehandling = 1", "stockpile.rehandling: unknown key; did you mean 'rehandle'"),
        ("bands = []", "bands = 3", "stockpile.bands: must be a list of the edges"),
        ("bands = []", "bands = [2, 2]", "stockpile.bands: it must be a list of at most 49 edges, each above"),
        ("bands = []", "bands = [nan]", "stockpile.bands: must be a finite number"),
        ("bands = []", "capacity = [1, 2, 3]", "stockpile.capacity: must be a number"),
        ("bands = []", "initial = 5", "is a ..stockpile.opening.. table"),
        ("bands = []", 'by = "ag"', "stockpile.by"),
        ("[stockpile]", "[stockpiles]", r"a table of their own, \[stockpile\]"),
        (
            "price = 4",
            "price = [4, 5]",
            "metals.gold.price: must be one number, or one for each of the 3 periods, not 2",
        ),
        ("price = 4", "price = []", "metals.gold.price: must be one number"),
        ("price = 4", 'price = [4, "5", 6]', "metals.gold.price: must be a number, not '5'"),
        ("[modes", '[metals.silver]\ngrade = "au"\nprice = [1, 2, 3]\n[modes', "no mode has a recovery of this metal"),
    ],
)
def test_a_bad_key_is_named(plant, old, new, cause):
    edit(plant, old, new)
    with pytest.raises(InputError, match=cause):
        read_mine(plant)
