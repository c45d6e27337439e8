"""Air is one idea: however a table says it, the mine is that of the table with no such rows."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tomli_w

import millfeed
from instances.mines.air import arcs_without

FORMS = ("weightless", "rock", "density", "present", "mined", "surface")
RULES = {
    "slopes": {},
    "sinking rate": {"sinking_rate": 1},
    "width": {"width": 20},
    "windows and limits": {"not_before": "permit", "limits": {"trucks": {"total": "trucks", "max": 30}}},
    "slope by block": {"slope": "angle"},
}


def hillside():
    """Seven benches of cells, of which the highest two and a slope under those are air."""
    rng = np.random.default_rng(0)
    cell = np.argwhere(np.ones((7, 5, 7)))
    table = pd.DataFrame(10 * cell + 5, columns=list("xyz")).assign(id=range(len(cell)), rock="ore", density=2.5)
    table["ground"] = 10 * (5 - cell[:, 0] // 2)
    grade = np.where(rng.random(len(cell)) < 0.2, rng.uniform(0.5, 3, len(cell)), 0).round(2)
    return table.assign(au=grade, permit=-1, trucks=1.0, angle=rng.choice([45, 60], len(cell)))


def write(folder, form, rules, stock=False):
    table, blocks, mine = hillside(), {"density": "density"}, {"slope": 45, "cost": {"ore": 2}} | rules
    is_air = table.z > table.ground
    if form == "absent":
        table = table[~is_air]
    elif form == "surface":
        table[["x", "y", "ground"]].drop_duplicates().set_axis(list("xyz"), axis=1).to_csv(
            folder / "topo.csv", index=False
        )
        mine["topography"] = "topo.csv"
    else:
        table.loc[is_air, ["au", "permit", "trucks", "angle"]] = -99, 2, 9, 0  # none of which may count
    if form == "weightless":
        table.loc[is_air, "density"] = 0
    elif form in ("rock", "density"):
        table.loc[is_air, "rock"] = "sky"
        blocks |= {"air": ["sky"]} if form == "rock" else {"density": {"ore": 2.5, "sky": 0}}
    elif form in ("present", "mined"):
        table["share"], blocks[form] = (100 * ~is_air if form == "present" else 1 * is_air), "share"
    table.to_csv(folder / "blocks.csv", index=False)
    plant = {
        "hours": 10_000,
        "blocks": blocks | {"file": "blocks.csv", "size": [10, 10, 10]},
        "metals": {"gold": {"grade": "au", "price": [50, 50, 70] if stock else 50}},
        "modes": {"mill": {"rate": 1, "recovery": {"gold": {"ore": 0.8}}, "cost": 10}},
        "mine": {"periods": 3, "discount_rate": 0.1, "capacity": 100_000} | mine,
    }
    (folder / "plant.toml").write_text(tomli_w.dumps(plant | ({"stockpile": {"rehandle": 0.5}} if stock else {})))
    return folder / "plant.toml"


def outcome(run, plant):
    out = plant.with_name("schedule.csv")
    said = run("schedule", plant, "--steps", 0).stderr
    facts = run("schedule", plant, "--steps", 0, "--out", out, "--json")
    for key in ("weightless", "taken_by_shares", "taken_by_surface"):
        del facts["mine"][key]
    dug = pd.read_csv(out).query("period >= 0").to_dict("list")
    return facts, dug, [line for line in said.splitlines() if line.startswith("Note")]


@pytest.mark.slow
@pytest.mark.parametrize("rules", RULES)
def test_every_form_of_air_gives_the_same_summary_schedule_and_warnings(tmp_path, run, rules):
    absent = outcome(run, write(tmp_path, "absent", RULES[rules], stock=rules == "slopes"))
    assert absent[0]["expected_npv"] > 0
    for form in FORMS:
        plant = write(tmp_path, form, RULES[rules], stock=rules == "slopes")
        assert outcome(run, plant) == absent, form
        assert len(pd.read_csv(tmp_path / "schedule.csv")) == len(hillside())
        checked = run("check", plant, tmp_path / "schedule.csv", "--json")
        assert (checked["proof_from"], checked["value"], checked["notes"]) == (
            "file",
            absent[0]["expected_npv"],
            absent[0]["notes"],
        )


def test_a_schedule_may_leave_the_air_out_or_dig_it_at_any_time(case, run):
    plant = case("air-rows-check")
    done = run("check", plant, "schedule.csv")
    assert "Value: 50,000" in done.stdout and "no row for 44 blocks" in done.stderr
    table = pd.read_csv("blocks.csv").query("tonnes == 0").assign(period=7)
    pd.concat([pd.read_csv("schedule.csv"), table[["x", "y", "z", "period"]]]).to_csv("late.csv", index=False)
    assert run("check", plant, "late.csv", "--json")["value"] == pytest.approx(50_000)


def test_in_python_a_schedule_has_an_entry_for_each_row(tmp_path):
    absent = millfeed.read_mine(write(tmp_path, "absent", {}, stock=True))
    mine, table = millfeed.read_mine(write(tmp_path, "rock", {}, stock=True)), hillside()
    assert mine.air.tolist() == (table.z > table.ground).tolist()
    rules = {"width": 2, "sinking_rate": 1}
    mine, absent = replace(mine, **rules), replace(absent, **rules)
    best, expected = (millfeed.schedule(one, steps=0) for one in (mine, absent))
    assert best.period[~mine.air].tolist() == expected.period.tolist() and (best.period[mine.air] == -1).all()
    found = millfeed.check(mine, best)
    assert (found.ok, found.value, found.bound) == (
        True,
        pytest.approx(expected.expected_npv),
        pytest.approx(expected.bound),
    )
    assert found.stock.decisions.stocked.shape == best.stock.stocked.shape == (1, len(table))
    assert millfeed.schedule(mine, steps=0, start=best).expected_npv >= 0.99 * best.expected_npv

    def own(given, time_limit):
        assert given is mine and time_limit == 5
        return np.where(mine.air, 0, best.period)

    assert millfeed.schedule(mine, 5, method=own).period.tolist() == best.period.tolist()


def test_a_cost_for_every_block_is_not_charged_for_air(case):
    mine = replace(millfeed.read_mine(case("air-rows-sinking")), cost=1000)
    assert millfeed.schedule(mine, steps=0).expected_npv == pytest.approx(80_000 - 6 * 1000)


def test_a_weightless_row_that_costs_something_is_a_block_with_all_its_rules(tmp_path):
    (tmp_path / "blocks.csv").write_text("x,y,z,mass,value,removal,permit\n5,5,15,0,0,30,1\n5,5,5,100,250,0,\n")
    (tmp_path / "plant.toml").write_text(
        'hours = inf\nblocks.file = "blocks.csv"\nmodes.mill = { rate = 1, value = "value" }\n'
        'mine = { periods = 2, discount_rate = 0.1, slope = 45, block_cost = "removal", not_before = "permit" }'
    )
    mine = millfeed.read_mine(tmp_path / "plant.toml")
    assert mine.air is None and millfeed.schedule(mine, steps=0).expected_npv == pytest.approx((250 - 30) / 1.1)


@pytest.mark.parametrize("seed", range(20))
def test_air_passes_a_precedence_on(seed):
    def reached(arcs, count):
        reach = np.eye(count, dtype=int)
        reach[arcs[0], arcs[1]] = 1
        return np.linalg.matrix_power(reach, count) > 0

    rng = np.random.default_rng(seed)
    arcs = np.array([pair for pair in itertools.combinations(range(12), 2) if rng.random() < 0.2]).T
    air = rng.random(12) < 0.5
    assert (reached(arcs_without(air, tuple(arcs)), (~air).sum()) == reached(arcs, 12)[~air][:, ~air]).all()


@pytest.mark.parametrize("has_rows", [False, True])
def test_holes_are_a_doubt_unless_the_plant_files_keys_made_them(tmp_path, run, has_rows):
    plant, table = write(tmp_path, "absent", {}), pd.read_csv(tmp_path / "blocks.csv")
    is_hole = (table.z == 15) & (table.x == 15) & (table.y <= 30)
    table = table.assign(rock=table.rock.mask(is_hole, "stope")) if has_rows else table[~is_hole]
    table.to_csv(tmp_path / "blocks.csv", index=False)
    settled = "blocks.air=['stope']" if has_rows else "confirmed=['holes']"
    if not has_rows:
        assert "3 holes would be dug for nothing" in run("schedule", plant, status=2).stderr
    assert "Holes: 3 empty cells" in run("schedule", plant, "--steps", 0, "--set", settled).stdout
