"""The ground and its money as they are exported. inputs/ has a made-up case of each, with its right answer here."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from millfeed import read_instance, read_mine
from tests.conftest import edit, picture_texts


def scheduled(run, plant, *more):
    return run("schedule", plant, "--steps", 0, "--json", *more)


def notes_of(run, plant):
    return [line for line in run("schedule", plant, "--steps", 0).stderr.splitlines() if line.startswith("Note")]


KEYS = [
    ("value-by-destination", "plant", "mine.waste_value", "cost = 2", 'waste_value = "value waste"', 55_000),
    ("air-by-rock", "plant", "blocks.air", "[blocks]", '[blocks]\nair = ["Air"]', 60_000),
    ("air-by-rock", "plant", "blocks.air", "density = 2.5", "density = { air = 0, ore = 2.5, waste = 2.5 }", 60_000),
    ("feet-short-tons", "factor", "blocks.tonnage_factor", "density =", "tonnage_factor =", 11_520),
    ("feet-short-tons", "plant", "length_unit", "[blocks]", 'length_unit = "ft"\n[blocks]', 11_520 * 62.42796 / 62.5),
    ("topo-percent", "plant", "blocks.present", "fraction =", "present =", 65_000),
    ("mined-out", "plant", "blocks.mined", "[blocks]", '[blocks]\nmined = "mined"', 70_000),
    ("corner-coordinates", "plant", "blocks.position", "[blocks]", '[blocks]\nposition = "corner"', 50_000),
]


@pytest.mark.parametrize(("name", "file", "key", "old", "new", "value"), KEYS)
def test_a_form_gets_a_message_that_names_its_key_and_with_that_key_its_right_value(
    case, run, name, file, key, old, new, value
):
    plant = case(name).with_stem(file)
    assert key in run("schedule", plant, "--steps", 0, status=2).stderr
    edit(plant, old, new)
    result = scheduled(run, plant)
    assert (result["expected_npv"], result["notes"]) == (pytest.approx(value), [])
    assert notes_of(run, plant) == []


@pytest.mark.parametrize(
    ("name", "file", "value"),
    [
        ("air-rows-sinking", "plant", 50_000),
        ("feet-short-tons", "clean", 11_520),
        ("topo-surface", "plant", 70_000),
        ("cost-factors", "plant", 42_500),
        ("cost-factors", "rehab", 38_750),
    ],
)
def test_a_form_that_has_its_keys_gives_its_right_value_with_no_note(case, run, name, file, value):
    plant = case(name).with_stem(file)
    assert scheduled(run, plant)["expected_npv"] == pytest.approx(value)
    assert notes_of(run, plant) == []


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("value-by-destination", ['net_value = "value process"', 'waste_value = "value waste"']),
        ("air-by-rock", ['air = ["air"]']),
        ("feet-short-tons", ['length_unit = "ft"', 'mass_unit = "st"', 'density = "SG"']),
        ("topo-percent", ['present = "TOPO"']),
        ("mined-out", ['mined = "mined"']),
        ("corner-coordinates", ['position = "corner"']),
    ],
)
def test_init_writes_the_key_and_its_file_schedules_with_nothing_left_unsaid(case, run, name, lines):
    case(name)
    run("init", "blocks.csv", "--out", "new.toml")
    text = Path("new.toml").read_text()
    assert all(line in text for line in lines)
    assert ("tonne" in text) != (name == "feet-short-tons")
    head, _, table = text.partition("# [mine]")
    Path("new.toml").write_text(f"{head}[mine]" + re.sub("(?m)^# ", "", table))
    assert [note for note in scheduled(run, "new.toml")["notes"] if "EDIT" not in note] == []


def test_init_takes_counts_of_cells_and_a_tonnage_factor(case, run):
    case("feet-short-tons")
    table = pd.read_csv("blocks.csv")
    counts = (table.iloc[:, :3] // 20).astype(int).set_axis(["IX", "IY", "IZ"], axis=1)
    counts.join(table[["TF", "AU"]]).to_csv("counted.csv", index=False)
    run("init", "counted.csv", "--out", "new.toml")
    text = Path("new.toml").read_text()
    assert all(line in text for line in ('coordinates = ["IX", "IY", "IZ"]', "indices = true", 'tonnage_factor = "TF"'))


def test_a_share_under_the_ground_that_is_given_as_the_share_of_ore_is_pointed_out(case, run):
    said = run("schedule", case("topo-percent"), "--blocks", "share.csv", status=2).stderr
    assert 'in place of blocks.fraction: blocks.present = "TOPO"' in said


def test_no_key_is_advised_for_a_share_that_the_masses_already_allow_for(case, run):
    plant, table = case("topo-percent"), pd.read_csv("blocks.csv")
    table.assign(SG=table.SG * table.TOPO / 100).to_csv("blocks.csv", index=False)
    edit(plant, 'fraction = "TOPO"', "")
    result = scheduled(run, plant)
    assert (result["expected_npv"], result["notes"]) == (pytest.approx(65_000), [])
    edit(plant, "[blocks]", '[blocks]\npresent = "TOPO"')
    assert "the masses seem scaled by it already" in run("schedule", plant, status=2).stderr


def test_an_empty_key_says_that_the_column_is_something_else(case, run):
    edit(plant := case("mined-out"), "[blocks]", '[blocks]\nmined = ""')
    result = scheduled(run, plant)
    assert (result["expected_npv"], result["notes"]) == (pytest.approx(120_000), [])


def test_a_value_beside_a_waste_value_is_pointed_to_net_value(case, run):
    plant = case("value-by-destination").with_stem("as-value")
    assert "net_value" in run("schedule", plant, status=2).stderr
    edit(plant, "cost = 2", 'waste_value = "value waste"')
    assert "modes.mill.net_value" in run("schedule", plant, status=2).stderr


def test_a_share_scales_every_amount_of_the_whole_block(tmp_path):
    rows = [
        "x,y,z,mass,dug,value,haul,trucks,topo,out",
        "5,5,5,100,120,900,40,8,50,0.5",
        "15,5,5,100,120,900,40,8,100,0",
    ]
    (tmp_path / "blocks.csv").write_text("\n".join(rows))
    (tmp_path / "plant.toml").write_text(
        'hours = 9\nblocks = { file = "blocks.csv", present = "topo", mined = "out" }\n'
        'modes.mill = { rate = 1, value = "value" }\n[mine]\nperiods = 1\ndiscount_rate = 0\nslope = 45\n'
        'mass = "dug"\nblock_cost = "haul"\nlimits.trucks = { total = "trucks", max = 9 }'
    )
    mine = read_mine(tmp_path / "plant.toml")
    found = mine.scenarios[0].mass, mine.scenarios[0].value[:, 0], mine.mass, mine.cost, mine.limits["trucks"][0]
    assert np.transpose(found).tolist() == [[25, 225, 30, 10, 2], [100, 900, 120, 40, 8]]
    assert read_instance(tmp_path / "plant.toml").mass.tolist() == [25, 100]


def test_a_fraction_that_was_rounded_just_over_one_is_no_percentage(case, run):
    edit(plant := case("topo-percent"), "fraction =", "present =")
    edit(Path("share.csv"), "2.5,1.0,0", "2.5,1.0000001,0")
    assert scheduled(run, plant, "--blocks", "share.csv")["expected_npv"] == pytest.approx(65_000)


def test_the_opening_lines_give_what_the_shares_and_the_surface_took(case, run):
    assert (
        "Taken away: 50,000 tonnes above the topography" in run("schedule", case("topo-surface"), "--steps", 0).stdout
    )
    edit(plant := case("mined-out"), "[blocks]", '[blocks]\nmined = "mined"')
    assert "Taken away: 62,500 tonnes by the blocks' shares" in run("schedule", plant, "--steps", 0).stdout


def test_a_cost_factor_of_a_mode_is_in_its_value_and_its_accounts(case, run):
    edit(plant := case("cost-factors"), "cost = 10", 'cost = 10\ncost_factor = "MCAF"')
    result = scheduled(run, plant)
    assert (result["expected_npv"], result["life"]["processing_cost"]) == pytest.approx((42_500 - 12_500, 37_500))


@pytest.mark.parametrize("earning", ["recovery.gold = 0.8\ncost = 10", 'value_per_tonne = "worth"'])
def test_the_waste_cost_has_its_own_line_and_the_accounts_add_up(case, run, earning):
    plant, table = case("cost-factors").with_stem("rehab"), pd.read_csv("blocks.csv")
    table.assign(worth=40 * table.AU - 10).to_csv("blocks.csv", index=False)
    edit(plant, "recovery.gold = 0.8\ncost = 10", earning)
    life = scheduled(run, plant)["life"]
    assert (life["mining_cost"], life["waste_cost"], life["processing_value"]) == pytest.approx((30_000, 6250, 75_000))
    costs = sum(life[key] for key in life if key.endswith("_cost"))
    assert sum(life["revenue"].values()) + life["stated_value"] - costs == pytest.approx(38_750)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("header-only", "[mine]", "[mine]", "blocks.csv: the table has a header, but no rows"),
        (
            "air-by-rock",
            "[blocks]",
            '[blocks]\nair = ["air", "ore", "waste"]',
            "every row is of a rock that blocks.air",
        ),
        ("air-by-rock", "density = 2.5", "density = { ore = 2.5 }", "blocks.density: has no entry for 'waste'"),
        ("air-by-rock", "density = 2.5", "density = 2.5\ntonnage_factor = 12", "not both"),
        ("air-by-rock", "[blocks]", 'length_unit = "yd"\n[blocks]', "length_unit: must be one of 'm', 'ft'"),
        ("air-by-rock", "[blocks]", '[blocks]\nposition = "middle"', "blocks.position: must be"),
        ("mined-out", "[blocks]", '[blocks]\nmined = "centroid_z"', "105 must be a fraction or a percentage"),
        ("cost-factors", "cost = 2", "", "mine.cost_factor: it multiplies mine.cost"),
        ("value-by-destination", "cost = 2", 'cost = 3\nwaste_value = "value waste"', "leave mine.cost out"),
        ("value-by-destination", "cost = 2", 'waste_value = "density"', "dumping a block earns money"),
    ],
)
def test_a_bad_key_or_table_is_refused_with_its_cause(case, run, name, old, new, message):
    edit(plant := case(name), old, new)
    assert message in run("schedule", plant, "--steps", 0, status=2).stderr


def test_a_table_with_no_rows_gets_a_message_from_solve_too(case, run):
    assert "no rows" in run("solve", case("header-only"), status=2).stderr


def test_ounces_a_ton_in_metric_tonnes_are_a_doubt(case, run):
    edit(plant := case("feet-short-tons").with_stem("clean"), 'mass_unit = "st"', "")
    assert 'mass_unit = "st"' in run("schedule", plant, status=2).stderr


@pytest.mark.slow
def test_with_short_tons_nothing_says_tonnes(case, run):
    plant = case("feet-short-tons").with_stem("clean")
    plant.write_text(
        plant.read_text().replace("periods = 1", "periods = 2") + "[stockpile]\nrehandle = 1\nbands = [5]\n"
    )
    said = run("schedule", plant, "--steps", 0, "--report", "mine.html", "--out", "s.xlsx").output
    said += run("solve", plant, "--report", "plant.html").output + run("evaluate", plant, "s.xlsx").output
    sheets = pd.read_excel("s.xlsx", sheet_name=None, engine="openpyxl")
    said += "".join(sheet.to_csv() for name, sheet in sheets.items() if name != "Blocks")
    edit(plant, "[mine]", "[mine]\ncapacity = 1")
    said += run("check", plant, "s.xlsx", status=1).output
    for page in (Path("mine.html").read_text(), Path("plant.html").read_text()):
        said += re.sub(r'(?s)<script(?! type="application/json").*?</script>', "", page) + "".join(picture_texts(page))
    assert "short tons" in said and not re.findall(r"(?i).{0,30}tonne.{0,30}", said)
