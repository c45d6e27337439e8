"""The report that a metallurgist can audit."""

import numpy as np
import pandas as pd
import pytest

from millfeed import InputError, read_instance
from tests.conftest import edit

PLANT = """hours = 100
currency = "USD"
[blocks]
file = "blocks.csv"
missing = [-99]
[metals.gold]
grade = "au"
price = 50
unit = "g"
[modes.leach]
rate = "tph"
blend = { oxide = [50, 100], fresh = [0, 50] }
recovery.gold = "rec"
cost = 10
[limits.arsenic]
average = "as"
max = 200
[reagents.cyanide]
use = { leach = "cn" }
price = 2
max = 1000
"""
BLOCKS = "id,rock,mass,au,rec,tph,as,cn\n1,oxide,100,2,0.9,10,100,1\n"
BLOCKS += "2,fresh,100,4,0.5,5,500,3\n3,oxide,100,0.1,0.9,10,200,1\n"


@pytest.fixture
def real(tmp_path):
    """Arsenic lets in a tonne of block 2, at 84, for three of block 1, at 78."""
    (tmp_path / "blocks.csv").write_text(BLOCKS)
    (tmp_path / "plant.toml").write_text(PLANT)
    return tmp_path / "plant.toml"


def test_the_accounts_are_those_worked_by_hand_and_add_up_to_the_value(real, run):
    out = real.with_name("plan.csv")
    result = run("solve", real, "--json", "--out", out, "--report", real.with_name("plan.html"))
    (mode,), (arsenic, cyanide) = result["modes"], result["limits"]
    gold = mode["metals"]["gold"]
    assert [gold[key] for key in ("head_grade", "contained", "recovered")] == pytest.approx([2.5, 1000 / 3, 740 / 3])
    assert mode["revenue"] - mode["cost"] - mode["reagent_cost"] == pytest.approx(result["value"]) == 7800 + 2800
    assert (mode["reagents"]["cyanide"]["used"], result["hours_used"]) == pytest.approx((200, 10 + 20 / 3))
    assert (arsenic["binding"], arsenic["cost"], cyanide["binding"]) == (True, pytest.approx(5600), False)
    plan = pd.read_csv(out)
    assert (plan.destination.tolist(), plan.value.sum()) == (["leach", "waste", "waste"], pytest.approx(10_600))
    checked = run("check", real, out, "--json")
    assert (checked["status"], checked["cutoffs_from"]) == ("optimal", "plan")


def test_a_limit_that_shuts_a_mode_is_named(real, run):
    edit(real, "max = 200", "max = 50")
    assert "The limit on 'arsenic' shuts mode 'leach'" in run("solve", real).stdout


def test_the_greedy_says_that_it_cannot_keep_the_limits(real, run):
    assert "greedy cannot keep to blend ranges" in run("solve", real, "--method", "greedy", status=2).stderr


def test_a_block_with_a_missing_figure_is_kept_out(real):
    edit(real.with_name("blocks.csv"), "5,500", "5,-99")
    assert (read_instance(real).value[:, 0] > -1e20).tolist() == [True, False, True]


def test_a_mode_with_no_blend_takes_any_mix_and_its_figures_need_every_rock(real):
    edit(real, "blend = { oxide = [50, 100], fresh = [0, 50] }\n", "")
    assert read_instance(real).most_share.tolist() == [[1, 1]]
    edit(real, 'rate = "tph"', "rate = { oxide = 10 }")
    with pytest.raises(InputError, match=r"modes\.leach\.rate: has no entry for 'fresh'"):
        read_instance(real)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[50, 100]", "[10, 40]", "blend: the ranges sum to 10 at least and 90 at most"),
        ("[50, 100]", "[100, 50]", "oxide: its min, 100, is above its max, 50"),
        ("max = 200", "max = 200\nmin = 300", "its min, 300, is above its max, 200"),
        ('average = "as"', 'average = "ars"', r"no column 'ars' \(limits.arsenic.average"),
        ("max = 200", 'max = 200\nmodes = ["leech"]', "no mode 'leech'; did you mean 'leach'"),
        ("hours = 100", "hours = 100\nstockpile = 5", "stockpile: must be a table"),
        ("cost = 10", "cost = 10\nchangeover = 5", "changeover: unknown key; a change of mode is stated by"),
        ('recovery.gold = "rec"', 'recovery.gold = "au"', "line 2, column 'au': the recovery 2 must be a fraction"),
    ],
)
def test_a_bad_key_is_named(real, old, new, message):
    edit(real, old, new)
    with pytest.raises(InputError, match=message):
        read_instance(real)


def test_each_blocks_destination_is_that_of_its_grade_band(run, tmp_path):
    from millfeed.commands.solve import EXAMPLE

    result = run("solve", "--json", "--out", tmp_path / "plan.csv")
    joined = pd.read_csv(tmp_path / "plan.csv").merge(pd.read_csv(EXAMPLE.with_name("blocks.csv")))
    bands = {(rule["rock"], *band["destinations"]): band for rule in result["routing"] for band in rule["bands"]}
    assert bands["oxide", "fine"]["from"] == pytest.approx(3.01, abs=0.005)
    for row in joined.itertuples():
        band = bands[row.rock, row.destination.replace("waste", "not processed")]
        assert band["from"] <= row.au <= band["to"]


@pytest.mark.parametrize(("hours", "gain"), [(5, 1000), (9.5, 500), (10, 0)])
def test_one_more_hour_is_worth_its_true_gain_at_and_near_a_kink(plant, run, hours, gain):
    plant.with_name("blocks.csv").write_text("id,mass,value\n1,100,10000\n")
    plant.write_text(f'hours = {hours}\n[blocks]\nfile = "blocks.csv"\n[modes.mill]\nrate = 10\nvalue = "value"')
    assert f"One more hour is worth: {gain:,}\n" in run("solve", plant).stdout


def test_a_rock_that_is_used_up_is_told_from_one_fed_at_a_loss_though_a_grade_is_missing(real, run):
    real.write_text(PLANT.partition("[limits")[0].replace("[50, 100], fresh = [0, 50]", "50, fresh = 50"))
    real.with_name("blocks.csv").write_text(
        "rock,mass,au,rec,tph\noxide,100,5,1,9\noxide,100,-99,1,9\nfresh,900,0,1,9\n"
    )
    oxide, fresh = run("solve", real, "--json")["rocks"]
    assert np.array([[rock["used_up"], rock["fed_at_a_loss"]] for rock in (oxide, fresh)]).tolist() == [[1, 0], [0, 1]]
