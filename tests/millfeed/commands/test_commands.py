import re

import openpyxl
import pandas as pd
import pytest

import millfeed
from millfeed.commands.solve import EXAMPLE
from tests.conftest import BLOCKS, OPTIMUM, edit, picture_texts, python

READERS = {
    "csv": lambda path: pd.read_csv(path, dtype={"id": str}),
    "tsv": lambda path: pd.read_csv(path, dtype={"id": str}, sep="\t"),
    "xlsx": lambda path: pd.read_excel(path, engine="openpyxl", dtype={"id": str}),
    "parquet": pd.read_parquet,
}


def test_json_gives_the_plan_worked_by_hand(plant, run):
    result = run("solve", plant, "--json")
    assert (result["method"], result["status"]) == ("certified", "optimal")
    assert [result[key] for key in ("value", "bound", "hours_used")] == pytest.approx([OPTIMUM, OPTIMUM, 30])
    assert [mode["hours"] for mode in result["modes"]] == pytest.approx([20, 10])
    assert (result["unusable_blocks"], result["unusable_tonnes"]) == (1, 700)
    assert run("solve", plant, "--json", "--method", "greedy")["bound"] is None


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("hours = 30", "hours = 5", ["Limited by: plant hours\n", "One more hour is worth: 3,750"]),
        (
            "hours = 30",
            "hours = 500",
            ["Limited by: the supply of 'oxide' and the supply of 'fresh'", "One more hour is worth: 0"],
        ),
        ("{ fresh = 1 }", "{ clay = 1 }", ["Mode 'B' cannot run: there is no 'clay'", "1 of the 4 blocks, 700 tonnes"]),
    ],
)
def test_the_summary_says_what_limits_the_plant(plant, run, old, new, expected):
    edit(plant, old, new)
    printed = run("solve", plant).stdout
    assert [line for line in expected if line not in printed] == []


def test_cutoff_grades_part_the_processed_blocks_from_the_rest(run, tmp_path):
    result = run("solve", "--json", "--out", tmp_path / "plan.csv")
    joined = pd.read_csv(tmp_path / "plan.csv").merge(pd.read_csv(EXAMPLE.with_name("blocks.csv")))
    assert len(joined) == result["blocks"]
    for rock, blocks in joined.groupby("rock"):
        grade, fed = (
            min(mode["cutoff_grade"][rock] for mode in result["modes"]),
            blocks.fraction_coarse + blocks.fraction_fine,
        )
        assert blocks.au[fed < 0.999].max() - 1e-6 <= grade <= blocks.au[fed > 0].min() + 1e-6


@pytest.mark.parametrize("kind", READERS)
def test_a_plan_file_joins_to_the_model_and_is_proved_with_no_solver(plant, run, kind, monkeypatch):
    out = plant.with_name(f"plan.{kind}")
    run("solve", plant, "--out", out)
    table = READERS[kind](out)
    assert table.id.tolist() == ["001", "002", "003", "004"]
    assert table.tonnes_A.tolist() == pytest.approx([1500, 500, 0, 0])
    assert table.fraction_B.tolist() == pytest.approx([0, 800 / 1300, 0, 0])
    monkeypatch.delattr(millfeed.api, "solve")
    result = run("check", plant, out, "--json")
    assert (result["status"], result["cutoffs_from"]) == ("optimal", "plan")


def test_the_proof_survives_the_file_when_a_blended_rock_has_no_blocks(plant, run):
    edit(plant, "{ fresh = 1 }", "{ fresh = 0.5, clay = 0.5 }")
    run("solve", plant, "--out", plant.with_name("plan.csv"))
    assert run("check", plant, plant.with_name("plan.csv"), "--json")["status"] == "optimal"


def test_check_gives_a_users_own_plan_a_gap_and_fails_a_broken_one(plant, run):
    own = plant.with_name("own.csv")
    own.write_text("id,fraction_A,fraction_B\n002,0,1\n,,\n")
    assert run("check", plant, own, "--json")["gap"] == pytest.approx(1 - 26000.5 / OPTIMUM)
    assert "above the 10% allowed" in run("check", plant, own, "--gap", 0.1, status=1).stdout
    own.write_text("id,tonnes_A,tonnes_B\n002,0,1400\n")
    assert "Eq. 7: block '002'" in run("check", plant, own, status=1).stdout
    own.write_text("id,tonnes_A,tonnes_B\n009,0,1\n")
    assert "line 2, column 'id'" in run("check", plant, own, status=2).stderr


def test_stale_cutoffs_give_way_to_fresh_ones_which_prove_only_what_is_true(plant, run):
    out = plant.with_name("plan.csv")
    run("solve", plant, "--out", out)
    edit(plant.with_name("blocks.csv"), "26000.5", "20000")  # the same plan is still the best
    result = run("check", plant, out, "--json", "--gap", 1e-6)
    assert (result["status"], result["cutoffs_from"]) == ("optimal", "certified")
    edit(plant.with_name("blocks.csv"), "20000", "900000")
    assert run("check", plant, out, "--json")["status"] == "feasible"


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("blocks.csv", "1300", "NaN"),
        ("blocks.csv", "1300", "-1300"),
        ("blocks.csv", "mass", "weight"),
        ("plant.toml", "rate = 80", "rate = 0"),
        ("plant.toml", "0.75", "0.7"),
        ("plant.toml", "hours = 30", "hours = 30\nshifts = 2"),
        ("plant.toml", "blocks.csv", "absent.csv"),
    ],
)
def test_bad_input_gives_one_line_and_exit_2(plant, run, file, old, new):
    edit(plant.with_name(file), old, new)
    result = run("solve", plant, status=2)
    assert result.stdout == ""
    assert re.fullmatch(r"Error: .*\.(csv|toml)[:,] .*\n", result.stderr)


@pytest.mark.slow
def test_users_names_stay_text_in_sheets_pages_and_plots(plant, run):
    edit(plant, "oxide", '"<b>$x$"')
    edit(plant, "[modes.A]", '[modes."=1+1"]')
    table = BLOCKS.replace("oxide", "<b>$x$").replace("001", "=2+2").replace("002", "'=3").replace("waste", "@SUM(A1)")
    plant.with_name("blocks.csv").write_text(table)
    for out in (plant.with_name("plan.csv"), plant.with_name("plan.xlsx")):
        run("solve", plant, "--out", out, "--report", plant.with_name("plan.html"))
        assert run("check", plant, out, "--json")["status"] == "optimal"
    assert not re.search("(^|,)[=@]", plant.with_name("plan.csv").read_text(), re.MULTILINE)
    cell = openpyxl.load_workbook(plant.with_name("plan.xlsx")).active["A2"]
    assert (cell.value, cell.data_type) == ("=2+2", "s")
    page = plant.with_name("plan.html").read_text()
    assert "<b>" not in page
    assert "<b>$x$ in =1+1" in picture_texts(page)[1]


def test_the_report_is_self_contained_and_has_every_part(run, tmp_path):
    run("solve", "--report", tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text()
    hours, rocks, benches = picture_texts(page)
    assert ("Plant hours" in hours, "cut-off" in rocks, "z = 300" in benches) == (True, True, True)
    assert not re.search(r'(src|href)="(?!data:)', page)
    left = run("solve", "--json")["value"] - run("solve", "--json", "--method", "greedy")["value"]
    assert f"would have left {left:,.0f} " in page


@pytest.mark.parametrize("blocks", ["1,oxide,0,1,1\n", "1,fresh,5,-1,-1\n", "1,fresh,5,1,1\n"])
def test_a_report_is_made_even_with_next_to_nothing_to_process(plant, run, blocks):
    plant.with_name("blocks.csv").write_text("id,rock,mass,value_A,value_B\n" + blocks)
    run("solve", plant, "--report", plant.with_name("plan.html"), "--out", plant.with_name("plan.csv"))
    assert "proven optimal" in plant.with_name("plan.html").read_text()
    assert run("check", plant, plant.with_name("plan.csv"), "--json")["status"] == "optimal"


def test_output_never_overwrites_an_input_under_any_name(plant, run):
    plant.with_name("link.csv").symlink_to("blocks.csv")
    for name in ("blocks.csv", "link.csv"):
        assert "overwrite an input" in run("solve", plant, "--out", plant.with_name(name), status=2).stderr
    run("generate", "--blocks", 5, "--out", plant.parent, status=2)
    run("init", plant.with_name("blocks.csv"), "--out", plant, status=2)
    assert plant.with_name("blocks.csv").read_text() == BLOCKS


@pytest.mark.slow
@pytest.mark.parametrize(("failure", "status"), [(OSError(28, "No space left"), 2), (KeyboardInterrupt(), 130)])
def test_a_failed_write_leaves_earlier_output_whole(plant, run, monkeypatch, failure, status):
    outputs = ["--out", plant.with_name("plan.csv"), "--report", plant.with_name("plan.html")]
    run("solve", plant, *outputs)
    edit(plant, "hours = 30", "hours = 3")
    before = {path: path.read_bytes() for path in plant.parent.iterdir()}

    def fail(*_):
        raise failure

    monkeypatch.setattr("pyarrow.csv.write_csv", fail)
    run("solve", plant, *outputs, status=status)
    assert {path: path.read_bytes() for path in plant.parent.iterdir()} == before


@pytest.mark.parametrize(
    ("table", "tonnes"),
    [
        (BLOCKS, 4400.25),
        ('XC;YC;ZC;XINC;YINC;ZINC;DENSITY;ROCK;AU\n5;5;5;10;10;5;2,5;50;1,2\n15;5;5;10;10;5;2;a "b";0,9\n', 2250),
    ],
)
def test_init_writes_a_plant_file_that_solves_as_it_stands(run, tmp_path, table, tonnes):
    (tmp_path / "model.csv").write_text(table)
    run("init", tmp_path / "model.csv", "--out", tmp_path / "new" / "plant.toml")
    result = run("solve", tmp_path / "new" / "plant.toml", "--json")
    assert sum(rock["tonnes"] for rock in result["rocks"]) == tonnes
    assert result["value"] > 0


def test_help_and_import_load_no_heavy_library():
    loaded = python("-X", "importtime", "-m", "millfeed", "--help").stderr
    assert not re.findall(r"\| +(numba|pandas|matplotlib|pulp|highspy|pyarrow|scipy)$", loaded, re.MULTILINE)
    assert "millfeed.cli" in loaded


def test_init_names_a_table_on_another_drive_by_its_whole_path(plant, run, monkeypatch):
    def no_way(path, start):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    with monkeypatch.context() as windows:
        windows.setattr("os.path.relpath", no_way)
        run("init", plant.with_name("blocks.csv"), "--out", plant.parent / "new" / "plant.toml")
    assert run("solve", plant.parent / "new" / "plant.toml", "--json")["blocks"] == 4
