"""Each folder of inputs/ once gave a wrong result. The values here are worked out by hand, or are given with it."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest

from millfeed import InputError, read_mine
from tests.conftest import edit

LINE = re.compile(r'([\w.]+) = (\[.*?\]|".*?"|[\w.]+)')


def lines_of(message):
    """The lines to write for the likely reading of the only doubt, and for the literal one, as flags."""
    readings = [text.partition(": ")[2] for text in message.splitlines() if text.startswith("  ")]
    return [[flag for line in LINE.finditer(text) for flag in ("--set", line[0])] for text in readings]


def npv(run, *flags):
    facts = run("schedule", "plant.toml", "--method", "milp", *flags, "--json")
    assert not any("matches no doubt" in note for note in facts["notes"])
    return facts["expected_npv"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "likely", "literal", "mend"),
    [
        ("no-data-9999", 142_000, 600_068_000, None),
        ("mined-column", 104_000, 142_000, None),
        ("topo-column", 152_000, 142_000, None),
        ("air-with-mass", 152_000, 142_000, None),
        ("rate-in-percent", 142_000, 142_000, None),
        ("rate-of-one", 142_000, 142_000, None),
        ("no-mining-cost", 160_000 - 9000 * 2.5, 160_000, None),
        ("counted-cells", 150_000, 142_000, None),
        ("ore-only", 142_000, 146_000, ("blocks.csv", "\n11,", "\n10,25,5,15,1000,0\n12,45,5,15,1000,0\n11,")),
        ("row-pasted-twice", 142_000, 250_000, ("blocks.csv", "0.0\n35,5,5,1000,2.0\n45", "0.0\n45")),
        ("money-a-tonne", 142_000, 0, ("plant.toml", "value =", "value_per_tonne =")),
        ("density-in-kg", 142_000 * 2.65, 0, None),
        ("rock-spelt-twice", 142_000, 42_000, ("blocks.csv", "sulfide", "sulphide")),
        ("ounces-a-tonne", 142_000, 142_000, None),
        ("width-in-cells", 132_000, 142_000, None),
        ("surface-in-feet", 152_000, 142_000, ("topo.csv", "65.6", "20")),
        ("two-surfaces", 142_000, 152_000, ("topo.csv", ",10\n", ",\n")),
        ("flag-with-a-two", 104_000, 141_620, ("blocks.csv", ",2\n", ",0\n")),
        ("scenario-column", 97_003, 142_003, None),
    ],
)
def test_a_doubt_stops_the_run_and_each_of_its_lines_gives_that_readings_value(
    inputs, run, name, likely, literal, mend
):
    """Where no line can give the likely reading, the file is mended as the message says."""
    inputs(name)
    stopped = run("schedule", "plant.toml", "--out", "plan.csv", status=2)
    assert (stopped.stdout, Path("plan.csv").exists()) == ("", False)
    with pytest.raises(InputError, match="1 doubt"):
        read_mine("plant.toml")
    for_likely, for_literal = lines_of(stopped.stderr)
    assert npv(run, *for_literal) == pytest.approx(literal, abs=0.5)
    if mend:
        edit(Path(mend[0]), *mend[1:])
    assert npv(run, *([] if mend else for_likely)) == pytest.approx(likely, abs=0.5)


def test_solve_feeds_no_rock_that_is_above_the_ground(inputs, run):
    inputs("clean")
    assert run("solve", "topo.toml", "--out", "plan.csv", "--json")["value"] == pytest.approx(110_000)
    assert run("check", "topo.toml", "plan.csv", "--json")["status"] == "optimal"
    run("solve", "plant.toml", "--out", "plan.csv")
    assert not run("check", "topo.toml", "plan.csv", "--json", status=1)["feasible"]


def pit(run, *flags):
    return run("pits", "plant.toml", "--factors", 1, *flags, "--json")["pits"][0]["value"]


@pytest.mark.parametrize("file", ["zero.csv", "minus99.csv"])
def test_a_gap_in_the_survey_is_a_doubt_until_it_is_declared_missing(inputs, run, file):
    inputs("topo-void-zero")
    survey = "--set", f"mine.topography={file}"
    said = run("pits", "plant.toml", *survey, status=2).stderr
    assert f"{file}, line " in said
    assert pit(run, *survey, *lines_of(said)[0]) == pytest.approx(487_500)


def test_local_coordinates_are_a_doubt_that_leads_to_the_value_in_world_coordinates(inputs, run):
    inputs("datamine-rotated-local")
    turned, as_given = lines_of(run("pits", "plant.toml", status=2).stderr)
    assert [pit(run, *turned), pit(run, "--blocks", "world.csv"), pit(run, *as_given)] == [590_000, 590_000, 595_000]
    assert pit(run, "--set", "mine.slope=45") > 0  # the bearing then changes nothing


def test_one_size_beside_columns_of_sides_is_a_doubt_and_init_finds_the_columns(inputs, run):
    inputs("surpac-size-columns")
    by_block, one_size = lines_of(run("solve", "plant.toml", status=2).stderr)
    values = [run("solve", "plant.toml", *flags, "--json")["value"] for flags in (by_block, one_size)]
    assert values == pytest.approx([312_500, 1_975_000])
    run("init", "blocks.csv", "--out", "new.toml")
    assert tomllib.loads(Path("new.toml").read_text())["blocks"]["size"] == ["size(X)", "size(Y)", "size(Z)"]


@pytest.mark.parametrize("file", ["clean.csv", "contours.dxf", "cloud.xyz", "grid.asc", "count.pts", "surpac.str"])
def test_a_survey_in_any_form_gives_the_same_pit(inputs, run, file):
    inputs("topo-survey-forms")
    assert pit(run, "--set", f"mine.topography={file}") == pytest.approx(487_500)


def test_survey_points_in_an_unknown_order_are_named_and_read_once_they_have_a_header(inputs, run):
    inputs("topo-survey-forms")
    said = run("pits", "plant.toml", "--set", "mine.topography=penzd.csv", status=2).stderr
    assert "PENZD" in said
    Path("named.csv").write_text(f"{said.split()[-1]}\n{Path('penzd.csv').read_text()}")
    assert pit(run, "--set", "mine.topography=named.csv") == pytest.approx(487_500)


def test_an_sgems_grid_is_placed_by_the_plant_file(inputs, run):
    inputs("sgems-grid")
    assert "mine.cell and mine.origin" in run("pits", "plant.toml", "--blocks", "one.gslib", status=2).stderr
    keys = "--set", "mine.cell=[10,10,10]", "--set", "mine.origin=[1000,2000,100]"
    assert pit(run, "--blocks", "one.gslib", *keys) == pit(run) == 455_000


def with_its_mine_table(path):
    head, _, table = Path(path).read_text().partition("# [mine]")
    Path(path).write_text(f"{head}[mine]" + re.sub("(?m)^# ", "", table))
    return tomllib.loads(Path(path).read_text())


def test_init_finds_the_realisations_and_the_code_of_sgems(inputs, run):
    inputs("sgems-grid")
    run("init", "two.gslib", "--out", "new.toml")
    keys = with_its_mine_table("new.toml")
    assert (keys["blocks"]["missing"], keys["metals"]["metal"]["grade"]) == ([-9966699], "au")
    assert len(read_mine("new.toml").scenarios) == 2


def test_init_knows_the_prefixes_of_miningmath(inputs, run):
    inputs("miningmath-init")
    run("init", "blocks.csv")
    keys = with_its_mine_table("plant.toml")
    assert [mode["net_value"] for mode in keys["modes"].values()] == ["$Process1"]
    assert (keys["metals"]["metal"]["grade"], keys["blocks"]["density"]) == ("@AU", "%Density")
    assert (keys["mine"]["waste_value"], keys["mine"]["slope"]) == ("$Waste", "/Slope")


@pytest.mark.parametrize("file", ["clean.csv", "serial.csv", "short-year.csv"])
def test_excels_dates_are_read_as_their_years(inputs, run, file):
    inputs("schedule-dates")
    facts = run("evaluate", "plant.toml", "--schedule", file, "--set", "mine.first_period=2027", "--json")
    assert facts["expected_npv"] == pytest.approx(292_975, abs=0.5)


@pytest.mark.parametrize("name", ["2027-survey.csv", "1st survey (final).CSV"])
def test_a_file_whose_name_starts_with_a_digit_can_be_set(inputs, run, name):
    inputs("set-file-name")
    shutil.copy("survey-2027.csv", name)
    assert pit(run, "--set", f"mine.topography={name}") == pytest.approx(487_500)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve plant.toml --blocks header.csv", "a header, but no rows"),
        ("evaluate plant.toml --schedule no-periods.csv", "no block has a period"),
        ("check plant.toml no-periods.csv", "no block has a period"),
    ],
)
def test_a_file_that_says_nothing_is_refused(inputs, run, command, message):
    inputs("empty-gives-zero")
    assert message in run(*command.split(), status=2).stderr


def test_a_range_from_zero_for_an_absent_rock_shuts_no_mode(inputs, run):
    inputs("absent-rock-range")
    done = run("solve", "plant.toml")
    assert "Value: 550,000" in done.stdout and "cannot run" not in done.output
    edit(Path("plant.toml"), "sulphide = [0, 100]", "sulphide = [0, 90]")
    assert "mode 'mill' cannot run" in run("solve", "plant.toml").stdout
