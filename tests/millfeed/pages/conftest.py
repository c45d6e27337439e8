import pytest

from tests.conftest import edit

COLUMN = """hours = 100
currency = "USD"
[blocks]
file = "blocks.csv"
mass = 100
[metals.gold]
grade = "au"
grade_unit = "g/t"
price = 3
price_per = "g"
selling_cost = 1
[modes.mill]
rate = 1
recovery.gold = 0.5
cost = 0
[mine]
first_period = 2027
periods = 5
discount_rate = 0.25
cost = 0
slope = 45
cell = [10, 10, 10]
"""


@pytest.fixture
def column(tmp_path):
    """Three blocks of 100 t, worth 2, 6 and 20 a tonne from the top; the plant takes one a period."""
    (tmp_path / "blocks.csv").write_text("id,x,y,z,au\ntop,5,5,25,2\nmiddle,5,5,15,6\nbottom,5,5,5,20\n")
    (tmp_path / "plant.toml").write_text(COLUMN)
    return tmp_path / "plant.toml"


@pytest.fixture
def piled(column):
    """The column with one pile, and a schedule that digs it all at once."""
    edit(column, "[mine]", "[stockpile]\nrehandle = 0\nbands = []\n[mine]")
    column.with_name("own.csv").write_text("id,period\ntop,2027\nmiddle,2027\nbottom,2027\n")
    return column, column.with_name("own.csv")
