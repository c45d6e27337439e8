"""A schedule's summary, its file and its workbook."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from instances.files.model.mine import read_mine_model
from instances.mines.stockpile import Stock
from millfeed import Schedule, scheduling
from millfeed.commands.schedule import EXAMPLE
from millfeed.pages.schedule.summary import summarise
from millfeed.production import Production
from tests.conftest import GOLD_MINE, edit

COSTS = ("selling_cost", "processing_cost", "mining_cost", "rehandling_cost")
SETTLED = ("--steps", 1000, "--branches", 20)


def each(result, key, *within):
    found = [one[key] for one in result["periods"]]
    return [one.get(within[0]) for one in found] if within else found


def assert_adds_up(result):
    for one in (*result["periods"], result["life"]):
        earned = sum(one["revenue"].values()) + one["stated_value"]
        assert earned - sum(one[key] for key in COSTS) == pytest.approx(one["cash_flow"], abs=1e-3)
        assert one["ore"] + one["waste"] == pytest.approx(one["dug"])
    discount = (1 + result["discount_rate"]) ** -np.arange(len(result["periods"]), dtype=float)
    assert discount @ each(result, "cash_flow") == pytest.approx(result["expected_npv"])
    assert result["life"]["discounted_cash_flow"] == pytest.approx(result["expected_npv"])


def test_what_is_reclaimed_has_the_piles_mean_grade(piled, run):
    result = run("check", *piled, "--json")
    assert result["value"] == pytest.approx(2576)
    assert each(result, "period") == [2027, 2028, 2029, 2030, 2031]
    assert each(result, "head_grade", "gold") == pytest.approx([20, 4, 4, None, None])
    assert each(result, "recovered", "gold") == pytest.approx([1000, 200, 200, 0, 0])
    assert each(result, "revenue", "gold") == pytest.approx([3000, 600, 600, 0, 0])
    assert each(result, "stock") == pytest.approx([200, 100, 0, 0, 0])
    assert each(result, "cutoff_grade")[:2] == [{"ore": 20}, {}]
    life = result["life"]
    assert [life["periods"], life["ore"], life["waste"], life["head_grade"]["gold"]] == pytest.approx(
        [3, 300, 0, 28 / 3]
    )
    assert_adds_up(result)


def test_revenue_is_at_each_periods_price(piled, run):
    edit(piled[0], "price = 3", "price = [3, 3, 3.5, 1, 1]")
    result = run("check", *piled, "--json")
    assert each(result, "revenue", "gold") == pytest.approx([3000, 600, 700, 0, 0])
    assert_adds_up(result)


def test_the_accounts_add_up_with_scenarios_piles_reagents_and_a_mode_with_a_column_of_values(tmp_path, run):
    table = pd.read_csv(GOLD_MINE / "blocks.csv")
    table.assign(heap=60 * table.au_1 - 2).to_csv(tmp_path / "blocks.csv", index=False)
    more = '[modes.heap]\nrate = 900\nvalue_per_tonne = "heap"\n[reagents.lime]\nuse = 2\nprice = 0.5\n'
    plant = (GOLD_MINE / "plant.toml").read_text().replace("price = 1190", "price = [1190, 1400, 1000, 1300]")
    (tmp_path / "plant.toml").write_text(
        plant.replace("hours = 1100", "hours = 700") + more + "[stockpile]\nrehandle = 1"
    )
    edit(tmp_path / "plant.toml", "rate = 900", "rate = 4000")
    result = run("schedule", tmp_path / "plant.toml", "--steps", 0, "--json")
    assert min(result["life"][key] for key in ("reclaimed", "stated_value", "processing_cost")) > 0
    assert_adds_up(result)


def test_the_tables_end_with_the_last_period_that_works_and_one_scenario_has_no_percentiles(column, run):
    said, result = (run("schedule", column, *SETTLED, *flags) for flags in ([], ["--json"]))
    assert "Life: 2 periods, 2027 to 2028" in said.stdout
    assert "2029" not in said.stdout and "P10" not in said.stdout
    assert len(result["periods"]) == 5 and "p10" in result and "p10" not in result["periods"][0]


def test_several_scenarios_give_low_and_high_cases_and_the_most_likely_destination(column, run):
    grades = {"au_1": [2, 6, 20], "au_2": [2, 6, 30], "au_3": [2, 40, 10]}
    pd.read_csv(column.with_name("blocks.csv")).drop(columns="au").assign(**grades).to_csv(
        column.with_name("blocks.csv"), index=False
    )
    edit(column, "periods = 5", "periods = 1")
    edit(column, "[mine]", '[scenarios.columns]\nau = "au_*"\n[mine]')
    (first,) = run("schedule", column, *SETTLED, "--out", column.with_name("out.csv"), "--json")["periods"]
    assert first["p10"] == {"feed": 100, "recovered": {"gold": pytest.approx(1100)}, "cash_flow": pytest.approx(2200)}
    assert first["p90"]["cash_flow"] == pytest.approx(3800)
    table = pd.read_csv(column.with_name("out.csv"))
    assert (table.destination.tolist(), table.tonnes.tolist()) == (["waste", "waste", "mill"], [100] * 3)
    assert table.probability.tolist() == pytest.approx([1, 2 / 3, 2 / 3])


def test_a_stocked_block_names_its_pile_and_one_that_stays_has_no_destination(piled, run):
    plant, out = piled[0], piled[0].with_name("out.csv")
    edit(plant, "bands = []", "bands = [4]")
    edit(plant, "\ncost = 0\nslope", "\ncost = 0.001\nslope")
    edit(plant.with_name("blocks.csv"), "5,20\n", "5,20\nbarren,5,5,-5,0\n")
    run("schedule", plant, *SETTLED, "--out", out)
    table = pd.read_csv(out, keep_default_na=False)
    assert table.destination.tolist() == ["pile ore 1", "pile ore 2", "mill", ""]
    assert table.period.tolist() == [2027, 2027, 2027, -1] and "probability" not in table


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("hours = 100", "hours = 0", "The plant has no hours"),
        ("0.5\ncost = 0", "0.5\ncost = 25", "No block is worth processing"),
        ("[mine]", '[limits.gold]\naverage = "au"\nmax = 1\n[mine]', "no feed that keeps"),
        ("slope = 45", "slope = 45\ncapacity = 99", "more of the capacity than any period has"),
        ("0.5\ncost = 0\n[mine]", "0.5\ncost = 7\n[mine]\ncapacity = [100, 0, 0, 0, 100]", "the capacity is too small"),
        ("slope = 45", 'slope = 45\nnot_before = "opens"', "not_before bars it"),
        ("\ncost = 0\nslope", "\ncost = 30\nslope", "never pays for digging"),
    ],
)
def test_an_empty_schedule_gives_its_true_cause(column, run, old, new, cause):
    pd.read_csv(column.with_name("blocks.csv")).assign(opens=[2040, 2027, 2027]).to_csv(
        column.with_name("blocks.csv"), index=False
    )
    edit(column, old, new)
    said = run("schedule", column, *SETTLED, "--out", column.with_name("out.xlsx")).stdout
    assert cause in said and "Strip ratio" not in said


def test_an_empty_schedule_that_could_be_bettered_does_not_blame_the_ore(column, run):
    column.with_name("own.csv").write_text("id,period\ntop,-1\nmiddle,-1\nbottom,-1\n")
    result = run("check", column, column.with_name("own.csv"), "--json")
    assert "not ruled out" in result["empty_because"]
    assert "nothing left pays" not in str(result)


def test_first_period_with_no_schedule_to_read_says_what_to_do_instead(column, run):
    edit(column, "first_period = 2027\n", "")
    edit(column, "slope = 45", "slope = 45\ncapacity = 100")
    out = column.with_name("out.csv")
    assert "put first_period = 2027" in run("schedule", column, *SETTLED, "--first-period", 2027, "--out", out).stderr
    assert "give --first-period 0" in run("check", column, out, "--first-period", 2027, status=2).stderr


@pytest.mark.slow
def test_the_examples_workbook_agrees_with_itself_and_is_read_back(tmp_path, run):
    out = tmp_path / "plan.xlsx"
    result = run("schedule", "--steps", 0, "--out", out, "--json")
    sheets = pd.read_excel(out, sheet_name=None, engine="openpyxl")
    assert list(sheets) == [
        "Blocks",
        "Summary",
        "Periods",
        "Benches",
        "Assumptions",
        "Reserves",
        "Reserves by rock",
        "Piles",
    ]
    blocks, periods = sheets["Blocks"], sheets["Periods"]
    assert periods["Discounted (USD)"].sum() == pytest.approx(result["expected_npv"])
    assert periods["Period"][0] == 2027 and periods["Recovered copper (lb)"].sum() > 0
    by_bench = blocks[blocks.period > 0].pivot_table("tonnes", "z", "period", "sum", fill_value=0)[::-1]
    benches = sheets["Benches"].set_index("Bench (z)")
    assert benches.index.tolist() == by_bench.index.tolist()
    assert benches[[f"{year} (t)" for year in by_bench]].to_numpy() == pytest.approx(by_bench.to_numpy())
    assert "4.2 USD per lb" in dict(sheets["Assumptions"].to_numpy())["Metal copper"]
    checked = run("check", EXAMPLE, out, "--json")
    assert (checked["proof_from"], checked["value"]) == ("file", pytest.approx(result["expected_npv"]))


def test_no_name_becomes_a_formula_in_the_workbook(column, run):
    edit(column, "[modes.mill]", '[modes."=1+1"]')
    edit(column, '"USD"', '"=NOW()"')
    run("schedule", column, *SETTLED, "--out", column.with_name("plan.xlsx"))
    cells = [cell for sheet in openpyxl.load_workbook(column.with_name("plan.xlsx")) for row in sheet for cell in row]
    assert "=1+1" in [cell.value for cell in cells]
    assert "f" not in {cell.data_type for cell in cells}


def test_check_reports_another_tools_schedule_even_if_it_breaks_a_rule(column, run):
    own, page = column.with_name("own.csv"), column.with_name("own.html")
    own.write_text("id,year,tonnes_mined\ntop,2027,100\nmiddle,2028,100\nbottom,2029,100\n")
    result = run("check", column, own, "--period-column", "year", "--report", page, "--json")
    assert result["value"] == pytest.approx(200 + 480 + 1280)
    assert "<dt>Proven gap</dt>" in page.read_text()
    own.write_text("id,year\ntop,2028\nmiddle,2027\nbottom,2040\n")
    said = run("check", column, own, "--period-column", "year", "--report", page, status=1).stdout
    assert "Not feasible" in said
    assert "failed the check" in page.read_text() and "<dt>Proven gap</dt>" not in page.read_text()
    assert "<dt>Bound</dt>" in page.read_text()


def test_a_plants_plan_has_no_mine_page(plant, run):
    run("solve", plant, "--out", plant.with_name("plan.csv"))
    said = run("check", plant, plant.with_name("plan.csv"), "--report", plant.with_name("plan.html"), status=2).stderr
    assert "are for a mine's schedule" in said


def test_a_page_that_cannot_be_written_does_not_cost_the_schedule(column, run, monkeypatch):
    def search_then_block_the_page(*arguments, **options):
        page.mkdir()
        return search(*arguments, **options)

    search, out, page = scheduling.schedule, column.with_name("out.csv"), column.with_name("taken.html")
    monkeypatch.setattr(scheduling, "schedule", search_then_block_the_page)
    assert "cannot write" in run("schedule", column, *SETTLED, "--out", out, "--report", page, status=2).stderr
    assert run("check", column, out, "--json")["value"] == pytest.approx(2200)


def test_the_shares_in_the_file_reproduce_the_totals(tmp_path, run):
    flags = "--set", "stockpile.rehandle=0.5", "--set", "hours=700", "--out", tmp_path / "plan.csv"
    result = run("schedule", GOLD_MINE / "plant.toml", "--steps", 0, *flags, "--json")
    blocks = pd.read_csv(tmp_path / "plan.csv").query("period >= 0")
    shares = blocks.filter(like="share_")
    assert shares.sum(axis=1).to_numpy() == pytest.approx(1) and (shares.max(axis=1) < 0.99).any()
    tonnes = shares.mul(blocks.tonnes, axis=0).groupby(blocks.period).sum()
    for period, row in tonnes.iterrows():
        (own,) = (one for one in result["periods"] if one["period"] == period)
        assert row[[f"share_{mode}" for mode in own["feed"]]].sum() == pytest.approx(own["direct_feed"])
        assert row.filter(like="share_pile").sum() == pytest.approx(own["stocked"], abs=1e-3)
    life = result["life"]
    assert life["stocked"] == pytest.approx(life["reclaimed"] + life["stock"]) and life["reclaimed"] > 0
    assert life["ore"] == pytest.approx(sum(life["feed"].values()))


def checked_with(plant, stocked, reclaimed):
    """The summary of the column, all dug at once, with these decisions for its one pile."""
    model = read_mine_model(plant)
    stock = Stock(np.zeros(0), np.array([stocked], float), np.array([reclaimed], float)[:, :, None])
    given, production = Schedule(np.zeros(3, int), np.zeros(1), stock=stock), Production(model)
    found = scheduling.check_mine(model.mine, given, fresh=False, on_plan=production.add)
    return summarise(model, given, found, production)


def test_stock_that_is_never_fed_is_no_ore(piled):
    life = checked_with(piled[0], stocked=[100, 100, 0], reclaimed=[0, 50, 0, 0, 0])["life"]
    assert [life["ore"], life["waste"], life["strip_ratio"]] == pytest.approx([150, 150, 1])


def test_a_sliver_of_poor_ore_does_not_set_the_cut_off(piled):
    first = checked_with(piled[0], stocked=[0, 100, 1], reclaimed=[0, 100, 1, 0, 0])["periods"][0]
    assert first["head_grade"]["gold"] == pytest.approx(0.99 * 20 + 0.01 * 2)
    assert (first["cutoff_grade"], first["cutoff"]) == ({"ore": 20}, {"ore": pytest.approx(20)})


@pytest.mark.slow
def test_a_wide_gap_is_the_first_thing_said_and_blames_no_ore(column, run):
    own, page = column.with_name("own.csv"), column.with_name("own.html")
    own.write_text("id,period\ntop,2027\nmiddle,-1\nbottom,-1\n")
    edit(column, "hours = 100", "hours = 200")
    result = run("check", column, own, "--report", page, "--json")
    assert "unfinished" in result["unfinished"] and "--time-limit" in result["unfinished"]
    assert "the ore within reach" not in str(result) and "nothing left pays" not in str(result)
    assert page.read_text().index("may be unfinished") < page.read_text().index("Expected NPV")
    assert run("schedule", column, *SETTLED, "--json")["unfinished"] is None
    said = run("schedule", "--steps", 0).stdout
    assert said.index("Warning: The search may be unfinished") < said.index("Expected NPV")


def test_three_causes_are_listed_with_one_and(column, run):
    limits = "--set", "mine.capacity=100", "--set", "mine.limits.gold={total='au', max=[2, 6, 20, 20, 20]}"
    assert "mining capacity, gold and plant hours" in run("schedule", column, *limits, *SETTLED).stdout
