"""`millfeed compare`, on a column of three blocks whose best schedules are known by hand.

At a price of 3, they are worth 2, 6 and 20 a tonne, and the plant takes one a period. The best digs two at once and
then the third, for 600 + 0.8 * 2000. With no discount, it would dig one a period.
"""

import html
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import millfeed
from millfeed import batches
from millfeed.gaps import gap_words
from tests.conftest import GOLD_MINE, edit

SETTLED = ("--steps", 1000)


def each(result, key):
    return [one[key] for one in result["cases"]]


def test_a_varied_price_gives_the_known_values_and_ranges_that_hold_them(column, run):
    out, page = column.with_name("cases"), column.with_name("cases.html")
    flags = ["--vary", "metals.gold.price=3,5,2", "--out", out, "--report", page]
    result = run("compare", column, *flags, *SETTLED, "--json")
    assert each(result, "name") == [f"metals.gold.price={price}" for price in (3, 5, 2)]
    assert each(result, "expected_npv") == pytest.approx([2200, 4400, 1100])
    assert each(result, "difference") == pytest.approx([0, 2200, -1100])
    assert each(result, "sign") == ["same", "better", "worse"]
    assert each(result, "metal") == [{"gold": pytest.approx(1300)}] * 3
    assert (each(result, "life"), each(result, "ore")) == ([2] * 3, pytest.approx([200] * 3))
    first = result["cases"][0]
    for one in result["cases"]:
        assert one["at_least"] == pytest.approx(one["expected_npv"] - first["bound"])
        assert one["at_most"] == pytest.approx(one["bound"] - first["expected_npv"])
    assert pd.read_csv(out / "cases.csv").difference.tolist() == pytest.approx([0, 2200, -1100])
    checked = run("check", column, result["cases"][1]["schedule_file"], "--set", "metals.gold.price=5", "--json")
    assert (checked["proof_from"], checked["value"]) == ("file", pytest.approx(4400))
    assert "NPV against the gold price" in page.read_text()


def test_the_page_names_the_best_case_in_plain_words(column, run):
    page = column.with_name("cases.html")
    run("compare", column, "--vary", "metals.gold.price=3,5,2", "--steps", 500, "--report", page)
    text = html.unescape(page.read_text())
    assert re.search(r'The best case is "gold price 5", with an NPV of [\d,]+ USD. No other can be better', text)
    assert "metals.gold.price=" not in text.partition("Assumptions")[0]


@pytest.mark.parametrize(
    ("gap", "words"), [(0, "0%"), (1.32e-8, "under 0.01%"), (9.9e-5, "under 0.01%"), (1e-4, "0.01%")]
)
def test_a_tiny_gap_has_no_long_row_of_zeros(gap, words):
    assert gap_words(gap, 0.0, has_capital=False) == words


def test_the_first_cases_schedule_is_valued_where_it_is_feasible(column, run):
    for name, old, new in (
        ("patient", "rate = 0.25", "rate = 0"),
        ("slow", "slope = 45", "slope = 45\ncapacity = 100"),
    ):
        edit(shutil.copy(column, column.with_name(f"{name}.toml")), old, new)
    files = column, column.with_name("patient.toml"), column.with_name("slow.toml")
    result = run("compare", *files, *SETTLED, "--json")
    assert each(result, "name") == ["plant", "patient", "slow"]
    assert each(result, "expected_npv") == pytest.approx([2200, 2800, 200 + 480 + 1280])
    assert each(result, "first_schedule_npv") == [pytest.approx(2200), pytest.approx(2600), None]
    assert each(result, "started_from") == [None, "plant", "plant"]
    said = run("compare", *files, *SETTLED).stdout
    assert "patient is proved better than plant" in said and "The first case's schedule is not feasible in slow" in said


@pytest.mark.slow
def test_a_difference_within_the_gaps_is_not_called_proved_and_has_its_scenarios(run):
    arguments = "compare", GOLD_MINE / "plant.toml", "--vary", "metals.gold.price=1190,1191", "--steps", 0
    first, second = run(*arguments, "--json")["cases"]
    assert second["at_least"] < 0 < second["difference"] < second["at_most"] and second["sign"] == "not proved"
    differences = pd.Series(second["npv"]) - first["npv"]
    assert second["difference_by_scenario"] == pytest.approx(differences.tolist())
    assert [second["difference_p10"], second["difference_p90"]] == pytest.approx(differences.quantile([0.1, 0.9]))
    assert "the sign is not proved" in run(*arguments).stdout


def test_cases_of_other_blocks_do_not_share_a_schedule(column, run):
    column.with_name("other.csv").write_text("id,x,y,z,au\na,5,5,5,20\nb,5,5,15,6\nc,5,5,25,2\n")
    second = run("compare", column, "--vary", "blocks.file=blocks.csv,other.csv", *SETTLED, "--json")["cases"][1]
    assert (second["first_schedule_npv"], second["started_from"]) == (None, None)
    assert second["expected_npv"] == pytest.approx(2200)


def test_ctrl_c_keeps_the_finished_cases(column, run, monkeypatch):
    def interrupted_at_the_third(mine, *arguments, **options):
        if mine.discount_rate == 0.5:
            raise KeyboardInterrupt
        return scheduled(mine, *arguments, **options)

    scheduled, out = batches.schedule, column.with_name("cases")
    monkeypatch.setattr(batches, "schedule", interrupted_at_the_third)
    flags = "--vary", "mine.discount_rate=0.25,0,0.5", "--out", out, "--report", column.with_name("cases.html")
    result = run("compare", column, *flags, *SETTLED, "--json", status=130)
    assert each(result, "expected_npv") == [pytest.approx(2200), pytest.approx(2800), None]
    assert pd.read_csv(out / "cases.csv").status[2] == "interrupted"
    assert len(list(out.glob("*.proof.npz"))) == 2


def test_a_case_with_no_schedule_is_a_row(column, run):
    edit(column.with_name("blocks.csv"), "au\n", "au,due\n")
    for old in (",2\n", ",6\n", ",20\n"):
        edit(column.with_name("blocks.csv"), old, f"{old[:-1]},2027\n")
    flags = "--set", "mine.not_after=due", "--vary", "mine.capacity=300,100"
    first, second = run("compare", column, *flags, *SETTLED, "--json", status=1)["cases"]
    assert first["expected_npv"] == pytest.approx(2000)
    assert second["status"] == "failed" and "No schedule exists" in second["problem"]
    said = run("compare", column, *flags[:3], "mine.capacity=100,300,200", *SETTLED, status=1).stdout
    assert "mine.capacity=100 is infeasible. No schedule exists" in said and "no differences are given" in said
    said = run("compare", column, *flags[:3], "mine.capacity=300,100,400", *SETTLED, status=1).stdout
    assert "No other can be better" in said


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "only one case"),
        (["--vary", "mine.slop=40,45"], "did you mean 'slope'"),
        (["--vary", "mine.slope=40,40"], "given twice"),
        (["--vary", "currency=USD,EUR"], "cannot be compared"),
        (["--vary", "mine.slope=40,45", "--gap", -1], "gap"),
    ],
)
def test_bad_cases_are_refused(column, run, flags, message):
    assert message in run("compare", column, *flags, status=2).stderr


def test_python_compares_mines_with_air(column):
    edit(column.with_name("blocks.csv"), "au\n", "au,t\nsky,5,5,35,0,0\n")
    for old in (",2\n", ",6\n", ",20\n"):
        edit(column.with_name("blocks.csv"), old, f"{old[:-1]},100\n")
    mines = {
        str(rate): millfeed.read_mine(column, set={"blocks.mass": "t", "mine.discount_rate": rate})
        for rate in (0.25, 0)
    }
    first, second = millfeed.compare(mines, None, steps=1000)
    assert first.schedule.period.tolist() == [-1, 0, 0, 1]
    assert (second.difference, second.first_schedule) == pytest.approx((600, 2600))


@pytest.mark.parametrize("unlucky", [3, 5, 2])
def test_a_case_whose_search_does_badly_takes_the_schedule_of_another(column, run, monkeypatch, unlucky):
    def idle_at_one_price(mine, *arguments, **options):
        found = scheduled(mine, *arguments, **options)
        if found.expected_npv != pytest.approx(values[unlucky]):
            return found
        return replace(found, period=np.full(3, -1), npv=np.zeros(1), status="feasible")

    scheduled, values = batches.schedule, {3: 2200, 5: 4400, 2: 1100}
    monkeypatch.setattr(batches, "schedule", idle_at_one_price)
    result = run("compare", column, "--vary", "metals.gold.price=3,5,2", *SETTLED, "--json")
    assert each(result, "expected_npv") == pytest.approx(list(values.values()))
    assert [name is not None for name in each(result, "taken_from")] == [price == unlucky for price in values]
    assert each(result, "sign") == ["same", "better", "worse"]


def test_a_later_case_takes_the_schedule_of_another_where_the_firsts_is_not_feasible(column, run, monkeypatch):
    def idle_in_the_last(mine, *arguments, **options):
        found = scheduled(mine, *arguments, **options)
        is_last = mine.capacity[0] == 100
        return replace(found, period=np.full(3, -1), npv=np.zeros(1), status="feasible") if is_last else found

    scheduled = batches.schedule
    monkeypatch.setattr(batches, "schedule", idle_in_the_last)
    last = run("compare", column, "--vary", "mine.capacity=300,150,100", *SETTLED, "--json")["cases"][-1]
    assert (last["expected_npv"], last["taken_from"]) == (pytest.approx(200 + 480 + 1280), "mine.capacity=150")
