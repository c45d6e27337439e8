"""`check` values the destinations that a file gives.

The pit of inputs/clean is nine blocks of 1,000 t at 2 a tonne. Block 4 earns 110,000 in the mill, block 11 earns
50,000, and any other loses 10,000 there. The mill takes 10 hours for a block.
"""

from pathlib import Path

import pandas as pd
import pytest

from tests.conftest import GOLD_MINE, edit

PIT = [4, 10, 11, 12, 16, 17, 18, 19, 20]
STOCK = "--set", "stockpile.rehandle=1", "--set", "hours=10"
SLOW_MODE = "--set", "modes.leach={rate=10,cost=1,recovery={gold=0.5}}"


@pytest.fixture(autouse=True)
def clean(inputs):
    inputs("clean")


@pytest.fixture
def check(run):
    def checked(destinations, *flags, status=0, others="waste"):
        rows = [f"{block},0,{destinations.get(block, others)}" for block in PIT]
        Path("given.csv").write_text("\n".join(["id,period,destination", *rows]))
        return run("check", "plant.toml", "given.csv", *flags, "--json", status=status)

    return checked


def values(facts):
    return pytest.approx([facts["value"], facts["value_with_best_destinations"]])


def test_ore_that_is_dumped_earns_nothing_and_the_best_is_said_beside_it(run):
    assert "Value: -18,000; the best destinations would earn 142,000" in run("check", "plant.toml", "dumped.csv").stdout
    facts = run("check", "plant.toml", "dumped.csv", "--json", "--report", "page.html")
    assert (facts["status"], facts["life"]["ore"], facts["expected_npv"]) == ("feasible", 0, -18_000)
    assert "would earn 142,000" in Path("page.html").read_text()
    assert run("check", "plant.toml", "dumped.csv", "--best-destinations", "--json")["status"] == "optimal"


@pytest.mark.parametrize(
    ("destinations", "others", "value"),
    [
        ({4: "MILL ", 11: "Ore"}, "Waste Dump", 142_000),
        ({4: "mill", 11: "mill", 16: "mill"}, "waste", 132_000),
        ({4: "waste"}, "", 32_000),
        ({4: "mill"}, "waste", 92_000),
    ],
)
def test_each_destination_holds_and_an_empty_one_is_the_best(check, destinations, others, value):
    assert values(check(destinations, others=others)) == [value, 142_000]


def test_a_word_for_the_whole_plant_leaves_the_mode_to_choose(check):
    assert values(check({4: "ore", 16: "ore"}, *SLOW_MODE)) == [110_000 - 1000 - 18_000, 142_000]
    assert values(check({4: "leach"}, *SLOW_MODE)) == [59_000 - 18_000, 142_000]


@pytest.mark.parametrize("name", ["mill", "ore"])
def test_destinations_that_the_plant_cannot_take_are_not_feasible(check, name):
    facts = check({4: name, 11: name}, "--set", "hours=15", *SLOW_MODE, status=1)
    assert facts["status"] == "infeasible" and "Destinations in period 0: Eq. 6" in facts["problems"][0]
    assert facts["value_with_best_destinations"] == pytest.approx(110_000 + 25_000 - 18_000)


@pytest.mark.parametrize(
    ("name", "cause"), [("mil", "did you mean 'mill'"), ("stockpile", "[stockpile]"), ("1", "expected")]
)
def test_an_unknown_destination_is_named(check, run, name, cause):
    check({11: name}, status=2)
    said = run("check", "plant.toml", "given.csv", status=2).stderr
    assert all(part in said for part in ("line 4", cause, "--best-destinations"))


def test_stocked_ore_is_reclaimed_when_there_are_hours_and_dumped_ore_is_not(check):
    best = 110_000 + 49_000 / 1.1 - 18_000
    assert values(check({4: "mill", 11: "stockpile"}, *STOCK)) == [best, best]
    assert values(check({4: "Stock pile", 11: "mill"}, *STOCK)) == [50_000 + 109_000 / 1.1 - 18_000, best]
    assert values(check({4: "mill"}, *STOCK)) == [92_000, best]


@pytest.mark.parametrize(
    ("column", "parts"), [("fraction", (0.25, 0.75)), ("percent", (25, 75)), ("tonnes", (250, 750))]
)
def test_a_block_may_be_split(run, column, parts):
    rows = [f"4,0,mill,{parts[0]}", *(f"{block},0,waste,{parts[1] if block == 4 else sum(parts)}" for block in PIT)]
    Path("given.csv").write_text("\n".join([f"id,period,destination,{column}", *rows]))
    assert run("check", "plant.toml", "given.csv", "--json")["value"] == pytest.approx(27_500 - 18_000)


def test_a_minelib_solution_has_its_own_destinations(run):
    Path("given.sol").write_text("4 1 0 0.5\n4 0 0 0.5\n" + "".join(f"{block} 0 0 1\n" for block in PIT[1:]))
    assert values(run("check", "plant.toml", "given.sol", "--json")) == [55_000 - 18_000, 142_000]
    edit(Path("given.sol"), "4 1 0", "4 2 0")
    assert "line 1: destination 2" in run("check", "plant.toml", "given.sol", status=2).stderr


def with_cells(path, block, **cells):
    table = pd.read_csv(path)
    table.loc[table.id == block, list(cells)] = list(cells.values())
    table.to_csv(path, index=False)


@pytest.mark.parametrize(
    "cells", [{"destination": "waste"}, {"destination": "waste", "share_mill": 0, "share_waste": 1}]
)
def test_our_own_schedule_keeps_a_split_block_and_an_edit_counts(run, cells):
    flags = "--set", "hours=16", "--set", "mine.periods=1"
    run("schedule", "plant.toml", *flags, "--steps", 50, "--branches", 20, "--out", "s.csv")
    facts = run("check", "plant.toml", "s.csv", *flags, "--gap", 0, "--json")
    assert (facts["status"], facts["value"]) == ("optimal", pytest.approx(122_000))
    with_cells("s.csv", 4, **cells)
    assert values(run("check", "plant.toml", "s.csv", *flags, "--json")) == [30_000 - 18_000, 122_000]


def test_with_several_scenarios_our_own_destinations_only_summarise(run):
    plant, dearer = GOLD_MINE / "plant.toml", ("--set", "metals.gold.price=30")
    made = run("schedule", plant, "--steps", 0, "--out", "s.csv", "--json")
    facts = run("check", plant, "s.csv", "--json")
    assert (facts["value"], facts["notes"]) == (pytest.approx(made["expected_npv"]), made["notes"])
    facts = run("check", plant, "s.csv", *dearer, "--json")
    assert facts["value"] == facts["value_with_best_destinations"] != made["expected_npv"]
    table = pd.read_csv("s.csv")
    table.assign(destination=table.destination.where(table.period < 0, "waste")).to_csv("s.csv", index=False)
    assert run("check", plant, "s.csv", "--json")["value"] < 0


def test_a_plan_may_have_only_destinations(run):
    edit(Path("plant.toml"), Path("plant.toml").read_text().partition("cost = 10\n")[2], "")
    Path("plan.csv").write_text("id,destination\n4,mill\n5,mill\n11,waste\n12,\n")
    assert values(run("check", "plant.toml", "plan.csv", "--json")) == [100_000, 160_000]


@pytest.mark.parametrize("cells", [{"destination": "waste"}, {"fraction_mill": 0}, {"tonnes_mill": 0}])
def test_in_our_own_plan_the_column_that_was_edited_counts(run, cells):
    run("solve", "plant.toml", "--out", "plan.csv")
    with_cells("plan.csv", 11, **cells)
    facts = run("check", "plant.toml", "plan.csv", "--json")
    assert values(facts) == [110_000, 160_000] and "line 12" in facts["notes"][0]
    pd.read_csv("plan.csv").drop(columns="value").to_csv("plan.csv", index=False)
    assert "1 doubt" in run("check", "plant.toml", "plan.csv", status=2).stderr


def test_evaluate_fails_a_schedule_that_is_not_feasible_and_says_so_first(run):
    evaluate = "evaluate", "plant.toml", "--schedule", "tunnel.csv"
    assert run(*evaluate, status=1).stdout.startswith("The schedule is not feasible")
    facts = run(*evaluate, "--json", status=1)
    assert facts["status"] == "infeasible" and facts["problems"][0].startswith("Slope")
