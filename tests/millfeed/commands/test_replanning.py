"""A re-plan keeps its past, and can count its NPV from now."""

import numpy as np
import pytest

from tests.column_mine import DISCOUNT, LAST_LINE, MINE
from tests.conftest import GOLD_MINE, edit

QUICK = ("--steps", 500, "--branches", 50, "--json")


def cash(facts):
    return [one["cash_flow"] for one in facts["periods"]]


def planned(run, plant):
    run("schedule", plant, "--out", old := plant.with_name("old.csv"), *QUICK)
    return "--keep", old, "--through", 2027


def test_ore_that_was_fed_is_not_stocked_after_all_for_a_later_price(run, column):
    edit(column, LAST_LINE, LAST_LINE + "hours = 300\n[stockpile]\nrehandle = 0.5\n")
    keep, new = planned(run, column), column.with_name("new.csv")
    edit(column, "price = 10\n", "price = [10, 30, 10]\n")
    facts = run("schedule", column, *keep, "--out", new, *QUICK)
    assert cash(facts) == pytest.approx([700, 2700, 700])
    assert facts["bound"] == pytest.approx(facts["expected_npv"])
    checked = run("check", column, new, "--json")
    assert (checked["proof_from"], checked["bound"]) == ("file", pytest.approx(facts["bound"]))
    assert cash(run("schedule", column, *keep, "--method", "milp", "--json")) == pytest.approx(cash(facts))
    assert run("evaluate", column, "--schedule", new, "--json")["expected_npv"] == pytest.approx(facts["expected_npv"])
    column.with_name("old.csv.proof.npz").unlink()
    assert cash(run("schedule", column, *keep, *QUICK)) == pytest.approx([-100, 5450, 700])


def test_what_was_stocked_is_there_for_the_new_plan(run, column):
    edit(column, "capacity = 100\n", "capacity = [200, 0, 100]\n")
    edit(column, LAST_LINE, LAST_LINE + "[stockpile]\nrehandle = 0.5\n")
    keep = planned(run, column)
    edit(column, "price = 10\n", "price = [10, 1, 10]\n")
    facts = run("schedule", column, *keep, "--set", "mine.hours=[100,100,200]", *QUICK)
    assert cash(facts) == pytest.approx([600, 0, 1450])
    assert facts["bound"] == pytest.approx(facts["expected_npv"])


def test_ore_that_was_dumped_is_not_fed_after_all(run, column):
    edit(column, MINE, MINE + "hours = [50, 100, 100]\n")
    assert cash(run("schedule", column, *planned(run, column), "--set", "mine.hours=100", *QUICK))[0] == pytest.approx(
        300
    )


def test_feed_that_the_plant_could_not_have_taken_is_decided_afresh_with_a_note(run, column):
    facts = run("schedule", column, *planned(run, column), "--set", "mine.hours=50", *QUICK)
    assert cash(facts) == pytest.approx([300, 300, 300])
    assert "decided afresh" in " ".join(facts["notes"])


@pytest.mark.parametrize("has_its_decisions", [True, False])
def test_the_value_from_now_has_no_capital_that_is_spent(run, column, has_its_decisions):
    edit(column, MINE, MINE + "capital = { 2027 = 1000, 2029 = 121 }\nfixed_cost = 10\n")
    edit(column, LAST_LINE, LAST_LINE + "[tax]\nrate = 0.5\n")
    keep, new = planned(run, column), column.with_name("new.csv")
    if not has_its_decisions:
        column.with_name("old.csv.proof.npz").unlink()
    facts = run("schedule", column, *keep, "--value-from", 2028, "--out", new, *QUICK)
    npv = pytest.approx([690, 569] @ DISCOUNT[:2])
    assert (facts["value_from"], facts["expected_npv"], facts["bound"]) == (2028, npv, npv)
    assert facts["after_tax"]["expected_npv"] == pytest.approx([690 - 190, 569 / 2] @ DISCOUNT[:2])  # a loss of 310
    assert facts["periods"][0]["limited_by"] == ["kept as it was"]
    assert "Payback" not in run("schedule", column, *keep, "--value-from", 2028, "--steps", 0).stdout
    assert run("check", column, new, "--json")["expected_npv"] == pytest.approx([-310, 690, 569] @ DISCOUNT)


def test_the_value_counts_from_no_later_than_the_first_free_period(run, column):
    assert "or the next, 2028" in run("schedule", column, *planned(run, column), "--value-from", 2029, status=2).output
    assert "needs --keep" in run("schedule", column, "--value-from", 2028, status=2).output


def test_an_option_that_is_paid_for_stays_taken_and_one_that_is_missed_is_gone(run, column):
    option = '[options.it]\nstart = [2028, 2029]\ncapital = { -1 = 100 }\nset = { "mine.hours" = 100 }\n'
    edit(column, LAST_LINE, f"{LAST_LINE}hours = 50\n{option}")
    dear = ("--set", "options.it.capital={-1=5000}")
    assert run("schedule", column, *planned(run, column), *dear, *QUICK)["options"] == {"it": 2028}
    run("schedule", column, *dear, "--out", never := column.with_name("never.csv"), *QUICK)
    new = column.with_name("new.csv")
    assert run("schedule", column, "--keep", never, "--through", 2027, "--out", new, *QUICK)["options"] == {"it": 2029}
    assert run("check", column, new, "--json")["proof_from"] == "file"


@pytest.mark.slow
def test_each_scenarios_past_is_kept_through_two_replans(run, tmp_path):
    plant = (GOLD_MINE / "plant.toml", "--set", "stockpile.rehandle=0.5", "--set", "mine.hours=900")
    files, found = [tmp_path / f"{number}.csv" for number in range(3)], []
    for number, prices in enumerate(("1190", "[1190,1190,2500,900]", "[1190,1190,2500,3000]")):
        flags = (*plant, "--set", f"metals.gold.price={prices}", "--json")
        keep = ("--keep", files[number - 1], "--through", number) if number else ()
        found.append(run("schedule", *flags, *keep, "--steps", 2000, "--out", files[number]))
        checked = run("check", *flags, files[number])
        assert (checked["proof_from"], checked["expected_npv"]) == ("file", pytest.approx(found[-1]["expected_npv"]))
    assert found[0]["periods"][1]["stock"] > 0
    for key in ("cash_flow", "stock", "reclaimed"):
        figures = np.array([[one[key] for one in facts["periods"]] for facts in found])
        assert figures[1, :2] == pytest.approx(figures[0, :2])
        assert figures[2, :3] == pytest.approx(figures[1, :3])
