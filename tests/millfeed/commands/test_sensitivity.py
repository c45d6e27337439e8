"""`compare --sensitivity`, on the mine that is solved by hand."""

import pytest

from tests.column_mine import DISCOUNT, LAST_LINE, MINE
from tests.conftest import GOLD_MINE, edit

YEARS = DISCOUNT.sum()


def test_each_figure_moves_the_npv_by_what_is_known_by_hand(run, column):
    edit(column, MINE, MINE + "capital = 300\ncost_index = { 2027 = 1 }\n")
    page = column.with_name("page.html")
    table = run("compare", column, "--sensitivity", 10, "--steps", 500, "--report", page, "--json")["sensitivity"]
    up = {"cu price": 100 * YEARS, "recoveries": 100 * YEARS, "processing cost": -20 * YEARS}
    up |= {"capital": -30, "mining cost": -10 * YEARS}
    assert [row["figure"] for row in table["figures"]][2:] == list(up)[2:]
    for row in table["figures"]:
        for way, sign in (("down", -1), ("up", 1)):
            own = [row[way][key] for key in ("at_least", "difference", "at_most")]
            assert own == pytest.approx([sign * up[row["figure"]]] * 3, abs=1e-2)
    assert "each with its proven range" in page.read_text()


def test_a_figure_that_the_file_does_not_state_is_named(run, column):
    assert "not varied: capital" in run("compare", column, "--sensitivity", 10, "--steps", 0).stdout


def test_an_options_capital_and_prices_move_too(run, column):
    edit(column, LAST_LINE, LAST_LINE + '[options.it]\nstart = 2027\ncapital = 50\nset."metals.cu.price" = 20\n')
    rows = run("compare", column, "--sensitivity", 10, "--steps", 500, "--json")["sensitivity"]["figures"]
    up = {row["figure"]: row["up"]["difference"] for row in rows}
    assert (up["cu price"], up["capital"]) == pytest.approx((200 * YEARS, -5))


@pytest.mark.parametrize("flags", [("0",), ("100",), ("nan",), ("10", "--vary", "mine.cost=1,2")])
def test_a_wrong_sensitivity_is_refused(run, flags):
    assert "--sensitivity" in run("compare", GOLD_MINE / "plant.toml", "--sensitivity", *flags, status=2).output
