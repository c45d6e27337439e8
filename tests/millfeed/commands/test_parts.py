"""`mine.periods_in_year`, from the plant file to every output, on a mine that is solved by hand."""

import csv

import openpyxl
import pytest

from millfeed import InputError, read_mine
from tests.conftest import edit

# Four blocks side by side, of which the plant takes two a year. At 2027's price they earn 800, 600, 400 and 200.
BLOCKS = "x,y,z,rock,grade\n5,5,5,ore,9\n15,5,5,ore,7\n25,5,5,ore,5\n35,5,5,ore,3\n"
PLANT = """format = 1

[blocks]
file = "blocks.csv"
mass = 100

[metals.gold]
grade = "grade"
price = { 2027 = 1, 2028 = 1.5 }

[plants]
mill.hours = 200
pad.hours = inf

[modes.mill]
plant = "mill"
rate = 1
recovery.gold = 1
cost = 0

[modes.pad]
plant = "pad"
rate = 1
recovery.gold = 0
cost = 1

[mine]
periods = 2
first_period = 2027
periods_in_year = { 2027 = 2, 2028 = 1 }
discount_rate = 3
capital = 1000
cost = 1
slope = 45
cell = [10, 10, 10]
"""
CASH = [800 - 1000, 600, 650 + 350]
NPV = CASH[0] + CASH[1] / 2 + CASH[2] / 4
BUDGETS = ("--steps", 500, "--branches", 50)


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "blocks.csv").write_text(BLOCKS)
    (tmp_path / "plant.toml").write_text('confirmed = ["discount-rate"]\n' + PLANT)
    return tmp_path / "plant.toml"


def given(mine, *periods):
    rows = "".join(f"{x},5,5,{period}\n" for x, period in zip((5, 15, 25, 35), periods, strict=True))
    mine.with_name("own.csv").write_text("x,y,z,period\n" + rows)
    return "own.csv"


@pytest.mark.slow
def test_every_output_names_the_parts_and_has_the_cash_that_is_known_by_hand(run, mine):
    facts = run("schedule", mine, *BUDGETS, "--out", "s.csv", "--report", "s.html", "--surfaces", "ground", "--json")
    assert (facts["status"], facts["expected_npv"]) == ("optimal", pytest.approx(NPV))
    assert [one["period"] for one in facts["periods"]] == ["2027H1", "2027H2", 2028]
    assert [one["cash_flow"] for one in facts["periods"]] == pytest.approx(CASH)
    assert [one["revenue"]["gold"] for one in facts["periods"]] == pytest.approx([900, 700, 1200])
    assert [one["plants"]["mill"]["hours_available"] for one in facts["periods"]] == [100, 100, 200]
    (year,) = facts["years"]
    assert (year["year"], year["cash_flow"], year["plants"]["mill"]["hours"]) == pytest.approx((2027, 400, 200))
    growth = (1 + facts["irr"]) ** 0.5
    assert CASH[0] + CASH[1] / growth + CASH[2] / growth**2 == pytest.approx(0, abs=1e-6)
    assert facts["payback_period"] == "2027H2"
    with mine.with_name("s.csv").open(encoding="utf-8-sig") as table:
        assert [row["period"] for row in csv.DictReader(table)] == ["2027H1", "2027H2", "2028", "2028"]
    assert mine.with_name("ground").joinpath("period-2027H2.dxf").exists()
    assert "All 2027" in mine.with_name("s.html").read_text(encoding="utf-8")
    checked = run("check", mine, "s.csv", "--surfaces", "ground", "--json")
    assert (checked["status"], checked["proof_from"]) == ("optimal", "file")
    assert run("schedule", mine, "--method", "milp", "--json")["expected_npv"] == pytest.approx(NPV)


@pytest.mark.slow
def test_a_workbook_keeps_the_years_apart_from_the_periods_so_that_its_columns_add_up(run, mine):
    assert "All 2027" in run("schedule", mine, *BUDGETS, "--out", "s.xlsx").stdout
    book = openpyxl.load_workbook("s.xlsx")
    firsts = {name: [row[0] for row in book[name].values][1:] for name in ("Periods", "Years")}
    assert firsts == {"Periods": ["2027H1", "2027H2", 2028], "Years": [2027]}
    assert run("check", mine, "s.xlsx", "--json")["value"] == pytest.approx(NPV)
    run("schedule", mine, *BUDGETS, "--out", "s.xlsx")


@pytest.mark.parametrize(
    "names", [("2027H1", "2027H2", 2028), ("2027-h1", "H2 2027", "2028.0"), ("2027 H01", "h2-2027", 2028)]
)
def test_a_parts_name_may_be_spelt_as_planners_do(run, mine, names):
    facts = run("evaluate", mine, "--schedule", given(mine, *names, 2028), "--json")
    assert facts["expected_npv"] == pytest.approx(NPV)
    assert [(one["year"], one["value"]) for one in facts["years"]] == [(2027, pytest.approx(1600))]


def test_the_block_table_may_hold_the_parts(run, mine):
    names = ("period", "2027H1", "2027H2", "2028", "")
    mine.with_name("blocks.csv").write_text("".join(map("{},{}\n".format, BLOCKS.split(), names)))
    assert run("evaluate", mine, "--json")["expected_npv"] == pytest.approx(NPV - 350 / 4)


@pytest.mark.parametrize(("name", "expected"), [(2027, "'2027H1', '2027H2'"), ("2028Q1", "'2028'"), (2031, "'2027H1'")])
def test_a_name_that_is_no_period_is_refused_with_its_place(run, mine, name, expected):
    error = run("check", mine, given(mine, "2027H1", name, -1, 0), status=2).stderr
    assert "line 3" in error
    assert f"expected one of {expected}" in error


@pytest.mark.slow
@pytest.mark.parametrize(("through", "npv"), [("2027h1", -800 + 800 / 2 + 1600 / 4), (2027, -800 + 400 / 2 + 2200 / 4)])
def test_a_part_or_a_whole_year_can_be_kept(run, mine, through, npv):
    kept = given(mine, -1, -1, "2027H2", "2027H1")
    facts = run("schedule", mine, "--keep", kept, "--through", through, *BUDGETS, "--out", "s.csv", "--json")
    assert facts["expected_npv"] == pytest.approx(npv)
    assert run("check", mine, "s.csv", "--json")["proof_from"] == "file"


def test_a_plant_with_no_limit_on_its_hours_has_none_in_a_month(run, mine):
    edit(mine, "recovery.gold = 0", "recovery.gold = 1")
    edit(mine, "{ 2027 = 2, 2028 = 1 }", "12")
    facts = run("evaluate", mine, "--schedule", given(mine, *["2027M01"] * 4), "--json")
    assert sum(facts["periods"][0]["hours"].values()) == pytest.approx(400)


def test_the_mine_in_python_is_by_year(mine):
    read = read_mine(mine)
    assert (read.periods, read.periods_in_year.tolist()) == (2, [2, 1])


def test_other_parts_are_refused_by_their_key(mine):
    with pytest.raises(InputError, match=r"mine\.periods_in_year\.2027: must be 1, 2, 4 or 12, not 3"):
        read_mine(mine, set={"mine.periods_in_year": {2027: 3}})
