"""Set-ups from a plant file to every output. The plant is conftest's, whose optimum with none is known by hand."""

import csv

import highspy
import numpy as np
import pytest

from millfeed import Instance, generate, read_instance, write_instance
from tests.conftest import OPTIMUM, edit, picture_texts

B_A_TONNE = 26000.5 / 1300
WITH_SETUP = 75000 + 640 * B_A_TONNE - 1000  # mode B loses two of its ten hours


@pytest.fixture
def setup(plant):
    edit(plant, "rate = 80", "rate = 80\nsetup_hours = 2\nsetup_cost = 1000")
    return plant


def test_the_summary_has_the_campaigns_and_what_the_set_ups_cost(setup, run):
    facts = run("solve", setup, "--json")
    assert (facts["status"], facts["value"]) == ("optimal", pytest.approx(WITH_SETUP))
    assert [(mode["hours"], mode["setup_hours"]) for mode in facts["modes"]] == [(20, 0), (pytest.approx(8), 2)]
    assert sum(mode["value"] for mode in facts["modes"]) == pytest.approx(WITH_SETUP)
    assert (facts["hours_used"], facts["extra_hour_value"]) == pytest.approx((30, 80 * B_A_TONNE))
    assert (facts["setups"]["value_with_none"], facts["setups"]["loss"]) == pytest.approx(
        (OPTIMUM, OPTIMUM - WITH_SETUP)
    )
    text = run("solve", setup, "--report", setup.with_name("page.html")).stdout
    assert "Set-ups: 2 hours, and a cost of 1,000" in text
    page = setup.with_name("page.html").read_text()
    assert "greedy-setups" in page
    assert picture_texts(page)


def test_a_mode_that_does_not_pay_its_set_up_is_shut(setup, run):
    edit(setup, "setup_cost = 1000", "setup_cost = 9000")
    facts = run("solve", setup, "--json")
    assert facts["value"] == pytest.approx(81000)
    assert [(mode["runs"], mode["cutoff"] is None) for mode in facts["modes"]] == [(True, False), (False, True)]
    assert facts["setups"]["modes_with_none"] == ["A", "B"]


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx", "parquet"])
def test_a_plan_file_keeps_its_proof(setup, run, ending, monkeypatch):
    out = setup.with_name(f"plan.{ending}")
    run("solve", setup, "--out", out)
    monkeypatch.setattr("millfeed.api.solve", None)
    facts = run("check", setup, out, "--json")
    assert (facts["status"], facts["cutoffs_from"]) == ("optimal", "plan")


def test_a_file_with_fewer_rows_than_leaves_keeps_them_all(tmp_path, run):
    made = Instance([6, 10], [0, 1], [[60, 0], [0, 60]], [1, 1], [[1, 0], [0, 1]], 10, setup_hours=1, setup_cost=1)
    plant = write_instance(made, tmp_path)
    run("solve", plant, "--out", tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text().count("cutoffs") > 2
    assert run("check", plant, tmp_path / "plan.csv", "--json")["cutoffs_from"] == "plan"


@pytest.mark.parametrize("cell", ["", "[{", "[1]", '[{"on": ["C"], "off": [], "cutoffs": {}, "prices": []}]'])
def test_a_damaged_tree_in_a_file_is_refused_and_the_plan_is_proved_afresh(setup, run, cell):
    out = setup.with_name("plan.csv")
    run("solve", setup, "--out", out)
    rows = list(csv.reader(out.read_text().splitlines()))
    rows[1][-1] = cell
    with out.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    result = run("check", setup, out)
    assert "the tree in column 'proof' is refused" in result.stderr
    assert "from fresh cut-offs" in result.stdout


def test_a_plan_that_ignores_the_set_ups_fails_the_check(plant, run):
    run("solve", plant, "--out", plant.with_name("plan.csv"))
    edit(plant, "rate = 80", "rate = 80\nsetup_hours = 2")
    assert "with its set-ups, takes 32 hours" in run("check", plant, plant.with_name("plan.csv"), status=1).stdout


@pytest.mark.parametrize("key", ["setup_hours", "setup_cost", "min_hours"])
def test_a_negative_figure_is_an_error_that_names_its_key(plant, run, key):
    edit(plant, "rate = 80", f"rate = 80\n{key} = -1")
    assert f"modes.B.{key}: must be 0 or more" in run("solve", plant, status=2).stderr


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_the_exported_model_has_the_binaries(setup, run, ending):
    run("export", setup, setup.with_name(f"model.{ending}"))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(setup.with_name(f"model.{ending}")))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(WITH_SETUP)


def test_set_ups_are_written_and_read_back(tmp_path):
    made = generate("setups", blocks=5, modes=3)
    read = read_instance(write_instance(made, tmp_path))
    assert all(np.array_equal(read.setups[key], figures) for key, figures in made.setups.items())


@pytest.fixture
def mine(tmp_path):
    """Two blocks of 100 t, one on the other, worth 5 and 9 a tonne. A period has time for one and its set-up."""
    (tmp_path / "blocks.csv").write_text("x,y,z,mass,au,period\n5,5,15,100,5,0\n5,5,5,100,9,1\n")
    plant = (
        'hours = 130\n[blocks]\nfile = "blocks.csv"\n[metals.gold]\ngrade = "au"\nprice = 1\n[modes.mill]\nrate = 1\n'
    )
    plant += "recovery.gold = 1\ncost = 0\nsetup_hours = 10\nsetup_cost = 50\n"
    plant += "[mine]\nperiods = 2\ndiscount_rate = 0.25\ncost = 0\nslope = 45\ncell = [10, 10, 10]\n"
    (tmp_path / "plant.toml").write_text(plant)
    return tmp_path / "plant.toml"


def test_a_schedules_accounts_have_the_set_ups_and_its_summary_says_what_the_gap_includes(mine, run):
    out = mine.with_name("schedule.csv")
    facts = run("schedule", mine, "--steps", 1000, "--out", out, "--report", mine.with_name("page.html"), "--json")
    assert facts["expected_npv"] == pytest.approx(450 + 850 / 1.25)
    figures = [
        (one["revenue"]["gold"], one["setup_cost"], one["setup_hours"], one["cash_flow"]) for one in facts["periods"]
    ]
    assert np.allclose(figures, [(500, 50, 10, 450), (900, 50, 10, 850)])
    assert "The bound spreads each over the hours" in run("check", mine, out).stdout
    assert "set-up 10 hours" in mine.with_name("page.html").read_text()
    edit(mine, "setup_cost = 50", "setup_cost = 40")
    assert run("check", mine, out, "--json")["proof_from"] == "certified"


def test_evaluate_pays_the_set_ups(mine, run):
    facts = run("evaluate", mine, "--json")
    assert facts["expected_npv"] == pytest.approx(450 + 850 / 1.25)
    assert [one["setup_cost"] for one in facts["periods"]] == [50, 50]
    assert run("evaluate", mine, "--method", "pulp", "--json")["status"] == "optimal"
