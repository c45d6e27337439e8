"""Keys that are set in place of a plant file's own."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import millfeed
from millfeed.commands.schedule import EXAMPLE
from tests.conftest import GOLD_MINE, OPTIMUM, edit
from toolkit.settings import alternatives, as_settings

MINE = GOLD_MINE / "plant.toml"
DEARER = ("--set", "metals.gold.price=1500", "--set", "mine.periods = 3")
RECORD = "metals.gold.price=1500; mine.periods=3"


def test_a_set_key_gives_what_the_edited_file_gives(plant, run):
    result = run("solve", plant, "--set", "hours=5", "--set", "modes.A.blend={oxide=0.5, fresh=0.5}", "--json")
    assert result["set"] == {"hours": 5, "modes.A.blend": {"oxide": 0.5, "fresh": 0.5}}
    edit(plant, "hours = 30", "hours = 5")
    edit(plant, "oxide = 0.75, fresh = 0.25", "oxide = 0.5, fresh = 0.5")
    assert result["value"] == run("solve", plant, "--json")["value"] == pytest.approx(250 * 40 + 250 * 30)


def test_python_takes_values_or_texts(plant):
    for given in ({"hours": np.float64(20)}, ["hours=20"], "hours=20"):
        assert millfeed.read_instance(plant, set=given).hours == 20
    assert millfeed.solve(millfeed.read_instance(plant)).value == pytest.approx(OPTIMUM)
    mine = millfeed.read_mine(MINE, set={"stockpile.rehandle": 2, "mine.capital": {0: 5.0}})
    assert (mine.rehandle, mine.discounted_capital) == (2, 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mine.capcity=5", "with mine.capcity set: mine.capcity: unknown key; did you mean 'capacity'?"),
        ("metals.glod.price=5", "with metals.glod.price set: metals.glod.grade: missing"),
        ("mine.periods=many", "with mine.periods set: mine.periods: must be a number"),
        ("mine.periods.first=2", "mine.periods is not a table"),
        ("mine.capacity=1,000", "not valid TOML"),
        ("mine.periods=2\nhours=1", "not valid TOML"),
        ("mine.periods", "must be KEY=VALUE"),
        ("=3", "must be KEY=VALUE"),
    ],
)
def test_a_wrong_setting_is_an_error_that_names_it(run, text, message):
    assert message in run("schedule", MINE, "--set", text, status=2).stderr


def test_a_misspelt_rock_does_not_pass_unseen():
    with pytest.raises(millfeed.InputError, match=re.escape("did you mean 'oxide'?")):
        millfeed.read_mine(EXAMPLE, set="modes.fine.recovery.copper.oxid=0.5")


@pytest.mark.parametrize("key", ["treatment", "tailings", "trucks", "regrind", "agents_fees", "targets"])
def test_a_key_that_is_not_modelled_is_named_as_such(plant, run, key):
    said = run("solve", plant, "--set", f"{key}=1", status=2).stderr
    assert "not modelled" in said and "did you mean" not in said


def test_a_setting_survives_its_own_text():
    given = {'modes."a.b = c".cost': {"50.0": [1, 2.5, float("inf")]}, "currency": 'é"\\', "mine.indices": True}
    settings = as_settings(given)
    assert settings[0].path == ("modes", "a.b = c", "cost")
    assert as_settings(map(str, settings)) == settings


@pytest.mark.parametrize(
    ("text", "values"),
    [("k=1,2.5", [1, 2.5]), ("k=[1,2],{a=1,b=2}", [[1, 2], {"a": 1, "b": 2}]), ("k=north, south", ["north", "south"])],
)
def test_varied_values_are_parted_at_the_outer_commas(text, values):
    assert [one.value for one in alternatives(text, "--vary")] == values


@pytest.mark.slow
def test_every_output_records_what_was_set(tmp_path, run):
    plan, page, surfaces = tmp_path / "plan.csv", tmp_path / "page.html", tmp_path / "surfaces"
    commands = [
        ["schedule", "--steps", 0, "--out", plan, "--surfaces", surfaces],
        ["evaluate", "--schedule", plan, "--out", tmp_path / "values.csv"],
        ["pits", "--factors", 1, "--out", tmp_path / "pits.csv"],
    ]
    for name, *flags in commands:
        assert RECORD in run(name, MINE, *DEARER, *flags, "--report", page, "--force").stdout
        assert RECORD in page.read_text()
    plant = shutil.copytree(MINE.parent, tmp_path / "first") / "plant.toml"
    plant.write_text('confirmed = ["first-realisation"]\n' + plant.read_text())
    run("solve", plant, *DEARER, "--out", tmp_path / "feed.csv")
    for name in ("plan", "values", "pits", "feed"):
        assert pd.read_csv(tmp_path / f"{name}.csv")["set"].dropna().tolist() == [RECORD]
    assert RECORD in (surfaces / "millfeed-set.txt").read_text()
    run("export", plant, tmp_path / "model.lp", "--plant-only", *DEARER)
    assert RECORD in (tmp_path / "model.lp").read_text()
    checked = run("check", MINE, plan, *DEARER, "--json")
    assert (checked["proof_from"], checked["set"]) == ("file", {"metals.gold.price": 1500, "mine.periods": 3})
    assert f"It was made with --set {RECORD}" in run("check", MINE, plan, "--surfaces", surfaces).stderr
    assert not (surfaces / "millfeed-set.txt").exists()
