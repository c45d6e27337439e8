import numpy as np
import pytest

from millfeed import InputError, read_instance, read_mine, schedule, solve
from tests.conftest import GOLD_MINE, edit, picture_texts

BLOCKS = "x,y,z,rock,cu\n0,0,5,ore,4\n10,0,5,ore,1\n20,0,5,ore,1\n"
PLANT = """format = 1

[blocks]
file = "blocks.csv"
mass = 100

[metals.cu]
grade = "cu"
price = 10

[plants]
mill.hours = 50
pad.hours = 150

[modes.float]
plant = "mill"
rate = 2
recovery.cu = 1
cost = 8

[modes.leach]
plant = "pad"
rate = 1
recovery.cu = 0.5
cost = 1
"""
MINE = "\n[mine]\nperiods = 2\ndiscount_rate = 0.25\ncost = 0.5\nslope = 45\ncell = [10, 10, 10]\n"


@pytest.fixture
def two(tmp_path):
    """The mill takes the rich block, for 3,200, and the pad 150 t of the others, for 600."""
    (tmp_path / "blocks.csv").write_text(BLOCKS)
    (tmp_path / "plant.toml").write_text(PLANT)
    return tmp_path / "plant.toml"


@pytest.mark.parametrize("method", ["certified", "highs", "pulp"])
def test_each_plant_has_its_own_hours(run, two, method):
    facts = run("solve", two, "--method", method, "--json")
    assert (facts["value"], facts["status"]) == (pytest.approx(3800), "optimal")
    assert {name: one["hours_used"] for name, one in facts["plants"].items()} == pytest.approx({"mill": 50, "pad": 150})


@pytest.mark.parametrize("method", ["certified", "highs", "pulp"])
def test_a_setup_takes_the_hours_of_its_own_plant(run, two, method):
    edit(two, 'plant = "pad"\n', 'plant = "pad"\nsetup_hours = 30\n')
    facts = run("solve", two, "--method", method, "--json")
    assert (facts["value"], facts["status"]) == (pytest.approx(3200 + 120 * 4), "optimal")
    assert {name: one["hours_used"] for name, one in facts["plants"].items()} == pytest.approx({"mill": 50, "pad": 150})


def test_a_setup_shuts_a_plant_only_in_a_period_that_is_too_short_for_it(run, two):
    edit(two, 'plant = "pad"\n', 'plant = "pad"\nsetup_hours = 30\n')
    edit(two, "pad.hours = 150", "pad.hours = [20, inf]")
    two.write_text(two.read_text() + MINE)
    out = two.with_name("schedule.csv")
    facts = run("schedule", two, "--steps", 500, "--out", out, "--json")
    assert facts["bound"] >= facts["expected_npv"] == pytest.approx(3150 + 2 * 350 / 1.25)
    assert [one["plants"]["pad"]["setup_hours"] for one in facts["periods"]] == [0, 30]
    assert run("evaluate", two, "--schedule", out, "--json")["periods"][1]["setup_hours_by_mode"]["leach"] == 30


@pytest.mark.slow
def test_the_summary_the_check_and_the_page_name_each_plant(run, two):
    plan, page = two.with_name("plan.csv"), two.with_name("plan.html")
    assert "Hours of pad: 150 of 150" in run("solve", two, "--out", plan, "--report", page).output
    assert "Hours of mill: 50 of 50" in run("check", two, plan).output
    mill, pad, *_ = picture_texts(page.read_text())
    assert ("Hours of mill" in mill, "Hours of pad" in pad) == (True, True)


def test_modes_with_no_plant_share_the_files_hours(run, two):
    edit(two, 'plant = "mill"\n', "")
    edit(two, "mill.hours = 50\n", "")
    edit(two, "format = 1\n", "format = 1\nhours = 50\n")
    facts = run("solve", two, "--json")
    assert (facts["value"], list(facts["plants"])) == (pytest.approx(3800), ["main", "pad"])


def test_one_named_plant_is_the_papers_model(two):
    edit(two, 'plant = "pad"', 'plant = "mill"')
    edit(two, "pad.hours = 150\n", "")
    instance = read_instance(two)
    assert (instance.is_plain, instance.hours, solve(instance, "greedy").value) == (True, 50, pytest.approx(3200))


def test_the_pad_runs_while_the_mill_is_shut_and_each_has_its_own_head_grade(run, two):
    edit(two, "mill.hours = 50\npad.hours = 150", "mill.hours = [0, 50]\npad.hours = 100")
    two.write_text(two.read_text() + MINE)
    out, page = two.with_name("schedule.csv"), two.with_name("schedule.html")
    facts = run("schedule", two, "--steps", 500, "--branches", 20, "--out", out, "--report", page, "--json")
    assert (facts["expected_npv"], facts["status"]) == (pytest.approx(350 + (3150 + 350) / 1.25), "optimal")
    first, second = (one["plants"] for one in facts["periods"])
    assert (first["mill"]["feed"], first["pad"]["feed"], first["pad"]["hours"]) == pytest.approx((0, 100, 100))
    assert (second["mill"]["head_grade"]["cu"], second["pad"]["head_grade"]["cu"]) == pytest.approx((4, 1))
    assert facts["life"]["plants"]["pad"]["recovered"]["cu"] == pytest.approx(100)
    assert "Head grade at pad" in page.read_text()
    assert "Idle hours at mill" in run("evaluate", two, "--schedule", out).output
    assert run("schedule", two, "--method", "milp", "--json")["expected_npv"] == pytest.approx(facts["expected_npv"])


def test_two_plants_that_are_alike_equal_one_with_both_their_hours(tmp_path):
    text = (GOLD_MINE / "plant.toml").read_text().replace('"blocks.csv"', repr(str(GOLD_MINE / "blocks.csv")))
    modes = text[text.index("[modes.A]") : text.index("[mine]")]
    east, west = (modes.replace("]\nrate", f'_{name}]\nplant = "{name}"\nrate') for name in ("east", "west"))
    plants = "[plants]\neast.hours = 400\nwest.hours = 700\n"
    (tmp_path / "one.toml").write_text(text)
    (tmp_path / "two.toml").write_text(text.replace("hours = 1100", "").replace(modes, plants + east + west))
    one, two = read_mine(tmp_path / "one.toml"), read_mine(tmp_path / "two.toml")
    for s in range(len(one.scenarios)):
        assert solve(two.plant(s, 0)).value == pytest.approx(solve(one.plant(s, 0)).value)
    bounds = np.array([schedule(mine, None, steps=0).bound for mine in (one, two)])
    assert bounds[1] == pytest.approx(bounds[0], rel=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('plant = "pad"', 'plant = "pads"', "modes.leach.plant: there is no plant 'pads'; did you mean 'pad'"),
        ('plant = "pad"', 'plant = "mill"', "plants.pad: no mode names this plant"),
        ("format = 1\n", "format = 1\nhours = 5\n", "hours: every mode names a plant"),
        ("pad.hours = 150", "pad.hours = -1", "plants.pad.hours"),
        ("pad.hours = 150", "pad.rate = 1", "plants.pad.rate"),
        ("pad.hours = 150", "pad.hours = [1, 2]", r"need a \[mine\] table"),
        ("pad.hours = 150", "pad.hours = 1\nPad.hours = 1", "differ only in letter case"),
        ("cost = 1\n", 'cost = 1\n[limits."hours of pad"]\ntotal = 1\nmax = 5\n', "already called"),
    ],
)
def test_a_wrong_plant_is_named(two, old, new, message):
    edit(two, old, new)
    with pytest.raises(InputError, match=message):
        read_instance(two)
