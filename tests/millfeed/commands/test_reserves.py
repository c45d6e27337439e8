"""Reserves, excluded classes, piles and dumped ore, against sums by hand and against the production tables."""

import json

import openpyxl
import pytest

from millfeed import InputError, read_mine
from tests.column_mine import DISCOUNT, LAST_LINE, METAL, MINE
from tests.conftest import GOLD_MINE, edit

CLASSES = "x,y,z,rock,cu,class\n0,0,25,ore,2,Indicated\n0,0,15,ore,3,INFERRED\n0,0,5,ore,4,Measured\n"
CATEGORY = 'mass = 100\ncategory = "class"\n'
QUICK = ("--steps", 500, "--branches", 50, "--json")


@pytest.fixture
def classed(column):
    column.with_name("blocks.csv").write_text(CLASSES)
    edit(column, "mass = 100\n", CATEGORY + 'exclude = ["inferred"]\n')
    return column


@pytest.mark.parametrize("mode", ["recovery.cu = 0.5\ncost = 2\n", 'value_per_tonne = "worth"\n'])
def test_an_excluded_class_is_dug_and_never_fed(run, classed, mode):
    rows = zip(CLASSES.splitlines(), ("worth", 8, 13, 18), strict=True)
    classed.with_name("blocks.csv").write_text("".join(f"{row},{worth}\n" for row, worth in rows))
    edit(classed, "recovery.cu = 0.5\ncost = 2\n", mode)
    if "worth" in mode:
        edit(classed, '[metals.cu]\ngrade = "cu"\nprice = 10\n', "")
    npv = pytest.approx([700, -100, 1700] @ DISCOUNT)
    facts = run("schedule", classed, *QUICK)
    assert (facts["expected_npv"], facts["bound"], facts["life"]["ore_dumped"]) == (npv, npv, 0)
    assert [(one["category"], one["tonnes"]) for one in facts["reserves"]] == [("Measured", 100), ("Indicated", 100)]
    assert run("schedule", classed, "--method", "milp", "--json")["expected_npv"] == npv
    assert run("solve", classed, "--set", "hours=300", "--json")["value"] == pytest.approx(800 + 1800)


def test_a_file_that_feeds_an_excluded_block_fails_the_check(run, classed):
    (fed := classed.with_name("fed.csv")).write_text("period,destination\n2027,mill\n2028,mill\n2029,mill\n")
    assert not run("check", classed, fed, "--json", status=1)["feasible"]


@pytest.mark.parametrize("slip", ["Infered", "Inferred."])
def test_a_class_that_is_spelt_much_like_an_excluded_one_is_a_doubt(classed, slip):
    edit(classed.with_name("blocks.csv"), "Measured", slip)
    with pytest.raises(InputError, match=rf"line 4.*'{slip}' would be fed"):
        read_mine(classed)


def test_reserves_are_diluted_and_after_loss(run, classed):
    edit(classed, MINE, MINE + "ore_loss = 0.1\ndilution = 0.25\nhours = 200\n")
    measured, indicated = run("schedule", classed, *QUICK)["reserves"]
    assert [measured["tonnes"], measured["grade"]["cu"], measured["contained"]["cu"]] == pytest.approx(
        [112.5, 3.2, 360]
    )
    assert indicated["contained"]["cu"] == pytest.approx(180)


def test_solve_and_pits_have_the_mining_factors(run, column):
    edit(column, MINE, MINE + "ore_loss = 0.2\ndilution = 0.25\n")
    edit(column, METAL, METAL + "payable = 0.5\n")
    assert run("solve", column, "--json")["value"] == pytest.approx(200)
    assert run("pits", column, "--factors", 1, "--json")["pits"][-1]["value"] == pytest.approx(300)


def test_loss_needs_a_mode_with_a_recovery(column):
    edit(column, "recovery.cu = 0.5\ncost = 2\n", 'value_per_tonne = "cu"\n')
    edit(column, '[metals.cu]\ngrade = "cu"\nprice = 10\n', "")
    edit(column, MINE, MINE + "ore_loss = 0.1\n")
    with pytest.raises(InputError, match=r"mine.ore_loss: it needs a recovery"):
        read_mine(column)


def test_payable_ore_that_is_dumped_is_shown(run, column):
    edit(column, MINE, MINE + "hours = [100, 60, 100]\n")
    assert [one["ore_dumped"] for one in run("schedule", column, *QUICK)["periods"]] == pytest.approx([0, 40, 0])
    assert "Payable ore that is dumped: 40" in run("schedule", column, "--steps", 500).stdout


@pytest.mark.slow
def test_reserves_agree_with_the_production_tables_with_scenarios_and_stock(run, tmp_path):
    settings = ("stockpile.rehandle=0.5", "mine.dilution=0.1", "mine.ore_loss=0.05", "mine.hours=[900,900,900,900]")
    flags = [word for own in settings for word in ("--set", own)]
    facts = run("schedule", GOLD_MINE / "plant.toml", *flags, "--steps", 0, "--out", tmp_path / "s.xlsx", "--json")
    life = facts["life"]
    assert life["reclaimed"] > 0
    for rows in (facts["reserves"], facts["reserves_by_pushback_and_rock"]):
        assert sum(one["tonnes"] for one in rows) == pytest.approx(life["ore"], abs=1e-3)
        contained = sum(one["contained"]["gold"] for one in rows)
        assert contained == pytest.approx(life["head_grade"]["gold"] * life["ore"])
    for one in facts["periods"]:
        piles = [pile["lot"]["tonnes"] for pile in facts["piles"] if pile["period"] == one["period"]]
        assert sum(piles) == pytest.approx(one["stock"], abs=1e-3)
    assert {"Reserves", "Reserves by rock", "Piles"} <= set(openpyxl.load_workbook(tmp_path / "s.xlsx").sheetnames)


def test_a_pile_can_be_copied_into_the_next_plant_file_as_opening_stock(run, column):
    column.with_name("blocks.csv").write_text(CLASSES)
    edit(column, "capacity = 100\n", "capacity = [300, 0, 0]\ndilution = 0.25\nhours = 125\n")
    edit(column, LAST_LINE, LAST_LINE + "[stockpile]\nrehandle = 0.5\nbands = []\n")
    whole = run("schedule", column, *QUICK)
    (lot,) = (one["lot"] for one in whole["piles"] if one["period"] == 2027)
    assert lot == {"tonnes": pytest.approx(250), "rock": "ore", "cu": pytest.approx(2)}
    keys = "".join(f"{key} = {json.dumps(own)}\n" for key, own in lot.items())
    column.write_text(f"{column.read_text()}[[stockpile.opening]]\n{keys}")
    later = run("schedule", column, "--set", "mine.capacity=0", *QUICK)
    cash = [[one["cash_flow"] for one in facts["periods"]] for facts in (whole, later)]
    assert cash[1][:2] == pytest.approx(cash[0][1:])
