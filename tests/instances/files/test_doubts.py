"""Doubts and notes: how they are listed, settled and carried; further ones of each kind; and what is no doubt."""

import logging
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from instances.generators import FAMILIES
from millfeed import InputError, Instance, read_instance, read_mine, write_instance
from tests.conftest import edit, shared

PLANT, TABLE = Path("plant.toml"), Path("blocks.csv")


@pytest.fixture
def clean(inputs):
    inputs("clean")
    return pd.read_csv(TABLE)


def doubts(**keys):
    """Each one's name, or else the line for its literal reading."""
    try:
        read_mine(PLANT, set=keys)
    except InputError as error:
        return [one.name or one.literal.rpartition(": ")[2] for one in error.doubts]
    return []


def test_one_run_lists_all_its_doubts_and_a_name_confirms_only_its_own(clean, run):
    clean.assign(au=clean.au.mask(clean.id == 8, 9999)).to_csv(TABLE, index=False)
    edit(PLANT, "discount_rate = 0.1", "discount_rate = 8\nwidth = 3")
    Path("own.csv").write_text("id,period\n18,1\n")
    assert "4 doubts" in run("check", PLANT, "own.csv", status=2).stderr
    assert doubts(confirmed=["High-Value:AU"]) == ["discount-rate", "narrow-width"]
    assert len(doubts(confirmed=["all", "*", "", "high-value", "high-value:*"])) == 3
    said = run("pits", PLANT, "--set", "confirmed=['discount-rate']", status=2).stderr
    assert 'confirmed = ["discount-rate", "narrow-width"]' in said


def test_the_doubts_of_every_case_are_listed_together(clean, run):
    said = run("compare", PLANT, "--vary", "mine.discount_rate=0.1,8,12", status=2).stderr
    assert all(text in said for text in ("2 doubts", "800%", "1200%"))


def test_a_list_that_is_put_in_a_table_is_sent_to_the_top(clean, run):
    PLANT.write_text(PLANT.read_text() + 'confirmed = ["holes"]')
    assert "goes at the top" in run("schedule", PLANT, status=2).stderr


def test_a_users_text_cannot_steer_the_terminal_from_a_doubt(clean, run):
    clean.assign(rock=np.where(clean.id == 4, "sulph\x1bide", "sulphide")).to_csv(TABLE, index=False)
    edit(PLANT, "rate = 100", "rate = 100\nblend = { sulphide = 1 }")
    assert "\x1b" not in run("schedule", PLANT, status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("command", ["solve", "schedule", "pits", "check", "evaluate", "compare"])
def test_a_note_is_in_the_summary_the_json_and_the_page(clean, run, command):
    PLANT.write_text('confirmed = ["holes"]\n' + PLANT.read_text())
    edit(TABLE, "au\n", "au\n,m,m,m,t,g/t\n")
    Path("own.csv").write_text("id,period\n18,0\n")
    flags = {"check": ["own.csv"], "evaluate": ["own.csv"], "compare": ["--vary", "hours=9,99", "--steps", 0]}
    arguments = command, PLANT, *flags.get(command, ["--steps", 0] * (command == "schedule"))
    facts, said = run(*arguments, "--json"), run(*arguments, "--report", "page.html").stdout
    notes = " ".join(facts["cases"][0]["notes"] if command == "compare" else facts["notes"])
    for text in ("which matches no doubt", "line 2: it was skipped as a row of units"):
        assert (text in notes, text in said, text in Path("page.html").read_text()) == (True, True, True)


def test_a_note_is_in_the_workbook(clean, run):
    run("schedule", PLANT, "--steps", 0, "--set", "blocks.missing=[1]", "--out", "plan.xlsx")
    rows = openpyxl.load_workbook("plan.xlsx")["Assumptions"].values
    assert any(topic == "Note" and "this value is missing" in text for topic, text in rows)


@pytest.mark.parametrize(
    ("grades", "expected"),
    [
        ([99], ["high-value:au"]),
        ([999.9], ["high-value:au"]),
        ([999, 9999], ["high-value:au"]),
        ([32767], ["high-value:au"]),
        ([1e6], ["high-value:au"]),
        ([412.7], []),
        ([1000], []),
        ([999, 250.3], []),
    ],
)
def test_a_code_among_the_grades_is_a_doubt_and_a_true_high_grade_is_none(clean, grades, expected):
    clean.loc[: len(grades) - 1, "au"] = grades
    clean.to_csv(TABLE, index=False)
    assert doubts() == expected


@pytest.mark.parametrize(
    ("masses", "grades", "expected"),
    [
        ([500, 500], [2, 2], []),
        ([400, 600], [3, 0], []),
        ([125] * 8, [0] * 8, []),
        ([1000, 1000], [2, 2], ["repeated-rows"]),
        ([1000] * 3, [0] * 3, ["repeated-rows"]),
    ],
)
def test_parcels_that_fill_their_block_are_ordinary_and_a_copy_is_a_doubt(clean, masses, grades, expected):
    parcels = clean.loc[[3] * len(masses)].assign(tonnes=masses, au=grades)
    pd.concat([clean.drop(3), parcels]).drop(columns="id").to_csv(TABLE, index=False)
    assert doubts() == expected


@pytest.mark.parametrize(
    ("other", "is_doubted"),
    [("fresh sulfide", True), ("freshsulphide", True), ("fresh sulphide lg", False), ("unfresh sulphide", False)],
)
def test_only_another_spelling_of_a_blends_rock_is_a_doubt(clean, other, is_doubted):
    clean.assign(rock=np.where(clean.id == 4, other, "fresh sulphide")).to_csv(TABLE, index=False)
    assert doubts(**{"modes.mill.blend": {"fresh sulphide": 1}}) == [f"other-rock:{other}"] * is_doubted


@pytest.mark.parametrize(("density", "keys"), [(2650, {"unit": "kg/m3"}), (165.434, {"unit": "lb/ft3", "length": "m"})])
def test_a_density_in_another_unit_is_a_doubt_until_that_is_given(clean, density, keys):
    edit(PLANT, 'mass = "tonnes"', f"density = {density}\nsize = [10, 10, 10]")
    assert doubts() == ["density"]
    given = {"blocks.density_unit": keys["unit"]} | ({"length_unit": keys["length"]} if "length" in keys else {})
    assert read_mine(PLANT, set=given).mass == pytest.approx(2650, rel=1e-5)


def test_a_counted_level_is_a_doubt_until_its_direction_is_given(clean):
    counted = clean.assign(x=clean.x // 10, y=0, z=2 - clean.z // 10).rename(columns={"z": "level"})
    counted.to_csv(TABLE, index=False)
    keys = {"mine.cell": [10, 10, 10], "mine.indices": True}
    assert doubts(**keys) == ['mine.z = "up"']
    assert read_mine(PLANT, set=keys | {"mine.z": "down"}).cell[:, 2].tolist() == (clean.z // 10).tolist()


def test_a_share_that_is_given_twice_is_a_doubt(clean):
    clean.assign(part=np.where(clean.z == 25, 0.5, 1)).to_csv(TABLE, index=False)
    assert doubts(**{"blocks.present": "part", "blocks.fraction": "part"}) == ["share-twice:part"]
    edit(Path("topo.csv"), ",10\n", ",25\n")
    keys = {"blocks.present": "part", "blocks.size": [10, 10, 10], "mine.topography": "topo.csv"}
    assert doubts(**keys) == ["share-twice:topography"]


def test_one_mass_beside_a_volume_that_varies_is_a_doubt(clean):
    clean.assign(volume=np.where(clean.z == 25, 500, 1000)).to_csv(TABLE, index=False)
    assert (doubts(**{"blocks.mass": 1000}), doubts()) == (["one-size"], [])


@pytest.mark.parametrize(("cost", "expected"), [(2, ["whole-block:worth"]), (0.002, [])])
def test_tiny_values_are_a_doubt_unless_the_mining_cost_is_as_tiny(clean, cost, expected):
    clean.assign(worth=60 * clean.au).to_csv(TABLE, index=False)
    assert doubts(**{"modes.mill": {"rate": 100, "value": "worth"}, "mine.cost": cost}) == expected


def test_a_whole_blocks_value_given_by_the_tonne_is_a_doubt(clean):
    clean.assign(block_value=60_000 * clean.au).to_csv(TABLE, index=False)
    assert doubts(**{"modes.mill": {"rate": 100, "value_per_tonne": "block_value"}}) == ["per-tonne:block_value"]


def test_a_precedence_file_that_is_cut_short_is_a_doubt(clean):
    Path("cut.prec").write_text("".join(f"{block} 0\n" for block in range(1, 15)))
    edit(PLANT, "slope = 45", 'precedence = "cut.prec"')
    assert doubts() == ["short-precedence"]


def test_a_scenario_that_is_named_twice_is_a_doubt(clean):
    assert doubts(**{"scenarios.files": ["blocks.csv", "b*.csv"]}) == ["repeated-scenario"]


def test_a_stray_quote_that_swallows_rows_is_a_doubt(clean):
    clean.assign(remark=np.where(clean.id == 2, "OPEN", np.where(clean.id == 5, "SHUT", "a"))).to_csv(
        TABLE, index=False
    )
    edit(TABLE, "OPEN", '"')
    edit(TABLE, "SHUT", '6"')
    assert "long-cell" in doubts()


@pytest.mark.parametrize(("first", "expected"), [('"1,000"', ["thousands"]), ("950", [])])
def test_a_comma_that_no_cell_explains_is_a_doubt(clean, first, expected):
    clean.assign(tonnes="1,000", au=clean.au.astype(int)).to_csv(TABLE, index=False)
    edit(TABLE, '\n1,5,5,5,"1,000"', f"\n1,5,5,5,{first}")
    assert doubts() == expected


def test_a_pushback_that_is_narrower_than_the_width_is_a_doubt(clean):
    clean.assign(phase=np.where(np.abs(clean.x - 35) <= clean.z - 5, 1, 0)).to_csv(TABLE, index=False)
    assert doubts(**{"mine.pushback": "phase", "mine.width": 10}) == []
    assert doubts(**{"mine.pushback": "phase", "mine.width": 20}) == ["narrow-pushback:1"]


@pytest.mark.parametrize("rows", [3, 12])
@pytest.mark.parametrize("label", ["All", "Overall", "Gesamt"])
def test_a_row_of_totals_is_a_doubt_under_any_usual_label(plant, rows, label):
    table = "".join(f"{row},fresh,100,900,900\n" for row in range(rows)) + f"{label},fresh,{100 * rows},1,1\n"
    plant.with_name("blocks.csv").write_text("id,rock,mass,value_A,value_B\n" + table)
    with pytest.raises(InputError, match=f"line {rows + 2}: this looks like a row of totals"):
        read_instance(plant)


def test_a_row_for_each_mode_with_no_ids_is_a_doubt(plant):
    rows = "".join(f"{mode},{rock},100,900,900\n" for rock in ("oxide", "fresh") for mode in "AB")
    plant.with_name("blocks.csv").write_text("circuit,rock,mass,value_A,value_B\n" + rows)
    with pytest.raises(InputError, match=r'blocks\.mode = "circuit"'):
        read_instance(plant)
    assert read_instance(plant, set={"confirmed": ["separate-rows:circuit"]}).blocks == 4


def test_an_instance_that_is_written_reads_back_though_its_figures_look_doubtful(tmp_path):
    mass, value = [1000.0] * 11 + [11_000], np.c_[[1.0] * 11 + [99_999]]
    for number, scale in enumerate((1, 1e-9)):
        written = Instance(mass, [0] * 11 + [1], scale * value, [1], [[1, 0]], 9, rock_names=["ore", "air"])
        assert read_instance(write_instance(written, tmp_path / str(number))).value.tolist() == written.value.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("family", [*FAMILIES, "pit", "porphyry"])
def test_generated_files_raise_neither_doubt_nor_note(tmp_path, run, caplog, family):
    run("generate", "--family", family, "--blocks", 500, "--out", tmp_path)
    assert "confirmed" not in (tmp_path / PLANT).read_text()
    with caplog.at_level(logging.WARNING):
        (read_mine if family == "porphyry" else read_instance)(tmp_path / PLANT)
        if family == "pit":
            assert run("evaluate", tmp_path / PLANT, tmp_path / "scenario-*.csv", "--json")["notes"] == []
    assert [record.message for record in caplog.records if record.levelno >= logging.WARNING] == []


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "read"), [("cases", read_instance), ("mines", read_mine)])
def test_no_real_block_model_stops(folder, read):
    files = [path for path in shared(folder).glob("*/*") if path.suffix in (".toml", ".pcpsp", ".cpit")]
    assert len(files) > 4 and all(read(path).blocks for path in files)
