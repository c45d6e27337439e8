import csv

import numpy as np
import openpyxl
import pytest

from millfeed import InputError, read_mine
from tests.conftest import edit

# Two benches of six columns. The second row is air, and the ore lies under the first and the last three.
GRADES = [0, 0, 0, 0, 0, 0, 0, 5, 0, 0, 2, 0]
PUSHBACKS = [1, 1, 1, 2, 2, 2, 0, 1, 0, "", 2, -1]
PLANT = """format = 1
hours = 100

[blocks]
file = "blocks.csv"
mass = "t"

[metals.cu]
grade = "cu"
price = 10

[modes.mill]
rate = 1
recovery.cu = 1
cost = 5

[mine]
first_period = 2027
periods = 3
discount_rate = 0.25
capacity = 400
cost = 1
slope = 45
cell = [10, 10, 10]
"""
NPV = 4500 - 300 + (1500 - 400) / 1.25


@pytest.fixture
def plant(tmp_path):
    rows = [
        f"b{n},{10 * (n % 6)},0,{15 - 10 * (n // 6)},{0 if n == 1 else 100},{cu},{own}"
        for n, (cu, own) in enumerate(zip(GRADES, PUSHBACKS, strict=True))
    ]
    (tmp_path / "blocks.csv").write_text("\n".join(["id,x,y,z,t,cu,phase", *rows]) + "\n")
    (tmp_path / "plant.toml").write_text(PLANT)
    return tmp_path / "plant.toml"


def add(plant, keys):
    plant.write_text(plant.read_text() + keys + "\n")


def column(path, name):
    return [row[name] for row in csv.DictReader(path.read_text().splitlines())]


def test_the_table_of_pits_scales_the_revenue_and_not_the_processing_cost(run, plant):
    out, page = plant.with_name("pits.csv"), plant.with_name("pits.html")
    facts = run("pits", plant, "--factors", "0.1:0.5:0.2", "--out", out, "--report", page, "--json")
    assert [(one["factor"], one["tonnes"], one["value"]) for one in facts["pits"]] == [
        (0.1, 0, 0),
        (0.3, 300, 4200),
        (0.5, 700, 5300),
    ]
    assert (facts["pits"][2]["metal"], facts["pits"][2]["ore"]) == ({"cu": 700}, 200)
    assert "".join(column(out, "shell")) == "202333020030"
    for words in ("<title>Nested pits of", "Best-case NPV", "the edge of pit 3, which has the highest", "Assumptions"):
        assert words in page.read_text()
    assert "The best-case NPV is highest in pit 2" in run("pits", plant, "--factors", "1,0.3").output


def test_designed_pushbacks_are_read_back_and_scheduled(run, plant):
    out = plant.with_name("pushbacks.csv")
    add(plant, 'benches_per_period = 2\npushback = { file = "pushbacks.csv" }')
    designed = run(
        "pits",
        plant,
        "--pushbacks",
        2,
        "--steps",
        100_000,
        "--out",
        out,
        "--report",
        out.with_suffix(".html"),
        "--json",
    )
    assert designed["expected_npv"] == pytest.approx(NPV)
    page = out.with_suffix(".html").read_text()
    assert (
        page.index("<title>Pushbacks of") < page.index("Waste (t)") < page.index("pit-3d") < page.index("Nested pits")
    )
    assert read_mine(plant).pushback.tolist() == list(map(int, column(out, "pushback")))
    assert run("schedule", plant, "--steps", 500, "--json")["expected_npv"] == pytest.approx(NPV)
    assert "which this would lose" in run("pits", plant, "--out", out, status=2).output


def test_a_design_whose_first_schedule_has_a_wide_gap_says_so_first(run, plant, monkeypatch):
    design, page = ("pits", plant, "--pushbacks", 2, "--steps", 100_000), plant.with_name("pits.html")
    assert run(*design, "--json")["unfinished"] is None
    monkeypatch.setattr("millfeed.pages.schedule.summary.WIDE_GAP", -1.0)  # so small a mine is always proved
    assert "Design with a longer --time-limit" in run(*design, "--report", page, "--json")["unfinished"]
    assert page.read_text().index("may be unfinished") < page.read_text().index("Value, not discounted")
    said = run(*design).stdout
    assert said.index("Warning: The search may be unfinished") < said.index("Nested pits")


def test_the_hand_over_has_the_pushbacks_and_both_gaps_are_stored(run, plant):
    add(plant, 'pushback = "phase"\nadvance = { 2 = "west" }')
    book, page, folder = (plant.with_name(name) for name in ("plan.xlsx", "plan.html", "surfaces"))
    outputs = ["--out", book, "--report", page, "--surfaces", folder, "--json"]
    facts = run("schedule", plant, "--steps", 500, "--branches", 9, *outputs)
    assert (facts["expected_npv"], facts["status"]) == (pytest.approx(NPV), "optimal")
    assert facts["periods"][1]["pushbacks"]["2"] == {"tonnes": 400, "benches": 2, "top": 15, "bottom": 5}
    assert facts["pushbacks"]["cost_at_most"] == pytest.approx(facts["pushbacks"]["bound_with_none"] - NPV)
    each = [(one["ore"], one["waste"], one["strip_ratio"], one["grade"]["cu"]) for one in facts["pushbacks"]["each"]]
    assert np.array(each) == pytest.approx(np.array([(100, 200, 2, 5), (100, 300, 3, 2)]))
    assert "cells (20 x 20) wide" in page.read_text()
    sheets = openpyxl.load_workbook(book)
    assert ("pushback", 1, 0, 1, 2, 2, 2, 0, 1, 0, 0, 2, 0) in zip(*sheets["Blocks"].values, strict=True)
    assert list(sheets["Pushbacks"].values)[1:] == [(1, 2027, 300, 2, 15, 5), (2, 2028, 400, 2, 15, 5)]
    assert "Benches of each pushback against time" in page.read_text()
    assert np.array(column(folder / "pushback-1.csv", "z"), float).tolist() == [10, 0, 10, 20, 20, 20]
    checked = run("check", plant, book, "--json")
    assert (checked["proof_from"], checked["pushbacks"]) == ("file", facts["pushbacks"])
    assert run("schedule", plant, "--method", "milp", "--json")["expected_npv"] == pytest.approx(NPV)


def test_the_summary_does_not_count_strips_as_cells(run, plant):
    add(plant, 'pushback = "phase"')
    assert "Blocks: 11, of" in run("schedule", plant, "--steps", 0).output


def test_with_no_pushbacks_the_summary_gives_the_tallest_body(run, plant):
    assert "spans up to 2 benches" in run("schedule", plant, "--steps", 500).output


@pytest.mark.parametrize(
    ("keys", "old", "new", "message"),
    [
        (
            'pushback = "phase"',
            "b3,30,0,15,100,0,2",
            "b3,30,0,15,100,0,",
            "block 'b10' is in pushback 2, but above it block 'b3'",
        ),
        ('pushback = "phase"', "100,5,1", "100,5,1.5", "block 'b7' has no pushback in column 'phase'"),
        (
            'pushback = { file = "blocks.csv", column = "phase" }',
            "100,5,1",
            "100,5,-3",
            "line 9.*the pushback -3 must be",
        ),
        ('pushback = { file = "blocks.csv" }', "", "", "no column 'pushback'"),
        ('pushback = "phase"\nmin_lead = 1\nmax_lead = 0', "", "", "pushback 1 at bench z = 5, which waits for"),
        ('pushback = "phase"\nadvance = { 3 = "west" }', "", "", "mine.advance.3: no block is in this pushback"),
        ('pushback = "phase"\nadvance = "left"', "", "", "mine.advance: must be"),
        ("min_lead = 1", "", "", "mine.min_lead: it is a rule of pushbacks"),
        ("pushback = 3", "", "", "mine.pushback: must be a column's name"),
        ('phase = "phase"', "", "", "pushbacks are given by mine.pushback"),
    ],
)
def test_wrong_pushbacks_are_named(plant, keys, old, new, message):
    add(plant, keys)
    if old:
        edit(plant.with_name("blocks.csv"), old, new)
    with pytest.raises(InputError, match=message):
        read_mine(plant)


@pytest.mark.parametrize("factors", ["", "a", "1:2", "1:0.5:0.1", "0,1", "nan", "0.1:90:0.01"])
def test_wrong_factors_are_refused(run, plant, factors):
    assert "--factors" in run("pits", plant, "--factors", factors, status=2).output
