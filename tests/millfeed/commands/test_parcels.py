"""Grade that varies within a block. The expected values are the log-normal's closed forms."""

import math
import shutil
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import millfeed
from instances.parcels import grade_factors
from tests.conftest import GOLD_MINE, edit

PLANT = """format = 1
hours = 1000
[blocks]
file = "blocks.csv"
[metals.gold]
grade = "au"
price = 10
variation = 0.8
[modes.mill]
rate = 100
recovery.gold = 1
cost = {cost}
"""
MINE = "[mine]\nperiods = 1\ndiscount_rate = 0\ncost = 1\nslope = 45\ncell = [10, 10, 10]\n"
SIGMA = math.sqrt(math.log(1 + 0.8**2))
MEDIAN = math.exp(-(SIGMA**2) / 2)  # of a log-normal with a mean of 1
VARIED = "--set", "metals.gold.variation=0.7"


def above_the_cutoff(mean, cost):
    """E[max(10 g - cost, 0)] for a log-normal g, which is Black's formula."""
    d = math.log(10 * mean / cost) / SIGMA + SIGMA / 2
    return 10 * mean * NormalDist().cdf(d) - cost * NormalDist().cdf(d - SIGMA)


def two_blocks(folder, cost, more=""):
    (folder / "blocks.csv").write_text("id,x,y,z,mass,au,cv\ntop,5,5,15,800,0,0\nore,5,5,5,800,1,0.8\n")
    (folder / "plant.toml").write_text(PLANT.format(cost=cost) + more)
    return folder / "plant.toml"


def test_parcels_keep_the_metal_and_approach_the_stated_variation():
    for parcels in (2, 8, 64):
        factors = grade_factors([0.0, 0.3, 3.0], parcels)
        assert factors.mean(axis=1) == pytest.approx(1, rel=1e-12) and (np.diff(factors) >= 0).all()
    assert (factors[0] == 1).all() and 0.297 < factors[1].std() < 0.3


@pytest.mark.parametrize("method", ["certified", "greedy", "highs"])
@pytest.mark.parametrize("variation", ["0.8", '"cv"'])
def test_a_cutoff_on_a_bands_edge_gives_the_closed_form(tmp_path, run, method, variation):
    plant = two_blocks(tmp_path, 10 * MEDIAN)
    result = run("solve", plant, "--method", method, "--set", f"metals.gold.variation={variation}", "--json")
    assert result["value"] == pytest.approx(800 * above_the_cutoff(1, 10 * MEDIAN), rel=1e-9)
    assert (result["blocks"], result["parcels"], result["modes"][0]["tonnes"]) == (2, 8, pytest.approx(400))


def test_more_parcels_come_nearer_to_the_closed_form_from_below(tmp_path):
    plant = two_blocks(tmp_path, 11)
    values = [
        millfeed.solve(millfeed.read_instance(plant, set={"blocks.parcels": count})).value for count in (1, 4, 64)
    ]
    assert values[0] == 0 < values[1] < values[2] < 800 * above_the_cutoff(1, 11) < 1.0005 * values[2]


def test_a_limit_on_the_grade_reads_the_parcels(tmp_path, run):
    plant = two_blocks(tmp_path, 1, '[limits]\nhead = { average = "AU", min = 1.2 }\n')
    (mode,) = run("solve", plant, "--json")["modes"]
    assert mode["metals"]["gold"]["head_grade"] == pytest.approx(1.2) and mode["tonnes"] > 400


@pytest.mark.parametrize("method", ["certified", "milp"])
def test_a_mine_digs_whole_blocks_and_feeds_parcels(tmp_path, run, method):
    plant, out = two_blocks(tmp_path, 10 * MEDIAN, MINE), tmp_path / "plan.csv"
    value = 800 * above_the_cutoff(1, 10 * MEDIAN) - 1600
    result = run("schedule", plant, "--method", method, "--out", out, "--json")
    assert (result["expected_npv"], result["blocks"], result["blocks_dug"]) == (pytest.approx(value), 2, 2)
    table = pd.read_csv(out)
    assert (list(table.id), list(table.tonnes), list(table.share_mill)) == (["top", "ore"], [800, 800], [0, 0.5])
    assert run("check", plant, out, "--json")["value"] == pytest.approx(value)
    assert run("evaluate", plant, out, "--json")["expected_npv"] == pytest.approx(value)
    (pit,) = run("pits", plant, "--factors", "1", "--out", tmp_path / "pits.csv", "--json")["pits"]
    assert (pit["value"], pit["blocks"], pit["ore"]) == (pytest.approx(value), 2, 400)
    assert list(pd.read_csv(tmp_path / "pits.csv").shell) == [1, 1]


@pytest.mark.parametrize("flags", [["--plant-only"], []])
def test_an_exported_model_has_the_parcels(tmp_path, run, flags):
    import highspy

    run("export", two_blocks(tmp_path, 10 * MEDIAN, MINE), tmp_path / "model.lp", *flags)
    solver = highspy.Highs()
    solver.silent(), solver.readModel(str(tmp_path / "model.lp")), solver.run()
    digging = 0 if flags else 1600
    assert solver.getObjectiveValue() == pytest.approx(800 * above_the_cutoff(1, 10 * MEDIAN) - digging)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
@pytest.mark.parametrize("method", ["certified", "greedy"])
def test_a_plan_has_a_row_a_block_and_checks_at_its_value(tmp_path, run, name, method):
    plant, out = GOLD_MINE / "plant.toml", tmp_path / name
    flags = *VARIED, "--set", "confirmed=['first-realisation']"
    for _ in range(2):  # it knows its own file again
        made = run("solve", plant, *flags, "--method", method, "--out", out, "--report", tmp_path / "a.html", "--json")
    found = run("check", plant, out, *flags, "--json")
    assert found["value"] == pytest.approx(made["value"], rel=1e-9) and not any(
        "parcels" in one for one in found["notes"]
    )
    assert len(pd.read_csv(out) if name.endswith("csv") else pd.read_excel(out, engine="openpyxl")) == 1200


def test_a_split_block_with_no_parcels_named_has_its_mean_grade(tmp_path, run):
    plant, plan = two_blocks(tmp_path, 4), tmp_path / "plan.csv"
    plan.write_text("id,tonnes_mill\nore,400\n")
    found = run("check", plant, plan, "--json")
    assert found["value"] == pytest.approx(400 * 6) and "mean grade" in " ".join(found["notes"])
    plan.write_text("id,destination,fraction\nore,mill,0.5\nore,waste,0.5\n")
    assert run("check", plant, plan, "--json")["value"] == pytest.approx(400 * 6)
    plan.write_text("id,tonnes_mill,parcels_mill\nore,400,0 1\n")
    assert "a share for each of the 8 parcels" in run("check", plant, plan, status=2).output


@pytest.mark.slow
def test_parcels_work_with_air_stock_prices_pushbacks_and_every_output(tmp_path, run):
    folder = shutil.copytree(GOLD_MINE, tmp_path / "mine")
    plant, blocks = folder / "plant.toml", pd.read_csv(folder / "blocks.csv")
    blocks.assign(rock=blocks.rock.where(blocks.index > 20, "air")).to_csv(folder / "blocks.csv", index=False)
    edit(plant, "mass = 15375", 'mass = 15375\nair = ["air"]\nparcels = 3')
    edit(plant, "price = 1190", "price = [1190, 1250, 1300, 1100]\nvariation = 0.7")
    opening = '[[stockpile.opening]]\ntonnes = 5000\nrock = "breccia"\nau = 0.1\n'
    plant.write_text(f'{plant.read_text()}waste_cost = 1\nwidth = 40\n[stockpile]\nrehandle = 1\nby = "au"\n{opening}')
    run("pits", plant, "--pushbacks", 2, "--steps", 2000, "--out", folder / "pits.csv")
    flags = "--set", 'mine.pushback={ file = "pits.csv", column = "pushback" }'
    outputs = "--out", folder / "plan.xlsx", "--report", folder / "plan.html", "--surfaces", folder / "ground"
    made = run("schedule", plant, *flags, "--steps", 0, *outputs, "--json")
    assert run("check", plant, folder / "plan.xlsx", *flags, "--json")["value"] == pytest.approx(made["expected_npv"])
    whole = run("evaluate", plant, folder / "plan.xlsx", *flags, "--set", "blocks.parcels=1", "--json")
    assert whole["expected_npv"] < made["expected_npv"]
    assert made["life"]["discounted_cash_flow"] == pytest.approx(made["expected_npv"])
    mine = millfeed.read_mine(plant)
    assert (mine.blocks, mine.air.sum(), mine.parcels) == (3600, 63, 3)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("metals.gold.variation=40", "metals.gold.variation: must be a coefficient of variation from 0 to 10"),
        ("blocks.parcels=0", "blocks.parcels"),
        ("blocks.parcels=1000", "blocks.parcels: 1,000 is over the limit of 64"),
        ('metals.tin={ grade = "cv", price = 1, variation = 1 }', "metals.tin.variation: no mode has a recovery"),
        ('metals.tin={ grade = "au", price = 1 }', "another metal has the same grade"),
    ],
)
def test_bad_keys_are_refused(tmp_path, run, setting, cause):
    assert cause in run("solve", two_blocks(tmp_path, 1), "--set", setting, status=2).output
