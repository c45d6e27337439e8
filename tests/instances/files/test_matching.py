"""Which block another table's row is for."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from millfeed import InputError, read_mine


def values(plant, *scenarios):
    return [one.value.ravel().tolist() for one in read_mine(plant, scenarios).scenarios]


def gslib(grades, grid=""):
    Path("own.out").write_text("\n".join(["title", f"1 {grid}", "au", *map(str, grades)]))
    return "own.out"


@pytest.fixture
def plant(case):
    """Its clean.csv is in GSLIB's order, and its block table is not."""
    return case("scenario-coordinates")


@pytest.mark.parametrize(
    "names",
    ["X (m);Y (m);Z (m)", "Xlocation;Ylocation;Zlocation", "x_m;y_m;z_m", "coord_x;coord_y;coord_z", "East;North;RL"],
)
def test_coordinates_are_found_under_other_names_and_with_a_decimal_comma(plant, names):
    table = pd.read_csv("clean.csv").astype(float).set_axis([*names.split(";"), "au"], axis=1)
    table.to_csv("own.csv", sep=";", decimal=",", float_format="%.3f", index=False)
    assert values(plant, "own.csv") == values(plant, "clean.csv")


@pytest.mark.parametrize("change", [lambda at: at, lambda at: at // 10])
def test_rows_that_unknown_columns_put_in_another_order_are_refused(plant, change):
    table = pd.read_csv("clean.csv")
    pd.concat([change(table[list("xyz")]).set_axis(list("abc"), axis=1), table.au], axis=1).to_csv(
        "own.csv", index=False
    )
    with pytest.raises(InputError, match=r"own\.csv: column 'a' seems to place its rows in another order"):
        read_mine(plant, ["own.csv"])


def test_unknown_columns_in_the_same_order_and_a_bare_column_go_by_position(plant):
    table = pd.read_csv("blocks.csv")
    table.set_axis([*"abc", "au"], axis=1).to_csv("own.csv", index=False)
    table.au.to_csv("bare.csv", index=False)
    assert values(plant, "own.csv", "bare.csv") == 2 * values(plant)


def test_ids_under_another_name_are_not_passed_over(plant):
    table = pd.read_csv("blocks.csv").assign(id=[f"b{number}" for number in range(12)])
    table.to_csv("blocks.csv", index=False)
    table[["id", "au"]][::-1].rename(columns={"id": "tag"}).to_csv("own.csv", index=False)
    with pytest.raises(InputError, match="column 'tag' seems to hold ids"):
        read_mine(plant, ["own.csv"])


def test_a_scenario_with_coordinates_needs_them_in_the_block_table(plant, run):
    pd.read_csv("blocks.csv").set_axis([*"abc", "au"], axis=1).assign(period=0).to_csv("blocks.csv", index=False)
    plant.write_text(plant.read_text().partition("[mine]")[0])
    assert "blocks.coordinates" in run("evaluate", plant, "clean.csv", status=2).stderr


@pytest.mark.parametrize("grid", ["", "3 2 2", "3 2 2 2", "3 2 2 5 5 5 10 10 10", "3 2 2 5 5 5 10 10 10 2"])
def test_a_gslib_file_is_in_gslibs_order_with_any_grid_line(plant, grid):
    grades = pd.read_csv("clean.csv").au.tolist()
    assert values(plant, gslib(2 * grades, grid)) == 2 * values(plant, "clean.csv")


@pytest.mark.parametrize(
    ("grid", "rows", "message"),
    [
        ("3 2 2 5 5 5 10 10 10 3", 24, "3 realisation.* of 12 cells, but has 24 rows"),
        ("3 2 2 1", 24, "1 realisation"),
        ("3 2 2", 13, "12 cells, but has 13 rows"),
        ("2 2 3", 12, "its grid is 2 x 2 x 3"),
        ("3 2 2 0 0 0 10 10 10", 12, "no cell of its grid"),
        ("5 3 3 5 5 5 5 5 5", 45, "cells are smaller"),
    ],
)
def test_a_gslib_header_must_agree_with_what_is_found(plant, grid, rows, message):
    with pytest.raises(InputError, match=rf"own\.out, line 2: .*{message}"):
        read_mine(plant, [gslib(np.arange(rows), grid)])


@pytest.mark.parametrize("grid", ["", "3 2 2", "3 2 2 5 5 5 10 10 10"])
def test_the_air_of_a_gslib_box_is_passed_over_whatever_it_holds(case, grid):
    plant = case("gslib-air")
    table, box = pd.read_csv("clean.csv"), np.full((2, 2, 3), -999.0)
    box[table.z // 10, table.y // 10, table.x // 10] = table.au
    assert values(plant, gslib(box.ravel(), grid)) == values(plant, "clean.csv")


def test_a_gslib_file_follows_the_rows_of_a_turned_grid(case):
    plant = case("rotated")
    upright = pd.read_csv("unturned.csv").round()
    assert values(plant, gslib(upright.assign(au=pd.read_csv("blocks.csv").au).sort_values(list("zyx")).au)) == values(
        plant
    )
