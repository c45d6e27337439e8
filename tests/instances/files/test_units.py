"""Grades and prices in the units in which they are quoted."""

import numpy as np
import pytest

from millfeed import InputError, read_instance
from tests.conftest import edit, shared

PLANT = """hours = 10
{top}
[blocks]
file = "blocks.csv"
[metals.metal]
grade = "grade"
price = 4
{keys}
[modes.mill]
rate = 100
recovery.metal = 0.5
cost = 0
"""


@pytest.fixture
def plant_with(tmp_path):
    """A block of 1,000 units of rock at a grade of 2, so its value is twice the metal that it holds."""

    def write(keys, top=""):
        (tmp_path / "blocks.csv").write_text("mass,grade\n1000,2\n")
        (tmp_path / "plant.toml").write_text(PLANT.format(top=top, keys=keys))
        return tmp_path / "plant.toml"

    return write


@pytest.mark.parametrize(
    ("mass_unit", "grade_unit", "price_per", "contained"),
    [
        ("t", "g/t", "g", 2000),
        ("t", "g/t", "oz", 64.30149),
        ("", "PPM", "lb", 4.409245),
        ("t", "%", "lb", 44_092.45),
        ("tonnes", "%", "t", 20),
        ("t", "oz/t", "oz", 2000),
        ("t", "oz/t", "g", 62_206.95),
        ("st", "%", "lb", 40_000),
        ("st", "%", "t", 18.14369),
        ("st", "oz/t", "oz", 2000),
        ("st", "g/t", "g", 1814.369),
    ],
)
def test_each_pair_of_units_gives_the_metal_worked_by_hand(
    plant_with, run, mass_unit, grade_unit, price_per, contained
):
    plant = plant_with(f'grade_unit = "{grade_unit}"\nprice_per = "{price_per}"', f'mass_unit = "{mass_unit}"')
    result = run("solve", plant, "--json")
    metal = result["modes"][0]["metals"]["metal"]
    assert [metal["head_grade"], metal["contained"], result["value"]] == pytest.approx([2, contained, 2 * contained])


def test_the_selling_cost_is_in_the_prices_unit_and_has_its_own_account(plant_with, run):
    plant = plant_with('grade_unit = "%"\nprice_per = "t"\nselling_cost = 1')
    mode = run("solve", plant, "--json")["modes"][0]
    assert [mode["revenue"], mode["selling_cost"], mode["value"]] == pytest.approx([40, 10, 30])
    assert "2 %" in (said := run("solve", plant).stdout) and "20 t" in said
    edit(plant, "selling_cost = 1", "selling_cost = 400")
    assert "400 takes the whole price" in run("solve", plant, status=2).stderr


@pytest.mark.parametrize(("label", "grade", "amount"), [("%", "2 %", "2,000 % x t"), ("oz", "2 oz/t", "2,000 oz")])
def test_a_label_alone_converts_nothing_and_never_makes_a_grade_of_an_amount(plant_with, run, label, grade, amount):
    said = run("solve", plant_with(f'unit = "{label}"')).stdout
    assert grade in said and amount in said and "Value: 4,000" in said


@pytest.mark.parametrize(
    ("keys", "top", "message"),
    [
        ('grade_unit = "%"', "", "metals.metal.price_per: missing"),
        ('price_per = "lb"', "", "metals.metal.grade_unit: missing"),
        ('grade_unit = "pct"\nprice_per = "lb"', "", "grade_unit: must be one of 'g/t'"),
        ('grade_unit = "%"\nprice_per = "kg"', "", "price_per: must be one of"),
        ('grade_unit = "%"\nprice_per = "lb"\nunit = "t"', "", "unit: 't' disagrees"),
        ('grade_unit = "%"\nprice_per = "lb"', 'mass_unit = "kt"', "mass_unit: to convert"),
        ("selling_cost = -1", "", "selling_cost: must be 0 or more"),
    ],
)
def test_units_that_are_in_doubt_are_refused_by_their_key(plant_with, keys, top, message):
    with pytest.raises(InputError, match=message):
        read_instance(plant_with(keys, top))


def test_a_grade_above_pure_metal_shows_that_its_unit_is_wrong(plant_with):
    plant = plant_with('grade_unit = "%"\nprice_per = "lb"')
    edit(plant.with_name("blocks.csv"), ",2", ",4500")
    with pytest.raises(InputError, match="4500 %, which is more than pure metal"):
        read_instance(plant)


def test_marvins_quoted_prices_give_minelibs_own_values(tmp_path):
    folder = shared("mines") / "marvin"
    metals = {"au": ("g/t", 12, "g", 0.2), "cu": ("%", 2000, "t", 720)}
    keys = 'grade = "{}"\ngrade_unit = "{}"\nprice = {}\nprice_per = "{}"\nselling_cost = {}\n'
    text = (folder / "plant.toml").read_text()
    text = text.replace('value_per_tonne = "profit"', "recovery = { au = 0.6, cu = 0.88 }\ncost = 4")
    text += "".join(f"[metals.{name}]\n" + keys.format(name, *own) for name, own in metals.items())
    (tmp_path / "plant.toml").write_text(text)
    converted = read_instance(tmp_path / "plant.toml", folder / "marvin.blocks.gz")
    assert np.allclose(converted.value, read_instance(folder / "plant.toml").value, rtol=1e-9, atol=1e-6)
