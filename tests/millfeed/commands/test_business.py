"""Royalty, capital and figures by period, from the plant file to the accounts, on a mine that is solved by hand."""

from pathlib import Path

import numpy as np
import pytest

from millfeed import InputError, read_mine
from millfeed.pages.schedule.returns import internal_rate, payback
from tests.column_mine import COSTS, DISCOUNT, LAST_LINE, METAL, MINE, MODE
from tests.conftest import GOLD_MINE, edit
from toolkit.pages.document import figure


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "cash"),
    [
        (METAL, METAL, [700, 700, 700]),
        (METAL, "price = { 2027 = 10, 2029 = 11, 2040 = 1 }\n", [700, 700, 800]),
        (METAL, METAL + "royalty = 0.1\nselling_cost = 1\n", [500, 500, 500]),
        (METAL, "price = [10, 11, 12]\nroyalty = 0.1\n", [600, 690, 780]),
        (METAL, METAL + "max = 50\n", [300, 300, 300]),
        (METAL, METAL + "max = { 2027 = inf, 2028 = 50 }\n", [700, 300, 300]),
        (MODE, MODE + "cost_index = 2\n", [500, 500, 500]),
        (MODE, MODE + "cost_index = [1.5, 0, 2]\n", [600, 900, 500]),
        (MINE, MINE + "cost_index = { 2027 = 1, 2028 = 3 }\n", [700, 500, 500]),
        (MINE, MINE + "cost_index = 2\nwaste_cost = 1\n", [600, 600, 600]),
        (MINE, MINE + "capital = 1000\n", [-300, 700, 700]),
        (MINE, MINE + "capital = { 2028 = 1000 }\n", [700, -300, 700]),
        (MINE, MINE + "hours = { 2027 = 100, 2029 = 50 }\n", [700, 700, 300]),
        ("capacity = 100\n", "capacity = { 2027 = 100, 2028 = 0 }\n", [700, 0, 0]),
        (MINE, MINE + "ore_loss = 0.1\n", [620, 620, 620]),
        (MINE, MINE + "dilution = 0.25\nhours = [200, 100, 200]\n", [650, 500, 650]),
        (MINE, MINE + "ore_loss = { ore = 0.2 }\ndilution = { Ore = 0.25 }\n", [500, 500, 500]),
        (METAL, METAL + "payable = 0.9\nroyalty = 0.1\nselling_cost = 1\n", [420, 420, 420]),
        (METAL, "price = [10, 20, 10]\npayable = { mill = 0.5 }\n", [200, 700, 200]),
        (METAL, METAL + "recovery_factor = 3\n", [1700, 1700, 1700]),
        (MINE, MINE + "rate_index = [0.5, 1, 0.75]\n", [300, 700, 500]),
        (MINE, MINE + "rate_index = { 2027 = 2, 2029 = 1 }\nhours = 50\n", [700, 700, 300]),
        (MODE, MODE + 'plant = "p"\n[plants.p]\nhours = 50\nrate_index = [2, 1, 1.5]\n', [700, 300, 500]),
        (LAST_LINE, LAST_LINE + "[limits.feed]\ntotal = 1\nmax = [100, 75, 50]\n", [700, 500, 300]),
        (LAST_LINE, LAST_LINE + "[reagents.acid]\nuse = 2\nmax = { 2027 = inf, 2029 = 100 }\n", [700, 700, 300]),
    ],
)
def test_every_command_gives_the_cash_that_is_known_by_hand(run, column, old, new, cash):
    edit(column, old, new)
    if "[plants" in new:
        edit(column, "hours = 100\n", "")
    out, npv = column.with_name("schedule.csv"), pytest.approx(cash @ DISCOUNT)
    facts = run("schedule", column, "--steps", 500, "--branches", 50, "--out", out, "--json")
    assert [one["cash_flow"] for one in facts["periods"]] == pytest.approx(cash)
    assert [one["cumulative_cash_flow"] for one in facts["periods"]] == pytest.approx(np.cumsum(cash))
    assert (facts["expected_npv"], facts["bound"]) == (npv, npv)
    for one in facts["periods"]:
        costs = one["capital"] + sum(one[key] for key in COSTS)
        assert one["revenue"]["cu"] - costs == pytest.approx(one["cash_flow"])
    assert run("check", column, out, "--json")["expected_npv"] == npv
    assert run("evaluate", column, "--schedule", out, "--json")["expected_npv"] == npv
    assert run("schedule", column, "--method", "milp", "--json")["expected_npv"] == npv


@pytest.mark.parametrize("method", ["certified", "milp"])
def test_a_faster_mode_is_set_up_no_sooner(run, column, method):
    edit(column, MODE, MODE + "setup_hours = 60\n")
    edit(column, MINE, MINE + "rate_index = [2.5, 2, 1.5]\n")
    periods = run("schedule", column, "--method", method, "--json", *["--steps", 500] * (method != "milp"))["periods"]
    assert [one["cash_flow"] for one in periods] == pytest.approx([700, 540, 380])
    assert [one["hours"]["mill"] for one in periods] == pytest.approx([40, 40, 40])


def test_the_summary_gives_the_returns_and_says_that_they_are_before_tax(run, column):
    edit(column, MINE, MINE + 'capital = 1225\ndiscounting = "middle"\n')  # -525 + 700 / 2 + 700 / 4 is 0
    facts = run("schedule", column, "--steps", 500, "--json")
    assert facts["expected_npv"] == pytest.approx([-525, 700, 700] @ DISCOUNT / 1.1)
    assert (facts["payback_period"], facts["irr"]) == (2028, pytest.approx(1.0))
    text = run("schedule", column, "--steps", 500).output
    for words in (
        "Payback: in period 2028",
        "Internal rate of return: 100%",
        "of the bound before capital",
        "before tax",
        "middle",
    ):
        assert words in text


def test_capital_after_the_life_is_in_the_tables(run, column):
    edit(column, "capacity = 100\n", "capacity = [100, 0, 0]\ncapital = { 2029 = 4321 }\n")
    assert "4,321" in run("schedule", column, "--steps", 500).output


def test_one_solve_says_that_it_has_the_first_periods_figures(run, column):
    edit(column, MODE, MODE + "cost_index = [1.5, 1, 1]\n")
    facts = run("solve", column, "--json")
    assert facts["value"] == pytest.approx(700)
    assert "the cost of mode 'mill'" in " ".join(facts["notes"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (MINE, MINE + "capital = 5\n"),
        (MINE, MINE + "cost_index = [1, 1, 2]\n"),
        (MINE, MINE + 'discounting = "end"\n'),
        (MODE, MODE + "cost_index = [1, 1, 2]\n"),
        (MINE, MINE + "rate_index = [1, 1, 0.5]\n"),
        (MINE, MINE + "ore_loss = 0.1\n"),
        (MINE, MINE + "dilution = 0.1\n"),
        (METAL, METAL + "payable = 0.9\n"),
        ("max = 500", "max = [500, 500, 50]"),
    ],
)
def test_a_stored_proof_is_not_taken_for_a_mine_with_other_money(run, column, old, new):
    edit(column, METAL, METAL + "max = 500\n")
    out = column.with_name("schedule.csv")
    before = run("schedule", column, "--steps", 500, "--branches", 50, "--out", out, "--json")
    assert run("check", column, out, "--json")["proof_from"] == "file"
    edit(column, old, new)
    after = run("check", column, out, "--best-destinations", "--json")
    assert after["proof_from"] != "file"
    assert after["expected_npv"] < before["expected_npv"]


@pytest.mark.slow
def test_the_accounts_add_up_with_scenarios_stock_and_every_key(run, tmp_path):
    plant = tmp_path / "plant.toml"
    plant.write_text((GOLD_MINE / "plant.toml").read_text() + "\n[stockpile]\nrehandle = 0.5\n")
    edit(plant, '"blocks.csv"', repr(str(GOLD_MINE / "blocks.csv")))
    edit(plant, "price = 1190", "price = { 0 = 1190, 2 = 1400 }\nroyalty = 0.04\nmax = [9000, 12000, inf, 12000]")
    edit(plant, "cost = 21.4", "cost = 21.4\ncost_index = [1, 1.1, 1.2, 1.3]")
    edit(plant, "cost = 20.5", 'cost = 10\ncost_index = [1, 1, 1.2, 1.2]\ncapital = 4e6\ndiscounting = "end"')
    facts = run("schedule", plant, "--steps", 20_000, "--json")
    assert facts["life"]["reclaimed"] > 0
    assert facts["periods"][0]["recovered"]["gold"] <= 9000 * (1 + 1e-6)
    revenue = np.array([one["revenue"]["gold"] for one in facts["periods"]])
    assert [one["royalty"] for one in facts["periods"]] == pytest.approx(0.04 * revenue)
    cash = revenue - [one["capital"] + sum(one[key] for key in COSTS) for one in facts["periods"]]
    assert cash @ 1.08 ** -np.arange(1, 5) == pytest.approx(facts["expected_npv"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (METAL, "price = { 2028 = 10 }\n", "metals.cu.price: its first step must be the first period, 2027"),
        (METAL, "price = { 2026 = 9, 2027 = 10 }\n", "metals.cu.price.2026: this is before the first period"),
        (METAL, "price = { 2027 = 9, 02027 = 10 }\n", "named twice"),
        (METAL, "price = { first = 10 }\n", "metals.cu.price.first: a table by period needs the periods' names"),
        (METAL, 'price = { 2027 = "high" }\n', "metals.cu.price.2027"),
        (METAL, METAL + "royalty = 3\n", r"metals.cu.royalty.*0.03 for 3%"),
        (METAL, METAL + "max = [1, 2]\n", "metals.cu.max: .*each of the 3 periods, not 2"),
        (METAL, METAL + "max = -1\n", "metals.cu.max"),
        (MODE, MODE + "cost_index = { 2027 = -1 }\n", "modes.mill.cost_index.2027"),
        (MINE, "cost_index = 2\n", "mine.cost_index: it multiplies"),
        (MINE, MINE + "capital = { 2030 = 5 }\n", "mine.capital: 2030 is after the last period, 2029"),
        (MINE, MINE + "capital = -5\n", "mine.capital"),
        (MINE, MINE + 'discounting = "mid"\n', "mine.discounting"),
        (MINE, MINE + "fixed_cost = -5\n", "mine.fixed_cost"),
        (MINE, MINE + "ore_loss = 5\n", r"mine.ore_loss.*0.05 for 5%"),
        (MINE, MINE + "dilution = { ore = -0.1 }\n", r"mine.dilution.ore.*from 0 to 1"),
        (MINE, MINE + "dilution = { oxide = 0.1 }\n", "mine.dilution.* has no entry for 'ore'"),
        (METAL, METAL + "payable = 96\n", r"metals.cu.payable.*0.96 for 96%"),
        (METAL, METAL + "payable = { mil = 0.9 }\n", "did you mean 'mill'"),
        ("rate = 1\n", "rate = { 2027 = 1, 2028 = 2 }\n", "modes.mill.rate: .*rate_index"),
        ("rate = 1\n", "rate = [1, 2, 2]\n", "modes.mill.rate: .*rate_index"),
        (MINE, MINE + "rate_index = [1, 0, 1]\n", "mine.rate_index"),
        (LAST_LINE, LAST_LINE + "[tax]\nrate = 30\n", r"tax.rate.*0.3 for 30%"),
        (LAST_LINE, LAST_LINE + "[tax]\nrate = 0.3\ndepreciation_years = 0\n", "tax.depreciation_years"),
        (MINE, MINE + "tax = 0.3\n", r"a table of its own, \[tax\]"),
        ("mass = 100\n", 'mass = 100\nexclude = ["inferred"]\n', "blocks.exclude: it needs blocks.category"),
        ("mass = 100\n", 'mass = 100\ncategory = "rock"\nexclude = ["or"]\n', "blocks.exclude: no block .* 'or'"),
        ("first_period = 2027\n", "hours = { 0 = 5, 2028 = 1 }\n", "for years, set mine.first_period"),
        (LAST_LINE, LAST_LINE + '[limits.cu]\naverage = "cu"\nmax = [1, 2, 3]\n', "only a total's may change"),
    ],
)
def test_a_wrong_figure_is_named(column, old, new, message):
    edit(column, old, new)
    with pytest.raises(InputError, match=message):
        read_mine(column)


@pytest.mark.parametrize(
    ("cash", "period", "rate"),
    [
        ([-100, 110], 1, 0.1),
        ([0, -100, 0, 121, 0], 3, 0.1),
        ([-100, 50], None, -0.5),
        ([-100, 230, -132], None, None),  # both 10% and 20% make the NPV 0
        ([-100, 130, -22], 1, 0.1),  # so does -80%
        ([-100, -5], None, None),
        ([100, 5], None, None),
        ([0, 0], None, None),
    ],
)
def test_payback_and_the_internal_rate(cash, period, rate):
    cash = np.array(cash, float)
    assert (payback(cash), internal_rate(cash, np.arange(len(cash)))) == (period, pytest.approx(rate))


def test_with_capital_every_output_leads_with_the_gap_in_money(run, column, monkeypatch):
    monkeypatch.chdir(column.parent)
    edit(column, MINE, MINE + "capital = 1225\n")
    Path("idle.csv").write_text("period\n-1\n-1\n-1\n")
    facts = run("check", column, "idle.csv", "--json", "--report", "page.html")
    money = figure(facts["bound"] + 1225)
    assert facts["gap"] == pytest.approx(1)
    words = f"{money}, or 100% of the bound before capital"
    assert run("check", column, "idle.csv").stdout.count(words) == 2  # the warning, and the bound's line
    assert f"proven gap {words}" in Path("page.html").read_text()
    assert "Share of the bound before capital" in run("compare", column, "--vary", "mine.cost=1,2", "--steps", 0).stdout
