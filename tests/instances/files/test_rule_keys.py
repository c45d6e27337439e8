"""The rules of digging in a plant file, and in MineLib's .cpit and .sol."""

from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pytest

from millfeed import InputError, read_mine
from tests.conftest import edit, shared
from tests.millfeed.commands.test_schedule_command import PCPSP

CPIT = """NAME: made up
TYPE: CPIT
NBLOCKS: 3
NPERIODS: 2
NRESOURCE_SIDE_CONSTRAINTS: 2
DISCOUNT_RATE: 1
RESOURCE_CONSTRAINT_LIMITS:
0 0 L 3
0 1 L 3
1 0 L 1
1 1 L 1
OBJECTIVE_FUNCTION:
0 10
1 -2
2 90
RESOURCE_CONSTRAINT_COEFFICIENTS:
0 0 1
0 1 1
1 0 1
2 0 1
2 1 1
EOF
"""
RULES = """[mine]
first_period = 2027
width = [20, 10.5]
sinking_rate = 2
not_before = "opens"
not_after = "due"
limits.trucks = { total = "tonnes", max = [25_000, 30_000, 30_000] }
"""


@pytest.fixture
def plant(case):
    plant = case("foreign-schedule")
    edit(plant, "[mine]\nperiods = 1", f"{RULES}periods = 3")
    table = pd.read_csv("blocks.csv").assign(opens=np.nan, due=np.nan)
    table.loc[[0, 1, 2, 4], "opens"], table.loc[[20, 19], "due"] = [2028, 9999, 2001, -99], [2028, 0]
    table.to_csv("blocks.csv", index=False)
    return plant


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_the_keys_give_the_mines_rules(plant, kind):
    table = pd.read_csv("blocks.csv")
    getattr(table, f"to_{kind.replace('xlsx', 'excel')}")(f"own.{kind}", index=False)
    mine = read_mine(plant, blocks=f"own.{kind}")
    assert (mine.width, mine.sinking_rate, mine.limits["trucks"][1].tolist()) == ((2, 2), 2, [25_000, 30_000, 30_000])
    assert (mine.not_before[:5].tolist(), mine.not_after[-3:].tolist()) == ([1, 1000, 0, -1, -1], [-1, -1, 1])


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("plant.toml", "first_period = 2027", "", "block '1' has a year in column 'opens'; set mine.first_period"),
        ("plant.toml", "first_period = 2027", "first_period = 2029", "block '21' .*before the first"),
        ("plant.toml", "[20, 10.5]", "0", r"mine\.width: must be a length above 0"),
        ("plant.toml", "[20, 10.5]", "900", r"mine\.width: it is 90 cells"),
        ("plant.toml", ", max = [25_000, 30_000, 30_000]", "", r"mine\.limits\.trucks\.max: missing"),
        ("blocks.csv", "9999.0", "2027.5", "block '2' has no whole period"),
        ("blocks.csv", "9999.0", "soon", "line 3, column 'opens'"),
    ],
)
def test_a_bad_rule_is_named(plant, file, old, new, message):
    edit(Path(file), old, new)
    with pytest.raises(InputError, match=message):
        read_mine(plant)


@pytest.mark.slow
def test_the_stored_proof_and_the_exported_model_have_the_rules(plant, run):
    made = run("schedule", plant, "--steps", 2_000_000, "--out", "own.csv", "--json")
    found = run("check", plant, "own.csv", "--json")
    assert (found["proof_from"], found["bound"]) == ("file", pytest.approx(made["bound"]))
    assert "may be its price" in run("check", plant, "own.csv").stdout
    run("export", plant, "model.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("model.lp")
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(made["expected_npv"])
    edit(plant, "sinking_rate = 2", "sinking_rate = 3")
    assert run("check", plant, "own.csv", "--json")["proof_from"] == "certified"


def test_with_no_rules_the_summary_measures_the_shapes_and_init_suggests_the_keys(case, run):
    text = run("check", case("foreign-schedule"), "years.csv").stdout
    assert "11.1% of the tonnes are under two cells wide; mine.width" in text  # the floor, of nine blocks
    assert "at most 3 benches in a period, straight down; mine.sinking_rate" in text
    run("init", "blocks.csv", "--out", "new.toml")
    assert "width = 40.0" in Path("new.toml").read_text()
    assert "sinking_rate = 9" in Path("new.toml").read_text()


@pytest.fixture
def minelib(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"t.prec": "0 0\n1 0\n2 2 0 1\n", "t.cpit": CPIT, "t.pcpsp": PCPSP}.items():
        Path(name).write_text(text)


@pytest.mark.parametrize(
    ("problem", "value", "lines"),
    [("t.cpit", 10 + 88 / 2, ["0 0 0 1", "1 0 1 1", "2 0 1 1"]), ("t.pcpsp", 43, ["2 1 1 1"])],
)
@pytest.mark.usefixtures("minelib")
def test_a_minelib_problem_is_written_as_a_solution_which_checks(run, problem, value, lines):
    assert run("schedule", problem, "--out", "t.sol", "--json")["expected_npv"] == pytest.approx(value)
    assert Path("t.sol").read_text().splitlines()[-len(lines) :] == lines
    found = run("check", problem, "t.sol", "--json")
    assert (found["value"], found["proof_from"]) == (pytest.approx(value), "file")


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("% block, period\n0 0\n", 0, "Value: 10"),
        ("0 0 0 0.25\n0 0 0 0.75\n", 0, "Value: 10"),
        ("0 0 0 0.25\n0 1 0 0.75\n", 2, "line 2: destination 1"),
        ("0 0 0 1\n1 0 0 1\n2 0 0 1\n", 1, "Limit 'resource 1'"),
        ("0 0 0 0.5\n", 2, "line 1: it digs 0.5 of a block"),
        ("0 0 0 0.5\n0 0 1 0.5\n", 2, "line 2: the block is also dug in period 0"),
        ("", 0, "it digs no block"),
        ("7 0 0 1\n", 2, "line 1: the block model has no block '7'"),
        ("0 0 0\n", 2, "line 1: it must be a block"),
    ],
)
@pytest.mark.usefixtures("minelib")
def test_another_tools_solution_is_checked(run, text, status, message):
    Path("t.sol").write_text(text)
    assert message in run("check", "t.cpit", "t.sol", status=status).output


@pytest.mark.slow
def test_newmans_cpit_is_bounded_and_nearly_solved(run):
    result = run("schedule", shared("mines") / "newman1" / "newman1.cpit", "--steps", 4_000_000, "--json")
    proved_optimum, lp_bound = 24_176_865, 24_486_184
    assert 0.995 * proved_optimum < result["expected_npv"] <= proved_optimum <= result["bound"] <= lp_bound
