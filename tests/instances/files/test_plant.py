import pytest

from millfeed import InputError, read_instance, solve
from tests.conftest import PLANT, edit

METALS = """
hours = 1000
[blocks]
file = "blocks.csv"
density = "sg"
size = ["dx", 5, 2]
[metals.gold]
grade = "au"
price = 50
[metals.copper]
grade = "cu"
price = 80
[modes.A]
rate = 10
blend = { oxide = 80, fresh = 20 }
recovery.gold = { oxide = 0.9, fresh = 0.5 }
recovery.copper = 0.25
cost = { oxide = 10, fresh = 15 }
"""


@pytest.fixture
def metals(plant):
    plant.write_text(METALS)
    plant.with_name("blocks.csv").write_text("rock,sg,dx,au,cu\noxide,2,10,1,0.5\nfresh,3,5,2,0\noxide,2,10,3,1\n")
    return plant


def test_mass_and_value_follow_from_density_size_grades_and_percentages(metals):
    instance = read_instance(metals)
    assert instance.mass.tolist() == [200, 150, 200]
    assert instance.value[:2, 0].tolist() == [200 * (45 + 10 - 10), 150 * (50 - 15)]
    assert instance.blend.tolist() == [[0.8, 0.2]]
    assert instance.block_name(0) == "1"


@pytest.mark.parametrize(("cell", "code"), [("-99", "-99"), ("-99.0", '"-99"'), ("n/a", '"N/A"'), ("", '""')])
def test_a_missing_grade_is_an_error_until_declared_and_then_leaves_its_block_out(metals, caplog, cell, code):
    edit(metals.with_name("blocks.csv"), "10,3,1", f"10,{cell},1")
    with pytest.raises(InputError, match=r"line 4, column 'au'.*blocks\.missing"):
        read_instance(metals)
    edit(metals, "[blocks]", f"[blocks]\nmissing = [{code}]")
    assert solve(read_instance(metals)).tonnes[:, 0] == pytest.approx([200, 50, 0])
    assert "line 4, column 'au'" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_plant_file_may_be_saved_by_any_editor(plant, encoding, line_end):
    plant.write_bytes(f"# Usine d'été\n{PLANT}".replace("\n", line_end).encode(encoding))
    assert read_instance(plant).rate.tolist() == [100, 80]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hours", "huors", "huors: unknown key; did you mean 'hours'"),
        ("rate = 10", "rate = 10\nrat = 1", r"modes\.A\.rat: unknown key"),
        ("rate = 10", "rate = 0", r"modes\.A\.rate: must be above 0"),
        ("rate = 10", "rate = nan", "finite"),
        ("rate = 10", "rate = true", "must be a number"),
        ("rate = 10", "rate = 10,5", "line 14.*decimal point"),
        ("rate = 10\n", "", r"modes\.A\.rate: missing"),
        ("fresh = 20", "fresh = 15", "sum to 95"),
        ("fresh = 20", "OXIDE = 20", "named twice"),
        ("hours = 1000", "hours = 1000\nformat = 2", "upgrade"),
        ("copper = 0.25", "copper = 25", "0.85 for 85%"),
        ("recovery.copper", "recovery.coper", "did you mean 'copper'"),
        ("fresh = 0.5", "frseh = 0.5", "no entry for 'fresh'.*did you mean 'frseh'"),
        ("rate = 10", 'rate = 10\nvalue = "v"', "either a value, "),
        ('density = "sg"', 'density = "sg"\nmass = "t"', "not both"),
        ('density = "sg"', 'density = "sg"\nencoding = "klingon"', "encoding"),
    ],
)
def test_a_bad_plant_file_is_named_by_its_key(metals, old, new, message):
    edit(metals, old, new)
    with pytest.raises(InputError, match=rf"plant\.toml: .*{message}"):
        read_instance(metals)


def test_values_from_grades_equal_those_that_minelib_publishes(cases):
    instance = read_instance(cases / "newman1" / "plant.toml")
    rows = [line.split() for line in (cases / "newman1" / "newman1.blocks").read_text().splitlines()]
    published = {
        block: (float(row[9]) - float(row[8])) / float(row[6]) for block, row in enumerate(rows) if row[4] != "0"
    }
    assert len(published) == 969
    worth = instance.value[:, 0] / instance.mass
    assert worth[list(published)] == pytest.approx(list(published.values()), abs=1e-7)
