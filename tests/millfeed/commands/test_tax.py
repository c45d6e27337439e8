"""Tax, against sums that are worked on paper. Each of the column's years earns 700 before capital."""

from dataclasses import replace

import numpy as np
import pytest

from millfeed import Tax, check, read_mine, schedule
from tests.column_mine import DISCOUNT, LAST_LINE, MINE
from tests.conftest import edit


@pytest.mark.parametrize(
    ("keys", "years", "depreciation", "taxable"),
    [
        ("capital = 900", 3, [300, 300, 300], [400, 400, 400]),
        ("capital = 900", 1, [900, 0, 0], [0, 500, 700]),  # a loss of 200 is carried for a year
        ("capital = 1600", 1, [1600, 0, 0], [0, 0, 500]),  # and one of 900 for two
        ("capital = 1000", 10, [100, 100, 800], [600, 600, 0]),  # the last year's loss of 100 is never repaid
        ("capital = { 2028 = 600 }", 3, [0, 200, 400], [700, 500, 300]),
        ("capital = 500\nfixed_cost = [0, 0, 900]", 5, [100, 400, 0], [600, 300, 0]),  # it closes
    ],
)
def test_tax_is_what_is_worked_on_paper(run, column, keys, years, depreciation, taxable):
    edit(column, MINE, f"{MINE}{keys}\n")
    out = column.with_name("s.csv")
    untaxed = run("schedule", column, "--steps", 500, "--branches", 50, "--out", out, "--json")
    edit(column, LAST_LINE, f"{LAST_LINE}[tax]\nrate = 0.3\ndepreciation_years = {years}\n")
    facts, tax = run("check", column, out, "--json"), 0.3 * np.array(taxable)
    for key, figures in (("depreciation", depreciation), ("taxable_profit", taxable), ("tax", tax)):
        assert [one[key] for one in facts["periods"]] == pytest.approx(figures)
    assert (facts["expected_npv"], facts["bound"]) == pytest.approx((untaxed["expected_npv"], untaxed["bound"]))
    after = pytest.approx(untaxed["expected_npv"] - tax @ DISCOUNT)
    assert facts["after_tax"]["expected_npv"] == after
    assert run("evaluate", column, "--schedule", out, "--json")["after_tax"]["expected_npv"] == after


def test_every_output_says_which_npv_the_gap_is_of(run, column):
    edit(column, LAST_LINE, f"{LAST_LINE}capital = 1400\n[tax]\nrate = 0.5\n")  # -700, 700 and 350 after tax
    page = column.with_name("page.html")
    text = run("schedule", column, "--steps", 500, "--report", page).stdout
    for words in ("Expected NPV before tax", "Payback after tax: in period 2028", "return after tax: 36.6%"):
        assert words in text
    assert "the gap are of the NPV before tax" in text
    assert "Proven gap before tax" in page.read_text()


def test_each_scenario_pays_its_own_tax(column):
    mine = read_mine(column)
    rich = mine.scenarios[0]
    poor = rich.with_value(rich.value * 0)
    mine = replace(mine, scenarios=[rich, poor], tax=Tax(0.5))
    found = check(mine, schedule(mine, None, steps=500))
    assert found.after_tax == pytest.approx((350 - 100) / 2 * DISCOUNT.sum())


def test_a_divided_year_is_taxed_once_on_its_whole_profit(run, column):
    edit(column, "capacity = 100\n", "capacity = 200\nhours = 200\nperiods_in_year = [2, 1, 1]\ncapital = 1000\n")
    edit(column, LAST_LINE, f"{LAST_LINE}[tax]\nrate = 0.5\n")
    facts = run("schedule", column, "--steps", 500, "--json")
    assert [one["tax"] for one in facts["periods"]] == pytest.approx([0, 200, 350, 0])
