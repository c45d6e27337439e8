import pytest

from millfeed import InputError, check, read_mine, schedule
from tests.conftest import edit

PLANT = """format = 1
hours = 100

[blocks]
file = "blocks.csv"
mass = "t"

[metals.cu]
grade = "cu"
price = 10

[modes.mill]
rate = 1
recovery.cu = { fresh = 1, oxide = 0.5 }
cost = 2

[mine]
periods = 2
discount_rate = 0.25
cost = 1
waste_cost = 0.5
not_before = "from"
slope = 45
cell = [10, 10, 10]

[stockpile]
rehandle = 1
by = "cu"
bands = [3]

[[stockpile.opening]]
tonnes = 60
rock = "oxide"
cu = 2

[[stockpile.opening]]
tonnes = 60
rock = "Oxide"
CU = 1
"""
# The lots mix to 1.5, so a tonne earns 7.5 - 2 - 1. The block can be dug only in the second period, and fills it.
NPV = 100 * 4.5 + 100 * (40 - 2 - 1) / 1.25


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "blocks.csv").write_text("x,y,z,rock,cu,t,from\n0,0,5,fresh,4,100,1\n10,0,5,fresh,0,0,\n")
    (tmp_path / "plant.toml").write_text(PLANT)
    return tmp_path / "plant.toml"


def test_the_lots_mix_on_their_pile_and_feed_the_first_period(run, plant):
    out, page = plant.with_name("schedule.xlsx"), plant.with_name("schedule.html")
    facts = run("schedule", plant, "--steps", 200, "--out", out, "--report", page, "--json")
    first = facts["periods"][0]
    assert (facts["expected_npv"], facts["stockpile"]["opening"]) == pytest.approx((NPV, 120), rel=1e-3)
    assert (first["dug"], first["reclaimed"], first["head_grade"]["cu"]) == pytest.approx((0, 100, 1.5), rel=1e-3)
    costs = sum(facts["life"][key] for key in ("processing_cost", "rehandling_cost", "mining_cost", "waste_cost"))
    assert facts["life"]["revenue"]["cu"] - costs == pytest.approx(facts["life"]["cash_flow"])
    assert facts["bound"] == pytest.approx(NPV + 100 * 0.5, rel=1e-4)  # alone, the richer lot would go first
    assert "Opening stock" in page.read_text()
    for command in (["check", plant, out], ["evaluate", plant, "--schedule", out]):
        assert run(*command, "--json")["expected_npv"] == pytest.approx(facts["expected_npv"])


def test_the_milp_and_a_mine_with_air_have_the_lots(plant):
    mine = read_mine(plant)
    best = schedule(mine, None, method="milp")
    assert (mine.blocks, best.bound) == (2, pytest.approx(NPV + 50))
    assert check(mine, best).value == pytest.approx(NPV, rel=1e-3)


def test_a_mine_of_one_period_may_only_feed_its_stock(run, plant):
    edit(plant, "periods = 2", "periods = 1\nfixed_cost = 50")
    facts = run("schedule", plant, "--steps", 200, "--json")
    assert (facts["expected_npv"], facts["life"]["periods"]) == (pytest.approx(400, rel=1e-3), 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CU = 1", "", r"opening\[2\].cu: missing"),
        ("CU = 1", "CU = -1", r"opening\[2\].CU: must be 0 or more"),
        ("CU = 1", "CU = 1\ncu = 2", "given twice"),
        ("CU = 1", "CU = 1\nau = 2", r"opening\[2\].au: the plant reads no such figure"),
        ('"Oxide"', '"oxyde"', "there is no rock 'oxyde'; did you mean 'oxide'"),
        ('rock = "Oxide"', "", r"opening\[2\].rock: missing"),
        ('tonnes = 60\nrock = "Oxide"', 'rock = "Oxide"', r"opening\[2\].tonnes: missing"),
        ("rehandle = 1", "rehandle = 1\ncapacity = 100", "the lots weigh 120, over the capacity of 100"),
    ],
)
def test_a_wrong_lot_is_named(plant, old, new, message):
    edit(plant, old, new)
    with pytest.raises(InputError, match=message):
        read_mine(plant)
