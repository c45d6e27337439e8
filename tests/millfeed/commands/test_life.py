"""Fixed costs, closure and minimums, from the plant file to the stored proof, on a mine that is solved by hand."""

import highspy
import numpy as np
import pytest

from millfeed import InputError, read_mine
from tests.conftest import edit

# Three blocks in a column. One is dug a year, and they earn 700, 700 and 200.
BLOCKS = "x,y,z,rock,value,hard\n0,0,25,ore,800,1\n0,0,15,ore,800,0\n0,0,5,ore,300,1\n"
PLANT = """format = 1
hours = 100

[blocks]
file = "blocks.csv"
mass = 100

[modes.mill]
rate = 1
value = "value"

[mine]
periods = 4
first_period = 2027
discount_rate = 0.25
capacity = 100
cost = 1
slope = 45
cell = [10, 10, 10]
"""
BUDGETS = ("--steps", 500, "--branches", 50)


@pytest.fixture
def column(tmp_path):
    (tmp_path / "blocks.csv").write_text(BLOCKS)

    def with_keys(keys):
        (tmp_path / "plant.toml").write_text(PLANT + keys)
        return tmp_path / "plant.toml"

    return with_keys


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "life", "cash"),
    [
        ("fixed_cost = 100", 3, [600, 600, 100, 0]),
        ("fixed_cost = 300\nclosure_cost = 50", 2, [400, 350, 0, 0]),
        ("fixed_cost = { 2027 = 100, 2029 = 300 }", 2, [600, 600, 0, 0]),
        ("closure_cost = 50", 4, [700, 700, 200, -50]),
        ("fixed_cost = 900\ncapital = 10", 0, [-10, 0, 0, 0]),
        ("least = { 2027 = 100, 2028 = 150 }", 2, [700, 700, 0, 0]),
        ('limits.hard = { total = "hard", min = 1 }', 2, [700, 700, 0, 0]),
        ("max_change = 50\nhours = [0, 100, 100, 100]", 3, [-100, 700, 200, 0]),
    ],
)
def test_every_command_gives_the_life_and_the_cash_that_are_known_by_hand(run, column, keys, life, cash):
    plant = column(keys)
    if keys == "closure_cost = 50":
        plant.write_text('confirmed = ["idle-closure"]\n' + plant.read_text())
    out, npv = plant.with_name("schedule.csv"), pytest.approx(cash @ 1.25 ** -np.arange(4))
    facts = run("schedule", plant, *BUDGETS, "--out", out, "--report", plant.with_name("page.html"), "--json")
    assert (facts["expected_npv"], facts["bound"], facts["life"]["periods"]) == (npv, npv, life)
    for one, own in zip(facts["periods"], cash, strict=True):
        costs = sum(one[key] for key in ("mining_cost", "fixed_cost", "closure_cost", "capital"))
        assert (one["cash_flow"], one["stated_value"] - costs) == pytest.approx((own, own))
    checked = run("check", plant, out, "--json")
    assert (checked["expected_npv"], checked["bound"], checked["proof_from"]) == (npv, npv, "file")
    assert run("evaluate", plant, "--schedule", out, "--json")["expected_npv"] == npv
    assert run("schedule", plant, "--method", "milp", "--json")["expected_npv"] == npv
    run("export", plant, plant.with_name("model.lp"))
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(plant.with_name("model.lp")))
    highs.run()
    assert highs.getObjectiveValue() == npv
    out.with_name("schedule.csv.proof.npz").unlink()
    assert run("check", plant, out, "--json")["expected_npv"] == npv


def test_the_summary_names_the_minimum_that_ends_the_life(run, column):
    text = run("schedule", column('limits.hard = { total = "hard", min = 1 }'), *BUDGETS).output
    assert "Life: 2 periods, 2027 to 2028. Its last period is under the min of the limit 'hard'" in text


def test_a_closure_that_pays_to_put_off_is_a_doubt_unless_the_mine_cannot_idle(column):
    for keys in ("fixed_cost = 13\nclosure_cost = 50", "least = 1\nclosure_cost = 50"):
        assert read_mine(column(keys)).closure_cost == 50
    with pytest.raises(InputError, match=r"(?s)pays to stay open and idle.*mine\.fixed_cost = 13"):
        read_mine(column("fixed_cost = 12\nclosure_cost = 50"))


def test_a_stored_life_that_is_false_is_refused(run, column):
    plant = column("fixed_cost = 100")
    out = plant.with_name("schedule.csv")
    run("schedule", plant, *BUDGETS, "--out", out)
    proof = out.with_name("schedule.csv.proof.npz")
    with np.load(proof) as file:
        stored = dict(file)
    assert stored["format"] == 3
    np.savez(proof, **stored | {"life": 2})
    assert "Life: block" in run("check", plant, out, status=1).output


def test_a_proof_is_not_taken_for_other_overheads(run, column):
    plant = column("fixed_cost = 100")
    out = plant.with_name("schedule.csv")
    run("schedule", plant, *BUDGETS, "--out", out)
    edit(plant, "fixed_cost = 100", "fixed_cost = 50")
    assert run("check", plant, out, "--json")["proof_from"] == "certified"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("closure_cost = [1, 2, 3, 4]", "mine.closure_cost"),
        ("least = [1, 2]", "mine.least: .*each of the 4 periods"),
        ("max_change = -1", "mine.max_change"),
        ('limits.hard = { total = "hard" }', "mine.limits.hard.max: missing; give a min, a max or both"),
        ("min_tonnes = 5", "mine.least"),
    ],
)
def test_a_wrong_key_is_named(column, keys, message):
    with pytest.raises(InputError, match=message):
        read_mine(column(keys))


@pytest.mark.parametrize("keys", ["", "fixed_cost = 10"])
@pytest.mark.parametrize("method", ["certified", "milp"])
def test_kept_periods_are_dug_exactly_as_they_were(run, column, keys, method):
    plant = column(keys)
    kept, out = plant.with_name("kept.csv"), plant.with_name("schedule.csv")
    kept.write_text("x,y,z,period\n0,0,25,2028\n0,0,15,2030\n0,0,5,\n")
    how = BUDGETS if method == "certified" else ("--method", method)
    facts = run("schedule", plant, *how, "--keep", kept, "--through", 2028, "--out", out, "--json")
    assert ([one["dug"] for one in facts["periods"]], facts["status"]) == ([0, 100, 100, 100], "optimal")
    assert "2028 are kept" in " ".join(facts["notes"])
    if method == "certified":
        checked = run("check", plant, out, "--json")
        assert (checked["proof_from"], checked["status"]) == ("file", "optimal")
        assert "2028 are kept" in run("check", plant, out).output


def test_periods_that_cannot_be_kept_are_refused(run, column):
    plant = column("")
    kept = plant.with_name("kept.csv")
    kept.write_text("x,y,z,period\n0,0,25,2028\n0,0,15,2027\n0,0,5,\n")
    for flags, message in [
        (("--through", 2027), "kept.csv: the periods that are kept must be feasible. Slope"),
        (("--through", 2031), "2027 to 2030"),
        ((), "go together"),
    ]:
        assert message in run("schedule", plant, "--keep", kept, *flags, status=2).output
