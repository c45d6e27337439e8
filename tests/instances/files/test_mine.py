"""Mines that were once misread. inputs/ has a made-up case of each, with its right answer here."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import millfeed
from tests.conftest import GOLD_MINE, edit


@pytest.mark.parametrize("cell", ["", "nan", "inf", "#REF!", "30 m"])
def test_a_bad_coordinate_is_named_by_its_line_and_column(tmp_path, cell):
    shutil.copytree(GOLD_MINE, tmp_path, dirs_exist_ok=True)
    table = tmp_path / "blocks.csv"
    table.write_text(table.read_text().replace("\n2,30,", f"\n2,{cell},"))
    with pytest.raises(millfeed.InputError, match=r"blocks\.csv, line 3, column 'x': mine\.slope needs a coordinate"):
        millfeed.read_mine(tmp_path / "plant.toml")


def schedule(run, *arguments, **options):
    return run("schedule", *arguments, "--steps", 0, "--branches", 20, "--json", **options)


def with_mine_table(plant):
    """As a user would make it of `init`'s file: no stand-in figure limits the pit, and digging costs 2 a tonne."""
    head, table = plant.read_text().split("# [mine]")
    text = head + "[mine]" + table.replace("\n# ", "\n")
    for key, given in {"hours": "inf", "periods": 1, "cost": 2, "price": 50, "recovery.metal": 1}.items():
        text = re.sub(rf"(?m)^{key} = (?!10\.0).*", f"{key} = {given}", text)  # the plant's cost of 10 stays
    plant.write_text(text)
    return plant


@pytest.mark.parametrize(
    ("name", "files", "value"),
    [
        ("thin-benches", [], 0),
        ("sub-blocks-tonnes", [], 0),
        ("rounded-cubes", [], 0),
        ("model-edge", [], 10_000),
        ("scenario-coordinates", ["named.csv"], 173_694),
        ("gslib-order", ["plain.out"], 173_694),
        ("never-dig-cost", [], 498),
        ("gslib-air", ["sim.out"], 160_636),
        ("whole-metres", [], 70_312.5),
        ("rotated", [], 5_000),
        ("rotated", ["--blocks", "unturned.csv"], 5_000),
        ("slope-by-zone", [], 37_500),
        ("section-xz", [], 17_500),
    ],
)
def test_a_mine_that_needs_no_key_gives_its_right_value(case, run, name, files, value):
    assert schedule(run, case(name), *files)["expected_npv"] == pytest.approx(value, abs=0.5)


@pytest.mark.parametrize(
    ("name", "keys", "old", "new", "value"),
    [
        ("block-value", ["modes.mill.net_value"], "\nvalue =", "\nnet_value =", 8_000),
        ("block-value", ["mine.block_cost = 0"], "\ncost = 0", "\nblock_cost = 0", 30_000),
        (
            "level-from-top",
            ["mine.z", "mine.indices = [false, false, true]"],
            "[mine]",
            '[mine]\nz = "down"\nindices = [false, false, true]',
            17_500,
        ),
        ("index-coordinates", ["mine.indices = true"], "[mine]", "[mine]\nindices = true", 30_000),
        ("waste-density-missing", ["mine.waste_density"], "[mine]", "[mine]\nwaste_density = 2.5", 17_500),
        ("waste-density-missing", ["0 if such blocks are air"], "[mine]", "[mine]\nwaste_density = 0", 57_500),
        ("init-block-size", ["25 apart", "blocks.size"], "[10.0, 10.0, 10.0]", "[50, 50, 25]", 5_400_000),
    ],
)
def test_a_mine_is_refused_with_the_keys_that_read_it_and_then_gives_its_right_value(
    case, run, name, keys, old, new, value
):
    plant = case(name)
    message = run("schedule", plant, status=2).stderr
    assert [key for key in keys if key not in message] == []
    edit(plant, old, new)
    assert schedule(run, plant)["expected_npv"] == pytest.approx(value)


@pytest.mark.parametrize(
    ("name", "command", "message"),
    [
        ("scenario-coordinates", "schedule plant.toml blank.csv", r"blank\.csv, line 3, column 'x'"),
        ("gslib-order", "schedule plant.toml grid.out", "2 x 3 x 2 cells, but the block table's is 3 x 2 x 2"),
        ("totals-row", "solve plant.toml", "line 14: this is a row of totals"),
        ("foreign-schedule", "check plant.toml half.csv", "line 11, column 'fraction'.*dug whole"),
        ("foreign-schedule", "check plant.toml year.csv", "--period-column"),
        ("stray-block", "schedule plant.toml", "block '6'.*far from the other blocks"),
    ],
)
def test_what_would_be_misread_is_refused_by_its_place(case, run, name, command, message):
    case(name)
    assert re.search(message, run(*command.split(), status=2).stderr)


def test_an_origin_row_is_no_block_even_if_it_has_a_rocks_code(case, run):
    assert run("solve", case("origin-row"), "--json")["value"] == pytest.approx(540_000)


def test_a_total_with_no_label_is_a_doubt(case, run):
    plant = case("totals-row")
    edit(Path("blocks.csv"), "Total", "")
    assert "line 14: this looks like a row of totals" in run("solve", plant, status=2).stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "m99.csv --first-period 1",
        "years.csv",
        "years.csv --first-period 2028",
        "year.csv --period-column year --first-period 2028",
    ],
)
def test_another_tools_schedule_is_read(case, run, arguments):
    assert run("check", case("foreign-schedule"), *arguments.split(), "--json")["value"] == pytest.approx(17_500)


def test_the_first_periods_name_is_in_every_input_and_output(case, run):
    plant = case("foreign-schedule")
    edit(plant, "[mine]", "[mine]\nfirst_period = 2028")
    assert schedule(run, plant, "--out", "own.csv", "--start", "years.csv")["periods"][0]["period"] == 2028
    assert set(pd.read_csv("own.csv").period) == {-1, 2028}
    assert run("check", plant, "own.csv", "--json")["proof_from"] == "file"
    assert run("evaluate", plant, "own.csv", "--out", "values.csv", "--json")["periods"][0]["period"] == 2028
    assert pd.read_csv("values.csv").period.tolist() == [2028]
    edit(Path("years.csv"), "6,2028", "6,2029")
    assert "dug in period 2029, but the last is 2028" in run("check", plant, "years.csv", status=1).stdout


def test_schedule_and_check_open_with_what_was_understood(case, run):
    plant = case("rotated")
    for command in (["schedule", plant, "--steps", 0, "--out", "own.csv"], ["check", plant, "own.csv"]):
        opening = " ".join(run(*command).stdout.splitlines()[:7])
        assert re.search(
            "367,500 tonnes.*7 x 7 x 3 cells of 10 x 10 x 10, turned 30.*z = 25.*wall.*Holes.*Edge", opening
        )
        mine = run(*command, "--json")["mine"]
        found = [mine[key] for key in ("cell", "grid", "top", "tonnes", "holes", "touches_edge")]
        assert found == [[10, 10, 10], [7, 7, 3], 25, 367_500, 0, False]
        assert 45 <= mine["steepest_wall"] <= 47
    assert "ignores the [mine] table's periods and slopes" in run("solve", plant).stdout


def test_holes_that_are_confirmed_are_dug_for_nothing(case, run):
    plant = case("ore-only")
    assert "the model has holes" in run("schedule", plant, status=2).stderr
    facts = schedule(run, plant, "--set", "confirmed=['holes']")
    assert (facts["expected_npv"], facts["mine"]["holes"]) == (pytest.approx(65_000), 2)


def test_a_pit_at_the_edge_gets_a_note(case, run):
    facts = schedule(run, case("model-edge"))
    assert facts["mine"]["touches_edge"] and "model's edge" in facts["notes"][0]


def test_benches_that_the_user_set_are_kept_and_their_wall_is_told(case, run):
    plant = case("thin-benches")
    edit(plant, "[mine]", "[mine]\nbenches = 8")
    assert "a wall can be 90.0 degrees" in run("schedule", plant, "--steps", 0).stderr
    assert schedule(run, plant)["expected_npv"] == pytest.approx(48_000)


def test_slopes_by_rock_are_those_of_a_column(case, run):
    plant = case("slope-by-zone")
    table = pd.read_csv("blocks.csv")
    edit(plant, 'rock = ""', 'rock = "angle"')
    by_rock = ", ".join(f"{angle} = {angle}" for angle in table.angle.unique())
    edit(plant, 'slope = "angle"', f"rock_slope = {{ {by_rock} }}")
    assert schedule(run, plant)["expected_npv"] == pytest.approx(37_500)
    edit(plant, "50 = 50", "51 = 50")
    assert "mine.rock_slope: has no entry for '50'" in run("schedule", plant, status=2).stderr


@pytest.mark.parametrize(
    ("cost", "hours", "value"), [(0, "inf", 8_000), (1, "inf", 8_000), (2, "inf", 8_000), (2, 0, 0)]
)
def test_a_mining_cost_is_not_charged_again_on_a_net_value(case, run, cost, hours, value):
    plant = case("block-value")
    edit(plant, "\nvalue =", "\nnet_value =")
    edit(plant, "cost = 0", f"cost = {cost}")
    edit(plant, "hours = inf", f"hours = {hours}")
    assert schedule(run, plant, "--out", "own.csv")["expected_npv"] == pytest.approx(value)
    plant.write_text(plant.read_text().partition("[mine]")[0])
    if value:
        assert run("evaluate", plant, "own.csv", "--json")["expected_npv"] == pytest.approx(value)


@pytest.mark.parametrize(
    ("name", "line", "value"),
    [
        ("block-value", 'net_value = "block_value"', 8_000),
        ("init-block-size", "size = [50.0, 50.0, 25.0]", 5_400_000),
        ("sub-blocks-tonnes", 'size = ["XINC", "YINC", "ZINC"]', 0),
        ("rotated", "# rotation = 30.0", 5_000),
        ("section-xz", 'coordinates = ["x", "z"]', 17_500),
        ("level-from-top", '# z = "down"', 18_900),  # at init's density of 2.7
    ],
)
def test_inits_file_gives_the_right_value_once_its_mine_table_is_taken_up(case, run, name, line, value):
    case(name)
    run("init", "blocks.csv", "--out", "new.toml")
    assert line in Path("new.toml").read_text()
    assert schedule(run, with_mine_table(Path("new.toml")))["expected_npv"] == pytest.approx(value)


def test_init_writes_a_file_for_negative_grades_and_names_those_that_are_no_code(case, run):
    case("init-negative-grades")
    assert (
        "line 4, column 'fe': -3.5 is negative, and no usual code for 'no data' (5 in all)"
        in run("init", "blocks.csv").stderr
    )
    assert "missing = [-99]  # EDIT" in Path("plant.toml").read_text()


@pytest.mark.parametrize("loss", [-4000, -999, -99, -1.5])
@pytest.mark.parametrize("column", ["value", "profit"])
def test_init_takes_no_loss_for_a_missing_value(case, run, loss, column):
    case("block-value")
    pd.read_csv("blocks.csv").replace(-4000, loss).rename(columns={"block_value": column}).to_csv(
        "own.csv", index=False
    )
    run("init", "own.csv", "--out", "new.toml")
    assert "\nmissing" not in Path("new.toml").read_text()
